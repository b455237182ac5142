"""What every method carries from one iteration to the next, and the paper's residuals."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

from cmrviz.hierarchy.factored import Factored
from cmrviz.hierarchy.sparse_matrix import SparseMatrix
from cmrviz.moments.projector import Projector
from cmrviz.moments.solvers.moments import Moments
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop

SIGMA_RANGE = (1e-3, 1e4)  # σ adapts no further than this


@dataclass(frozen=True)
class Residuals:
    """The two objectives in the solver's units, and how far from feasible each side is."""

    primal: float
    dual: float
    eta_primal: float
    eta_dual: float

    @classmethod
    def of(cls, projector: Projector, S: Factored, R_norm: float, M: Moments, stop: Stop) -> Residuals:
        return cls(projector.primal(M.listed()), projector.dual(S), M.eta_primal(stop), R_norm / (1 + projector.J_norm))

    @property
    def eta_gap(self) -> float:
        return abs(self.primal - self.dual) / (1 + abs(self.primal) + abs(self.dual))

    @property
    def eta(self) -> float:
        return max(self.eta_primal, self.eta_dual, self.eta_gap)


@dataclass(frozen=True, eq=False)
class Iterate:
    """S and M after an iteration. `trail` holds the residuals since the rank last changed, the newest last."""

    S: Factored | SparseMatrix
    M: Moments
    sigma: float  # for the next iteration
    trail: tuple[Residuals, ...] = ()


class Method(Protocol):
    """One way to solve a laid-out relaxation. Its functions leave their arguments unchanged."""

    def begin(self, means: Array | None) -> Iterate:
        """A first iterate, from an estimate of the last column of M in the user's order if there is one."""

    def resume(self, earlier: Iterate) -> Iterate | None:
        """Go on from an iterate on the same layout, if this method can hold it."""

    def step(self, iterate: Iterate, stop: Stop) -> Iterate: ...

    def polish(self, iterate: Iterate, stop: Stop) -> Iterator[Factored | SparseMatrix]:
        """Further values of S that should certify better, with M left alone."""

    def rank(self, iterate: Iterate) -> int:
        """The largest rank of a block, counted as the paper's r."""
