import subprocess
import sys

SCRIPT = """
import importlib, pathlib, sys
import sinclair_engine, sinclair_service.app
for file in pathlib.Path(sinclair_engine.__file__).parent.glob("*/jobs.py"):
    importlib.import_module(f"sinclair_engine.{file.parent.name}.jobs")
print(*sys.modules)
"""


def test_the_service_can_make_every_job_without_a_codec_or_the_compiler():
    loaded = subprocess.check_output([sys.executable, "-c", SCRIPT], text=True).split()
    assert "sinclair_engine.volume.jobs" in loaded
    assert not {"numba", "llvmlite", "imagecodecs"} & set(loaded)
