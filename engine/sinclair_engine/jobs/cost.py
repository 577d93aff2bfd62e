"""What a job will take, as its header shows. The figures need only be right within twofold."""

import math
from typing import NamedTuple

from sinclair_engine.dicom.functional_groups import group_bytes
from sinclair_engine.dicom.header import Header
from sinclair_engine.dicom.json_writer import MAX_PRIVATE_BYTES
from sinclair_engine.dicom.meter import PARSED_BYTES
from sinclair_engine.dicom.packed_items import PackedItems
from sinclair_engine.dicom.pixel_format import PixelFormat
from sinclair_engine.dicom.transfer_syntax import Packing, packing_of
from sinclair_engine.dicom.value_representation import BYTES_VRS, meant_vr
from sinclair_engine.request import RenderRequest

HEAVY_SECONDS, HEAVY_BYTES = 0.06, 24 << 20
"""A job that takes more does not run where small ones do. A JPEG 2000 CT slice takes less."""

# Nanoseconds for a sample, and the bytes that the decoder needs for it beside its result.
_NATIVE, _RUN_LENGTH, _JPEG, _JPEG_2000 = (1, 0), (6, 2), (12, 2), (150, 6)
_CODESTREAMS = {
    **dict.fromkeys(("80", "81"), (30, 1)),
    **dict.fromkeys(("90", "91", "92", "93"), _JPEG_2000),
    **dict.fromkeys(("110", "111", "112"), (60, 16)),
    **dict.fromkeys(("201", "202", "203"), (16, 6)),
}
FRAME_RECORD_BYTES = 1200
"""What is found out about one frame, such as its place in a volume, takes about so much."""

_OBLIQUE_TAP, _PARSING_NANOSECONDS, _FRAME_SECONDS = 1.2, 250, 300e-6
_SLACK_BYTES = 8 << 20  # a cost varies a little with what each process has cached


class Cost(NamedTuple):
    seconds: float = 0.0
    nbytes: int = 0

    @property
    def heavy(self) -> bool:
        return not FOR_SMALL.covers(self)

    def plus(self, other: "Cost") -> "Cost":
        return Cost(self.seconds + other.seconds, self.nbytes + other.nbytes)


class Allowance(NamedTuple):
    """What a job may take where it runs."""

    seconds: float = math.inf
    nbytes: float = math.inf

    @staticmethod
    def for_heavy(granted: int) -> "Allowance":
        return Allowance(nbytes=granted + _SLACK_BYTES)

    def covers(self, cost: Cost) -> bool:
        return cost.seconds <= self.seconds and cost.nbytes <= self.nbytes

    def check_reading(self, seconds: float, nbytes: int) -> None:
        """For a `Meter`. How much of the header is left is not known, so it asks for room."""
        if seconds > self.seconds or nbytes > self.nbytes:
            raise OverAllowance(Cost(seconds, nbytes + nbytes // 8 + _SLACK_BYTES))


UNLIMITED, FOR_SMALL = Allowance(), Allowance(HEAVY_SECONDS, HEAVY_BYTES)


class OverAllowance(BaseException):
    """The job is to be handed back. Code that tolerates malformed files lets this pass."""

    def __init__(self, cost: Cost) -> None:
        self.cost = cost


def is_compressed(syntax: str) -> bool:
    return packing_of(syntax) not in (Packing.NATIVE, Packing.UNCOMPRESSED_FRAMES)


def decoded_bytes(form: PixelFormat) -> int:
    samples = 3 if form.photometric == "PALETTE_COLOR" else form.samples
    return form.rows * form.columns * samples * -(-form.bits_allocated // 8)


def parsing(length: int) -> Cost:
    """Of so many bytes of attributes, if each is looked at or converted."""
    return Cost(length * _PARSING_NANOSECONDS / 1e9, length * PARSED_BYTES)


def parsing_all(header: Header, but_for_long_sequences: bool = False) -> Cost:
    """Long values that are bytes are only copied, or written as base64 if they are not private."""
    attributes, copied = 0, 0
    for tag, element in header.attributes.elements.items():
        value = element.value
        if isinstance(value, PackedItems):
            attributes += 0 if but_for_long_sequences else value.length
        elif not isinstance(value, bytes):  # a short sequence that has been parsed
            attributes += 256 * len(value or ())
        elif (
            len(value) <= MAX_PRIVATE_BYTES
            or meant_vr(tag, header.attributes.elements) not in BYTES_VRS
        ):
            attributes += 8 + len(value)
        elif not tag >> 16 & 1:
            copied += len(value)
    return parsing(attributes).plus(Cost(copied * 5 / 1e9, 4 * copied))


def rewriting(header: Header) -> Cost:
    """In another transfer syntax. It is held here and in the service, and parsed item by item."""
    root = header.attributes
    longest = max(map(root.longest_item, root.tags()), default=0)
    return Cost(parsing(header.length).seconds / 2, 2 * header.length + 3 * longest)


def each_frame(header: Header, count: int) -> Cost:
    """Of finding what their functional groups say of so many frames."""
    one = parsing(group_bytes(header.attributes))
    return Cost(count * (_FRAME_SECONDS + one.seconds / 4), one.nbytes + count * FRAME_RECORD_BYTES)


def decoding(form: PixelFormat, syntax: str) -> Cost:
    """The frame is held as it was read, as its stored values, and in the store."""
    if packing_of(syntax) is Packing.CODESTREAM:
        nanoseconds, scratch = _CODESTREAMS.get(syntax.rpartition(".")[2], _JPEG)
    else:
        nanoseconds, scratch = _RUN_LENGTH if is_compressed(syntax) else _NATIVE
    samples = form.rows * form.columns * form.samples
    return Cost(samples * nanoseconds / 1e9, samples * scratch + 3 * decoded_bytes(form))


def finding_fragments(count: int) -> Cost:
    return Cost(count * 3e-6, count * 24)


def drawing(form: PixelFormat, request: RenderRequest, size: tuple[int, int], taps: int) -> Cost:
    """`taps` is the kernel's width. The picture is held drawn, placed, encoded and on its way."""
    channels = 3 if form.samples > 1 or form.photometric == "PALETTE_COLOR" else 1
    out, frame = size[0] * size[1] * channels, form.rows * form.columns * channels
    read = min(frame, out / request.view.zoom**2) if request.view.zoom else frame
    nanoseconds, nbytes = out * request.format.nanoseconds + max(read, out) * taps / 4, 5.0 * out
    if request.view.rotate % 90:
        reducing = read > out
        nanoseconds += out * taps**2 * _OBLIQUE_TAP * (12 if reducing else 1)
        nbytes += 8 * min(read, 16 * out)
    if form.bits_allocated > 16:  # these are mapped to single precision first
        nanoseconds, nbytes = nanoseconds + 10 * read, nbytes + 4 * read
    return Cost(nanoseconds / 1e9, int(nbytes))


def encoding(request: RenderRequest, size: tuple[int, int]) -> Cost:
    """Of a grey picture."""
    out = size[0] * size[1]
    return Cost(out * (1 + request.format.nanoseconds) / 1e9, 5 * out)


def whole_frame_pass(form: PixelFormat) -> Cost:
    """Finding a frame's range, filling its padding, or measuring on it."""
    return Cost(form.rows * form.columns * 3 / 1e9, 2 * decoded_bytes(form))
