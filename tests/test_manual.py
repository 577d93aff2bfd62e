"""The commands that the README and the manual offer for the demo, pasted into a shell."""

import json
import re
import subprocess
from pathlib import Path

import pytest

from tests.support.files import decode
from tests.support.peers import program
from tests.support.server import serving

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def paste(tmp_path_factory):
    """Runs a page's first block that has a `curl`. Gives its output, and the folder it ran in."""
    program("curl")
    with serving() as demo:

        def run(page):
            blocks = re.findall(r"```sh\n(.*?)```", (ROOT / page).read_text(), re.S)
            script = next(block for block in blocks if "curl" in block)
            command = ["sh", "-ec", script.replace("http://127.0.0.1:8000", demo.url)]
            folder = tmp_path_factory.mktemp("pasted")
            result = subprocess.run(command, cwd=folder, capture_output=True, check=True)
            return result.stdout, folder

        yield run


@pytest.mark.parametrize(
    ("page", "file", "side"), [("README.md", "slice.jpg", 1024), ("docs/api.md", "brain.png", 1280)]
)
def test_a_curl_saves_a_picture_of_the_demo(paste, page, file, side):
    picture = decode((paste(page)[1] / file).read_bytes())
    assert picture.shape == (side, side)
    assert picture.std() > 30


def test_a_curl_finds_the_demos_study(paste):
    (study,) = json.loads(paste("docs/conformance.md")[0])
    assert study["00100020"]["Value"] == ["SYNTHETIC"]


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *ROOT.glob("docs/*.md")], ids=lambda p: p.name
)
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_a_curl_shows_a_warning_and_its_code(paste):
    assert b"x-warning-codes: unknown-parameter" in paste("docs/warnings.md")[0]


def test_the_manual_lists_exactly_the_warning_codes_in_the_source():
    source = "".join(
        file.read_text() for top in ("engine", "service") for file in (ROOT / top).rglob("*.py")
    )
    made = re.findall(r'(?<!class )CodedWarning\(\s*(?:"([a-z-]+)")?', source)
    listed = re.findall(r"^\| `([a-z-]+)`", (ROOT / "docs/warnings.md").read_text(), re.M)
    assert sorted(set(made)) == sorted(listed)
