"""Separates the acquisitions among parallel slices of one size, by the surest evidence first."""

from collections.abc import Callable, Iterator
from enum import Enum, auto
from functools import partial
from operator import attrgetter
from typing import Any

from sinclair_engine.volume import guesses
from sinclair_engine.volume.members import (
    Group,
    Key,
    Member,
    by_place,
    joined,
    last_resort,
    parts_by,
    repeats_in,
)
from sinclair_engine.volume.overlap import (
    Coverage,
    are_stacks,
    clearance_of,
    joined_at_their_ends,
    were_interleaved,
)
from sinclair_engine.volume.passes import follow_one_another, in_turn, is_orderly, one_after_another

Step = Callable[[Group], list[Group]]
_MAX_TRIED = 64


class _Trust(Enum):
    CLOCK = auto()  # it says when a slice was taken
    COUNTER = auto()  # it counts acquisitions
    NONE = auto()  # it may follow the reconstruction, an export, or nothing at all


_RISING = {
    "acquisition_number": _Trust.COUNTER,
    "acquired": _Trust.CLOCK,
    "frame_reference_time": _Trust.CLOCK,
    "time_slice": _Trust.COUNTER,
    "trigger_time": _Trust.CLOCK,
}


def separate(members: Group) -> list[Group]:
    """A group in which slices still coincide could not be separated."""
    groups = [members]
    if members[0].slice.tile is not None:  # one mosaic
        return groups
    for step in _steps(members):
        groups = [part for group in groups for part in (step(group) if group[1:] else [group])]
    return groups


def _steps(members: Group) -> Iterator[Step]:
    def each(field: str) -> Iterator[Key]:
        count = max(len(getattr(member.slice.traits, field)) for member in members)
        return (partial(_trait, field, n) for n in range(count))

    yield partial(parts_by, key=lambda member: member.slice.traits.segment)
    yield from (partial(_always, value=value) for value in each("separating"))
    for field in ("diffusion", "kinds"):
        yield from (partial(_by_value, value=value) for value in each(field))
    for value in each("dimensions"):
        yield partial(_by_value, value=_with_absent(value), only_if_complete=True)
    yield _by_cardiac_phase
    rising = [(_rising(name), trust) for name, trust in _RISING.items()]
    yield from (partial(_repeated, value=value, trust=trust) for value, trust in rising)
    # A trigger time counts from the last heartbeat, so it says nothing of passes.
    interleaved = [partial(_interleaved, value=value, trust=trust) for value, trust in rising[:-1]]
    yield from interleaved
    yield partial(_by_value, value=_multi_frame_file, only_if_complete=True)
    content_time, number = _rising("content_time"), attrgetter("slice.number")
    yield partial(_repeated, value=content_time, trust=_Trust.NONE)
    # What the steps before have just taken apart may still be interleaved.
    yield from interleaved
    yield partial(_interleaved, value=content_time, trust=_Trust.NONE)
    last_resorts: list[Step] = [
        guesses.by_spacing,
        _by_restarted_numbers,
        partial(_repeated, value=number, trust=_Trust.NONE),
        guesses.copies,
        *interleaved,
        partial(_interleaved, value=number, trust=_Trust.NONE),
    ]
    yield from (partial(_guessed, step=step) for step in last_resorts)


def _always(members: Group, value: Key) -> list[Group]:
    """A value that differs from slice to slice separates nothing."""
    parts = parts_by(members, value)
    return parts if len(parts) <= len(members) / 2 else [members]


