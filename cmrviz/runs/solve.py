"""`solve` and `iterate`."""

import os
from collections.abc import Iterator, Sequence
from typing import Any

from cmrviz.interface.settings import Settings
from cmrviz.moments.relaxation import Relaxation
from cmrviz.numerics.stopping import after
from cmrviz.physics.hamiltonian import Hamiltonian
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
    H: Hamiltonian | Relaxation,
    *,
    method: str = "auto",
    basis: str | Sequence[Sequence[int]] = "site",
    levels: int | None = None,
    rank: int | None = None,
    sigma: float | None = None,
    inner_steps: int | None = None,
    tol: float = 1e-3,
    max_iterations: int = 150,
    time_limit: float | None = None,
    start: Result | Path | None = None,
    seed: int = 0,
    preset: str | None = None,
    progress: bool | None = None,
    checkpoint: Path | None = None,
    memory: int | None = None,
) -> Result:
    """Bound the ground-state energy of H from below. Ctrl-C returns the best result so far.

    method: "auto", "admm", "dense", "dual", "primal-dual", "compressed" or "low-rank" for the paper's relaxation;
        "channel" for the tighter one on chains, rings and ladders.
    basis: "site", "pair", "bond", or a list of the sites of each cluster.
    levels, rank: of the hierarchy. A given rank holds on every level and never grows.
    sigma: the first penalty; it then adapts.
    inner_steps: L-BFGS or ADMM steps in one iteration.
    tol, max_iterations, time_limit: the run ends at η ≤ tol, or at a limit (in seconds, plus a tenth for the polish).
    start: an earlier result on the same sites, or its file.
    preset: "paper" follows the paper's protocol, with none of the accelerations.
    progress: True reports each iteration, False none, and None reports only on slow runs.
    checkpoint: a file that is kept up to date during the run, for `start`.
    memory: of method="channel", the dimension that is carried along the chain. None lets it grow.

    >>> result = solve(ising(64, h=1.0), basis="pair", time_limit=10)
    >>> result.lower_bound, result.upper_bound
    """
    settings = Settings(
        method=method,
        basis=basis,  # type: ignore[arg-type]
        levels=levels,
        rank=rank,
        sigma=sigma,
        inner_steps=inner_steps,
        tol=tol,
        max_iterations=max_iterations,
        time_limit=time_limit,
        seed=seed,
        preset=preset,
        memory=memory,
    )
    run, saver = _set_up(H, settings, start, checkpoint)
    try:
        for _ in _states(run, progress, saver):
            pass
        result = run.result()
    except KeyboardInterrupt:
        result = _parting_result(run)
    saver.finish(result)
    return result


def iterate(
    H: Hamiltonian | Relaxation,
    *,
    start: Result | Path | None = None,
    progress: bool | None = False,
    checkpoint: Path | None = None,
    **settings: Any,
) -> Iterator[State]:
    """The state after each iteration, computed when it is asked for. The settings are those of `solve`."""
    run, saver = _set_up(H, Settings.from_keywords(settings), start, checkpoint)
    run.plan()
    return _states(run, progress, saver)


def _set_up(
    H: Hamiltonian | Relaxation, settings: Settings, start: Result | Path | None, checkpoint: Path | None
) -> tuple[Run, Checkpoint[Result]]:
    earlier = as_result(start)
    saver = Checkpoint[Result](checkpoint, lambda result, path: is_superseded(path, result, earlier))
    return Run(H, settings, earlier, lazily=True), saver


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
