"""The parameters that say where to measure."""

from sinclair_engine.errors import InvalidRequestError
from sinclair_engine.measure.shapes import Shape, ShapeKind
from sinclair_service.web.schema import Parameter, point

_FORMS: dict[ShapeKind, str] = {
    "point": "x,y",
    "rectangle": "x,y,width,height",
    "ellipse": "cx,cy,rx,ry",
}
SHAPES = {
    "point": Parameter("`x,y`: the pixel that this point lies in.", "256,256"),
    "rectangle": Parameter("`x,y,width,height`, from its top-left corner.", "200,200,40,30"),
    "ellipse": Parameter("`cx,cy,rx,ry`: its centre and its radii.", "256,256,20,15"),
}


def shape_of(query: dict[str, str]) -> Shape:
    match [kind for kind in _FORMS if kind in query]:
        case [kind]:
            return Shape(kind, *point(_FORMS[kind])(kind, query[kind]))
    choices = ", ".join(f"{kind}={form}" for kind, form in _FORMS.items())
    raise InvalidRequestError(f"give one of {choices}")
