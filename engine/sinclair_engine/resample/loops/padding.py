"""Padding, when the window comes last: replaced before the resampling, and black after it."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numba import types

from sinclair_engine.arrays import Bytes, Indices, Mask, Pixels
from sinclair_engine.resample.loops.jit import compile_loop, read_only


class Padding(NamedTuple):
    mask: Mask
    runs: Indices  # the row, start and stop of each run of padding, row by row


def fill(pixels: Pixels, mask: Mask) -> tuple[Pixels, Padding]:
    """Gives padding the nearest real value, so that a kernel finds no false edge there."""
    rows, edges = np.divmod(
        np.flatnonzero(np.diff(mask, prepend=False, append=False)), mask.shape[1] + 1
    )
    runs = np.stack([rows[::2], edges[::2], edges[1::2]], axis=1)
    filled, in_order = pixels.copy(), pixels.reshape(-1, *pixels.shape[2:])
    filled[mask] = 0 if mask.all() else in_order[loops()[0](mask, runs)]
    return filled, Padding(mask, runs)


def blacken(picture: Bytes, runs: Indices, rows: Indices, columns: Indices) -> None:
    """`rows` and `columns` hold, for each edge of a source pixel, the first output past it."""
    loops()[1](picture, runs, rows, columns)


@cache
def loops() -> tuple[
    Callable[[Mask, Indices], Pixels], Callable[[Bytes, Indices, Indices, Indices], None]
]:
    runs, edges = read_only(types.int64, 2), read_only(types.int64)
    return (
        compile_loop(_nearest, types.int64[::1](read_only(types.bool_, 2), runs)),
        compile_loop(_blacken, types.void(types.uint8[:, ::1], runs, edges, edges)),
    )


def _nearest(mask: Mask, runs: Indices) -> Pixels:
    """For each padded pixel, where the nearest real one is, by a sweep from each corner."""
    rows, columns = mask.shape
    firsts = np.zeros(len(runs) + 1, np.int64)
    firsts[1:] = np.cumsum(runs[:, 2] - runs[:, 1])
    source, distance = np.zeros(firsts[-1], np.int64), np.full(firsts[-1], 1 << 20, np.int32)
    passed = np.zeros(columns, np.int64)  # for each column, its entry in the row before
    for way in (1, -1):
        for number in range(len(runs)):
            run = number if way > 0 else len(runs) - 1 - number
            y, start, stop = runs[run, 0], runs[run, 1], runs[run, 2]
            for step in range(stop - start):
                x = start + step if way > 0 else stop - 1 - step
                current = firsts[run] + x - start
                for row, column, entry in ((y, x - way, current - way), (y - way, x, passed[x])):
                    if not (0 <= row < rows and 0 <= column < columns):
                        continue
                    if not mask[row, column]:
                        source[current], distance[current] = row * columns + column, 1
                    elif distance[entry] + 1 < distance[current]:
                        source[current], distance[current] = source[entry], distance[entry] + 1
                passed[x] = current
    return source


def _blacken(picture: Bytes, runs: Indices, rows: Indices, columns: Indices) -> None:
    for run in range(len(runs)):
        start, stop = columns[runs[run, 1]], columns[runs[run, 2]]
        for y in range(rows[runs[run, 0]], rows[runs[run, 0] + 1]):
            for x in range(start, stop):
                picture[y, np.uint64(x)] = 0
