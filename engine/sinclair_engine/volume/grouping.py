"""Sorts slices into volumes: parallel, of one size, and each in a place of its own."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from sinclair_engine.errors import InvalidRequestError
from sinclair_engine.volume.slices import SEPARATING, Place, Slice
from sinclair_engine.volume.stack import Stack, axes_of

Source = TypeVar("Source")
_SAME_PLACE_MM = 0.005


class Member(NamedTuple, Generic[Source]):
    source: Source  # whatever the caller knows the slice's instance by
    slice: Slice
    place: Place
    depth: float


class Grouping(Generic[Source]):
    """`volumes` has the longest first, each in order along its normal."""

    def __init__(self, slices: Iterable[tuple[Source, Slice]]) -> None:
        self.volumes: list[list[Member[Source]]] = []
        self.left_out: list[tuple[Source, Slice, str]] = []
        for alike in self._by_grid(slices):
            parts = [own for part in _by_traits(alike) for own in _by_turn(part)]
            self.volumes += [part for part in parts if len(part) > 1]
            reason = _why_alone(alike)
            self.left_out += [(*part[0][:2], reason) for part in parts if len(part) == 1]
        self.volumes.sort(key=lambda own: (-len(own), min(member.slice.number for member in own)))

    def longest(self) -> list[Member[Source]]:
        if self.volumes:
            return self.volumes[0]
        commonest = Counter(reason for *_, reason in self.left_out).most_common(1)
        raise no_volume(commonest[0][0] if commonest else "")

    def warnings(self) -> tuple[str, ...]:
        """For a picture of the longest volume, if nobody chose it."""
        several = (
            f"there are {len(self.volumes)} volumes here, and the first of the longest is shown"
        )
        left_out = f"{len(self.left_out)} of the images here are in no volume, and were left out"
        return (several,) * (len(self.volumes) > 1) + (left_out,) * bool(self.left_out)

    def _by_grid(self, slices: Iterable[tuple[Source, Slice]]) -> Iterator[list[Member[Source]]]:
        grids: list[list[Member[Source]]] = []
        for source, own in slices:
            if isinstance(place := own.place, str):
                self.left_out.append((source, own, place))
                continue
            fitting = (
                g for g in grids if g[0].slice.space == own.space and place.same_grid(g[0].place)
            )
            if (grid := next(fitting, None)) is None:
                grids.append(grid := [])
            grid.append(Member(source, own, place, 0.0))
        for grid in grids:
            depths = np.array([own.place.position for own in grid]) @ axes_of(grid[0].place)[2]
            order = np.argsort(depths, kind="stable")
            # Slices that coincide are given the very same depth.
            starts = np.diff(depths[order], prepend=-np.inf) > _SAME_PLACE_MM
            shared = depths[order][starts][starts.cumsum() - 1].tolist()
            yield [grid[n]._replace(depth=depth) for n, depth in zip(order, shared, strict=True)]


def no_volume(reason: str) -> InvalidRequestError:
    why = f"an image cannot be in one, since {reason}" if reason else "no image matches"
    return InvalidRequestError(f"there is no volume here: {why}")


def stack_of(members: list[Member[Source]]) -> Stack:
    thickness = float(np.median([own.slice.thickness for own in members]))
    return Stack.of([own.place for own in members], thickness)


def _by_traits(members: list[Member[Source]], first: int = 0) -> Iterator[list[Member[Source]]]:
    """A trait that differs from slice to slice, as a trigger time may, separates nothing."""
    repeats = len(members) / len({own.depth for own in members})
    for trait in range(first, len(members[0].slice.traits) if repeats >= 1.5 else SEPARATING):
        parts = _parts(members, lambda own, trait=trait: own.slice.traits[trait])  # type: ignore[misc]
        most = len(members) / 2 if trait < SEPARATING else repeats + 0.5
        if 1 < len(parts) <= most:
            for part in parts:
                yield from _by_traits(part, trait + 1)
            return
    yield members


def _by_turn(members: list[Member[Source]]) -> list[list[Member[Source]]]:
    """The first in each place make one volume, the second another, and so on."""
    turns: dict[int, list[Member[Source]]] = {}
    for coinciding in _parts(members, lambda own: own.depth):
        for turn, own in enumerate(
            sorted(coinciding, key=lambda m: (m.slice.number, m.slice.frame))
        ):
            turns.setdefault(turn, []).append(own)
    return list(turns.values())


def _parts(
    members: list[Member[Source]], key: Callable[[Member[Source]], Hashable]
) -> list[list[Member[Source]]]:
    parts: dict[Hashable, list[Member[Source]]] = {}
    for own in members:
        parts.setdefault(key(own), []).append(own)
    return list(parts.values())


def _why_alone(alike: list[Member[Source]]) -> str:
    if len(alike) == 1:
        return "it is one slice, and no other has its size, spacing and orientation"
    if alike[0].depth == alike[-1].depth:
        return "it and the frames like it all lie in one place"
    return "it repeats another slice's place, or is alone in its echo or phase"
