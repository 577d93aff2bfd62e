"""Writes the matches of a search as JSON, in threads, a piece at a time."""

import json
from collections.abc import AsyncGenerator, Iterator
from itertools import islice

from fastapi import Response

from sinclair_engine.coded_warning import Warnings
from sinclair_service.concurrency.fair_threads import FairThreads
from sinclair_service.service import Service
from sinclair_service.sources.interface import Model
from sinclair_service.web.replies import PRIVATE, warning_headers
from sinclair_service.web.streams import json_list

_MATCHES_TO_A_PIECE, _MAX_UNSTREAMED_BYTES = 100, 1 << 20


class SearchReplies:
    def __init__(self, _: Service) -> None:
        self._threads = FairThreads(2, per_reader=1, max_calls=256, what="search replies")

    async def of(self, matches: Iterator[Model], media_type: str, warnings: Warnings) -> Response:
        """A long reply is a stream, so that a client who does not read it holds little memory."""
        pieces, first = self._pieces(matches), list[bytes]()
        async for piece in pieces:
            first.append(piece)
            if sum(map(len, first)) > _MAX_UNSTREAMED_BYTES:
                return json_list(_chained(first, pieces), media_type, warnings)
        body = b"[%s]" % b",".join(first)
        return Response(body, headers=PRIVATE | warning_headers(warnings), media_type=media_type)

    async def _pieces(self, matches: Iterator[Model]) -> AsyncGenerator[bytes]:
        def written() -> list[str]:
            return list(map(json.dumps, islice(matches, _MATCHES_TO_A_PIECE)))

        while some := await self._threads.run(written):
            yield ",".join(some).encode()
            if len(some) < _MATCHES_TO_A_PIECE:
                return


async def _chained(
    first: list[bytes], rest: AsyncGenerator[bytes]
) -> AsyncGenerator[tuple[bytes, Warnings]]:
    while first:
        yield first.pop(0), ()
    async for piece in rest:
        yield piece, ()
