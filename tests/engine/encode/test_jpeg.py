import imagecodecs
import numpy as np
import pytest
import simplejpeg

from sinclair_engine.encode.jpeg import encode_jpeg
from tests.support.files import decode
from tests.support.threads import on_two_threads


@pytest.mark.parametrize(
    "shape",
    [(1024, 1024), (1001, 777), (9, 65500), (8, 65500), (600, 65500), (65500, 9), (483, 641, 3)],
)
@pytest.mark.parametrize("margin", [0, 0.3, 0.5])
def test_bands_decode_as_the_whole_picture_does(shape, margin):
    picture = np.random.default_rng(0).integers(100, 140, shape, np.uint8)
    black = round(margin * len(picture))
    picture[:black] = picture[len(picture) - black :] = 0
    picture[-1, -1] = 255 * (margin == 0.3)
    space = "RGB" if len(shape) == 3 else "GRAY"
    whole, ours = (
        simplejpeg.encode_jpeg(np.atleast_3d(picture), 90, space),
        encode_jpeg(picture, 90),
    )
    assert np.array_equal(decode(ours), decode(whole))
    assert imagecodecs.jpeg8_decode(ours).shape == shape
    assert on_two_threads(encode_jpeg, picture, 90) == ours
