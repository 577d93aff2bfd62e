"""The series of a study, and the instances of a series. A list is whole, or it is an error.

A server may stop short and say nothing, so a list is checked against the count that it gives
elsewhere. What is missing is then taken from the metadata, which no server caps.
"""

import asyncio
from collections.abc import Collection, Coroutine, Iterable
from contextlib import suppress
from typing import Any

from cachetools import TTLCache

from sinclair_engine.errors import NotFoundError, TooLargeError
from sinclair_service.concurrency.single_flight import SingleFlight
from sinclair_service.errors import UpstreamError, UpstreamRefusalError
from sinclair_service.sources.dicom_json import element, integer, tag_of, text
from sinclair_service.sources.interface import Address, Model
from sinclair_service.sources.keywords import KEPT, UID_KEYWORDS
from sinclair_service.sources.reading_order import LISTED_KEYWORDS
from sinclair_service.sources.upstream.client import Client
from sinclair_service.sources.upstream.paging import Pager, Pages

_STUDY, _SERIES, _INSTANCE = UID_KEYWORDS
_IN_SERIES = "NumberOfSeriesRelatedInstances"
_MAX_LISTED, _MAX_KEPT, _SHORT_SERIES = 200_000, 5000, 16
_CANNOT = (NotFoundError, TooLargeError, UpstreamRefusalError)
_OF_SERIES = set(map(tag_of, KEPT["series"]))
_OF_INSTANCES = set(map(tag_of, [*KEPT["instances"], *LISTED_KEYWORDS]))


class Lister:
    """`fields` are the tags, or `all`, that each entry should have besides the usual."""

    def __init__(self, client: Client, pager: Pager, trusted_seconds: float) -> None:
        self._client, self._pager = client, pager
        self._described: TTLCache[object, list[Model]] = TTLCache(
            _MAX_KEPT, trusted_seconds, getsizeof=len
        )
        self._single_flight: SingleFlight[list[Model]] = SingleFlight()

    async def series(self, study: Address, fields: Collection[str]) -> list[Model]:
        pages, count = await together(
            self._pages(study, "series", [*fields, tag_of(_IN_SERIES)]),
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
            return await self._instances(
                Address(within.study, text(series, _SERIES)), fields, count
            )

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
                return await self._pages(within, "instances", fields)
            return Pages([], False, "")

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
                    given = {
                        tag: value for tag, value in found.get(uid, {}).items() if _has_value(value)
                    }
                    found[uid] = found.get(uid, {}) | model | given
                pages = pages._replace(more=pages.more and not models)
        return _whole("instances", found, pages, count)

    async def _pages(self, within: Address, level: str, fields: Collection[str]) -> Pages:
        query = {"includefield": "all" if "all" in fields else ",".join(dict.fromkeys(fields))}
        path = f"{within.path}/{level}"
        pages = await self._pager.collect(path, query if fields else {}, _MAX_LISTED)
        return pages._replace(models=_placed(pages.models, within))

    async def _count(self, within: Address, keyword: str) -> int:
        """0 if the upstream gives none."""
        path, key, uid = "/studies", _STUDY, within.study
        if within.series:
            path, key, uid = f"{Address(within.study).path}/series", _SERIES, within.series
        query = {key: uid, "includefield": tag_of(keyword)}
        with suppress(*_CANNOT):
            models, _ = await self._client.models(path, query)
            return max((integer(m, keyword) for m in models if text(m, key) == uid), default=0)
        return 0

    async def _metadata(self, within: Address, tags: set[str], count: int) -> list[Model]:
        """It is kept only under a count, which changes when an instance comes or goes."""

        async def read() -> list[Model]:
            models, _ = await self._client.models(f"{within.path}/metadata")
            return [{t: m[t] for t in tags & m.keys()} for m in _placed(models, within)]

        tags |= set(map(tag_of, UID_KEYWORDS[: 2 + (tag_of(_INSTANCE) in tags)]))
        key = within, frozenset(tags), count
        if (models := self._described.get(key)) is None:
            models = await self._single_flight.share(key, read)
            if 0 < count <= len(models) <= _MAX_KEPT:
                self._described[key] = models
        return models


async def together(*work: Coroutine[Any, Any, Any]) -> list[Any]:
    """Like `gather`, but the first error cancels the rest."""
    tasks = list(map(asyncio.create_task, work))
    try:
        return await asyncio.gather(*tasks)
    finally:
        for task in tasks:
            task.cancel()


def _placed(models: Iterable[Model], within: Address) -> list[Model]:
    """Some servers ignore the UIDs in the path, and access is granted by study."""
    fixed = {k: uid for k, uid in zip(UID_KEYWORDS, within, strict=True) if uid}
    uids = {tag_of(keyword): element(keyword, uid) for keyword, uid in fixed.items()}
    return [m | uids for m in models if all(text(m, k) in ("", uid) for k, uid in fixed.items())]


def _by(keyword: str, models: Iterable[Model]) -> dict[str, Model]:
    found = {text(model, keyword): model for model in models}
    if "" in found:
        raise UpstreamError("the upstream lists an entry without its UID")
    return found


def _has_value(attribute: object) -> bool:
    return isinstance(attribute, dict) and bool(attribute.get("Value"))


def _is_short(pages: Pages, found: int, count: int) -> bool:
    return found < count or (pages.more and found != count)


def _whole(what: str, found: dict[str, Model], pages: Pages, count: int) -> list[Model]:
    if _is_short(pages, len(found), count):
        share = f": it lists {len(found)} of {count}" if count else ""
        raise UpstreamError(f"the upstream does not give the whole list of {what}{share}")
    return list(found.values())
