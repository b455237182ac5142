"""The one driver of every method: it takes iterations, keeps the best certificate, and says when to end."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from cmrviz.hierarchy.factored import Factored
from cmrviz.hierarchy.sparse_matrix import SparseMatrix
from cmrviz.interface.settings import Settings
from cmrviz.moments.certificate import DENSE_SIZE, Certificate, better, certify
from cmrviz.moments.layout import Layout
from cmrviz.moments.projector import Projector
from cmrviz.moments.relaxation import Relaxation
from cmrviz.moments.solvers.iterate import Iterate, Method, Residuals
from cmrviz.numerics.stopping import Stop, Stopped, check, never
from cmrviz.numerics.threads import one_blas_thread
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.runs import starts
from cmrviz.runs.plan import make_plan, pose
from cmrviz.runs.result import Result
from cmrviz.runs.state import Row, State, history_table
from cmrviz.runs.status import Status

ROWS_PER_CERTIFICATE = 3000  # a certificate costs n², so a larger problem gets one every n / 3000 iterations
EIGENVALUE_ROWS = 400  # up to this size each iteration's certificate tries a dense eigenvalue too
LAST_EIGENVALUE_ROWS = 1600  # and up to this size the last one does, which is cheap beside a whole run
THREADED_BLAS_ROWS = 1000  # dense methods gain from BLAS's own threads from here on
RUNAWAY = 1e12  # an objective beyond this many times ‖J‖² has diverged
POLISH_GAIN = 0.3  # times tol: the relative gain in the bound that earns another round of polish
POLISH_SHARE = 0.1  # of time_limit, allowed for the polish after it


class Run:
    """A solve in progress. Every attribute is replaced, never changed in place, so `copy.copy` makes a fork."""

    def __init__(self, problem: Hamiltonian | Relaxation, settings: Settings, start: Result | None = None) -> None:
        posed = pose(problem, settings)
        self._plan = make_plan(posed, settings if start is None else starts.inherited(posed, settings, start))
        self._start, self._keep_sigma = start, settings.sigma is not None
        self.settings = self._plan.settings
        self.bytes_needed, self.rows = self._plan.bytes_needed, posed.size
        self.state: State | None = None
        self.seconds = 0.0
        self._rows: tuple[Row, ...] = ()
        self._engine: tuple[Projector, Method] | None = None
        self._first: Iterate | None = None
        self._best: Certificate | None = None  # of the iterations
        # Kept apart, so that asking for a result leaves the history alone.
        self._best_polished: Certificate | None = None
        self._result: Result | None = None
        self._diverged = False

    @property
    def history(self) -> pd.DataFrame:
        return history_table(self._rows)

    @property
    def status(self) -> Status:
        settings, state = self.settings, self.state
        if self._diverged:
            return Status.DIVERGED
        if state is not None and state.eta <= settings.tol:
            return Status.CONVERGED
        if state is not None and state.iteration >= settings.max_iterations:
            return Status.ITERATION_LIMIT
        return Status.TIME_LIMIT if self.seconds >= (settings.time_limit or math.inf) else Status.RUNNING

    def set_limits(self, **limits: float | None) -> None:
        """Change any of tol, max_iterations and time_limit. The iterations do not depend on them."""
        assert limits.keys() <= {"tol", "max_iterations", "time_limit"}
        self.settings, self._result = replace(self.settings, **limits), None  # type: ignore[arg-type]

    def advance(self, stop: Stop = never) -> None:
        """Take one iteration, unless time runs out or it diverges. `Stopped` leaves the iterates as they were."""
        deadline = time.perf_counter() + (self.settings.time_limit or math.inf) - self.seconds
        try:
            with self._working() as clock:
                self._iterate(lambda: stop() or time.perf_counter() >= deadline, clock)
        except Stopped:
            check(stop)
        except np.linalg.LinAlgError:  # LAPACK refuses what has overflowed
            self._diverged = True
        self._result = None

    def result(self, stop: Stop = never) -> Result:
        """The result so far. A run that has ended is polished first."""
        if self.status is Status.RUNNING:
            return self.snapshot()
        if self._result is None:
            if self.state is not None and self._best is not None and not self._diverged:
                self._polish(self.state, stop)
            self._result = self._packed(self.status)
        return self._result

    def snapshot(self) -> Result:
        """The result so far, quickly, marked as interrupted."""
        if self.state is not None and self._best is not None and self.state.iteration % self._certificate_period:
            with self._working():
                self._offer(self.state._iterate.S, 0, never)
        return self._packed(Status.INTERRUPTED)

    @contextmanager
    def _working(self) -> Iterator[float]:
        """Count the time, and set up BLAS. Yields the clock's reading at which `seconds` was zero."""
        is_dense = self.settings.method in ("admm", "dense") and self._plan.problem.size >= THREADED_BLAS_ROWS
        origin = time.perf_counter() - self.seconds
        try:
            with nullcontext() if is_dense else one_blas_thread(), np.errstate(all="ignore"):
                yield origin
        finally:
            self.seconds = time.perf_counter() - origin

    def _prepared(self) -> tuple[Projector, Method]:
        if self._engine is None:
            plan, start = self._plan, self._start
            layout = Layout(plan.problem.relaxation, len(plan.first_ranks), starts.cluster_order(plan, start))
            projector = Projector(layout)
            method = plan.method(projector)
            S = method.begin(None).S if self.settings.method == "low-rank" else Factored.zero(layout.tree, layout.dtype)
            best = certify(projector, S, dense_size=0)
            if start is not None and start._certificate and plan.problem.same_as(start._state._problem):
                # Proved again, since the earlier result may have come from a file.
                best = better(best, certify(start._certificate.projector, start._certificate.S))
            self._best, self._engine = best, (projector, method)
        return self._engine

    @property
    def _certificate_period(self) -> int:
        return -(-self._plan.problem.size // ROWS_PER_CERTIFICATE)

    def _iterate(self, stop: Stop, origin: float) -> None:
        projector, method = self._prepared()
        if self.state is None and self._first is None:
            self._first = starts.first_iterate(self._plan, projector, method, self._start, self._keep_sigma, stop)
        before = self._first if self.state is None else self.state._iterate
        assert before is not None
        after = method.step(before, stop)
        residuals, count, best = after.trail[-1], len(self._rows) + 1, self._best
        limit = RUNAWAY * (1 + projector.J_norm**2)
        if not all(abs(value) < limit for value in vars(residuals).values()):
            self._diverged = True
            return
        if count % self._certificate_period == 0:
            best = better(best, certify(projector, after.S, dense_size=EIGENVALUE_ROWS, stop=stop))
        previous = before.trail[-1].primal if before.trail else projector.primal(before.M.listed())
        row = self._row(
            count, time.perf_counter() - origin, residuals, previous, best, before.sigma, method.rank(after)
        )
        state = State(**vars(row), _problem=self._plan.problem, _projector=projector, _iterate=after)
        self.state, self._rows, self._best, self._first, self._start = state, (*self._rows, row), best, None, None

    def _row(
        self,
        count: int,
        seconds: float,
        r: Residuals,
        previous: float,
        best: Certificate | None,
        sigma: float,
        rank: int,
    ) -> Row:
        layout = self._prepared()[0].layout
        return Row(
            iteration=count,
            seconds=seconds,
            primal=layout.energy(r.primal),
            dual=layout.energy(r.dual),
            lower_bound=None if best is None else best.bound,
            eta=r.eta,
            eta_primal=r.eta_primal,
            eta_dual=r.eta_dual,
            eta_gap=r.eta_gap,
            energy_change=layout.scale * abs(r.primal - previous) / self._plan.problem.n_sites,
            sigma=sigma,
            max_rank=rank,
        )

    def _polish(self, state: State, stop: Stop) -> None:
        """Certify further values of S, for as long as each round gains a fair share of the tolerance."""
        projector, method = self._prepared()
        layout, latest = projector.layout, state._iterate.S
        allowed = (1 + POLISH_SHARE) * (self.settings.time_limit or math.inf)
        worthwhile = POLISH_GAIN * self.settings.tol * abs(state.dual - layout.relaxation.constant)
        with self._working() as origin, suppress(Stopped, np.linalg.LinAlgError):

            def must_end() -> bool:
                return stop() or time.perf_counter() - origin >= allowed

            bounds = [self._offer(latest, EIGENVALUE_ROWS, never)]
            for latest in method.polish(state._iterate, must_end):
                bounds.append(self._offer(latest, EIGENVALUE_ROWS, must_end))
                if len(bounds) > 3 and not bounds[-1] - bounds[-2] > worthwhile:
                    break
            size = layout.relaxation.size
            is_cheap = size <= LAST_EIGENVALUE_ROWS or layout.tree.levels == 1
            if size > EIGENVALUE_ROWS and is_cheap and isinstance(latest, Factored):
                self._offer(latest, DENSE_SIZE, must_end)
        check(stop)

    def _offer(self, S: Factored | SparseMatrix, dense_size: int, stop: Stop) -> float:
        """The bound that S proves, which is kept for the result if it is the best."""
        found = certify(self._prepared()[0], S, dense_size, stop)
        self._best_polished = better(self._best_polished, found)
        return -math.inf if found is None else found.bound

    def _packed(self, status: Status) -> Result:
        state = self.state
        if state is None:  # stopped before the first iteration: there is a bound, but no estimate yet
            with self._working():
                projector, method = self._prepared()
                cold = self._first or method.begin(None)
            row = self._row(0, self.seconds, Residuals(*[math.nan] * 4), 0, self._best, cold.sigma, method.rank(cold))
            state = State(**vars(row), _problem=self._plan.problem, _projector=projector, _iterate=cold)
        best = better(self._best, self._best_polished)
        if best is None and status is not Status.DIVERGED:
            status = Status.CONVERGED_WITHOUT_BOUND if status is Status.CONVERGED else Status.STOPPED_WITHOUT_BOUND
        return Result(self.settings, status, self.seconds, state, self._rows, best)
