"""The resampler with explicit vectors.

Its two loops differ only in how they line up the taps of the horizontal pass. Lanes never mix and
taps are summed in one order, so a crop equals the same part of the whole, bit for bit.
"""

from sinclair_engine.resample.loops.enlarging import enlarge
from sinclair_engine.resample.loops.reducing import reduce
from sinclair_engine.resample.loops.row_io import Input, Output, Taps


def resample(source: Input, down: Taps, across: Taps, output: Output) -> None:
    if across.enlarges:
        enlarge(source, down, across, output)
    else:
        reduce(source, down, across, output)
