"""Thumbnails, which must not show who the patient is (PS3.18 10.4.1.1.4)."""

from time import perf_counter
from typing import NamedTuple

from fastapi import Request, Response

from sinclair_engine.coded_warning import CodedWarning
from sinclair_engine.dicom.condition import Condition
from sinclair_engine.errors import NoPixelsError, TooLargeError, UnreadableError
from sinclair_engine.jobs.job import Urgency
from sinclair_engine.jobs.origin import SourceFile
from sinclair_engine.metadata.jobs import Inspection
from sinclair_engine.picture.jobs import PlaceholderJob, RenderJob
from sinclair_engine.presentation.jobs import PresentedRenderJob
from sinclair_engine.request import RenderRequest
from sinclair_service.rendering import thumbnails
from sinclair_service.rendering.renderer import Picture
from sinclair_service.sources.interface import Address, Located
from sinclair_service.sources.omissions import NO_PICTURE, Omissions
from sinclair_service.sources.patients import conflict_warnings
from sinclair_service.web.pictures import one_picture
from sinclair_service.web.replies import PictureReply, held_by
from sinclair_service.web.state import AppState, state_of
from sinclair_service.web.study_pictures import NO_IMAGE, with_pictures

_MAX_DAMAGED = 3  # a thumbnail passes over this many instances that do not render
_MAX_INSPECTED = 16  # and over this many whose headers, unlike the listing, show them to be unfit
_WITHHELD = CodedWarning(
    "thumbnail-withheld",
    "the image may show who the patient is, as burned-in annotation does, "
    "so its thumbnail is a placeholder",
)
_NO_OVERLAYS = "overlays are left out of a thumbnail, since they may name the patient"


class _Frame(NamedTuple):
    address: Address
    number: int
    located: Located
    inspection: Inspection


async def instance_thumbnail(
    request: Request,
    address: Address,
    number: int,
    wanted: RenderRequest,
    warnings: tuple[str, ...],
) -> Response:
    state = state_of(request)
    if await state.source.catalogue.frames(address):
        return await _reply(request, await _inspected(state, address, number), wanted, warnings)
    frame = await _inspected(state, *(await state.presented_frames.of(address)).place(number))
    of_state = await state.inspector.inspect(
        address, await state.source.store.file(address), Urgency.NOW
    )
    of_both = frame.inspection._replace(
        identifying=frame.inspection.identifying or of_state.identifying,
        has_overlays=of_state.has_overlays,  # a state names those of the image that it shows
    )
    return await _reply(request, frame._replace(inspection=of_both), wanted, warnings, address)


async def study_thumbnail(
    request: Request, within: Address, wanted: RenderRequest, warnings: tuple[str, ...]
) -> Response:
    """Of a study or a series. It is a placeholder only if no other image is found."""
    state, omissions = state_of(request), Omissions()
    listed = await state.source.catalogue.instances(within)
    warnings += conflict_warnings(listed)
    withheld, damaged, unfit = None, 0, 0
    for address, number, caveats, burned_in in thumbnails.candidates(
        with_pictures(state, listed, omissions)
    ):
        if damaged > _MAX_DAMAGED or unfit >= _MAX_INSPECTED or (burned_in and withheld):
            break
        try:
            if not (count := await state.source.catalogue.frames(address)):
                continue
            frame = await _inspected(state, address, min(number, count))
            if frame.inspection.condition is not Condition.SOUND:
                omissions.add(address, NO_PICTURE[frame.inspection.condition])
            elif frame.inspection.identifying:
                withheld = withheld or frame
            else:
                return await _reply(request, frame, wanted, warnings + caveats)
            unfit += 1
        except (UnreadableError, TooLargeError) as error:
            omissions.add_failure(address, error)
            damaged += 1
    if withheld:
        return await _reply(request, withheld, wanted, warnings)
    raise omissions.error(NoPixelsError(NO_IMAGE))


async def _inspected(state: AppState, address: Address, number: int) -> _Frame:
    located = await state.source.store.locate(address, number)
    inspection = await state.inspector.inspect(address, located, Urgency.NOW)
    return _Frame(address, number, located, inspection)


async def _reply(
    request: Request,
    frame: _Frame,
    wanted: RenderRequest,
    warnings: tuple[str, ...],
    presentation: Address | None = None,
) -> Response:
    if frame.inspection.identifying:
        return await _placeholder(request, frame, wanted, (*warnings, _WITHHELD), presentation)
    if frame.inspection.has_overlays and not wanted.overlays:
        warnings += (_NO_OVERLAYS,)
    return await one_picture(
        request, *frame[:2], wanted, warnings, reading=False, presentation=presentation
    )


async def _placeholder(
    request: Request,
    frame: _Frame,
    wanted: RenderRequest,
    warnings: tuple[str, ...],
    presentation: Address | None,
) -> Response:
    started, state, located = perf_counter(), state_of(request), frame.located
    of_state = await state.source.store.file(presentation) if presentation else None
    state_file = of_state.origin if of_state else None
    assert isinstance(state_file, SourceFile | None)
    versions = located.version, of_state.version if of_state else ""
    etag = state.renderer.etag("placeholder", *frame[:2], presentation, versions, request=wanted)
    picture = Picture(etag, None, hit=True)
    if etag not in held_by(request):
        withheld = RenderJob(located.origin, frame.number, wanted)
        if state_file:
            withheld = PresentedRenderJob(located.origin, frame.number, wanted, state=state_file)
        job = PlaceholderJob(withheld, wanted)
        picture = Picture(etag, await state.pool.run(job), hit=False)
    return PictureReply(picture, wanted.media_type, warnings, started)
