"""Ending a long computation early, at the caller's wish."""

from collections.abc import Callable

Stop = Callable[[], bool]


class Stopped(Exception):
    """The caller's stop flag was raised in the middle of a computation."""


def never() -> bool:
    """The stop flag that is never raised."""
    return False


def check(stop: Stop) -> None:
    """Raise `Stopped` if the flag is up."""
    if stop():
        raise Stopped
