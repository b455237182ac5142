"""A solve that can be stepped, paused and watched."""

from __future__ import annotations

import copy
import os
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields, replace
from typing import Any

import pandas as pd
import param

from cmrviz.interface.settings import Settings
from cmrviz.live.memory import MEGABYTE, MEMORY
from cmrviz.live.queue import Job, describe
from cmrviz.moments.relaxation import Relaxation
from cmrviz.numerics.checks import whole_number
from cmrviz.numerics.stopping import Stopped
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.pauli import excerpt
from cmrviz.runs.result import Result
from cmrviz.runs.result_file import as_result
from cmrviz.runs.run import Run
from cmrviz.runs.state import State
from cmrviz.runs.status import Status

Problem = Hamiltonian | Relaxation

REPLAY_BYTES = 128 * MEGABYTE
LIMITS = ("tol", "max_iterations", "time_limit")
SETTINGS = tuple(setting.name for setting in fields(Settings))
_DEFAULTS = Settings()


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Everything about a Solver at one moment. Views read this, since its parameters change one by one."""

    problem: Problem
    asked: Settings  # as the user gave them, where run.settings has every None filled in
    run: Run  # never advanced in place
    history: pd.DataFrame
    start: Result | None = None
    replay: tuple[State, ...] = ()
    result: Result | None = None
    opened: bool = False  # the result came from a file, and the run has not moved on from it
    epoch: object = field(default_factory=object)  # the same until the next reset

    @classmethod
    def planned(cls, problem: Problem, asked: Settings, start: Result | None = None) -> Snapshot:
        """Iteration 0. Raises ValueError if the settings do not suit the problem."""
        run = Run(problem, asked, start)
        return cls(problem, asked, run, run.history, start)

    @classmethod
    def saved(cls, result: Result) -> Snapshot:
        """Shows a saved result; running goes on from there."""
        fresh = cls.planned(result.problem, result.settings, result)
        return replace(fresh, history=result.history, result=result, opened=True)

    @property
    def shown(self) -> State | None:
        return self.result.state if self.result and self.opened else self.run.state

    @property
    def rows(self) -> int:
        """The size of S and M, which is known before they are."""
        return self.run.rows

    @property
    def converged(self) -> bool:
        return self.result.converged if self.result else self.run.status is Status.CONVERGED

    @property
    def settings(self) -> Settings:
        return self.result.settings if self.result else self.run.settings

    @property
    def status(self) -> Status:
        return self.result.status if self.result else self.run.status


class Solver(param.Parameterized):
    """Solves a Hamiltonian or a Relaxation one iteration at a time. It takes the settings of `solve`.

    Changing `problem` or a setting resets the run, except for `tol` and the two limits. A value that is refused
    changes nothing. After `start()`, watchers are called on the thread that solves.
    """

    problem = param.Parameter(doc="The Hamiltonian or Relaxation.")
    # Settings checks these together, with better messages than one parameter could give.
    method = param.Parameter(_DEFAULTS.method)
    basis = param.Parameter(_DEFAULTS.basis)
    levels = param.Parameter(_DEFAULTS.levels)
    rank = param.Parameter(_DEFAULTS.rank)
    sigma = param.Parameter(_DEFAULTS.sigma)
    inner_steps = param.Parameter(_DEFAULTS.inner_steps)
    tol = param.Parameter(_DEFAULTS.tol)
    max_iterations = param.Parameter(_DEFAULTS.max_iterations)
    time_limit = param.Parameter(_DEFAULTS.time_limit)
    seed = param.Parameter(_DEFAULTS.seed)
    preset = param.Parameter(_DEFAULTS.preset)

    iteration = param.Integer(0, doc="Iterations done. It changes last, so its watchers see that iteration's state.")
    state = param.Parameter(doc="The latest State, or None before the first iteration.")
    history = param.Parameter(doc="A DataFrame with one row for each iteration.")
    status = param.Parameter(doc="How the run ended, or Status.RUNNING while it can go on.")
    running = param.Boolean(False, doc="Whether iterations are being computed now.")
    failure = param.String("", doc="Why the run that start() began has stopped, if it failed.")

    _OUTPUTS = ("iteration", "state", "history", "status", "running", "failure")

    def __init__(
        self, problem: Problem, *, start: Result | str | os.PathLike[str] | None = None, **settings: Any
    ) -> None:
        self._begin(Snapshot.planned(problem, _settings(_DEFAULTS, settings), as_result(start)))

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self._OUTPUTS or name == "result":
            raise AttributeError(f"Solver.{name} reports on the run; use step, start, pause or reset to change it.")
        if name in LIMITS:
            self._set_limits(replace(self._now.asked, **{name: value}))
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
            try:
                self._solve(job, steps, self._queued)
            except Stopped:
                raise
            except Exception as error:
                with self._lock:
                    if job is self._job:
                        self._set(failure=describe(error))
            finally:
                self._retire(job)
            yield

        with self._lock:
            if not self.running:
                self._enlist(Job(work)).start()

    def pause(self) -> None:
        """Stop within one inner step, and return at once. The unfinished iteration is dropped."""
        with self._lock:
            if self._job is not None:
                self._job.cancel()
                self._retire(self._job)

    def reset(self, problem: Problem | None = None, **settings: Any) -> None:
        """Go back to iteration 0, with another problem and other settings if given, all changed at once."""
        asked = _settings(self._now.asked, settings)
        problem = self.problem if problem is None else problem
        # An earlier result is a start only for the problem and basis that it solved.
        same = problem == self.problem and asked.basis == self.basis
        self.install(Snapshot.planned(problem, asked, self._now.start if same and not self._now.opened else None))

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

    def install(self, now: Snapshot) -> None:
        """End the run, and take up one that was planned elsewhere."""
        with self._lock:
            self.pause()
            self._claim(now.run, 0)
            self._publish(now)

    @classmethod
    def showing(cls, result: Result) -> Solver:
        """A solver that holds a finished result. Running it goes on from there."""
        solver = cls.__new__(cls)
        solver._begin(Snapshot.saved(result))
        return solver

    def _begin(self, now: Snapshot) -> None:
        super().__init__()
        self._lock = threading.RLock()
        self._job: Job | None = None
        self.install(now)

    def _set_limits(self, asked: Settings) -> None:
        with self._lock:
            now = self._now
            run = _limited(now.run, asked)
            result = now.result if now.opened or run.status is now.run.status else None
            self._publish(replace(now, asked=asked, run=run, result=result))

    def _solve_here(self, steps: int | None) -> None:
        job: Job = Job(lambda _: ())
        with self._lock:
            self.pause()
            self._enlist(job)
        try:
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
            with self._lock:
                if job is not self._job:
                    return
                if self._now.asked != now.asked:
                    run, result = _limited(run, self._now.asked), None
                replay = now.replay
                if not ended and run.state is not None:
                    wanted = min(sum(state.nbytes for state in (*replay, run.state)), REPLAY_BYTES)
                    replay = thinned((*replay, run.state), self._claim(run, wanted))
                self._publish(
                    replace(self._now, run=run, history=run.history, replay=replay, result=result, opened=False)
                )

    def _queued(self, job: Job, now: Snapshot, stage: str, compute: Callable[[], Any]) -> tuple[Run, Result | None]:
        with job.turn():
            return compute()

    def _claim(self, run: Run, replay_bytes: int) -> int:
        """The bytes that the replay may use."""
        return MEMORY.grant(self, replay_bytes)

    def _enlist(self, job: Job) -> Job:
        self._job = job
        self._set(failure="", running=True)
        return job

    def _retire(self, job: Job) -> None:
        with self._lock:
            if job is self._job:
                self._job = None
                self._set(running=False)

    def _publish(self, now: Snapshot) -> None:
        self._now = now
        state = now.run.state
        self._set(
            problem=now.problem,
            **{name: getattr(now.asked, name) for name in SETTINGS},
            state=state,
            history=now.history,
            status=now.status,
            **({} if state else {"failure": ""}),
            iteration=state.iteration if state else 0,
        )

    def _set(self, **values: Any) -> None:
        now = self._now
        for name, value in values.items():
            # A watcher may have reset the solver, and then the rest is out of date.
            if self._now is now and getattr(self, name) is not value:
                super().__setattr__(name, value)


def snapshot(solver: Solver) -> Snapshot:
    return solver.snapshot


def queue_note(solver: Solver) -> str:
    return solver.queue_note


def install(solver: Solver, now: Snapshot) -> None:
    solver.install(now)


def as_solver(source: object) -> Solver:
    """The Solver that a view follows: the one given, or one that holds the Result given."""
    if isinstance(source, Solver):
        return source
    if isinstance(source, Result):
        return Solver.showing(source)
    raise ValueError(f"A view shows a Solver or a Result, not {excerpt(source)}. Give it Solver(H) or solve(H).")


def thinned(states: tuple[State, ...], budget: int) -> tuple[State, ...]:
    """Drop the states that leave the smallest gaps until the rest fit. The last always stays."""
    kept = list(states)
    while len(kept) > 1 and sum(state.nbytes for state in kept) > budget:
        gaps = {i: kept[i + 1].iteration - kept[i - 1].iteration for i in range(1, len(kept) - 1)}
        del kept[min(gaps, key=gaps.__getitem__, default=0)]
    return tuple(kept)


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
