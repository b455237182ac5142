"""A solver's iterates and certificates in the user's order and units, and their records in a result file."""

from __future__ import annotations

from dataclasses import dataclass

from cmrviz.hierarchy.factored import Factored
from cmrviz.hierarchy.operator import LabelledMatrix
from cmrviz.hierarchy.sparse_matrix import SparseMatrix
from cmrviz.hierarchy.split_matrix import SplitMatrix
from cmrviz.interface.method import Measures, Record
from cmrviz.interface.problem import Problem
from cmrviz.moments.certificate import ProvedBound, certify
from cmrviz.moments.problem import PosedProblem
from cmrviz.moments.projector import Projector
from cmrviz.moments.records import layout_record, matrix_record, read_layout, read_matrix
from cmrviz.moments.relations import Multipliers
from cmrviz.moments.solvers.factored_moments import FactoredMoments
from cmrviz.moments.solvers.far_entries import drift_caveats
from cmrviz.moments.solvers.iterate import Residuals, SolverIterate
from cmrviz.moments.solvers.moments import FeasibleMoments
from cmrviz.moments.squares import sum_of_squares, why_no_proof
from cmrviz.numerics.caching import cached_property
from cmrviz.numerics.stopping import Stop, never

KIND = "moments"


@dataclass(frozen=True, eq=False)
class MomentIterate:
    """It follows `interface.method.Iterate`, and has a residual and multipliers."""

    problem: PosedProblem
    projector: Projector
    inner: SolverIterate  # in the solver's coordinates
    measures: Measures

    @property
    def S(self) -> LabelledMatrix:
        return self.projector.layout.view(self.inner.S, is_energy=True)

    @property
    def M(self) -> LabelledMatrix:
        return self.projector.layout.view(self.inner.M.stored, is_energy=False)

    @property
    def J(self) -> LabelledMatrix:
        return self.projector.layout.view(SparseMatrix(self.projector.cost), is_energy=True)

    def residual(self) -> LabelledMatrix:
        return self._residual

    @cached_property
    def _residual(self) -> LabelledMatrix:
        S, projector = self.inner.S, self.projector
        R = projector.residual(S) if isinstance(S, Factored) else SparseMatrix(0 * S.matrix)  # S = J + a diagonal
        return projector.layout.view(R, is_energy=True)

    @property
    def nbytes(self) -> int:
        return self.inner.S.nbytes + self.inner.M.stored.nbytes

    @property
    def caveats(self) -> tuple[str, ...]:
        return drift_caveats(self.inner.trail[-1].drift) if self.inner.trail else ()

    def moment(self, name: str) -> float | complex:
        return self.problem.moment(self.M, name)

    def multipliers(self) -> Multipliers:
        relations, relaxation = self.problem.relations(), self.projector.layout.relaxation
        slack = relaxation.entries.to_sparse(relaxation.entries.J, relaxation.size) - self.S.to_dense()
        slack[-1, -1] += relaxation.constant
        return relations.multipliers(slack)

    def record(self) -> Record:
        return {
            "kind": KIND,
            "layout": layout_record(self.problem, self.projector.layout),
            "S": matrix_record(self.inner.S),
            "M": matrix_record(self.inner.M.stored),
            "next_sigma": self.inner.sigma,
            "trail": [[r.primal, r.dual, r.eta_primal, r.eta_dual, r.drift] for r in self.inner.trail],
        }


@dataclass(frozen=True, eq=False)
class MomentCertificate:
    """It follows `interface.method.Certificate`."""

    problem: PosedProblem
    inner: ProvedBound

    @property
    def bound(self) -> float:
        return self.inner.bound

    @property
    def S(self) -> LabelledMatrix:
        return self.inner.projector.layout.view(self.inner.S, is_energy=True)

    def record(self) -> Record:
        layout = layout_record(self.problem, self.inner.projector.layout)
        return {"kind": KIND, "layout": layout, "S": matrix_record(self.inner.S), "floor": self.inner.floor}

    def why_no_proof(self) -> str | None:
        return why_no_proof(self.inner)

    def proof(self) -> Record:
        return sum_of_squares(self.inner)


def read_iterate(source: Problem, record: Record, stop: Stop = never) -> MomentIterate:
    problem, projector = read_layout(source, record["layout"], stop)
    S, M = (read_matrix(record[name], projector) for name in ("S", "M"))
    if isinstance(S, SplitMatrix) or isinstance(M, SparseMatrix):
        raise ValueError("S or M has a form that no solver gives it.")
    moments = FactoredMoments(projector, M) if isinstance(M, Factored) else FeasibleMoments(projector, M)
    trail = tuple(Residuals(*map(float, found[:5])) for found in record["trail"])
    sigma = float(record["next_sigma"])
    return MomentIterate(problem, projector, SolverIterate(S, moments, sigma, trail), Measures(sigma, 0))


def prove(source: Problem, record: Record, stop: Stop = never) -> MomentCertificate:
    """The bound that a saved S proves. The saved floor only suggests where to look."""
    problem, projector = read_layout(source, record["layout"], stop)
    S, floor = read_matrix(record["S"], projector), record["floor"]
    if isinstance(S, SplitMatrix):
        raise ValueError("the certificate's S is not a sum of squares.")
    if floor is None:
        found = certify(projector, S, 0, stop)
    else:
        found = certify(projector, S, stop=stop, likely_floor=float(floor))
    if found is None:
        raise ValueError("the certificate proves nothing.")
    return MomentCertificate(problem, found)
