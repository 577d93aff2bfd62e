"""What an upstream's search can do, learned by asking for studies that it is known to hold.

A server that lacks a kind of matching seldom says so. It finds nothing, or everything.
"""

import re
from collections.abc import Callable, Coroutine, Mapping
from typing import Any

from sinclair_engine.errors import NotFoundError
from sinclair_service.concurrency.expiring_cache import ExpiringCache
from sinclair_service.errors import UpstreamRefusalError
from sinclair_service.sources.dicom_json import text
from sinclair_service.sources.interface import Model
from sinclair_service.sources.search_query import Key
from sinclair_service.sources.upstream.client import Client

_STUDY, _SECONDS = "StudyInstanceUID", 600
_NUMBERS = dict.fromkeys(("IS", "US", "DS", "FD", "FL"), "65521")
_UNUSED_VALUES = {"UI": "2.25.0", "DA": "18010203", "TM": "030405.060708", "AS": "997D", **_NUMBERS}


class Abilities:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._known: ExpiringCache[bool | None] = ExpiringCache(256, _SECONDS)

    async def matches(self) -> bool:
        """Whether it applies a query at all."""
        return await self._learn(self._try_an_unused_uid)

    async def wildcards(self) -> bool:
        return await self._learn(self._try_a_wildcard)

    async def escapes(self) -> bool:
        """Whether a value may hold a space, an accent or anything else that a URL escapes."""
        await self.wildcards()
        return self._client.root.decodes

    async def uid_lists(self) -> bool:
        return await self._learn(self._try_a_list)

    async def date_ranges(self) -> bool:
        return await self._learn(self._try_a_range)

    async def fuzzy_names(self) -> bool:
        return await self._learn(self._try_a_family_name)

    async def applies(self, path: str, query: Mapping[str, str], key: Key) -> bool:
        """Whether a key counts in `query`, which has found something: another value must not."""

        async def try_another_value() -> bool:
            trial = {**query, key.name: _UNUSED_VALUES.get(key.vr, "QZ0XJ0VQ0ZK"), "limit": "1"}
            try:
                return not await self._client.models(path, trial)
            except (NotFoundError, UpstreamRefusalError) as error:
                return isinstance(error, NotFoundError)

        resource = path.count("/"), path.rpartition("/")[2], key.name
        return bool(await self._known.get(resource, try_another_value))

    async def _learn(self, trial: Callable[[], Coroutine[Any, Any, bool | None]]) -> bool:
        """A trial gives None if the archive is empty. There is then nothing to get wrong."""
        return await self._known.get(trial, trial) is not False

    async def _try_an_unused_uid(self) -> bool:
        return not await self._studies({_STUDY: "2.25.0"})

    async def _try_a_wildcard(self) -> bool | None:
        if not (studies := await self._studies({"limit": "10"})):
            return None
        numbers = (text(study, "PatientID") for study in studies)
        number = next((n for n in numbers if re.fullmatch(r"[\w.-]+", n, re.ASCII)), "")
        query = {"PatientID": f"*{number}*"} if number else {"PatientName": "*?*"}
        root = self._client.root
        for decodes in (root.decodes, not root.decodes):
            root.decodes = decodes
            if await self._studies(query | {"limit": "1"}):
                return True
        root.decodes = True
        return False

    async def _try_a_list(self) -> bool:
        uids = {text(study, _STUDY) for study in (await self._studies({"limit": "2"}))[:2]}
        found = await self._studies({_STUDY: ",".join(uids)}) if len(uids) == 2 else []
        return len(found) == 2

    async def _try_a_range(self) -> bool | None:
        studies = await self._studies({"limit": "10"})
        dates = (text(study, "StudyDate") for study in studies)
        if not (date := next((one for one in dates if re.fullmatch("[0-9]{8}", one)), "")):
            return True if studies else None
        return bool(await self._studies({"StudyDate": f"{date}-{date}", "limit": "1"}))

    async def _try_a_family_name(self) -> bool | None:
        if not (studies := await self._studies({"limit": "10"})):
            return None
        names = (re.match(r"([A-Za-z]+)\^\w", text(study, "PatientName")) for study in studies)
        if not (family := next((found[1] for found in names if found), "")):
            return False
        query = {"PatientName": family, "fuzzymatching": "true", "limit": "1"}
        return bool(await self._studies(query))

    async def _studies(self, query: Mapping[str, str]) -> list[Model]:
        try:
            return await self._client.models("/studies", query)
        except (NotFoundError, UpstreamRefusalError):
            return []
