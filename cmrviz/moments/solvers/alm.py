"""The augmented Lagrangian method with a hierarchical S: the one loop of the paper's Algorithms 1 to 4."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from cmrviz.hierarchy.factored import Factored
from cmrviz.moments.projector import Projector
from cmrviz.moments.solvers.columns import SMALL, STALL_WINDOW, FactorColumns, has_stalled
from cmrviz.moments.solvers.effort import Effort
from cmrviz.moments.solvers.factored_moments import FactoredMoments
from cmrviz.moments.solvers.far_entries import drift
from cmrviz.moments.solvers.iterate import SIGMA_RANGE, Guess, Residuals, SolverIterate
from cmrviz.moments.solvers.moments import FeasibleMoments, Moments
from cmrviz.moments.solvers.subproblem import POLISH_FACTORS, POLISH_STEPS, minimise_lagrangian
from cmrviz.numerics.stopping import Stop

FormOfM = Literal["dense", "compressed", "factored"]

NUDGE = 0.2  # times η: the size of the noise added to S's factor before each S-step
MOMENT_RANKS = 4 / 3  # times the ranks of S, for a factored M: it has the higher rank, and falls off more slowly


def next_sigma(sigma: float, last: Residuals) -> float:
    """A larger σ favours dual feasibility, a smaller one primal."""
    if last.eta_dual > last.eta_primal:
        return min(2 * sigma, max(sigma, SIGMA_RANGE[1]))
    if last.eta_primal > 1.5 * last.eta_dual:
        return max(sigma / 2, min(sigma, SIGMA_RANGE[0]))
    return sigma


@dataclass(frozen=True, eq=False)
class Alm:
    """It follows `iterate.Algorithm`. `steps` is the number of L-BFGS steps in an S-step, and in a fit of M."""

    projector: Projector
    form_of_M: FormOfM
    first_ranks: tuple[int, ...]  # of S, for each level from the top
    largest_ranks: tuple[int, ...]
    first_sigma: float
    steps: int
    seed: int
    plain: bool = False  # the paper's protocol: standard-normal factors, and plain L-BFGS

    def step(self, iterate: SolverIterate, stop: Stop) -> SolverIterate:
        """One pass of the paper's Algorithm 3, or of Algorithm 4 if M is factored."""
        iterate, effort = self._widened_and_nudged(iterate), self._effort(iterate, self.steps)
        projector, sigma, M = self.projector, iterate.sigma, iterate.M.feasible(effort.negligible)

        # S ← argmin Tr(M0 S) + ‖P(M + σ (S − J))‖² / (2σ), over the hierarchy's factors
        S = minimise_lagrangian(projector, M, sigma, iterate.factored_S, effort, stop)

        # R ← S − J + F*(Λ, λ, γ), which is P(S − J) at the best Λ, λ and γ
        R = projector.residual(S)

        # M ← M + σ R, which Algorithm 4 fits by a hierarchy
        moments = iterate.M.moved_to(M + R.times(sigma), effort, stop)

        residuals = Residuals.of(projector, S, R, moments, drift(M, R), stop)
        return SolverIterate(S, moments, next_sigma(sigma, residuals), (*iterate.trail[-2 * STALL_WINDOW :], residuals))

    def polish(self, iterate: SolverIterate, stop: Stop) -> Iterator[Factored]:
        effort = self._effort(iterate, POLISH_STEPS)
        S, M = iterate.factored_S, iterate.M.feasible(effort.negligible)
        for multiple in POLISH_FACTORS:
            S = minimise_lagrangian(self.projector, M, multiple * iterate.sigma, S, effort, stop)
            yield S

    def begin(self, guess: Guess | None) -> SolverIterate:
        projector, columns, size = self.projector, self._columns, 1.0 if self.plain else SMALL
        S = columns.random(columns.widths(self.first_ranks), size, 0)
        M = projector.M0 if guess is None else projector.feasible_from(guess.factor(projector.layout))
        if self.form_of_M != "factored":
            return SolverIterate(S, FeasibleMoments.of(projector, M, self.form_of_M == "compressed"), self.first_sigma)
        X = columns.random(columns.widths(self._ranks_of_M(self.first_ranks)), size, 1)
        if not self.plain:
            X = FactoredMoments.first_factor(M, X, None if guess is None else guess.factor(projector.layout))
        return SolverIterate(S, FactoredMoments(projector, X), self.first_sigma)

    def resume(self, earlier: SolverIterate) -> SolverIterate | None:
        S, M, columns = earlier.S, earlier.M.stored, self._columns
        if not isinstance(S, Factored) or isinstance(M, Factored) != (self.form_of_M == "factored"):
            return None
        ranks = columns.ranks(S)
        if S.widths != columns.widths(ranks) or np.greater(ranks, self.largest_ranks).any() or S.Z[1:, -1].any():
            return None
        moments: Moments
        if isinstance(M, Factored):
            moments = FactoredMoments(self.projector, M)
        else:
            moments = FeasibleMoments.of(self.projector, earlier.M.feasible(), self.form_of_M == "compressed")
        return self._widened(SolverIterate(S, moments, self.first_sigma, earlier.trail[-1:]), self.first_ranks)

    def rank(self, iterate: SolverIterate) -> int:
        return max(self._columns.ranks(iterate.factored_S))

    @property
    def _columns(self) -> FactorColumns:
        return FactorColumns(self.projector.layout, self.seed)

    def _effort(self, iterate: SolverIterate, steps: int) -> Effort:
        return Effort(iterate.trail[-1].eta if iterate.trail else 1.0, steps, self.plain)

    def _ranks_of_M(self, ranks: tuple[int, ...]) -> tuple[int, ...]:
        """Ranks that may not grow were given by the user, and hold for M as well."""
        is_fixed = self.first_ranks == self.largest_ranks
        return ranks if is_fixed else tuple(math.ceil(MOMENT_RANKS * rank) for rank in ranks)

    def _widened_and_nudged(self, iterate: SolverIterate) -> SolverIterate:
        """The iterate with more columns if it has stalled, and with a little noise in S.

        A column that has shrunk to zero sits on a saddle, and without noise would stay there when it is needed again.
        """
        columns, noise = self._columns, NUDGE * min(self._effort(iterate, 0).eta, 0.1)
        if has_stalled(iterate.trail):
            iterate = self._widened(iterate, tuple(rank * 3 // 2 + 1 for rank in columns.ranks(iterate.factored_S)))
        S = iterate.factored_S
        return replace(iterate, S=S.with_factor(S.Z + columns.random(S.widths, noise, 4).Z))

    def _widened(self, iterate: SolverIterate, ranks: tuple[int, ...]) -> SolverIterate:
        """The iterate with new columns on each level that is below `ranks` and may grow."""
        ranks, M = tuple(map(min, ranks, self.largest_ranks)), iterate.M
        if isinstance(M, FactoredMoments):
            M = replace(M, stored=self._columns.widened(M.stored, self._ranks_of_M(ranks), 3))
        S = self._columns.widened(iterate.factored_S, ranks, 2)
        return SolverIterate(S, M, iterate.sigma, iterate.trail if S is iterate.S else iterate.trail[-1:])
