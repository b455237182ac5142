import os

import psutil
import pytest

from cmrviz.numerics import cgroups
from cmrviz.numerics.memory import available_bytes
from cmrviz.numerics.threads import usable_cores


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Writes the files of a machine with 16 cores. `mounts` are (root, folder, type, options)."""

    def machine(groups, mounts, files):
        places = [(root, str(tmp_path / folder).replace(" ", "\\040"), *rest) for root, folder, *rest in mounts]
        lines = [f"30 20 0:26 {root} {at} rw shared:4 - {kind} cgroup {options}" for root, at, kind, options in places]
        for name, text in {"cgroup": groups, "mountinfo": "\n".join(lines), **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n", encoding="utf-8")

    monkeypatch.setattr(cgroups, "PROCESS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: set(range(16)), raising=False)
    return machine


def test_the_tightest_of_nested_limits_counts(machine):
    files = {
        "fs/job/memory.max": 9000,
        "fs/job/memory.current": 5000,
        "fs/job/memory.stat": "anon 3000\ninactive_file 2000",
        "fs/job/cpu.max": "250000 100000",
        "fs/job/step/memory.max": 8000,
        "fs/job/step/memory.current": 1000,
        "fs/job/step/task/memory.max": "max",
        "fs/job/step/task/cpu.max": "max 100000",
        "fs/other/memory.max": 1,
    }
    machine("0::/job/step/task", [("/", "fs", "cgroup2", "rw")], files)
    assert (available_bytes(), usable_cores()) == (6000, 3)


def test_version_1_in_a_container_that_sees_only_its_own_group(machine):
    files = {
        "memory/memory.limit_in_bytes": 7000,
        "memory/memory.usage_in_bytes": 3000,
        "memory/memory.stat": "inactive_file 1\ntotal_inactive_file 500",
        "cpu/cpu.cfs_quota_us": 50000,
        "cpu/cpu.cfs_period_us": 100000,
    }
    mounts = [("/docker/a", "memory", "cgroup", "rw,memory"), ("/docker/a", "cpu", "cgroup", "rw,cpu,cpuacct")]
    machine("5:memory:/docker/a\n4:cpu,cpuacct:/docker/a\n3:cpuset:/b\n0::/", mounts, files)
    assert (available_bytes(), usable_cores()) == (4500, 1)


def test_without_limits_the_machine_and_the_affinity_count(machine):
    assert usable_cores() == 16  # no files at all, as on other systems
    files = {"fs/memory.limit_in_bytes": 2**63 - 4096, "fs/cpu.cfs_quota_us": -1, "fs/cpu.cfs_period_us": 100000}
    machine("4:memory,cpu:/", [("/", "fs", "cgroup", "memory,cpu")], files)
    assert usable_cores() == 16
    assert 10**6 < available_bytes() <= psutil.virtual_memory().total


def test_a_group_over_its_limit_has_nothing_left(machine):
    machine("0::/", [("/", "fs", "cgroup2", "rw")], {"fs/memory.high": 10, "fs/memory.current": 20})
    assert available_bytes() == 0
