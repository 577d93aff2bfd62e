"""What releases 683b75f and 066dfd3 offer. Programs rely on it, so this module only ever grows.

Each test allows additions, and fails when something goes or changes its meaning. Everything is
reached as a user reaches it, except the defaults of the settings.
"""

import hashlib
import inspect
import io
import json
import re
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import numpy as np
import pydicom
import pytest
from numpy.testing import assert_array_equal
from playwright.sync_api import expect
from prometheus_client.parser import text_string_to_metric_families

import sinclair_engine
from sinclair_service.settings import load_settings
from tests.support import states, volumes
from tests.support.browser import chromium, tab
from tests.support.files import decode, image, item, route, save, to_bytes
from tests.support.mock_pacs import mock_pacs
from tests.support.peers import eventually
from tests.support.reference import assert_close, kernel, windowed, zoomed
from tests.support.server import SINCLAIR, assert_problem, parts_of, serving

ROOT = Path(__file__).parents[1]
PIXELS = np.random.default_rng(0).integers(0, 256, (2, 20, 30), "u1")
FIRST = PIXELS[0]
CINE = image(
    PIXELS,
    frames=True,
    FrameTime=80,
    PixelSpacing=[0.5, 0.5],
    WindowCenter=128,
    WindowWidth=256,
    WindowCenterWidthExplanation="All",
)
MARKED = image(
    np.zeros((4, 4), "u1"),
    ((0x6000, 0x10), "US", 4),
    ((0x6000, 0x11), "US", 4),
    ((0x6000, 0x3000), "OW", b"\xff\xff"),
)
STUDY = "/dicomweb/studies/{study}"
SERIES = STUDY + "/series/{series}"
INSTANCE = SERIES + "/instances/{instance}"
FRAME = f"{route(CINE)}/frames/1"
TOKEN = "the-released-token"


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder, audit = tmp_path_factory.mktemp("release"), tmp_path_factory.mktemp("audit") / "log"
    save(CINE, folder / "cine")
    (folder / "notes").write_text("not an image " * 20)
    with serving(folder, token=TOKEN, audit_log=audit) as running:
        running.headers["Authorization"] = f"Bearer {TOKEN}"
        running.folder, running.audit = folder, audit
        yield running


LOOK = "kernel blend interpolate rotate flip invert overlays iccprofile"
PICTURE = f"{LOOK} window quality accept"
RENDERED = f"{PICTURE} zoom viewport center annotation"
SEARCH = "limit offset includefield fuzzymatching"
ROUTES = {
    **{
        f"get {level}/{resource}": parameters
        for level in (STUDY, SERIES, INSTANCE, INSTANCE + "/frames/{frames}")
        for resource, parameters in [("rendered", RENDERED), ("thumbnail", f"{PICTURE} viewport")]
    },
    f"get {INSTANCE}/frames/{{frame}}/tiles/{{zoom}}/{{col}}/{{row}}": f"{PICTURE} tilesize",
    f"get {INSTANCE}/frames/{{frame}}/info": "",
    **{f"get /dicomweb/{level}": SEARCH for level in ("studies", "series", "instances")},
    **{f"get {STUDY}/{level}": SEARCH for level in ("series", "instances")},
    f"get {SERIES}/instances": SEARCH,
    **{f"get {level}/metadata": "" for level in (STUDY, SERIES, INSTANCE)},
    "get /wado": f"{LOOK} annotation requestType studyUID seriesUID objectUID contentType "
    "frameNumber imageQuality rows columns region windowCenter windowWidth",
    "post /render": f"{RENDERED} frame",
    "post /sign": "studyUID seconds",
    **{f"get /{name}": "" for name in ("kernels", "healthz", "readyz", "metrics")},
}


@pytest.mark.parametrize("name", ROUTES)
def test_routes_and_their_parameters(service, name):
    method, path = name.split()
    listed = service.get("/openapi.json").json()["paths"][path][method]["parameters"]
    assert set(ROUTES[name].split()) <= {own["name"] for own in listed if own["in"] == "query"}
    assert not [own for own in listed if own["in"] == "query" and own["required"]]

    study, series, instance = route(CINE).split("/")[3::2]
    places = {"frame": 1, "frames": 1, "zoom": 1, "col": 0, "row": 0}
    url = path.format(study=study, series=series, instance=instance, **places)
    uids = {"studyUID": study, "seriesUID": series, "objectUID": instance}
    query = {"/wado": {"requestType": "WADO", **uids}, "/sign": {"studyUID": study}}.get(path)
    body = to_bytes(CINE) if path == "/render" else None
    assert service.request(method, url, params=query, content=body).status_code == 200


MEANINGS = {
    "zoom=1.5": zoomed(FIRST, 1.5, "h2"),
    "zoom=2&kernel=keys": zoomed(FIRST, 2, "keys"),
    "zoom=2&kernel=a3&blend=1": zoomed(FIRST, 2, "h3"),
    "zoom=2&kernel=linear&window=99,50": zoomed(windowed(FIRST, 99, 50), 2, "linear"),
    "zoom=2&kernel=linear&window=99,50&interpolate=modality": windowed(
        zoomed(FIRST, 2, "linear"), 99, 50
    ),
    "viewport=60,90": zoomed(FIRST, 2),
    "viewport=6,4,3,2,6,4": FIRST[2:6, 3:9],
    "viewport=6,4,3,2,-6,4": FIRST[2:6, 8:2:-1],
    "zoom=1&viewport=6,4&center=10,8": FIRST[6:10, 7:13],
    **{
        f"window=99,50,{function}": windowed(FIRST, 99, 50, function)
        for function in ("linear", "linear-exact", "sigmoid")
    },
    "rotate=90": np.rot90(FIRST, -1),
    "flip=horizontal&rotate=90": np.rot90(FIRST[:, ::-1], -1),
    "flip=vertical": FIRST[::-1],
    "flip=both": FIRST[::-1, ::-1],
    "invert=true": 255 - FIRST,
}


@pytest.mark.parametrize("query", MEANINGS)
def test_what_the_parameters_mean(service, query):
    reply = service.get(f"{FRAME}/rendered?{query}&accept=image/png")
    assert_close(decode(reply.content), MEANINGS[query] * 1.0)
    assert "warning" not in reply.headers


