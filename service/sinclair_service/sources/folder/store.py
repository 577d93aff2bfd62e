"""The folder as a `Store`. Each request checks its file, and so sees a change before inotify."""

import asyncio
import os

from sinclair_engine.errors import BusyError, NotFoundError, SourceChangedError
from sinclair_engine.jobs.origin import SourceFile, file_version
from sinclair_service.sources.folder.database import IndexFaultError, IndexLockedError
from sinclair_service.sources.folder.index import Indexed
from sinclair_service.sources.folder.index_keeper import TRIES, UNREACHABLE, IndexKeeper
from sinclair_service.sources.interface import Address, Located

NO_INSTANCE = "no instance has these UIDs"


class FolderStore:
    def __init__(self, keeper: IndexKeeper) -> None:
        self._keeper = keeper

    def trusted_for(self, seconds: float) -> float:
        return 20 * seconds  # so that checking takes a twentieth of the time at most

    async def locate(self, address: Address, frame: int = 1) -> Located:
        file, _ = await self.current(address)
        return Located(file, file.version)

    file = locate  # a frame lies in its instance's file

    async def current(self, address: Address) -> Indexed:
        keeper = self._keeper
        for _ in range(TRIES):
            was_whole = keeper.whole
            try:
                try:
                    found = keeper.index.find(address)
                except IndexLockedError:
                    found = await asyncio.to_thread(keeper.index.find_when_written, address)
                if found is None:
                    raise NotFoundError(NO_INSTANCE) if was_whole else keeper.not_whole_error()
                if _unchanged(found.file):
                    return found
                await keeper.scanner.refresh(found.file.path)
            except IndexFaultError as fault:
                keeper.heal(fault)
                continue
            keeper.update_reachable()
            if not keeper.scanner.reaches(found.file.path):
                raise BusyError(UNREACHABLE)
        raise SourceChangedError("the file is being written; try again shortly")


def _unchanged(file: SourceFile) -> bool:
    try:
        return file_version(os.stat(file.path)) == file.version  # noqa: PTH116
    except OSError:
        return False
