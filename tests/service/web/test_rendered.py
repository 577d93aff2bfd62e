"""Rendered frames, from a real service with real engine processes."""

import io
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from PIL import Image

from tests.support.files import HEAD_CT, decode, image, to_bytes
from tests.support.reference import assert_close, windowed, zoomed
from tests.support.server import assert_problem


@pytest.mark.parametrize("zoom", [1, 1.37, 2, 4, 0.37, 0.01])
def test_a_real_ct_matches_the_reference(server, archive, zoom):
    picture = server.picture(f"{archive.ct}/frames/1/rendered", zoom=zoom)
    assert_close(picture, zoomed(archive.ct_levels, zoom))


@pytest.mark.parametrize("kernel", ["h1", "h8", "linear", "keys", "cubic6", "lanczos3", "nearest"])
def test_kernels_and_windows(server, archive, kernel):
    picture = server.picture(f"{archive.ct}/rendered", zoom=1.5, kernel=kernel, window="500,2000")
    assert_close(picture, zoomed(windowed(archive.hounsfield, 500, 2000), 1.5, kernel))


def test_colour_frames_and_monochrome1(server, archive):
    picture = server.picture(f"{archive.cine}/frames/3/rendered", zoom=3)
    assert_close(picture, zoomed(archive.cine_pixels[2], 3))
    assert_close(server.picture(f"{archive.cine}/rendered"), archive.cine_pixels[0], 0)
    levels = windowed(archive.ramp_pixels, 1000, 1000)
    assert_close(server.picture(f"{archive.ramp}/rendered", window="1000,1000"), 255 - levels)
    assert_close(
        server.picture(f"{archive.ramp}/rendered", window="1000,1000", invert="true"), levels
    )


def test_the_first_frame_does_not_pass_for_the_whole_cine(server, archive):
    def codes(path):
        return server.get(f"{path}/rendered").headers.get("x-warning-codes")

    assert codes(archive.cine) == "first-frame-only"
    assert codes(f"{archive.cine}/frames/1") is codes(archive.ramp) is None


def test_a_viewport_fits_the_frame_or_a_region(server, archive):
    path, levels = f"{archive.ct}/rendered", archive.ct_levels
    assert_close(server.picture(path, viewport="900,300"), zoomed(levels, Fraction(300, 512)))
    region = zoomed(levels, 4, start=(200.25, 100.5), size=(400, 200))
    assert_close(server.picture(path, viewport="400,400,200.25,100.5,100,50"), region)
    assert_close(server.picture(path, viewport="400,400,200.25,100.5,-100,50"), region[:, ::-1])
    assert_close(server.picture(path, viewport="400,400,200.25,100.5,100,-50"), region[::-1])
    assert_close(server.picture(path, viewport="256,256,,256,256"), levels[256:, :256])


def test_a_centred_view_is_a_crop_of_the_whole_with_black_around(server, archive):
    path = f"{archive.ramp}/rendered"
    whole = server.picture(path, zoom=4, invert="true")
    view = server.picture(path, zoom=4, invert="true", viewport="100,60", center="45,2.5")
    np.testing.assert_array_equal(view[20:, :70], whole[:40, 130:])
    assert not view[:20].any()
    assert not view[:, 70:].any()
    middle = server.picture(path, zoom=4, invert="true", viewport="100,60")
    np.testing.assert_array_equal(middle, whole[50:110, 50:150])
    assert not server.picture(path, zoom=4, viewport="9,9", center="-900,0").any()


def test_jpeg_is_the_default_and_follows_quality(server, archive):
    reply = server.get(f"{archive.ct}/rendered?zoom=2")
    assert reply.headers["content-type"] == "image/jpeg"
    assert np.abs(decode(reply.content) - zoomed(archive.ct_levels, 2).clip(0, 255)).mean() < 1
    for query, quality in (("", 90), ("quality=35", 35)):
        ours, peer = server.get(f"{archive.ct}/rendered?{query}").content, io.BytesIO()
        Image.new("L", (8, 8)).save(peer, "JPEG", quality=quality)
        assert Image.open(io.BytesIO(ours)).quantization == Image.open(peer).quantization