def test_what_the_other_parameters_mean(service):
    def upload(dataset, query):
        return service.post(f"/render?{query}", content=to_bytes(dataset)).content

    assert decode(upload(MARKED, "accept=image/png")).all()
    assert not decode(upload(MARKED, "accept=image/png&overlays=false")).any()
    assert_array_equal(decode(upload(CINE, "accept=image/gif&frame=2")), PIXELS[1])
    assert upload(CINE, "") == upload(CINE, "quality=90&accept=image/jpeg")
    assert len(upload(CINE, "quality=5")) < len(upload(CINE, ""))
    colour, blank = image(np.zeros((4, 4, 3), "u1")), image(np.zeros((200, 200), "u1"))
    for space in ("no", "yes", "srgb", "adobergb", "rommrgb"):
        assert (b"ICC_PROFILE" in upload(colour, f"iccprofile={space}")) == (space != "no")
    assert all(decode(upload(blank, f"annotation={a}")).any() for a in ("patient", "technique"))
    assert_array_equal(service.picture(f"{FRAME}/tiles/1/1/0", tilesize=16), FIRST[:16, 16:])
    assert service.picture(f"{FRAME}/tiles/20/0/0").shape == (256, 256)
    assert service.picture(f"{FRAME}/thumbnail").shape == (171, 256)
    parts = parts_of(service.get(f"{route(CINE)}/frames/2,1/rendered?accept=image/png"))
    assert_array_equal([decode(body) for _, body in parts], PIXELS[::-1])


def test_what_the_parameters_of_wado_uri_mean(service):
    def wado(query):
        uids = "studyUID={}&seriesUID={}&objectUID={}".format(*route(CINE).split("/")[3::2])
        url = f"/wado?requestType=WADO&{uids}&contentType=image/png&{query}"
        return decode(service.get(url).content)

    assert_array_equal(wado("frameNumber=2&region=0,0.5,0.5,1"), PIXELS[1, 10:, :15])
    assert_close(wado("rows=40&columns=99"), zoomed(FIRST, 2))
    assert_close(wado("windowCenter=99&windowWidth=50"), windowed(FIRST, 99, 50))


def holds(given, released):
    """Whether `given` has all that `released` has. It may have more fields."""
    if isinstance(released, dict):
        return all(name in given and holds(given[name], own) for name, own in released.items())
    if isinstance(released, list):
        return len(given) == len(released) and all(map(holds, given, released))
    return given == released


def test_reply_fields(service):
    window = {"center": 128, "width": 256, "function": "linear"}
    info = {
        "columns": 30,
        "rows": 20,
        "frames": 2,
        "pixel_spacing": [0.5, 0.5],
        "pixel_aspect": 1,
        "frame_time": 80,
        "windows": [window | {"explanation": "All"}],
        "default_window": window,
        "voi_lut": False,
        "colour": False,
        "overlays": False,
        "lossy_source": False,
    }
    assert holds(service.get(f"{FRAME}/info").json(), info)
    assert holds(
        service.post("/render?accept=application/json", content=to_bytes(CINE)).json(), info
    )
    assert holds(service.get("/healthz").json(), {"status": "alive"})
    ready = service.get("/readyz").json()
    assert holds(ready, {"status": "ready", "demo": False, "access_control": True, "instances": 1})
    assert list(ready["skipped"].values()) == [1]
    missing = service.get(f"{route(CINE)}/frames/3/rendered")
    assert_problem(missing, 404, "frame")
    assert holds(missing.json(), {"type": "about:blank", "title": "Not Found"})


def test_reply_headers(service):
    first, again = (service.get(f"{FRAME}/rendered?zoom=1.23&misspelt=1") for _ in "12")
    assert (first.headers["x-cache"], again.headers["x-cache"]) == ("miss", "hit")
    assert holds(first.headers, {"content-type": "image/jpeg", "cache-control": "private"})
    assert "Accept" in first.headers["vary"]
    assert re.fullmatch(r'299 sinclair ".*misspelt"', first.headers["warning"])
    stages = set(re.findall(r"(\w+);dur=", first.headers["server-timing"]))
    assert {"decode", "resample", "encode", "total"} <= stages
    held = {"If-None-Match": first.headers["etag"], "X-Request-ID": "mine"}
    unchanged = service.get(f"{FRAME}/rendered?zoom=1.23", headers=held)
    assert (unchanged.status_code, unchanged.headers["x-request-id"]) == (304, "mine")


def test_signatures_and_the_audit_log(service):
    signed = service.post("/sign?studyUID=2.25.1&seconds=60").json()
    assert isinstance(signed["expires"], int)
    url = f"{FRAME}/rendered?signature={signed['signature']}"
    reply = service.get(url, headers={"Authorization": "", "X-Request-ID": "signed"})
    assert reply.status_code == 200
    text = eventually(lambda: re.search(r'.*"signed".*', service.audit.read_text()))[0]
    uids = dict(zip(("study", "series", "instance"), route(CINE).split("/")[3::2], strict=True))
    line = {"who": "token", "via": "signature", "client": "127.0.0.1", "outcome": "served"}
    assert holds(json.loads(text), line | uids | {"request": "signed", "status": 200})
    assert {"time", "route"} <= json.loads(text).keys()


def test_the_attributes_that_a_folder_is_searched_by(service):
    tags = """0020000D 00080020 00080030 00200010 00081030 00080050 00080090 00100010 00100020
        00100030 00100040 00080061 00201206 00201208 0020000E 00200011 00080021 00080031 0008103E
        00080060 00180015 00201209 00080018 00080016 00200013 00280010 00280011 00280100 00280008
        00200032 00200037 00083002"""
    reply = service.get("/dicomweb/instances", params=dict.fromkeys(tags.split(), "*"))
    assert set(tags.split()) <= reply.json()[0].keys()
    assert "warning" not in reply.headers


KERNELS = """h1 h2 h3 h4 h5 h6 h7 h8 a3 h2-linear h3-quadratic w2 w3 w4
    linear keys cubic6 lanczos3 nearest bspline"""


@pytest.mark.parametrize("name", KERNELS.split())
def test_kernels(service, name):
    (listed,) = [own for own in service.get("/kernels").json() if own["name"] == name]
    assert {"good_for", "frequency_error"} <= listed.keys()
    window_last = name[0] == "w" or name == "h3-quadratic"
    assert listed["interpolate"] == ("modality" if window_last else "display")
    assert (listed["default"], len(listed["transform"])) == (name == "h2", 41)
    x = np.arange(16 * listed["support"] + 1) / 16
    np.testing.assert_allclose(listed["curve"], kernel(name, x), atol=1e-4)


