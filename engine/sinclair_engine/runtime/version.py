"""Which renderer this is, for ETags, and which compiled code belongs to it."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

_SHAPE_THE_OUTPUT = (
    "aggdraw",
    "imagecodecs",
    "isal",
    "numba",
    "numpy",
    "pillow",
    "pydicom",
    "simplejpeg",
)


@cache
def renderer_version() -> str:
    """A digest of the engine's code and its libraries' versions: it changes when a picture may."""
    return _digest("**/*.py", _SHAPE_THE_OUTPUT)


@cache
def loops_version() -> str:
    """The same for the compiled loops, which an import contract keeps from using other code."""
    return _digest("*/loops/*.py", ("llvmlite", "numba", "numpy"))


def _digest(sources: str, libraries: tuple[str, ...]) -> str:
    digest = hashlib.blake2b(digest_size=8)
    for source in sorted(Path(__file__).parents[1].glob(sources)):
        digest.update(source.read_bytes())
    digest.update(" ".join(map(version, libraries)).encode())
    return digest.hexdigest()
