"""Renders DICOM frames, and zooms arrays, with L2-optimal interpolation."""