METRICS = {
    "requests": "counter route status",
    "request_seconds": "histogram route",
    "stage_seconds": "histogram stage",
    "queue_length": "gauge urgency",
    "workers_ready": "gauge",
    "worker_restarts": "counter",
    "tile_cache_bytes": "gauge",
    "tile_cache_lookups": "counter result",
    "frame_cache_bytes": "gauge",
    "frame_cache_lookups": "counter result",
    "upstream_requests": "counter outcome",
    "upstream_seconds": "counter",
    "upstream_cache_bytes": "gauge",
    "audit_failures": "counter",
}
LABEL_VALUES = {
    "stage_seconds": "decode resample encode",
    "queue_length": "now bulk ahead",
    "tile_cache_lookups": "hit miss",
    "frame_cache_lookups": "hit miss",
    "upstream_requests": "ok",
}


def test_metrics():
    with mock_pacs() as pacs, serving(pacs.url, workers=1) as front:
        for _ in "12":
            front.picture(f"{route(pacs.add(CINE))}/rendered")
        families = {f.name: f for f in text_string_to_metric_families(front.get("/metrics").text)}
    for name, form in METRICS.items():
        family, (kind, *labels) = families[f"sinclair_{name}"], form.split()
        assert family.type == kind, name
        assert all(own.labels.keys() - {"le"} == set(labels) for own in family.samples), name
        values = {value for own in family.samples for value in own.labels.values()}
        assert set(LABEL_VALUES.get(name, "").split()) <= values, name


# Each one's default, and another value that it takes.
SETTINGS = {
    "SOURCE": (None, "https://pacs.test/dicom-web"),
    "HOST": ("127.0.0.1", "::1"),
    "PORT": (8000, 0),
    "PREFIX": ("", "/sinclair"),
    "CORS_ORIGINS": ((), ("https://a.test", "https://b.test")),
    "LOG_LEVEL": ("info", "debug"),
    "RESCAN_SECONDS": (300, 0.5),
    "WORKERS": (..., 3),  # the machine decides
    "CACHE_MB": (256, 0),
    "FRAME_CACHE_MB": (512, 0),
    "READ_AHEAD": (8, 0),
    "KERNEL": ("h2", "w3"),
    "LIMIT_RINGING": (True, False),
    "POLARITY": ("either", "shape"),
    "MAX_OUTPUT_MEGAPIXELS": (64, 0.5),
    "MAX_FRAME_MEGAPIXELS": (256, 0.5),
    "MAX_UPLOAD_MB": (1024, 0.5),
    "MAX_UPLOADS": (8, 0),
    "UPLOAD_TIMEOUT": (120, 0.5),
    "RENDER_TIMEOUT": (30, 0.5),
    "QUEUE_LIMIT": (256, 0),
    "MAX_STREAMS": (64, 0),
    "SEND_TIMEOUT": (60, 0.5),
    "OIDC_ISSUER": (None, "https://issuer.test"),
    "OIDC_AUDIENCE": (None, "sinclair"),
    "OIDC_JWKS_URL": (None, "https://issuer.test/keys"),
    "OIDC_STUDIES_CLAIM": (None, "studies"),
    "OIDC_CA": (None, Path(__file__)),
    "MAX_SIGNED_SECONDS": (3600, 1),
    "ALLOW_ANONYMOUS": (False, True),
    "ALLOWED_HOSTS": ((), ("a.test", "b.test")),
    "AUDIT_LOG": (None, "-"),
    "UPSTREAM_USER": (None, "reader"),
    "UPSTREAM_TOKEN_URL": (None, "https://issuer.test/token"),
    "UPSTREAM_CLIENT_ID": (None, "sinclair"),
    "UPSTREAM_SCOPE": (None, "read"),
    "UPSTREAM_CA": (None, Path(__file__)),
    "UPSTREAM_CERTIFICATE": (None, Path(__file__)),
    "UPSTREAM_KEY": (None, Path(__file__)),
    "UPSTREAM_TIMEOUT": (30, 0.5),
    "UPSTREAM_RETRIES": (2, 0),
    "UPSTREAM_CONNECTIONS": (16, 1),
    "UPSTREAM_CACHE_MB": (1024, 1),
    "MAX_FETCH_MB": (1024, 0.5),
    "REVALIDATE_SECONDS": (30, 0),
}
SECRETS = ["TOKEN", "SIGNING_KEY", "UPSTREAM_PASSWORD", "UPSTREAM_TOKEN", "UPSTREAM_CLIENT_SECRET"]


@pytest.mark.parametrize("name", SETTINGS)
def test_settings(name, monkeypatch):
    default, value = SETTINGS[name]
    assert default in (..., getattr(load_settings(), name.lower()))
    text = ",".join(value) if isinstance(value, tuple) else str(value)
    monkeypatch.setenv(f"SINCLAIR_{name}", text)
    read = getattr(load_settings(), name.lower())
    assert value in (read, str(read))


@pytest.mark.parametrize("name", SECRETS)
def test_secrets(name, monkeypatch, tmp_path):
    (tmp_path / "secret").write_text("from-a-file\n")
    for variable, value, read in [
        (f"SINCLAIR_{name}", "given", "given"),
        (f"SINCLAIR_{name}_FILE", tmp_path / "secret", "from-a-file"),
    ]:
        monkeypatch.setenv(variable, str(value))
        assert getattr(load_settings(), name.lower()).get_secret_value() == read


def sinclair(*arguments):
    command = [SINCLAIR, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=300).stdout


def test_the_command(service, tmp_path):
    assert re.fullmatch(r"sinclair \d\S*\n", sinclair("--version"))
    assert "notes" in sinclair("skipped", service.folder)
    for name, flags in [
        ("serve", "host port workers cache-mb allow-anonymous"),
        ("render", f"{LOOK} window quality zoom viewport center annotation output frame"),
    ]:
        assert set(flags.split()) <= set(re.findall(r"--([a-z-]+)", sinclair(name, "--help")))
    flags = ["--frame", 2, "--zoom", 2, "--kernel", "keys", "--window", "99,50", "--invert"]
    sinclair("render", service.folder / "cine", "-o", tmp_path / "a.png", *flags)
    expected = 255 - zoomed(windowed(PIXELS[1], 99, 50), 2, "keys")
    assert_close(decode((tmp_path / "a.png").read_bytes()), expected)


