"""An upstream's metadata of any length, held in a small part of the memory that it would take."""

import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

from sinclair_engine.dicom.json_reader import PER_FRAME, JsonReader
from sinclair_engine.dicom.packed_items import PackedItems
from sinclair_engine.runtime.cancellation import stop_if_cancelled
from sinclair_service.sources.interface import Model

_MAX_SAMPLES, _BLOCKS_IN_A_PIECE = 256, 8
_VALUES = re.compile(r": \[[^][{}]++")
_LINKS_AND_BYTES = re.compile(r'"(BulkDataURI|InlineBinary)": "[^"]++')


@dataclass
class FrameGroups:
    """It stands for the list of an instance's per-frame functional groups."""

    texts: PackedItems
    samples: list[Model]  # one of each that differs in more than its values
    sampled_all: bool

    def __len__(self) -> int:
        return len(self.texts)

    @staticmethod
    def of(items: Iterable[Any]) -> "FrameGroups":
        texts, samples, sampled_all = PackedItems(), dict[str, Model](), True
        for item in items:
            stop_if_cancelled()
            item = item if isinstance(item, dict) else {}
            texts.append((text := json.dumps(item)).encode())
            if sampled_all:
                samples.setdefault(_LINKS_AND_BYTES.sub(r"\1", _VALUES.sub("0", text)), item)
                sampled_all = len(samples) < _MAX_SAMPLES
        return FrameGroups(texts, [*samples.values()], sampled_all)


def frame_groups(model: Model) -> FrameGroups | None:
    element = model.get(PER_FRAME)
    found = element.get("Value") if isinstance(element, dict) else None
    return found if isinstance(found, FrameGroups) else None


def read_models(pieces: Iterable[bytes], pack: bool) -> list[Any]:
    """With `pack`, the models may hold `FrameGroups`, and share their equal attributes."""
    if not pack:
        return list(JsonReader(pieces).each())
    models, last = [], dict[str, Any]()
    for model in JsonReader(pieces, FrameGroups.of).each():
        if isinstance(model, dict):
            element = model.get(PER_FRAME)
            if isinstance(element, dict) and isinstance(element.get("Value"), list):
                element["Value"] = FrameGroups.of(element["Value"])
            last = model = {
                sys.intern(tag): last[tag] if tag in last and last[tag] == one else one
                for tag, one in model.items()
            }
        models.append(model)
    return models


def json_pieces(
    model: Model, relink: Callable[[Model, int], Model] | None = None
) -> Iterator[bytes]:
    """With commas between them, they are the JSON. `relink` gets a frame's group and its index."""
    if (groups := frame_groups(model)) is None:
        yield json.dumps(model).encode()
        return
    tags = list(model)
    earlier, later = tags[: tags.index(PER_FRAME)], tags[tags.index(PER_FRAME) + 1 :]
    start = {tag: model[tag] for tag in earlier} | {PER_FRAME: {"vr": "SQ", "Value": []}}
    before = json.dumps(start).removesuffix("]}}").encode()
    after = "]}," + json.dumps({tag: model[tag] for tag in later})[1:] if later else "]}}"
    runs = groups.texts.runs(_BLOCKS_IN_A_PIECE) or [[]]
    for run in runs:
        texts = list(chain.from_iterable(block.items() for block in run))
        for n, text in enumerate(texts):
            if relink and b"BulkDataURI" in text:
                texts[n] = json.dumps(relink(json.loads(text), run[0].first + n)).encode()
        yield before + b",".join(texts) + (after.encode() if run is runs[-1] else b"")
        before = b""
