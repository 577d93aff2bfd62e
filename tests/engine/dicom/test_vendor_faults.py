"""Files that their writers got slightly wrong, and that still hold a whole picture."""

import struct
import subprocess

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pydicom import Dataset, uid

from sinclair_engine.errors import UnreadableError
from tests.support.codings import JPEG_XL, LOSSLESS
from tests.support.files import compressed, decode, image, item, save
from tests.support.peers import program
from tests.support.reference import assert_close, windowed
from tests.support.rendering import rendered, shown

Y, X = np.mgrid[:30, :44]
SCENE = (128 + 100 * np.sin(X / 5) * np.cos(Y / 7)).astype("u1")
SEQUENCES = """ModalityLUTSequence VOILUTSequence PresentationLUTSequence OpticalPathSequence
    SharedFunctionalGroupsSequence PerFrameFunctionalGroupsSequence RealWorldValueMappingSequence
    SequenceOfUltrasoundRegions MaskSubtractionSequence FrameDisplaySequence SegmentSequence
    GraphicAnnotationSequence RadiopharmaceuticalInformationSequence DetectorInformationSequence"""
MACROS = """PixelValueTransformationSequence FrameVOILUTSequence PixelMeasuresSequence
    FramePixelDataPropertiesSequence FrameDisplayShutterSequence RealWorldValueMappingSequence"""


def empty_items():
    return [Dataset(), item(("LUTDescriptor", "US", None), ("LUTData", "OW", None))]


@pytest.mark.parametrize("syntax", [uid.ExplicitVRLittleEndian, uid.ImplicitVRLittleEndian])
@pytest.mark.parametrize("keyword", [*SEQUENCES.split(), "the macros"])
def test_an_empty_item_is_an_absent_one(keyword, syntax):
    plain = {"RescaleSlope": 2, "WindowCenter": 200, "WindowWidth": 300, "syntax": syntax}
    for empty in empty_items():
        group = [item(**{macro: [empty] for macro in MACROS.split()})]
        faulty = {keyword: [empty]} if keyword in SEQUENCES else {SEQUENCES.split()[4]: group}
        result = rendered(image(SCENE, **plain, **faulty))
        assert_close(decode(result.body), windowed(SCENE * 2.0, 200, 300))
        assert not result.warnings


def test_an_empty_item_does_not_hide_the_next():
    table = np.arange(255, -1, -1, dtype="<u2").tobytes()
    negative = item(("LUTDescriptor", "US", [256, 0, 8]), ("LUTData", "OW", table))
    assert_array_equal(shown(image(SCENE, VOILUTSequence=[*empty_items(), negative])), 255 - SCENE)


@pytest.mark.parametrize("frames", [2, 3, 20])
@pytest.mark.parametrize("shape", [(3, 5), (3, 5, 3)])
@pytest.mark.parametrize("pad", [b"", b"\0"])
def test_odd_frames_that_were_each_padded(frames, shape, pad):
    pixels = np.random.default_rng(0).integers(0, 256, (frames, *shape), "u1")
    data = b"".join(frame.tobytes() + pad for frame in pixels)
    dataset = image(pixels, ("PixelData", "OB", data), frames=True)
    for number in (1, 2, frames):
        assert_array_equal(shown(dataset, number), pixels[number - 1])


@pytest.mark.parametrize("pad", [b"", b"\0"])
def test_one_bit_frames_that_were_each_filled_to_a_byte_or_a_word(pad):
    bits = np.random.default_rng(0).integers(0, 2, (9, 3, 6), "u1")
    data = b"".join(np.packbits(frame, bitorder="little").tobytes() + pad for frame in bits)
    dataset = image(bits, ("PixelData", "OB", data), frames=True, BitsAllocated=1, BitsStored=1)
    assert_array_equal(shown(dataset, 9), 255 * bits[8])


COMMENT = b"\xff\x64" + struct.pack(">HH", 9, 1) + b"hello"
PADS = [b"", b"\0", b"\xff", b"\0\0\0"]


@pytest.mark.parametrize("ending", [*PADS, COMMENT + b"\xff\xd9", COMMENT, b"\xff\xd9\0\0"])
@pytest.mark.parametrize("form", ["j2k", "jp2", "htj2k"])
def test_how_jpeg_2000_may_end(form, ending):
    if form == "htj2k":
        stream = LOSSLESS[uid.HTJ2KLossless](SCENE)
    else:
        stream = imagecodecs.jpeg2k_encode(SCENE, 0, codecformat=form)
    dataset = compressed(image(SCENE), uid.JPEG2000Lossless, [stream[:-2] + ending])
    assert_array_equal(shown(dataset), SCENE)


@pytest.mark.parametrize("pad", PADS)
@pytest.mark.parametrize("syntax", [uid.JPEGLosslessSV1, uid.JPEGLSLossless])
def test_jpeg_with_no_end_marker_before_its_padding(syntax, pad):
    stream = LOSSLESS[syntax](SCENE)[:-2] + pad
    assert_array_equal(shown(compressed(image(SCENE), syntax, [stream])), SCENE)


CODECS = [uid.JPEGLosslessSV1, uid.JPEGLSLossless, uid.JPEG2000Lossless, JPEG_XL]


def swapped(syntax):
    return compressed(image(SCENE), syntax, [LOSSLESS[syntax](SCENE.reshape(44, 30))])


@pytest.mark.parametrize("syntax", CODECS)
def test_an_encoder_that_was_given_rows_for_columns(syntax):
    result = rendered(swapped(syntax))
    assert_array_equal(decode(result.body), SCENE)
    assert "swaps" in result.warnings[0]


def test_dcmtk_reads_such_a_jpeg_alike(tmp_path):
    file = save(swapped(uid.JPEGLosslessSV1), tmp_path / "a.dcm")
    subprocess.run([program("dcmj2pnm"), "--write-png", file, tmp_path / "a.png"], check=True)
    assert_array_equal(shown(file), decode((tmp_path / "a.png").read_bytes()))


@pytest.mark.parametrize("syntax", CODECS)
def test_a_header_that_swaps_them_is_not_shown_scrambled(syntax):
    with pytest.raises(UnreadableError, match="44x30, but the header says 30x44"):
        shown(compressed(image(SCENE.T), syntax, [LOSSLESS[syntax](SCENE)]))
