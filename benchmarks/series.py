"""The series that the benchmarks read."""

import imagecodecs
import numpy as np
import pydicom
from pydicom import uid

from tests.support.files import HEAD_CT, change, compressed, route, save


def ct_series(folder, count, jpeg2000=False):
    """pydicom-data has no whole series, so its head CT is moved by a pixel for each slice."""
    dataset, routes = pydicom.dcmread(HEAD_CT), []
    pixels, series = dataset.pixel_array, uid.generate_uid()
    for number in range(1, count + 1):
        own = np.roll(pixels, (number % 16, number // 16), (0, 1))
        change(dataset, SeriesInstanceUID=series, SOPInstanceUID=uid.generate_uid())
        change(dataset, InstanceNumber=number, ImagePositionPatient=[0, 0, number])
        if jpeg2000:
            stream = imagecodecs.jpeg2k_encode(own, 0, codecformat="j2k", bitspersample=14)
            compressed(dataset, uid.JPEG2000Lossless, [stream])
        else:
            dataset.PixelData = own.tobytes()
        save(dataset, folder / f"{series}-{number}.dcm")
        routes.append(route(dataset))
    return routes
