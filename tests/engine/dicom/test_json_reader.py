"""The reader of long JSON, beside the standard library's."""

import json
import random

import pytest

from sinclair_engine.dicom import json_reader
from sinclair_engine.dicom.json_reader import JsonReader


def any_value(rng, depth):
    kind = rng.randrange(5 if depth else 3)
    if kind == 3:
        return [any_value(rng, depth - 1) for _ in range(rng.randrange(6))]
    if kind == 4:
        return {f"k{n}": any_value(rng, depth - 1) for n in range(rng.randrange(6))}
    text = "".join(rng.choices('a"\\]},é山', k=rng.randrange(120)))
    return [text, rng.uniform(-1e9, 1e9), None][kind]


def outcome(read, data):
    try:
        return read(data)
    except ValueError:
        return "refused"


def test_any_text_in_any_pieces_is_read_or_refused_as_by_json_loads(monkeypatch):
    def ours(data):
        size = rng.randrange(1, 99)
        return JsonReader(data[at : at + size] for at in range(0, len(data), size)).whole()

    monkeypatch.setattr(json_reader, "_WINDOW", 40)
    rng = random.Random(0)
    for _ in range(400):
        text = json.dumps([any_value(rng, 3)], indent=rng.choice([None, 2]), ensure_ascii=False)
        at = rng.randrange(len(text))
        text = rng.choice([text, text, text[:at], text + "]", text[:at] + "," + text[at:]])
        data = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
        assert outcome(ours, data) == outcome(json.loads, data)


def test_a_text_that_is_no_list_has_no_values():
    with pytest.raises(ValueError, match="delimiter"):
        list(JsonReader([b"{}"]).each())
