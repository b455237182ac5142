"""One iteration, in the user's order and units."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np
import pandas as pd

from cmrviz.hierarchy.factored import Factored
from cmrviz.hierarchy.operator import LabelledMatrix
from cmrviz.hierarchy.sparse_matrix import SparseMatrix
from cmrviz.moments.projector import Projector
from cmrviz.moments.relations import Multipliers
from cmrviz.moments.solvers.iterate import Iterate
from cmrviz.runs.problem import Problem


@dataclass(frozen=True)
class Row:
    """A row of the history. Only `lower_bound` is a bound: it is the best certified so far."""

    iteration: int
    seconds: float
    primal: float
    dual: float
    lower_bound: float | None
    eta: float
    eta_primal: float
    eta_dual: float
    eta_gap: float
    energy_change: float  # of the primal value since the last iteration, per site
    sigma: float
    max_rank: int


COLUMNS = tuple(column.name for column in fields(Row))


def history_table(rows: Sequence[Row]) -> pd.DataFrame:
    table = pd.DataFrame({name: np.array([getattr(row, name) for row in rows], float) for name in COLUMNS})
    return table.astype({"iteration": int, "max_rank": int})


@dataclass(frozen=True, eq=False)
class State(Row):
    """A row of the history with that iteration's matrices. It never changes, so it may be kept."""

    _problem: Problem = field(repr=False)
    _projector: Projector = field(repr=False)
    _iterate: Iterate = field(repr=False)

    __eq__, __hash__ = object.__eq__, object.__hash__

    @property
    def S(self) -> LabelledMatrix:
        """The dual matrix."""
        return self._projector.layout.view(self._iterate.S, is_energy=True)

    @property
    def M(self) -> LabelledMatrix:
        """The moment matrix."""
        return self._projector.layout.view(self._iterate.M.stored, is_energy=False)

    @cached_property
    def residual(self) -> LabelledMatrix:
        """R = P(S − J), which is zero when S is dual feasible."""
        S, projector = self._iterate.S, self._projector
        R = projector.residual(S) if isinstance(S, Factored) else SparseMatrix(0 * S.matrix)  # S = J + a diagonal
        return projector.layout.view(R, is_energy=True)

    @property
    def nbytes(self) -> int:
        """The memory that keeping this state costs."""
        return self._iterate.S.nbytes + self._iterate.M.stored.nbytes

    def moment(self, name: str) -> float | complex:
        """The relaxation's estimate of a moment such as "X3" or "Z0 Z5". It is not a bound."""
        return self._problem.moment(self.M, name)

    def multipliers(self) -> Multipliers:
        """The paper's Λ, λ and γ that go with this S: they make J − F*(Λ, λ, γ) as near to S as can be."""
        relations, relaxation = self._problem.relations(), self._problem.relaxation
        slack = relaxation.entries.to_sparse(relaxation.entries.J, relaxation.size) - self.S.to_dense()
        slack[-1, -1] += relaxation.constant
        return relations.multipliers(slack)
