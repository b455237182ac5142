"""Where `bracket` should try the lattice relaxation. It is one run, because the basis grows by itself."""

from __future__ import annotations

from dataclasses import dataclass

from cmrviz.interface.ladder import Form, Suitability
from cmrviz.interface.settings import Settings
from cmrviz.lattices.group import MOST_SITES
from cmrviz.lattices.method import INNER_STEPS
from cmrviz.lattices.plan import make_plan
from cmrviz.numerics.stopping import Stop
from cmrviz.physics.hamiltonian import Hamiltonian

_SETTINGS = Settings(method="lattice", tol=1e-6)
_ROOMY = 0.02  # the work of a first step that leaves the basis room to grow
_HOPELESS = 0.5
_FIRST_ITERATIONS = 3  # until the bound is of use


def ladder(H: Hamiltonian, stop: Stop) -> LatticeLadder | None:
    if H.n_sites > MOST_SITES or not any(letters for letters, _, _ in H.terms):
        return None
    try:
        plan = make_plan(H, _SETTINGS, None, stop)
    except ValueError:  # it would not fit in memory
        return None
    if plan.cost.work > _HOPELESS:
        return None
    is_made_for_it = plan.cost.work <= _ROOMY and len(plan.model.group.moves) > 1 and not plan.model.terms.left_out
    seconds = plan.cost.work * INNER_STEPS * _FIRST_ITERATIONS
    return LatticeLadder(seconds, Suitability.GOOD if is_made_for_it else Suitability.FAIR)


@dataclass(frozen=True)
class LatticeLadder:
    seconds: float
    suitability: Suitability

    methods = ("lattice",)

    def next_form(self, last: Settings | None, stop: Stop) -> Form | None:
        return Form("the lattice relaxation", _SETTINGS, self.seconds) if last is None else None
