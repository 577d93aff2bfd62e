"""The real OHIF, as `make ohif` serves it, and what its viewport shows."""

import base64
import sys
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect

from tests.support.files import decode
from tests.support.peers import program
from tests.support.server import serving

SERVE = Path(__file__).parents[2] / "integrations" / "ohif" / "serve.py"
VIEWPORT = "services.cornerstoneViewportService.getCornerstoneViewport('default')"


def serving_ohif(folder):
    program("npm")
    return serving(command=("sh", "-c", f'exec "{sys.executable}" "{SERVE}" "{folder}"'), workers=1)


class Ohif:
    def __init__(self, page, server):
        self.page, self.server, self.label = page, server, page.locator(".sinclair-kernel span")

    def open(self, study, label="h2"):
        self.page.goto(f"http://127.0.0.1:{self.server.port}/viewer?StudyInstanceUIDs={study}")
        self.says(label)

    def says(self, words):
        expect(self.label.first).to_have_text(f"Interpolation: {words}", timeout=90_000)

    def choose(self, name):
        self.page.get_by_label("Interpolation").select_option(name)
        self.says(name)

    def do(self, script):
        """Runs it with the viewport as `v`, and waits until that has been drawn again."""
        return self.page.evaluate(
            f"""async () => {{
                const v = {VIEWPORT};
                const result = await (async () => {{ {script} }})();
                await new Promise((drawn) => {{
                    const event = cornerstone.Enums.Events.IMAGE_RENDERED;
                    v.element.addEventListener(event, drawn, {{ once: true }});
                    v.render();
                }});
                return result;
            }}"""
        )

    def view(self, zoom, center):
        """Sets the camera, and gives the query for the same view from Sinclair."""
        width, height = self.do(
            f"""const image = v.getImageData().imageData, camera = v.getCamera();
            const focalPoint = [...image.indexToWorld([{center[0] - 0.5}, {center[1] - 0.5}, 0])];
            const away = (n) => camera.position[n] - camera.focalPoint[n];
            const position = focalPoint.map((coordinate, n) => coordinate + away(n));
            const parallelScale = (image.getSpacing()[1] * v.canvas.height) / 2 / {zoom};
            v.setCamera({{ focalPoint, position, parallelScale }});
            return [v.canvas.width, v.canvas.height];"""
        )
        return {"zoom": zoom, "center": "{},{}".format(*center), "viewport": f"{width},{height}"}

    def pixels(self):
        url = self.page.evaluate(f"{VIEWPORT}.canvas.toDataURL()")
        return decode(base64.b64decode(url.partition(",")[2]))[..., :3].astype(int)


@contextmanager
def ohif(browser, server, size=(900, 560)):
    """It fails the test if the page throws, or asks for anything from another host."""
    with browser.new_context(viewport={"width": size[0], "height": size[1]}) as context:
        page, wrong = context.new_page(), []
        page.set_default_timeout(90_000)
        page.add_init_script(
            """localStorage.shownTours = '["basicViewerTour"]';
            sessionStorage.investigationalUseDialog = "hidden";"""
        )
        near = (f"http://127.0.0.1:{server.port}/", "blob:", "data:")
        page.on(
            "request", lambda request: request.url.startswith(near) or wrong.append(request.url)
        )
        page.on("console", lambda line: "Security Policy" in line.text and wrong.append(line.text))
        page.on("pageerror", lambda error: wrong.append(str(error)))
        yield Ohif(page, server)
        assert not wrong
