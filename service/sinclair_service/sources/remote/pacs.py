"""The questions that the shared code asks of a PACS. Each protocol answers them in its way."""

from collections.abc import Collection
from typing import NamedTuple, Protocol

from sinclair_service.sources.interface import Address, Level, Model


class Pages(NamedTuple):
    models: list[Model]
    more: bool  # whether there are matches beyond these, as far as the PACS shows
    warning: str = ""  # any that it gave about something else
    remaining: int | None = None  # how many more there are, if it states that


class Pacs(Protocol):
    async def entries(self, level: Level, within: Address, fields: Collection[str]) -> Pages:
        """As many as it gives. `fields` are the tags, or `all`, wanted besides the usual."""

    async def first_entry(self, level: Level, within: Address) -> Model:
        """Empty if there is none."""

    async def count(self, within: Address, keyword: str) -> int:
        """A study's or a series' number of related series or instances, or 0 if it gives none."""

    async def metadata(self, within: Address) -> list[Model]:
        """The attributes of all the instances of a study or a series."""

    async def attributes(self, instance: Address) -> Model:
        """Those of one instance."""

    async def file_start(self, instance: Address) -> bytes:
        """Enough of its file to hold the patient's name."""
