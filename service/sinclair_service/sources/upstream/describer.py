"""Gets an instance's attributes from the upstream, by whichever way gives them."""

import base64
from collections.abc import Callable
from contextlib import aclosing, suppress
from functools import partial

from aiohttp import ClientResponse

from sinclair_engine.errors import NotFoundError, TooLargeError
from sinclair_service.concurrency.expiring_cache import ExpiringCache
from sinclair_service.errors import UpstreamCredentialsError, UpstreamError, UpstreamRefusalError
from sinclair_service.sources.dicom_json import lies_within, text
from sinclair_service.sources.interface import Address, Model
from sinclair_service.sources.remote.file_start import header_length
from sinclair_service.sources.spool_file import Piece
from sinclair_service.sources.upstream.body import MAX_JSON, pieces
from sinclair_service.sources.upstream.client import NOTHING, Client
from sinclair_service.sources.upstream.completeness import bulk_elements
from sinclair_service.sources.upstream.lone_frames import FILE_AS_STORED
from sinclair_service.sources.upstream.multipart import only_part

_MAX_BULK, _SERIES_SECONDS = 256, 10


class _StopReading(Exception):
    """The rest of the reply is not wanted."""


class Describer:
    def __init__(self, client: Client, trusted_seconds: float) -> None:
        self._client = client
        seconds = min(trusted_seconds, _SERIES_SECONDS)
        self._series: ExpiringCache[list[Model]] = ExpiringCache(2, seconds)
        self._describes_instances = False

    async def model(self, address: Address) -> Model:
        try:
            models = await self._client.models(f"{address.path}/metadata")
            self._describes_instances |= bool(models)
        except NotFoundError:
            if self._describes_instances:
                raise
            models = await self._from_the_series(address)
        if not models:
            raise NotFoundError(NOTHING)
        if not lies_within(models[0], address):
            raise UpstreamError("the upstream described another instance than the one asked for")
        return models[0]

    async def inline_bulk(self, model: Model, address: Address) -> bool:
        """Says whether all of it could be had."""
        with suppress(UpstreamRefusalError):
            if len(elements := bulk_elements(model)) <= _MAX_BULK:
                for element in elements:
                    data = await self._bulk(str(element["BulkDataURI"]), address)
                    element["InlineBinary"] = base64.b64encode(data).decode()
                    element.pop("BulkDataURI", None)
                return True
        return False

    async def header(self, address: Address) -> bytes | None:
        """The start of a large file, up to its pixels. The download is broken off there."""
        accept = {"Accept": FILE_AS_STORED}
        with suppress(UpstreamRefusalError, NotFoundError, TooLargeError):
            url = self._client.root.url(address.path)
            start, found = await self._client.get(url, accept, partial(_part, until=header_length))
            return bytes(start) if found else None
        return None

    async def _from_the_series(self, address: Address) -> list[Model]:
        """A static server may describe only whole series."""
        path = f"{Address(*address[:2]).path}/metadata"
        models = await self._series.get(path, lambda: self._client.models(path))
        return [model for model in models if text(model, "SOPInstanceUID") == address.instance]

    async def _bulk(self, reference: str, address: Address) -> bytearray:
        accept = {"Accept": 'multipart/related; type="application/octet-stream"'}
        for url in self._client.root.bulk_urls(reference, address):
            with suppress(UpstreamRefusalError, UpstreamCredentialsError, NotFoundError):
                if data := (await self._client.get(url, accept, _part))[0]:
                    return data
        raise UpstreamRefusalError("the upstream does not give a table that its metadata names")


async def _part(
    reply: ClientResponse, until: Callable[[bytearray, int], int | None] = lambda *_: None
) -> tuple[bytearray, bool]:
    """The reply's one part, and whether it was broken off at a length that `until` gave."""
    data = bytearray()

    async def write(piece: Piece) -> None:
        data.extend(piece)
        if length := until(data, len(data) - len(piece)):
            del data[length:]
            raise _StopReading

    with suppress(_StopReading):
        async with aclosing(pieces(reply, MAX_JSON)) as body:
            await only_part(reply.headers.get("content-type", ""), body, write)
        return data, False
    return data, True
