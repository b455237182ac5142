"""The true values and the trial states that a run is compared with."""

import copy
from collections.abc import Callable, Iterator
from functools import partial

from cmrviz.interface.settings import Settings
from cmrviz.live.cache import CACHE
from cmrviz.live.queue import Job, Latest, nobody
from cmrviz.live.snapshot import Problem, Snapshot
from cmrviz.physics.exact import exact_energy, exact_is_quick
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.reference.ground_states import TrueMoments, true_moments
from cmrviz.runs.result import Result, outcome_of
from cmrviz.runs.upper_bound import trial_state_for
from cmrviz.trial_states.state import TrialState

_STATE_BYTES = 32_768  # for each site, enough for a complex matrix product state of bond dimension 32


class References:
    """Each method starts the work if need be, and answers None until it is done or where there is no answer."""

    def __init__(self, on_news: Callable[[], object] = nobody) -> None:
        self._exact: Latest[float] = Latest(on_news)
        self._moments: Latest[TrueMoments | None] = Latest(on_news)
        self._trial: Latest[TrialState | None] = Latest(on_news)

    def exact(self, problem: Problem) -> float | None:
        def work(job: Job) -> Iterator[float]:
            if isinstance(problem, Hamiltonian) and exact_is_quick(problem):
                yield CACHE.get(("exact", problem), job, lambda: exact_energy(problem))

        return self._exact.want(problem, work).value

    def true_moments(self, problem: Problem) -> TrueMoments | None:
        def work(job: Job) -> Iterator[TrueMoments | None]:
            if isinstance(problem, Hamiltonian):
                find = partial(true_moments, problem, job.share)
                yield CACHE.get(("moments", problem), job, find, lambda found: found.nbytes if found else 0)

        return self._moments.want(problem, work).value

    def trial_state(self, result: Result | None) -> TrialState | None:
        """The state behind the result's upper bound."""
        if result is None or not isinstance(H := result.problem, Hamiltonian):
            return None
        if (known := outcome_of(result).trial_state) is not None:
            return known
        return self._trial_state(H, result.settings, result.primal, lambda _: result)

    def upper_bound(self, result: Result | None) -> float | None:
        state = self.trial_state(result)
        return None if state is None else state.energy

    def upper_bound_of(self, now: Snapshot) -> float | None:
        """That of the run's result, or of the run so far. Ask while it is not running, or each iteration costs one."""
        if now.result is not None or now.shown is None or not isinstance(now.problem, Hamiltonian):
            return self.upper_bound(now.result)
        state = self._trial_state(
            now.problem, now.settings, now.shown.primal, lambda job: copy.copy(now.run).result(job.share)
        )
        return None if state is None else state.energy

    def cancel(self) -> None:
        for job in (self._exact, self._moments, self._trial):
            job.cancel()

    def _trial_state(
        self, H: Hamiltonian, settings: Settings, primal: float, result: Callable[[Job], Result]
    ) -> TrialState | None:
        key = ("trial", H, settings, repr(primal))  # as text, a NaN equals itself

        def work(job: Job) -> Iterator[TrialState | None]:
            yield CACHE.get(
                key,
                job,
                lambda: trial_state_for(outcome_of(result(job)), job.share),
                lambda _: _STATE_BYTES * H.n_sites,
            )

        return self._trial.want(key, work).value
