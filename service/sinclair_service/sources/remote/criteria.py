"""A search as Sinclair applies it to an upstream's answers, and the attributes that this needs."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from sinclair_engine.dicom.character_sets import TEXT_VRS
from sinclair_engine.errors import InvalidRequestError
from sinclair_service.sources.conditions import SearchCondition, conditions_of
from sinclair_service.sources.dicom_json import is_keyword, tag_of, text
from sinclair_service.sources.folding import unaccented
from sinclair_service.sources.interface import Address, Level, Model
from sinclair_service.sources.keywords import LEVEL_OF, keywords_down_to
from sinclair_service.sources.matching import alternatives
from sinclair_service.sources.patients import ISSUER
from sinclair_service.sources.search_query import Key, MatchingOptions, SearchQuery, parse_search

_CHECKED_VRS = {*TEXT_VRS, "UI", "DA", "TM", "CS", "AE", "AS", "IS", "US", "DS", "FD", "FL"}
# From PS3.18 tables 10.6.3-3 to 10.6.3-5. Where one of these is absent, it is empty.
_ALWAYS_SHOWN = {
    "studies": "StudyInstanceUID StudyDate StudyTime AccessionNumber PatientName PatientID",
    "series": "SeriesInstanceUID Modality SeriesNumber",
    "instances": "SOPInstanceUID SOPClassUID InstanceNumber",
}
PROCEDURE_KEYWORDS = (
    "PerformedProcedureStepStartDate",
    "PerformedProcedureStepStartTime",
    "RequestAttributesSequence",
)


@dataclass(frozen=True)
class Search:
    level: Level
    within: Address
    query: SearchQuery
    conditions: list[SearchCondition]
    unchecked: list[Key]  # those that only the upstream can apply

    @staticmethod
    def of(level: Level, within: Address, given: Mapping[str, str]) -> "Search":
        query = parse_search(given)
        keys = [key for key in query.keys if key.value]
        unchecked = [key for key in keys if not _can_check(key, level, query)]
        conditions = conditions_of((key for key in keys if key not in unchecked), query.options)
        conditions = [_without_regard_to_accents(one, query.options) for one in conditions]
        return Search(level, within, query, conditions, unchecked)

    @property
    def path(self) -> str:
        return f"{self.within.path}/{self.level}"

    def uids(self, keyword: str) -> list[str]:
        return next((uids_of(c) for c in self.conditions if c.keywords[0] == keyword), [])

    def with_uids(self, listed: SearchCondition, uids: list[str]) -> "Search":
        part = conditions_of([listed.keys[0]._replace(value=",".join(uids))], self.query.options)
        return replace(self, conditions=part + [c for c in self.conditions if c is not listed])

    def fields(self, more: Iterable[str] = ()) -> list[str]:
        """The tags that the reply is to have, besides those that every reply has."""
        keywords = {key.path[0] for key in self.query.keys + self.query.included}
        keywords.update(more, *(condition.keywords for condition in self.conditions))
        if "PatientID" in keywords:
            keywords.add(ISSUER)
        if self.level == "series":
            keywords.update(PROCEDURE_KEYWORDS)
        keywords -= set(_ALWAYS_SHOWN[self.level].split()) - {k.name for k in self.query.included}
        tags = sorted(tag_of(name) if is_keyword(name) else name for name in keywords)
        return ["all", *tags] if self.query.include_all else tags

    def is_shown(self, condition: SearchCondition, models: list[Model]) -> bool:
        """If no entry has a value, the upstream may be one that does not give the attribute."""
        keyword = condition.keywords[0]
        always = _ALWAYS_SHOWN[self.level].split()
        return keyword in always or any(text(model, keyword) for model in models)

    def is_fuzzy(self, condition: SearchCondition) -> bool:
        return self.query.options.fuzzy and condition.keys[0].vr == "PN"


def passes(condition: SearchCondition, model: Model) -> bool:
    return condition.test({keyword: text(model, keyword) for keyword in condition.keywords})


def uids_of(condition: SearchCondition) -> list[str]:
    listed = condition.keywords[0].endswith("InstanceUID") and condition.wider
    return alternatives(condition.keys[0].value) if listed else []


def _without_regard_to_accents(
    condition: SearchCondition, options: MatchingOptions
) -> SearchCondition:
    """Many servers pay no regard to them, and what they have rightly found must pass."""
    if condition.keys[0].vr not in TEXT_VRS or len(condition.keys[0].path) > 1:
        return condition
    with suppress(InvalidRequestError):
        keys = [key._replace(value=unaccented(key.value)) for key in condition.keys]
        for loose in conditions_of(keys, options):
            return condition._replace(test=partial(_either, condition, loose))
    return condition


def _either(strict: SearchCondition, loose: SearchCondition, values: Mapping[str, str]) -> bool:
    return strict.test(values) or loose.test({k: unaccented(v) for k, v in values.items()})


def _can_check(key: Key, level: Level, query: SearchQuery) -> bool:
    """Not a key of a lower level, which the reply cannot show, nor a form unknown to Sinclair."""
    below = key.path[0] in LEVEL_OF and key.path[0] not in keywords_down_to(level)
    with suppress(InvalidRequestError):
        return key.vr in _CHECKED_VRS and not below and bool(conditions_of([key], query.options))
    return False
