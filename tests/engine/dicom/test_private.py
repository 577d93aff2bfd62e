import io
import json

import numpy as np
import pytest
from pydicom import uid

from sinclair_engine.dicom.header import read_header
from sinclair_engine.dicom.json_model import header_from_json, header_to_json
from sinclair_engine.dicom.private import PrivateAttribute
from tests.support.files import image, to_bytes

COUNT = PrivateAttribute("VENDOR A", 0x0019, 0x0A, "US")
DIRECTION = PrivateAttribute("VENDOR A", 0x0019, 0x0E, "FD")
SYNTAXES = [uid.ExplicitVRLittleEndian, uid.ImplicitVRLittleEndian, uid.ExplicitVRBigEndian]


@pytest.mark.parametrize("as_json", [False, True])
@pytest.mark.parametrize("syntax", SYNTAXES)
def test_an_attribute_is_found_in_its_creators_block(syntax, as_json):
    elements = [
        (0x00190010, "LO", "VENDOR B"),
        (0x0019100A, "US", 99),
        (0x00190012, "LO", "Vendor A"),
        (0x0019120A, "US", 14),
        (0x0019120E, "FD", [0.6, 0.0, -0.8]),
    ]
    header = read_header(
        io.BytesIO(to_bytes(image(np.zeros((2, 2), "u1"), *elements, syntax=syntax)))
    )
    root = (header_from_json(header_to_json(header)) if as_json else header).attributes
    assert COUNT.number(root) == 14
    assert DIRECTION.numbers(root) == [0.6, 0.0, -0.8]
    assert PrivateAttribute("VENDOR C", 0x0019, 0x0A, "US").number(root) is None


def test_a_malformed_private_value_in_json_counts_as_absent():
    model = {
        "00190010": {"vr": "LO", "Value": ["VENDOR A"]},
        "0019100A": {"vr": "US", "Value": ["many"]},
        "00280010": {"vr": "US", "Value": [7]},
    }
    root = header_from_json(json.dumps(model).encode()).attributes
    assert (COUNT.number(root), root.integer("Rows")) == (None, 7)
