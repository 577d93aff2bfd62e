"""Every packing of the pixels gives the clean file's picture, and damage gives an error."""

import io
import struct
import tracemalloc
import zlib

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pydicom import uid

from sinclair_engine.dicom.header import read_header
from sinclair_engine.dicom.stored_values import extract
from sinclair_engine.display.instance import Instance
from sinclair_engine.errors import NoPixelsError, TooLargeError, UnreadableError
from sinclair_engine.options import Options
from tests.support.codings import DEFLATED_FRAMES, JPEG_XL, LOSSLESS, coded, rle
from tests.support.files import change, compressed, image, save, to_bytes
from tests.support.reference import assert_close, windowed
from tests.support.rendering import shown

RANDOM = np.random.default_rng(0)
Y, X = np.mgrid[:48, :51]
SMOOTH = (2000 + 1900 * np.sin(X / 9) * np.cos(Y / 7) + RANDOM.normal(0, 30, X.shape)).astype("u2")
FRAMES = np.stack([SMOOTH, SMOOTH[::-1], SMOOTH[:, ::-1]])
WINDOW = {"WindowCenter": 2000, "WindowWidth": 4000}
LEVELS = windowed(FRAMES, 2000, 4000)


@pytest.mark.parametrize("syntax", LOSSLESS)
def test_lossless_syntaxes(syntax):
    assert_close(shown(coded(FRAMES, syntax, **WINDOW), 2), LEVELS[1])
    signed = FRAMES.astype("i2") - 2000
    assert_close(shown(coded(signed, syntax), 3, window="0,4000"), LEVELS[2])
    colour = RANDOM.integers(0, 256, (1, 32, 33, 3), "u1")
    assert_array_equal(shown(coded(colour, syntax)), colour[0])


@pytest.mark.parametrize(
    "syntax", [uid.JPEGLosslessSV1, uid.JPEGLSLossless, uid.JPEG2000Lossless, JPEG_XL]
)
@pytest.mark.parametrize("table", [True, False])
def test_frames_in_several_fragments(syntax, table):
    dataset = coded(FRAMES, syntax, fragments=3, table=table, **WINDOW)
    for number in (3, 1, 2):
        assert_close(shown(dataset, number), LEVELS[number - 1])
    data = to_bytes(dataset)[:-500]
    assert_close(shown(data, 2), LEVELS[1])
    with pytest.raises(UnreadableError, match="frame 3 is truncated"):
        shown(data, 3)


def test_a_missing_frame_is_not_guessed_at():
    with pytest.raises(UnreadableError, match="does not hold 4 frames"):
        shown(change(coded(FRAMES, uid.JPEGLSLossless), NumberOfFrames=4), 2)


def test_one_bit_frames_that_end_inside_a_byte():
    bits = RANDOM.integers(0, 2, (4, 3, 5), "u1")
    one_bit = {"frames": True, "BitsAllocated": 1, "BitsStored": 1}
    packed = [np.packbits(frame, bitorder="little") for frame in bits]
    native = image(
        bits, ("PixelData", "OB", np.packbits(bits, bitorder="little").tobytes()), **one_bit
    )
    for dataset in (
        native,
        compressed(image(bits, **one_bit), uid.RLELossless, [rle(p[None]) for p in packed]),
        compressed(image(bits, **one_bit), uid.RLELossless, map(rle, bits)),
        compressed(image(bits, **one_bit), DEFLATED_FRAMES, map(LOSSLESS[DEFLATED_FRAMES], packed)),
    ):
        for number, frame in enumerate(bits, 1):
            assert_array_equal(shown(dataset, number), 255 * frame)


class Counted(io.FileIO):
    count = 0

    def read(self, size=-1):
        data = super().read(size)
        self.count += len(data)
        return data


@pytest.mark.parametrize("syntax", [uid.ExplicitVRLittleEndian, DEFLATED_FRAMES])
def test_the_last_of_20000_frames_costs_what_the_first_does(syntax, tmp_path):
    frames = RANDOM.integers(0, 256, (20000, 32, 32), "u1")
    dataset = (
        coded(frames, syntax, table=False) if syntax in LOSSLESS else image(frames, frames=True)
    )
    with Counted(save(dataset, tmp_path / "cine")) as file:
        tracemalloc.start()
        instance = Instance(read_header(file), Options())
        instance.frame(file, 1)
        for index in (0, 19999):
            file.count = 0
            assert_array_equal(instance.frame(file, index).pixels, frames[index])
            assert file.count < 1100
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < frames.nbytes / 10


