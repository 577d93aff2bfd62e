"""The examples, bundled with the real libraries from npm, on a page of another origin."""

import subprocess
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from tests.support.browser import SOFTWARE_WEBGL, chromium, tab
from tests.support.files import decode
from tests.support.peers import missing
from tests.support.reference import assert_close, zoomed
from tests.support.server import serving

ROOT = Path(__file__).parents[2]
PAGE = """<!doctype html><link rel="icon" href="data:,"><body style="margin: 0">
<div id="view" style="width: 1024px; height: 1024px"></div>
<script type="module" src="{}.js"></script>"""
SCRIPTS = {
    "openseadragon": """
        import OpenSeadragon from "openseadragon";
        import { sinclairTileSource } from "./examples/openseadragon.js";
        window.show = async (frame, headers) => {
          const query = { accept: "image/png" };
          const viewer = OpenSeadragon({
            id: "view", drawer: "webgl", showNavigationControl: false, loadTilesWithAjax: true,
            tileSources: await sinclairTileSource(frame, { query, headers }), minPixelRatio: 1,
          });
          await new Promise((resolve) => viewer.addHandler("open", resolve));
          await new Promise((resolve) => viewer.world.getItemAt(0).whenFullyLoaded(resolve));
          return viewer.source.width;
        };""",
    "cornerstone": """
        import { Enums, init, RenderingEngine } from "@cornerstonejs/core";
        import { registerSinclairLoader } from "./examples/cornerstone.js";
        window.show = async (frame, headers) => {
          init();
          registerSinclairLoader({ headers });
          const engine = new RenderingEngine("engine");
          const element = document.getElementById("view");
          engine.enableElement({ viewportId: "a", type: Enums.ViewportType.STACK, element });
          const viewport = engine.getViewport("a");
          await viewport.setStack([`sinclair:${frame}/rendered?zoom=2&accept=image/png`]);
          const { spacing } = viewport.getImageData();
          viewport.setCamera({ parallelScale: 512 * spacing[1] });
          viewport.render();
          await new Promise((done) => element.addEventListener(Enums.Events.IMAGE_RENDERED, done));
          return spacing[0];
        };""",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, esbuild = tmp_path_factory.mktemp("site"), ROOT / "node_modules/.bin/esbuild"
    if not esbuild.exists():
        missing("the npm packages are not installed")
    for name, script in SCRIPTS.items():
        (folder / f"{name}.html").write_text(PAGE.format(name))
        command = [esbuild, "--bundle", "--format=esm", f"--outfile={folder / name}.js"]
        subprocess.run(command, input=script, text=True, cwd=ROOT, check=True)
    return folder


@pytest.mark.parametrize("name", SCRIPTS)
def test_it_bundles_with_its_library(folder, name):
    bundle = (folder / f"{name}.js").read_text()
    assert f"// examples/{name}.js" in bundle
    assert "node_modules/" in bundle


@pytest.fixture(scope="module")
def site(archive, folder):
    with ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)
    ) as pages:
        threading.Thread(target=pages.serve_forever, daemon=True).start()
        origin = f"http://127.0.0.1:{pages.server_port}"
        with (
            serving(archive.folder, cors_origins=origin, token="sixteen-letters-long") as server,
            chromium(*SOFTWARE_WEBGL) as browser,
        ):
            yield origin, server, browser
        pages.shutdown()


@pytest.mark.parametrize(
    ("name", "result"), [("openseadragon", 4096), ("cornerstone", 0.478516 / 2)]
)
def test_the_library_shows_sinclairs_pixels(site, archive, name, result):
    origin, server, browser = site
    with tab(browser, viewport={"width": 1024, "height": 1024}) as page:
        page.goto(f"{origin}/{name}.html")
        arguments = [
            f"{server.url}{archive.ct}/frames/1",
            {"Authorization": "Bearer sixteen-letters-long"},
        ]
        timed = "a => Promise.race([show(...a), new Promise((_, no) => setTimeout(no, 60000))])"
        assert page.evaluate(timed, arguments) == pytest.approx(result)
        page.wait_for_timeout(500)
        assert_close(decode(page.screenshot())[..., 0], zoomed(archive.ct_levels, 2), 1.5)
