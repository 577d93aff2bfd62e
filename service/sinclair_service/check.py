"""`sinclair check`: tries a source as the service would. What it prints holds no patient data."""

import asyncio
from contextlib import aclosing

from sinclair_engine import errors
from sinclair_engine.request import RenderRequest
from sinclair_service.app import running
from sinclair_service.concurrency.together import together
from sinclair_service.engine import new_pool
from sinclair_service.errors import UpstreamRefusalError
from sinclair_service.service import Service
from sinclair_service.settings import Settings
from sinclair_service.sources.check_steps import StepFailed, step, timed
from sinclair_service.sources.dicom_json import text
from sinclair_service.sources.interface import Address, Catalogue, Listed

_STUDIES, _SERIES, _WARM_SECONDS = 5, 12, 300


async def check(settings: Settings) -> bool:
    """Says whether everything works."""
    async with new_pool(settings) as pool, running(settings, pool) as service:
        try:
            await _run_steps(service)
        except StepFailed:
            print("The source is not ready to be served.")
            return False
    print("The source is ready to be served.")
    return True


async def _run_steps(service: Service) -> None:
    catalogue = service.source.catalogue
    await together(service.source.check(), _warm_up(service))
    image = await _first_image(catalogue, await _search(catalogue))
    async with (
        step("Metadata", "Let Sinclair's account use WADO-RS.") as passed,
        aclosing(catalogue.metadata(image)) as models,
    ):
        passed(f"an instance's attributes came in {await timed(anext(models))}.")
    async with step("Frame", "Let Sinclair's account retrieve instances or frames.") as passed:
        passed(f"one came in {await timed(service.source.store.locate(image, 1))}.")
    async with step("Picture", "See docs/images.md for what is rendered.") as passed:
        frame = await service.images.frame(image, 1)
        picture = service.renderer.picture(frame, RenderRequest())
        passed(f"that frame was rendered in {await timed(picture)}.")


async def _warm_up(service: Service) -> None:
    async with step("Engine", "Check that this user may start processes and use memory."):
        try:
            await asyncio.wait_for(service.pool.warm.wait(), _WARM_SECONDS)
        except TimeoutError:
            raise errors.BusyError("no engine process became ready") from None


async def _search(catalogue: Catalogue) -> list[Address]:
    advice = "Check the source, and that Sinclair's user or account may read what it holds."
    async with step("Search", advice) as passed:
        found = await catalogue.search("studies", Address(), {"limit": str(_STUDIES)})
        if not found.matches:
            raise errors.NotFoundError("it finds no study")
        passed("it finds studies.")
    return [Address(text(model, "StudyInstanceUID")) for model in found.matches]


async def _first_image(catalogue: Catalogue, studies: list[Address]) -> Address:
    advice = "Raise the PACS's limit on matches, or let Sinclair read the metadata of a series."
    async with step("Paging", advice) as passed:
        lists: list[list[Listed]] = []
        for study in studies:
            for model in (await catalogue.search("series", study, {})).matches:
                if len(lists) < _SERIES:
                    series = Address(study.study, text(model, "SeriesInstanceUID"))
                    lists.append(await catalogue.instances(series))
        if not lists:
            raise UpstreamRefusalError("the studies list no series")
        longest = max(map(len, lists))
        passed(f"{len(lists)} series were listed whole; the longest has {longest} instances.")
    async with step("Metadata", "Check the source, and let Sinclair's account use WADO-RS."):
        for listed in lists:
            if await catalogue.frames(listed[0].address):
                return listed[0].address
        raise errors.NoPixelsError("none of these series holds an image")
