"""The VR that an element has by the dictionaries, if its file gives none or UN (PS3.5 6.2.2)."""

from functools import lru_cache

from pydicom.datadict import private_dictionary_VR
from pydicom.valuerep import AMBIGUOUS_VR, BYTES_VR

from sinclair_engine.dicom.items import Elements, standard_vr

BYTES_VRS = frozenset(BYTES_VR | AMBIGUOUS_VR)
_CREATORS = range(0x10, 0x100)
_LONGEST_CREATOR = 256


def meant_vr(tag: int, among: Elements) -> str:
    """It may be ambiguous, such as `US or SS`."""
    element = among[tag]
    if (given := element.VR) not in (None, "UN"):
        return str(given)
    if not tag >> 16 & 1:
        too_long_for_its_vr = given and len(element.value or b"") >= 0xFFFF
        return "UN" if too_long_for_its_vr else standard_vr(tag) or "UN"
    if tag & 0xFFFF in _CREATORS:
        return "LO"
    creator = among.get(tag & 0xFFFF0000 | tag >> 8 & 0xFF) if tag & 0xFF00 else None
    if creator is None or not isinstance(creator.value, bytes):
        return "UN"
    return _private_vr(tag, creator.value[:_LONGEST_CREATOR])


@lru_cache(maxsize=4096)
def _private_vr(tag: int, creator: bytes) -> str:
    try:
        return private_dictionary_VR(tag, creator.decode("latin-1").rstrip("\0 "))
    except KeyError:
        return "UN"
