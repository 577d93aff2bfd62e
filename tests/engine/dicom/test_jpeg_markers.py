import io

import numpy as np
from PIL import Image

from sinclair_engine.dicom.codecs.jpeg import decode_jpeg
from sinclair_engine.dicom.header import read_header
from sinclair_engine.dicom.pixel_format import pixel_format
from tests.support.files import image, to_bytes


def test_a_jfif_segment_alone_says_that_the_samples_are_ybr():
    """With no subsampling and one quantisation table, nothing else tells the samples apart."""
    pixels, buffer = np.zeros((8, 8, 3), "u1"), io.BytesIO()
    Image.fromarray(pixels).save(buffer, "JPEG", subsampling=0, qtables=[[1] * 64])
    form = pixel_format(read_header(io.BytesIO(to_bytes(image(pixels)))))
    assert decode_jpeg(buffer.getvalue(), form).ybr is True
    assert decode_jpeg(buffer.getvalue().replace(b"JFIF", b"none"), form).ybr is False