def test_the_viewers_links(service):
    link = (
        f"#access_token={TOKEN}&study=2.25.1&series=2.25.1.1&frame=2&zoom=3&center=10,8"
        "&window=99,50&rotate=90&flip=true&invert=true&lossless=true&kernel=keys&compare=linear"
    )
    with chromium() as browser, tab(browser) as page:
        asked = []
        page.on("request", lambda request: "/rendered" in request.url and asked.append(request.url))
        page.goto(f"{service.url}/{link}")
        for pane, name in enumerate(["keys", "linear"]):
            label = page.locator(".pane .view").nth(pane)
            expect(label).to_contain_text(f"Frame 2 / 2\nZoom 300% · {name}", timeout=20_000)
            expect(label).to_contain_text("Flipped · Rotated 90° · Inverted")
            expect(label).to_contain_text("C 99 · W 50")
        expect(page.locator(".pane .quality").first).to_contain_text("Lossless")
        center = re.search(r"center=([\d.]+)%2C([\d.]+)", asked[0]).groups()
        assert list(map(float, center)) == pytest.approx([10, 8], abs=0.2)


@pytest.mark.parametrize(
    ("file", "function", "options"),
    [
        ("cornerstone.js", "registerSinclairLoader(", ["headers = {}"]),
        (
            "openseadragon.js",
            "sinclairTileSource(frameUrl, ",
            ["zoom = 8", "query = {}", "headers"],
        ),
    ],
)
def test_the_examples(file, function, options):
    """`test_examples.py` runs both."""
    text = (ROOT / "examples" / file).read_text()
    (line,) = re.findall(rf"^export (?:async )?function {re.escape(function)}.*", text, re.M)
    assert all(option in line for option in options)


class Released:
    def zoom(array, factor, kernel="h2", *, blend=0.5, limit_ringing=False, q=None): ...

    def render(
        path,
        frame=1,
        *,
        zoom=None,
        viewport=None,
        center=None,
        rotate=0,
        kernel="h2",
        blend=0.5,
        interpolate=None,
        window=None,
        invert=False,
        overlays=True,
        limit_ringing=True,
    ): ...

    def kernel_values(kernel, x, *, blend=0.5): ...

    def frequency_error(kernel, *, blend=0.5): ...


@pytest.mark.parametrize("name", ["zoom", "render", "kernel_values", "frequency_error"])
def test_the_librarys_signatures(name):
    assert name in sinclair_engine.__all__
    old, new = (inspect.signature(getattr(o, name)).parameters for o in (Released, sinclair_engine))
    for place, own in enumerate(old.values()):
        assert new[own.name].kind == own.kind
        assert own.default in (own.empty, new[own.name].default)
        assert own.kind == own.KEYWORD_ONLY or list(new)[place] == own.name
    assert all(own.default is not own.empty for own in new.values() if own.name not in old)


def test_what_the_library_gives(service):
    colour = np.moveaxis(PIXELS, 0, -1).astype("f8")
    np.testing.assert_allclose(sinclair_engine.zoom(colour, 1.5), zoomed(colour, 1.5), atol=1e-9)
    picture = sinclair_engine.render(service.folder / "cine", 2, zoom=2, window=(99, 50))
    assert_close(picture, zoomed(windowed(PIXELS[1], 99, 50), 2))
    assert sinclair_engine.kernel_values("h15", 0.3) == pytest.approx(
        np.sinc(0.3) + (1 - np.sinc(0.3 - np.arange(-14, 16)).sum()) / 30
    )
    assert sinclair_engine.frequency_error("h2") == pytest.approx(0.2301, abs=5e-5)


@pytest.mark.parametrize(
    ("name", "base"),
    [
        ("SinclairError", Exception),
        ("InvalidRequestError", ValueError),
        ("NotFoundError", LookupError),
        ("NoPixelsError", Exception),
        ("TooLargeError", Exception),
        ("UnreadableError", Exception),
    ],
)
def test_the_librarys_errors(name, base):
    assert name in sinclair_engine.__all__
    assert {base, sinclair_engine.SinclairError} <= set(getattr(sinclair_engine, name).__mro__)


RELEASED_INDEX = """
    PRAGMA journal_mode = WAL;
    CREATE TABLE files (
        path BLOB PRIMARY KEY, version TEXT NOT NULL, problem TEXT,
        study TEXT, series TEXT, instance TEXT,
        modified INTEGER, frames INTEGER, attributes TEXT
    );
    CREATE INDEX by_address ON files (study, series, instance, problem);
    CREATE INDEX by_problem ON files (problem) WHERE problem IS NOT NULL;
    PRAGMA user_version = 2;
"""


def released_cache(cache, folder):
    """The cache folder as the release leaves it, for `folder` and one file that has since gone."""
    (cache / "compiled" / "0123456789abcdef").mkdir(parents=True)
    (cache / "index").mkdir()
    name = hashlib.blake2b(bytes(folder), digest_size=12).hexdigest()
    status = (folder / "cine").stat()
    version = f"{status.st_size}_{status.st_mtime_ns}_{status.st_ctime_ns}"
    keywords = "StudyInstanceUID SeriesInstanceUID SOPInstanceUID SOPClassUID PatientName PatientID"
    keywords += " Modality Rows Columns BitsAllocated NumberOfFrames"
    values = {keyword: str(CINE[keyword].value) for keyword in keywords.split()}
    values["AvailableTransferSyntaxUID"] = "1.2.840.10008.1.2.1"
    with closing(sqlite3.connect(cache / "index" / f"{name}.sqlite")) as database, database:
        database.executescript(RELEASED_INDEX)
        for file, instance in [("cine", CINE.SOPInstanceUID), ("gone", "2.25.404")]:
            text = json.dumps(values | {"SOPInstanceUID": instance})
            row = bytes(folder / file), version, None, "2.25.1", "2.25.1.1", instance
            database.execute(
                "INSERT INTO files VALUES (?,?,?,?,?,?,?,?,?)", (*row, status.st_mtime_ns, 2, text)
            )


