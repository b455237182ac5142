"""The augmented Lagrangian method with a hierarchical S: the one loop of the paper's Algorithms 1 to 4."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from cmrviz.hierarchy.factored import Factored
from cmrviz.moments.projector import Projector
from cmrviz.moments.solvers.iterate import SIGMA_RANGE, Iterate, Residuals
from cmrviz.moments.solvers.moments import FactoredMoments, FeasibleMoments, Moments, Update
from cmrviz.moments.solvers.subproblem import Subproblem
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop

Holding = Literal["dense", "compressed", "factored"]

SMALL = 0.03  # the size of new entries in a factor
NUDGE = 0.2  # times η: the size of the noise added to S's factor before each S-step
STALL_WINDOW = 8


def next_sigma(sigma: float, last: Residuals) -> float:
    """A larger σ favours dual feasibility, a smaller one primal."""
    if last.eta_dual > last.eta_primal:
        return min(2 * sigma, max(sigma, SIGMA_RANGE[1]))
    if last.eta_primal > 1.5 * last.eta_dual:
        return max(sigma / 2, min(sigma, SIGMA_RANGE[0]))
    return sigma


def has_stalled(trail: tuple[Residuals, ...]) -> bool:
    """Whether η_P leads the residuals, and has gained less than a fifth in one window of iterations."""
    if len(trail) < 2 * STALL_WINDOW or trail[-1].eta_primal < trail[-1].eta:
        return False
    etas = [residuals.eta_primal for residuals in trail[-2 * STALL_WINDOW :]]
    return min(etas[STALL_WINDOW:]) > 0.8 * min(etas[:STALL_WINDOW])


@dataclass(frozen=True, eq=False)
class Alm:
    projector: Projector
    holding: Holding
    first_ranks: tuple[int, ...]  # for each level, from the top
    largest_ranks: tuple[int, ...]
    first_sigma: float
    steps: int
    seed: int
    plain: bool = False  # the paper's protocol: standard-normal factors, and a plain S-step

    def step(self, iterate: Iterate, stop: Stop) -> Iterate:
        if has_stalled(iterate.trail):
            iterate = self._widened(iterate, tuple(rank * 3 // 2 + 1 for rank in self._ranks(iterate)))
        S, M, sigma = self._factor(iterate), iterate.M, iterate.sigma
        eta = iterate.trail[-1].eta if iterate.trail else 1.0
        subproblem = Subproblem(self.projector, M, eta, self.plain)

        # A column that has shrunk to zero sits on a saddle, and would stay there when it is needed again.
        S = S.with_factor(S.Z + self._random(S.widths, NUDGE * min(eta, 0.1), 4).Z)
        S = subproblem.minimised(S, sigma, self.steps, stop)
        R = self.projector.residual(S)
        M = M.updated(Update(sigma, S, R, eta, self.steps, subproblem.is_single), stop)

        residuals = Residuals.of(self.projector, S, R.norm(), M, stop)
        return Iterate(S, M, next_sigma(sigma, residuals), (*iterate.trail[-2 * STALL_WINDOW :], residuals))

    def polish(self, iterate: Iterate, stop: Stop) -> Iterator[Factored]:
        subproblem = Subproblem(self.projector, iterate.M, iterate.trail[-1].eta, self.plain)
        return subproblem.polish(self._factor(iterate), iterate.sigma, stop)

    def begin(self, means: Array | None) -> Iterate:
        projector = self.projector
        S = self._random(self._widths(self.first_ranks), 1.0 if self.plain else SMALL, 0)
        start = projector.M0 if means is None else projector.uncorrelated(means)
        if self.holding != "factored":
            return Iterate(
                S, FeasibleMoments.holding(projector, start, self.holding == "compressed", 0), self.first_sigma
            )
        X = self._random(S.widths, 1.0 if self.plain else len(S.Z) ** -0.5 / 2, 1)
        if not self.plain:
            X.Z[0] = start.near.border.conj()
        return Iterate(S, FactoredMoments(projector, X), self.first_sigma)

    def resume(self, earlier: Iterate) -> Iterate | None:
        S, M = earlier.S, earlier.M.stored
        if not isinstance(S, Factored) or isinstance(M, Factored) != (self.holding == "factored"):
            return None
        ranks = self._ranks(earlier)
        if S.widths != self._widths(ranks) or np.greater(ranks, self.largest_ranks).any() or S.Z[1:, -1].any():
            return None
        moments: Moments
        if isinstance(M, Factored):
            moments = FactoredMoments(self.projector, M)
        else:
            moments = FeasibleMoments.holding(self.projector, earlier.M.projected(), self.holding == "compressed", 0)
        return self._widened(Iterate(S, moments, self.first_sigma, earlier.trail[-1:]), self.first_ranks)

    def rank(self, iterate: Iterate) -> int:
        return max(self._ranks(iterate))

    def _ranks(self, iterate: Iterate) -> tuple[int, ...]:
        top, *others = self._factor(iterate).widths
        return tuple(width // self.projector.layout.columns_per_rank for width in (top - 1, *others))

    def _widths(self, ranks: tuple[int, ...]) -> tuple[int, ...]:
        top, *others = (self.projector.layout.columns_per_rank * rank for rank in ranks)
        return (top + 1, *others)

    def _random(self, widths: tuple[int, ...], size: float, stream: int) -> Factored:
        layout, generator = self.projector.layout, np.random.default_rng([self.seed, stream, *widths])
        return Factored.random(layout.tree, widths, layout.position, size, layout.dtype is complex, generator)

    def _widened(self, iterate: Iterate, ranks: tuple[int, ...]) -> Iterate:
        """The iterate with small new columns on each level that is below `ranks` and may grow."""
        S, M = self._factor(iterate), iterate.M
        wanted = self._widths(tuple(map(min, ranks, self.largest_ranks)))
        more = tuple(max(new - old, 0) for new, old in zip(wanted, S.widths, strict=True))
        if not any(more):
            return iterate

        def widened(X: Factored, stream: int) -> Factored:
            columns = self._random(more, SMALL / 10, stream)
            columns.Z[:, -1] = 0
            return X + columns

        if isinstance(M, FactoredMoments):
            M = replace(M, stored=widened(M.stored, 3))
        return Iterate(widened(S, 2), M, iterate.sigma, iterate.trail[-1:])

    @staticmethod
    def _factor(iterate: Iterate) -> Factored:
        assert isinstance(iterate.S, Factored)
        return iterate.S
