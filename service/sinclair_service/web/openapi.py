"""The OpenAPI text of the routes.

Routes parse the request themselves, so it cannot come from signatures.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from sinclair_service.web.parameters import Parameter
from sinclair_service.web.problems import PROBLEM_TYPE

_UID = {"type": "string"}
_IN_PATH: dict[str, tuple[str, object, Mapping[str, object]]] = {
    "study": ("The Study Instance UID.", "2.25.1", _UID),
    "series": ("The Series Instance UID.", "2.25.2", _UID),
    "instance": ("The SOP Instance UID.", "2.25.3", _UID),
    "frame": ("A frame number, from 1.", 1, {"type": "integer", "minimum": 1}),
    "frames": ("A frame number from 1, or several with commas.", "1", {"type": "string"}),
    "path": ("Tags and item numbers, with dots between them.", "7FE00010", _UID),
    "name": ("A kernel's name.", "h2", _UID),
    "zoom": ("Output pixels per source pixel.", 2, {"type": "number"}),
    "col": ("The tile's column, from 0.", 0, {"type": "integer", "minimum": 0}),
    "row": ("The tile's row, from 0.", 0, {"type": "integer", "minimum": 0}),
}
_PROBLEM = {
    "description": "`detail` names the cause and the mend.",
    "content": {
        PROBLEM_TYPE: {
            "schema": {
                "type": "object",
                "required": ["title", "status", "detail"],
                "properties": {
                    "title": {"type": "string"},
                    "status": {"type": "integer"},
                    "detail": {"type": "string"},
                },
            }
        }
    },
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
        *(_parameter(name, "path", *_IN_PATH[name]) for name in re.findall(r"{(\w+)}", path)),
        *(_parameter(name, "query", *parameter[:3]) for name, parameter in query.items()),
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


def _parameter(
    name: str, place: str, description: str, example: object, schema: Mapping[str, object]
) -> dict[str, object]:
    return {
        "name": name,
        "in": place,
        "required": place == "path",
        "description": description,
        "example": example,
        "schema": dict(schema),
    }
