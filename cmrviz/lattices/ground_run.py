"""One end of an observable's interval, by a lattice relaxation with the ground state's own conditions."""

from __future__ import annotations

import math
from bisect import bisect
from dataclasses import dataclass, replace

from cmrviz.interface.method import Iterate
from cmrviz.lattices.basis import Basis, cost_of, first_basis, representatives
from cmrviz.lattices.conditions import Conditions
from cmrviz.lattices.ground_states import LONGEST, GroundStateCertificate, allows_conditions
from cmrviz.lattices.iterate import LatticeIterate
from cmrviz.lattices.method import INNER_STEPS, LatticeMethod, can_take_over
from cmrviz.lattices.model import Model, model_of
from cmrviz.lattices.squares import terms_of
from cmrviz.lattices.symmetry import find_group
from cmrviz.numerics.stopping import Stop
from cmrviz.physics.hamiltonian import Hamiltonian

_WORK = 5e-3  # of a step, that the conditions' blocks may take


@dataclass(frozen=True, eq=False)
class GroundRun:
    """It minimises the mean of λO over the moments that a ground state of H with an energy of at most U could have."""

    method: LatticeMethod
    iterate: LatticeIterate
    count: int = 0

    @staticmethod
    def model_for(H: Hamiltonian, tilted: Hamiltonian, earlier: Iterate, stop: Stop) -> Model | None:
        """That of H + λO, if the conditions apply and an earlier iterate for H can be taken over."""
        if not isinstance(earlier, LatticeIterate) or H.magnetisation is not None:
            return None
        model = model_of(tilted, find_group(tilted, stop), stop)
        is_possible = can_take_over(model, earlier.model) and allows_conditions(H, terms_of(H, model.group, stop))
        return model if is_possible and not model.terms.left_out else None

    @classmethod
    def begin(cls, H: Hamiltonian, model: Model, upper_bound: float, earlier: Iterate, stop: Stop) -> GroundRun:
        method = LatticeMethod(model, first_basis(model, stop), True, 1.0, INNER_STEPS)
        plain = method.resume(earlier, stop)
        conditions = Conditions(model, terms_of(H, model.group, stop), upper_bound, _heaviest(model, plain.basis), stop)
        method = replace(method, conditions=conditions)
        return cls(method, method.resume(plain, stop))

    def advanced(self, stop: Stop) -> GroundRun:
        return GroundRun(self.method, self.method.step(self.iterate, stop), self.count + 1)

    @property
    def is_due(self) -> bool:
        return self.method.is_due(self.iterate, self.count)

    def unproved(self, stop: Stop) -> tuple[float, GroundStateCertificate]:
        """The factor by which λ should be divided, and what `ground_states.certify` needs for that λ."""
        iterate, model, conditions = self.iterate, self.method.model, self.method.conditions
        assert conditions is not None
        relaxation = iterate.relaxation(stop)
        V = -relaxation.shifted(iterate.V, iterate.step(stop), iterate.progress.shift)
        factor, found = conditions.multipliers(V[relaxation.edges[-1] :], stop)
        weight, sums = model.unit / factor, relaxation.squares(V, stop)
        return factor, GroundStateCertificate(-math.inf, model.group, weight, sums, weight / conditions.gap, found)


def _heaviest(model: Model, basis: Basis) -> Basis:
    """The short operators with the largest scales, which are those that carry most of S."""
    short = sorted((o for o in basis if 0 < len(o.sites) <= LONGEST), key=lambda o: -basis[o])
    counted = representatives(model, short)
    taken = bisect(range(2, len(short) + 1), _WORK, key=lambda n: cost_of(model, counted[:n]).work)
    return {operator: basis[operator] for operator in short[: taken + 1]}
