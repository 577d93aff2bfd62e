"""Has the engine processes read the headers of files for the index."""

import asyncio
from collections.abc import Iterator
from contextlib import suppress

from sinclair_engine.dicom.index_entry import Entry
from sinclair_engine.errors import BusyError, RenderTimeoutError, TooLargeError, UnreadableError
from sinclair_engine.jobs.job import Urgency
from sinclair_engine.jobs.origin import SourceFile
from sinclair_engine.metadata.jobs import IndexJob, Skipped
from sinclair_engine.pool.pool import Pool
from sinclair_service.concurrency.together import together
from sinclair_service.sources.folder.index_writer import Change
from sinclair_service.sources.folder.shares import NO_ANSWER, Shares
from sinclair_service.sources.keywords import INDEXED

_BATCH, _PATIENT_TRIES = 32, 5


class HeaderReader:
    def __init__(self, pool: Pool, shares: Shares) -> None:
        self._pool, self._shares = pool, shares

    async def read(self, files: list[SourceFile], patient: bool) -> list[Change]:
        """What has changed or gone since the walk is left out: its share may have just vanished.

        If it is `patient`, it waits a while for a busy engine, so that a long scan is not lost.
        """
        batches = (tuple(files[at : at + _BATCH]) for at in range(0, len(files), _BATCH))
        lanes = [
            self._read_batches(batches, patient) for _ in range(self._pool.size if files else 0)
        ]
        return [change for changes in await together(*lanes) for change in changes]

    async def _read_batches(
        self, batches: Iterator[tuple[SourceFile, ...]], patient: bool
    ) -> list[Change]:
        read = self._read_patiently if patient else self._read
        return [change for batch in batches for change in await read(batch)]

    async def _read_patiently(self, files: tuple[SourceFile, ...]) -> list[Change]:
        for _ in range(_PATIENT_TRIES - 1):
            with suppress(BusyError):
                return await self._read(files)
            if self._shares.any_hangs:
                raise BusyError(NO_ANSWER)
            await asyncio.sleep(1)
        return await self._read(files)

    async def _read(self, files: tuple[SourceFile, ...]) -> list[Change]:
        entries: list[Entry | Skipped | None]
        try:
            # A lone file is usually one that a request has just found changed.
            urgency = Urgency.BULK if len(files) > 1 else Urgency.NOW
            entries = await self._pool.run(IndexJob(files, INDEXED), urgency)
        except (RenderTimeoutError, TooLargeError, UnreadableError) as error:
            if self._shares.any_hangs:
                raise BusyError(NO_ANSWER) from None
            if len(files) > 1:  # one file must not cost its neighbours their place
                return [change for file in files for change in await self._read((file,))]
            # On a share the delay may not be the file's fault, so the next scan tries again.
            lasting = self._shares.all_local or not isinstance(error, RenderTimeoutError)
            entries = [Skipped("reading its header crashed or took too long", lasting)]
        pairs = zip(files, entries, strict=True)
        return [(file, entry) for file, entry in pairs if entry is not None]
