"""One memory budget for every run, replay and cached result in the process."""

import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager

from cmrviz.numerics.memory import available_bytes

MEGABYTE = 2**20


class MemoryBudget:
    """Counts what each owner has claimed. A claim ends when its owner releases it or is collected."""

    def __init__(self, total: int) -> None:
        self.total = total
        self._claims: weakref.WeakKeyDictionary[object, int] = weakref.WeakKeyDictionary()
        self._lock = threading.Lock()

    def grant(self, owner: object, wanted: int, *, at_least: int = 0) -> int:
        """Replace the owner's claim by as much of `wanted` as is left, and refuse if that is below `at_least`."""
        with self._lock:
            left = max(self.total - sum(size for other, size in self._claims.items() if other is not owner), 0)
            if left < at_least:
                cure = "Choose fewer sites" + ("" if at_least > self.total else ", or try again when others finish")
                raise ValueError(
                    f"This needs {at_least / MEGABYTE:,.0f} MB, and {left / MEGABYTE:,.0f} MB of the"
                    f" {self.total / MEGABYTE:,.0f} MB that all tabs share is free. {cure}."
                )
            self._claims[owner] = granted = min(wanted, left)
            return granted

    def release(self, owner: object) -> None:
        with self._lock:
            self._claims.pop(owner, None)

    @contextmanager
    def reserved(self, owner: object, nbytes: int) -> Iterator[None]:
        self.grant(owner, nbytes, at_least=nbytes)
        try:
            yield
        finally:
            self.release(owner)


MEMORY = MemoryBudget(available_bytes() // 2)
