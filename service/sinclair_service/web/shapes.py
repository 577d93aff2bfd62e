"""The parameters that say where to measure."""

from sinclair_engine.errors import InvalidRequestError
from sinclair_engine.measure.shapes import Shape, ShapeKind
from sinclair_service.query import decimal, fields
from sinclair_service.web.parameters import Parameter

_TEXT = {"type": "string"}
_FORMS: dict[ShapeKind, str] = {
    "point": "x,y",
    "rectangle": "x,y,width,height",
    "ellipse": "cx,cy,rx,ry",
}
SHAPES = {
    "point": Parameter("`x,y`: the pixel that this point lies in.", "256,256", _TEXT),
    "rectangle": Parameter("`x,y,width,height`, from its top-left corner.", "200,200,40,30", _TEXT),
    "ellipse": Parameter("`cx,cy,rx,ry`: its centre and its radii.", "256,256,20,15", _TEXT),
}


def shape_of(query: dict[str, str]) -> Shape:
    match [kind for kind in _FORMS if kind in query]:
        case [kind]:
            count = _FORMS[kind].count(",") + 1
            parts = fields(kind, query[kind], _FORMS[kind], count, count)
            return Shape(kind, *(decimal(kind, part) for part in parts))
    choices = ", ".join(f"{kind}={form}" for kind, form in _FORMS.items())
    raise InvalidRequestError(f"give one of {choices}")
