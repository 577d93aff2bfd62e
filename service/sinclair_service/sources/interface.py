"""What the service needs of any source."""

from collections.abc import AsyncGenerator, Iterable, Mapping
from typing import Any, Literal, NamedTuple, Protocol

from prometheus_client import Metric

from sinclair_engine.coded_warning import CodedWarning, Warnings
from sinclair_engine.dicom.condition import CONDITION, Condition
from sinclair_engine.jobs.origin import Origin, SourceFile

Level = Literal["studies", "series", "instances"]
Model = dict[str, Any]
"""One data set, as DICOM JSON."""

MORE = CodedWarning("more-results", "There are additional results that can be requested")
_SYNTAX = "AvailableTransferSyntaxUID"


def more_warnings(remaining: int | None) -> Warnings:
    """PS3.18 8.3.4.4.1. None is for a number that is not known. Clients also look for `MORE`."""
    if remaining is None:
        return (MORE,)
    counted = f"There are {remaining} additional results that can be requested"
    return (CodedWarning("more-results", counted), MORE) if remaining else ()


class Address(NamedTuple):
    """A study, a series or an instance. The UIDs below its level are empty."""

    study: str = ""
    series: str = ""
    instance: str = ""

    @property
    def path(self) -> str:
        levels = zip(("studies", "series", "instances"), self, strict=True)
        return "".join(f"/{level}/{uid}" for level, uid in levels if uid)


FrameAddress = tuple[Address, int]
"""An instance, and the number of one of its frames."""


class Located(NamedTuple):
    origin: Origin
    version: str  # changes whenever the picture may
    lease: object = None  # the origin's files last for as long as this is held

    @property
    def file(self) -> SourceFile:
        """Of a whole instance."""
        assert isinstance(self.origin, SourceFile)
        return self.origin


class Listed(NamedTuple):
    address: Address
    values: Mapping[str, str]  # those of `reading_order.LISTED_KEYWORDS` that it has
    version: str = ""  # empty if the source cannot tell without fetching the instance

    @property
    def frames(self) -> int:
        """As far as the listing says."""
        return max(self._count("NumberOfFrames"), 1)

    @property
    def frame_pixels(self) -> int:
        return self._count("Rows") * self._count("Columns")

    @property
    def syntax(self) -> str:
        """The stored transfer syntax, or nothing if the listing does not say."""
        named = self.values.get(_SYNTAX, "")
        return "" if "\\" in named else named

    @property
    def condition(self) -> Condition | None:
        """None if the source cannot tell without fetching the instance."""
        return Condition(self.values[CONDITION]) if CONDITION in self.values else None

    def known_as(self, condition: Condition, syntax: str = "") -> "Listed":
        known = {CONDITION: condition.value, _SYNTAX: syntax or self.syntax}
        return self._replace(values={**self.values, **known})

    def _count(self, keyword: str) -> int:
        text = self.values.get(keyword, "")
        return int(text) if text.isascii() and text.isdigit() and len(text) < 10 else 0

    @staticmethod
    def of(within: Address, values: Mapping[str, str], version: str = "") -> "Listed":
        address = Address(within.study, values["SeriesInstanceUID"], values["SOPInstanceUID"])
        return Listed(address, values, version)


class Found(NamedTuple):
    matches: list[Model]
    warnings: Warnings


class Page(Protocol):
    """What a search gives. A large one may make each model only when it is reached."""

    @property
    def matches(self) -> Iterable[Model]:
        """It is false if there are none."""

    @property
    def warnings(self) -> Warnings: ...


class Catalogue(Protocol):
    """It finds studies, series and instances, and knows their attributes."""

    def revision(self, within: Address) -> object:
        """Changes whenever what `instances` gives for this study or series may have."""

    async def frames(self, address: Address) -> int:
        """How many frames the instance has; 0 if it is not an image."""

    async def instances(self, within: Address) -> list[Listed]:
        """Those of a study or a series, in the order in which they are read."""

    async def damaged(self, within: Address) -> list[Address]:
        """Those of a study or a series that `instances` lacks, as their headers are damaged."""

    async def search(self, level: Level, within: Address, query: Mapping[str, str]) -> Page:
        """QIDO-RS."""

    def metadata(self, within: Address, root: str = "") -> AsyncGenerator[tuple[bytes, Warnings]]:
        """The instances' attributes as DICOM JSON, with links under `root` if there is one.

        With commas between them, the pieces are the instances. A long instance takes several.
        """


class Store(Protocol):
    """It gives an instance or a frame as a local file, with its version."""

    async def locate(self, address: Address, frame: int) -> Located:
        """The frame as it is now."""

    async def file(self, address: Address) -> Located:
        """The whole instance, whether or not it is an image."""

    def trusted_for(self, seconds: float) -> float:
        """For how long to rely on versions that took so many seconds to locate."""


class Source:
    """A catalogue and a store, and what an operator sees of them.

    One that a URL names is listed in `source_schemes.py`, and made from (settings, pool, spool).
    """

    catalogue: Catalogue
    store: Store

    @property
    def ready(self) -> bool:
        return True

    @property
    def why_not_ready(self) -> str:
        """For the readiness probe. No patient data."""
        return "the source is not ready"

    async def run(self) -> None:
        """Keeps the source current until cancelled."""

    async def check(self) -> None:
        """Its steps of `sinclair check` (see `check_steps.py`), which precede the common ones."""

    def status(self) -> dict[str, object]:
        """Figures for the readiness probe. No patient data."""
        return {}

    def metrics(self) -> Iterable[Metric]:
        return ()
