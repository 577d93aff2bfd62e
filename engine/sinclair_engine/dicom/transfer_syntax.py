"""Transfer syntaxes: how each one packs its pixels, and which ones we refuse."""

import re
from enum import Enum, auto

from pydicom import uid

from sinclair_engine.errors import UnreadableError

GE_BIG_ENDIAN_PIXELS = "1.2.840.113619.5.2"
_ROOT = "1.2.840.10008.1."


class Packing(Enum):
    NATIVE = auto()
    UNCOMPRESSED_FRAMES = auto()
    DEFLATED_FRAMES = auto()
    RLE = auto()
    CODESTREAM = auto()  # of the JPEG family; its first bytes say which


_CODESTREAMS = (*range(50, 67), 70, 80, 81, 90, 91, 92, 93, 110, 111, 112, 201, 202, 203)
_PACKINGS = {
    **{_ROOT + tail: Packing.NATIVE for tail in ("2", "2.1", "2.1.99", "2.2", "20")},
    **{f"{_ROOT}2.4.{number}": Packing.CODESTREAM for number in _CODESTREAMS},
    _ROOT + "2.1.98": Packing.UNCOMPRESSED_FRAMES,
    _ROOT + "2.8.1": Packing.DEFLATED_FRAMES,
    _ROOT + "2.5": Packing.RLE,
    GE_BIG_ENDIAN_PIXELS: Packing.NATIVE,
    "": Packing.NATIVE,
}
MAY_BE_LOSSY = tuple(f"{_ROOT}2.4.{number}" for number in (50, 51, 81, 91, 93, 111, 112, 203))


def packing_of(syntax: str) -> Packing:
    if syntax in _PACKINGS:
        return _PACKINGS[syntax]
    if not re.fullmatch(r"[0-9.]{1,64}", syntax):
        raise UnreadableError("the transfer syntax is not a UID")
    name = uid.UID(syntax, validation_mode=0).name
    if name == syntax:
        raise UnreadableError(f"the transfer syntax {syntax} is unknown; transcode the file")
    kind = "video" if is_video(syntax) else "not one of stored frames"
    raise UnreadableError(f"the transfer syntax {syntax} ({name}) is {kind}, and is not rendered")


def is_video(syntax: str) -> bool:
    """MPEG-2, H.264 and HEVC, and their fragmentable forms (PS3.5 A.4.5 to A.4.8)."""
    return bool(re.fullmatch(re.escape(_ROOT) + r"2\.4\.10[0-8](\.1)?", syntax))
