"""The series of a study, and the instances of a series. A list is whole, or it is an error.

A server may stop short and say nothing, so a list is checked against the count that it gives
elsewhere. What is missing is then taken from the metadata, which no server caps.
"""

import asyncio
from collections.abc import Collection, Coroutine, Iterable
from contextlib import suppress
from dataclasses import is_dataclass
from typing import Any

from sinclair_engine.errors import NotFoundError, TooLargeError
from sinclair_service.concurrency.expiring_cache import ExpiringCache
from sinclair_service.concurrency.together import together
from sinclair_service.errors import UpstreamError, UpstreamRefusalError
from sinclair_service.sources.dicom_json import element, integer, lies_within, tag_of, text
from sinclair_service.sources.interface import Address, Level, Model
from sinclair_service.sources.keywords import KEPT, UID_KEYWORDS
from sinclair_service.sources.reading_order import LISTED_KEYWORDS
from sinclair_service.sources.remote.pacs import Pacs, Pages

_STUDY, _SERIES, _INSTANCE = UID_KEYWORDS
_IN_SERIES = "NumberOfSeriesRelatedInstances"
_MAX_KEPT, _SHORT_SERIES = 5000, 16
_CANNOT = (NotFoundError, TooLargeError, UpstreamRefusalError)
_OF_SERIES = set(map(tag_of, [_STUDY, *KEPT["series"]]))
_OF_INSTANCES = set(map(tag_of, [_STUDY, *KEPT["instances"], *LISTED_KEYWORDS]))


class Lister:
    """`fields` are the tags, or `all`, that each entry should have besides the usual."""

    def __init__(self, pacs: Pacs, trusted_seconds: float) -> None:
        self._pacs = pacs
        self._described: ExpiringCache[list[Model]] = ExpiringCache(_MAX_KEPT, trusted_seconds, len)

    async def series(self, study: Address, fields: Collection[str]) -> list[Model]:
        pages, count = await together(
            self._entries("series", study, [*fields, tag_of(_IN_SERIES)]),
            self._count(study, "NumberOfStudyRelatedSeries"),
        )
        found = _by(_SERIES, pages.models)
        if _is_short(pages, len(found), count):
            with suppress(*_CANNOT):
                models = await self._metadata(study, _OF_SERIES | set(fields), count)
                for uid, model in _by(_SERIES, models).items():
                    size = sum(text(instance, _SERIES) == uid for instance in models)
                    found.setdefault(uid, model | {tag_of(_IN_SERIES): element(_IN_SERIES, size)})
                pages = pages._replace(more=False)
        return _whole("series", found, pages, count)

    async def instances(self, within: Address, fields: Collection[str]) -> list[Model]:
        """A study is listed series by series, since not every server can list it at once."""
        if within.series:
            return await self._instances(within, fields, self._count(within, _IN_SERIES))

        async def of(series: Model) -> list[Model]:
            count = asyncio.sleep(0, integer(series, _IN_SERIES))
            address = Address(within.study, text(series, _SERIES))
            return await self._instances(address, fields, count)

        with suppress(NotFoundError, UpstreamRefusalError):
            if series := await self.series(within, ()):
                return [model for models in await together(*map(of, series)) for model in models]
        total = self._count(within, "NumberOfStudyRelatedInstances")
        return await self._instances(within, fields, total)

    async def _instances(
        self, within: Address, fields: Collection[str], counting: Coroutine[Any, Any, int]
    ) -> list[Model]:
        async def search() -> Pages:
            with suppress(NotFoundError):  # a static server may have only the metadata
                return await self._entries("instances", within, fields)
            return Pages([], more=False)

        pages, count = await together(search(), counting)
        found = _by(_INSTANCE, pages.models)
        # Orthanc's searches leave out Image Type, which tells localizers and a slide's parts.
        # Metadata is slow, and in a long series a localizer shows by its orientation.
        typed = tag_of("ImageType") not in fields or any(text(m, "ImageType") for m in pages.models)
        untyped = not typed and 1 < len(found) <= _SHORT_SERIES
        if not count or untyped or _is_short(pages, len(found), count):
            with suppress(*_CANNOT):
                models = await self._metadata(within, _OF_INSTANCES | set(fields), count)
                for uid, model in _by(_INSTANCE, models).items():
                    entry = found.get(uid, {})
                    found[uid] = entry | model | {t: e for t, e in entry.items() if _has_value(e)}
                pages = pages._replace(more=pages.more and not models)
        return _whole("instances", found, pages, count)

    async def _entries(self, level: Level, within: Address, fields: Collection[str]) -> Pages:
        pages = await self._pacs.entries(level, within, fields)
        return pages._replace(models=_placed(pages.models, within))

    async def _count(self, within: Address, keyword: str) -> int:
        with suppress(*_CANNOT):
            return await self._pacs.count(within, keyword)
        return 0

    async def _metadata(self, within: Address, tags: set[str], count: int) -> list[Model]:
        """It is kept only under a count, which changes when an instance comes or goes."""

        async def read() -> list[Model]:
            models = _placed(await self._pacs.metadata(within), within)
            return [{t: m[t] for t in tags & m.keys() if not _is_packed(m[t])} for m in models]

        key = within, frozenset(tags), count
        return await self._described.get(key, read, lambda got: 0 < count <= len(got) <= _MAX_KEPT)


def _placed(models: Iterable[Model], within: Address) -> list[Model]:
    pairs = zip(UID_KEYWORDS, within, strict=True)
    uids = {tag_of(keyword): element(keyword, uid) for keyword, uid in pairs if uid}
    return [model | uids for model in models if lies_within(model, within)]


def _by(keyword: str, models: Iterable[Model]) -> dict[str, Model]:
    found = {text(model, keyword): model for model in models}
    if "" in found:
        raise UpstreamError("the upstream lists an entry without its UID")
    return found


def _is_packed(attribute: object) -> bool:
    """The functional groups of very many frames are given only as metadata."""
    return isinstance(attribute, dict) and is_dataclass(attribute.get("Value"))


def _has_value(attribute: object) -> bool:
    return isinstance(attribute, dict) and bool(attribute.get("Value"))


def _is_short(pages: Pages, found: int, count: int) -> bool:
    return found < count or (pages.more and found != count)


def _whole(what: str, found: dict[str, Model], pages: Pages, count: int) -> list[Model]:
    if _is_short(pages, len(found), count):
        share = f": it lists {len(found)} of {count}" if count else ""
        raise UpstreamError(f"the upstream does not give the whole list of {what}{share}")
    return list(found.values())
