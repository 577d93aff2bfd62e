"""The claims that the manual makes from the fidelity benchmark."""

from benchmarks import fidelity


def test_the_weighted_kernels_beat_lanczos_of_the_same_size():
    cases = list(fidelity.halved())
    methods = {name: forms for name, *forms in fidelity.methods()}
    for ours, theirs in [("w3", "lanczos3"), ("w4", "OpenCV Lanczos-4")]:
        for mine, other in zip(methods[ours], methods[theirs], strict=True):
            assert fidelity.psnr(mine, cases).mean() > fidelity.psnr(other, cases).mean()
