"""Tells repeated acquisitions apart by a value that rises as they go on, such as a time.

A scanner either makes one pass after another, or stays in one place for all phases before it
moves on. The value may be that of a whole pass, of a slab or of a single slice.
"""

from bisect import bisect_right
from itertools import pairwise

import numpy as np

from sinclair_engine.arrays import Doubles
from sinclair_engine.volume.members import Group, Key, by_place, joined
from sinclair_engine.volume.overlap import ALIKE, Coverage, mostly_alike

_PAUSE = 2.25  # times the usual step in value; one missing slice doubles it
_FLYBACK = 1.2


def one_after_another(parts: list[Group], value: Key, clearance: float) -> list[Group]:
    """The passes, in each of which no part overlaps an earlier one. The parts come in order."""
    if (latest := _reach(parts, 0, clearance)) == len(parts):
        return [joined(parts)]
    # The first slices of a pass may fit the pass before, if that is shorter or lacks them. So a
    # pass may end anywhere from where the later ones could begin, to where it meets an overlap.
    backwards, ends = parts[::-1], [0]
    while ends[-1] < len(parts):
        ends.append(_reach(backwards, ends[-1], clearance))
    earliest = [len(parts) - end for end in reversed(ends)]
    likelihood, cuts = _likelihood_of_a_new_pass(parts, value), [0]
    while latest < len(parts):
        first = min(earliest[bisect_right(earliest, cuts[-1])], latest)
        if not any(map(any, likelihood[first - 1 : latest])):  # that would cut a pass in two
            first = cuts[-1] + 1
        cuts.append(max(range(first, latest + 1), key=lambda cut: (likelihood[cut - 1], cut)))
        latest = _reach(parts, cuts[-1], clearance)
    return [joined(parts[start:end]) for start, end in pairwise([*cuts, len(parts)])]


def in_turn(members: Group, value: Key) -> list[Group] | None:
    """The first in each place make one volume, the second another, and so on.

    Where a slice is missing, the others are matched to those of the nearest complete place.
    If they do not match, each stands alone. None if two in one place have the same value.
    """
    places = [sorted(place, key=value) for place in by_place(members)]
    values = [np.array([value(member) for member in place]) for place in places]
    if not all(np.diff(found).all() for found in values):
        return None
    count = max(map(len, places))
    complete = np.flatnonzero([len(place) == count for place in places])
    volumes: list[Group] = [[] for _ in range(count)]
    for n, place in enumerate(places):
        turns: list[int] | None = list(range(count))
        if len(place) < count:
            turns = _matched(values[n], values[complete[np.argmin(abs(complete - n))]])
        if turns is None:
            volumes += [[member] for member in place]
            continue
        for turn, member in zip(turns, place, strict=True):
            volumes[turn].append(member)
    return volumes


def follow_one_another(parts: list[Group], value: Key) -> bool:
    """Whether the parts' ranges of values are the same or apart."""
    ranges = sorted({(min(map(value, part)), max(map(value, part))) for part in parts})
    return all(earlier[1] <= later[0] for earlier, later in pairwise(ranges))


def is_orderly(volume: Group, value: Key) -> bool:
    """Whether its slices move steadily through the patient as the value rises."""
    for sign in (1, -1):
        ordered = sorted({(value(member), sign * member.depth) for member in volume})
        steps = np.diff([depth for _, depth in ordered])
        if (steps > 0).all() or mostly_alike(steps):
            return True
    return False


def _reach(parts: list[Group], start: int, clearance: float) -> int:
    """The first part that overlaps those from `start` up to it."""
    coverage = Coverage(clearance)
    for n in range(start, len(parts)):
        if coverage.overlaps(parts[n]):
            return n
        coverage.add(parts[n])
    return len(parts)


def _likelihood_of_a_new_pass(parts: list[Group], value: Key) -> list[tuple[int, float]]:
    """After each part: how many signs of a new pass there are, and for how long it pauses.

    The signs are a return to a start, a pause, and a move unlike the last, the next or both.
    """
    moves = np.diff([sum(member.depth for member in part) / len(part) for part in parts])
    against_last, against_next = moves * np.r_[0, moves[:-1]] < 0, moves * np.r_[moves[1:], 0] < 0
    against_next[-1] = against_last[-1]
    longer = abs(moves) > _FLYBACK * abs(np.r_[moves[1:], 0])
    goes_back = against_next & (against_last | longer)
    changes = ~np.isclose(moves[1:], moves[:-1], rtol=ALIKE)
    waits = np.diff([value(part[0]) for part in parts])
    pauses = np.where(waits > _PAUSE * np.sort(waits)[(len(waits) - 1) // 2], waits, 0)
    unlike_last, unlike_next = np.r_[False, changes], np.r_[changes, False]
    signs = np.sum([goes_back, pauses > 0, unlike_last, unlike_next, unlike_last & unlike_next], 0)
    return list(zip(signs.tolist(), pauses.tolist(), strict=True))


def _matched(values: Doubles, complete: Doubles) -> list[int] | None:
    """The turn of each value: as it is, or else counted from its place's first and last."""
    halfway, tolerance = (complete[1:] + complete[:-1]) / 2, np.diff(complete).min() / 2
    shifts = [0.0]
    if abs(np.ptp(values) - np.ptp(complete)) < tolerance:
        shifts.insert(0, complete[0] - values[0])
    for shift in shifts:
        turns = np.searchsorted(halfway, values + shift)
        if np.diff(turns).all() and (abs(values + shift - complete[turns]) < tolerance).all():
            return [int(turn) for turn in turns]
    return None
