"""QIDO-RS, and the metadata resources (PS3.18 10.6 and 10.4.1.1.2)."""

from bisect import insort
from collections.abc import Iterable, Iterator
from typing import cast, get_args

from fastapi import Response

from sinclair_engine.coded_warning import Warnings
from sinclair_service.routes.search_reply import SearchReplies
from sinclair_service.sources.dicom_json import keyword_in_any_case, text
from sinclair_service.sources.interface import Level, Model
from sinclair_service.sources.links import with_retrieve_url
from sinclair_service.sources.matching import alternatives
from sinclair_service.web.context import RequestContext
from sinclair_service.web.negotiation import DICOM_JSON, negotiate_json
from sinclair_service.web.public_url import retrieval_root
from sinclair_service.web.router import INSTANCE, SERIES, STUDY, Router
from sinclair_service.web.schema import FLAG, FROM_0, Parameter
from sinclair_service.web.streams import json_list

_STUDY = "StudyInstanceUID"
_QUERY = {
    "limit": Parameter("The most matches to give.", 25, FROM_0),
    "offset": Parameter("How many matches to skip.", 0, FROM_0),
    "includefield": Parameter("Keywords or tags to give too, or `all`.", "StudyDescription"),
    "fuzzymatching": Parameter("Names match by the start of each word.", False, FLAG),
    "emptyvaluematching": Parameter('A key of `""` finds those without a value.', False, FLAG),
    "multiplevaluematching": Parameter(
        "All of a key's values, with backslashes between, must match.", False, FLAG
    ),
    "PatientName": Parameter("Any attribute matches, by keyword or by tag.", "SYNTH*"),
    "StudyDate": Parameter("A date, or a range.", "20250101-20261231"),
}

router = Router("Searching")


@router.route(f"{SERIES}/instances", "A series' instances", [DICOM_JSON], _QUERY)
@router.route(f"{STUDY}/instances", "A study's instances", [DICOM_JSON], _QUERY)
@router.route(f"{STUDY}/series", "A study's series", [DICOM_JSON], _QUERY)
@router.route("/dicomweb/instances", "All instances", [DICOM_JSON], _QUERY)
@router.route("/dicomweb/series", "All series", [DICOM_JSON], _QUERY)
@router.route("/dicomweb/studies", "All studies", [DICOM_JSON], _QUERY)
async def search(request: RequestContext) -> Response:
    media_type = negotiate_json(request.accept)
    level = cast(Level, str(request.route).rpartition("/")[2])
    matches, warnings = await _permitted(request, level)
    root, depth = retrieval_root(request), get_args(Level).index(level) + 1
    listed, seen = list[str](), {""}
    request.listed_studies = listed

    def linked() -> Iterator[Model]:
        for match in matches:
            if (study := text(match, _STUDY)) not in seen:
                seen.add(study)
                insort(listed, study)
            yield with_retrieve_url(match, root, request.address, depth) if root else match

    return await request.service.feature(SearchReplies).of(linked(), media_type, warnings)


async def _permitted(request: RequestContext, level: Level) -> tuple[Iterable[Model], Warnings]:
    """For a reader of some studies, the search is narrowed, so that its pages stay full."""
    catalogue, within = request.service.catalogue, request.address
    studies, query = request.reader.studies, dict(request.query)
    if studies is None or within.study:
        found = await catalogue.search(level, within, query)
        return found.matches, found.warnings
    for name in [name for name in query if keyword_in_any_case(name) == _STUDY]:
        if asked := query.pop(name).strip("* "):
            studies &= set(alternatives(asked))
    if not studies:
        return [], ()
    found = await catalogue.search(level, within, query | {_STUDY: ",".join(sorted(studies))})
    # An upstream may ignore what it was asked to match.
    return (m for m in found.matches if text(m, _STUDY) in studies), found.warnings


@router.route(f"{STUDY}/metadata", "A study's attributes", [DICOM_JSON])
@router.route(f"{SERIES}/metadata", "A series' attributes", [DICOM_JSON])
@router.route(f"{INSTANCE}/metadata", "An instance's attributes", [DICOM_JSON])
async def metadata(request: RequestContext) -> Response:
    service, media_type = request.service, negotiate_json(request.accept)
    warnings = await service.images.inspector.metadata_warnings(request.address)
    models = service.catalogue.metadata(request.address, retrieval_root(request))
    return json_list(models, media_type, warnings)
