"""Saving a run while it goes on, without losing what the file held before."""

import itertools
import os
import shutil
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Generic, Protocol, TypeVar

from cmrviz.numerics.stopping import insistently
from cmrviz.storage.atomic import replacing, require_writable

OVERHEAD = 0.05  # saving takes at most this share of the time


class Savable(Protocol):
    @property
    def iterations(self) -> int: ...

    def save(self, path: Path) -> None: ...


R = TypeVar("R", bound=Savable)


class Checkpoint(Generic[R]):
    """Saves after the first iteration, then as often as is cheap. A failed save warns, and the run goes on.

    A file that is there already is kept as a backup until `supersedes(result, file)` says that nothing would be lost.
    """

    def __init__(self, path: str | os.PathLike[str] | None, supersedes: Callable[[R, Path], bool]) -> None:
        if path is not None and not isinstance(path, str | os.PathLike):
            raise ValueError(f"checkpoint must be the path of a file, not {type(path).__name__}.")
        self._path = None if path is None else Path(path)
        self._supersedes = supersedes
        self._due = 0.0
        self._has_saved = False
        self._backup: Path | None = None
        if self._path:
            require_writable(self._path, "The checkpoint")

    def offer(self, result: Callable[[], R]) -> None:
        """Save, if it is time to."""
        if self._path and (began := time.monotonic()) >= self._due:
            self._save(self._path, result())
            self._due = began + (time.monotonic() - began) / OVERHEAD

    def finish(self, result: R) -> None:
        """Save the last result. The work is done, so the caller gets it however often Ctrl-C comes."""
        if (path := self._path) is None:
            return
        try:
            if (
                insistently(lambda: self._save(path, result))
                and self._backup
                and self._supersedes(result, self._backup)
            ):
                self._backup.unlink(missing_ok=True)
        except KeyboardInterrupt:
            warnings.warn(f"The last save of the checkpoint {path} was interrupted.", RuntimeWarning, stacklevel=4)

    def _save(self, path: Path, result: R) -> bool:
        # A run that was cut off before its first iteration knows less than the file that is there.
        if not result.iterations and path.exists():
            return False
        backup = None
        try:
            if not self._has_saved and path.exists() and path.stat().st_size and not self._supersedes(result, path):
                backup = _backed_up(path)
            result.save(path)
        except (OSError, ValueError) as error:
            if backup:
                backup.unlink(missing_ok=True)
            warnings.warn(f"The checkpoint {path} was not saved: {error}", RuntimeWarning, stacklevel=4)
            return False
        self._has_saved, self._backup = True, backup or self._backup
        if backup:
            warnings.warn(
                f"The checkpoint {path} held a better bound or other work. That is kept as {backup}, unless this run "
                "ends with as good a bound for the same problem. To go on from a checkpoint, give it as the start too.",
                RuntimeWarning,
                stacklevel=4,
            )
        return True


def _backed_up(path: Path) -> Path:
    """A copy of run.npz, as the first of run.backup.npz, run.backup-2.npz … that is free."""
    names = (path.with_name(f"{path.stem}.backup{f'-{k}' * (k > 1)}{path.suffix}") for k in itertools.count(1))
    backup = next(name for name in names if not os.path.lexists(name))
    with path.open("rb") as original, replacing(backup) as copy:
        shutil.copyfileobj(original, copy)
    return backup
