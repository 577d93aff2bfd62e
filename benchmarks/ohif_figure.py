"""Draws the README's picture of OHIF, with its interpolation and with ours."""

import io

import pydicom
from PIL import Image

from benchmarks.report import DOCS
from tests.support.browser import SOFTWARE_WEBGL, chromium
from tests.support.files import HEAD_CT
from tests.support.ohif import ohif, serving_ohif


def main():
    shots = []
    with (
        serving_ohif(HEAD_CT) as server,
        chromium(*SOFTWARE_WEBGL) as browser,
        ohif(browser, server, (920, 620)) as viewer,
    ):
        viewer.open(pydicom.dcmread(HEAD_CT).StudyInstanceUID)
        viewer.view(8, (268, 150))
        for name in ("OHIF's own", "w3"):
            viewer.choose(name)
            shot = viewer.page.locator("[data-cy=viewport-pane]").screenshot()
            shots.append(Image.open(io.BytesIO(shot)))
    both = Image.new("RGB", (2 * shots[0].width, shots[0].height))
    for number, shot in enumerate(shots):
        both.paste(shot, (number * shot.width, 0))
    both.save(DOCS / "pictures" / "ohif.png", optimize=True)


if __name__ == "__main__":
    main()
