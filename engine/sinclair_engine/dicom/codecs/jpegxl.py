"""JPEG XL (ISO/IEC 18181), bare or in its container."""

import imagecodecs

from sinclair_engine.dicom.codecs.codestream import JPEG_XL, CorruptError, Decoded, check_size
from sinclair_engine.dicom.pixel_format import PixelFormat
from sinclair_engine.runtime.threads import THREADS

_RATIOS = ((1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))


def decode_jpegxl(data: bytes, form: PixelFormat) -> Decoded:
    check_size(form, *_size(_codestream(data)))
    cells = imagecodecs.jpegxl_decode(data, index=0, keeporientation=True, numthreads=THREADS.get())
    return Decoded(cells, cells.itemsize * 8, ybr=False)


def _codestream(data: bytes) -> bytes:
    """Its first bytes."""
    at = 0
    while not data.startswith(JPEG_XL[0], at):
        length, kind = int.from_bytes(data[at : at + 4]), data[at + 4 : at + 8]
        head = 16 if length == 1 else 8
        if kind in (b"jxlc", b"jxlp"):
            at += head + (4 if kind == b"jxlp" else 0)
            break
        if length < 8:
            raise CorruptError("its JPEG XL container holds no codestream")
        at += length
    return data[at : at + 16]


def _size(codestream: bytes) -> tuple[int, int]:
    bits = int.from_bytes(codestream[2:], "little")

    def take(count: int) -> int:
        nonlocal bits
        bits, value = divmod(bits, 1 << count)
        return value

    def side() -> int:
        return 8 * (take(5) + 1) if small else take((9, 13, 18, 30)[take(2)]) + 1

    small = take(1)
    rows = side()
    if ratio := take(3):
        return rows * _RATIOS[ratio - 1][0] // _RATIOS[ratio - 1][1], rows
    return side(), rows
