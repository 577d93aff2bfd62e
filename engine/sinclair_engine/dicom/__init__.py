"""Reads one frame of a DICOM file, with the rules for showing it."""