def test_caching_headers(server, archive):
    path = f"{archive.ct}/frames/1/rendered"
    first = server.get(f"{path}?zoom=1.10&window=40,400")
    again = server.get(
        f"{archive.ct}/rendered?window=40.0%2C4e2%2Clinear&kernel=h2&zoom=1.1&quality=90"
    )
    assert (first.headers["x-cache"], again.headers["x-cache"]) == ("miss", "hit")
    assert (first.content, first.headers["etag"]) == (again.content, again.headers["etag"])
    assert first.headers["cache-control"] == "private"
    assert "Accept" in first.headers["vary"]
    assert all(
        f"{s};dur=" in first.headers["server-timing"] for s in ("decode", "resample", "encode")
    )
    held = {"If-None-Match": f'"other", W/{first.headers["etag"]}'}
    unchanged = server.get(f"{path}?zoom=1.1&window=40,400", headers=held)
    assert (unchanged.status_code, unchanged.content) == (304, b"")
    assert server.get(f"{path}?zoom=1.11&window=40,400", headers=held).status_code == 200


def test_if_none_match_with_a_star_and_on_several_lines(server, archive):
    path, star = f"{archive.cine}/frames/2/rendered?zoom=1.234", {"If-None-Match": "*"}
    unchanged = server.get(path, headers=star)
    assert (unchanged.status_code, unchanged.content) == (304, b"")
    lines = [("If-None-Match", '"other"'), ("If-None-Match", unchanged.headers["etag"])]
    assert server.get(path, headers=lines).status_code == 304
    assert_problem(server.get(f"{archive.cine}/frames/4/rendered", headers=star), 404)
    assert_problem(server.get(f"{archive.ct}/rendered?voi=9", headers=star), 400)


@pytest.mark.parametrize(
    ("resource", "kind"),
    [
        ("rendered", "image/png"),
        ("thumbnail", "image/png"),
        ("frames/1/tiles/1/0/0", "image/png"),
        ("metadata", "application/json"),
    ],
)
def test_every_accept_line_counts(server, archive, resource, kind):
    lines = [("Accept", "text/html"), ("Accept", kind)]
    assert server.get(f"{archive.ct}/{resource}", headers=lines).headers["content-type"] == kind


def test_each_warning_has_its_code_in_the_same_order(server, archive):
    reply = server.get(f"{archive.ct}/frames/1/values?rectangle=500,500,40,40&zom=2")
    assert reply.headers["x-warning-codes"] == "unknown-parameter, region-clipped"
    assert reply.headers["warning"].count("299 sinclair") == 2
    assert reply.headers["warning"].startswith('299 sinclair "unknown parameters')


def test_concurrent_requests_are_not_crossed(server, archive):
    def check(number):
        zoom, frame = 1 + number % 20 / 10, number % 3
        picture = server.picture(f"{archive.cine}/frames/{frame + 1}/rendered", zoom=zoom)
        assert_close(picture, zoomed(archive.cine_pixels[frame], zoom))

    with ThreadPoolExecutor(12) as threads:
        list(threads.map(check, range(120)))


BAD_VALUES = {
    "zoom must be": [
        "zoom=nan",
        "zoom=inf",
        "zoom=1e999",
        "zoom=",
        "zoom=1_0",
        "zoom=0",
        "zoom=65",
    ],
    "twice": ["zoom=1&zoom=2"],
    "64 megapixels": ["zoom=64", "viewport=99999,99999", "zoom=1&viewport=70000,1"],
    "h1, h2": ["kernel=sharp"],
    "quality": ["quality=0", "quality=1.5"],
    "window": ["window=40", "window=40,0", "window=1,2,cubic"],
    "viewport": ["viewport=0,5", "viewport=5"],
    "region": ["viewport=5,5,0,0,0,5", "viewport=5,5,600,0", "viewport=5,5,1,1,2,2&zoom=2"],
    "center": ["center=1,1"],
    "invert": ["invert=maybe"],
}


@pytest.mark.parametrize(("query", "words"), [(q, w) for w, qs in BAD_VALUES.items() for q in qs])
def test_bad_values(server, archive, query, words):
    assert_problem(server.get(f"{archive.ct}/rendered?{query}"), 400, words)


