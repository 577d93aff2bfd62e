"""Reads the entries of an upstream among which Sinclair has to find the matches itself."""

import re
from contextlib import suppress
from itertools import chain

from sinclair_service.concurrency.expiring_cache import ExpiringCache
from sinclair_service.errors import UpstreamError, UpstreamRefusalError
from sinclair_service.sources.interface import Model
from sinclair_service.sources.keywords import always_given
from sinclair_service.sources.remote.criteria import Search
from sinclair_service.sources.remote.pacs import Pages
from sinclair_service.sources.search_query import Key
from sinclair_service.sources.upstream.paging import Pager, identity
from sinclair_service.sources.upstream.sent_keys import (
    EVERY_SERVER_MATCHES,
    as_parameters,
    is_unusual,
    is_wild,
)

MAX_MATCHES = 5000
_KEPT_SECONDS = 10


class Candidates:
    def __init__(self, pager: Pager, trusted_seconds: float) -> None:
        self._pager = pager
        self._lists: ExpiringCache[Pages] = ExpiringCache(2, min(trusted_seconds, _KEPT_SECONDS))

    async def read(self, search: Search, keys: list[Key]) -> tuple[Pages, list[Key]]:
        """With those of the keys that the upstream has taken."""
        pages, keys = await self._by_the_most_keys(search, keys)
        models = pages.models + (await self._exact_matches(search, keys) if pages.more else [])
        return pages._replace(models=list({identity(m): m for m in models}.values())), keys

    async def _by_the_most_keys(self, search: Search, sent: list[Key]) -> tuple[Pages, list[Key]]:
        usual = [key for key in sent if not is_unusual(key)]
        surest = [key for key in usual if key.name in EVERY_SERVER_MATCHES and not is_wild(key)]
        for keys in (sent, usual):
            try:
                pages = await self._list(search, keys)
            except UpstreamError as error:
                if not _may_be_due_to(keys, error):
                    raise
            else:
                if pages.models or keys == usual:
                    return pages, keys
        return await self._list(search, surest), surest

    async def _list(self, search: Search, keys: list[Key]) -> Pages:
        path, query = search.path, _query(search, keys)
        key = path, *query.items()
        return await self._lists.get(key, lambda: self._pager.collect(path, query, MAX_MATCHES))

    async def _exact_matches(self, search: Search, sent: list[Key]) -> list[Model]:
        """In a large archive, these still find a patient by a whole ID, or the start of a name."""
        query = _query(search, sent)
        for key in chain(*(condition.keys for condition in search.conditions)):
            if key.name not in query and key.name in ("PatientName", *EVERY_SERVER_MATCHES):
                query[key.name] = " ".join(re.findall(r"[^*?^]+", key.value))
                query |= {"fuzzymatching": "true"} if key.name == "PatientName" else {}
            elif key.vr == "TM":
                query[key.name] = key.value
        with suppress(UpstreamRefusalError):
            if query != _query(search, sent):
                return (await self._pager.collect(search.path, query, MAX_MATCHES)).models
        return []


def _may_be_due_to(keys: list[Key], error: UpstreamError) -> bool:
    """A server refuses a key that it lacks, and may fail in any way on an unusual one."""
    refused = isinstance(error, UpstreamRefusalError) and error.status == 400
    return bool(keys) and (refused or any(map(is_unusual, keys)))


def _query(search: Search, keys: list[Key]) -> dict[str, str]:
    """With all the usual attributes, so that several searches can share one reading of the list."""
    return as_parameters(search, keys, search.fields(always_given(search.level)))
