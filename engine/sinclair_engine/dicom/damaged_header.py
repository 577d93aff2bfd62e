"""Finds which instance a file holds when its header cannot be read to its end."""

from contextlib import suppress
from typing import BinaryIO

from sinclair_engine.dicom.header import read_header
from sinclair_engine.errors import UnreadableError

_UIDS = (0x0020000D, 0x0020000E, 0x00080018)
_AFTER_THE_UIDS = range(max(_UIDS) + 1, 1 << 32)


def uids_before_the_damage(file: BinaryIO) -> tuple[str, ...]:
    """Those of its study, its series and itself; or none, unless all three are surely whole."""
    with suppress(UnreadableError):
        header = read_header(file, _UIDS, stops=_AFTER_THE_UIDS)
        if header.pixels and all(uids := tuple(map(header.attributes.text, _UIDS))):
            return uids
    return ()
