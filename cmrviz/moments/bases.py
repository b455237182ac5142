"""Cluster bases: which Pauli strings index M."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, compress, product

import networkx as nx
import numpy as np
from scipy.sparse import csr_array, triu

from cmrviz.interface.settings import SiteLists
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.caching import cached_property
from cmrviz.physics.hamiltonian import Hamiltonian, couplings, is_classical
from cmrviz.physics.pauli import IDENTITY, PauliString
from cmrviz.physics.pauli_table import letter_table

LARGEST_CLUSTER = 5  # sites, which have 1023 strings
OPTIMAL_MATCHING_SITES = 300  # the blossom algorithm is cubic
OPTIMAL_MATCHING_BONDS = 3000  # and it sees only so many of the strongest bonds
TAIL_BONDS = 12  # a site with more bonds than a triangular lattice's first and second neighbours has a long tail
STRONG_SHARE = 0.2  # of the strongest bond at one of its ends


@dataclass(frozen=True)
class EntryCounts:
    """How many entries of M the algebra constrains. They set the time and memory of building the relaxation."""

    overlapping: float = 0  # the two strings share a site
    possibly_tied: float = 0  # their product may be that of another entry


@dataclass(frozen=True, eq=False)
class Basis:
    """Distinct Pauli strings, without the identity, and the cluster of each."""

    n_sites: int
    strings: tuple[PauliString, ...]
    cluster_of: Array

    @cached_property
    def row_of(self) -> dict[PauliString, int]:
        return {string: row for row, string in enumerate((*self.strings, IDENTITY))}

    @cached_property
    def letters(self) -> csr_array:
        """(strings and the identity) × sites, with 1 for X, 2 for Y and 3 for Z."""
        return letter_table((*self.strings, IDENTITY), self.n_sites)

    @cached_property
    def support(self) -> csr_array:
        return csr_array(self.letters > 0)

    @cached_property
    def _starting_at(self) -> dict[int, set[tuple[int, ...]]]:
        supports: dict[int, set[tuple[int, ...]]] = {}
        for _, sites in self.strings:
            supports.setdefault(sites[0], set()).add(sites)
        return supports

    def factors(self, term: PauliString) -> tuple[int, int] | None:
        """The rows of two strings on different sites whose product is the term; the second may be the identity."""
        if term in self.row_of:
            return self.row_of[term], len(self.strings)
        letter_at = dict(zip(term[1], term[0], strict=True))
        for sites in sorted(self._starting_at.get(term[1][0], ())):
            if letter_at.keys() >= set(sites):
                rest = tuple(site for site in term[1] if site not in sites)
                a, b = (self.row_of.get(("".join(letter_at[site] for site in part), part)) for part in (sites, rest))
                if a is not None and b is not None:
                    return min(a, b), max(a, b)
        return None

    def entry_counts(self) -> EntryCounts:
        """Estimated in linear time, without listing the entries."""
        support = self.support.astype(float)
        lengths = np.maximum(support.sum(axis=1), 1)
        on_site = support.sum(axis=0)
        overlapping = float(((support @ on_site) / np.sqrt(lengths)).sum())
        shares = support.T @ (1 / lengths)  # strings per site, each counted once
        supports = csr_array(support[[self.row_of[string] for string in {s[1]: s for s in self.strings}.values()]])
        reach = supports.T @ (supports @ shares)
        return EntryCounts(overlapping, min(float(reach @ reach), float(len(lengths)) ** 2))


def _all_strings(sites: Sequence[int]) -> list[PauliString]:
    words = list(product("IXYZ", repeat=len(sites)))[1:]
    strings = [
        ("".join(w).replace("I", ""), tuple(s for s, x in zip(sites, w, strict=True) if x != "I")) for w in words
    ]
    return sorted(strings, key=lambda string: (len(string[1]), string[1], string[0]))


def _site(H: Hamiltonian) -> list[list[PauliString]]:
    letters = "Z" if is_classical(H) else "XYZ"
    return [[(letter, (site,)) for letter in letters] for site in range(H.n_sites)]


def _on_site_lists(H: Hamiltonian, site_lists: Iterable[Sequence[int]]) -> list[list[PauliString]]:
    """All strings on each list of sites. A site on no list is a cluster by itself."""
    groups = [sorted(sites) for sites in site_lists]
    if (largest := max(map(len, groups), default=0)) > LARGEST_CLUSTER:
        raise ValueError(
            f"A cluster in basis has {largest} sites. It needs 4^q − 1 strings for q sites, "
            f"so q must be 1 to {LARGEST_CLUSTER}."
        )
    covered = set(chain.from_iterable(groups))
    if max(covered, default=0) >= H.n_sites:
        raise ValueError(f"basis names site {max(covered)}, out of range: the sites are 0 to {H.n_sites - 1}.")
    groups += [[site] for site in range(H.n_sites) if site not in covered]
    return [_all_strings(sites) for sites in sorted(groups)]


def _pair(H: Hamiltonian) -> list[list[PauliString]]:
    """Match the strongest bonds: greedily, unless an optimal matching is affordable and heavier."""
    bonds = triu(couplings(H), 1).tocoo()
    weights = np.round(bonds.data / bonds.data.max(initial=1e-300), 9)
    edges = sorted(zip(-weights, bonds.row.tolist(), bonds.col.tolist(), strict=True))
    pairs, taken, greedy_weight = [], set(), 0.0
    for weight, i, j in edges:
        if i not in taken and j not in taken:
            pairs.append((i, j))
            taken |= {i, j}
            greedy_weight -= weight
    if H.n_sites <= OPTIMAL_MATCHING_SITES:
        graph = nx.Graph((i, j, {"weight": -float(weight)}) for weight, i, j in edges[:OPTIMAL_MATCHING_BONDS])
        best = nx.max_weight_matching(graph)
        if sum(graph.edges[pair]["weight"] for pair in best) > greedy_weight + 1e-9:
            pairs = list(best)
    return _on_site_lists(H, pairs)


def _strong_bonds(H: Hamiltonian) -> list[tuple[int, ...]]:
    """The pairs of sites that two-site terms join, in ascending order, without the weak ones of a long tail."""
    strengths: dict[tuple[int, ...], float] = defaultdict(float)
    for _, sites, coefficient in H.terms:
        if len(sites) == 2:
            strengths[sites] += abs(coefficient)
    bonds = sorted(strengths)
    ends, strength = np.array(bonds, int).reshape(-1, 2), np.array([strengths[bond] for bond in bonds])
    strongest = np.zeros(H.n_sites)
    np.maximum.at(strongest, ends, strength[:, None])
    in_tail = np.bincount(ends.ravel(), minlength=H.n_sites)[ends].max(axis=1) > TAIL_BONDS
    return list(compress(bonds, ~in_tail | (strength >= STRONG_SHARE * strongest[ends].min(axis=1))))


def _bond(H: Hamiltonian) -> list[list[PauliString]]:
    """A site's three strings, and the nine of each strong bond at whichever end holds fewer."""
    clusters = [_all_strings([site]) for site in range(H.n_sites)]
    for bond in _strong_bonds(H):
        min((clusters[site] for site in bond), key=len).extend((a + b, bond) for a, b in product("XYZ", repeat=2))
    return clusters


BASES: dict[str, Callable[[Hamiltonian], list[list[PauliString]]]] = {"site": _site, "pair": _pair, "bond": _bond}


def _without_repeats(n_sites: int, clusters: list[list[PauliString]]) -> Basis:
    """A repeated string would be tied to the identity, where P is taken to vanish, and the certificate be false."""
    home: dict[PauliString, int] = {}
    for index, cluster in enumerate(clusters):
        for string in cluster:
            home.setdefault(string, index)
    return Basis(n_sites, tuple(home), np.unique(list(home.values()), return_inverse=True)[1])


def choose_basis(H: Hamiltonian, name: str | SiteLists) -> Basis:
    """The named basis, joined by every term that is not a product of two of its strings."""
    clusters = BASES[name](H) if isinstance(name, str) else _on_site_lists(H, name)
    basis = _without_repeats(H.n_sites, clusters)
    joining = [term[:2] for term in H.terms if len(term[1]) > 2 and basis.factors(term[:2]) is None]
    if not joining:
        return basis
    at_site = {site: cluster for cluster in clusters for _, sites in cluster if len(sites) == 1 for site in sites}
    for string in joining:
        min((at_site[site] for site in string[1]), key=len).append(string)
    return _without_repeats(H.n_sites, clusters)
