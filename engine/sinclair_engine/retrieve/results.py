"""What the service is given. It can import these without a codec."""

from typing import NamedTuple

from sinclair_engine.coded_warning import Warnings
from sinclair_engine.dicom.pixel_format import PixelFormat
from sinclair_engine.retrieve.offers import Offer


class Retrieved(NamedTuple):
    body: bytes
    offer: Offer
    pixels: PixelFormat | None = None  # of a frame that was decoded
    lossy: bool = False
    warnings: Warnings = ()


class FileLayout(NamedTuple):
    """The head; then a span of the file, or its frames decoded; then the tail."""

    syntax: str
    head: bytes = b""
    span: range = range(0)
    frames: int = 0
    pixels: PixelFormat | None = None  # which every decoded frame must have
    tail: bytes = b""

    @property
    def length(self) -> int:
        decoded = self.frames * self.pixels.frame_bytes if self.pixels else 0
        return len(self.head) + len(self.span) + decoded + len(self.tail)


class BulkValues(NamedTuple):
    values: dict[str, bytes]  # by path, without the pixels
    pixel_tag: str  # empty if there are none
