"""A subject is whatever can be pictured. It knows neither HTTP nor the tile cache."""

from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Hashable
from contextlib import AbstractAsyncContextManager
from typing import Any, ClassVar, NamedTuple, TypeVar

from sinclair_engine.coded_warning import Warnings
from sinclair_engine.encode.rendered import Rendered
from sinclair_engine.errors import SinclairError, SourceChangedError
from sinclair_engine.jobs.job import Urgency
from sinclair_engine.metadata.jobs import Inspection
from sinclair_engine.picture.jobs import PictureJob
from sinclair_engine.request import RenderRequest

Result = TypeVar("Result")
_TRIES = 3


class Snapshot(NamedTuple):
    """A subject as it is now."""

    versions: Hashable
    """All that its picture depends on, but for the request. Its `repr` goes into the ETag."""

    job: Callable[[], AbstractAsyncContextManager[PictureJob]]
    """The job knows its cost. This is called only on a miss, so it may load what the job needs."""

    lease: object = None  # the job's files last for as long as this is held
    warnings: Warnings = ()  # those that are known without the picture


class Subject(ABC):
    keeps_changing: ClassVar[str] = "the file keeps changing; try again shortly"

    @abstractmethod
    async def snapshot(self, request: RenderRequest, urgency: Urgency) -> Snapshot:
        """A hit and a 304 wait for this alone, so what it has seen before needs no worker."""

    def is_cached(self, urgency: Urgency) -> bool:
        """Whether its picture goes into the tile cache."""
        return True

    def learn_from(self, error: SinclairError) -> bool:
        """Says whether another snapshot may do better."""
        return isinstance(error, SourceChangedError)

    def read_ahead(self, request: RenderRequest, rendered: Rendered | None) -> None:  # noqa: B027
        """Its picture has been sent. `rendered` is None for a 304 and for a thumbnail."""

    async def retrying(self, attempt: Callable[[], Awaitable[Result]]) -> Result:
        for _ in range(_TRIES):
            try:
                return await attempt()
            except SinclairError as error:
                if not self.learn_from(error):
                    raise
        raise SourceChangedError(self.keeps_changing)


class InstanceFrame(Subject):
    """What `frames/{n}` of an instance names. It has tiles, a thumbnail and an info."""

    @abstractmethod
    async def info(self) -> dict[str, Any]: ...

    @abstractmethod
    async def inspection(self) -> Inspection: ...
