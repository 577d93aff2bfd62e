"""`sinclair check`: tries a source as the service would. What it prints holds no patient data."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import aclosing, asynccontextmanager
from time import perf_counter

from sinclair_engine import errors
from sinclair_engine.errors import SinclairError
from sinclair_engine.request import RenderRequest
from sinclair_service.app import running
from sinclair_service.engine import new_pool
from sinclair_service.errors import (
    UpstreamCredentialsError,
    UpstreamError,
    UpstreamRefusalError,
    UpstreamTimeoutError,
    UpstreamTlsError,
    UpstreamUnreachableError,
)
from sinclair_service.service import Service
from sinclair_service.settings import Settings, is_private_channel
from sinclair_service.sources.dicom_json import text
from sinclair_service.sources.interface import Address, Listed
from sinclair_service.sources.upstream.source import UpstreamSource

_STUDIES, _SERIES, _WARM_SECONDS = 5, 12, 300
_ROOT = "Give the DICOMweb root: the URL that /studies is added to."
_ADVICE: dict[type[SinclairError], tuple[str, str]] = {
    UpstreamUnreachableError: ("Connection", "Check the URL's host and port, and the firewall."),
    UpstreamTlsError: (
        "TLS",
        "Name the PACS's authority in SINCLAIR_UPSTREAM_CA, and use a host that its certificate "
        "names. If it wants a client certificate, set SINCLAIR_UPSTREAM_CERTIFICATE.",
    ),
    UpstreamCredentialsError: (
        "Credentials",
        "Check SINCLAIR_UPSTREAM_USER and _PASSWORD, or _TOKEN, or _TOKEN_URL with _CLIENT_ID and "
        "_CLIENT_SECRET. A PACS that wants SigV4 needs a signing proxy.",
    ),
    UpstreamTimeoutError: ("", "Check the network, or raise SINCLAIR_UPSTREAM_TIMEOUT."),
    errors.TooLargeError: ("", "Raise that limit; docs/settings.md lists them."),
}


class _Stopped(Exception):
    """A step has failed, and the rest depend on it."""


async def check(settings: Settings) -> bool:
    """Says whether everything works."""
    async with new_pool(settings) as pool, running(settings, pool) as service:
        try:
            await _Check(service).run()
        except _Stopped:
            print("The source is not ready to be served.")
            return False
    print("The source is ready to be served.")
    return True


def _say(verdict: str, step: str, words: str) -> None:
    print(f"{verdict:<6}{step}: {words}", flush=True)


@asynccontextmanager
async def _step(name: str, advice: str) -> AsyncIterator[Callable[[str], None]]:
    try:
        yield lambda words: _say("ok", name, words)
    except SinclairError as error:
        failed_step, remedy = next(
            (v for k, v in _ADVICE.items() if isinstance(error, k)), ("", advice)
        )
        _say("FAULT", failed_step or name, f"{error}. {remedy}")
        raise _Stopped from None


async def _timed(work: Awaitable[object]) -> str:
    started = perf_counter()
    await work
    return f"{(perf_counter() - started) * 1e3:.0f} ms"


class _Check:
    def __init__(self, service: Service) -> None:
        self._service, self._source = service, service.source

    async def run(self) -> None:
        if isinstance(self._source, UpstreamSource):
            await self._reach(self._source)
        await self._become_ready()
        image = await self._first_image(await self._search())
        async with (
            _step("Metadata", "Let Sinclair's account use WADO-RS.") as passed,
            aclosing(self._source.catalogue.metadata(image)) as models,
        ):
            passed(f"an instance's attributes came in {await _timed(anext(models))}.")
        async with _step("Frame", "Let Sinclair's account retrieve instances or frames.") as passed:
            passed(f"one came in {await _timed(self._source.store.locate(image, 1))}.")
        async with _step("Picture", "See docs/images.md for what is rendered.") as passed:
            frame = await self._service.images.frame(image, 1)
            picture = self._service.renderer.picture(frame, RenderRequest())
            passed(f"that frame was rendered in {await _timed(picture)}.")

    async def _reach(self, source: UpstreamSource) -> None:
        settings = self._service.settings
        async with _step("Search", _ROOT):
            try:
                took = await _timed(source.client.models("/studies", {"limit": "1"}))
            except errors.NotFoundError:
                raise UpstreamError("there is no search for studies at this URL") from None
        _say("ok", "Connection", f"the PACS answered in {took}.")
        if (url := str(settings.source).lower()).startswith("https"):
            _say("ok", "TLS", "its certificate is trusted.")
        elif not is_private_channel(url):
            _say("note", "TLS", "it is not used, so images cross the network in the clear.")
        sent = settings.upstream_token or settings.upstream_user or settings.upstream_token_url
        _say(
            "ok", "Credentials", "they were accepted." if sent or "@" in url else "none are needed."
        )

    async def _become_ready(self) -> None:
        async with _step("Engine", "Check that this user may start processes and use memory."):
            try:
                await asyncio.wait_for(self._service.pool.warm.wait(), _WARM_SECONDS)
            except TimeoutError:
                raise errors.BusyError("no engine process became ready") from None
        if isinstance(self._source, UpstreamSource):
            return
        async with _step("Folder", "Mount it, and let this user read it.") as passed:
            while not self._source.ready and self._source.status()["reachable"]:  # noqa: ASYNC110
                await asyncio.sleep(0.05)
            if not (status := self._source.status())["reachable"]:
                raise errors.BusyError("it, or a share in it, cannot be reached")
            passed(f"it holds {status['instances']} instances.")
        skipped, unwatched = status["skipped"], status["unwatched"]
        assert isinstance(skipped, dict)
        assert isinstance(unwatched, dict)
        for reason, count in unwatched.items():
            words = f"{count} of its folders cannot be watched, so new files there show late"
            _say("note", "Folder", f"{words}: {reason}.")
        for reason, count in skipped.items():
            _say("note", "Folder", f"{count} skipped: {reason}. `sinclair skipped` names them.")

    async def _search(self) -> list[Address]:
        advice = "Check the source, and that Sinclair's user or account may read what it holds."
        async with _step("Search", advice) as passed:
            found = await self._source.catalogue.search(
                "studies", Address(), {"limit": str(_STUDIES)}
            )
            if not found.matches:
                raise errors.NotFoundError("it finds no study")
            passed("it finds studies.")
            if isinstance(self._source, UpstreamSource):
                abilities = self._source.catalogue.searcher.abilities
                if not (await abilities.matches() and await abilities.wildcards()):
                    words = "the PACS matches no wildcards, so Sinclair reads its list and matches."
                    _say("note", "Search", words)
        return [Address(text(model, "StudyInstanceUID")) for model in found.matches]

    async def _first_image(self, studies: list[Address]) -> Address:
        advice = "Raise the PACS's limit on matches, or let Sinclair read the metadata of a series."
        async with _step("Paging", advice) as passed:
            lists: list[list[Listed]] = []
            for study in studies:
                for model in (await self._source.catalogue.search("series", study, {})).matches:
                    if len(lists) < _SERIES:
                        series = Address(study.study, text(model, "SeriesInstanceUID"))
                        lists.append(await self._source.catalogue.instances(series))
            if not lists:
                raise UpstreamRefusalError("the studies list no series")
            longest = max(map(len, lists))
            passed(f"{len(lists)} series were listed whole; the longest has {longest} instances.")
        async with _step("Metadata", "Check the source, and let Sinclair's account use WADO-RS."):
            for listed in lists:
                if await self._source.catalogue.frames(listed[0].address):
                    return listed[0].address
            raise errors.NoPixelsError("none of these series holds an image")
