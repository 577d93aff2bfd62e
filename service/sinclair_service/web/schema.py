"""How a parameter is described for OpenAPI, and how its value is read."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from sinclair_service.query import decimal, fields

Values = dict[str, Any]
Schema = Mapping[str, object]
TEXT, FLAG, NUMBER = {"type": "string"}, {"type": "boolean"}, {"type": "number"}
FROM_0, FROM_1 = {"type": "integer", "minimum": 0}, {"type": "integer", "minimum": 1}


class Parameter(NamedTuple):
    description: str
    example: object
    schema: Schema = TEXT
    read: Callable[[str, str], object] | None = None  # from its name and its text
    field: str = ""  # that it sets, if not that of its name. `read` may also give a dict of fields


def values_of(query: Mapping[str, str], parameters: Mapping[str, Parameter]) -> Values:
    values: Values = {}
    for name, parameter in parameters.items():
        if name in query and parameter.read:
            value = parameter.read(name, query[name])
            values |= value if isinstance(value, dict) else {parameter.field or name: value}
    return values


def one_of(choices: Iterable[str]) -> Schema:
    return {**TEXT, "enum": list(choices)}


def lower_case(_: str, text: str) -> str:
    return text.lower()


def point(form: str) -> Callable[[str, str], tuple[float, ...]]:
    count = form.count(",") + 1
    return lambda name, text: tuple(
        decimal(name, x) for x in fields(name, text, form, count, count)
    )
