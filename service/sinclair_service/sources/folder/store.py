"""The folder as a `Store`. Each request checks its file, and so sees a change before inotify."""

import asyncio
from functools import partial

from sinclair_engine.errors import BusyError, NotFoundError, SourceChangedError
from sinclair_service.sources.folder.database import IndexFaultError, IndexLockedError
from sinclair_service.sources.folder.index_keeper import TRIES, UNREACHABLE, IndexKeeper
from sinclair_service.sources.folder.lookups import Indexed
from sinclair_service.sources.folder.shares import NO_ANSWER, SECONDS, version_now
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
                    found = keeper.index.lookups.find(address)
                except IndexLockedError:
                    waiting = partial(keeper.index.lookups.find_when_written, address)
                    found = await keeper.threads.lookups.run(waiting)
                if found is None:
                    raise NotFoundError(NO_INSTANCE) if was_whole else keeper.not_whole_error()
                if await self._version(found.file.path) == found.file.version:
                    return found
                await self._read_again(found.file.path)
            except IndexFaultError as fault:
                keeper.heal(fault)
                if fault.database is keeper.index.database:  # it could not be replaced
                    raise
                continue
            keeper.update_reachable()
            if not keeper.scanner.reaches(found.file.path):
                raise BusyError(UNREACHABLE)
        raise SourceChangedError("the file is being written; try again shortly")

    async def probe_shares(self) -> None:
        """So that lists tell of a share that hangs, even if nobody asks for a picture."""
        if not self._is_local():
            paths = self._keeper.scanner.mount_points()
            await asyncio.gather(*map(self._version, paths), return_exceptions=True)

    def _is_local(self) -> bool:
        """A bare mount point looks local, but a share may return to it at any moment."""
        return self._keeper.shares.all_local and self._keeper.reachable

    async def _version(self, path: str) -> str | None:
        if self._is_local():
            return version_now(path)
        return await self._keeper.shares.version(path, self._keeper.scanner.device_of(path))

    async def _read_again(self, path: str) -> None:
        try:
            await self._keeper.scanner.refresh(path, limit=None if self._is_local() else SECONDS)
        except TimeoutError:
            raise BusyError(NO_ANSWER) from None
