"""A lossy codec may decode past Bits Stored. The reference is the codec's output, clipped."""

import io

import imagecodecs
import numpy as np
import pydicom
import pytest
from numpy.testing import assert_array_equal
from pydicom import uid

from sinclair_engine.dicom.header import read_header
from sinclair_engine.display.instance import Instance
from sinclair_engine.errors import UnreadableError
from sinclair_engine.options import Options
from sinclair_engine.retrieve import files, frames
from sinclair_engine.retrieve.offers import DECODED
from tests.support.codings import unsigned
from tests.support.files import compressed, image, to_bytes

JPEG_XL = "1.2.840.10008.1.2.4.112"
CODECS = {
    "JPEG-LS": (
        uid.JPEGLSNearLossless,
        lambda p: imagecodecs.jpegls_encode(unsigned(p), 3),
        imagecodecs.jpegls_decode,
    ),
    "JPEG 2000": (
        uid.JPEG2000,
        lambda p: imagecodecs.jpeg2k_encode(p, 65, codecformat="j2k", reversible=False),
        imagecodecs.jpeg2k_decode,
    ),
    "JPEG 2000, reversible wavelet": (
        uid.JPEG2000,
        lambda p: imagecodecs.jpeg2k_encode(p, 65, codecformat="j2k", reversible=True),
        imagecodecs.jpeg2k_decode,
    ),
    "HTJ2K": (
        uid.HTJ2K,
        lambda p: imagecodecs.htj2k_encode(p, 0.001, reversible=False),
        imagecodecs.jpeg2k_decode,
    ),
    "JPEG": (
        uid.JPEGExtended12Bit,
        lambda p: imagecodecs.jpeg8_encode(unsigned(p), 80, bitspersample=12),
        imagecodecs.jpeg8_decode,
    ),
    "JPEG XL": (
        JPEG_XL,
        lambda p: imagecodecs.jpegxl_encode(unsigned(p), distance=0.5, lossless=False),
        imagecodecs.jpegxl_decode,
    ),
}


def coded(pixels, codec, bits, **attributes):
    syntax, encode, decode = CODECS[codec]
    streams = list(map(encode, pixels))
    dataset = image(pixels, frames=True, BitsStored=bits, **attributes)
    return compressed(dataset, syntax, streams), np.array([decode(s) for s in streams])


def downloaded(dataset):
    """As the service joins it."""
    file = io.BytesIO(to_bytes(dataset))
    plan = files.as_explicit_file(read_header(file), file, Options())
    instance = Instance(read_header(file), Options())
    bodies = [
        frames.frame(instance, file, index, DECODED, None, plan.pixels).body
        for index in range(plan.frames)
    ]
    return pydicom.dcmread(io.BytesIO(b"".join([plan.head, *bodies, plan.tail])))


def shown_values(dataset):
    file = io.BytesIO(to_bytes(dataset))
    instance = Instance(read_header(file), Options())
    return [instance.frame(file, index).pixels for index in range(dataset.NumberOfFrames)]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["u2", "i2"])
@pytest.mark.parametrize("codec", CODECS)
def test_values_are_held_in_whichever_frames_overshoot(codec, kind, seed):
    random, bits = np.random.default_rng(seed), 10 if codec == "JPEG" else 12
    high = (1 << (bits - 1 if kind == "i2" else bits)) - 1
    # An unsigned lossy codec cannot code negative values across zero without wrecking them.
    low = -high - 1 if kind == "i2" and codec not in ("JPEG", "JPEG XL") else 0
    saturated = np.kron(random.choice([low, high], (2, 8, 8)), np.ones((5, 5), int))
    saturated -= np.sign(saturated) * random.integers(0, 3, saturated.shape)
    pixels = random.permutation([*saturated, np.full((40, 40), high // 2)]).astype(kind)
    dataset, decoded = coded(pixels, codec, bits)
    decoded = decoded.view(kind)
    assert decoded.max() > high
    ours = downloaded(dataset)
    assert (ours.BitsStored, ours.PixelRepresentation) == (bits, kind == "i2")
    assert ours.PixelData == decoded.clip(low, high).tobytes()
    assert_array_equal(shown_values(dataset), decoded.clip(low, high))


@pytest.mark.parametrize("values", [(-1, -1000, 40), (-2000, 0, 1000), (-1500, 1500, 1500)])
def test_negative_values_with_no_sign_extension_are_no_overshoot(values):
    random = np.random.default_rng(0)
    pixels = np.kron(random.choice(values, (2, 8, 8)), np.ones((4, 4), int))
    pixels -= np.where(pixels < 0, random.integers(0, 9, pixels.shape), 0)
    dataset, _ = coded((pixels & 4095).astype("i2"), "JPEG-LS", 12)
    assert np.abs(downloaded(dataset).pixel_array - pixels).max() <= 3


def test_a_signed_codestream_undershoots_an_unsigned_header():
    pixels = np.kron(np.eye(8) * 3000, np.ones((5, 5)))
    dataset, decoded = coded(
        np.array([pixels + 500, pixels], "i2"), "JPEG 2000", 16, PixelRepresentation=0
    )
    assert decoded[0].min() > 0 > decoded[1].min()
    assert_array_equal(downloaded(dataset).pixel_array, decoded.clip(0))


@pytest.mark.parametrize(
    ("kind", "bits", "least", "greatest"), [("u2", 10, 0, 4000), ("i2", 16, -1000, 30000)]
)
def test_values_are_kept_where_the_header_is_wrong(kind, bits, least, greatest):
    wide = np.linspace(least, greatest, 1024).reshape(32, 32)
    pixels = np.array([wide, np.full_like(wide, 500)]).astype(kind)
    dataset, decoded = coded(pixels, "JPEG 2000", bits, PixelRepresentation=0)
    assert_array_equal(downloaded(dataset).pixel_array, decoded)
    dataset, _ = coded(pixels[::-1], "JPEG 2000", bits, PixelRepresentation=0)
    with pytest.raises(UnreadableError, match="frame 2 is coded unlike the first"):
        downloaded(dataset)
