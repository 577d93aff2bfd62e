"""The terms under which the index files a value: its forms as `matching.py` compares them."""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, lru_cache

from pydicom.datadict import dictionary_VR, keyword_dict

from sinclair_service.sources.date_matching import digits
from sinclair_service.sources.dicom_json import items_of
from sinclair_service.sources.folding import caseless, name_forms
from sinclair_service.sources.interface import Level
from sinclair_service.sources.keywords import KEPT, KEPT_IN_ITEMS, TIMEZONE
from sinclair_service.sources.matching import fuzzy_words

Term = tuple[int, str]
"""An attribute's tag, which is negative for the single words of a name, and the text."""

TERM_KEYWORDS: dict[Level, list[str]] = {
    "studies": [*(k for k in KEPT["studies"] if k != TIMEZONE), "ModalitiesInStudy"],
    "series": KEPT["series"],
    "instances": ["SOPInstanceUID", "SOPClassUID", "InstanceNumber"],
}
SUBSTRING_KEYWORDS = (
    "PatientName",
    "PatientID",
    "AccessionNumber",
    "StudyID",
    "StudyDescription",
    "ReferringPhysicianName",
    "SeriesDescription",
    *KEPT_IN_ITEMS["RequestAttributesSequence"],
)
"""A key such as `*SMITH*` finds these by their trigrams."""

LAST_CHARACTER = "\U0010ffff"
UNSTORABLE = re.compile(f"[\0\ud800-\udfff\ufffd-\uffff{LAST_CHARACTER}]")
"""SQLite refuses these, ends a text at them, or takes one for another. The last ends our ranges."""

_vr_of = cache(dictionary_VR)


def storable(text: str) -> str:
    return UNSTORABLE.sub("\ufffd", text)


def tags_of(level: Level) -> list[int]:
    """All that the terms of this level may have."""
    keywords = [inner for k in TERM_KEYWORDS[level] for inner in KEPT_IN_ITEMS.get(k, [k])]
    words = [-keyword_dict[keyword] for keyword in keywords if _vr_of(keyword) == "PN"]
    return [keyword_dict[keyword] for keyword in keywords] + words


def terms_of(level: Level, data_sets: Iterable[Mapping[str, str]]) -> set[Term]:
    keywords = TERM_KEYWORDS[level]
    stated = {(k, values[k]) for values in data_sets for k in keywords if k in values}
    return {term for pair in stated for term in _stored_terms(*pair)}


@lru_cache(maxsize=512)  # classes, instance numbers, modalities and descriptions recur
def _stored_terms(keyword: str, value: str) -> list[Term]:
    return [(tag, storable(text)) for tag, text in _terms(keyword, value)]


def _terms(keyword: str, value: str) -> Iterator[Term]:
    tag, vr = keyword_dict[keyword], _vr_of(keyword)
    if vr == "SQ":
        for item in items_of(value):
            for pair in item.items():
                yield from _terms(*pair)
    elif vr in ("DA", "TM"):
        if (text := digits(vr, value)).isdigit():
            yield tag, text
    else:
        for part in filter(None, (part.strip(" ") for part in value.split("\\"))):
            if vr == "PN":
                for form in name_forms(part):
                    yield from ((tag, name) for name in (form, *form.split("=")) if name)
                yield from ((-tag, word) for word in fuzzy_words(part))
            elif vr == "IS":
                yield tag, part.lstrip("0")
            else:
                yield tag, part if vr == "UI" else caseless(part)
