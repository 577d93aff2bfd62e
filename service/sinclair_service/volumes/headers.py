"""Reads what the instances' headers say of their slices, with as little fetching as it can."""

import asyncio
import json
from collections.abc import Iterator
from contextlib import aclosing, suppress

from sinclair_engine.jobs.cost import FRAME_RECORD_BYTES
from sinclair_engine.jobs.origin import Origin
from sinclair_engine.pool.pool import Pool
from sinclair_engine.volume.jobs import SurveyJob
from sinclair_engine.volume.slices import Slice
from sinclair_service.concurrency.ordered_map import ordered_map
from sinclair_service.sources.dicom_json import tag_of, text
from sinclair_service.sources.interface import Address, Listed, Model, Source

_BATCH = 16


class Headers:
    def __init__(self, source: Source, pool: Pool) -> None:
        self._source, self._pool = source, pool

    async def models(self, within: Address, listed: list[Listed]) -> dict[str, bytes]:
        """An upstream's DICOM JSON, by instance, where that can stand for the file.

        It may lack an enhanced object's functional groups, or a mosaic's private header.
        """
        models: dict[str, bytes] = {}
        if all(entry.version or entry.frames > 1 for entry in listed):
            return models
        async with aclosing(self._source.catalogue.metadata(within)) as pieces:
            async for piece, _ in pieces:
                for model in _whole_models(piece):
                    if text(model, "NumberOfFrames") in ("", "1") and not _may_be_mosaic(model):
                        models[text(model, "SOPInstanceUID")] = json.dumps(model).encode()
                await asyncio.sleep(0)
        return models

    async def slices(
        self, listed: list[Listed], models: dict[str, bytes], keywords: tuple[str, ...]
    ) -> list[tuple[Address, Slice]]:
        """An instance that has no model comes as it would for a picture."""
        frames = 0

        async def read(batch: list[Listed]) -> list[tuple[Address, Slice]]:
            nonlocal frames
            leases: list[object] = []
            headers: list[Origin | bytes] = []
            for entry in batch:
                if not (model := entry.frames == 1 and models.get(entry.address.instance)):
                    leases.append(located := await self._source.store.locate(entry.address, 1))
                headers.append(model or located.origin)
            found, pairs = await self._pool.run(SurveyJob(tuple(headers), keywords)), []
            for entry, header, (slices, count) in zip(batch, headers, found, strict=True):
                frames += count if slices[0].frame else 1
                self._pool.budget.check(frames * FRAME_RECORD_BYTES)
                if slices[0].frame and count > SurveyJob.FRAMES:
                    slices = await self._with_the_rest(slices, header, count, keywords)
                pairs += [(entry.address, one) for one in slices]
            return pairs

        async with aclosing(ordered_map(_batches(listed), read, 2 * self._pool.size)) as results:
            return [pair async for pairs in results for pair in pairs]

    async def _with_the_rest(
        self, slices: list[Slice], header: Origin | bytes, count: int, keywords: tuple[str, ...]
    ) -> list[Slice]:
        firsts = range(SurveyJob.FRAMES, count, SurveyJob.FRAMES)
        jobs = (SurveyJob((header,), keywords, first) for first in firsts)
        async with aclosing(ordered_map(jobs, self._pool.run, 2 * self._pool.size)) as results:
            async for ((more, _),) in results:
                if not more[0].frame:  # a part of its frames must not pass for the whole
                    return more
                slices += more
        return slices


def _batches(listed: list[Listed]) -> Iterator[list[Listed]]:
    batch: list[Listed] = []
    for entry in listed:
        batch.append(entry)
        if len(batch) == _BATCH or sum(other.frames for other in batch) >= SurveyJob.FRAMES:
            yield batch
            batch = []
    if batch:
        yield batch


def _whole_models(piece: bytes) -> list[Model]:
    """There are none if it is a part of an instance with very many frames."""
    with suppress(ValueError):
        if f'"{tag_of("SOPInstanceUID")}"'.encode() in piece:
            return list(json.loads(b"[%b]" % piece))
    return []


def _may_be_mosaic(model: Model) -> bool:
    """By its Image Type, or by where Siemens writes the number of a mosaic's slices."""
    counted = "SIEMENS" in str(model.get("00190010")).upper() and "0019100A" in model
    return counted or "MOSAIC" in str(model.get(tag_of("ImageType"))).upper()
