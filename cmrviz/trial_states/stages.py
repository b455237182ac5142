"""One of the ever costlier attempts by which an upper bound is lowered, and the one that finds a state vector."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from cmrviz.numerics.memory import available_bytes
from cmrviz.numerics.stopping import Stop
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.magnetisation import dimension
from cmrviz.physics.site_order import SiteOrder
from cmrviz.trial_states.mean_field import LARGEST_BLOCK, state_vector
from cmrviz.trial_states.product_state import MOST_SITES_OF_A_VECTOR
from cmrviz.trial_states.state import Factors, TrialState, Z, held_sites

# Entries of a sparse Hamiltonian up to which its ground state is found directly.
_ENTRIES_ON_A_CHAIN = 1e6
_MOST_ENTRIES = 6e7
_LANCZOS_STEPS = 1000


@dataclass(frozen=True)
class Stage:
    """One attempt. It may raise `Stopped`, and then no later stage can run."""

    run: Callable[[Stop], TrialState]
    work: float  # counted from sizes, in about the seconds that one core takes
    bond: int = 0  # the bond dimension, if the state is a matrix product
    is_exact: bool = False  # whether it finds the ground state itself


def vector_stage(H: Hamiltonian, factors: Factors, order: SiteOrder) -> Stage | None:
    """The ground state itself, where a vector can hold it and a matrix product state would not be quicker."""
    n_sites = len(held_sites(H, factors))
    if n_sites > MOST_SITES_OF_A_VECTOR:
        return None
    flipped = np.bincount(factors.term, 2.0 ** np.unique(factors.site, return_inverse=True)[1] * (factors.letter != Z))
    size = 2**n_sites if H.magnetisation is None else dimension(H.magnetisation, n_sites)
    entries = size * (1 + len(np.unique(flipped)))
    most = min(_ENTRIES_ON_A_CHAIN if order.is_chain_like else _MOST_ENTRIES, available_bytes() / 50)
    if n_sites > LARGEST_BLOCK and entries > most:
        return None
    work = 3e-7 * entries + 1e-8 * 2**n_sites * len(factors.lengths)
    return Stage(partial(state_vector, H, factors, _LANCZOS_STEPS), work, is_exact=True)
