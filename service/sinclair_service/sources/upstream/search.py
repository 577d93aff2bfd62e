"""QIDO-RS through an upstream. What it cannot match or page, Sinclair does."""

from collections.abc import Awaitable, Mapping
from itertools import chain
from typing import NamedTuple

from sinclair_engine.coded_warning import CodedWarning, Warnings
from sinclair_engine.errors import InvalidRequestError, NotFoundError
from sinclair_service.concurrency.together import together
from sinclair_service.errors import UpstreamRefusalError
from sinclair_service.query import unknown
from sinclair_service.sources.conditions import SearchCondition, warnings_of
from sinclair_service.sources.dicom_json import lies_within, tag_of, text
from sinclair_service.sources.interface import Address, Found, Level, Model, more_warnings
from sinclair_service.sources.keywords import KEPT, UID_KEYWORDS, always_given
from sinclair_service.sources.patients import CONFLICT, PATIENT_KEYWORDS, in_conflict
from sinclair_service.sources.reading_order import in_reading_order
from sinclair_service.sources.remote.criteria import Search, passes, uids_of
from sinclair_service.sources.remote.listing import Lister
from sinclair_service.sources.remote.narrowing import completed, narrowed, unchecked_warnings
from sinclair_service.sources.remote.pacs import Pages
from sinclair_service.sources.remote.sampler import Sampler
from sinclair_service.sources.upstream.abilities import Abilities
from sinclair_service.sources.upstream.candidates import MAX_MATCHES, Candidates
from sinclair_service.sources.upstream.client import Client
from sinclair_service.sources.upstream.paging import Pager, identity
from sinclair_service.sources.upstream.root import checked
from sinclair_service.sources.upstream.sent_keys import (
    SentKeys,
    as_parameters,
    is_unusual,
    keys_to_send,
)

_INCOMPLETE = CodedWarning(
    "search-incomplete",
    f"the upstream cannot match this, so only its first {MAX_MATCHES} entries were searched, "
    "and its exact matches",
)
_STUDY, _SERIES, _ = UID_KEYWORDS
_LIST_LENGTH = 20
_WORTH_A_SAMPLE = KEPT["studies"] + KEPT["series"]  # one instance stands for a whole series
_ORDERED_BY = (
    "SeriesInstanceUID",
    "SOPInstanceUID",
    "SeriesNumber",
    "InstanceNumber",
    "ImageType",
    "ImagePositionPatient",
    "ImageOrientationPatient",
)


class _Matches(NamedTuple):
    models: list[Model]
    warnings: Warnings
    remaining: int | None = 0  # None if there are more, and their number is not known

    def page(self, offset: int, size: int) -> "_Matches":
        left = max(len(self.models) - offset - size, 0)
        remaining = None if self.remaining is None else self.remaining + left
        return _Matches(self.models[offset : offset + size], self.warnings, remaining)


