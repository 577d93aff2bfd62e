"""QIDO-RS, and the metadata resources (PS3.18 10.6 and 10.4.1.1.2)."""

import asyncio
import json
from typing import cast, get_args

from fastapi import Request, Response

from sinclair_service.query import split_query
from sinclair_service.sources.dicom_json import keyword_in_any_case, text
from sinclair_service.sources.interface import Found, Level
from sinclair_service.sources.links import with_retrieve_url
from sinclair_service.sources.matching import alternatives
from sinclair_service.web import streams
from sinclair_service.web.negotiation import DICOM_JSON, negotiate_json
from sinclair_service.web.openapi import describe
from sinclair_service.web.parameters import Parameter
from sinclair_service.web.pictures import INSTANCE, SERIES, STUDY, address_of
from sinclair_service.web.public_url import retrieval_root
from sinclair_service.web.replies import PRIVATE, warning_header, while_connected
from sinclair_service.web.router import new_router
from sinclair_service.web.state import reader_of, state_of

_STUDY = "StudyInstanceUID"
_TEXT, _COUNT = {"type": "string"}, {"type": "integer", "minimum": 0}
_QUERY = {
    "limit": Parameter("The most matches to give.", 25, _COUNT),
    "offset": Parameter("How many matches to skip.", 0, _COUNT),
    "includefield": Parameter("Keywords or tags to give too, or `all`.", "StudyDescription", _TEXT),
    "fuzzymatching": Parameter(
        "Names match by the start of each word.", False, {"type": "boolean"}
    ),
    "emptyvaluematching": Parameter(
        'A key of `""` finds those without a value.', False, {"type": "boolean"}
    ),
    "multiplevaluematching": Parameter(
        "All of a key's values, with backslashes between, must match.", False, {"type": "boolean"}
    ),
    "PatientName": Parameter("Any attribute matches, by keyword or by tag.", "SYNTH*", _TEXT),
    "StudyDate": Parameter("A date, or a range.", "20250101-20261231", _TEXT),
}

router = new_router("Searching")


@router.get(**describe(f"{SERIES}/instances", "A series' instances", [DICOM_JSON], _QUERY))
@router.get(**describe(f"{STUDY}/instances", "A study's instances", [DICOM_JSON], _QUERY))
@router.get(**describe(f"{STUDY}/series", "A study's series", [DICOM_JSON], _QUERY))
@router.get(**describe("/dicomweb/instances", "All instances", [DICOM_JSON], _QUERY))
@router.get(**describe("/dicomweb/series", "All series", [DICOM_JSON], _QUERY))
@router.get(**describe("/dicomweb/studies", "All studies", [DICOM_JSON], _QUERY))
async def search(request: Request) -> Response:
    query = split_query(request.scope["query_string"])
    media_type = negotiate_json(query.get("accept") or request.headers.get("accept", ""))
    level = cast(Level, request.scope["route"].path.rpartition("/")[2])
    matches, warnings = await while_connected(request, _permitted(request, level, query))
    request.scope["listed"] = sorted({text(match, _STUDY) for match in matches} - {""})
    root, within, depth = retrieval_root(request), address_of(request), get_args(Level).index(level)
    linked = (with_retrieve_url(own, root, within, depth + 1) if root else own for own in matches)
    body = await asyncio.to_thread(lambda: f"[{','.join(map(json.dumps, linked))}]")
    return Response(body, headers=PRIVATE | warning_header(warnings), media_type=media_type)


async def _permitted(request: Request, level: Level, query: dict[str, str]) -> Found:
    """For a reader of some studies, the search is narrowed, so that its pages stay full."""
    source, within, studies = (
        state_of(request).source,
        address_of(request),
        reader_of(request).studies,
    )
    if studies is None or within.study:
        return await source.catalogue.search(level, within, query)
    for name in [name for name in query if keyword_in_any_case(name) == _STUDY]:
        if asked := query.pop(name).strip("* "):
            studies &= set(alternatives(asked))
    if not studies:
        return Found([], ())
    found = await source.catalogue.search(
        level, within, query | {_STUDY: ",".join(sorted(studies))}
    )
    # An upstream may ignore what it was asked to match.
    return Found([m for m in found.matches if text(m, _STUDY) in studies], found.warnings)


@router.get(**describe(f"{STUDY}/metadata", "A study's attributes", [DICOM_JSON]))
@router.get(**describe(f"{SERIES}/metadata", "A series' attributes", [DICOM_JSON]))
@router.get(**describe(f"{INSTANCE}/metadata", "An instance's attributes", [DICOM_JSON]))
async def metadata(request: Request) -> Response:
    query = split_query(request.scope["query_string"])
    media_type = negotiate_json(query.get("accept") or request.headers.get("accept", ""))
    state, address = state_of(request), address_of(request)
    warnings = await state.inspector.metadata_warnings(address)
    models = state.source.catalogue.metadata(address, retrieval_root(request))
    return streams.json_list(models, media_type, warnings)
