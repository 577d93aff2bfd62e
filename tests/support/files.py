"""Builds small DICOM files, and finds those in the pydicom and pydicom-data packages."""

import io
from importlib.resources import files
from pathlib import Path

import numpy as np
from PIL import Image
from pydicom import DataElement, Dataset, FileMetaDataset, dcmwrite, uid
from pydicom.encaps import encapsulate
from pydicom.filebase import DicomBytesIO
from pydicom.filewriter import write_dataset, write_file_meta_info

PYDICOM_FILES = Path(str(files("pydicom"))) / "data" / "test_files"
PYDICOM_DATA = Path(str(files("data_store"))) / "data"
HEAD_CT = PYDICOM_DATA / "693_UNCR.dcm"


def public(name):
    return next(path for path in (PYDICOM_DATA / name, PYDICOM_FILES / name) if path.exists())


def item(*elements, **attributes):
    """A data set. An element is (tag, VR, value); an attribute of None is removed."""
    return change(Dataset(), *elements, **attributes)


def change(dataset, *elements, **attributes):
    for keyword, value in attributes.items():
        if value is not None:
            setattr(dataset, keyword, value)
        elif keyword in dataset:
            delattr(dataset, keyword)
    for element in elements:
        dataset.add(DataElement(*element, validation_mode=0))
    return dataset


def image(pixels, *elements, frames=False, syntax=uid.ExplicitVRLittleEndian, **attributes):
    """An image of `pixels`, whose first axis is the frame if `frames` is set."""
    pixels = np.asarray(pixels)
    shape, bits = pixels.shape[1:] if frames else pixels.shape, pixels.itemsize * 8
    colour = len(shape) == 3
    dataset = item(
        SOPClassUID=uid.SecondaryCaptureImageStorage,
        StudyInstanceUID="2.25.1",
        SeriesInstanceUID="2.25.1.1",
        SOPInstanceUID=uid.generate_uid(),
        PatientName="Test^Pattern",
        PatientID="TEST",
        Modality="OT",
        Rows=shape[0],
        Columns=shape[1],
        NumberOfFrames=len(pixels) if frames else None,
        SamplesPerPixel=shape[2] if colour else 1,
        PhotometricInterpretation="RGB" if colour else "MONOCHROME2",
        PlanarConfiguration=0 if colour else None,
        BitsAllocated=bits,
    )
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = syntax
    order = ">" if syntax == uid.ExplicitVRBigEndian else "<"
    data = pixels.astype(pixels.dtype.newbyteorder(order)).tobytes()
    if pixels.dtype.kind == "f":
        change(dataset, **{"FloatPixelData" if bits == 32 else "DoubleFloatPixelData": data})
    else:
        stored = attributes.get("BitsStored") or bits
        signed = int(pixels.dtype.kind == "i")
        change(dataset, BitsStored=stored, HighBit=stored - 1, PixelRepresentation=signed)
        change(dataset, ("PixelData", "OW" if bits > 8 else "OB", data))
    return change(dataset, *elements, **attributes)


def compressed(dataset, syntax, streams, **encapsulation):
    dataset.file_meta.TransferSyntaxUID = syntax
    change(dataset, ("PixelData", "OB", encapsulate([bytes(s) for s in streams], **encapsulation)))
    dataset["PixelData"].is_undefined_length = True
    return dataset


def to_bytes(dataset):
    syntax, buffer = dataset.file_meta.TransferSyntaxUID, io.BytesIO()
    dataset.file_meta.FileMetaInformationGroupLength = 0
    if uid.UID(syntax).is_private or not uid.UID(syntax).is_transfer_syntax:
        return _in_a_syntax_that_pydicom_lacks(dataset)
    dcmwrite(
        buffer,
        dataset,
        enforce_file_format=True,
        implicit_vr=syntax == uid.ImplicitVRLittleEndian,
        little_endian=syntax != uid.ExplicitVRBigEndian,
    )
    return buffer.getvalue()


def _in_a_syntax_that_pydicom_lacks(dataset):
    buffer = DicomBytesIO()
    buffer.is_implicit_VR, buffer.is_little_endian = False, True
    buffer.write(bytes(128) + b"DICM")
    write_file_meta_info(buffer, dataset.file_meta, enforce_standard=False)
    write_dataset(buffer, dataset)
    return buffer.getvalue()


def save(dataset, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(to_bytes(dataset))
    return path


def route(dataset):
    return (
        f"/dicomweb/studies/{dataset.StudyInstanceUID}/series/{dataset.SeriesInstanceUID}"
        f"/instances/{dataset.SOPInstanceUID}"
    )


def decode(body):
    return np.asarray(Image.open(io.BytesIO(body)))
