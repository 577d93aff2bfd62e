"""Siemens mosaics: one image whose tiles, row after row, are the slices of a volume."""

import math

import numpy as np

from sinclair_engine.arrays import Doubles, Pixels
from sinclair_engine.coded_warning import CodedWarning
from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.dicom.private import PrivateAttribute
from sinclair_engine.dicom.siemens_csa import csa_numbers
from sinclair_engine.volume.slice_geometry import (
    MAX_SPACING,
    MIN_SPACING,
    SliceGeometry,
    pixel_measure,
)

_COUNT = PrivateAttribute("SIEMENS MR HEADER", 0x0019, 0x0A, "US")
_MAX_TILES = 1024
_PARALLEL = 0.99


def is_mosaic(root: Attributes) -> bool:
    """A count alone does not say so: tools that cut mosaics apart leave it in each slice."""
    if "MOSAIC" in root.terms("ImageType"):
        return True
    if not (matrix := max(root.numbers("AcquisitionMatrix"), default=0)):
        return False
    count, longer = int(_COUNT.number(root) or 0), max(map(root.integer, ("Rows", "Columns")))
    return count > 1 and longer >= _tiles_across(count) * matrix


def tile_geometries(root: Attributes, whole: SliceGeometry) -> list[SliceGeometry] | str:
    """In the order of the tiles; or why they have none. `whole` is what the header states."""
    counts, normal = csa_numbers(root, "NumberOfImagesInMosaic", "SliceNormalVector")
    count = int(_COUNT.number(root) or sum(counts[:1]))
    if count < 1:
        return "it is a mosaic that does not say how many slices it holds"
    if count > _MAX_TILES or root.integer("NumberOfFrames") > 1:
        return f"it is a mosaic of several frames, or of more than {_MAX_TILES} slices"
    across, (columns, rows) = _tiles_across(count), whole.size
    if columns % across or rows % across:
        return "it is a mosaic whose size does not fit its number of slices"
    stated = abs(pixel_measure(root, 0, "SpacingBetweenSlices"))
    step = stated or pixel_measure(root, 0, "SliceThickness")
    if not MIN_SPACING <= step <= MAX_SPACING:
        return "it is a mosaic that does not say how far apart its slices are"
    axes = whole.axes
    if not (sign := _direction(axes[2], normal)):
        return "it is a mosaic that does not say in which direction its slices follow each other"
    guessed = [name for name, known in (("direction", normal), ("spacing", stated)) if not known]
    message = f"the {' and '.join(guessed)} of the mosaic's slices had to be assumed"
    warnings = (CodedWarning("positions-assumed", message),) if guessed else ()
    # The stated position is that of a slice as large as the mosaic, centred on the first tile's.
    size = columns // across, rows // across
    first = whole.position + (np.subtract(whole.size, size) / 2 * whole.spacing) @ axes[:2]
    positions = first + np.outer(np.arange(count) * sign * step, axes[2])
    tile = whole._replace(size=size, warnings=warnings)
    return [tile._replace(position=(*position,)) for position in positions.tolist()]


def cut_tiles(mosaic: Pixels, size: tuple[int, int], tiles: tuple[int, ...]) -> Pixels:
    """Those tiles, each of so many columns and rows, along a new first axis."""
    columns, rows = size
    grid = mosaic.reshape(-1, rows, mosaic.shape[1] // columns, columns)
    down, across = np.divmod(tiles, grid.shape[2])
    return grid[down, :, across]


def _tiles_across(count: int) -> int:
    return math.isqrt(count - 1) + 1


def _direction(normal: Doubles, stated: list[float]) -> int:
    """1 if the slices follow the image's normal, -1 if they go against it, 0 if it is unknown."""
    if len(stated) == 3:
        cosine = float(normal @ stated)
        return int(math.copysign(1, cosine)) if abs(cosine) > _PARALLEL else 0
    # An anonymizer has removed the CSA header. Slices usually run to the left, the back or the
    # head. Where the image's normal does not, as in a sagittal one, a guess could mirror them.
    return 1 if not stated and normal[np.argmax(abs(normal))] > 0 else 0
