"""The demo folder: the real example images that pydicom ships, and a synthetic CT series."""

import hashlib
import shutil
import tempfile
from contextlib import suppress
from importlib.resources import files
from pathlib import Path

from sinclair_engine.runtime.cache_folder import cache_folder
from sinclair_service.errors import SettingsError
from sinclair_service.sources.demo import phantom
from sinclair_service.sources.interface import Address

_EXAMPLES = (
    "CT_small.dcm",
    "MR_small.dcm",
    "examples_overlay.dcm",
    "examples_rgb_color.dcm",
    "examples_palette.dcm",
    "examples_ybr_color.dcm",
    "examples_jpeg2k.dcm",
)
EXAMPLE = Address(*map(phantom.phantom_uid, ("study", "series", str(phantom.SLICES // 2))))


def demo_folder() -> Path:
    """Made on first use, and kept in the cache."""
    parent = cache_folder("demo")
    if parent is None:
        raise SettingsError("the demo needs a writable folder; set SINCLAIR_CACHE_DIR")
    recipe = Path(phantom.__file__).read_bytes() + repr(_EXAMPLES).encode()
    folder = parent / hashlib.blake2b(recipe, digest_size=8).hexdigest()
    if not folder.exists():
        with tempfile.TemporaryDirectory(dir=parent) as scratch:
            draft = Path(scratch, "demo")
            _fill(draft)
            with suppress(OSError):  # another process has finished first
                draft.rename(folder)
    return folder


def _fill(folder: Path) -> None:
    (folder / "real").mkdir(parents=True)
    (folder / "synthetic").mkdir()
    examples = files("pydicom") / "data" / "test_files"
    for name in _EXAMPLES:
        shutil.copyfile(str(examples / name), folder / "real" / name)
    for dataset in phantom.phantom_series():
        path = folder / "synthetic" / f"{dataset.InstanceNumber:03}.dcm"
        dataset.save_as(path, enforce_file_format=True)
