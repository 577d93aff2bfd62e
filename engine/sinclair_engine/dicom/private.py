"""Reads a vendor's private attributes, in whichever block their creator has (PS3.5 7.8.1)."""

from dataclasses import dataclass

from sinclair_engine.dicom.attributes import Attributes

VENDOR_GROUPS = frozenset((0x0009, 0x0019, 0x0029, 0x0043, 0x0071, 0x2001, 0x2005, 0x7053))
"""The private groups that are kept when a header comes as DICOM JSON."""

_BLOCKS = range(0x10, 0x100)


@dataclass(frozen=True)
class PrivateAttribute:
    """(0019,xx0A) is group 0x0019 and element 0x0A. `vr` applies if the file gives none, or UN."""

    creator: str
    group: int
    element: int
    vr: str

    def __post_init__(self) -> None:
        if self.group not in VENDOR_GROUPS:
            raise ValueError(f"group {self.group:04X} would be lost from DICOM JSON")

    def tag(self, attributes: Attributes) -> int:
        """-1, which no attribute has, if the creator has no block here."""
        present, first = attributes.tags(), self.group << 16
        for block in _BLOCKS:
            creator = first | block
            if creator in present and attributes.text(creator).upper() == self.creator.upper():
                return first | block << 8 | self.element
        return -1

    def raw(self, attributes: Attributes) -> bytes:
        return attributes.raw(self.tag(attributes))

    def text(self, attributes: Attributes) -> str:
        return attributes.text(self.tag(attributes))

    def numbers(self, attributes: Attributes) -> list[float]:
        return attributes.numbers(self.tag(attributes), self.vr)

    def number(self, attributes: Attributes) -> float | None:
        return next(iter(self.numbers(attributes)), None)
