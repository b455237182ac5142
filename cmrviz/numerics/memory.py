"""How much memory is free, for refusing work before it is allocated."""

import psutil

from cmrviz.numerics import cgroups


def available_bytes() -> int:
    """Free memory, or what the limit of a container or a batch job leaves if that is less."""
    return int(min(psutil.virtual_memory().available, cgroups.memory_left()))


def in_words(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{max(size / 1e6, 1):.0f} MB"


def require(size: float, purpose: str, cure: str) -> None:
    """Refuse `purpose` if it needs more memory than is free."""
    free = available_bytes()
    if size > free:
        raise ValueError(f"{purpose} needs about {in_words(size)} of memory, but {in_words(free)} is free. {cure}")
