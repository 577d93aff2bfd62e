import os

import pytest

from sinclair_engine.runtime.cpus import available_cpus


@pytest.mark.parametrize(
    ("files", "count"),
    [
        ({}, 16),
        ({"cpu.max": "max 100000"}, 16),
        ({"cpu.max": "250000 100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 16),
        ({"cpu.max": "max 100000", "slice/service/cpu.max": "200000 100000"}, 2),
        ({"slice/cpu.max": "400000 100000", "slice/service/cpu.max": "800000 100000"}, 4),
        ({"slice/other/cpu.max": "100000 100000"}, 16),
        ({"cpu/old/cpu.cfs_quota_us": "300000", "cpu/old/cpu.cfs_period_us": "100000"}, 3),
    ],
)
def test_a_container_quota_caps_the_count(files, count, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    (tmp_path / "membership").write_text(
        "3:cpu,cpuacct:/old\n2:cpuset:/slice/other\n0::/slice/service\n"
    )
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert available_cpus(tmp_path, tmp_path / "membership") == count
