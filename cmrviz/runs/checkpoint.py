"""Saving a run while it goes on."""

import os
import time
import warnings
from collections.abc import Callable
from pathlib import Path

from cmrviz.runs.result import Result

OVERHEAD = 0.05  # saving takes at most this share of the time


class Checkpoint:
    """Saves after the first iteration, then as often as is cheap. A failed save warns, and the run goes on."""

    def __init__(self, path: str | os.PathLike[str] | None) -> None:
        if path is not None and not isinstance(path, str | os.PathLike):
            raise ValueError(f"checkpoint must be the path of a file, not {type(path).__name__}.")
        self._path = None if path is None else Path(path)
        self._due = 0.0
        if self._path and (self._path.is_dir() or not os.access(self._path.parent, os.W_OK)):
            raise ValueError(f"The checkpoint {self._path} cannot be written. Name a file in a folder that exists.")

    def offer(self, result: Callable[[], Result]) -> None:
        if self._path and (began := time.monotonic()) >= self._due:
            self.save(result())
            self._due = began + (time.monotonic() - began) / OVERHEAD

    def save(self, result: Result) -> None:
        try:
            # A run that was cut off before its first iteration knows less than the file that it started from.
            if self._path and (result.iterations or not self._path.exists()):
                result.save(self._path)
        except (OSError, ValueError) as error:
            warnings.warn(f"The checkpoint {self._path} was not saved: {error}", RuntimeWarning, stacklevel=3)