class Searcher:
    def __init__(
        self, client: Client, pager: Pager, lister: Lister, sampler: Sampler, trusted_seconds: float
    ) -> None:
        self._pager, self.abilities = pager, Abilities(client)
        self._lister, self._sampler = lister, sampler
        self._candidates = Candidates(pager, trusted_seconds)

    async def search(self, level: Level, within: Address, query: Mapping[str, str]) -> Found:
        search = Search.of(level, within, query)
        checked(within, *(Address(uid) for one in search.conditions for uid in uids_of(one)))
        try:
            page = await self._page(search)
        except UpstreamRefusalError as error:
            if error.status == 400:
                raise InvalidRequestError("the upstream does not accept this search") from None
            raise
        models, warnings = await completed(search, page.models, self._sampler)
        warnings += unknown(search.query.unknown_keys + search.query.unknown_fields, ())
        warnings += unchecked_warnings(search.unchecked) + warnings_of(search.conditions)
        warnings += page.warnings + more_warnings(page.remaining)
        return Found(models, warnings + ((CONFLICT,) if _any_conflict(models, within) else ()))

    async def _page(self, search: Search) -> _Matches:
        offset, size = search.query.offset, search.query.page_size(MAX_MATCHES)
        if whole := await self._from_whole_lists(search):
            return whole.page(offset, search.query.page_size(len(whole.models)))
        if listed := next((one for one in search.conditions if len(uids_of(one)) > 1), None):
            return (await self._in_parts(search, listed, offset + size)).page(offset, size)
        page = await self._matched_upstream(search, offset, size)
        return page or (await self._matched_locally(search)).page(offset, size)

    async def _from_whole_lists(self, search: Search) -> _Matches | None:
        """Within given studies, lists can be checked against their counts."""
        studies = [search.within.study] if search.within.study else search.uids(_STUDY)
        if search.level == "studies" or not studies or search.unchecked:
            return None
        above = [] if search.within.study else always_given("studies") + always_given("series")
        fields, series = search.fields(above), search.uids(_SERIES)
        if search.level == "series":
            lists = (self._lister.series(Address(study), fields) for study in studies)
        else:
            one = search.within.series or (series[0] if len(series) == 1 else "")
            lists = (self._instances(Address(study, one), fields) for study in studies)

        async def unless_absent(listing: Awaitable[list[Model]]) -> list[Model]:
            try:
                return await listing
            except NotFoundError:
                if search.within.study:
                    raise
                return []

        models = list(chain(*await together(*map(unless_absent, lists))))
        unshown = (one for one in search.conditions if not search.is_shown(one, models))
        if models and any(one.keywords[0] not in _WORTH_A_SAMPLE for one in unshown):
            return None  # the upstream may match what it does not show
        return _Matches(*await narrowed(search, search.conditions, models, self._sampler))

    async def _instances(self, within: Address, fields: list[str]) -> list[Model]:
        """In reading order, which an upstream's list need not keep."""
        tags = list(map(tag_of, _ORDERED_BY))
        models = positioned = await self._lister.instances(within, fields + tags)
        if "all" in fields:  # Orthanc then gives no positions
            positioned = await self._lister.instances(within, tags)
        listed = in_reading_order({k: text(model, k) for k in _ORDERED_BY} for model in positioned)
        ranks = {values["SOPInstanceUID"]: rank for rank, values in enumerate(listed)}
        return sorted(models, key=lambda m: ranks.get(text(m, "SOPInstanceUID"), len(ranks)))

    async def _in_parts(self, search: Search, listed: SearchCondition, most: int) -> _Matches:
        """A list of UIDs is asked for in short runs, or one by one."""
        if not await self.abilities.matches():
            return await self._matched_locally(search)
        length, uids = _LIST_LENGTH if await self.abilities.uid_lists() else 1, uids_of(listed)

        async def part(at: int) -> _Matches:
            run = search.with_uids(listed, uids[at : at + length])
            found = await self._matched_upstream(run, 0, max(most, _LIST_LENGTH))
            return found or await self._matched_locally(run)

        parts: list[_Matches] = await together(*map(part, range(0, len(uids), length)))
        models = {identity(model): model for one in parts for model in one.models}
        counts = [one.remaining for one in parts if one.remaining is not None]
        warnings = tuple(dict.fromkeys(chain(*(one.warnings for one in parts))))
        remaining = sum(counts) if len(counts) == len(parts) else None
        return _Matches(list(models.values()), warnings, remaining)

    async def _matched_upstream(self, search: Search, offset: int, most: int) -> _Matches | None:
        """None unless it does all of this search, and does it right."""
        sent = await keys_to_send(search, self.abilities)
        if sent.exact != search.conditions or any(map(is_unusual, sent.keys)):
            return None
        if offset and not await self.abilities.matches():
            return None
        query = as_parameters(search, sent.keys, search.fields())
        sized = search.query.limit is not None
        try:
            pages = await self._pager.collect(search.path, query, most, offset, sized)
        except UpstreamRefusalError as error:
            if error.status == 400 and sent.keys:
                return None
            raise
        if not (pages.models or pages.more):
            return _Matches([], _relayed(pages))
        if (pages.more or search.unchecked) and not await self.abilities.matches():
            return None
        for condition in search.conditions:
            if not all(passes(condition, model) for model in pages.models):
                if not await self._is_trusted(search, sent, condition, pages.models):
                    return None
            # An ignored key may happen to hold for one page, and not for those around it.
            elif (offset or pages.more) and not await self._is_applied(search, sent, condition):
                return None
        remaining = pages.remaining if pages.more else 0
        if remaining is None:
            keys = as_parameters(search, sent.keys)
            remaining = await self._pager.count_from(search.path, keys, offset + most) or None
        return _Matches(_within(pages.models, search.within), _relayed(pages), remaining)

    async def _matched_locally(self, search: Search) -> _Matches:
        """Reads what the upstream's matching leaves of the list, and applies the keys to that."""
        sent = SentKeys([], [])
        if await self.abilities.matches():
            sent = await keys_to_send(search, self.abilities)
        elif search.unchecked:
            raise InvalidRequestError("neither the upstream nor Sinclair can match on these keys")
        pages, keys = await self._candidates.read(search, sent.keys)
        models = _within(pages.models, search.within)
        conditions = [
            condition
            for condition in search.conditions
            if not (keys == sent.keys and await self._is_trusted(search, sent, condition, models))
        ]
        found, warnings = await narrowed(search, conditions, models, self._sampler)
        return _Matches(found, warnings + ((_INCOMPLETE,) if pages.more else _relayed(pages)))

    async def _is_trusted(
        self, search: Search, sent: SentKeys, condition: SearchCondition, models: list[Model]
    ) -> bool:
        """Servers differ in their fuzzy matching, and one may match what it does not show."""
        hidden = search.is_fuzzy(condition) or not search.is_shown(condition, models)
        exact = bool(models) and condition in sent.exact
        return hidden and exact and await self._is_applied(search, sent, condition)

    async def _is_applied(self, search: Search, sent: SentKeys, condition: SearchCondition) -> bool:
        query = as_parameters(search, sent.keys)
        trials = (self.abilities.applies(search.path, query, key) for key in condition.keys)
        return all(await together(*trials))


def _relayed(pages: Pages) -> Warnings:
    return (CodedWarning("upstream-warning", pages.warning),) if pages.warning else ()


def _within(models: list[Model], within: Address) -> list[Model]:
    return [model for model in models if lies_within(model, Address(within.study))]


def _any_conflict(matches: list[Model], within: Address) -> bool:
    studies: dict[str, list[dict[str, str]]] = {}
    for match in matches:
        if study := within.study or text(match, _STUDY):
            studies.setdefault(study, []).append({k: text(match, k) for k in PATIENT_KEYWORDS})
    return any(map(in_conflict, studies.values()))
