"""Whether a sector lies above the convex hull of the energies of all sectors. A chemical potential sees only that."""

import math

import numpy as np

from cmrviz.numerics.stopping import Stop
from cmrviz.physics.extension import charges_of
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.trial_states.search import quick_state

# The changes of the magnetisation that lead to the neighbouring sectors, by the number of sums that are fixed.
_DIRECTIONS: dict[int, list[tuple[int, ...]]] = {1: [(2,)], 2: [(2, 2), (2, 0), (0, 2)]}


def hull_ceiling(H: Hamiltonian, seed: int, stop: Stop) -> float:
    """The least mean energy of trial states in two sectors on either side. The hull lies no higher at H's own."""
    sizes, middle = [len(qubits) for qubits, _ in charges_of(H)], np.array([m for _, m in charges_of(H)])
    ceiling = math.inf
    for direction in _DIRECTIONS[len(middle)]:
        if (np.abs(middle) + direction <= sizes).all() and not stop():
            sectors = [H.in_sector((middle + sign * np.array(direction)).squeeze().tolist()) for sign in (1, -1)]
            ceiling = min(ceiling, sum(quick_state(sector, seed, None, stop).energy for sector in sectors) / 2)
    return ceiling
