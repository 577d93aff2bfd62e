"""The questions of `Pacs`, put by QIDO-RS and WADO-RS."""

from collections.abc import Collection
from contextlib import aclosing

from aiohttp import ClientResponse

from sinclair_service.sources.dicom_json import integer, tag_of, text
from sinclair_service.sources.interface import Address, Level, Model
from sinclair_service.sources.remote.pacs import Pages
from sinclair_service.sources.upstream.body import MAX_JSON, pieces
from sinclair_service.sources.upstream.client import Client
from sinclair_service.sources.upstream.describer import Describer
from sinclair_service.sources.upstream.lone_frames import FILE_AS_STORED
from sinclair_service.sources.upstream.paging import Pager
from sinclair_service.sources.upstream.root import checked
from sinclair_service.sources.upstream.sent_keys import include_parameter

_MAX_LISTED, _START_BYTES = 200_000, 1 << 17


class Queries:
    def __init__(self, client: Client, pager: Pager, describer: Describer) -> None:
        self._client, self._pager, self._describer = client, pager, describer

    async def entries(self, level: Level, within: Address, fields: Collection[str]) -> Pages:
        path = f"{within.path}/{level}"
        return await self._pager.collect(path, include_parameter(fields), _MAX_LISTED)

    async def first_entry(self, level: Level, within: Address) -> Model:
        models = await self._client.models(f"{checked(within).path}/{level}", {"limit": "1"})
        return models[0] if models else {}

    async def count(self, within: Address, keyword: str) -> int:
        path, key, uid = "/studies", "StudyInstanceUID", within.study
        if within.series:
            path, key, uid = f"/studies/{within.study}/series", "SeriesInstanceUID", within.series
        models = await self._client.models(path, {key: uid, "includefield": tag_of(keyword)})
        return max((integer(m, keyword) for m in models if text(m, key) == uid), default=0)

    async def metadata(self, within: Address) -> list[Model]:
        return await self._client.models(f"{within.path}/metadata")

    async def attributes(self, instance: Address) -> Model:
        return await self._describer.model(checked(instance))

    async def file_start(self, instance: Address) -> bytes:
        url = self._client.root.url(checked(instance).path)
        return await self._client.get(url, {"Accept": FILE_AS_STORED}, _start)


async def _start(reply: ClientResponse) -> bytes:
    """The download is broken off after it."""
    data = b""
    async with aclosing(pieces(reply, MAX_JSON)) as body:
        async for piece in body:
            if len(data := data + piece) >= _START_BYTES:
                break
    return data[:_START_BYTES]
