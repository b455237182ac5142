"""The best assignment of spins in a sector. Only the terms made of Z count, since the others have the mean 0."""

import numpy as np

from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop
from cmrviz.numerics.watching import watched
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.magnetisation import basis_states
from cmrviz.physics.matrices import bit_masks, parities
from cmrviz.trial_states.sector import Sector
from cmrviz.trial_states.state import Factors, Z

_WORK = 3_000_000  # swaps times the terms that each changes: about half a second
_WORK_OF_A_SWAP = 10
_MOST_SWAPS_OF_A_SITE = 500
_TEMPERATURES = np.append(np.geomspace(1, 0.04, 90), np.zeros(10))  # as shares of a site's typical field


def tried_spins(H: Hamiltonian, stop: Stop) -> Array:
    """(sites,): the values ±1 of Z with the lowest energy, of all in the sector. H must be classical, and small."""
    assert H.magnetisation is not None
    states = basis_states(H.magnetisation, H.n_sites)
    energies = sum(c * parities(states, bit_masks(z, sites)[1]) for z, sites, c in watched(H.terms, stop, 16) if sites)
    return 1 - 2 * (states[np.argmin(energies)] >> np.arange(H.n_sites) & 1)


def swapped_spins(factors: Factors, sector: Sector, seed: int, stop: Stop, effort: int = 1) -> Array:
    """(sites,): values ±1 of Z in the sector, annealed by swaps of two spins. `effort` scales the time."""
    spins, kinds, n_terms = sector.even_spins(), sector.kinds, len(factors.lengths)
    is_diagonal = np.bincount(factors.term[factors.letter != Z], minlength=n_terms) == 0
    counted = is_diagonal[factors.term]
    term, site = factors.term[counted], factors.site[counted]
    movable = np.isin(kinds, kinds[spins > 0]) & (spins < 0)
    if not len(term) or not movable.any():
        return spins
    weights = np.zeros(n_terms)
    weights[term] = factors.coefficients[term] / np.abs(factors.coefficients[term]).max()
    energies = (weights * (1 - 2 * (np.bincount(term[spins[site] < 0], minlength=n_terms) & 1))).tolist()
    terms_of: list[set[int]] = [set() for _ in spins]
    for k, i in zip(term.tolist(), site.tolist(), strict=True):
        terms_of[i].add(k)

    # A seat keeps its spin and its kind, and a swap exchanges the sites that sit in two seats.
    generator, seated = np.random.default_rng(seed), list(range(len(spins)))
    ups = np.flatnonzero(spins > 0)[np.argsort(kinds[spins > 0], kind="stable")]
    field = np.sqrt((weights[term] ** 2).sum() / len(spins))
    swaps = effort * min(_MOST_SWAPS_OF_A_SITE * len(spins), _WORK // (_WORK_OF_A_SWAP + 2 * len(term) // len(spins)))
    energy, lowest, best = 0.0, 0.0, seated.copy()
    for temperature in field * _TEMPERATURES:
        if stop():
            break
        downs = generator.choice(np.flatnonzero(movable), 1 + swaps // len(_TEMPERATURES))
        alike = (np.searchsorted(kinds[ups], kinds[downs], side) for side in ("left", "right"))
        partners, allowances = ups[generator.integers(*alike)], temperature * generator.exponential(size=len(downs))
        for a, b, allowance in zip(downs.tolist(), partners.tolist(), allowances.tolist(), strict=True):
            changed = terms_of[seated[a]] ^ terms_of[seated[b]]
            if (cost := -2 * sum([energies[k] for k in changed])) <= allowance:
                energy, seated[a], seated[b] = energy + cost, seated[b], seated[a]
                for k in changed:
                    energies[k] = -energies[k]
        if energy < lowest:
            lowest, best = energy, seated.copy()
    return spins[np.argsort(best)]
