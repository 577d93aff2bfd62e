"""Finds which kind of instance an address names, and so which subjects its frames are."""

from collections.abc import Awaitable, Callable, Iterable
from typing import Protocol, TypeVar

from cachetools import LRUCache

from sinclair_engine.errors import NoPixelsError, NotFoundError
from sinclair_service.rendering.subject import InstanceFrame
from sinclair_service.sources.interface import Address

Result = TypeVar("Result")
_MAX_REMEMBERED = 20_000


class InstanceKind(Protocol):
    """It, or the subject that it gives, raises `NoPixelsError` for an instance of another kind."""

    is_cine: bool
    """Whether the frames make an animation, and the first may stand for them all."""

    async def count(self, address: Address) -> int: ...

    async def frame(self, address: Address, number: int) -> InstanceFrame: ...


class InstanceKinds:
    def __init__(self, usual: InstanceKind) -> None:
        self.kinds = [usual]
        self._unusual: LRUCache[Address, InstanceKind] = LRUCache(_MAX_REMEMBERED)

    async def use(
        self, address: Address, work: Callable[[InstanceKind], Awaitable[Result]]
    ) -> Result:
        """Tries each kind. Asking the source first would cost an image a round trip."""
        usual, remembered = self.kinds[0], address in self._unusual
        for kind in (
            dict.fromkeys([self._unusual[address], *self.kinds]) if remembered else self.kinds
        ):
            try:
                result = await work(kind)
            except NoPixelsError:
                continue
            if remembered or kind is not usual:
                self._unusual[address] = kind
            return result
        raise NoPixelsError("the object is not an image: it has no pixel data")

    async def on_frame(
        self, address: Address, number: int, work: Callable[[InstanceFrame], Awaitable[Result]]
    ) -> Result:
        async def on_kind(kind: InstanceKind) -> Result:
            return await work(await kind.frame(address, number))

        return await self.use(address, on_kind)


def check_frames(numbers: Iterable[int], count: int) -> None:
    if not all(1 <= number <= count for number in numbers):
        raise NotFoundError(f"there is no such frame: they run from 1 to {count}")
