"""Separates overlapping slices of which no header says when or how they were taken."""

import numpy as np

from sinclair_engine.arrays import Doubles
from sinclair_engine.volume.members import (
    Group,
    by_place,
    depths_of,
    last_resort,
    parts_by,
    repeats_in,
    steps_of,
)
from sinclair_engine.volume.overlap import CROWDED, are_stacks, is_even, mostly_alike

_MAX_RUNS, _FEW = 64, 0.1
_ON_THE_GRID, _LEAST_UNLIKE_MM = 0.05, 0.15  # positions may be rounded to a tenth of a millimetre


def by_spacing(members: Group) -> list[Group]:
    """Two even stacks, where short and long steps take turns and the slices cut into each other."""
    steps = steps_of(members)
    if len(steps) < 7 or len(steps) + 1 < len(members):
        return [members]
    at = int(np.argmin(steps))
    short, long = steps[at], min(steps[n] for n in (at - 1, at + 1) if 0 <= n < len(steps))
    thickness = min(member.slice.thickness for member in members)
    if short >= min(CROWDED * thickness, CROWDED * long, long - _LEAST_UNLIKE_MM):
        return [members]
    pitch, stacks = short + long, list[Group]([[], []])
    for (member,) in by_place(members):
        distance = (member.depth - stacks[0][-1].depth) / pitch if stacks[0] else 0.0
        stacks[0 if abs(distance - round(distance)) < _ON_THE_GRID else 1].append(member)
    shorts = int((abs(steps - short) < _ON_THE_GRID * pitch).sum())
    even = all(len(stack) > 3 and is_even(steps_of(stack)) for stack in stacks)
    return stacks if even and shorts > 2 else [members]


def numbered_runs(members: Group) -> list[Group]:
    """The passes, if each numbers its slices from the start; or else all the slices as one."""
    ordered = sorted(members, key=lambda member: (member.depth, last_resort(member)))
    numbered = parts_by(ordered, lambda member: member.slice.number)
    restarted = len(numbered) > 1 and any(len(depths_of(alike)) > 1 for alike in numbered)
    if not restarted or max(map(len, numbered)) > _MAX_RUNS:
        return [members]
    # First slices do not show which way a pass goes, so the second slices are tried both ways.
    runs = min(_followed(numbered, False), _followed(numbered, True), key=_unsteadiness)
    stacks = [run for run in runs if len(run) > 1]
    steady = all(mostly_alike(_moves(run)) and repeats_in(run) == 1 for run in stacks)
    return runs if steady and are_stacks(stacks) else [members]


def copies(members: Group) -> list[Group]:
    """Slices of one place and number are taken for copies, and so are a few of any number."""
    places = by_place(members)
    unlike = sum(len({member.slice.number for member in place}) > 1 for place in places)
    if unlike > max(_FEW * len(places), 1):
        return [members]
    volumes: list[Group] = [[] for _ in range(max(map(len, places)))]
    for place in places:
        for volume, member in zip(volumes, sorted(place, key=last_resort), strict=False):
            volume.append(member)
    return volumes


def _followed(numbered: list[Group], crossing: bool) -> list[Group]:
    """Each slice continues the run that leads nearest to it. Where runs meet, the UIDs decide."""
    runs: list[Group] = []
    for n, alike in enumerate(numbered):
        waiting = sorted(runs, key=_next_depth, reverse=crossing and n == 1)
        if len(depths_of(alike)) == 1:
            waiting.sort(key=lambda run: last_resort(run[0]))
        in_step = len(alike) == len(runs)
        for member in alike:
            if not waiting:
                runs.append([member])
                continue
            fits = [(abs(_next_depth(run) - member.depth), -len(run)) for run in waiting]
            waiting.pop(0 if in_step else fits.index(min(fits))).append(member)
    return runs


def _unsteadiness(runs: list[Group]) -> tuple[float, float]:
    """How much the moves change within the runs, and then how unlike their lengths are."""
    moves = list(map(_moves, runs))
    changes = sum(abs(np.diff(run)).sum() for run in moves)
    return round(changes, 2), np.ptp(abs(np.concatenate(moves)))


def _moves(run: Group) -> Doubles:
    return np.diff([member.depth for member in run])


def _next_depth(run: Group) -> float:
    return 2 * run[-1].depth - run[-2].depth if len(run) > 1 else run[-1].depth
