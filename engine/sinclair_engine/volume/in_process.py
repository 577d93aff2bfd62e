"""Builds a volume in the calling process, for the library."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import groupby

import numpy as np

from sinclair_engine.coded_warning import CodedWarning, Warnings
from sinclair_engine.dicom.as_file import Readable, as_file
from sinclair_engine.dicom.header import parsing, read_header
from sinclair_engine.display.instance import Instance
from sinclair_engine.display.scale import FrameScale
from sinclair_engine.errors import UnreadableError
from sinclair_engine.options import Options
from sinclair_engine.volume.grouping import Grouping, guesses_in, stack_of
from sinclair_engine.volume.loading import load_slice
from sinclair_engine.volume.slices import Slice, read_slices
from sinclair_engine.volume.voxels import Loading, Volume, Voxels16, frames_of, shape_of


def build(files: list[Readable], options: Options) -> tuple[Volume, Voxels16, Warnings]:
    """The longest volume among the files, and the warnings about that choice and its scale."""
    grouping = Grouping(_slices(files))
    members = grouping.longest()
    stack = stack_of(members)
    stack.check_size(options.max_voxels)
    voxels, loaded, window = np.empty(shape_of(stack), np.int16), [], None
    of_scale = list[CodedWarning]()
    for number, run in groupby(enumerate(frames_of(members)), lambda pair: pair[1].source):
        with as_file(files[number]) as file:
            instance = Instance(read_header(file), options)
            decode = partial(instance.frame, file)
            for n, member in run:
                index, loading = member.slice.frame - 1, Loading.of(stack, members, n)
                slices, report = load_slice(instance, index, frame := decode(index), loading)
                voxels[n : n + len(slices)] = slices
                loaded.append(report)
                if loading.is_middle:
                    scale = FrameScale(instance, index, frame, decode, "alone", of_scale)
                    window = scale.default_window()
    unshared = (warning for warning in of_scale if warning.code == "scale-not-shared")
    warnings = *grouping.warnings(), *guesses_in(members), *unshared
    return Volume.of(stack, loaded, window), voxels, warnings


def _slices(files: Iterable[Readable]) -> Iterator[tuple[int, Slice]]:
    for number, source in enumerate(files):
        try:
            with as_file(source) as file, parsing():
                found = read_slices(read_header(file).attributes)
        except UnreadableError as error:
            found = [Slice(0, str(error))]
        yield from ((number, part) for part in found)
