"""Overlay planes (PS3.3 C.9.2 and C.9.3), as masks of the frame's size."""

from collections.abc import Iterable

import numpy as np

from sinclair_engine.arrays import Bytes, Mask, Pixels
from sinclair_engine.coded_warning import CodedWarning
from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.dicom.pixel_format import PixelFormat
from sinclair_engine.display.lut_sequence import DefectError

GROUPS = range(0x6000, 0x6020, 2)
_ROWS, _COLUMNS, _FRAMES, _ORIGIN, _FIRST_FRAME = 0x0010, 0x0011, 0x0015, 0x0050, 0x0051
_BITS_ALLOCATED, _BIT_POSITION, _DATA = 0x0100, 0x0102, 0x3000


def overlay_planes(
    root: Attributes, form: PixelFormat, index: int, cells: Pixels, warnings: list[CodedWarning]
) -> dict[int, Bytes | None]:
    """By group, as packed bits; None for one that falls on other frames. A shutter is left out."""
    planes: dict[int, Bytes | None] = {}
    present = {tag >> 16 for tag in root.tags()}.intersection(GROUPS)
    if present and "BITMAP" in root.text("ShutterShape").upper():
        present.discard(root.integer("ShutterOverlayGroup"))
    for group in sorted(present):
        try:
            plane = overlay_plane(root, group, form, index, cells)
            planes[group] = np.packbits(plane) if plane is not None and plane.any() else None
        except DefectError as defect:
            message = f"overlay {group:04X} was skipped: {defect}"
            warnings.append(CodedWarning("overlay-skipped", message))
    return planes


def joined(planes: Iterable[Bytes | None], form: PixelFormat) -> Mask | None:
    if not (shown := [plane for plane in planes if plane is not None]):
        return None
    bits = np.unpackbits(np.bitwise_or.reduce(shown), count=form.rows * form.columns)
    return bits.reshape(form.rows, form.columns).view(np.bool_)


def overlay_plane(
    root: Attributes, group: int, form: PixelFormat, index: int, cells: Pixels
) -> Mask | None:
    tag = group << 16
    rows, columns = root.integer(tag | _ROWS), root.integer(tag | _COLUMNS)
    data = root.raw(tag | _DATA)
    if rows <= 0 or columns <= 0:
        raise DefectError("it has no rows or no columns")
    if not data:
        return _embedded(root, tag, form, cells)
    frames, first = root.integer(tag | _FRAMES), root.integer(tag | _FIRST_FRAME)
    page = index + 1 - max(first, 1) if frames or first else 0  # with neither, on every frame
    if not 0 <= page < max(frames, 1):
        return None
    if root.order == ">" and root.vr(tag | _DATA) == "OW":
        data = root.words(tag | _DATA).astype("<u2").tobytes()
    start, stop = page * rows * columns, (page + 1) * rows * columns
    if stop > 8 * len(data):
        raise DefectError("its data is shorter than its rows and columns")
    packed = np.frombuffer(data, np.uint8)[start // 8 : -(-stop // 8)]
    bits = np.unpackbits(packed, bitorder="little")[start % 8 :][: rows * columns]

    origin = root.numbers(tag | _ORIGIN)
    # The origin counts from 1, row first, and is signed even where it was written as US.
    top, left = ((int(n) + 0x8000) % 0x10000 - 0x8001 for n in (*origin, 1, 1)[:2])
    mask = np.zeros((form.rows, form.columns), np.bool_)
    part = bits.reshape(rows, columns)[max(-top, 0) :, max(-left, 0) :]
    place = mask[max(top, 0) :, max(left, 0) :][: part.shape[0], : part.shape[1]]
    place[:] = part[: place.shape[0], : place.shape[1]]
    return mask


def _embedded(root: Attributes, tag: int, form: PixelFormat, cells: Pixels) -> Mask:
    """The retired form: a spare bit of each pixel cell."""
    bit = root.integer(tag | _BIT_POSITION)
    spare = not form.high_bit - form.bits_stored < bit <= form.high_bit
    usable = cells.ndim == 2 and cells.dtype.kind != "f" and 0 <= bit < cells.itemsize * 8
    if not (spare and usable and root.integer(tag | _BITS_ALLOCATED) > 1):
        raise DefectError("it has no data")
    return np.asarray((cells >> bit) & 1 != 0)
