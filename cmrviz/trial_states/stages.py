"""The ever costlier attempts by which an upper bound is lowered, for each kind of Hamiltonian."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from cmrviz.numerics.arrays import Array
from cmrviz.numerics.memory import available_bytes
from cmrviz.numerics.stopping import Stop
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.site_order import SiteOrder
from cmrviz.trial_states.dmrg import Dmrg
from cmrviz.trial_states.matrix_product_state import MatrixProductState
from cmrviz.trial_states.mean_field import LARGEST_BLOCK, state_vector
from cmrviz.trial_states.prefixes import Prefixes, TooWide
from cmrviz.trial_states.product_state import MOST_SITES_OF_A_VECTOR
from cmrviz.trial_states.state import Factors, TrialState, Z

_BONDS = (4, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512)
_MOST_BYTES = 1.2e9
# Entries of a sparse Hamiltonian up to which its ground state is found directly.
_ENTRIES_ON_A_CHAIN = 1e6
_MOST_ENTRIES = 6e7
_LANCZOS_STEPS = 1000
# Where more prefixes than this cross a bond, the sweeps leave out the weakest terms, up to this share of Σ|c|.
_MANY_PREFIXES = 16
_WEAK_SHARE = 1e-4


@dataclass(frozen=True)
class Stage:
    """One attempt. It may raise `Stopped`, and then no later stage can run."""

    run: Callable[[Stop], TrialState]
    work: float  # counted from sizes, in about the seconds that one core takes
    bond: int = 0  # the bond dimension, if the state is a matrix product
    is_exact: bool = False  # whether it finds the ground state itself


def vector_stage(H: Hamiltonian, factors: Factors, order: SiteOrder) -> Stage | None:
    """The ground state itself, where a vector can hold it and a matrix product state would not be quicker."""
    n_sites = len(np.unique(factors.site))
    if n_sites > MOST_SITES_OF_A_VECTOR:
        return None
    flipped = np.bincount(factors.term, 2.0 ** np.unique(factors.site, return_inverse=True)[1] * (factors.letter != Z))
    entries = 2**n_sites * (1 + len(np.unique(flipped)))
    most = min(_ENTRIES_ON_A_CHAIN if order.is_chain_like else _MOST_ENTRIES, available_bytes() / 50)
    if n_sites > LARGEST_BLOCK and entries > most:
        return None
    work = 3e-7 * entries + 1e-8 * 2**n_sites * len(factors.lengths)
    return Stage(partial(state_vector, H, factors, _LANCZOS_STEPS), work, is_exact=True)


def dmrg_stages(
    factors: Factors, order: SiteOrder, seed: int, stop: Stop, earlier: MatrixProductState | None = None
) -> Iterator[Stage]:
    """A round of sweeps at each bond dimension that fits in memory. None if too many terms join distant sites."""
    # A ring stays unfolded. Then only its one long bond costs extra states, and not each bond of both halves.
    candidates = [order.sites] if order.is_chain_like else [order.sites, np.sort(order.sites)]
    walks = []
    for sites in (sites[np.isin(sites, factors.site)] for sites in candidates):
        try:
            walks.append((sites, Prefixes.of(factors, sites, stop)))
        except TooWide:
            continue
    if not walks:
        return
    sites, prefixes = min(walks, key=lambda walk: walk[1].starts[-1])
    strong = factors if prefixes.counts.max() <= _MANY_PREFIXES else factors.without_weakest(_WEAK_SHARE)
    swept = prefixes if strong is factors else Prefixes.of(strong, sites, stop)
    coefficients = strong.coefficients * (strong.lengths > 0)
    tensors = earlier.tensors_on(sites) if earlier else ()
    dmrg = cache(lambda: Dmrg(swept, coefficients / np.abs(coefficients).max(), seed, tensors))

    def run(bond: int, stop: Stop) -> TrialState:
        return MatrixProductState.evaluate(factors, prefixes, sites, dmrg().improve(bond, stop), stop)

    reached = max(map(len, tensors), default=0)
    for bond in (bond for bond in _BONDS if bond > reached):
        work, size = _cost_of_a_round(bond, swept, prefixes)
        if size > min(_MOST_BYTES, available_bytes() / 2):
            return
        yield Stage(partial(run, bond), work * (1.5 if bond == _BONDS[0] else 1), bond)


def _cost_of_a_round(bond: int, swept: Prefixes, evaluated: Prefixes) -> tuple[float, float]:
    """The work and the bytes of two sweeps and one evaluation."""
    places = np.arange(len(swept.counts))
    bonds: Array = np.minimum(bond, 2.0 ** np.minimum(1 + np.minimum(places, places[::-1]), math.log2(bond) + 1))
    channels, numbers = swept.counts + 1.0, 2 if np.iscomplexobj(swept.phases) else 1
    operations = bonds**3 * (100 * channels + 8 * evaluated.counts + 250) + 100 * (bonds * channels) ** 2
    work = 6e-4 * len(places) + numbers**1.6 * (operations.sum() / 2.5e10 + 1e-6 * (bonds**2).sum())
    stored = (bonds**2 * (channels + 5) + 4 * channels**2).sum() + 10 * (bonds**2 * evaluated.counts).max()
    return float(work), float(8 * numbers * stored + 1000 * len(places))
