"""Sequences that are packed and parsed an item at a time, beside pydicom's reading of them."""

import io
import json
import random
import struct
import zlib

import pydicom
import pytest
from pydicom.dataelem import RawDataElement, convert_raw_data_element
from pydicom.filereader import read_sequence

from sinclair_engine.dicom import json_writer, long_sequence
from sinclair_engine.dicom.attributes import items_in
from sinclair_engine.dicom.header import read_header
from sinclair_engine.dicom.image_plane import image_plane
from sinclair_engine.dicom.items import Encoding
from sinclair_engine.dicom.json_model import header_from_json, header_to_json
from sinclair_engine.dicom.json_values import value_to_json
from sinclair_engine.dicom.json_writer import can_be_written, json_pieces
from sinclair_engine.dicom.meter import Meter
from sinclair_engine.errors import TooLargeError, UnreadableError
from sinclair_engine.options import Options
from sinclair_engine.retrieve.bulk import bulk_value, bulk_values
from sinclair_engine.retrieve.files import as_explicit_file
from tests.support.many_frames import Writer, many_frames

PER_FRAME, ITS_TAG = "PerFrameFunctionalGroupsSequence", b"\x00\x52\x30\x92"
CODINGS = pytest.mark.parametrize(
    "coding",
    [{"implicit": one, "undefined": other} for one in (False, True) for other in (False, True)],
    ids=str,
)


def header(data, **options):
    return read_header(io.BytesIO(data), **options)


def heights(read):
    root = read.attributes
    return [image_plane(root, n).position[2] for n in range(root.count(PER_FRAME))]


def before_the_groups(data, more):
    at = data.index(b"\x00\x52\x29\x92")
    return data[:at] + more + data[at:]


@pytest.fixture(scope="module")
def model():
    groups = pydicom.dcmread(io.BytesIO(many_frames(160)))["PerFrameFunctionalGroupsSequence"]
    return groups.to_json_dict(None, 0)


@CODINGS
def test_the_frames_the_metadata_and_the_explicit_file_are_whole(coding, model, monkeypatch):
    monkeypatch.setattr(json_writer, "_BLOCKS_IN_A_RUN", 1)
    data = many_frames(160, **coding)
    read = header(data)
    assert heights(read) == [2 * (n % 40) for n in range(160)]
    assert len(json_pieces(read, "")) == 2
    assert json.loads(header_to_json(read))["52009230"] == model
    head = as_explicit_file(read, io.BytesIO(data), Options()).head
    assert many_frames(160).partition(ITS_TAG)[2].startswith(head.partition(ITS_TAG)[2])


def test_they_take_little_memory_from_a_file_or_from_json():
    read = header(data := many_frames(1000, undefined=True))
    from_json = header_from_json(header_to_json(read))
    assert heights(from_json) == heights(read)
    assert max(read.nbytes, from_json.nbytes) < len(data) / 4


def test_a_deflated_one():
    data = many_frames(200, undefined=True)
    body = data[144 + int.from_bytes(data[140:144], "little") :]
    meta = Writer().elements(TransferSyntaxUID=pydicom.uid.DeflatedExplicitVRLittleEndian)
    deflated = data[:132] + meta + zlib.compress(body, wbits=-15)
    assert heights(header(deflated)) == heights(header(data))


def test_a_private_value_of_a_frame_is_where_its_link_says():
    read = header(many_frames(200, private=1100))
    groups = json.loads(header_to_json(read, "/"))["52009230"]["Value"]
    paths = [group["00291001"]["BulkDataURI"][1:] for group in groups]
    expected = {path: struct.pack("<I", n).ljust(1100) for n, path in enumerate(paths)}
    assert bulk_values(read, Meter()).values == expected
    assert bulk_value(read, paths[199]) == expected["52009230.199.00291001"]