def test_it_starts_and_serves_on_the_releases_cache_folder(tmp_path):
    folder = save(CINE, tmp_path / "source" / "cine").parent.resolve()
    released_cache(tmp_path / "cache", folder)
    with serving(folder, cache_dir=tmp_path / "cache", workers=1, portable=True) as server:
        assert_array_equal(server.picture(f"{route(CINE)}/frames/2/rendered"), PIXELS[1])
        (found,) = server.get("/dicomweb/instances?PatientID=TEST").json()
        assert found["00080018"]["Value"] == [CINE.SOPInstanceUID]
    assert len(list((tmp_path / "cache" / "index").glob("*.sqlite"))) == 1
    assert len(list((tmp_path / "cache" / "compiled").iterdir())) == 2


# What release 066dfd3 added.

SLICES = list(volumes.slices(series="2.25.1.2", FrameOfReferenceUID="2.25.9", SliceThickness=1.5))
ECHOES = [
    dataset
    for echo in (1, 2)
    for dataset in volumes.slices(
        depths=range(4 - echo),
        series="2.25.1.3",
        of=lambda points, echo=echo: points[..., 0] * 0 + 100 * echo,
        EchoNumbers=echo,
    )
]
LOCALIZER = next(volumes.slices(series="2.25.1.3", ImageType=["ORIGINAL", "PRIMARY", "LOCALIZER"]))
STATE = states.state([CINE], frames=[2], ImageRotation=90, ContentDescription="A finding")
TWO_WINDOWS = image(
    FIRST,
    (0x00090010, "LO", "A VENDOR"),
    (0x00091001, "OB", bytes(range(256)) * 8),
    SeriesInstanceUID="2.25.1.4",
    WindowCenter=[128, 99],
    WindowWidth=[256, 50],
)
VOLUME = "/dicomweb/studies/2.25.1/series/2.25.1.2"


@pytest.fixture(scope="module")
def later(tmp_path_factory):
    folder = tmp_path_factory.mktemp("later")
    for dataset in [CINE, STATE, TWO_WINDOWS, LOCALIZER, *SLICES, *ECHOES]:
        save(dataset, folder / dataset.SOPInstanceUID)
    with serving(folder, token=TOKEN) as running:
        running.headers["Authorization"] = f"Bearer {TOKEN}"
        running.folder = folder
        yield running


CUT = "orientation viewpointposition viewpointlookat viewpointup offset renderingmethod "
CUT += "volumeinputreference renderedvolumetricmetadata zoom viewport kernel blend interpolate "
CUT += "window voi invert flip rotate annotation quality accept"
LEVELS = (STUDY, SERIES, INSTANCE, INSTANCE + "/frames/{frames}")
LATER_ROUTES = {
    **{name: "voi" for name, parameters in ROUTES.items() if "kernel" in parameters},
    **{f"get {level}": "" for level in LEVELS},
    **{f"get {level}/renderedmpr": f"{CUT} mprslab" for level in LEVELS},
    **{
        f"get {level}/rendered3d": f"{CUT} swivelrange animationstepsize animationrate"
        for level in LEVELS
    },
    f"get {SERIES}/volume": "",
    f"get {INSTANCE}/presentation": "",
    f"get {INSTANCE}/bulkdata/{{path}}": "",
    f"get {INSTANCE}/frames/{{frame}}/values": "point rectangle ellipse",
    "get /kernels/{name}/ilut": "q blend",
    "get /wado": "voi transferSyntax presentationUID presentationSeriesUID",
    "post /render": "voi point rectangle ellipse",
    "post /sign": "retrieve",
}


@pytest.mark.parametrize("name", LATER_ROUTES)
def test_later_routes_and_their_parameters(later, name):
    method, path = name.split()
    listed = later.get("/openapi.json").json()["paths"][path][method]["parameters"]
    in_query = [parameter for parameter in listed if parameter["in"] == "query"]
    assert set(LATER_ROUTES[name].split()) <= {parameter["name"] for parameter in in_query}
    assert not any(parameter["required"] for parameter in in_query)


def test_voi_picks_one_of_the_files_windows(later):
    picture = later.picture(f"{route(TWO_WINDOWS)}/rendered", voi=2)
    assert_close(picture, windowed(FIRST, 99, 50))


def test_files_frames_and_bulk_data(later):
    stored = (later.folder / CINE.SOPInstanceUID).read_bytes()
    series = route(CINE).partition("/instances")[0]
    for path in (series, route(CINE)):
        ((part, body),) = parts_of(later.get(path))
        assert (part.get_content_type(), body) == ("application/dicom", stored)
        assert part.get_param("transfer-syntax") == pydicom.uid.ExplicitVRLittleEndian
    assert len(parts_of(later.get("/dicomweb/studies/2.25.1"))) == len([*later.folder.iterdir()])
    for accept in ("application/dicom", "application/dicom; transfer-syntax=*"):
        assert later.get(route(CINE), headers={"Accept": accept}).content == stored
    uids = f"studyUID=2.25.1&seriesUID=2.25.1.1&objectUID={CINE.SOPInstanceUID}"
    by_uri = f"/wado?requestType=WADO&{uids}&contentType=application/dicom&transferSyntax=*"
    assert later.get(by_uri).content == stored

    frames = parts_of(later.get(f"{route(CINE)}/frames/2,1"))
    assert [body for _, body in frames] == [PIXELS[1].tobytes(), PIXELS[0].tobytes()]
    bare = {"Accept": "application/octet-stream"}
    assert later.get(FRAME, headers=bare).content == FIRST.tobytes()
    (model,) = later.get(f"{route(TWO_WINDOWS)}/metadata").json()
    for tag, value in [("7FE00010", FIRST.tobytes()), ("00091001", bytes(range(256)) * 8)]:
        assert model[tag]["BulkDataURI"] == f"{later.url}{route(TWO_WINDOWS)}/bulkdata/{tag}"
        assert later.get(model[tag]["BulkDataURI"], headers=bare).content == value
    (study,) = later.get("/dicomweb/studies").json()
    assert study["00081190"]["Value"] == [f"{later.url}/dicomweb/studies/2.25.1"]


def test_what_clients_rely_on_beyond_the_standard(later):
    empty = later.get("/dicomweb/studies?PatientID=NOBODY")
    assert (empty.status_code, empty.json()) == (200, [])
    accept = 'multipart/related; type="application/octet-stream"; transfer-syntax=*'
    ((_, body),) = parts_of(later.get(FRAME, headers={"Accept": accept}))
    assert body == FIRST.tobytes()
    ignoring = later.get("/dicomweb/studies?misspelt=1")
    assert len(ignoring.json()) == 1
    assert "misspelt" in ignoring.headers["warning"]


