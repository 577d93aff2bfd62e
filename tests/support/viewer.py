"""Driving the built-in viewer as a reader does."""

import base64
from contextlib import contextmanager

import numpy as np
from playwright.sync_api import expect

from tests.support.files import decode
from tests.support.peers import eventually

expect.set_options(timeout=20_000)
_DROP = """(files) => {
  const dataTransfer = new DataTransfer();
  for (const [name, data] of files) dataTransfer.items.add(new File([new Uint8Array(data)], name));
  document.body.dispatchEvent(new DragEvent('drop', { dataTransfer, bubbles: true }));
}"""


def visit(page, server, fragment):
    page.goto(f"{server.url}/{fragment}")
    shows(page, "Frame")


def shows(page, words, pane=0):
    expect(page.locator(".pane .view").nth(pane)).to_contain_text(words)


def pixels(page, pane=0):
    url = page.locator(".pane canvas").nth(pane).evaluate("canvas => canvas.toDataURL()")
    png = base64.b64decode(url.partition(",")[2])
    return decode(png)[..., 0] if png else np.zeros((1, 1), "u1")  # an empty pane has no size


def frame_pixels(page, shape, pane=0):
    """The middle of a pane, where a centred frame of this shape lies."""
    whole = pixels(page, pane)
    top, left = ((side - length) // 2 for side, length in zip(whole.shape, shape, strict=True))
    return whole[top : top + shape[0], left : left + shape[1]]


def middle(page, pane=0):
    box = page.locator(".pane canvas").nth(pane).bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def drag(page, dx, dy, button="left", start=(0, 0), pane=0):
    x, y = (centre + shift for centre, shift in zip(middle(page, pane), start, strict=True))
    page.mouse.move(x, y)
    page.mouse.down(button=button)
    page.mouse.move(x + dx, y + dy, steps=4)
    page.mouse.up(button=button)


@contextmanager
def unfolded(page, control):
    """Opens what a control is folded into, and closes it afterwards."""
    opened = []
    for group, button in ("#toolbar", "#tools"), ("#more-tools", "[popovertarget=more-tools]"):
        inside = page.locator(group).locator("*").and_(control).count()
        if inside and not control.is_visible() and page.locator(button).is_visible():
            page.locator(button).click()
            opened.append((group, button))
    yield control
    for group, button in opened:
        if page.locator(group).is_visible():
            page.locator(button).click()


def press(page, name):
    folded = page.locator("#toolbar button").and_(page.get_by_label(name, exact=True))
    with unfolded(page, folded):
        page.get_by_role("button", name=name, exact=True).click()


def select(page, label, option):
    """Picks an option by its text. A lone pane shows its kernels after "Kernel and timing"."""
    with unfolded(page, page.get_by_label(label, exact=True).first) as control:
        control.select_option(label=option)


def enter(page, label, text):
    with unfolded(page, page.get_by_label(label, exact=True)) as control:
        control.fill(text)
        control.press("Enter")


def take_errors(page, status):
    """The browser itself logs each reply that is an error."""
    assert page.errors
    assert all(status in error for error in page.errors)
    page.errors.clear()


def drop(page, files):
    page.evaluate(_DROP, [[name, list(data)] for name, data in files.items()])


def letters(page, pane=0):
    """Clockwise from the top."""
    return " ".join(page.locator(".pane").nth(pane).locator(".edge").all_text_contents())


def until(page, check):
    """Playwright hears of requests only while it is asked something."""
    return eventually(lambda: page.evaluate("1") and check())
