"""The best assignment of a classical Hamiltonian whose terms lie within a few neighbouring places."""

import numpy as np

from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop
from cmrviz.numerics.watching import watched
from cmrviz.physics.matrices import parities
from cmrviz.trial_states.state import Factors


def best_chain_spins(factors: Factors, sites: Array, reach: int, stop: Stop) -> Array:
    """(sites,): the values ±1 of Z, by dynamic programming along `sites`. Terms longer than `reach` are left out.

    Bit k of a window is the spin k places back. `lowest` is the least energy so far for each window.
    """
    places = factors.places_among(sites)
    last = np.zeros(len(factors.lengths), np.int64)
    np.maximum.at(last, factors.term, places)
    masks = np.bincount(factors.term, 2.0 ** np.minimum(last[factors.term] - places, reach), len(last)).astype(int)
    terms = np.flatnonzero((masks > 0) & (masks < 2**reach))
    terms = terms[np.argsort(last[terms], kind="stable")]
    ending = np.split(terms, np.searchsorted(last[terms], np.arange(1, len(sites))))

    windows, half = np.arange(2**reach), 2 ** (reach - 1)
    lowest, oldest_is_down = np.zeros(half), np.empty((len(sites), half), bool)
    for place, here in watched(enumerate(ending), stop, every=16):
        energies = lowest.repeat(2) + factors.coefficients[here] @ parities(windows, masks[here, None])
        oldest_is_down[place] = energies[half:] < energies[:half]
        lowest = np.minimum(energies[:half], energies[half:])

    spins, window = np.ones(len(sites), np.int8), int(lowest.argmin())
    for place in reversed(range(len(sites))):
        window += half * int(oldest_is_down[place, window])
        spins[sites[place]] = 1 - 2 * (window & 1)
        window >>= 1
    return spins