def test_only_a_signature_that_asked_for_it_opens_files(later):
    for retrieve, status in [("false", 403), ("true", 200)]:
        signed = later.post(f"/sign?studyUID=2.25.1&retrieve={retrieve}").json()
        url = f"{route(CINE)}?signature={signed['signature']}"
        assert later.get(url, headers={"Authorization": ""}).status_code == status


def test_the_later_fields_of_a_frames_info(later):
    info = {
        "series": "2.25.1.2",
        "instance_number": len(SLICES) - 1,
        "pixel_spacing": [1.25, 1],
        "spacing_source": "calibrated",
        "ultrasound_regions": [],
        "edges": {"left": "R", "right": "L", "top": "A", "bottom": "P"},
        "position": [-27.5, -29.375, -24],
        "orientation": [1, 0, 0, 0, 1, 0],
        "frame_of_reference": "2.25.9",
        "slice_thickness": 1.5,
        "unit": "HU",
        "window_unit": "HU",
        "voi_luts": [],
        "segments": [],
    }
    assert holds(later.get(f"{route(SLICES[0])}/frames/1/info").json(), info)
    assert later.get("/readyz").json()["reachable"] is True

    def of_upload(**attributes):
        body = to_bytes(image(FIRST, **attributes))
        return later.post("/render?accept=application/json", content=body).json()

    assert holds(
        of_upload(Modality="DX", ImagerPixelSpacing=[0.2, 0.2]),
        {"pixel_spacing": [0.2, 0.2], "spacing_source": "detector"},
    )
    table = item(
        ("LUTDescriptor", "US", [256, 0, 8]),
        ("LUTData", "US", list(range(256))),
        LUTExplanation="Soft",
    )
    assert holds(
        of_upload(VOILUTSequence=[table]), {"voi_luts": [{"voi": 1, "explanation": "Soft"}]}
    )
    region = item(
        RegionSpatialFormat=1,
        RegionLocationMinX0=2,
        RegionLocationMinY0=3,
        RegionLocationMaxX1=11,
        RegionLocationMaxY1=7,
        PhysicalUnitsXDirection=3,
        PhysicalUnitsYDirection=3,
        PhysicalDeltaX=0.05,
        PhysicalDeltaY=0.05,
    )
    described = {"x": 2, "y": 3, "width": 10, "height": 5, "pixel_spacing": [0.5, 0.5]}
    assert holds(
        of_upload(Modality="US", SequenceOfUltrasoundRegions=[region]),
        {"spacing_source": "ultrasound-region", "ultrasound_regions": [described]},
    )
    segmentation = of_upload(
        SOPClassUID=pydicom.uid.SegmentationStorage,
        Modality="SEG",
        SegmentationType="FRACTIONAL",
        SegmentSequence=[item(SegmentNumber=1, SegmentLabel="Liver")],
    )
    assert holds(
        segmentation, {"segments": [{"number": 1, "label": "Liver", "colour": [255, 255, 255]}]}
    )


def test_values(later):
    frame, hounsfield = f"{route(SLICES[0])}/frames/1", SLICES[0].pixel_array - 1024.0
    point = {"value": hounsfield[4, 3], "column": 3, "row": 4, "unit": "HU", "others": []}
    assert holds(later.get(f"{frame}/values?point=3.5,4.5").json(), point)
    part = hounsfield[4:10, 3:8]
    statistics = {name: pytest.approx(getattr(part, name)()) for name in ("mean", "std", "min")}
    region = {"count": 30, "area": 37.5, "area_unit": "mm2", "spacing_source": "calibrated"}
    assert holds(
        later.get(f"{frame}/values?rectangle=3,4,5,6").json(),
        statistics | region | {"max": part.max()},
    )
    assert later.get(f"{frame}/values?ellipse=10,10,1,1").json()["count"] == 4


def test_suv(later):
    def measured(**attributes):
        drug = item(
            RadiopharmaceuticalStartTime="090000",
            RadionuclideTotalDose=350e6,
            RadionuclideHalfLife=3600,
        )
        pet = image(
            np.full((4, 4), 5000, "u2"),
            SOPClassUID=pydicom.uid.PositronEmissionTomographyImageStorage,
            Modality="PT",
            Units="BQML",
            DecayCorrection="START",
            CorrectedImage=["DECY", "ATTN"],
            RadiopharmaceuticalInformationSequence=[drug],
            **dict.fromkeys(("SeriesDate", "AcquisitionDate"), "20240305"),
            **dict.fromkeys(("SeriesTime", "AcquisitionTime"), "100000"),
            **attributes,
        )
        url = "/render?accept=application/json&point=1,1"
        return later.post(url, content=to_bytes(pet)).json()

    suv = {"value": pytest.approx(5000 * 70_000 / 175e6), "unit": "g/ml"}
    assert holds(
        measured(PatientWeight=70), {"value": 5000, "unit": "Bq/ml", "suv": suv, "suv_missing": []}
    )
    assert holds(measured(), {"suv": None, "suv_missing": ["PatientWeight"]})


def test_a_kernels_table(later):
    table = later.get("/kernels/keys/ilut?q=4").json()
    assert holds(table, {"name": "keys", "support": 2, "q": 4, "interpolate": "display"})
    expected = kernel("keys", np.arange(4)[:, None] / 4 - np.arange(-1, 3))
    np.testing.assert_allclose(table["weights"], expected, atol=1e-6)


def test_presentation_states(later):
    turned = np.rot90(PIXELS[1], -1)
    uids = f"studyUID=2.25.1&seriesUID=2.25.1.1&objectUID={CINE.SOPInstanceUID}"
    uids += f"&presentationSeriesUID={STATE.SeriesInstanceUID}"
    by_uri = f"/wado?requestType=WADO&{uids}&presentationUID={STATE.SOPInstanceUID}"
    assert_array_equal(decode(later.get(f"{by_uri}&contentType=image/png").content), turned)
    for resource in ("rendered", "frames/1/rendered", "frames/1/tiles/1/0/0"):
        assert_array_equal(later.picture(f"{route(STATE)}/{resource}"), turned)
    assert later.picture(f"{route(STATE)}/frames/1/thumbnail").shape == (256, 171)
    info = later.get(f"{route(STATE)}/frames/1/info").json()
    assert holds(info, {"columns": 20, "rows": 30, "frames": 1})
    summary = {
        "label": "KEY",
        "description": "A finding",
        "date": "20240305",
        "time": "101500",
        "frames": [{"series": "2.25.1.1", "instance": CINE.SOPInstanceUID, "frame": 2}],
    }
    assert holds(later.get(f"{route(STATE)}/presentation").json(), summary)


