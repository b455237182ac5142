"""The relaxations that a bracket tries, each asked about the operator that its runs will be given."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from cmrviz.brackets.climb import LadderFor
from cmrviz.channels import ladder as channels
from cmrviz.interface.ladder import Form, Ladder, Suitability
from cmrviz.interface.settings import Settings
from cmrviz.lattices import ladder as lattices
from cmrviz.moments import ladder as moments
from cmrviz.numerics.stopping import Stop
from cmrviz.physics.extension import has_closing_bond
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.runs.sectors.method import first_relaxed

# The channels split a ring, and so miss the sign of the bond that closes one of fermions. On a short one that matters.
_SHORT_RING = 32


@dataclass(frozen=True)
class _Rated:
    """A `Ladder` with another suitability than its own."""

    methods: Collection[str]
    suitability: Suitability
    next_form: Callable[[Settings | None, Stop], Form | None]


def _asked_as_in_a_run(ladder_for: LadderFor, settings: Settings, on_short_ring: Suitability) -> LadderFor:
    def asked(H: Hamiltonian, stop: Stop) -> Ladder | None:
        ladder = ladder_for(first_relaxed(H, settings), stop)
        if ladder and H.magnetisation is not None and H.n_sites <= _SHORT_RING and has_closing_bond(H):
            return _Rated(ladder.methods, on_short_ring, ladder.next_form)
        return ladder

    return asked


# Those that answer soonest come first.
LADDERS: tuple[LadderFor, ...] = (
    _asked_as_in_a_run(channels.ladder, Settings(method="channel"), Suitability.FAIR),
    _asked_as_in_a_run(moments.ladder, Settings(basis="bond"), Suitability.FAIR),
    _asked_as_in_a_run(lattices.ladder, Settings(method="lattice"), Suitability.GOOD),
)
