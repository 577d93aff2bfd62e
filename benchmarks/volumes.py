"""Planes through a loaded volume on one thread, beside VTK."""

import math
from functools import partial
from itertools import repeat

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkImagingCore import vtkImageReslice

from benchmarks.report import Row
from benchmarks.series import ct_series
from benchmarks.timing import in_turns
from sinclair_engine.dicom.as_file import files_of
from sinclair_engine.jobs.frame_memory import FrameMemory, Slot
from sinclair_engine.options import Options
from sinclair_engine.request import RenderRequest, View, Window
from sinclair_engine.volume.camera import Camera, Cut
from sinclair_engine.volume.in_process import build
from sinclair_engine.volume.loops.layout import MARGIN
from sinclair_engine.volume.memory import read_volume, write_slice, write_volume
from sinclair_engine.volume.picture import checked_plane, draw_plane
from sinclair_engine.volume.voxels import slot_bytes

SLICES, SIDE, PLANES = 275, 1024, 20
SIGHTS = {"Coronal": (0, 1, 0), "Sagittal": (-1, 0, 0), "Double oblique": (0.5, 0.7, 0.5)}
OFF_THE_AXES = {"Swivelled": (0.8, 0.6, 0), "Double oblique": (0.5, 0.7, 0.5)}
REQUEST = RenderRequest(View(2, viewport=(SIDE, SIDE)), window=Window(40, 400))


def rows(scratch, volumes):
    ct_series(scratch, SLICES, volumes=volumes)
    volume, voxels = as_stored(*build(files_of(scratch), Options())[:2])
    stack, pixel = volume.stack, min(volume.stack.spacing)
    image = vtkImageData()
    image.SetDimensions(*stack.size, SLICES)
    image.SetSpacing(*stack.spacing, stack.pitch)
    image.SetOrigin(*stack.point(np.array([0, 0, stack.depths[0]])))
    plain = voxels[:, MARGIN:-MARGIN, MARGIN:-MARGIN].ravel()
    image.GetPointData().SetScalars(numpy_to_vtk(plain, deep=True))

    for planes in (1, PLANES):
        for name, sight in SIGHTS.items():
            # Each call cuts elsewhere, as when a reader scrolls, so that no cache has its voxels.
            look_at, position = stack.middle, stack.middle - sight
            cuts = [
                Cut(
                    None,
                    (*position,),
                    (*look_at,),
                    None,
                    1.37 * n,
                    (planes - 1) * pixel,
                    "maximum_ip",
                )
                for n in np.random.default_rng(0).integers(-25, 25, 1000).tolist()
            ]
            rivals = (
                partial(ours, volume, voxels, iter(cuts)),
                partial(theirs, reslicer(image, pixel, planes), stack, iter(cuts)),
            )
            times = in_turns(*rivals, rounds=20 if planes == 1 else 6, burst=3)
            yield Row(
                name if planes == 1 else f"{name}, maximum of {planes} planes", "VTK linear", *times
            )
    yield from projections(volume, voxels)


def projections(volume, voxels):
    """Through the whole volume, off its axes beside along them."""
    middle = volume.stack.middle
    for method in ("maximum_ip", "average_ip"):
        for name, sight in OFF_THE_AXES.items():
            cuts = (
                Cut(None, (*(middle - way),), slab=math.inf, method=method)
                for way in (sight, SIGHTS["Coronal"])
            )
            rivals = (partial(ours, volume, voxels, repeat(cut)) for cut in cuts)
            times = in_turns(*rivals, rounds=3, burst=1)
            yield Row(f"{name}, {method[:-3]} of the whole", "Ours, from the front", *times)


def as_stored(volume, voxels):
    """In the memory that the service keeps it in, whose pages may be smaller than NumPy's."""
    memory, slot = FrameMemory(), Slot(0, 0, slot_bytes(volume.stack))
    for index, plane in enumerate(voxels):
        write_slice(memory, slot, index, plane[None])
    write_volume(memory, slot, volume)
    return read_volume(memory, slot)


def ours(volume, voxels, cuts):
    cut = next(cuts)
    plane = checked_plane(volume.stack, cut, REQUEST, Options())
    return draw_plane(volume, voxels, plane, cut, REQUEST, Options())[0]


def reslicer(image, pixel, planes):
    """It gives 16-bit values, so its time includes no window."""
    reslice = vtkImageReslice()
    reslice.SetInputData(image)
    reslice.SetEnableSMP(False)
    reslice.SetNumberOfThreads(1)
    reslice.SetInterpolationModeToLinear()
    reslice.SetOutputExtent(0, SIDE - 1, 0, SIDE - 1, 0, 0)
    reslice.SetOutputSpacing(pixel / 2, pixel / 2, pixel)
    reslice.SetOutputOrigin(*[-(SIDE - 1) * pixel / 4] * 2, 0)
    reslice.SetSlabModeToMax()
    reslice.SetSlabNumberOfSlices(planes)
    return reslice


def theirs(reslice, stack, cuts):
    camera = Camera.of(next(cuts), stack)
    reslice.SetResliceAxesDirectionCosines(*camera.axes.ravel())
    reslice.SetResliceAxesOrigin(*camera.look_at)
    reslice.Modified()
    reslice.Update()
