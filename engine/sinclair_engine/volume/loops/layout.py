"""The constants of a volume's layout that are compiled into its loops."""

from typing import NamedTuple

COLUMNS, ROWS, DEPTH = range(3)
"""The axes of voxel coordinates."""

MARGIN = 2
"""Each slice is mirrored so far on all sides, so that no tap needs a test."""

SPARE = 8
"""A shear-warp's passes run on to a multiple of so many floats, to use only whole vectors."""

NO_VALUE = -0x8000
"""The voxel for padding and NaN."""


class Rays(NamedTuple):
    """Parallel rays through a volume that is seen as sheets, each of lines of voxels.

    In the sheet at the coordinate s, ray n of a row lies at origin + shear * s + n / 2 along a
    line, and row m lies at row_origin + row_shear * s + m * row_pitch across the lines.
    """

    sight: int  # the axis across the sheets; a line runs along a slice's row unless it is COLUMNS
    length: int  # of a line
    origin: float
    shear: float
    row_origin: float
    row_shear: float
    row_pitch: float
    first_line: float  # the volume's two faces across the lines
    last_line: float
    distance: float  # from the slab's middle, at coordinates of zero; it grows by the next three
    per_voxel: float
    per_line: float
    per_sheet: float
    along_ray: float  # the millimetres in which a ray's s grows by one
    half: float  # of the slab's thickness
    reach: float  # how far from the slab's middle a sample may count