def untidy_files():
    clean = to_bytes(image(FRAMES, frames=True, **WINDOW))
    yield "no preamble", clean[128:]
    yield "no mark", clean[132:]
    for syntax in (
        uid.ImplicitVRLittleEndian,
        uid.ExplicitVRLittleEndian,
        uid.ExplicitVRBigEndian,
        uid.DeflatedExplicitVRLittleEndian,
    ):
        data = to_bytes(image(FRAMES, frames=True, syntax=syntax, **WINDOW))
        yield syntax.name, data
        if not syntax.is_deflated:
            yield f"{syntax.name}, no meta", data[144 + int.from_bytes(data[140:144], "little") :]
    for kind in ("u4", "i4", "f4", "f8"):
        yield kind, image(FRAMES.astype(kind), frames=True, **WINDOW)
    a, b = FRAMES.ravel()[::2].astype("<u4"), FRAMES.ravel()[1::2].astype("<u4")
    packed = (a | b << 12).view("u1").reshape(-1, 4)[:, :3].tobytes()
    yield (
        "12 allocated",
        image(
            FRAMES,
            ("PixelData", "OW", packed),
            frames=True,
            BitsAllocated=12,
            BitsStored=12,
            **WINDOW,
        ),
    )
    for name, words in [("by cell", [1, 0]), ("by word", [0, 1])]:
        wide = FRAMES.astype("<u4").view("<u2").reshape(-1, 2)[:, words].astype(">u2")
        dataset = image(FRAMES.astype("u4"), frames=True, syntax=uid.ExplicitVRBigEndian, **WINDOW)
        yield f"32 bits swapped {name}", change(dataset, PixelData=wide.tobytes())
    yield "high bit 15", image(FRAMES << 4 | 5, frames=True, BitsStored=12, HighBit=15, **WINDOW)
    mislabelled = coded(FRAMES, uid.JPEGLSLossless, **WINDOW)
    mislabelled.file_meta.TransferSyntaxUID = uid.JPEG2000
    yield "another codec than it says", mislabelled


@pytest.mark.parametrize("source", [pytest.param(s, id=name) for name, s in untidy_files()])
def test_an_untidy_file_renders_as_the_clean_one(source):
    assert_close(shown(source, 2), LEVELS[1])


def j2k(pixels, **options):
    return imagecodecs.jpeg2k_encode(pixels, 0, **{"codecformat": "j2k"} | options)


SIGNED = SMOOTH.astype("i2") - 2000


@pytest.mark.parametrize(
    ("stream", "bits", "signed", "center"),
    [
        (j2k(SIGNED.view("u2") & 0x1FFF, bitspersample=13), 13, 1, 0),
        (j2k(SIGNED.view("u2") & 0x1FFF, bitspersample=13), 16, 1, 0),
        (j2k(SMOOTH, bitspersample=12), 16, 1, 2000),
        (j2k(SIGNED), 16, 0, 0),
        (j2k((SMOOTH + 31000).view("i2")), 16, 0, 33000),
        (j2k(SMOOTH), 10, 0, 2000),
        (j2k(SMOOTH, codecformat="jp2"), 12, 0, 2000),
    ],
    ids=range(7),
)
def test_the_header_and_the_codestream_disagree(stream, bits, signed, center):
    dataset = image(SMOOTH, BitsStored=bits, PixelRepresentation=signed)
    picture = shown(compressed(dataset, uid.JPEG2000, [stream]), window=f"{center},4000")
    assert_close(picture, LEVELS[0])


def test_an_eight_bit_codestream_under_a_sixteen_bit_header():
    levels = (SMOOTH >> 4).astype("u1")
    assert_array_equal(shown(compressed(image(SMOOTH), uid.JPEG2000, [j2k(levels)])), levels)


