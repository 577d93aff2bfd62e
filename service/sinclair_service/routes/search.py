"""QIDO-RS, and the metadata resources (PS3.18 10.6 and 10.4.1.1.2)."""

import asyncio
import json
from typing import cast, get_args

from fastapi import Response

from sinclair_service.sources.dicom_json import keyword_in_any_case, text
from sinclair_service.sources.interface import Found, Level
from sinclair_service.sources.links import with_retrieve_url
from sinclair_service.sources.matching import alternatives
from sinclair_service.web.context import RequestContext
from sinclair_service.web.negotiation import DICOM_JSON, negotiate_json
from sinclair_service.web.public_url import retrieval_root
from sinclair_service.web.replies import PRIVATE, warning_headers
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
    request.listed_studies = sorted({text(match, _STUDY) for match in matches} - {""})
    root, depth = retrieval_root(request), get_args(Level).index(level) + 1
    linked = (with_retrieve_url(m, root, request.address, depth) if root else m for m in matches)
    body = await asyncio.to_thread(lambda: f"[{','.join(map(json.dumps, linked))}]")
    return Response(body, headers=PRIVATE | warning_headers(warnings), media_type=media_type)


async def _permitted(request: RequestContext, level: Level) -> Found:
    """For a reader of some studies, the search is narrowed, so that its pages stay full."""
    catalogue, within = request.service.catalogue, request.address
    studies, query = request.reader.studies, dict(request.query)
    if studies is None or within.study:
        return await catalogue.search(level, within, query)
    for name in [name for name in query if keyword_in_any_case(name) == _STUDY]:
        if asked := query.pop(name).strip("* "):
            studies &= set(alternatives(asked))
    if not studies:
        return Found([], ())
    found = await catalogue.search(level, within, query | {_STUDY: ",".join(sorted(studies))})
    # An upstream may ignore what it was asked to match.
    return Found([m for m in found.matches if text(m, _STUDY) in studies], found.warnings)


@router.route(f"{STUDY}/metadata", "A study's attributes", [DICOM_JSON])
@router.route(f"{SERIES}/metadata", "A series' attributes", [DICOM_JSON])
@router.route(f"{INSTANCE}/metadata", "An instance's attributes", [DICOM_JSON])
async def metadata(request: RequestContext) -> Response:
    service, media_type = request.service, negotiate_json(request.accept)
    warnings = await service.images.inspector.metadata_warnings(request.address)
    models = service.catalogue.metadata(request.address, retrieval_root(request))
    return json_list(models, media_type, warnings)
