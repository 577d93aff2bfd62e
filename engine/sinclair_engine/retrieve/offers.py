"""Which media type and transfer syntax to give, of those that a client accepts (PS3.18 8.7.3)."""

from typing import NamedTuple
from urllib.parse import quote

from sinclair_engine.errors import NotOfferedError

_ROOT = "1.2.840.10008.1."
EXPLICIT, ANY_SYNTAX, ANY_TYPE = _ROOT + "2.1", "*", "*/*"
DICOM, OCTETS = "application/dicom", "application/octet-stream"
_SYNTAXES = {
    "image/jpeg": ("2.4.70", "2.4.50", "2.4.51", "2.4.57"),
    "image/jls": ("2.4.80", "2.4.81"),
    "image/jp2": ("2.4.90", "2.4.91"),
    "image/jpx": ("2.4.92", "2.4.93"),
    "image/jphc": ("2.4.201", "2.4.202", "2.4.203"),
    "image/jxl": ("2.4.110", "2.4.111", "2.4.112"),
    "image/dicom-rle": ("2.5",),
    "application/x-deflate": ("2.8.1",),
}
_TYPE_OF = {_ROOT + tail: kind for kind, tails in _SYNTAXES.items() for tail in tails}


class Offer(NamedTuple):
    """A media type and a transfer syntax. A preference may leave the syntax empty."""

    kind: str
    syntax: str

    def __str__(self) -> str:
        return f"{self.kind}; transfer-syntax={quote(self.syntax, safe='*')}"  # a file's text


Preferences = tuple[Offer, ...]
"""The most wanted first."""
DECODED: Preferences = (Offer(OCTETS, EXPLICIT),)


def file_syntax(preferences: Preferences, stored: str) -> str:
    """Either the stored syntax or Explicit VR Little Endian."""
    for kind, syntax in preferences:
        if kind in (DICOM, ANY_TYPE):
            if syntax in (ANY_SYNTAX, stored) and syntax and stored:
                return stored
            if syntax in ("", EXPLICIT, ANY_SYNTAX):
                return EXPLICIT
    raise _refusal(DICOM)


def frame_offer(preferences: Preferences, stored: str) -> Offer:
    """`stored` is Explicit VR Little Endian for whatever is not compressed."""
    stored_type, stored = _TYPE_OF.get(stored, OCTETS), stored or EXPLICIT
    family = stored_type.partition("/")[0] + "/*"
    for kind, syntax in preferences:
        if kind == OCTETS and syntax in (ANY_SYNTAX, stored):
            return Offer(OCTETS, stored)
        if (kind in (OCTETS, ANY_TYPE) and syntax == EXPLICIT) or (kind, syntax) == (OCTETS, ""):
            return Offer(OCTETS, EXPLICIT)
        fits = kind in (ANY_TYPE, stored_type, stored_type.replace("/", "/x-"), family)
        if fits and syntax in ("", ANY_SYNTAX, stored):
            return Offer(stored_type if "*" in kind else kind, stored)
    raise _refusal(OCTETS)


def _refusal(kind: str) -> NotOfferedError:
    return NotOfferedError(
        f'nothing acceptable can be given; accept multipart/related; type="{kind}", either with '
        "no transfer syntax or with transfer-syntax=*"
    )
