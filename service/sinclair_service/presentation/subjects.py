"""The frames that a presentation state shows, as subjects."""

from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

from sinclair_engine.encode.rendered import Rendered
from sinclair_engine.errors import SinclairError
from sinclair_engine.jobs.job import Urgency
from sinclair_engine.metadata.jobs import Inspection
from sinclair_engine.presentation.jobs import PresentedInfoJob, PresentedRenderJob
from sinclair_engine.request import RenderRequest
from sinclair_service.presentation.references import References
from sinclair_service.rendering.images import ImageFrame
from sinclair_service.rendering.subject import InstanceFrame, Snapshot
from sinclair_service.service import Service
from sinclair_service.sources.interface import Address, Located


class PresentationStates:
    """A kind of instance."""

    is_cine = False

    def __init__(self, service: Service) -> None:
        self._images, self.references = service.images, References(service.source, service.pool)

    async def count(self, address: Address) -> int:
        return len((await self.references.of(address)).places)

    async def frame(self, address: Address, number: int) -> "PresentedFrame":
        presented = await self.references.of(address)
        image = await self._images.frame(*presented.place(number))
        return PresentedFrame(image, address, len(presented.places))


@dataclass
class PresentedFrame(InstanceFrame):
    image: ImageFrame
    state: Address
    frames_in_state: int = 1

    async def snapshot(self, request: RenderRequest, urgency: Urgency) -> Snapshot:
        (image, state), number = await self._files(), self.image.number
        job = PresentedRenderJob(image.origin, number, request, state=state.file)
        versions = *self.image.address, number, image.version, *self.state, state.version
        return Snapshot(versions, lambda: nullcontext(job), (image, state))

    def learn_from(self, error: SinclairError) -> bool:
        return self.image.learn_from(error)

    def read_ahead(self, request: RenderRequest, rendered: Rendered | None) -> None:
        """No picture is prefetched, as a state's order need not be its series'."""
        self.image.decode_its_series(rendered)

    async def info(self) -> dict[str, Any]:
        async def attempt() -> dict[str, Any]:
            (image, state), scale = await self._files(), await self.image.scale()
            job = PresentedInfoJob(image.origin, self.image.number, scale, state=state.file)
            return await self.image.images.pool.run(job)

        return await self.retrying(attempt) | {"frames": self.frames_in_state}

    async def inspection(self) -> Inspection:
        images, of_image = self.image.images, await self.image.inspection()
        state = await images.source.store.file(self.state)
        of_state = await images.inspector.inspect(self.state, state, Urgency.NOW)
        return of_image._replace(
            identifying=of_image.identifying or of_state.identifying,
            has_overlays=of_state.has_overlays,  # a state names those of the image that it shows
        )

    async def _files(self) -> tuple[Located, Located]:
        return await self.image.locate(), await self.image.images.source.store.file(self.state)
