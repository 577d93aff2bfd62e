"""The constants of a volume's layout that are compiled into its loops."""

COLUMNS, ROWS, DEPTH = range(3)
"""The axes of voxel coordinates."""

MARGIN = 2
"""Each slice is mirrored so far on all sides, so that no tap needs a test."""

NO_VALUE = -0x8000
"""The voxel for padding and NaN."""
