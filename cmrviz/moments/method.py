"""Any solver of the paper's relaxation, as the method that a run drives."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cmrviz.hierarchy.factored import Factored
from cmrviz.hierarchy.sparse_matrix import SparseMatrix
from cmrviz.interface.method import Diverged, Iterate, Measures
from cmrviz.moments.certificate import DENSE_SIZE, certify
from cmrviz.moments.iterates import MomentCertificate, MomentIterate
from cmrviz.moments.problem import PosedProblem
from cmrviz.moments.projector import Projector
from cmrviz.moments.solvers.iterate import Algorithm, Guess, SolverIterate
from cmrviz.moments.solvers.pieces import guess_from_pieces
from cmrviz.numerics.stopping import Stop

ROWS_PER_CERTIFICATE = 3000  # a certificate costs n², so a larger problem gets one every n / 3000 iterations
EIGENVALUE_ROWS = 400  # up to this size each iteration's certificate tries a dense eigenvalue too
LAST_EIGENVALUE_ROWS = 1600  # and up to this size the last one does, which is cheap beside a whole run
RUNAWAY = 1e12  # an objective beyond this many times ‖J‖² has diverged
POLISH_GAIN = 0.3  # times tol: the relative gain in the bound that earns another round of polish
LEAST_POLISH_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class MomentMethod:
    """Turns a solver's steps into the user's units, and certifies them. It follows `interface.method.Method`."""

    problem: PosedProblem
    projector: Projector
    solver: Algorithm
    use_pieces: bool
    inherit_sigma: bool

    def begin(self, stop: Stop) -> MomentIterate:
        return self._unmeasured(self.solver.begin(self._guess(stop)))

    def resume(self, earlier: Iterate, stop: Stop) -> MomentIterate:
        """From the earlier S and M if they fit and have the order that H needs; failing that, from a guess."""
        if not isinstance(earlier, MomentIterate):
            return self.begin(stop)
        layout, is_same = self.projector.layout, self.problem.same_as(earlier.problem)
        before = earlier.inner if is_same else replace(earlier.inner, trail=())
        resumed = self.solver.resume(before) if _same_layout(earlier.projector, self.projector) else None
        guess = None if resumed and is_same else self._guess(stop)
        if resumed and (guess is None or guess.has_its_order_in(resumed.M.stored, layout)):
            return self._unmeasured(replace(resumed, sigma=before.sigma) if self.inherit_sigma else resumed)
        means = dict(zip(earlier.M.labels, earlier.M[:, -1], strict=True))
        if means.keys() >= set(layout.frame.labels) and not (guess and guess.order):
            guess = Guess(np.array([means[label] for label in layout.frame.labels]))
        return self._unmeasured(self.solver.begin(guess))

    def step(self, iterate: Iterate, stop: Stop) -> MomentIterate:
        assert isinstance(iterate, MomentIterate)
        projector, layout, before = self.projector, self.projector.layout, iterate.inner
        after = self.solver.step(before, stop)
        found, limit = after.trail[-1], RUNAWAY * (1 + projector.J_norm**2)
        if not all(abs(value) < limit for value in (found.primal, found.dual, found.eta_primal, found.eta_dual)):
            raise Diverged
        previous = before.trail[-1].primal if before.trail else projector.primal(before.M.listed_entries())
        measures = Measures(
            sigma=before.sigma,
            max_rank=self.solver.rank(after),
            primal=layout.energy(found.primal),
            dual=layout.energy(found.dual),
            eta=found.eta,
            eta_primal=found.eta_primal,
            eta_dual=found.eta_dual,
            eta_gap=found.eta_gap,
            energy_change=layout.scale * abs(found.primal - previous) / self.problem.n_sites,
        )
        return MomentIterate(self.problem, projector, after, measures)

    def is_due(self, iterate: Iterate, count: int) -> bool:
        return count % math.ceil(self.problem.size / ROWS_PER_CERTIFICATE) == 0

    def certify(self, iterate: Iterate, stop: Stop) -> MomentCertificate | None:
        assert isinstance(iterate, MomentIterate)
        if math.isnan(iterate.measures.eta):  # a first S is noise, and proves less than zero does
            return self._certified(Factored.zero(self.projector.tree, self.projector.layout.dtype), 0, stop)
        return self._certified(iterate.inner.S, EIGENVALUE_ROWS, stop)

    def polish(self, iterate: Iterate, tol: float, stop: Stop) -> Iterator[MomentCertificate]:
        """Certify further values of S, for as long as each round gains a fair share of the tolerance."""
        assert isinstance(iterate, MomentIterate)
        layout, S, bound = self.projector.layout, iterate.inner.S, -math.inf
        worthwhile = POLISH_GAIN * tol * abs(iterate.measures.dual - layout.relaxation.constant)
        for round_number, S in enumerate(self.solver.polish(iterate.inner, stop), 1):
            if (found := self._certified(S, EIGENVALUE_ROWS, stop)) is None:
                return
            yield found
            gain, bound = found.bound - bound, found.bound
            if round_number >= LEAST_POLISH_ROUNDS and not gain > worthwhile:
                break
        size = self.problem.size
        is_cheap = size <= LAST_EIGENVALUE_ROWS or layout.tree.levels == 1
        if size > EIGENVALUE_ROWS and is_cheap and isinstance(S, Factored):
            yield from filter(None, [self._certified(S, DENSE_SIZE, stop)])

    def _guess(self, stop: Stop) -> Guess | None:
        return guess_from_pieces(self.projector.layout, stop) if self.use_pieces else None

    def _certified(self, S: Factored | SparseMatrix, dense_size: int, stop: Stop) -> MomentCertificate | None:
        found = certify(self.projector, S, dense_size, stop)
        return None if found is None else MomentCertificate(self.problem, found)

    def _unmeasured(self, inner: SolverIterate) -> MomentIterate:
        return MomentIterate(self.problem, self.projector, inner, Measures(inner.sigma, self.solver.rank(inner)))


def _same_layout(old: Projector, new: Projector) -> bool:
    """Whether S and M of the one mean the same in the other: only J may differ."""
    a, b = old.layout, new.layout
    if (a.tree, a.dtype, a.relaxation.labels) != (b.tree, b.dtype, b.relaxation.labels):
        return False
    pairs = [(a.position, b.position), (old.links.rows, new.links.rows), (old.links.columns, new.links.columns)]
    if a.relaxation.relations and b.relaxation.relations:
        pairs += [(array, b.relaxation.relations.arrays[name]) for name, array in a.relaxation.relations.arrays.items()]
    return all(np.array_equal(*pair) for pair in pairs)
