import os
import subprocess

import numpy as np

from tests.support.files import HEAD_CT, decode, image, save
from tests.support.server import SINCLAIR, serving
from tests.support.states import state


def sinclair(*arguments, **variables):
    command = [SINCLAIR, *map(str, arguments)]
    return subprocess.run(
        command, env=os.environ | variables, capture_output=True, text=True, timeout=120
    )


def test_render_gives_the_services_bytes(server, archive, tmp_path):
    result = sinclair(
        "render",
        HEAD_CT,
        "-o",
        tmp_path / "a.png",
        "--zoom",
        1.37,
        "--window",
        "-100,900",
        "--invert",
    )
    assert result.returncode == 0, result.stderr
    query = "zoom=1.37&window=-100,900&invert=true&accept=image/png"
    assert (tmp_path / "a.png").read_bytes() == server.get(f"{archive.ct}/rendered?{query}").content


def test_errors_are_one_clear_line(server, tmp_path):
    for arguments, words in [
        (["render", __file__, "-o", tmp_path / "a.png"], "not DICOM"),
        (["render", HEAD_CT, "-o", tmp_path / "a.bmp"], ".png"),
        (["render", HEAD_CT, "-o", tmp_path / "a.png", "--zoom", "big"], "zoom must be"),
        (["serve", "--port", server.port], "choose another"),
    ]:
        result = sinclair(*arguments)
        assert result.returncode == 2
        assert words in result.stderr
        assert result.stderr.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_bad_settings_are_named_together():
    result = sinclair(
        "serve", "/no/such/folder", "--workers", 0, SINCLAIR_KERNEL="x", SINCLAIR_PORT="y"
    )
    assert result.returncode == 2
    for name in ("SOURCE", "WORKERS", "KERNEL", "PORT"):
        assert f"SINCLAIR_{name}" in result.stderr


def test_the_demo_prints_a_zoomed_image():
    with serving() as demo:
        assert decode(demo.get(demo.wait_for(r"A zoomed image: (\S+)")[1]).content).shape >= (
            512,
            512,
        )
        assert demo.get("/readyz").json()["instances"] > 120
        assert demo.get("/readyz").json()["skipped"] == {}


def test_render_takes_a_presentation_state(tmp_path):
    pixels = np.arange(12, dtype="u1").reshape(3, 4)
    dataset = image(pixels)
    applied = save(
        state([dataset], ImageRotation=90, PresentationLUTShape="INVERSE"), tmp_path / "s"
    )
    result = sinclair(
        "render", save(dataset, tmp_path / "i"), "--presentation", applied, "-o", tmp_path / "a.png"
    )
    assert result.returncode == 0, result.stderr
    assert (decode((tmp_path / "a.png").read_bytes()) == 255 - np.rot90(pixels, -1)).all()
