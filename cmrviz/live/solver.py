"""A solve that can be stepped, paused and watched."""

from __future__ import annotations

import copy
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from cmrviz.interface.settings import Settings
from cmrviz.live.memory import MEGABYTE, MEMORY
from cmrviz.live.queue import Job, describe
from cmrviz.live.snapshot import Problem, Snapshot, thinned
from cmrviz.live.solver_parameters import LIMITS, OUTPUTS, SETTINGS, SolverParameters
from cmrviz.numerics.checks import whole_number
from cmrviz.numerics.rounding import rounded_down
from cmrviz.numerics.stopping import Stopped
from cmrviz.physics.pauli import excerpt
from cmrviz.runs.result import Result
from cmrviz.runs.result_file import as_result
from cmrviz.runs.run import Run
from cmrviz.runs.state import State
from cmrviz.runs.status import Status

REPLAY_BYTES = 128 * MEGABYTE


class Solver(SolverParameters):
    """Solves a Hamiltonian or a Relaxation one iteration at a time. It takes the settings of `solve`.

    Changing `problem` or a setting resets the run, except for `tol` and the two limits. A value that is refused
    changes nothing. After `start()`, watchers are called on the thread that solves.

    >>> solver = Solver(ising(16), method="dual")
    >>> solver.step().iteration
    1
    >>> solver.run().converged
    True
    """

    def __init__(
        self, problem: Problem, *, start: Result | str | os.PathLike[str] | None = None, **settings: Any
    ) -> None:
        self._begin(Snapshot.planned(problem, _settings(Settings(), settings), as_result(start)))

    def __setattr__(self, name: str, value: Any) -> None:
        if name in OUTPUTS and self._is_in_a_panel(name):
            return  # a notebook echoes what it is sent, and its widget takes that for the user's doing
        if name in OUTPUTS or name == "result":
            raise AttributeError(f"Solver.{name} reports on the run; use step, start, pause or reset to change it.")
        if name in LIMITS:
            self._set_limit(name, value)
        elif name == "problem":
            if value != self.problem:
                self.reset(value)
        elif name in SETTINGS:
            if replace(self._now.asked, **{name: value}) != self._now.asked:
                self.reset(**{name: value})
        else:
            super().__setattr__(name, value)

    def __repr__(self) -> str:
        activity = "running" if self.running else "paused" if self.status is Status.RUNNING else self.status.name
        return f"Solver(method={self._now.settings.method!r}, iteration={self.iteration}, {activity.lower()})"

    def __str__(self) -> str:
        now = self._now
        shown = now.result or now.shown
        bound = None if shown is None else shown.lower_bound
        settings = ", ".join(f"{name}={value!r}" for name, value in vars(now.settings).items() if value is not None)
        progress = f"η = {shown.eta:.2g} at iteration {now.iteration}" if shown and now.iteration else "not begun"
        if self.running:
            outcome = "Running, and not converged yet." if now.status is Status.RUNNING else "Certifying the result."
        elif now.status is Status.RUNNING:
            outcome = "Paused, and not converged. Go on with step(), run() or start()."
        elif now.status in (Status.ITERATION_LIMIT, Status.TIME_LIMIT):
            outcome = f"Not converged: it reached its {now.status.value}. Raise that, and go on with run()."
        else:
            outcome = now.status.message
        lines = [
            f"Solver of    {now.problem!r}",
            f"settings     {settings}",
            f"progress     {progress}",
            f"lower bound  {'none' if bound is None else rounded_down(bound) + '  (certified)'}",
            self.failure or outcome,
            *(now.shown.caveats if now.shown else ()),
        ]
        return "\n".join(lines)

    def step(self) -> State | None:
        """Do one iteration, unless the run has ended, and return the state."""
        self._solve_here(1)
        return self.state

    def run(self) -> Result | None:
        """Iterate until the run ends or is paused, and return the result. Ctrl-C pauses it."""
        try:
            self._solve_here(None)
        except KeyboardInterrupt:
            if self.state is None:
                raise
        return self.result

    def start(self, steps: int | None = None) -> None:
        """Iterate in the background, to the end or for so many `steps`, and return at once."""
        if steps is not None:
            whole_number("steps", steps, 1)

        def work(job: Job) -> Iterator[None]:
            failure = ""
            try:
                self._solve(job, steps, self._queued)
            except Stopped:
                raise
            except Exception as error:
                failure = describe(error)
            finally:
                self._retire(job, failure)
            yield

        job: Job = Job(work)
        try:
            with self._changing():
                if self._job is None:
                    self._enlist(job)
        finally:
            if self._job is job:
                job.start()

    def pause(self) -> None:
        """Stop within one inner step, and return at once. The unfinished iteration is dropped."""
        with self._changing():
            self._enlist(None)

    def reset(self, problem: Problem | None = None, **settings: Any) -> None:
        """Go back to iteration 0, with another problem and other settings if given, all changed at once."""
        asked = _settings(self._now.asked, settings)
        problem = self.problem if problem is None else problem
        # An earlier result is a start only for the problem and basis that it solved.
        same = problem == self.problem and asked.basis == self.basis
        self.install(Snapshot.planned(problem, asked, self._now.start if same and not self._now.opened else None))

    def install(self, now: Snapshot) -> None:
        """End the run, and take up one that was planned elsewhere."""
        with self._changing():
            self._enlist(None)
            self._claim(now.run, 0)
            self._store(failure="")
            self._publish(now)

    @property
    def result(self) -> Result | None:
        """The certified result: of the run so far, marked as interrupted, if it has not ended. None at iteration 0."""
        now = self._now
        if now.result is None and now.run.state is not None:
            return copy.copy(now.run).result()
        return now.result

    @property
    def snapshot(self) -> Snapshot:
        """Everything about the run at this moment. It never changes, so another thread may read it at leisure."""
        return self._now

    @property
    def queue_note(self) -> str:
        """Why a run that has started makes no progress, in words for the page; empty if it does."""
        job = self._job
        return job.note if job else ""

    def _begin(self, now: Snapshot) -> None:
        super().__init__()
        self._lock = threading.Lock()
        self._job: Job | None = None
        self.install(now)

    @contextmanager
    def _changing(self, *, wait: bool = False) -> Iterator[None]:
        """Make a change under the lock, and then call its watchers. With `wait` they have returned when this ends."""
        with self._lock:
            yield
        self._announce(wait=wait)

    def _set_limit(self, name: str, value: Any) -> None:
        with self._changing():
            now = self._now
            asked = replace(now.asked, **{name: value})
            run = _limited(now.run, asked)
            result = now.result if now.opened or run.status is now.run.status else None
            self._publish(replace(now, asked=asked, run=run, result=result))

    def _solve_here(self, steps: int | None) -> None:
        job: Job = Job(lambda _: ())
        try:
            with self._changing():
                self._enlist(job)
            self._solve(job, steps, lambda _job, _now, _stage, compute: compute())
        except Stopped:
            pass
        finally:
            self._retire(job)

    def _solve(self, job: Job, steps: int | None, schedule: Callable[..., tuple[Run, Result | None]]) -> None:
        """Work on forks of the run, and publish each only if nobody has paused or reset meanwhile."""
        while not job.stop():
            now = self._now
            ended = now.run.status is not Status.RUNNING
            if (now.result is not None) if ended else steps == 0:
                return
            if ended:
                run, result = schedule(job, now, "result", lambda now=now: _certified(now.run, job))
            else:
                run, result = schedule(job, now, "iteration", lambda now=now: _advanced(now.run, job))
                steps = None if steps is None else steps - 1
            history = run.history
            # Waiting for the watchers is what lets them see every iteration.
            with self._changing(wait=True):
                if job is not self._job:
                    return
                if self._now.asked != now.asked:
                    run, result = _limited(run, self._now.asked), None
                replay = now.replay
                if run.state is not None and run.state.iteration != self.iteration:
                    wanted = min(sum(state.nbytes for state in (*replay, run.state)), REPLAY_BYTES)
                    replay = thinned((*replay, run.state), self._claim(run, wanted))
                self._publish(replace(self._now, run=run, history=history, replay=replay, result=result, opened=False))

    def _queued(self, job: Job, now: Snapshot, stage: str, compute: Callable[[], Any]) -> tuple[Run, Result | None]:
        with job.turn():
            return compute()

    def _claim(self, run: Run, replay_bytes: int) -> int:
        """The bytes that the replay may use."""
        return MEMORY.grant(self, replay_bytes)

    def _enlist(self, job: Job | None) -> None:
        """Cancel the job that solves, and put this one or none in its place."""
        if self._job is not None:
            self._job.cancel()
        self._job = job
        self._store(running=job is not None, failure="" if job else self.failure)

    def _retire(self, job: Job, failure: str = "") -> None:
        with self._changing():
            if job is self._job:
                self._job = None
                self._store(failure=failure, running=False)

    def _publish(self, now: Snapshot) -> None:
        self._now = now
        state = now.run.state
        self._store(
            problem=now.problem,
            **{name: getattr(now.asked, name) for name in SETTINGS},
            state=state,
            history=now.history,
            status=now.status,
            iteration=state.iteration if state else 0,
        )


class _SolverOfResult(Solver):
    """It holds a finished result. Running it goes on from there."""

    def __init__(self, result: Result) -> None:
        self._begin(Snapshot.saved(result))


def as_solver(source: object) -> Solver:
    """The Solver that a view follows: the one given, or one that holds the Result given."""
    if isinstance(source, Solver):
        return source
    if isinstance(source, Result):
        return _SolverOfResult(source)
    raise ValueError(f"A view shows a Solver or a Result, not {excerpt(source)}. Give it Solver(H) or solve(H).")


def _settings(base: Settings, changes: dict[str, Any]) -> Settings:
    return Settings.from_keywords(vars(base) | changes)


def _limited(run: Run, asked: Settings) -> Run:
    run = copy.copy(run)
    run.set_limits(**{name: getattr(asked, name) for name in LIMITS})
    return run


def _advanced(run: Run, job: Job) -> tuple[Run, None]:
    run = copy.copy(run)
    run.advance(job.stop)
    return run, None


def _certified(run: Run, job: Job) -> tuple[Run, Result]:
    run = copy.copy(run)
    return run, run.result(job.stop)