def test_a_lean_header_has_the_same_metadata_without_holding_a_bulky_value():
    data = before_the_groups(many_frames(2), Writer().element(0x00291001, "OB", bytes(2 << 20)))
    lean = header(data, lean=True)
    assert (can_be_written(lean), lean.nbytes < 100_000) == (True, True)
    assert header_to_json(lean, "/") == header_to_json(header(data), "/")
    document = many_frames(2, EncapsulatedDocument=bytes(2 << 20))
    assert not can_be_written(header(document, lean=True))


def test_an_item_whose_length_an_editor_left_too_short():
    data = bytearray(many_frames(200))
    data[data.index(ITS_TAG) + 16] -= 2
    assert heights(header(bytes(data))) == heights(header(many_frames(200)))


@CODINGS
def test_a_file_that_ends_among_its_groups_is_not_whole(coding):
    with pytest.raises(UnreadableError, match="truncated"):
        header(many_frames(400, **coding)[:150_000]).check_whole()


@CODINGS
def test_the_limit_on_a_sequence(coding, monkeypatch):
    monkeypatch.setattr(long_sequence, "MAX_SEQUENCE_BYTES", 70_000)
    with pytest.raises(TooLargeError, match="sequence in the header is past the limit"):
        header(many_frames(400, **coding))


def test_the_limit_on_attributes():
    tags = (group << 16 | n for group in (0x31, 0x33) for n in range(0x1000, 0xD000))
    many = b"".join(struct.pack("<HH2sH", *divmod(tag, 0x10000), b"US", 0) for tag in tags)
    with pytest.raises(TooLargeError, match="65,536"):
        header(before_the_groups(many_frames(2), many))
    nested = header(many_frames(1, PerFrameFunctionalGroupsSequence=[many]))
    with pytest.raises(TooLargeError, match="65,536"):
        header_to_json(nested)


@CODINGS
def test_items_with_damaged_values_and_tags_are_read_as_pydicom_reads_them(coding):
    def ours(items):
        return [
            {
                tag: ours(item.sequence(tag)) if one.VR == "SQ" and nested else one.value or b""
                for tag, one in item.elements.items()
            }
            for item in items
        ]

    def theirs(items):
        return [
            {
                tag: (one.value or b"") if one.is_raw else theirs(one.value)
                for tag, one in item.items()
            }
            for item in items
        ]

    rng, nested, agreed = random.Random(str(coding)), coding["undefined"], 0
    whole = many_frames(3, **coding).partition(ITS_TAG)[2].partition(b"\xe0\x7f\x10\0")[0]
    for _ in range(100):
        data = bytearray(whole[4 if coding["implicit"] else 8 :])
        at = rng.randrange(len(data))
        if b"SQ\0\0" in data[max(at - 7, 0) : at]:
            continue  # pydicom lets a sequence that is too long run on into the next item
        data[at] = rng.choice([0, 255, rng.randrange(256)])
        try:
            expected = theirs(
                read_sequence(io.BytesIO(data), coding["implicit"], True, len(data), "ascii")
            )
        except Exception:
            continue
        if len(expected) == 3:  # else a length is damaged, after which we find more than it does
            assert ours(items_in(bytes(data), Encoding(coding["implicit"], True), "")) == expected
            agreed += 1
    assert agreed > 50


def test_values_are_converted_as_pydicom_converts_them():
    rng, converted = random.Random(0), 0
    for _ in range(4000):
        vr = rng.choice(
            ["DS", "IS", "CS", "DA", "DT", "LO", "SH", "TM", "UI", "US", "UL", "SL", "FD"]
        )
        value = bytes(rng.choices(b"0011223459.\\\\+-eE_a \0", k=rng.choice([1, 2, 4, 8])))
        raw = RawDataElement(pydicom.tag.Tag(0x00291001), vr, len(value), value, 0, False, True)
        try:
            expected = json.dumps(convert_raw_data_element(raw).to_json_dict(None, 0))
        except Exception:
            continue
        if "Infinity" not in expected:
            assert json.dumps(json.loads(value_to_json(0x00291001, vr, value, "<", ""))) == expected
            converted += 1
    assert converted > 2000
