"""Completes the matches of an upstream's search from one instance of each."""

from collections.abc import Awaitable, Callable, Collection, Hashable
from contextlib import suppress
from functools import partial

from sinclair_engine.coded_warning import CodedWarning
from sinclair_engine.errors import InvalidRequestError, NotFoundError, TooLargeError
from sinclair_service.concurrency.expiring_cache import ExpiringCache
from sinclair_service.concurrency.together import together
from sinclair_service.errors import UpstreamError
from sinclair_service.sources.dicom_json import address_in, tag_of, text
from sinclair_service.sources.interface import Address, Found, Model
from sinclair_service.sources.keywords import KEPT
from sinclair_service.sources.remote.garbled_text import RESTORED, text_in_file
from sinclair_service.sources.remote.pacs import Pacs

MAX_SAMPLED = 200
_REMEMBERED = 4096
_CANNOT = (NotFoundError, TooLargeError, InvalidRequestError, UpstreamError)
_KEPT_TAGS = {tag_of(keyword) for keywords in KEPT.values() for keyword in keywords}
_GARBLED = CodedWarning(
    "name-garbled",
    "the upstream may have garbled a name, which could not be read from its file instead",
)
_Read = Callable[[Address, Model], Awaitable[Model | None]]


class Sampler:
    """A match that is past `MAX_SAMPLED` is not completed."""

    def __init__(self, pacs: Pacs, trusted_seconds: float) -> None:
        self._pacs = pacs
        self._known: ExpiringCache[Model] = ExpiringCache(_REMEMBERED, trusted_seconds)

    async def with_attributes(
        self, matches: list[Model], within: Address, keywords: Collection[str]
    ) -> list[Model | None]:
        """With these of the `KEPT` attributes, from the metadata; None where that fails."""
        depth = 3 if set(keywords) & set(KEPT["instances"]) else 2
        samples = await self._samples(matches, within, depth, self._attributes)
        tags = set(map(tag_of, keywords))
        return [
            match | {tag: sample[tag] for tag in tags & sample.keys()} if sample else None
            for match, sample in zip(matches, samples, strict=True)
        ]

    async def with_stored_text(
        self, matches: list[Model], within: Address, is_garbled: Callable[[Model], bool]
    ) -> Found:
        """Those that are garbled get their names and descriptions as the file has them."""
        places = [place for place, match in enumerate(matches) if is_garbled(match)]
        samples = await self._samples([matches[place] for place in places], within, 2, self._text)
        restored = list(matches)
        for place, sample in zip(places, samples, strict=True):
            match = matches[place]
            restored[place] = match | {tag: sample[tag] for tag in match.keys() & sample.keys()}
        return Found(restored, () if all(samples) else (_GARBLED,))

    async def _samples(
        self, matches: list[Model], within: Address, depth: int, read: _Read
    ) -> list[Model]:
        """Matches share one if they agree on their first `depth` UIDs, their patient and text."""

        async def sample(match: Model) -> Model:
            with suppress(*_CANNOT):
                if instance := await self._an_instance(address_in(match, within)):
                    return await read(instance, match) or {}
            return {}

        keys: list[Hashable] = []
        first: dict[Hashable, Model] = {}
        for match in matches:
            shown = (text(match, keyword) for keyword in ("PatientID", *RESTORED))
            keys.append((read, address_in(match, within)[:depth], *shown))
            first.setdefault(keys[-1], match)
        chosen = list(first)[:MAX_SAMPLED]
        samples = (self._known.get(key, partial(sample, first[key])) for key in chosen)
        by_key = dict(zip(chosen, await together(*samples), strict=True))
        return [by_key.get(key, {}) for key in keys]

    async def _an_instance(self, address: Address) -> Address | None:
        if address.study and not address.series:
            study = Address(address.study)
            series = await self._pacs.first_entry("series", study)
            address = Address(*address_in(series, study)[:2])
        if address.study and address.series and not address.instance:
            address = address_in(await self._pacs.first_entry("instances", address), address)
        return address if all(address) else None

    async def _attributes(self, address: Address, match: Model) -> Model | None:
        """In a study that is in conflict, the instance may be another patient's."""
        model = await self._pacs.attributes(address)
        if text(match, "PatientID") not in ("", text(model, "PatientID")):
            return None
        return {tag: model[tag] for tag in _KEPT_TAGS & model.keys()}

    async def _text(self, address: Address, match: Model) -> Model | None:
        start = await self._pacs.file_start(address)
        return text_in_file(start, address.study, text(match, "PatientID"))
