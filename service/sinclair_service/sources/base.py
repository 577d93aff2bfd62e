"""What the service needs of any source."""

from typing import NamedTuple, Protocol

from sinclair_engine.jobs import SourceFile


class Address(NamedTuple):
    study: str
    series: str
    instance: str

    @property
    def path(self) -> str:
        return "/studies/{}/series/{}/instances/{}".format(*self)


class Located(NamedTuple):
    file: SourceFile
    frames: int


class Source(Protocol):
    @property
    def ready(self) -> bool: ...

    async def run(self) -> None:
        """Keeps the source current until cancelled."""

    async def locate(self, address: Address) -> Located:
        """The instance as it is now."""

    def status(self) -> dict[str, object]:
        """Figures for the readiness probe. No patient data."""

    async def example(self) -> Address | None:
        """An image to show a newcomer."""
