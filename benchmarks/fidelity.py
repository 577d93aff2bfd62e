"""How true each kernel is, on the real images in pydicom-data. Writes docs/fidelity.md."""

from functools import partial

import cv2
import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

import sinclair_engine as sinclair
from benchmarks.report import publish, table
from sinclair_engine.dicom.header import read_header
from sinclair_engine.display.instance import Instance
from sinclair_engine.kernels.catalogue import catalogue
from sinclair_engine.options import Options
from tests.support.files import public
from tests.support.reference import ideal, windowed

IMAGES = {
    "CT": ["693_UNCR", "explicit_VR-UN", "bad_sequence"],
    "MR": ["MR2_UNCR", "MR-SIEMENS-DICOM-WithOverlays"],
    "CR": ["RG1_UNCR", "RG3_UNCR"],
    "NM": ["JPEG-LL"],
    "US": ["US1_UNCR", "JPGLosslessP14SV1_1s_1f_8b"],
}
BRAIN = np.s_[440:1600, 440:1600]


def values_of(name):
    """Modality values: CT floored at air, colour as its mean, at most the middle 1024 square."""
    with public(f"{name}.dcm").open("rb") as file:
        frame = Instance(read_header(file), Options()).frame(file, 0)
    values = frame.grey.modality(frame.pixels).clip(-1024) if frame.grey else frame.pixels.mean(2)
    sides = [min(side, 1024) // 2 * 2 for side in values.shape]
    top, left = ((whole - side) // 2 for whole, side in zip(values.shape, sides, strict=True))
    return values[top : top + sides[0], left : left + sides[1]].astype(np.float32)


def peers():
    def opencv(method):
        return lambda x, zoom: cv2.resize(x, None, fx=zoom, fy=zoom, interpolation=method)

    yield "OpenCV cubic", opencv(cv2.INTER_CUBIC)
    yield "OpenCV Lanczos-4", opencv(cv2.INTER_LANCZOS4)
    for order in (3, 5):
        yield (
            f"SciPy spline {order}",
            partial(ndimage.zoom, order=order, mode="reflect", grid_mode=True),
        )


def methods():
    """Each one's name, its plain form, and the form that `interpolate=modality` serves."""
    for name in catalogue():
        plain = partial(sinclair.zoom, kernel=name)
        yield name, plain, partial(plain, limit_ringing=True)
    for name, peer in peers():
        yield name, peer, peer


def rms(a, b):
    return float(np.sqrt(np.mean((a - b) ** 2)))


def halved():
    """For each image: its modality, itself, its ideal half, and the ideal restoration's error."""
    for modality, names in IMAGES.items():
        for whole in map(values_of, names):
            half = ideal(whole, tuple(side // 2 for side in whole.shape))
            yield modality, whole, half.astype(np.float32), rms(ideal(half, whole.shape), whole)


def psnr(method, cases):
    """In dB above the ideal restoration, for each case."""
    return np.array([20 * np.log10(best / rms(method(half, 2), x)) for _, x, half, best in cases])


def overshoot(method):
    step = np.tile(np.repeat(np.float32([0, 100]), 16), (4, 1))
    return max(0.0, method(step, 8).max() - 100)


def hard_edges():
    """Tissue at 40 with noise of 3, and a mask of what is laid over it, at which value."""
    text = Image.new("1", (96, 64))
    ImageDraw.Draw(text).text((8, 16), "LEFT 12", fill=1, font_size=22)
    y, x = np.mgrid[:64, :96]
    yield "Text", np.asarray(text), 3000
    yield "Metal", np.hypot(x - 48, y - 32) < 9, 3000
    yield "Collimator", x + y / 8 > 60, -1000


def ringing(method, mask, value):
    """The 99th percentile of the error, in grey levels, from 1.5 to 4 pixels beside the edge."""
    tissue = np.random.default_rng(0).normal(40, 3, mask.shape).astype(np.float32)
    edged, clean = (
        windowed(method(x, 4), 40, 100) for x in (np.where(mask, value, tissue), tissue)
    )
    distance = ndimage.distance_transform_edt(~mask.repeat(4, 0).repeat(4, 1)) / 4
    return np.percentile(np.abs(edged - clean)[(distance > 1.5) & (distance < 4)], 99)


def head_ct():
    """Its values, and the ideal picture of its brain at zoom 4."""
    ct = values_of("693_UNCR")
    return ct, windowed(ideal(ct, (2048, 2048)), 40, 100)[BRAIN]


def main():
    (ct, truth), cases = head_ct(), list(halved())
    kinds, levels = np.array([case[0] for case in cases]), windowed(ct, 40, 100).astype(np.float32)
    errors, restored, rings = [], [], []
    for name, plain, served in methods():
        pictures = [
            plain(levels, 4).clip(0, 255),
            *(windowed(m(ct, 4), 40, 100) for m in (plain, served)),
        ]
        against_sinc = [f"{rms(np.rint(picture[BRAIN]), truth):.2f}" for picture in pictures]
        errors.append([name, *against_sinc, f"{overshoot(plain):.1f}%"])
        gains = psnr(plain, cases)
        means = [
            *(gains[kinds == kind].mean() for kind in IMAGES),
            gains.mean(),
            psnr(served, cases).mean(),
        ]
        restored.append([name, *(f"{mean:.2f}" for mean in means)])
        if name in ("h2", "keys", "lanczos3", "w3", "w4", "w8", "OpenCV Lanczos-4"):
            pairs = ([ringing(m, *edge[1:]) for m in (plain, served)] for edge in hard_edges())
            rings.append([name, *(f"{before:.0f} / {after:.0f}" for before, after in pairs)])
    head = ["Kernel", "Window first", "Window last", "Window last, limited", "Step overshoot"]
    publish("fidelity.md", "sinc", table(head, errors))
    publish("fidelity.md", "psnr", table(["Kernel", *IMAGES, "Mean", "Mean, limited"], restored))
    publish("fidelity.md", "ringing", table(["Kernel", *(edge[0] for edge in hard_edges())], rings))


if __name__ == "__main__":
    main()
