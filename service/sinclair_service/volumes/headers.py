"""Reads what the instances' headers say of their slices, with as little fetching as it can."""

import asyncio
import json
from contextlib import aclosing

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
        if all(entry.version for entry in listed):
            return models
        async with aclosing(self._source.catalogue.metadata(within)) as pieces:
            async for piece, _ in pieces:
                for model in json.loads(b"[%b]" % piece):
                    if text(model, "NumberOfFrames") in ("", "1") and not _may_be_mosaic(model):
                        models[text(model, "SOPInstanceUID")] = json.dumps(model).encode()
                await asyncio.sleep(0)
        return models

    async def slices(
        self, listed: list[Listed], models: dict[str, bytes], keywords: tuple[str, ...]
    ) -> list[tuple[Address, Slice]]:
        """An instance that has no model comes as it would for a picture."""

        async def read(batch: list[Listed]) -> list[tuple[Address, Slice]]:
            leases: list[object] = []
            headers: list[Origin | bytes] = []
            for entry in batch:
                if not (model := entry.frames == 1 and models.get(entry.address.instance)):
                    leases.append(located := await self._source.store.locate(entry.address, 1))
                headers.append(model or located.origin)
            found = await self._pool.run(SurveyJob(tuple(headers), keywords))
            pairs = zip(batch, found, strict=True)
            return [(entry.address, one) for entry, slices in pairs for one in slices]

        batches = [listed[at : at + _BATCH] for at in range(0, len(listed), _BATCH)]
        async with aclosing(ordered_map(batches, read, 2 * self._pool.size)) as results:
            return [pair async for pairs in results for pair in pairs]


def _may_be_mosaic(model: Model) -> bool:
    """By its Image Type, or by where Siemens writes the number of a mosaic's slices."""
    counted = "SIEMENS" in str(model.get("00190010")).upper() and "0019100A" in model
    return counted or "MOSAIC" in str(model.get(tag_of("ImageType"))).upper()
