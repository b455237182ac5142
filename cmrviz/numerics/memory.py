"""How much memory is free, for refusing work before it is allocated."""

from pathlib import Path

import psutil

CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def available_bytes() -> int:
    """Free memory, or what a container's limit leaves to this process if that is less."""
    free = int(psutil.virtual_memory().available)
    try:
        return min(free, int(CONTAINER_LIMIT.read_text()) - int(psutil.Process().memory_info().rss))
    except (OSError, ValueError):  # no container, or no limit
        return free


def in_words(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{max(size / 1e6, 1):.0f} MB"


def require(size: float, purpose: str, cure: str) -> None:
    """Refuse `purpose` if it needs more memory than is free."""
    free = available_bytes()
    if size > free:
        raise ValueError(f"{purpose} needs about {in_words(size)} of memory, but {in_words(free)} is free. {cure}")
