"""What every method carries from one iteration to the next, and the paper's residuals."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cmrviz.hierarchy.factored import Factored
from cmrviz.hierarchy.operator import Stored
from cmrviz.hierarchy.sparse_matrix import SparseMatrix
from cmrviz.hierarchy.split_matrix import SplitMatrix
from cmrviz.moments.layout import Layout
from cmrviz.moments.projector import Projector
from cmrviz.moments.solvers.moments import Moments
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop

SIGMA_RANGE = (1e-3, 1e4)  # σ adapts no further than this
NO_PENALTY = 1.0  # what the history shows as σ for a method that has none


@dataclass(frozen=True)
class Residuals:
    """The two objectives in the solver's units, and how far from feasible each side is."""

    primal: float
    dual: float
    eta_primal: float
    eta_dual: float
    drift: float = 0.0  # how fast the far entries of M still move, for each unit of σ

    @classmethod
    def of(cls, projector: Projector, S: Factored, R: SplitMatrix, M: Moments, drift: float, stop: Stop) -> Residuals:
        """The residuals of S and M, where R = P(S − J)."""
        primal, dual = projector.primal(M.listed_entries()), projector.dual(S)
        return cls(primal, dual, M.eta_primal(stop), R.norm() / (1 + projector.J_norm), drift)

    @property
    def eta_gap(self) -> float:
        """The paper's η_g."""
        return abs(self.primal - self.dual) / (1 + abs(self.primal) + abs(self.dual))

    @property
    def eta(self) -> float:
        """The largest of η_P, η_D and η_g."""
        return max(self.eta_primal, self.eta_dual, self.eta_gap)


@dataclass(frozen=True, eq=False)
class SolverIterate:
    """S and M after an iteration. `trail` holds the residuals since the rank last changed, the newest last."""

    S: Factored | SparseMatrix
    M: Moments
    sigma: float = NO_PENALTY  # for the next iteration
    trail: tuple[Residuals, ...] = ()

    @property
    def factored_S(self) -> Factored:
        """S, for the methods that hold it by its factor."""
        assert isinstance(self.S, Factored)
        return self.S


@dataclass(frozen=True, eq=False)
class Guess:
    """An estimate of the far entries of M, as m m* + Σ u uᵀ. Each vector has shape (rows,), in the user's order."""

    means: Array  # m, the last column of M
    order: tuple[Array, ...] = ()  # real patterns u, which are zero at the identity

    def factor(self, layout: Layout) -> Factored:
        """That sum in the solver's coordinates, with m* as the first row of its factor."""
        means = layout.internal(self.means, np.arange(len(self.means)), np.array([-1]))
        # A pattern's rows all have one phase, which u uᵀ does not see.
        return Factored.on_top(layout.tree, np.array([layout.padded(row) for row in (means.conj(), *self.order)]))

    def has_its_order_in(self, M: Stored, layout: Layout) -> bool:
        """Whether M holds nearly as much of each pattern as this guess does."""
        patterns = self.factor(layout).Z[1:]
        weights = np.linalg.norm(patterns, axis=1) ** 2
        return not self.order or bool(((M.left_product(patterns) * patterns).sum(axis=1).real > 0.9 * weights**2).all())


class Algorithm(Protocol):
    """One way to solve a laid-out relaxation. Its functions leave their arguments unchanged."""

    def begin(self, guess: Guess | None) -> SolverIterate:
        """A first iterate, from an estimate of M if there is one."""

    def resume(self, earlier: SolverIterate) -> SolverIterate | None:
        """Go on from an iterate on the same layout, if this method can hold it."""

    def step(self, iterate: SolverIterate, stop: Stop) -> SolverIterate:
        """One iteration, whose residuals end the new trail."""

    def polish(self, iterate: SolverIterate, stop: Stop) -> Iterator[Factored | SparseMatrix]:
        """Further values of S that should certify better, with M left alone."""

    def rank(self, iterate: SolverIterate) -> int:
        """The largest rank of a block, counted as the paper's r."""
