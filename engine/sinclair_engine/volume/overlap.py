"""Whether slices lie among those of another acquisition, or only continue or complete them."""

import math
from bisect import bisect_left

import numpy as np

from sinclair_engine.arrays import Doubles
from sinclair_engine.volume.members import Group, depths_of, repeats_in, steps_of

CROWDED = 0.7
"""Of a step. Where two passes overlap, each slice is at most half a step from one of the other."""

ALIKE = 0.1
"""Of a step. Steps that differ by less are the same."""

_HOLE, _MOST = 1.5, 0.7


class Coverage:
    """The places that a volume has taken so far.

    A slice overlaps them if it is in one of them, or between two neighbours and nearer than
    `clearance` to either. One in a hole does so only if it also cuts into the hole's edge.
    """

    def __init__(self, clearance: float) -> None:
        self._clearance = clearance
        self._depths: list[float] = []

    def add(self, part: Group) -> None:
        for depth in depths_of(part):
            self._depths.insert(bisect_left(self._depths, depth), depth)

    def overlaps(self, part: Group) -> bool:
        return any(self._is_taken(member.depth, member.slice.thickness) for member in part)

    def _is_taken(self, depth: float, thickness: float) -> bool:
        depths, at = self._depths, bisect_left(self._depths, depth)
        if at < len(depths) and depths[at] == depth:
            return True
        if not 0 < at < len(depths):
            return False
        below, above = depths[at - 1], depths[at]
        beside = (depths[n + 1] - depths[n] for n in (at - 2, at) if 0 <= n < len(depths) - 1)
        step, clearance = max(beside, default=math.inf), self._clearance
        if above - below > max(_HOLE * step, thickness):
            clearance = min(clearance, CROWDED * step, CROWDED * thickness)
        return min(depth - below, above - depth) < clearance


def clearance_of(members: Group, trusted: bool = True) -> float:
    """How far from its neighbours a slice of another acquisition must lie to be of their stack.

    MR takes a stack in several packets, such as the odd slices and then the even ones. Nothing
    else does, but an untrusted attribute must not split a stack that is even and not crowded.
    """
    if not len(steps := steps_of(members)):
        return 0.0
    thickness = float(np.median([member.slice.thickness for member in members]))
    if members[0].slice.image.is_mr:
        stated = float(np.median([member.slice.spacing for member in members]))
        return CROWDED * (stated or max(thickness, float(np.median(steps))))
    return CROWDED * thickness if not trusted and is_even(steps) else math.inf


def were_interleaved(volumes: list[Group], whole: Group, trusted: bool) -> bool:
    """Whether slices in distinct places are better seen as these volumes than as one."""
    stacks = [steps for steps in map(steps_of, volumes) if len(steps)]
    if not stacks or len(volumes) > max(len(whole) // 3, 2):
        return False
    steps = steps_of(whole)
    if steps.min() >= CROWDED * min(map(np.median, stacks)):
        return False
    if trusted and not is_even(steps):
        return True
    return len(stacks) > 1 and all(map(mostly_alike, stacks))


def joined_at_their_ends(volumes: list[Group]) -> list[Group]:
    """Slabs whose end slices overlap continue one another. The later of those stands alone."""
    stacks, alone = [volumes[0]], []
    for volume in volumes[1:]:
        earlier = stacks[-1]
        if min(len(earlier), len(volume)) > 2 and repeats_in(earlier) == repeats_in(volume) == 1:
            ours, theirs = depths_of(earlier), depths_of(volume)
            above = ours[-2] < theirs[0] <= ours[-1] < theirs[1]
            below = theirs[-2] < ours[0] <= theirs[-1] < ours[1]
            if above or below:
                end = theirs[0] if above else theirs[-1]
                stacks[-1] = earlier + [member for member in volume if member.depth != end]
                alone.append([member for member in volume if member.depth == end])
                continue
        stacks.append(volume)
    return stacks + alone


def are_stacks(volumes: list[Group]) -> bool:
    """Any two slices line up, so they count only if their step is that of all the others."""
    steps = list(map(steps_of, volumes))
    fewest = min(map(len, steps))
    return fewest > 1 or (fewest == 1 and is_even(np.concatenate(steps)))


def is_even(steps: Doubles) -> bool:
    return bool(np.ptp(steps) <= 2 * ALIKE * steps.min())


def mostly_alike(steps: Doubles) -> bool:
    """A missing slice, or a return for the next packet, makes one step unlike the others."""
    usual = np.sort(steps)[(len(steps) - 1) // 2]
    return bool(np.mean(abs(steps - usual) <= ALIKE * abs(usual)) >= _MOST)
