"""A lossy frame of an instance whose metadata does not say that it is lossy."""

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pydicom import uid

from tests.support.dialects import Standard, Static
from tests.support.files import compressed, decode, image, route, to_bytes
from tests.support.mock_pacs import mock_pacs, multipart
from tests.support.server import assert_problem, serving

BLOCKS = np.random.default_rng(0).integers(60, 200, (2, 2, 3, 3))
COLOUR = np.kron(BLOCKS, np.ones((1, 8, 8, 1))).astype("u1")
JPEGS = [imagecodecs.jpeg8_encode(frame, 98, subsampling="444") for frame in COLOUR]


@pytest.fixture(scope="module")
def picture_of():
    with mock_pacs() as pacs, serving(pacs.url, workers=1, read_ahead=0) as front:

        def picture_of(dataset, dialect, names_syntax=False):
            archive = dialect([to_bytes(dataset)])
            archive.names_syntax, pacs.meddle = names_syntax, archive.answer
            return front.get(f"{route(dataset)}/frames/1/rendered?accept=image/png")

        yield picture_of


class TranscodingWithOnlyFrames(Static):
    def frame(self, stored, index, accept):
        return multipart(JPEGS[index], kind="image/jpeg")


class Transcoding(TranscodingWithOnlyFrames):
    instance = Standard.instance


def unique(dataset):
    dataset.SeriesInstanceUID = uid.generate_uid()
    return dataset


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("dialect", [Static, TranscodingWithOnlyFrames])
@pytest.mark.parametrize(("mark", "names_syntax"), [(None, False), ("01", False), (None, True)])
def test_a_server_that_has_only_frames(picture_of, count, dialect, mark, names_syntax):
    attributes = {"PhotometricInterpretation": "YBR_FULL", "LossyImageCompression": mark}
    dataset = unique(image(COLOUR[:count], frames=True, **attributes))
    reply = picture_of(
        compressed(dataset, uid.JPEGBaseline8Bit, JPEGS[:count]), dialect, names_syntax
    )
    assert reply.status_code == 200, reply.text
    assert_allclose(decode(reply.content), COLOUR[0], atol=3)
    warned = "not marked as lossy" in reply.headers.get("warning", "")
    assert warned == (not mark and not names_syntax)


def test_the_file_is_preferred_and_a_known_loss_is_refused(picture_of):
    reply = picture_of(unique(image(COLOUR, frames=True)), Transcoding)
    assert_array_equal(decode(reply.content), COLOUR[0])
    assert "warning" not in reply.headers
    stored_plain = unique(image(COLOUR, frames=True))
    assert_problem(picture_of(stored_plain, TranscodingWithOnlyFrames, True), 502, "for certain")
