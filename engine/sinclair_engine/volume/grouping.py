"""Sorts slices into volumes: parallel, of one size, and each in a different place.

Nothing here depends on the order in which the slices come.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any, Generic

import numpy as np

from sinclair_engine.coded_warning import CodedWarning, Warnings
from sinclair_engine.dicom.date_time import DAY
from sinclair_engine.errors import InvalidRequestError, SinclairError, TooLargeError
from sinclair_engine.runtime.cancellation import stop_if_cancelled
from sinclair_engine.volume.members import (
    Group,
    InstanceId,
    Member,
    last_resort,
    parts_by,
    repeats_in,
)
from sinclair_engine.volume.separation import separate
from sinclair_engine.volume.slices import TOO_MANY_FRAMES, Slice
from sinclair_engine.volume.stack import Stack

_SAME_PLACE_MM, _SAME_PLACE_IN_SLICES = (0.005, 0.05), 0.02
_LONGEST_PAUSE = 0.75 * DAY
_ONE_SLICE = "it is one slice, and no other has its size, spacing and orientation"
_ONE_PLACE = "it and the frames like it all lie in one place"
_ALONE = "it repeats another slice's place, or is alone in its echo or phase"
_MIXED = "several images lie in each place, and nothing says which of them belong together"
_GUESSED = "images overlap here, and only their numbers or spacing say which belong to this volume"


class Grouping(Generic[InstanceId]):
    """`volumes` has the longest first, each in order along its normal."""

    def __init__(self, slices: Iterable[tuple[InstanceId, Slice]]) -> None:
        self.volumes: list[list[Member[InstanceId]]] = []
        self.left_out: list[tuple[InstanceId, Slice, str]] = []
        self.undecided: list[Member[InstanceId]] = []  # no attribute said which volume they are in
        placed = []
        for source, found in slices:
            if isinstance(found.geometry, str):
                self.left_out.append((source, found, found.geometry))
            else:
                placed.append(Member(source, found, found.geometry, 0.0))
        for space in parts_by(placed, lambda member: member.slice.image.space):
            for alike in _by_grid(_past_midnight(space)):
                stop_if_cancelled()
                self._add(_with_depths(alike))
        self.volumes.sort(key=_rank)
        self.left_out.sort(key=lambda entry: (entry[1].number, entry[1].image.uid, entry[2]))

    def longest(self) -> list[Member[InstanceId]]:
        if self.volumes:
            return self.volumes[0]
        reasons = Counter(sorted(reason for *_, reason in self.left_out))
        raise no_volume(reasons.most_common(1)[0][0] if reasons else "")

    def warnings(self) -> Warnings:
        """For a picture of the longest volume, if nobody chose it."""
        warnings = []
        if (count := len(self.volumes)) > 1:
            message = f"there are {count} volumes here, and the first of the longest is shown"
            warnings.append(CodedWarning("several-volumes", message))
        if count := len(self.left_out):
            message = f"{count} of the images here are in no volume, and were left out"
            warnings.append(CodedWarning("not-in-volume", message))
        return tuple(warnings)

    def _add(self, alike: Group) -> None:
        if alike[0].depth == alike[-1].depth:
            self._leave_out(alike, _ONE_SLICE if len(alike) == 1 else _ONE_PLACE)
            return
        for part in separate(alike):
            if (repeats := repeats_in(part)) > 1 or part[0].guessed:
                self.undecided += part
            if repeats == 1 < len(part):
                self.volumes.append(sorted(part, key=lambda member: member.depth))
            else:
                self._leave_out(part, _ALONE if repeats == len(part) else _MIXED)

    def _leave_out(self, members: Group, reason: str) -> None:
        self.left_out += [(member.source, member.slice, reason) for member in members]


def no_volume(reason: str) -> SinclairError:
    why = f"an image cannot be in one, since {reason}" if reason else "no image matches"
    kind = TooLargeError if reason == TOO_MANY_FRAMES else InvalidRequestError
    return kind(f"there is no volume here: {why}")


def stack_of(members: Group) -> Stack:
    thickness = float(np.median([member.slice.thickness for member in members]))
    return Stack.of([member.geometry for member in members], thickness)


def guesses_in(members: Group) -> Warnings:
    """The warnings about where a volume's slices lie, and which they are."""
    warnings = sorted({warning for member in members for warning in member.geometry.warnings})
    if members[0].guessed:
        warnings.append(CodedWarning("grouping-assumed", _GUESSED))
    return tuple(warnings)


def _by_grid(members: Group) -> Iterator[Group]:
    """A mosaic is a volume by itself, however its position drifts from the others'."""
    grids: list[Group] = []
    by_cell: dict[Any, list[int]] = defaultdict(list)  # each frame of a sweep is a grid by itself
    mosaics: dict[Any, Group] = defaultdict(list)
    for member in sorted(members, key=lambda member: (member.geometry, last_resort(member))):
        if member.slice.tile is not None:
            mosaics[member.source].append(member)
            continue
        stop_if_cancelled()
        geometry, cell = member.geometry, member.geometry.grid_cell
        near = sorted(
            n for step in (-1, 0, 1) for n in by_cell.get((geometry.size, cell + step), ())
        )
        if grid := next((grids[n] for n in near if geometry.same_grid(grids[n][0].geometry)), None):
            grid.append(member)
        else:
            by_cell[geometry.size, cell].append(len(grids))
            grids.append([member])
    yield from (*grids, *mosaics.values())


def _with_depths(grid: Group) -> Group:
    """In order of depth. Slices that coincide are given the very same one."""
    depths = np.array([member.geometry.position for member in grid]) @ grid[0].geometry.axes[2]
    order, thinnest = np.argsort(depths, kind="stable"), min(m.slice.thickness for m in grid)
    tolerance = np.clip(_SAME_PLACE_IN_SLICES * thinnest, *_SAME_PLACE_MM)
    starts = np.diff(depths[order], prepend=-np.inf) > tolerance
    shared = depths[order][starts][starts.cumsum() - 1].tolist()
    return [grid[n]._replace(depth=depth) for n, depth in zip(order, shared, strict=True)]


def _past_midnight(members: Group) -> Group:
    """Times may come without a date, or all with that of the series' start."""
    for name in ("acquired", "content_time"):
        times = [getattr(member.slice.traits.order, name) for member in members]
        known = sorted(set(times) - {None})
        if not known or known[0] // DAY != known[-1] // DAY:
            continue
        evening = next((b for a, b in pairwise(known) if b - a > _LONGEST_PAUSE), 0)
        for n, time in enumerate(times):
            if time is not None and time < evening:
                traits = members[n].slice.traits
                traits = traits._replace(order=traits.order._replace(**{name: time + DAY}))
                members[n] = members[n]._replace(slice=members[n].slice._replace(traits=traits))
    return members


def _rank(volume: Group) -> tuple[Any, ...]:
    """Instance numbers decide only between volumes that are alike in all else."""
    image, traits = volume[0].slice.image, [member.slice.traits for member in volume]
    *starts, content_time = (
        min((value for value in values if value is not None), default=0.0)
        for values in zip(*(found.order for found in traits), strict=True)
    )
    return (
        (-len(volume), image.series_number, image.space[0]),
        min((found.segment, found.separating, found.diffusion[0]) for found in traits),
        starts,
        min((found.diffusion, found.kinds, found.dimensions) for found in traits),
        (content_time, volume[0].geometry, image.space),
        min(map(last_resort, volume)),
    )
