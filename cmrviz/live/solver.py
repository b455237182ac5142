"""A solve that can be stepped, paused and watched."""

from __future__ import annotations

import copy
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any

import param
from param.parameterized import batch_call_watchers, discard_events, edit_constant

from cmrviz.interface.settings import LIMITS, SETTINGS, Settings
from cmrviz.live.courier import Courier
from cmrviz.live.memory import MEGABYTE, MEMORY
from cmrviz.live.queue import Job, describe
from cmrviz.live.snapshot import Problem, Snapshot, thinned
from cmrviz.live.solver_parameters import SolverParameters
from cmrviz.numerics.checks import whole_number
from cmrviz.numerics.memory import return_freed_pages
from cmrviz.numerics.rounding import rounded_down
from cmrviz.numerics.stopping import Stopped
from cmrviz.physics.pauli import excerpt
from cmrviz.runs.methods import CHOICES
from cmrviz.runs.problems import check_problem
from cmrviz.runs.result import Result
from cmrviz.runs.result_file import as_result
from cmrviz.runs.run import Run
from cmrviz.runs.state import State
from cmrviz.runs.status import Status

REPLAY_BYTES = 128 * MEGABYTE


class Solver(SolverParameters):
    """Solves a Hamiltonian or a Relaxation one iteration at a time. It takes the settings of `solve`.

    Changing `problem` or a setting resets the run, except for `tol` and the two limits. A value that is refused
    changes nothing, and `param.update` is one change. After `start()`, watchers are called on the event loop of the
    notebook or server if there is one, and otherwise on the thread that solves.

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

    def __repr__(self) -> str:
        activity = "running" if self.running else "paused" if self.status is Status.RUNNING else self.status.name
        return f"Solver(method={self.snapshot.settings.method!r}, iteration={self.iteration}, {activity.lower()})"

    def __str__(self) -> str:
        now = self.snapshot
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

        courier = Courier()

        def work(job: Job) -> Iterator[None]:
            failure = ""
            try:
                self._solve(job, steps, job.turn, courier.call)
            except Stopped:
                raise
            except Exception as error:
                failure = describe(error)
            finally:
                courier.call(partial(self._retire, job, failure))
                return_freed_pages()
            yield

        def report_wait() -> None:
            if job is self._job and job.note != self.queue_note:
                courier.call(lambda: self._report(queue_note=job.note if job is self._job else ""))

        job: Job = Job(work, on_news=report_wait)
        self._follow_settings()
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
        now = self.snapshot
        asked, problem = _settings(now.asked, settings), now.problem if problem is None else problem
        # An earlier result is a start only for the problem and basis that it solved.
        same = problem == now.problem and asked.basis == now.asked.basis
        self.install(Snapshot.planned(problem, asked, now.start if same and not now.opened else None, now.family))

    def install(self, now: Snapshot) -> None:
        """End the run, and take up one that was planned elsewhere."""
        with self._changing():
            self._enlist(None)
            MEMORY.release(self)
            self._show_settings(now)
            self._publish(now, failure="")

    @property
    def result(self) -> Result | None:
        """The certified result: of the run so far, marked as interrupted, if it has not ended. None at iteration 0."""
        now = self.snapshot
        if now.result is None and now.run.state is not None:
            return copy.copy(now.run).result()
        return now.result

    def _begin(self, now: Snapshot) -> None:
        super().__init__(name="Solver")
        self._lock = threading.Lock()
        self._job: Job | None = None
        self.install(now)
        if "panel" in sys.modules:
            import_module("cmrviz.views.paced")  # it only tells Panel how to show these parameters

    @contextmanager
    def _changing(self) -> Iterator[None]:
        """Make a change under the lock, and call its watchers after that, so that a slow one holds up nobody else."""
        with batch_call_watchers(self), self._lock:
            yield

    @param.depends("problem", *SETTINGS, watch=True)
    def _follow_settings(self) -> None:
        """Make the run agree with the parameters, or put them back. It comes before all other watchers."""
        before = self.snapshot
        try:
            asked = Settings(**{name: getattr(self, name) for name in SETTINGS})
            limits = {name: getattr(asked, name) for name in LIMITS}
            if self.problem is not before.problem or asked != before.asked:
                check_problem(self.problem)  # None would mean the same problem to `reset`
                if self.problem != before.problem or asked != replace(before.asked, **limits):
                    self.reset(self.problem, **vars(asked))
                else:
                    self._set_limits(asked)
        except BaseException:
            with discard_events(self):
                self._show_settings(self.snapshot)
            raise

    def _set_limits(self, asked: Settings) -> None:
        with self._changing():
            now = self.snapshot
            run = _limited(now.run, asked)
            result = now.result if now.opened or run.status is now.run.status else None
            self._publish(replace(now, asked=asked, run=run, result=result))

    def _solve_here(self, steps: int | None) -> None:
        job: Job = Job(lambda _: ())
        self._follow_settings()
        try:
            with self._changing():
                self._enlist(job)
            self._solve(job, steps, nullcontext, lambda action: action())
        except Stopped:
            pass
        finally:
            self._retire(job)

    def _solve(
        self,
        job: Job,
        steps: int | None,
        turn: Callable[[], AbstractContextManager[None]],
        deliver: Callable[[Callable[[], None]], None],
    ) -> None:
        """Work on forks of the run. Waiting for each to be delivered is what lets watchers see every iteration."""
        while not job.stop():
            now, result = self.snapshot, None
            run, ended = copy.copy(now.run), now.run.status is not Status.RUNNING
            if (now.result is not None) if ended else steps == 0:
                return
            with turn():
                if ended:
                    result = run.result(job.stop)
                else:
                    run.advance(job.stop)
                    steps = None if steps is None else steps - 1
            replay = now.replay
            if run.state is not None and run.state is not now.run.state:
                wanted = min(sum(state.nbytes for state in (*replay, run.state)), REPLAY_BYTES)
                replay = thinned((*replay, run.state), MEMORY.grant(self, wanted))
            later = replace(now, run=run, history=run.history, replay=replay, result=result, opened=False)
            deliver(partial(self._accept, job, later))

    def _accept(self, job: Job, later: Snapshot) -> None:
        """Publish a job's work, unless somebody has paused or reset meanwhile."""
        with self._changing():
            if job is self._job:
                if (asked := self.snapshot.asked) != later.asked:
                    later = replace(later, asked=asked, run=_limited(later.run, asked), result=None)
                self._publish(later)

    def _enlist(self, job: Job | None) -> None:
        """Cancel the job that solves, and put this one or none in its place."""
        if self._job is not None:
            self._job.cancel()
        self._job = job
        self._report(running=job is not None, failure="" if job else self.failure, queue_note="")

    def _retire(self, job: Job, failure: str = "") -> None:
        with self._changing():
            if job is self._job:
                self._job = None
                self._report(failure=failure, running=False, queue_note="")

    def _show_settings(self, now: Snapshot) -> None:
        for name, names in CHOICES.items():
            # Lists of sites join the menu for as long as they are chosen.
            if self.param[name].objects != (menu := list(dict.fromkeys([*names, getattr(now.asked, name)]))):
                self.param[name].objects = menu
        self._report(problem=now.problem, **vars(now.asked))

    def _publish(self, now: Snapshot, **more: Any) -> None:
        state = now.run.state
        iteration = state.iteration if state else 0
        self._report(snapshot=now, state=state, history=now.history, status=now.status, iteration=iteration, **more)

    def _report(self, **values: Any) -> None:
        # Param takes any object that it cannot compare for a change, even the same one again.
        with edit_constant(self):
            self.param.update({name: value for name, value in values.items() if value is not getattr(self, name)})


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
