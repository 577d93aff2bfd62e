"""Whether the upstream answers, for the metrics."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from time import monotonic

from yarl import URL

from sinclair_engine.errors import SinclairError
from sinclair_service.errors import UpstreamError, UpstreamRefusalError, UpstreamTimeoutError
from sinclair_service.settings import Settings
from sinclair_service.sources.upstream.client import Client, ReadReply, Result

_IDLE_SECONDS, _FAILED_SECONDS = 60, 2
_FINDS_NOTHING = {"StudyInstanceUID": "2.25.0", "limit": "1"}


class MonitoredClient(Client):
    """The last fetch tells. Without a recent one, being asked starts a search for no study.

    So an outage at night is seen before a reader meets it, and a single failure is soon corrected.
    """

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._answered, self._last_fetch = True, monotonic()
        self._probe: asyncio.Task[None] | None = None

    async def get(self, url: URL, headers: Mapping[str, str], read: ReadReply[Result]) -> Result:
        try:
            result = await super().get(url, headers, read)
        except SinclairError as error:
            self._answered, self._last_fetch = not _is_outage(error), monotonic()
            raise
        self._answered, self._last_fetch = True, monotonic()
        return result

    def reachable(self) -> bool:
        due = self._last_fetch + (_IDLE_SECONDS if self._answered else _FAILED_SECONDS)
        if monotonic() >= due and (not self._probe or self._probe.done()):
            self._probe = asyncio.create_task(self._search())
        return self._answered

    async def close(self) -> None:
        if self._probe:
            self._probe.cancel()
        await super().close()

    async def _search(self) -> None:
        url = self.root.url("/studies", _FINDS_NOTHING)
        with suppress(SinclairError):  # the body is not read: a static server sends its whole list
            await self.get(url, {"Accept": "application/dicom+json"}, lambda _: asyncio.sleep(0))


def _is_outage(error: SinclairError) -> bool:
    """An upstream that refuses one thing has answered. So has an indexer that is still scanning."""
    if isinstance(error, UpstreamRefusalError):
        return error.status >= 500
    return isinstance(error, UpstreamError | UpstreamTimeoutError)