def _by_value(members: Group, value: Key, only_if_complete: bool = False) -> list[Group]:
    """A volume for each value, if they overlap. One value may continue another's volume."""
    parts = parts_by(members, value)
    if not 1 < len(parts) <= max(len(members) / 2, 2):
        return [members]
    clearance, volumes = clearance_of(members), list[tuple[Coverage, Group]]()
    for part in sorted(parts, key=len, reverse=True):
        fitting = (pair for pair in volumes[:_MAX_TRIED] if not pair[0].overlaps(part))
        if (pair := next(fitting, None)) is None:
            volumes.append(pair := (Coverage(clearance), []))
        pair[0].add(part)
        pair[1].extend(part)
    groups = [volume for _, volume in volumes]
    if len(groups) < max(sum(len(part) > 1 for part in parts) - 1, 2):
        return [members]
    if (repeats := repeats_in(members)) == 1:
        return groups if were_interleaved(groups, members, trusted=True) else [members]
    # A value that only jitters leaves more slices in a place than there were volumes.
    left = [repeats_in(group) for group in groups]
    return [members] if only_if_complete and max(left) > 1 and sum(left) > repeats else groups


def _by_cardiac_phase(members: Group) -> list[Group]:
    """Only if that leaves no more to separate: in a dynamic series, a trigger time may jitter."""
    groups = _by_value(members, _with_absent(_rising("trigger_time")))
    return groups if all(repeats_in(group) == 1 for group in groups) else [members]


def _repeated(members: Group, value: Key, trust: _Trust) -> list[Group]:
    """Separates acquisitions that share places."""
    if (repeats := repeats_in(members)) == 1:
        return [members]
    if any(value(member) is None for member in members):
        return _by_value(members, _with_absent(value), only_if_complete=True)
    parts, places = parts_by(members, value), by_place(members)
    passes = one_after_another(parts, value, 0)
    if len(passes) == 1:
        return passes
    complete = sum(len(place) == repeats for place in places) / len(places)
    fewest = sum(map(repeats_in, passes)) == repeats
    orderly = all(is_orderly(volume, value) for volume in passes)
    if fewest and (orderly or complete == 1 or trust is _Trust.CLOCK):
        return joined_at_their_ends(passes)
    if len(passes) == len(parts) <= len(members) / 2 and trust is not _Trust.NONE:
        return joined_at_their_ends(passes)
    if complete >= 2 / 3 and (turns := in_turn(members, value)):
        patterned = follow_one_another(places, value) or follow_one_another(turns[:repeats], value)
        return turns if patterned or trust is _Trust.CLOCK else [members]
    long = len(passes) <= len(members) / 3 and all(len(volume) != 2 for volume in passes)
    if long and (orderly or trust is _Trust.CLOCK):
        return joined_at_their_ends(passes)
    return [members]


def _interleaved(members: Group, value: Key, trust: _Trust) -> list[Group]:
    """Separates acquisitions whose slices lie between each other's."""
    values, trusted = set(map(value, members)), trust is not _Trust.NONE
    if len(values) == 1 or repeats_in(members) > 1:
        return [members]
    if None in values:
        return _by_value(members, _with_absent(value)) if trusted else [members]
    passes = one_after_another(parts_by(members, value), value, clearance_of(members, trusted))
    if len(passes) == 1 or not were_interleaved(passes, members, trusted):
        return [members]
    if trusted or (are_stacks(passes) and all(is_orderly(volume, value) for volume in passes)):
        return joined_at_their_ends(passes)
    return [members]


def _by_restarted_numbers(members: Group) -> list[Group]:
    runs = guesses.numbered_runs(members)
    run_of = {id(member): n for n, run in enumerate(runs) for member in run}
    return _by_value(joined(runs), lambda member: run_of[id(member)])


def _guessed(members: Group, step: Step) -> list[Group]:
    if len(groups := step(members)) == 1:
        return groups
    return [[member._replace(guessed=True) for member in group] for group in groups]


def _trait(field: str, n: int, member: Member[Any]) -> Any:
    values = getattr(member.slice.traits, field)
    return values[n] if n < len(values) else None


def _rising(name: str) -> Key:
    return attrgetter(f"slice.traits.order.{name}")


def _multi_frame_file(member: Member[Any]) -> tuple[Any, ...]:
    return last_resort(member)[1:] if member.slice.image.is_multi_frame else ()


def _with_absent(value: Key) -> Key:
    """Makes an absent value one that can be compared with the others."""
    return lambda member: () if (found := value(member)) is None else (found,)
