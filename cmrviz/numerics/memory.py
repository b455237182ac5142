"""How much memory is free, for refusing work before it is allocated."""

from collections.abc import Iterator

import psutil

from cmrviz.numerics import cgroups


def available_bytes() -> int:
    """Free memory, or what the limit of a container, a batch job or `ulimit` leaves if that is less."""
    return int(min(psutil.virtual_memory().available, cgroups.memory_left(), *_left_by_ulimit()))


def _left_by_ulimit() -> Iterator[int]:
    """What `ulimit -v` and `ulimit -d` leave, on the systems that enforce them."""
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        for resource, use in ((psutil.RLIMIT_AS, "vms"), (psutil.RLIMIT_DATA, "data")):
            if (limit := process.rlimit(resource)[0]) != psutil.RLIM_INFINITY:
                yield max(limit - getattr(process.memory_info(), use), 0)


def return_freed_pages() -> None:
    """glibc keeps what a thread has freed for that thread's own heap, so a process with many in turn would grow."""
    if hasattr(psutil, "heap_trim"):
        psutil.heap_trim()


def in_words(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{max(size / 1e6, 1):.0f} MB"


def require(size: float, purpose: str, cure: str) -> None:
    """Refuse `purpose` if it needs more memory than is free."""
    free = available_bytes()
    if size > free:
        raise ValueError(f"{purpose} needs about {in_words(size)} of memory, but {in_words(free)} is free. {cure}")
