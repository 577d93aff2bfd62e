"""Text in every character set, as attributes, as metadata and back from metadata."""

import io
import json
import random

import numpy as np
import pydicom
import pytest
from pydicom import uid

from sinclair_engine.dicom.character_sets import decode_values
from sinclair_engine.dicom.header import read_header
from sinclair_engine.dicom.json_model import header_from_json, header_to_json
from sinclair_engine.display.annotation import captions
from tests.support.files import PYDICOM_FILES, image, item, to_bytes
from tests.support.names import NAMES, with_bytes

PIXELS = np.zeros((2, 2), "u1")
GROUPS = ("Alphabetic", "Ideographic", "Phonetic")
# PS3.3 tables C.12-3 and C.12-4: the term's number, its escape sequence, and letters of the set.
SETS = [
    (100, b"-A", "latin-1", "äßÿ"),
    (101, b"-B", "iso8859-2", "łőž"),
    (109, b"-C", "iso8859-3", "ĝħŭ"),
    (110, b"-D", "iso8859-4", "ķēų"),
    (144, b"-L", "iso8859-5", "яЖё"),
    (127, b"-G", "iso8859-6", "قبن"),
    (126, b"-F", "iso8859-7", "Διο"),
    (138, b"-H", "iso8859-8", "שרן"),
    (148, b"-M", "iso8859-9", "ğış"),
    (203, b"-b", "iso8859-15", "œŠ€"),
    (166, b"-T", "tis-620", "นาม"),
    (13, b")I", "shift_jis", "ﾔﾏﾀ"),
    (149, b"$)C", "euc_kr", "홍길洪"),
    (58, b"$)A", "gb2312", "测试张"),
    (87, b"", "iso2022_jp", "山ま本宗そ"),  # with the bytes of all three delimiters
    (159, b"", "iso2022_jp_2", "鷗丂"),
]


def header(data):
    return read_header(io.BytesIO(data))


def as_json(name):
    return {group: text for group, text in zip(GROUPS, name.split("="), strict=False) if text}


@pytest.mark.parametrize("syntax", [uid.ExplicitVRLittleEndian, uid.ImplicitVRLittleEndian])
@pytest.mark.parametrize(("terms", "raw", "name"), NAMES)
def test_a_name_is_the_same_everywhere(terms, raw, name, syntax):
    read = header(with_bytes(image(PIXELS, syntax=syntax), terms, PatientName=raw))
    assert read.attributes.as_text("PatientName") == name
    metadata = header_to_json(read)
    assert json.loads(metadata)["00100010"] == {"vr": "PN", "Value": [as_json(name)]}
    lines = name.replace("^", " ").split("=")
    for source in (read, header_from_json(metadata)):
        assert captions(source.attributes)[0][: len(lines)] == lines


def test_the_standards_examples_are_read_as_pydicom_reads_them():
    paths = sorted((PYDICOM_FILES.parent / "charset_files").glob("*.dcm"))
    assert len(paths) > 15
    for path in paths:
        ours = pydicom.Dataset.from_json(header_to_json(header(path.read_bytes())).decode())
        ours, theirs = (
            [str(element.value) for element in dataset.iterall() if element.VR in ("PN", "LT")]
            for dataset in (ours, pydicom.dcmread(path))
        )
        assert ours == theirs, path.name


def test_any_changes_of_set_within_names_and_between_values():
    pick = random.Random(0)
    for _ in range(500):
        sets, text, raw = pick.sample(SETS, 3), "", b""
        first = sets[0] if sets[0][1][:1] in (b"-", b")") else None
        terms = ([] if first else [""]) + [f"ISO 2022 IR {number}" for number, *_ in sets]
        in_g1 = first
        for _ in range(pick.randrange(1, 9)):
            _, escape, codec, letters = chosen = pick.choice(sets)
            word = "".join(pick.choices(letters, k=pick.randrange(1, 4))) + pick.choice(["", "a"])
            if escape and chosen is not in_g1:
                raw, in_g1 = raw + b"\x1b" + escape, chosen
            delimiter = pick.choice(["", "", "^", "=", "\\"])
            text, raw = text + word + delimiter, raw + (word + delimiter).encode(codec)
            in_g1 = first if delimiter else in_g1
        assert decode_values(raw, "\\".join(terms), "PN") == text.split("\\"), (terms, raw)


def test_no_bytes_and_no_term_make_it_fail():
    pick = random.Random(1)
    pieces = [b"\x1b", b"$B", b"$(D", b"$)", b"(I", b"-", b"C", b"^", b"\n", b"\xff", b"\x81", b"~"]
    for term in ["", "hex", "UTF-16", "idna", "ISO\0IR", "ISO_IR 999", "GBK", "\\ISO 2022 IR 87"]:
        for _ in range(300):
            raw = b"Ann" + b"".join(pick.choices(pieces, k=8))
            assert decode_values(raw, term, "LO")[0].startswith("Ann")


def test_a_backslash_parts_values_only_where_there_may_be_several():
    raw = "乗\\a".encode("gbk")
    assert raw.count(b"\\") == 2
    data = with_bytes(image(PIXELS), "GBK", AdmittingDiagnosesDescription=raw, ImageComments=raw)
    model = json.loads(header_to_json(header(data)))
    assert (model["00081080"]["Value"], model["00204000"]["Value"]) == (["乗", "a"], ["乗\\a"])


@pytest.mark.parametrize("undefined_length", [False, True])
def test_an_item_may_state_a_set_for_itself_and_the_items_within_it(undefined_length):
    def code(**more):
        return item(CodeMeaning="####", **more)

    korean = code(SpecificCharacterSet="ISO_IR 149", EquivalentCodeSequence=[code()])
    dataset = image(PIXELS, SpecificCharacterSet="GBK", ProcedureCodeSequence=[korean, code()])
    dataset["ProcedureCodeSequence"].is_undefined_length = undefined_length
    raw = "시험".encode("euc_kr")
    read = header(to_bytes(dataset).replace(b"####", raw))
    metadata = header_to_json(read)
    for source in (read, header_from_json(metadata.replace(b"_IR 192", b"_IR 144"))):
        first, second = source.attributes.items("ProcedureCodeSequence")
        items = first, first.item("EquivalentCodeSequence"), second
        assert [one.prose("CodeMeaning") for one in items] == ["시험", "시험", raw.decode("gbk")]
    assert json.loads(metadata)["00081032"]["Value"][0]["00080005"]["Value"] == ["ISO_IR 192"]
