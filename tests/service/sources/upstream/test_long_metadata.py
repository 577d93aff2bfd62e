"""Metadata that is too long to be held as objects."""

import io
import json

import pytest

from sinclair_engine.dicom.header import read_header
from sinclair_engine.dicom.json_model import header_to_json
from sinclair_service.sources.upstream.completeness import Completeness, completeness
from sinclair_service.sources.upstream.long_metadata import frame_groups, json_pieces, read_models
from tests.support.many_frames import many_frames


def plain_model(count):
    return json.loads(header_to_json(read_header(io.BytesIO(many_frames(count))), "/"))


def packed(model):
    return read_models([json.dumps([model]).encode()], pack=True)[0]


@pytest.mark.parametrize("count", [2, 600])
@pytest.mark.parametrize("groups_come_last", [False, True])
def test_it_is_passed_on_as_it_came(count, groups_come_last):
    model = plain_model(count)
    if groups_come_last:
        del model["7FE00010"]
    read = packed(model)
    assert (len(frame_groups(read)), len(frame_groups(read).samples)) == (count, 1)
    assert json.loads(b",".join(json_pieces(read))) == model
    assert completeness(read) is Completeness.WHOLE


@pytest.mark.parametrize(
    "element",
    [
        {"00283002": {"vr": "US", "Value": [2, 0, 16]}},
        {"00281053": {"vr": "DS", "BulkDataURI": "elsewhere"}},
    ],
    ids=["a table is missing", "a value is elsewhere"],
)
def test_what_one_frame_lacks_is_noticed(element):
    model = plain_model(100)
    model["52009230"]["Value"][77]["00289145"]["Value"][0] |= element
    assert completeness(packed(model)) is Completeness.LACKING
