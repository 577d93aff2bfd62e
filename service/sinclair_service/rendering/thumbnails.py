"""Which image stands for a series or a study."""

from itertools import groupby
from typing import NamedTuple

from sinclair_engine.coded_warning import CodedWarning, Warnings
from sinclair_service.sources.interface import Address, Listed
from sinclair_service.sources.reading_order import flavour, stack_and_localizers

_VOLUMES = ("CT", "MR", "PT", "RTDOSE", "SEG", "OPT", "MG")  # their frames are slices, not a cine
_TILE = CodedWarning(
    "thumbnail-tile", "the slide has no thumbnail of its own; this is one of its tiles"
)


class Candidate(NamedTuple):
    address: Address
    frame: int
    warnings: Warnings
    burned_in: bool  # as far as the listing says


def candidates(listed: list[Listed]) -> list[Candidate]:
    """The most telling first: series by series, each from its middle, and localizers last.

    The ends of a stack are often empty. After all those come the images with burned-in annotation.
    """
    ordered: list[Listed] = []
    last: list[Listed] = []
    for _, series in groupby(listed, lambda entry: entry.address.series):
        by_uid = {entry.address.instance: entry for entry in series}
        stack, localizers = (
            [by_uid[values["SOPInstanceUID"]] for values in part]
            for part in stack_and_localizers(entry.values for entry in by_uid.values())
        )
        middle = len(stack) // 2
        ordered += sorted(stack[middle:] + stack[:middle], key=_slide_rank)
        last += localizers
    return sorted(map(_candidate, ordered + last), key=lambda candidate: candidate.burned_in)


def _slide_rank(entry: Listed) -> tuple[int, float]:
    """What shows all of a slide goes before a tile. Its label may show a name, so that is last."""
    if entry.values.get("Modality") != "SM":
        return 0, 0
    level = 1 if entry.frames == 1 else 3
    return {"THUMBNAIL": 0, "OVERVIEW": 2, "LABEL": 4}.get(
        flavour(entry.values), level
    ), entry.frames


def _candidate(entry: Listed) -> Candidate:
    modality, frames = entry.values.get("Modality"), entry.frames
    burned_in = entry.values.get("BurnedInAnnotation", "").upper() == "YES"
    if modality == "SM" and frames > 1:
        return Candidate(entry.address, frames // 2 + 1, (_TILE,), burned_in)
    return Candidate(entry.address, frames // 2 + 1 if modality in _VOLUMES else 1, (), burned_in)
