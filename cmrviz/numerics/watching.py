"""Long Python loops that can be stopped."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from cmrviz.numerics.stopping import Stop, check

T = TypeVar("T")


def watched(items: Iterable[T], stop: Stop, every: int = 256) -> Iterator[T]:
    """The items, with a look at `stop` before the first and after `every` so many. It raises `Stopped`."""
    for index, item in enumerate(items):
        if index % every == 0:
            check(stop)
        yield item
