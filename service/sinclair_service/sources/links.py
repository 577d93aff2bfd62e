"""Points DICOM JSON at Sinclair's retrieval routes. `root` is their public URL."""

from urllib.parse import quote

from sinclair_service.sources.dicom_json import address_in, integer
from sinclair_service.sources.interface import Address, Model

_RETRIEVE_URL, PIXEL_TAGS = "00081190", ("7FE00010", "7FE00008", "7FE00009")


def bulk_root(root: str, address: Address) -> str:
    return root and f"{root}{quote(address.path)}/bulkdata/"


def with_retrieve_url(match: Model, root: str, within: Address, depth: int) -> Model:
    """`depth` is 1 for a study, and 3 for an instance."""
    uids = address_in(match, within)[:depth]
    link = {"vr": "UR", "Value": [root + quote(Address(*uids).path)]} if all(uids) else {"vr": "UR"}
    return dict(sorted((match | {_RETRIEVE_URL: link}).items()))


def relinked(model: Model, root: str, within: Address) -> Model:
    """An upstream's metadata, whose links a reader could not follow."""
    if integer(model, "BitsAllocated") and not model.keys() & PIXEL_TAGS:
        model = model | {PIXEL_TAGS[0]: {"vr": "OW", "BulkDataURI": ""}}
    if _RETRIEVE_URL in model:
        model = with_retrieve_url(model, root, within, 3)
    return with_links_under(model, bulk_root(root, address_in(model, within)))


def with_links_under(model: Model, start: str) -> Model:
    def element(tag: str, attribute: object) -> object:
        if not isinstance(attribute, dict):
            return attribute
        if "BulkDataURI" in attribute:
            return attribute | {"BulkDataURI": start + quote(tag)}
        if attribute.get("vr") == "SQ" and isinstance(attribute.get("Value"), list):
            items = enumerate(item if isinstance(item, dict) else {} for item in attribute["Value"])
            linked = [with_links_under(item, f"{start}{tag}.{n}.") for n, item in items]
            return attribute | {"Value": linked}
        return attribute

    return {tag: element(tag, attribute) for tag, attribute in model.items()}
