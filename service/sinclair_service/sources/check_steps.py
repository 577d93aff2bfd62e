"""How a step of `sinclair check` reports. What it prints must hold no patient data."""

from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from time import perf_counter
from typing import Literal

from sinclair_engine.errors import SinclairError, TooLargeError
from sinclair_service import errors

_ADVICE: dict[type[SinclairError], tuple[str, str]] = {
    errors.UpstreamUnreachableError: (
        "Connection",
        "Check the URL's host and port, and the firewall.",
    ),
    errors.UpstreamTlsError: (
        "TLS",
        "Name the PACS's authority in SINCLAIR_UPSTREAM_CA, and use a host that its certificate "
        "names. If it wants a client certificate, set SINCLAIR_UPSTREAM_CERTIFICATE.",
    ),
    errors.UpstreamCredentialsError: (
        "Credentials",
        "Check SINCLAIR_UPSTREAM_USER and _PASSWORD, or _TOKEN, or _TOKEN_URL with _CLIENT_ID and "
        "_CLIENT_SECRET. A PACS that wants SigV4 needs a signing proxy.",
    ),
    errors.UpstreamTimeoutError: ("", "Check the network, or raise SINCLAIR_UPSTREAM_TIMEOUT."),
    TooLargeError: ("", "Raise that limit; docs/settings.md lists them."),
}


class StepFailed(Exception):
    """The steps that follow depend on it."""


def report(verdict: Literal["ok", "note", "FAULT"], name: str, text: str) -> None:
    print(f"{verdict:<6}{name}: {text}", flush=True)


@asynccontextmanager
async def step(name: str, advice: str) -> AsyncIterator[Callable[[str], None]]:
    """Gives a function that reports success. An error is reported with advice, and stops all."""
    try:
        yield lambda text: report("ok", name, text)
    except SinclairError as error:
        specific = (entry for kind, entry in _ADVICE.items() if isinstance(error, kind))
        failed_step, advice = next(specific, ("", advice))
        report("FAULT", failed_step or name, f"{error}. {advice}")
        raise StepFailed from None


async def timed(work: Awaitable[object]) -> str:
    started = perf_counter()
    await work
    return f"{(perf_counter() - started) * 1e3:.0f} ms"