FRONT, HEAD = (0, 1, 0), (0, 0, 1)
PLANES = {
    "renderedmpr?orientation=a": volumes.expected(FRONT, HEAD),
    "renderedmpr?orientation=l&offset=4": volumes.expected((-1, 0, 0), HEAD, (-4, 0, 0)),
    "renderedmpr?orientation=f": volumes.expected(HEAD, (0, -1, 0)),
    "renderedmpr?viewpointposition=101,102,3&viewpointlookat=1,2,3&viewpointup=0,0,-1": (
        volumes.expected((-1, -1, 0), (0, 0, -1), (1, 2, 3))
    ),
    "renderedmpr?mprslab=10": volumes.expected(FRONT, HEAD, slab=10),
    "renderedmpr?mprslab=10&renderingmethod=minimum_ip": (
        volumes.expected(FRONT, HEAD, slab=10, join=np.min)
    ),
    **dict.fromkeys(
        ("rendered3d?orientation=a", "rendered3D?renderingmethod=maximum_ip"),
        volumes.expected(FRONT, HEAD, slab=59, join=np.max),
    ),
}


@pytest.mark.parametrize("query", PLANES)
def test_what_the_parameters_of_a_plane_mean(later, query):
    reply = later.get(f"{VOLUME}/{query}&zoom=3&viewport=72,60&accept=image/png")
    assert np.abs(decode(reply.content) - PLANES[query]).max() < 3
    assert "etag" in reply.headers


def test_choosing_turning_and_describing_a_volume(later):
    echoes = "/dicomweb/studies/2.25.1/series/2.25.1.3"
    for query, value in [
        ({}, 100),
        ({"EchoNumbers": 2}, 200),
        ({"volumeinputreference": ECHOES[-1].SOPInstanceUID}, 200),
    ]:
        picture = later.picture(f"{echoes}/renderedmpr", orientation="f", **query)
        assert_close(picture, windowed(np.full(picture.shape, value), *volumes.WINDOW))
    (left_out,) = later.get(f"{echoes}/volume").json()["left_out"]
    assert holds(left_out, {"instance": LOCALIZER.SOPInstanceUID, "frame": None})
    assert "localizer" in left_out["reason"]

    swivel = f"{VOLUME}/rendered3d?swivelrange=90&animationstepsize=45&animationrate=5"
    assert later.get(swivel).headers["content-type"] == "image/gif"
    assert len(parts_of(later.get(f"{swivel}&accept=image/png"))) == 3
    (module,) = later.get(f"{VOLUME}/renderedmpr?mprslab=7&renderedvolumetricmetadata=yes").json()
    module = pydicom.Dataset.from_json(module)
    assert (module.MPRSlabThickness, module.ViewpointUpDirection) == (7, [0, 0, 1])

    (volume,) = later.get(f"{VOLUME}/volume").json()["volumes"]
    described = {
        "series": "2.25.1.2",
        "reference": f"{SLICES[16].SOPInstanceUID},1",
        "columns": 56,
        "rows": 48,
        "slices": 33,
        "pixel_spacing": [1.25, 1],
        "slice_spacing": dict.fromkeys(("min", "usual", "max"), 1.5),
        "orientation": [1, 0, 0, 0, 1, 0],
        "tilt": 0,
        "middle": [0, 0, 0],
        "extent": {"min": [-28, -30, -24.75], "max": [28, 30, 24.75]},
        "gaps": [],
        "default_window": {"center": 300, "width": 1000, "function": "linear"},
        "loaded": 1,
    }
    assert holds(volume, described)
    assert np.shape(volume["corners"]) == (8, 3)


def test_later_metrics(later):
    families = {f.name: f for f in text_string_to_metric_families(later.get("/metrics").text)}
    for name in ("volume_bytes", "memory_budget_bytes", "in_flight_bytes"):
        assert families[f"sinclair_{name}"].type == "gauge"
    assert families["sinclair_faults"].type == "counter"
    faults = {"index", "spool", "compiled_code", "disk_full", "frame_store", "share", "duplicate"}
    assert faults <= {sample.labels["fault"] for sample in families["sinclair_faults"].samples}
    assert {"urgency": "early"} in [s.labels for s in families["sinclair_queue_length"].samples]


@pytest.mark.parametrize(
    ("name", "default", "value"),
    [
        ("MEMORY_MB", None, 512),
        ("MAX_VOLUME_MEGAVOXELS", 800, 1500),
        ("OIDC_REQUIRE", None, "images.read"),
        ("RETRIEVE", True, False),
    ],
)
def test_later_settings(name, default, value, monkeypatch):
    assert getattr(load_settings(), name.lower()) == default
    monkeypatch.setenv(f"SINCLAIR_{name}", str(value))
    assert getattr(load_settings(), name.lower()) == value


def test_the_later_commands(later, tmp_path):
    assert sinclair("check", later.folder).endswith("The source is ready to be served.\n")
    state, output = later.folder / STATE.SOPInstanceUID, tmp_path / "a.png"
    flags = ["--frame", 2, "--presentation", state, "-o", output]
    sinclair("render", later.folder / CINE.SOPInstanceUID, *flags)
    assert_array_equal(decode(output.read_bytes()), np.rot90(PIXELS[1], -1))
    sinclair("render", later.folder / TWO_WINDOWS.SOPInstanceUID, "--voi", 2, "-o", output)
    assert_close(decode(output.read_bytes()), windowed(FIRST, 99, 50))
    assert {"ohif", "run", "test"} <= set(
        re.findall(r"(?m)^(\w+):", (ROOT / "Makefile").read_text())
    )
    assert (ROOT / "integrations/ohif/extension/index.js").exists()


