"""A plane, a slab or a projection of a volume, as a subject."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass

from sinclair_engine.coded_warning import Warnings
from sinclair_engine.errors import SinclairError
from sinclair_engine.jobs.job import Urgency
from sinclair_engine.request import RenderRequest
from sinclair_engine.volume.camera import Camera, Cut
from sinclair_engine.volume.jobs import CutJob
from sinclair_engine.volume.voxels import slot_bytes
from sinclair_service.rendering.subject import Snapshot, Subject
from sinclair_service.service import Service
from sinclair_service.volumes.builder import Builder
from sinclair_service.volumes.survey import PlannedVolume, Selection, Surveyor
from sinclair_service.volumes.versions import Versions


class Volumes:
    def __init__(self, service: Service) -> None:
        self._service, self.versions = service, Versions(service.source)
        self.surveyor = Surveyor(service.source, service.pool)
        self.builder = Builder(service.pool, self.versions, service.images)

    def check_size(self, volume: PlannedVolume) -> None:
        volume.stack.check_size(self._service.settings.options.max_voxels)
        self._service.pool.budget.check(slot_bytes(volume.stack))

    def progress(self, volume: PlannedVolume) -> float:
        """From 0 to 1. Through an upstream, the first half is the fetching."""
        fetched, loaded = self.versions.located.get(volume, 0), 0
        if version := self.versions.last(volume):
            fetched, loaded = len(volume.places), self.builder.slices_loaded(version)
        remote = self._service.store.trusted_for(0) > 0
        return ((fetched + loaded) / 2 if remote else loaded) / len(volume.places)


@dataclass
class VolumeCut(Subject):
    volumes: Volumes
    selection: Selection
    reference: tuple[str, int] | None  # an instance of the volume, and a frame or 0
    cut: Cut
    keeps_changing = "the slices keep changing, or differ from their listing; try again"

    async def volume(self) -> tuple[PlannedVolume, Warnings]:
        """With the warnings about which volume it is."""
        return (await self.volumes.surveyor.survey(self.selection)).choose(self.reference)

    async def snapshot(self, request: RenderRequest, urgency: Urgency) -> Snapshot:
        volume, warnings = await self.volume()
        if not self.volumes.versions.last(volume):  # a bad request is refused before any reading
            self.volumes.check_size(volume)
            Camera.of(self.cut, volume.stack)
        version = await self.volumes.versions.of(volume)

        @asynccontextmanager
        async def job() -> AsyncIterator[CutJob]:
            async with self.volumes.builder.loaded(volume, version) as slot:
                yield CutJob(slot, self.cut, request)

        return Snapshot((version.digest, self.cut), job, warnings=warnings)

    def learn_from(self, error: SinclairError) -> bool:
        if changed := super().learn_from(error):
            self.volumes.surveyor.forget(self.selection)
        return changed
