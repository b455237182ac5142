"""The limits that a container or a batch system such as Slurm sets through Linux's control groups.

Groups nest, and a process obeys the limits of its own group and of every group above it.
"""

import math
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

PROCESS = Path("/proc/self")

# (limit, use, the entry of memory.stat for cached files, which the kernel drops when it must) in versions 2 and 1.
_MEMORY_FILES = (
    ("memory.max", "memory.current", "inactive_file"),
    ("memory.high", "memory.current", "inactive_file"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


def memory_left() -> float:
    """The bytes that the tightest limit leaves; infinite where there is none."""
    left = math.inf
    for folder in _folders("memory"):
        for limit_file, use_file, cache_entry in _MEMORY_FILES:
            if limit := _numbers(folder / limit_file):
                statistics = _text(folder / "memory.stat").split()
                cached = int(dict(zip(statistics[::2], statistics[1::2], strict=False)).get(cache_entry, 0))
                left = min(left, limit[0] - max(sum(_numbers(folder / use_file)) - cached, 0))
    return max(left, 0)


def cpu_quota() -> float:
    """The cores' worth of time that the tightest quota grants; infinite where there is none."""
    cores = math.inf
    for folder in _folders("cpu"):
        version_1 = _numbers(folder / "cpu.cfs_quota_us") + _numbers(folder / "cpu.cfs_period_us")
        match _numbers(folder / "cpu.max") or version_1:
            case [quota, period] if period:
                cores = min(cores, quota / period)
    return cores


def _folders(controller: str) -> Iterator[Path]:
    """The folders of this process's groups and of all that are visible above them."""
    groups: dict[str, PurePosixPath] = {}  # by the type of file system
    for line in _text(PROCESS / "cgroup").splitlines():
        match line.split(":", 2):
            case [_, "", path]:
                groups["cgroup2"] = PurePosixPath(path)
            case [_, controllers, path] if controller in controllers.split(","):
                groups["cgroup"] = PurePosixPath(path)
    for line in _text(PROCESS / "mountinfo").splitlines():
        match line.split():
            case [_, _, _, root, mount, *_, "-", kind, _, options] if kind in groups:
                if kind == "cgroup2" or controller in options.split(","):
                    # A container may see only a part of the tree, mounted from its own group down.
                    below = groups[kind].relative_to(root) if groups[kind].is_relative_to(root) else PurePosixPath()
                    yield from (Path(mount.replace("\\040", " "), part) for part in (below, *below.parents))


def _numbers(path: Path) -> list[int]:
    """A file's whole numbers. "max" and −1, which stand for no limit, are left out."""
    return [int(word) for word in _text(path).split() if word.isdecimal()]


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError:  # another system, or another version
        return ""
