"""The Image Pixel module (PS3.3 C.7.6.3): the size and type of a frame's samples."""

from dataclasses import dataclass

from sinclair_engine.dicom.header import DOUBLE_PIXEL_DATA, PIXEL_DATA, Header
from sinclair_engine.dicom.transfer_syntax import packing_of
from sinclair_engine.errors import NoPixelsError, UnreadableError


@dataclass(frozen=True)
class PixelFormat:
    rows: int
    columns: int
    samples: int
    frames: int
    bits_allocated: int
    bits_stored: int
    high_bit: int
    signed: bool
    floating: bool
    photometric: str
    planar: bool

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.rows, self.columns) + ((self.samples,) if self.samples > 1 else ())

    @property
    def storable_range(self) -> tuple[int, int]:
        """The least and the greatest whole number that Bits Stored can hold."""
        count = 1 << self.bits_stored
        return (-count // 2, count // 2 - 1) if self.signed else (0, count - 1)

    @property
    def frame_bytes(self) -> int:
        return -(-self.rows * self.columns * self.samples * self.bits_allocated // 8)

    @property
    def max_coded_bytes(self) -> int:
        """More than any codec needs for noise, with room for its tables and comments."""
        return 4 * max(self.frame_bytes, self.rows * self.columns) + (4 << 20)


def pixel_format(header: Header) -> PixelFormat:
    attributes = header.attributes
    if header.pixels is None:
        header.check_whole()
        packing_of(header.syntax)  # a syntax that keeps its pixels elsewhere is named
        raise NoPixelsError("the object is not an image: it has no pixel data")
    rows, columns = attributes.integer("Rows"), attributes.integer("Columns")
    if not (0 < rows <= 0xFFFF and 0 < columns <= 0xFFFF):
        raise UnreadableError("Rows or Columns is missing or invalid")
    floating = header.pixels.tag != PIXEL_DATA
    allocated = attributes.integer("BitsAllocated")
    if floating:
        allocated = 64 if header.pixels.tag == DOUBLE_PIXEL_DATA else 32
    if allocated not in (1, 8, 12, 16, 32, 64):
        raise UnreadableError("Bits Allocated is not 1, 8, 12, 16, 32 or 64")
    stored = attributes.integer("BitsStored")
    stored = stored if 0 < stored <= allocated and not floating else allocated
    high_bit = attributes.integer("HighBit")
    photometric = attributes.text("PhotometricInterpretation").upper().replace(" ", "_")
    grey = photometric.startswith(("MONOCHROME", "PALETTE")) or not photometric
    samples = attributes.integer("SamplesPerPixel") or (1 if grey else 3)
    if samples not in (1, 3, 4):
        raise UnreadableError("Samples per Pixel is not 1, 3 or 4")
    return PixelFormat(
        rows,
        columns,
        samples,
        frame_count(header),
        allocated,
        stored,
        high_bit if stored - 1 <= high_bit < allocated else stored - 1,
        attributes.integer("PixelRepresentation") == 1 and allocated > 1,
        floating,
        photometric or ("MONOCHROME2" if samples == 1 else "RGB"),
        attributes.integer("PlanarConfiguration") == 1,
    )


def frame_count(header: Header) -> int:
    if header.pixels is None:
        return 0
    return min(max(1, header.attributes.integer("NumberOfFrames")), 2**31 - 1)
