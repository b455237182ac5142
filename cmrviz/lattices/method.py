"""The lattice relaxation as a run sees it: how it starts, takes an iteration, grows its basis and proves a bound."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cmrviz.interface.method import Diverged, Iterate, Measures
from cmrviz.lattices.basis import Basis, cost_of, representatives
from cmrviz.lattices.certificate import LatticeCertificate, certify
from cmrviz.lattices.conditions import Conditions
from cmrviz.lattices.growth import grown, rebalanced
from cmrviz.lattices.iterate import LatticeIterate
from cmrviz.lattices.model import Model
from cmrviz.lattices.progress import Progress
from cmrviz.lattices.relaxation import Relaxation, Step
from cmrviz.lattices.transfer import carried_over, images
from cmrviz.numerics import memory
from cmrviz.numerics.anderson import Anderson
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop

INNER_STEPS = 40
SIGMA = 1.0
MOST_BYTES = 6e9  # that a basis may grow to
_CERTIFICATE_PERIOD = 8  # iterations, once there are so many entries that a certificate takes a while
_FEW_ENTRIES = 10_000
REBALANCE_AT = (40, 160, 640)  # steps on the last basis
_MOST_SPLIT = 8  # operators that one may become, when a run goes on under a smaller group


@dataclass(frozen=True, eq=False)
class LatticeMethod:
    model: Model
    basis: Basis  # the first
    grows: bool
    sigma: float
    steps: int
    conditions: Conditions | None = None  # see `ground_run.py`, which certifies such iterates in its own way

    def begin(self, stop: Stop) -> LatticeIterate:
        """The moments at infinite temperature, and S = 0."""
        relaxation = Relaxation(self.model, self.basis, stop, self.conditions)
        V, _ = relaxation.projection.nearest(np.zeros(relaxation.size, np.float32), 0 * relaxation.cost)
        return self._unmeasured(relaxation, V, Progress())

    def resume(self, earlier: Iterate, stop: Stop) -> LatticeIterate:
        """Take over the earlier basis, M and S, if this H has the same kinds of operator and most of the symmetry."""
        model = self.model
        if not isinstance(earlier, LatticeIterate) or not can_take_over(model, earlier.model):
            return self.begin(stop)
        moves, old_moves = model.group.moves, earlier.model.group.moves
        scales = earlier.basis
        if len(moves) < len(old_moves):
            scales = {image: scale for operator, scale in scales.items() for image in images(old_moves, operator)}
        found = representatives(model, list(scales))
        scales = {operator: scale for (operator, _), scale in zip(found, scales.values(), strict=True)}
        basis = self.basis | {
            operator: scale for operator, scale in scales.items() if self.grows or operator in self.basis
        }
        if cost_of(model, representatives(model, list(basis))).bytes > _room():
            return self.begin(stop)
        is_same = earlier.model.H == model.H and basis.keys() == earlier.basis.keys()
        progress = earlier.progress if is_same else Progress(shift=earlier.progress.shift, gain=earlier.progress.gain)
        return self._moved(earlier, Relaxation(model, basis, stop, self.conditions), progress, stop)

    def step(self, iterate: Iterate, stop: Stop) -> LatticeIterate:
        assert isinstance(iterate, LatticeIterate)
        last_primal, iterate = iterate.measures.primal, self._with_next_basis(iterate, stop)
        relaxation, V, anderson = iterate.relaxation(stop), iterate.V, Anderson(iterate.V)
        step = iterate.step(stop)
        for _ in range(self.steps):
            V = anderson.next(V, step.following)
            step = relaxation.step(V, self.sigma, stop)
        if not np.isfinite(step.following).all():
            raise Diverged
        shift, estimate = self._best_shift(relaxation, V, step, iterate.progress.shift, stop)
        primal = float(relaxation.cost @ step.y) - relaxation.unreached
        progress = iterate.progress.after(self.steps, shift, estimate, primal)
        measures = self._measures(relaxation, V, step, progress, last_primal)
        return LatticeIterate(self.model, relaxation.basis, V, self.sigma, progress, measures, relaxation, step)

    def is_due(self, iterate: Iterate, count: int) -> bool:
        """A certificate costs as much as an iteration or three, and is poor while a new basis settles in."""
        assert isinstance(iterate, LatticeIterate)
        progress = iterate.progress
        is_about_to_grow = self.grows and progress.is_settled and not progress.is_last
        is_settling_in = progress.steps <= self.steps and math.isfinite(progress.gain)
        period = 2 if len(iterate.V) <= _FEW_ENTRIES else _CERTIFICATE_PERIOD
        return is_about_to_grow or (count % period == 0 and not is_settling_in)

    def certify(self, iterate: Iterate, stop: Stop) -> LatticeCertificate | None:
        assert isinstance(iterate, LatticeIterate)
        relaxation = iterate.relaxation(stop)
        feasible = relaxation.shifted(iterate.V, iterate.step(stop), iterate.progress.shift)
        model, sums = self.model, relaxation.squares(-feasible, stop)
        return certify(model.terms, model.orbits, iterate.sigma * model.unit, sums, stop)

    def polish(self, iterate: Iterate, tol: float, stop: Stop) -> Iterator[LatticeCertificate]:
        """Nothing: every certificate is as good as its iterate allows."""
        return iter(())

    def _with_next_basis(self, iterate: LatticeIterate, stop: Stop) -> LatticeIterate:
        """A larger basis if this one has given what it can, new scales if they are due, and otherwise the same."""
        progress, relaxation, step = iterate.progress, iterate.relaxation(stop), iterate.step(stop)
        M, basis = iterate.V + step.S, None
        if self.grows and progress.is_settled and not progress.is_last:
            basis = grown(relaxation, M, step.S, _room(), stop)
            progress = progress.after_growing() if basis else replace(progress, is_last=True)
        elif (progress.is_last or not self.grows) and any(
            progress.steps - self.steps < due <= progress.steps for due in REBALANCE_AT
        ):
            basis = rebalanced(relaxation, M, step.S)
        if basis is None:
            return replace(iterate, progress=progress)
        return self._moved(iterate, Relaxation(self.model, basis, stop, self.conditions), progress, stop)

    def _moved(self, iterate: LatticeIterate, relaxation: Relaxation, progress: Progress, stop: Stop) -> LatticeIterate:
        S = iterate.step(stop).S
        M, S = carried_over(iterate.relaxation(stop), iterate.V + S, S, relaxation, stop)
        return self._unmeasured(relaxation, M - S * (iterate.sigma / self.sigma), progress)

    def _unmeasured(self, relaxation: Relaxation, V: Array, progress: Progress) -> LatticeIterate:
        measures = Measures(self.sigma, relaxation.largest_block)
        return LatticeIterate(self.model, relaxation.basis, V, self.sigma, progress, measures, relaxation)

    def _best_shift(
        self, relaxation: Relaxation, V: Array, step: Step, start: float, stop: Stop
    ) -> tuple[float, float]:
        """The shift whose certificate should be best, by doubling or halving; and an estimate of that certificate."""
        tried: dict[float, float] = {}

        def estimate(shift: float) -> float:
            if shift not in tried:
                S = relaxation.dual_part(-relaxation.shifted(V, step, shift), stop)
                dual, charge = relaxation.estimates(S, self.sigma)
                tried[shift] = dual - charge - relaxation.unreached
            return tried[shift]

        for factor in (2, 0.5):
            while 1e-3 < start * factor < 1e2 and estimate(start * factor) > estimate(start):
                start *= factor
        return start, estimate(start)

    def _measures(
        self, relaxation: Relaxation, V: Array, step: Step, progress: Progress, last_primal: float
    ) -> Measures:
        """η is the slack of this basis or, while it can grow, what the last growth gained if that is more."""
        unit, offset = self.model.unit, self.model.terms.offset
        dual, charge = relaxation.estimates(step.S, self.sigma)
        dual, primal = dual - relaxation.unreached, float(relaxation.cost @ step.y) - relaxation.unreached
        size = max(abs(primal), abs(dual)) or 1.0
        eta_primal = float(np.linalg.norm(step.following - V) / np.linalg.norm(V + step.S))
        eta = max(abs(primal - progress.estimate) / size, eta_primal)
        if self.grows and not progress.is_last and relaxation.cost.any():
            eta = max(eta, min(max(progress.estimate - progress.before, progress.gain / 2) / size, 1.0))
        return Measures(
            sigma=self.sigma,
            max_rank=relaxation.largest_block,
            primal=primal * unit + offset,
            dual=dual * unit + offset,
            eta=eta,
            eta_primal=eta_primal,
            eta_dual=charge / size,
            eta_gap=abs(primal - dual) / size,
            energy_change=abs(primal * unit + (offset - last_primal if math.isfinite(last_primal) else 0))
            / self.model.H.n_sites,
        )


def can_take_over(model: Model, earlier: Model) -> bool:
    moves, old_moves = model.group.moves, earlier.group.moves
    is_within = (old_moves.sites[old_moves.numbers_of(moves.sites)] == moves.sites).all()
    return earlier.alphabet == model.alphabet and len(old_moves) <= _MOST_SPLIT * len(moves) and bool(is_within)


def _room() -> float:
    return min(MOST_BYTES, 0.7 * memory.available_bytes())
