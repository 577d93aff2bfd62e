"""The claims that the manual makes from the fidelity benchmark."""

import numpy as np

from benchmarks import fidelity
from tests.support.reference import windowed


def test_the_weighted_kernels_beat_lanczos_of_the_same_size():
    cases = list(fidelity.halved())
    methods = {name: forms for name, *forms in fidelity.methods()}
    for ours, theirs in [("w3", "lanczos3"), ("w4", "OpenCV Lanczos-4")]:
        for mine, other in zip(methods[ours], methods[theirs], strict=True):
            assert fidelity.psnr(mine, cases).mean() > fidelity.psnr(other, cases).mean()


def test_the_long_kernels_come_closest_to_sinc():
    (ct, truth), methods = (
        fidelity.head_ct(),
        {name: method for name, method, _ in fidelity.methods()},
    )
    w6, w8, spline = (
        fidelity.rms(np.rint(windowed(methods[name](ct, 4), 40, 100)[fidelity.BRAIN]), truth)
        for name in ("w6", "w8", "SciPy spline 5")
    )
    assert w6 <= 0.52
    assert w8 < min(0.45, spline)
