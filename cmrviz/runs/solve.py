"""`solve` and `iterate`."""

import os
import sys
from collections.abc import Iterator, Sequence
from typing import Any

from cmrviz.interface.problem import Problem
from cmrviz.interface.settings import SETTINGS, Settings
from cmrviz.numerics.stopping import after
from cmrviz.runs.methods import setting_help
from cmrviz.runs.progress import progress_line, reporting
from cmrviz.runs.result import Result
from cmrviz.runs.result_file import as_result, is_superseded
from cmrviz.runs.run import Run
from cmrviz.runs.state import State
from cmrviz.runs.status import Status
from cmrviz.storage.checkpoint import Checkpoint

Path = str | os.PathLike[str]

PARTING_SECONDS = 1.5  # after Ctrl-C, for a certificate of the last iteration


def solve(
    H: Problem,
    *,
    method: str = Settings.method,
    basis: str | Sequence[Sequence[int]] = Settings.basis,
    levels: int | None = Settings.levels,
    rank: int | None = Settings.rank,
    sigma: float | None = Settings.sigma,
    inner_steps: int | None = Settings.inner_steps,
    tol: float = Settings.tol,
    max_iterations: int = Settings.max_iterations,
    time_limit: float | None = Settings.time_limit,
    start: Result | Path | None = None,
    seed: int = Settings.seed,
    preset: str | None = Settings.preset,
    progress: bool | None = None,
    checkpoint: Path | None = None,
    memory: int | None = Settings.memory,
) -> Result:
    """Bound the ground-state energy of H from below. Ctrl-C returns the best result so far.

    H: a Hamiltonian, or a Relaxation of your own.
    {settings}
    start: an earlier result on the same sites, or its file.
    progress: True reports each iteration, False none, and None reports only on slow runs.
    checkpoint: a file that is kept up to date during the run, for `start`.

    >>> result = solve(ising(64, h=1.0), basis="pair", time_limit=10)
    >>> result.lower_bound, result.upper_bound
    """
    settings = Settings(**{name: value for name, value in locals().items() if name in SETTINGS})
    return run_to_end(*set_up(H, settings, start, checkpoint), progress)


solve.__doc__ = (solve.__doc__ or "").format(
    settings="\n    ".join(f"{name}: {setting_help(name)}" for name in SETTINGS)
)


def iterate(
    H: Problem,
    *,
    start: Result | Path | None = None,
    progress: bool | None = False,
    checkpoint: Path | None = None,
    **settings: Any,
) -> Iterator[State]:
    """The state after each iteration, computed when it is asked for. The settings are those of `solve`."""
    run, saver = set_up(H, Settings.from_keywords(settings), start, checkpoint)
    run.plan()
    return _states(run, progress, saver) if checkpoint is None else _saved_states(run, progress, saver)


def set_up(
    H: Problem, settings: Settings, start: Result | Path | None, checkpoint: Path | None, *, for_both_ends: bool = False
) -> tuple[Run, Checkpoint[Result]]:
    earlier = as_result(start)
    saver = Checkpoint[Result](checkpoint, lambda result, path: is_superseded(path, result, earlier))
    return Run(H, settings, earlier, lazily=True, for_both_ends=for_both_ends), saver


def run_to_end(run: Run, saver: Checkpoint[Result], progress: bool | None) -> Result:
    try:
        for _ in _states(run, progress, saver):
            pass
        result = run.result()
    except KeyboardInterrupt:
        result = _parting_result(run)
    saver.finish(result)
    return result


def _parting_result(run: Run) -> Result:
    try:
        return run.snapshot(after(PARTING_SECONDS))
    except KeyboardInterrupt:  # a second one skips the certificate, and still loses nothing
        return run.snapshot(after(0))


def _states(run: Run, progress: bool | None, saver: Checkpoint[Result]) -> Iterator[State]:
    with reporting(progress, "iteration", run.settings.max_iterations) as report:
        while run.status is Status.RUNNING:
            before = run.state
            run.advance()
            if run.state is not None and run.state is not before:
                report(progress_line(run.state))
                saver.offer(lambda: run.snapshot(run.out_of_time()))
                yield run.state


def _saved_states(run: Run, progress: bool | None, saver: Checkpoint[Result]) -> Iterator[State]:
    """The checkpoint ends with the last state, whether the run ends, its caller leaves the loop, or Ctrl-C comes."""
    saved = None
    try:
        for state in _states(run, progress, saver):
            if run.status is not Status.RUNNING:  # the caller may never ask again
                saver.finish(run.unpolished(after(PARTING_SECONDS)))
                saved = state
            yield state
    finally:
        if run.state is not saved and not sys.is_finalizing():
            saver.finish(run.unpolished(after(PARTING_SECONDS)))
