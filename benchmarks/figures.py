"""Redraws the paper's figures from our kernels, and shows the kernels side by side."""

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image, ImageDraw

import sinclair_engine as sinclair
from benchmarks.report import DOCS
from sinclair_engine.kernels.catalogue import kernel_named
from sinclair_engine.kernels.frequency import fourier_transform
from sinclair_engine.kernels.kernel import Kernel
from tests.support.files import HEAD_CT

PICTURES = DOCS / "pictures"
T = np.linspace(0, 1.5, 301)


def save(figure, name):
    for axes in figure.axes:
        axes.legend()
    figure.savefig(PICTURES / name, dpi=90, metadata={"Software": None})
    Image.open(PICTURES / name).convert("RGB").quantize(64).save(PICTURES / name, optimize=True)


def panels(count):
    return plt.subplots(1, count, figsize=(10, 3.2), layout="constrained")


def transform(axes, name, **style):
    label = f"{name}, E = {sinclair.frequency_error(name):.4f}"
    axes.plot(T, fourier_transform(kernel_named(name), T), label=label, **style)
    axes.plot(T, T <= 0.5, ":", color="grey")
    axes.set(xlabel="t, in cycles a pixel")


def figure_1():
    figure, (left, right) = panels(2)
    for support in (1, 2, 3):
        x = np.linspace(-support, support, 601)
        left.plot(x, sinclair.kernel_values(f"h{support}", x) - np.sinc(x), label=f"L = {support}")
    supports, between = np.arange(1, 21), np.linspace(1, 20, 200)
    right.plot(between, 0.335 * between**-0.5258, color="grey", label="0.335 L^-0.5258")
    right.plot(supports, [sinclair.frequency_error(f"h{n}") for n in supports], "o", label="E(H_L)")
    left.set(xlabel="x, in pixels", title="H_L minus sinc")
    right.set(xlabel="Support L", title="The least frequency error", xticks=supports[1::2])
    save(figure, "figure-1.png")


def figure_2():
    figure, (left, right) = panels(2)
    x = np.linspace(-3, 3, 601)
    for name in ("h1", "h2", "h3"):
        left.plot(x, sinclair.kernel_values(name, x), label=name)
        transform(right, name)
    right.plot(T, fourier_transform(Kernel("sinc3", 3, np.sinc), T), "--", label="sinc, cut at 3")
    left.set(xlabel="x, in pixels", title="The optimal kernels")
    right.set(title="Their Fourier transforms")
    save(figure, "figure-2.png")


def figure_3():
    figure, row = panels(3)
    for support, (axes, rival) in enumerate(zip(row, ("linear", "keys", "cubic6"), strict=True), 1):
        transform(axes, f"h{support}", color="tab:red")
        transform(axes, rival)
        axes.set(title=f"L = {support}")
    save(figure, "figure-3.png")


def side_by_side(views, file, side=300):
    sheet = Image.new("L", (len(views) * (side + 4) - 4, side + 28), 255)
    for number, (label, options) in enumerate(views.items()):
        picture = sinclair.render(
            HEAD_CT, zoom=8, viewport=(side, side), center=(208, 150), **options
        )
        sheet.paste(Image.fromarray(picture), (number * (side + 4), 0))
        ImageDraw.Draw(sheet).text((number * (side + 4) + 4, side + 4), label, 0, font_size=16)
    sheet.save(PICTURES / file, optimize=True)


if __name__ == "__main__":
    PICTURES.mkdir(exist_ok=True)
    figure_1()
    figure_2()
    figure_3()
    side_by_side(
        {name: {"kernel": name} for name in ("nearest", "linear", "h2", "w3")}, "kernels.png"
    )
    last = {"kernel": "h2", "interpolate": "modality"}
    orders = {
        "h2, window first (its default)": {"kernel": "h2"},
        "h2, window last, no limit": {**last, "limit_ringing": False},
        "h2, window last, limited": last,
        "w3, window last, limited (its default)": {"kernel": "w3"},
    }
    side_by_side(orders, "window-order.png")
