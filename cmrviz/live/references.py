"""The energies that a bound is compared with."""

from collections.abc import Iterator

from cmrviz.live.cache import CACHE
from cmrviz.live.queue import Job, Latest
from cmrviz.live.solver import Problem
from cmrviz.physics.exact import exact_energy, exact_is_quick
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.runs.result import Result


class References:
    """Each method starts the work if need be, and answers None until it is done or where there is no answer."""

    def __init__(self) -> None:
        self._exact: Latest[float] = Latest()
        self._upper: Latest[float | None] = Latest()

    def exact(self, problem: Problem) -> float | None:
        def work(job: Job) -> Iterator[float]:
            if isinstance(problem, Hamiltonian) and exact_is_quick(problem):
                yield CACHE.get(("exact", problem), job, lambda: exact_energy(problem))

        return self._exact.want(problem, work).value

    def upper_bound(self, result: Result | None) -> float | None:
        if result is None or not isinstance(result.problem, Hamiltonian):
            return None
        key = ("upper", result.problem, result.settings, result.primal)

        def work(job: Job) -> Iterator[float | None]:
            yield CACHE.get(key, job, lambda: result.upper_bound)

        return self._upper.want(key, work).value

    def cancel(self) -> None:
        self._exact.cancel()
        self._upper.cancel()
