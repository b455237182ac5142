"""An upper bound for classical problems: round M to spins by random hyperplanes, then anneal."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop, Stopped
from cmrviz.numerics.watching import watched
from cmrviz.trial_states.state import Factors

_HYPERPLANES = 64
_REPLICAS = 16
_MOST_SWEEPS = 1500
# Sweeps times the factors of all terms: about a second.
_WORK = 15_000_000
_COLD_SWEEPS = 10


@dataclass(frozen=True)
class _Colour:
    """Sites that share no term, and so can be flipped at the same time."""

    sites: Array
    terms: Array  # those that hold one of the sites, site by site
    counts: Array  # the number of terms of each site
    weights: sparse.csr_array  # (sites, terms) coefficients


def best_spins(factors: Factors, n_sites: int, vectors: Array | None, seed: int, stop: Stop, effort: int = 1) -> Array:
    """(sites,): the values ±1 of Z with the lowest energy found, for terms that have no other letter.

    `vectors` is None or (sites + 1, k) with a Gram matrix near M; its last row is the identity's. The annealing
    takes up to about `effort` seconds.
    """
    rng = np.random.default_rng(seed)
    has_sites = factors.lengths > 0
    weights = factors.coefficients[has_sites] / np.abs(factors.coefficients[has_sites]).max()
    entries = np.ones(len(factors.site), np.int8), factors.site, np.append(0, np.cumsum(factors.lengths[has_sites]))
    incidence = sparse.csr_array(entries, shape=(len(weights), n_sites))

    def term_signs(spins: Array) -> Array:
        # An int8 count may overflow, but keeps its parity.
        return 1 - 2 * (incidence @ (spins < 0).astype(np.int8) & 1)

    def lowest(spins: Array, count: int) -> Array:
        energies = [weights @ signs for signs in term_signs(spins).T]
        return spins[:, np.argsort(energies, kind="stable")[:count]]

    rounded = lowest(_hyperplane_spins(vectors, n_sites, rng), _REPLICAS)
    try:
        colours = _colours(incidence.T.tocsr(), weights, stop)
    except Stopped:
        return rounded[:, 0]
    temperatures = _temperatures(incidence, weights, len(colours), effort)
    annealed = _anneal(rounded, term_signs(rounded), colours, temperatures, rng, stop)
    return lowest(np.hstack([annealed, rounded]), 1)[:, 0]


def _hyperplane_spins(vectors: Array | None, n_sites: int, rng: np.random.Generator) -> Array:
    """(sites, hyperplanes): +1 for the sites on the identity's side, as Goemans and Williamson round."""
    if vectors is None:
        sides = rng.random((n_sites + 1, _HYPERPLANES)) < 0.5
    else:
        real = np.hstack([vectors.real, vectors.imag]) if np.iscomplexobj(vectors) else vectors
        sides = real @ rng.standard_normal((real.shape[1], _HYPERPLANES)) > 0
    return np.where(sides[:-1] == sides[-1], 1, -1).astype(np.int8)


def _colours(terms_of: sparse.csr_array, weights: Array, stop: Stop) -> list[_Colour]:
    """A greedy colouring, busiest sites first. Idle sites get no colour."""
    counts = np.diff(terms_of.indptr)
    taken = [0] * len(weights)  # for each term, a bit for each colour among its sites
    classes: dict[int, list[int]] = {}
    for site in watched(np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)].tolist(), stop):
        terms = terms_of.indices[terms_of.indptr[site] : terms_of.indptr[site + 1]].tolist()
        forbidden = 0
        for term in terms:
            forbidden |= taken[term]
        lowest_free = ~forbidden & (forbidden + 1)
        for term in terms:
            taken[term] |= lowest_free
        classes.setdefault(lowest_free.bit_length(), []).append(site)
    colours = []
    for sites in watched(classes.values(), stop):
        rows = terms_of[sites]
        local = sparse.csr_array((weights[rows.indices].astype(np.float32), np.arange(rows.nnz), rows.indptr))
        colours.append(_Colour(np.array(sites), rows.indices, counts[sites], local))
    return colours


def _temperatures(incidence: sparse.csr_array, weights: Array, n_colours: int, effort: int) -> Array:
    """(sweeps, replicas). Cool replicas refine their rounding and hot ones forget it; all end at 0."""
    squares = weights**2 @ incidence
    typical_field = np.sqrt(squares[squares > 0]).mean()
    work = incidence.nnz + 300 * n_colours  # NumPy's overhead for a colour is that of about 300 factors
    sweeps = effort * max(5, min(_MOST_SWEEPS, 10 * int(np.count_nonzero(squares)), _WORK // work))
    cooling = np.geomspace(np.linspace(0.25, 1.0, _REPLICAS), 0.04, sweeps)
    return np.vstack([typical_field * cooling, np.zeros((_COLD_SWEEPS, _REPLICAS))]).astype(np.float32)


def _anneal(
    spins: Array, signs: Array, colours: list[_Colour], temperatures: Array, rng: np.random.Generator, stop: Stop
) -> Array:
    """Sweeps over spins (sites, replicas), whose terms have the given signs (terms, replicas)."""
    spins, signs = spins.copy(), signs.copy()
    for temperature in temperatures:
        for colour in colours:
            if stop():
                return spins
            local = signs.take(colour.terms, axis=0)
            cost = -2 * (colour.weights @ local)
            # The heat bath: Metropolis would flip every free spin in lockstep, so domain walls would never meet.
            chance = rng.random(cost.shape, np.float32).clip(1e-7, None)
            flips = 1 - 2 * (cost < temperature * np.log(1 / chance - 1)).view(np.int8)
            spins[colour.sites] *= flips
            signs[colour.terms] = local * np.repeat(flips, colour.counts, axis=0)
    return spins