def test_the_viewers_later_links(later):
    second = "study2=2.25.1&series2=2.25.1.2&frame2=5&zoom2=2&window2=99,50&invert2=true"
    state = f"{STATE.SeriesInstanceUID}/{STATE.SOPInstanceUID}"
    mirrored = "-1,0,0,0,1,0,1,0,0,0,0,-1,0,1,0,0,0,-1"
    links = {
        f"series=2.25.1.2&frame=9&{second}&apart=true": [
            ["Frame 9 / 33"],
            ["Frame 5 / 33", "Zoom 200%", "C 99 · W 50", "Inverted"],
        ],
        "series=2.25.1.4&voi=2": [[]],
        f"series=2.25.1.1&presentation={state}": [["Frame 1 / 1"]],
        f"series=2.25.1.2&volume=1&axes={mirrored}&slab=7&method=minimum_ip&zoom3=4": [
            [],
            [],
            ["Zoom 400%"],
        ],
    }
    asked = []
    with chromium() as browser:
        for link, panes in links.items():
            with tab(browser) as page:
                page.on("request", lambda request: asked.append(request.url))
                page.goto(f"{later.url}/#access_token={TOKEN}&study=2.25.1&{link}")
                for pane, words in enumerate(panes):
                    for word in ["Frame", *words]:
                        label = page.locator(".pane .view").nth(pane)
                        expect(label).to_contain_text(word, timeout=20_000)
                if "axes" in link:
                    edges = page.locator(".pane").first.locator(".edge").all_text_contents()
                    assert edges == ["A", "R", "P", "L"]
    for words in [("voi=2",), (STATE.SOPInstanceUID, "/rendered"), ("mprslab=7", "minimum_ip")]:
        assert any(all(word in url for word in words) for url in asked), words


def test_the_prefetcher_stands_alone(later):
    script = """async () => {
      const { Link, Prefetcher } = await import("/viewer/prefetcher.js");
      const slices = new Prefetcher({ maxBytes: 1 << 20, link: new Link() });
      const changed = new Promise((resolve) => { slices.onchange = resolve; });
      const load = async (index) => ({ blob: new Blob([`slice ${index}`]) });
      slices.open({ key: "a", count: 50, reach: 4, load });
      const { blob } = await slices.get(40, new AbortController().signal);
      await changed;
      return [await blob.text(), slices.has(40), slices.has(0)];
    }"""
    assert not re.search(r"(?m)^import ", later.get("/viewer/prefetcher.js").text)
    with chromium() as browser, tab(browser) as page:
        page.goto(f"{later.url}/#access_token={TOKEN}")
        assert page.evaluate(script) == ["slice 40", True, False]


class ReleasedLater:
    def zoom(array, factor=None, kernel="h2", *, axes=None, shape=None): ...

    def render(path, frame=1, *, voi=None, presentation=None): ...

    def render_volume(
        files,
        orientation=None,
        *,
        position=None,
        look_at=None,
        up=None,
        offset=0,
        slab=0,
        method=None,
        zoom=None,
        viewport=None,
        kernel="h2",
        window=None,
        invert=False,
    ): ...


@pytest.mark.parametrize("name", ["zoom", "render", "render_volume"])
def test_the_librarys_later_signatures(name):
    assert name in sinclair_engine.__all__
    old, new = (
        inspect.signature(getattr(release, name)).parameters
        for release in (ReleasedLater, sinclair_engine)
    )
    for place, parameter in enumerate(old.values()):
        assert new[parameter.name].kind == parameter.kind
        assert parameter.default in (parameter.empty, new[parameter.name].default)
        assert parameter.kind == parameter.KEYWORD_ONLY or list(new)[place] == parameter.name
    assert all(new[name].default is not new[name].empty for name in new.keys() - old.keys())


def test_what_the_library_gives_later():
    stack = PIXELS.astype("f8")
    expected = [zoomed(plane, 1.5) for plane in stack]
    np.testing.assert_allclose(sinclair_engine.zoom(stack, 1.5, axes=(1, 2)), expected, atol=1e-9)
    np.testing.assert_allclose(sinclair_engine.zoom(stack, (1, 1.5, 1.5)), expected, atol=1e-9)
    mask = sinclair_engine.zoom(FIRST > 99, shape=(40, 60), kernel="nearest")
    assert (mask.dtype, mask[::2, ::2].tolist()) == (bool, (FIRST > 99).tolist())
    for file in (CINE, to_bytes(CINE), io.BytesIO(to_bytes(CINE))):
        picture = sinclair_engine.render(file, 2, presentation=STATE)
        assert_array_equal(picture, np.rot90(PIXELS[1], -1))
    plane = sinclair_engine.render_volume(SLICES, "a", zoom=3, viewport=(72, 60))
    assert np.abs(plane - volumes.expected(FRONT, HEAD)).max() < 3


LATER_INDEX = """
    CREATE TABLE files (
        path BLOB PRIMARY KEY, version TEXT NOT NULL, problem TEXT,
        study TEXT, series TEXT, instance TEXT,
        modified INTEGER, frames INTEGER, attributes TEXT, variant BLOB, wholeness INTEGER
    );
    CREATE INDEX by_address ON files (study, series, instance, problem);
    CREATE INDEX by_variant ON files (study, series, variant, problem);
    CREATE INDEX by_problem ON files (problem) WHERE problem IS NOT NULL;
    CREATE TABLE mounts (path BLOB PRIMARY KEY, identity TEXT NOT NULL);
    PRAGMA user_version = 4;
"""


def test_it_starts_and_serves_on_the_later_releases_cache_folder(tmp_path):
    folder = save(CINE, tmp_path / "source" / "cine").parent.resolve()
    released_cache(tmp_path / "cache", folder)
    (file,) = (tmp_path / "cache" / "index").glob("*.sqlite")
    with closing(sqlite3.connect(file)) as database:
        rows = database.execute("SELECT *, ?, 2 FROM files", [bytes(12)]).fetchall()
    file.unlink()
    mount = bytes(folder), f"{folder.stat().st_dev}:{folder.stat().st_ino}"
    with closing(sqlite3.connect(file)) as database, database:
        database.executescript(LATER_INDEX)
        database.executemany("INSERT INTO files VALUES (?,?,?,?,?,?,?,?,?,?,?)", rows)
        database.execute("INSERT INTO mounts VALUES (?,?)", mount)
    with serving(folder, cache_dir=tmp_path / "cache", workers=1, portable=True) as server:
        assert_array_equal(server.picture(f"{route(CINE)}/frames/2/rendered"), PIXELS[1])
        (found,) = server.get("/dicomweb/instances?PatientID=TEST").json()
        assert found["00080018"]["Value"] == [CINE.SOPInstanceUID]
    assert [*(tmp_path / "cache" / "index").glob("*.sqlite")] == [file]
