"""Keeps attribute values, which libraries quote in their warnings, out of a process's log."""

import logging
import warnings


def silence_libraries() -> None:
    warnings.simplefilter("ignore")
    for name in ("pydicom", "imagecodecs", "PIL"):
        logging.getLogger(name).disabled = True