STREAMS = {syntax: encode(SMOOTH) for syntax, encode in LOSSLESS.items()} | {
    uid.JPEGBaseline8Bit: imagecodecs.jpeg8_encode((SMOOTH >> 4).astype("u1"), 95),
    uid.JPEGExtended12Bit: imagecodecs.jpeg8_encode(SMOOTH, 95, bitspersample=12),
}


def test_twelve_bit_jpeg_with_no_end_marker():
    dataset = image(SMOOTH, BitsStored=12, **WINDOW)
    stream = STREAMS[uid.JPEGExtended12Bit][:-2]
    assert_close(shown(compressed(dataset, uid.JPEGExtended12Bit, [stream])), LEVELS[0], 2)


@pytest.mark.parametrize("syntax", STREAMS)
@pytest.mark.parametrize("kept", [0.02, 0.5, 0.95])
@pytest.mark.parametrize("ending", [b"", b"\xff\xd9"])
def test_a_cut_codestream_is_an_error(syntax, kept, ending):
    stream = STREAMS[syntax][: int(kept * len(STREAMS[syntax]))] + ending
    with pytest.raises(UnreadableError, match="truncated"):
        shown(compressed(image(SMOOTH), syntax, [stream]))


@pytest.mark.parametrize(
    "syntax", [uid.JPEGBaseline8Bit, uid.JPEGExtended12Bit, uid.JPEGLosslessSV1]
)
def test_a_hole_in_a_jpeg_is_an_error(syntax):
    stream = STREAMS[syntax]
    with pytest.raises(UnreadableError, match="corrupt"):
        shown(compressed(image(SMOOTH), syntax, [stream[:-400] + stream[-200:]]))


@pytest.mark.parametrize("syntax", [s for s in STREAMS if ".1.2.4." in s or s == DEFLATED_FRAMES])
def test_a_codestream_larger_than_its_header_says(syntax):
    with pytest.raises(UnreadableError, match="corrupt"):
        shown(compressed(image(SMOOTH[:8, :8]), syntax, [STREAMS[syntax]]))


def test_a_cut_file_is_an_error_and_one_without_pixels_is_no_image():
    data = to_bytes(image(SMOOTH))
    for length in (140, data.index(b"Pattern"), len(data) - 10):
        with pytest.raises(UnreadableError, match="truncated"):
            shown(data[:length])
    with pytest.raises(NoPixelsError):
        shown(image(SMOOTH, PixelData=None))


def test_a_small_file_cannot_claim_much_memory():
    with pytest.raises(TooLargeError):
        shown(image(SMOOTH, Rows=65535, Columns=65535), viewport="9,9")
    huge = {"Rows": 15000, "Columns": 15000}
    bomb = zlib.compress(bytes(50 << 20), wbits=-15)
    runs = struct.pack("<16I", 2, 64, 66, *[0] * 13) + b"\x81\0" * 2
    for dataset in (
        image(SMOOTH, **huge),
        compressed(image(SMOOTH, **huge), uid.RLELossless, [runs]),
        compressed(image(SMOOTH), DEFLATED_FRAMES, [bomb]),
    ):
        tracemalloc.start()
        with pytest.raises(UnreadableError):
            shown(dataset, viewport="9,9")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 4 << 20


@pytest.mark.parametrize(
    ("syntax", "words"), [(uid.MPEG4HP41, "H.264.*video"), ("1.2.3.4", "1.2.3.4 is unknown")]
)
def test_video_and_unknown_syntaxes_are_named(syntax, words):
    with pytest.raises(UnreadableError, match=words):
        shown(compressed(image(SMOOTH), syntax, [b"\0\0\0\1"]))


@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("bits", [1, 2, 8, 12, 15])
def test_one_cell_with_stray_high_bits_among_clean_ones(bits, signed):
    edges = [
        sign * (1 << n) + step for sign in (1, -1) for n in (bits - 1, bits) for step in (-1, 0)
    ]
    for cell in edges:
        value = cell % (1 << bits)
        value -= (signed and value >> bits - 1) << bits
        cells = np.array([0, cell % 0x10000, 0], "u2")
        assert extract(cells, bits, bits - 1, signed).tolist() == [0, value, 0]
