"""The viewer's model has no DOM, so Node.js runs its tests, which are in `model/`."""

import subprocess
from pathlib import Path

import pytest

from tests.support.peers import program


@pytest.mark.parametrize(
    "file", sorted(Path(__file__).with_name("model").glob("*.test.js")), ids=lambda file: file.name
)
def test_the_model(file):
    done = subprocess.run([program("node"), "--test", file], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
