"""Slices that are parallel and of one size, each with its depth along their normal."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from sinclair_engine.arrays import Doubles
from sinclair_engine.runtime.cancellation import stop_if_cancelled
from sinclair_engine.volume.slice_geometry import SliceGeometry
from sinclair_engine.volume.slices import Slice

InstanceId = TypeVar("InstanceId")


class Member(NamedTuple, Generic[InstanceId]):
    source: InstanceId  # whatever the caller knows the slice's instance by
    slice: Slice
    geometry: SliceGeometry
    depth: float  # slices that coincide have the very same one
    guessed: bool = False  # whether no attribute of its acquisition put it in its volume


Group = list[Member[Any]]
Key = Callable[[Member[Any]], Any]


def parts_by(members: Group, key: Key) -> list[Group]:
    """Those of each value, in the order of the values."""
    stop_if_cancelled()
    parts: dict[Any, Group] = {}
    for member in members:
        parts.setdefault(key(member), []).append(member)
    return [parts[value] for value in sorted(parts)]


def by_place(members: Group) -> list[Group]:
    return parts_by(members, lambda member: member.depth)


def joined(parts: Iterable[Group]) -> Group:
    return [member for part in parts for member in part]


def depths_of(members: Group) -> list[float]:
    """Each once, in order."""
    return sorted({member.depth for member in members})


def steps_of(members: Group) -> Doubles:
    return np.diff(depths_of(members))


def repeats_in(members: Group) -> int:
    """The most slices that lie in one place."""
    return max(Counter(member.depth for member in members).values())


def last_resort(member: Member[Any]) -> tuple[float, int, str]:
    """An order for slices that nothing else tells apart. UIDs often end in a counter."""
    uid = member.slice.image.uid
    return member.slice.number, len(uid), uid
