"""The resamplers' tests again, with every load and store checked."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from sinclair_engine.resample.loops.jit import cpu_features

CHECKED = os.environ | {"NUMBA_BOUNDSCHECK": "1"}
STRAY_TAP = """
import numpy as np
from sinclair_engine.resample.tap_plan import TapPlan
from sinclair_engine.resample.separable import resample
from sinclair_engine.resample.luts import Line
ones = np.ones((3, 1))
sound, stray = (
    TapPlan(np.array([0, middle, 2]), ones, ones.astype("f4"), False, (0, 0))
    for middle in (1, 5000)
)
resample(np.zeros((3, 3), "u1"), sound, stray, Line(), vectors={})
"""


AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma"}


def python(*arguments, more=()):
    return subprocess.run(
        [sys.executable, *arguments], env=CHECKED | dict(more), capture_output=True, text=True
    )


@pytest.mark.parametrize("processor", [{}, AVX2], ids=["this processor", "AVX2"])
def test_no_loop_strays(processor):
    if processor and not {"+avx512f", "+avx2"} <= cpu_features():
        pytest.skip("only an AVX-512 processor has a second register width to try")
    result = python(
        "-m",
        "pytest",
        "-q",
        "-x",
        str(Path(__file__).parent),
        str(Path(__file__).parents[1] / "display" / "test_window_order.py"),
        *([] if processor else [str(Path(__file__).parents[1] / "volume")]),
        "--ignore",
        __file__,
        more=processor,
    )
    assert result.returncode == 0, result.stdout[-3000:]


@pytest.mark.parametrize("vectors", [True, False])
def test_a_stray_tap_would_be_caught(vectors):
    assert "IndexError" in python("-c", STRAY_TAP.format(vectors)).stderr
