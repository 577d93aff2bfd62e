"""The elements of a header, beside those that pydicom reads alone."""

import io
import json
import random

import pydicom
import pytest
from pydicom.filereader import data_element_generator

from sinclair_engine.dicom.as_dataset import as_dataset
from sinclair_engine.dicom.elements import Encoding, read_elements
from sinclair_engine.dicom.header import PIXEL_DATA, read_header
from sinclair_engine.dicom.json_model import header_to_json
from tests.support.files import PYDICOM_DATA, PYDICOM_FILES, public
from tests.support.rendering import shown

FOLDERS = PYDICOM_FILES, PYDICOM_FILES.parent / "charset_files", PYDICOM_DATA
FILES = sorted(path for folder in FOLDERS for path in folder.glob("*.dcm"))


def contents(elements):
    """Raw elements hold their length, place and encoding too."""
    return [
        tuple(element) if element.is_raw else [contents(item.values()) for item in element.value]
        for element in elements
        if element.tag != 0x00080005  # dcmread converts it
    ]


def test_every_public_header_is_read_as_pydicom_reads_it():
    assert len(FILES) > 150
    for path in FILES:
        if path.name == "no_meta.dcm":  # pydicom cannot pass its stray byte
            continue
        with path.open("rb") as file:
            ours = read_header(file).attributes.dataset
        theirs = pydicom.dcmread(path, force=True, stop_before_pixels=True)
        past_the_meta = [element for element in theirs.values() if element.tag.group > 2]
        assert contents(ours.values()) == contents(past_the_meta), path
        assert str(ours.get("PatientName")) == str(theirs.get("PatientName")), path


def outcome(read, data):
    file = io.BytesIO(data)
    try:
        return contents(read(file)), file.tell()
    except Exception:
        return "refused"


@pytest.mark.parametrize(
    "name", ["CT_small.dcm", "MR_small_implicit.dcm", "MR_small_expb.dcm", "JPEG-lossy.dcm"]
)
def test_damaged_bytes_are_read_as_pydicom_reads_them_in_blocks_of_any_size(name):
    dataset, rng = pydicom.dcmread(public(name)), random.Random(name)
    encoding, start = Encoding(*dataset.original_encoding), 144 + dataset.file_meta[0x20000].value
    whole = public(name).read_bytes()[start : dataset.get_item(PIXEL_DATA).value_tell + 40]

    def theirs(file):
        elements = data_element_generator(
            file, *encoding, lambda tag, *_: tag == PIXEL_DATA, specific_tags=only
        )
        return {element.tag: element for element in elements}.values()

    def ours(file):
        elements, _ = read_elements(file, encoding, {PIXEL_DATA}, block, only)
        return as_dataset(elements, encoding).values()

    read = 0
    for _ in range(300):
        data = bytearray(whole[: rng.choice([None, None, rng.randrange(len(whole))])])
        for _ in range(rng.randrange(3) if data else 0):
            data[rng.randrange(len(data))] = rng.choice([0, 255, rng.randrange(256)])
        block = rng.choice([0, rng.randrange(1, 300), 1 << 14])
        only = rng.choice([[], rng.sample(list(map(int, dataset.keys())), 9)])
        expected = outcome(theirs, data)
        assert outcome(ours, data) == expected
        read += expected != "refused"
    assert read > 250


@pytest.mark.parametrize("name", [b"ISO_IR 1x0", b"ISO\0IR 100"])
def test_an_unknown_character_set_stops_neither_the_picture_nor_the_metadata(name):
    clean = public("CT_small.dcm").read_bytes()
    untidy = clean.replace(b"ISO_IR 100", name)
    assert untidy != clean
    assert (shown(untidy) == shown(clean)).all()
    model = json.loads(header_to_json(read_header(io.BytesIO(untidy))))
    assert model["00100010"]["Value"] == [{"Alphabetic": "CompressedSamples^CT1"}]