def test_what_is_missing_or_unacceptable(server, archive):
    assert_problem(server.get(f"{archive.ct}9/rendered"), 404, "UIDs")
    assert_problem(server.get(f"{archive.ct.replace('/series/', '/series/9')}/rendered"), 404)
    assert_problem(server.get(f"{archive.cine}/frames/4/rendered"), 404, "1 to 3")
    assert_problem(server.get(f"{archive.cine}/frames/0/rendered"), 404)
    assert_problem(server.get(f"{archive.cine}/frames/x/rendered"), 400)
    assert_problem(server.get("/nowhere"), 404)
    assert_problem(
        server.get(f"{archive.ct}/rendered", headers={"Accept": "text/html"}), 406, "png"
    )


def test_an_unknown_parameter_is_named_as_text(server, archive):
    reply = server.get(f"{archive.ct}/rendered?zom=2&a%0D%0AX-Evil:%22=1")
    assert reply.status_code == 200
    assert "zom a%0D%0AX-Evil%3A%22" in reply.headers["warning"]


def test_uploads(server, archive):
    reply = server.post("/render?zoom=2&accept=image/png", content=HEAD_CT.read_bytes())
    assert_close(decode(reply.content), zoomed(archive.ct_levels, 2))
    cine = (archive.folder / "cine").read_bytes()
    reply = server.post("/render?frame=2&accept=image/png", content=cine)
    assert_close(decode(reply.content), archive.cine_pixels[1], 0)
    assert_problem(server.post("/render", content=b""), 422, "not DICOM")
    assert_problem(server.post("/render", content=HEAD_CT.read_bytes()[:-9]), 422, "truncated")
    assert_problem(server.post("/render", content=bytes(9 << 20)), 413, "8 MiB")
    assert_problem(server.post("/render", content=(bytes(1 << 20) for _ in range(9))), 413)
    huge = to_bytes(image(np.zeros((2, 2), "u1"), Rows=60000, Columns=60000))
    assert_problem(server.post("/render", content=huge), 413, "256 megapixels")


def test_kernels_and_the_api_pages(server):
    kernels = {kernel["name"]: kernel for kernel in server.get("/kernels").json()}
    assert (kernels["h2"]["support"], kernels["h2"]["frequency_error"]) == (2, 0.2301)
    assert all(kernel["good_for"] and kernel["interpolate"] for kernel in kernels.values())
    operations = [
        o for path in server.get("/openapi.json").json()["paths"].values() for o in path.values()
    ]
    parameters = [parameter for operation in operations for parameter in operation["parameters"]]
    assert {"zoom", "study"} <= {parameter["name"] for parameter in parameters}
    assert all("example" in parameter and parameter["description"] for parameter in parameters)
    assert "://" not in server.get("/docs").text
    assert server.get("/docs/swagger-ui-bundle.js").status_code == 200


def test_names_in_any_case_are_one_picture(server, archive):
    lower, upper = (
        server.get(f"{archive.ct}/rendered?zoom=2&kernel={kernel}&window=40,80,{function}")
        for kernel, function in [("w3", "linear-exact"), ("W3", "LINEAR_EXACT")]
    )
    assert (upper.status_code, upper.headers["etag"]) == (200, lower.headers["etag"])


def test_values(server, archive):
    path = f"{archive.ct}/frames/1/values"
    point = server.get(f"{path}?point=200.9,300.1").json()
    assert (point["value"], point["unit"]) == (archive.hounsfield[300, 200], "HU")
    region = server.get(f"{path}?rectangle=200,300,40,30")
    assert region.json()["mean"] == pytest.approx(archive.hounsfield[300:330, 200:240].mean())
    assert region.headers["cache-control"] == "private"
    assert "beyond the frame" in server.get(f"{path}?ellipse=256,256,300,9").headers["warning"]
    for query, words in [
        ("", "give one of"),
        ("point=1,1&ellipse=1,1,1,1", "give one of"),
        ("point=1", "x,y"),
        ("point=512,0", "outside the frame"),
        ("ellipse=1,1,0,1", "size"),
        ("rectangle=1,1,1e99,1", "1e9"),
    ]:
        assert_problem(server.get(f"{path}?{query}"), 400, words)
    assert_problem(server.get(f"{archive.ct}/frames/2/values?point=1,1"), 404)
