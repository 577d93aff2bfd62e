"""Completes the matches of an upstream's search from one instance of each."""

from collections.abc import Awaitable, Callable, Collection
from contextlib import aclosing, suppress

from aiohttp import ClientResponse
from cachetools import TTLCache

from sinclair_engine.errors import InvalidRequestError, NotFoundError, TooLargeError
from sinclair_service.concurrency.single_flight import SingleFlight
from sinclair_service.errors import UpstreamError
from sinclair_service.sources.dicom_json import tag_of, text
from sinclair_service.sources.interface import Address, Model
from sinclair_service.sources.keywords import KEPT, UID_KEYWORDS
from sinclair_service.sources.remote.garbled_text import RESTORED, text_in_file
from sinclair_service.sources.remote.listing import together
from sinclair_service.sources.upstream.body import MAX_JSON, pieces
from sinclair_service.sources.upstream.client import NOTHING, Client
from sinclair_service.sources.upstream.describer import Describer
from sinclair_service.sources.upstream.lone_frames import AS_STORED
from sinclair_service.sources.upstream.root import checked

MAX_SAMPLED = 200
_OPENING, _REMEMBERED = 1 << 17, 4096
_CANNOT = (NotFoundError, TooLargeError, InvalidRequestError, UpstreamError)
_KEPT_TAGS = {tag_of(keyword) for keywords in KEPT.values() for keyword in keywords}
_Read = Callable[[Address, Model], Awaitable[Model | None]]


class Sampler:
    """Each method gives None for a match that is past `MAX_SAMPLED`, or cannot be completed."""

    def __init__(self, client: Client, trusted_seconds: float) -> None:
        self._client, self._describer = client, Describer(client, trusted_seconds)
        self._known: TTLCache[object, Model] = TTLCache(_REMEMBERED, trusted_seconds)
        self._single_flight: SingleFlight[Model] = SingleFlight()

    async def with_attributes(
        self, matches: list[Model], within: Address, keywords: Collection[str]
    ) -> list[Model | None]:
        """With these of the `KEPT` attributes, from the metadata."""
        depth = 3 if set(keywords) & set(KEPT["instances"]) else 2
        samples = await self._samples(matches, within, depth, self._attributes)
        tags = set(map(tag_of, keywords))
        return [
            match | {tag: sample[tag] for tag in tags & sample.keys()} if sample else None
            for match, sample in zip(matches, samples, strict=True)
        ]

    async def with_stored_text(self, matches: list[Model], within: Address) -> list[Model | None]:
        """With their names and descriptions as the file has them."""
        samples = await self._samples(matches, within, 2, self._text)
        return [
            match | {tag: sample[tag] for tag in match.keys() & sample.keys()} if sample else None
            for match, sample in zip(matches, samples, strict=True)
        ]

    async def _samples(
        self, matches: list[Model], within: Address, depth: int, read: _Read
    ) -> list[Model]:
        """Matches share one if they agree on their first `depth` UIDs, their patient and text."""

        async def take(address: Address, match: Model) -> Model:
            with suppress(*_CANNOT):
                return await read(await self._an_instance(address), match) or {}
            return {}

        async def sample(key: object, address: Address, match: Model) -> Model:
            if (known := self._known.get(key)) is None:
                known = await self._single_flight.share(key, lambda: take(address, match))
                self._known[key] = known
            return known

        keys, first = [], {}
        for match in matches:
            pairs = zip(within, UID_KEYWORDS, strict=True)
            address = Address(*(uid or text(match, keyword) for uid, keyword in pairs))
            shown = (text(match, keyword) for keyword in ("PatientID", *RESTORED))
            keys.append((read, address[:depth], *shown))
            if keys[-1] not in first:
                first[keys[-1]] = address, match
        chosen = list(first)[:MAX_SAMPLED]
        taken = await together(*(sample(key, *first[key]) for key in chosen))
        by_key = dict(zip(chosen, taken, strict=True))
        return [by_key.get(key, {}) for key in keys]

    async def _an_instance(self, address: Address) -> Address:
        for depth, level in ((1, "series"), (2, "instances")):
            if address.study and not address[depth]:
                above = checked(Address(*address[:depth]))
                models, _ = await self._client.models(f"{above.path}/{level}", {"limit": "1"})
                uid = text(models[0], UID_KEYWORDS[depth]) if models else ""
                address = Address(*[*above[:depth], uid])
            if not all(address[: depth + 1]):
                raise NotFoundError(NOTHING)
        return checked(address)

    async def _attributes(self, address: Address, match: Model) -> Model | None:
        """In a study that is in conflict, the instance may be another patient's."""
        model = await self._describer.model(address)
        if text(match, "PatientID") not in ("", text(model, "PatientID")):
            return None
        return {tag: model[tag] for tag in _KEPT_TAGS & model.keys()}

    async def _text(self, address: Address, match: Model) -> Model | None:
        accept = {"Accept": AS_STORED.format("application/dicom")}
        opening = await self._client.get(self._client.root.url(address.path), accept, _opening)
        return text_in_file(opening, address.study, text(match, "PatientID"))


async def _opening(reply: ClientResponse) -> bytes:
    """The download is broken off after it."""
    data = b""
    async with aclosing(pieces(reply, MAX_JSON)) as body:
        async for piece in body:
            if len(data := data + piece) >= _OPENING:
                break
    return data[:_OPENING]
