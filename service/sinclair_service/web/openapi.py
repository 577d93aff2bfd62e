"""The OpenAPI text of the routes.

Routes parse the request themselves, so it cannot come from signatures.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from sinclair_service.web.problems import PROBLEM_TYPE
from sinclair_service.web.schema import FROM_0, FROM_1, NUMBER, TEXT, Parameter

_IN_PATH = {
    "study": Parameter("The Study Instance UID.", "2.25.1"),
    "series": Parameter("The Series Instance UID.", "2.25.2"),
    "instance": Parameter("The SOP Instance UID.", "2.25.3"),
    "frame": Parameter("A frame number, from 1.", 1, FROM_1),
    "frames": Parameter("A frame number from 1, or several with commas.", "1"),
    "path": Parameter("Tags and item numbers, with dots between them.", "7FE00010"),
    "name": Parameter("A kernel's name.", "h2"),
    "zoom": Parameter("Output pixels per source pixel.", 2, NUMBER),
    "col": Parameter("The tile's column, from 0.", 0, FROM_0),
    "row": Parameter("The tile's row, from 0.", 0, FROM_0),
}
_FIELDS = {"title": TEXT, "status": {"type": "integer"}, "detail": TEXT}
_SCHEMA = {"type": "object", "required": list(_FIELDS), "properties": _FIELDS}
_PROBLEM = {
    "description": "`detail` names the cause and the mend.",
    "content": {PROBLEM_TYPE: {"schema": _SCHEMA}},
}


def describe(
    path: str,
    summary: str,
    gives: Iterable[str],
    query: Mapping[str, Parameter],
    partial: bool = False,
    **more: Any,
) -> dict[str, Any]:
    """A route's operation. `partial` says that a 206 may come."""
    parameters = [
        *(_parameter(name, "path", _IN_PATH[name]) for name in re.findall(r"{(\w+)}", path)),
        *(_parameter(name, "query", parameter) for name, parameter in query.items()),
    ]
    responses = {
        "200": {"description": summary, "content": {kind: {} for kind in gives}},
        "304": {"description": "The ETag in If-None-Match is still current."},
        "4XX": _PROBLEM,
        "5XX": _PROBLEM,
    }
    if partial:
        description = "Some instances were left out, and `Warning` says which and why."
        responses["206"] = {"description": description, "content": {kind: {} for kind in gives}}
    return {"parameters": parameters, "responses": responses, **more}


def _parameter(name: str, place: str, parameter: Parameter) -> dict[str, object]:
    return {
        "name": name,
        "in": place,
        "required": place == "path",
        "description": parameter.description,
        "example": parameter.example,
        "schema": dict(parameter.schema),
    }
