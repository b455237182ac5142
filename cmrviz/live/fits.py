"""Hierarchical fits to an accurate dense solve. Every piece is cached, since the fit's controls go back and forth."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cmrviz.hierarchy.fit import Fit, stoppable_fit
from cmrviz.hierarchy.operator import LabelledMatrix
from cmrviz.interface.settings import Settings
from cmrviz.live.cache import CACHE
from cmrviz.live.memory import MEMORY
from cmrviz.live.queue import Job
from cmrviz.live.snapshot import Problem
from cmrviz.numerics.stopping import Stopped
from cmrviz.runs.run import Run
from cmrviz.runs.status import Status

# The accuracy at which the paper solves before it fits.
TOLERANCE = 1e-4
_MOST_ITERATIONS = 2000
# A fit holds about seven dense complex copies of its target.
_FIT_BYTES_PER_ENTRY = 112


@dataclass(frozen=True, eq=False)
class Target:
    """S or M of a dense solve."""

    key: tuple[Any, ...]
    matrix: LabelledMatrix
    spectrum: np.ndarray  # the magnitudes of the eigenvalues, largest first
    eta: float
    converged: bool

    @property
    def most_levels(self) -> int:
        return (int(self.matrix.place_of.max()) + 1).bit_length()


def dense_run(problem: Problem, basis: Any) -> Run:
    return Run(problem, Settings(method="admm", basis=basis, tol=TOLERANCE, max_iterations=_MOST_ITERATIONS))


def accurate_target(problem: Problem, basis: Any, name: str, job: Job) -> Target:
    key: tuple[Any, ...] = ("target", problem, basis)

    def solve() -> dict[str, Target]:
        run = dense_run(problem, basis)
        with MEMORY.reserved(job, run.bytes_needed):
            while run.status is Status.RUNNING:
                if job.share():
                    raise Stopped
                run.advance(job.stop)
            state, converged = run.state, run.status is Status.CONVERGED
            if state is None or run.status is Status.DIVERGED:
                raise ValueError("The dense solve diverged, so there is nothing to fit.")
            return {
                name: Target((*key, name), matrix, _spectrum(matrix), state.eta, converged)
                for name, matrix in (("S", state.S), ("M", state.M))
            }

    return CACHE.get(key, job, solve, lambda targets: 32 * targets["S"].spectrum.size ** 2)[name]


def fit_of(target: Target, levels: int, rank: int, steps: int | None, job: Job) -> Fit:
    def fit() -> Fit:
        with MEMORY.reserved(job, _FIT_BYTES_PER_ENTRY * target.spectrum.size**2):
            return stoppable_fit(target.matrix, levels, rank, steps, job.share)

    return CACHE.get((target.key, levels, rank, steps), job, fit, lambda found: 16 * found.stored_numbers)


def _spectrum(matrix: LabelledMatrix) -> np.ndarray:
    return np.sort(np.abs(np.linalg.eigvalsh(matrix.to_dense())))[::-1]
