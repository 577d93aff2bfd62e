"""The series that the benchmarks read."""

from itertools import cycle, islice

import imagecodecs
import numpy as np
import pydicom
from pydicom import uid

from sinclair_engine.dicom.header import read_header
from sinclair_engine.display.instance import Instance
from sinclair_engine.options import Options
from tests.support.files import HEAD_CT, change, compressed, public, route, save


def ct_series(folder, count, jpeg2000=False, volumes=None):
    """Slices of the longest CT series under `volumes`, or else the head CT moved for each."""
    slices = real_slices(volumes) if volumes else moved_slices()
    return write_series(folder, islice(slices, count), jpeg2000)


def radiographs(folder, count):
    """Copies of a radiograph as lossless JPEG 2000. Gives their routes, and the codestream."""
    dataset = pydicom.dcmread(public("RG1_UNCR.dcm"))
    stream = lossless(dataset, dataset.pixel_array)
    compressed(dataset, uid.JPEG2000Lossless, [stream])
    return write_series(folder, [(dataset, None)] * count, False), stream


def cine(folder):
    """A colour ultrasound of 120 JPEG frames."""
    dataset = pydicom.dcmread(public("color3d_jpeg_baseline.dcm"))
    (path,) = write_series(folder, [(dataset, None)], False)
    return [f"{path}/frames/{n + 1}" for n in range(dataset.NumberOfFrames)]


def moved_slices():
    """pydicom-data has no whole series."""
    dataset = pydicom.dcmread(HEAD_CT)
    pixels = dataset.pixel_array
    for number in range(1, 1 << 16):
        yield dataset, np.roll(pixels, (number % 16, number // 16), (0, 1))


def real_slices(volumes):
    """Again and again, if more are needed than it has."""
    series = {}
    for file in filter(is_dicom, sorted(volumes.rglob("*"))):
        if (dataset := pydicom.dcmread(file)).get("Modality") == "CT":
            series.setdefault(dataset.SeriesInstanceUID, []).append((dataset, file))
    longest = sorted(max(series.values(), key=len), key=lambda pair: pair[0].InstanceNumber)
    return cycle([(dataset, stored_values(file)) for dataset, file in longest])


def is_dicom(path):
    return path.is_file() and pydicom.misc.is_dicom(path)


def stored_values(path):
    with path.open("rb") as file:
        return Instance(read_header(file), Options()).frame(file, 0).pixels


def lossless(dataset, pixels):
    return imagecodecs.jpeg2k_encode(pixels, 0, codecformat="j2k", bitspersample=dataset.BitsStored)


def write_series(folder, slices, jpeg2000):
    """Each slice is a data set and its pixels, which are None if it keeps those that it has."""
    routes, series = [], uid.generate_uid()
    for number, (dataset, pixels) in enumerate(slices, 1):
        change(dataset, SeriesInstanceUID=series, SOPInstanceUID=uid.generate_uid())
        change(dataset, InstanceNumber=number, ImagePositionPatient=[0, 0, number])
        if jpeg2000:
            compressed(dataset, uid.JPEG2000Lossless, [lossless(dataset, pixels)])
        elif pixels is not None:
            dataset.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
            change(dataset, ("PixelData", "OW", pixels.tobytes()))
        save(dataset, folder / f"{series}-{number}.dcm")
        routes.append(route(dataset))
    return routes
