"""The `sinclair` command."""

import sys
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any

import typer

from sinclair_engine.encode.formats import FORMATS
from sinclair_engine.errors import InvalidRequestError, SinclairError
from sinclair_service.errors import SettingsError
from sinclair_service.settings import load_settings
from sinclair_service.web.parameters import PARAMETERS, build_request, ignored

_BY_SUFFIX = {suffix: kind for kind, row in FORMATS.items() for suffix in row.extensions}

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _parameter(name: str) -> Any:
    """An option that is spelled as its query parameter is."""
    return typer.Option(help=PARAMETERS[name].description.replace("`", ""), metavar="VALUE")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"sinclair {version('sinclair')}")
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Renders DICOM frames at any zoom. Every setting is also a variable SINCLAIR_<NAME>."""


@app.command()
def serve(
    context: typer.Context,
    source: Annotated[
        str | None, typer.Argument(help="A folder, a file or a DICOMweb URL. Default: a demo.")
    ] = None,
    host: Annotated[str | None, typer.Option(help="Default: 127.0.0.1.")] = None,
    port: Annotated[str | None, typer.Option(help="Default: 8000.", metavar="N")] = None,
    workers: Annotated[
        str | None, typer.Option(help="Engine processes. Default: one a CPU.", metavar="N")
    ] = None,
    cache_mb: Annotated[
        str | None, typer.Option(help="The tile cache; 0 is off. Default: 256.", metavar="N")
    ] = None,
    allow_anonymous: Annotated[
        bool, typer.Option("--allow-anonymous", help="Listen beyond loopback with no credential.")
    ] = False,
) -> None:
    """Serve rendered frames over HTTP."""
    flags = context.params | {"allow_anonymous": allow_anonymous or None}
    settings = load_settings(serving=True, **flags)
    from sinclair_service import server

    server.serve(settings)


@app.command()
def render(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="A DICOM file.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", help=f"The file to write: {', '.join(_BY_SUFFIX)}.")
    ],
    frame: Annotated[int, typer.Option(help="The frame, from 1.")] = 1,
    presentation: Annotated[
        Path | None,
        typer.Option(exists=True, dir_okay=False, help="A presentation state to apply."),
    ] = None,
    zoom: Annotated[str | None, _parameter("zoom")] = None,
    viewport: Annotated[str | None, _parameter("viewport")] = None,
    center: Annotated[str | None, _parameter("center")] = None,
    kernel: Annotated[str | None, _parameter("kernel")] = None,
    blend: Annotated[str | None, _parameter("blend")] = None,
    interpolate: Annotated[str | None, _parameter("interpolate")] = None,
    rotate: Annotated[str | None, _parameter("rotate")] = None,
    flip: Annotated[str | None, _parameter("flip")] = None,
    overlays: Annotated[str | None, _parameter("overlays")] = None,
    iccprofile: Annotated[str | None, _parameter("iccprofile")] = None,
    annotation: Annotated[str | None, _parameter("annotation")] = None,
    window: Annotated[str | None, _parameter("window")] = None,
    voi: Annotated[str | None, _parameter("voi")] = None,
    quality: Annotated[str | None, _parameter("quality")] = None,
    invert: Annotated[bool, typer.Option("--invert", help="Shows the negative.")] = False,
) -> None:
    """Render one file, through the same pipeline as the service."""
    settings = load_settings()
    if output.suffix.lower() not in _BY_SUFFIX:
        raise InvalidRequestError(f"the output's name must end in {', '.join(_BY_SUFFIX)}")
    if output.exists() and any(map(output.samefile, filter(None, (file, presentation)))):
        raise InvalidRequestError("the output would overwrite the DICOM file")
    query = {name: str(value) for name, value in context.params.items() if value is not None}
    request = build_request(query, _BY_SUFFIX[output.suffix.lower()], settings.kernel)
    from sinclair_engine.jobs.context import run_here
    from sinclair_engine.jobs.origin import SourceFile
    from sinclair_engine.picture.jobs import RenderJob
    from sinclair_engine.presentation.jobs import PresentedRenderJob
    from sinclair_engine.runtime.log_privacy import silence_libraries

    silence_libraries()
    job = RenderJob(SourceFile.of(file), frame, request)
    if presentation:
        job = PresentedRenderJob(job.origin, frame, request, state=SourceFile.of(presentation))
    rendered = run_here(job, settings.options)
    output.write_bytes(rendered.body)
    for warning in ignored(query, query) + rendered.warnings:
        print(f"sinclair: warning: {warning}", file=sys.stderr)


@app.command()
def check(
    source: Annotated[
        str | None, typer.Argument(help="A folder or a DICOMweb URL. Default: SINCLAIR_SOURCE.")
    ] = None,
) -> None:
    """Try a source as the service would, and say what works and what to change."""
    settings = load_settings(serving=True, source=source, allow_anonymous=True, workers=1)
    if not settings.source:
        raise SettingsError("name the folder or the DICOMweb URL to check")
    import uvloop

    from sinclair_engine.runtime.log_privacy import silence_libraries
    from sinclair_service.check import check

    silence_libraries()
    raise typer.Exit(0 if uvloop.run(check(settings.model_copy(update={"audit_log": None}))) else 1)


@app.command()
def skipped(
    folder: Annotated[Path, typer.Argument(exists=True, help="A folder that has been served.")],
) -> None:
    """List the files that the index has skipped, and why. The log leaves out their names."""
    from sinclair_service.sources.folder.index import Index
    from sinclair_service.sources.folder.index_keeper import index_file

    file = index_file(folder.resolve())
    if file is None or not file.exists():
        raise SettingsError("this folder has no index yet; serve it first")
    for path, reason in Index(file).skipped():
        print(f"{path!r}: {reason}")


def main() -> None:
    try:
        app()
    except* (SinclairError, OSError) as failures:
        print(f"sinclair: {failures.exceptions[0]}", file=sys.stderr)
        sys.exit(2)
