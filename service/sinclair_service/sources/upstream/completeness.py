"""Whether an upstream's metadata holds all that rendering a frame without its file needs."""

import re
from collections.abc import Iterator
from enum import IntEnum

from pydicom.uid import UID

from sinclair_service.sources.dicom_json import integer, tag_of, text
from sinclair_service.sources.interface import Model
from sinclair_service.sources.remote.garbled_text import garbled_in_metadata
from sinclair_service.sources.upstream.long_metadata import FrameGroups, frame_groups

_ICON, _PROFILE = "00880200", "00282000"
_SHARED, _PER_FRAME = "52009229", "52009230"
_BINARY = ("OB", "OW", "OD", "OF", "OL", "OV", "UN")
_NEEDED = re.compile(r"002812[02][123]|00283006|00282000|60[01][02468ACE]3000")
_TABLES_OF = {
    "00283002": ["00283006"],
    **{f"0028110{n}": [f"0028120{n}", f"0028122{n}"] for n in (1, 2, 3)},
}
_HAS_GROUPS = re.compile(
    "Enhanced|Tomosynthesis|XRay3D|SegmentationStorage|ParametricMap|WholeSlide|TomographyImage"
)


class Completeness(IntEnum):
    LACKING = 0
    UNCERTAIN = 1  # something may have been left out without a trace
    WHOLE = 2


def completeness(model: Model) -> Completeness:
    """Once its `bulk_elements` have been fetched."""
    palette = "PALETTE" in text(model, "PhotometricInterpretation")
    colour = palette or integer(model, "SamplesPerPixel") > 1
    if any(map(_lacks_a_table, _items(model))) or _lacks_groups(model):
        return Completeness.LACKING
    groups = frame_groups(model)  # what these only point to cannot be put in its place
    if groups and (not groups.sampled_all or any(map(bulk_elements, groups.samples))):
        return Completeness.LACKING
    # A server that shows no binary value at all may drop them, and an ICC profile with them.
    shows_binary = any(
        _has_vr(element, *_BINARY) and _has_content(element)
        for item in _items(model)
        for tag, element in item.items()
        if tag >= "0008"
    )
    if (colour and not shows_binary) or (_PER_FRAME in model and _SHARED not in model):
        return Completeness.UNCERTAIN
    if garbled_in_metadata(model):  # an annotation would show the name
        return Completeness.UNCERTAIN
    return Completeness.WHOLE


def bulk_elements(model: Model) -> list[Model]:
    """What rendering may need, and the metadata only points to."""
    return [
        element
        for item in _items(model)
        for tag, element in item.items()
        if isinstance(element, dict) and "BulkDataURI" in element and _is_public(tag)
        if _NEEDED.fullmatch(tag.upper()) or element.get("vr") not in (*_BINARY, "SQ")
    ]


def _items(model: Model) -> Iterator[Model]:
    """The data set, and all those in its public sequences."""
    yield model
    for tag, element in model.items():
        if _has_vr(element, "SQ") and tag != _ICON and _is_public(tag):
            items = element.get("Value")
            items = items.samples if isinstance(items, FrameGroups) else items
            for item in items if isinstance(items, list) else ():
                yield from _items(item) if isinstance(item, dict) else ()


def _is_public(tag: str) -> bool:
    return tag[3:4].upper() in "02468ACE"


def _lacks_a_table(item: Model) -> bool:
    for tag, element in item.items():
        tables = [f"{tag[:4]}3000"] if re.fullmatch("60[01].0010", tag) else _TABLES_OF.get(tag, [])
        if tables and not any(_has_content(item.get(table)) for table in tables):
            return True
        elsewhere = _has_vr(element, "SQ") and "BulkDataURI" in element
        if (elsewhere and _is_public(tag)) or (tag == _PROFILE and not _has_content(element)):
            return True
    return False


def _lacks_groups(model: Model) -> bool:
    """Servers leave out long sequences: a group for each frame, or a slide's optical paths."""
    kind = UID(text(model, "SOPClassUID"), validation_mode=0).keyword
    if "WholeSlide" in kind and not _has_content(model.get(tag_of("OpticalPathSequence"))):
        return True
    if text(model, "DimensionOrganizationType") == "TILED_FULL":
        return _SHARED not in model
    enhanced = _SHARED in model or _PER_FRAME in model or tag_of("DimensionIndexSequence") in model
    groups = model[_PER_FRAME].get("Value") if isinstance(model.get(_PER_FRAME), dict) else None
    count = len(groups) if isinstance(groups, list | FrameGroups) else 0
    return bool(enhanced or _HAS_GROUPS.search(kind)) and count < integer(model, "NumberOfFrames")


def _has_vr(element: object, *vrs: str) -> bool:
    return isinstance(element, dict) and element.get("vr") in vrs


def _has_content(element: object) -> bool:
    return isinstance(element, dict) and any(
        map(element.get, ("Value", "InlineBinary", "BulkDataURI"))
    )
