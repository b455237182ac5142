"""Finding the symmetries of H from its terms alone. None is trusted: the bound charges whatever H lacks of them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations, product

import networkx as nx
import numpy as np

from cmrviz.lattices.group import Group, Symmetry, TooLarge, generated
from cmrviz.lattices.letters import LETTERS, TURNS
from cmrviz.lattices.squares import LONGEST_TERM
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop, check
from cmrviz.physics.hamiltonian import Hamiltonian

TOLERANCE = 1e-8  # coefficients count as equal if they differ by less than this share of the largest
LARGEST_POINT_GROUP = 48
_MOST_REFUSALS = 6  # generators that would make the group too large, before the rest are left untried
_MOST_LOOSE_PARTS = 100
_TRIALS = 40


@dataclass(frozen=True, eq=False)
class Translations:
    """Commuting permutations that fix no site. The group may have more, but maps these onto each other."""

    elements: Array  # numbers in `group.moves`: [m, n] is the first step taken m times, and the second n times

    @property
    def steps(self) -> list[int]:
        return [int(self.elements[tuple(unit)]) for unit in np.eye(self.elements.ndim, dtype=int) % self.elements.shape]


def find_group(H: Hamiltonian, stop: Stop) -> Group:
    """The symmetries that keep the lattice's translations. Of a huge group, such as a complete graph's, a part."""
    group = _listed(_automorphisms(H, stop), H.n_sites, stop)
    moves = group.moves
    translations = find_translations(moves, H)
    inside = {moves.sites[element].tobytes() for element in translations.elements.ravel()}

    def keeps_translations(sites: Array) -> bool:
        back = np.argsort(sites)
        return all(sites[moves.sites[step][back]].tobytes() in inside for step in translations.steps)

    fits = len(moves) <= LARGEST_POINT_GROUP * translations.elements.size
    if fits and all(keeps_translations(sites) for sites, _ in group.generators):
        return group
    kept = [Symmetry(moves.sites[0], turn) for turn in group.still_turns]
    kept += [Symmetry(moves.sites[step], 0) for step in translations.steps]
    smaller = generated(kept, H.n_sites, stop)
    known = {sites.tobytes() for sites in smaller.sites}
    for sites, turn in zip(group.sites, group.turns.tolist(), strict=True):
        if sites.tobytes() not in known and keeps_translations(sites):
            larger = generated([*smaller.generators, Symmetry(sites, turn)], H.n_sites, stop)
            known.update(sites.tobytes() for sites in larger.sites)
            if len(larger.moves) <= LARGEST_POINT_GROUP * translations.elements.size:
                smaller = larger
    return smaller


def _listed(generators: list[Symmetry], n_sites: int, stop: Stop) -> Group:
    try:
        return generated(generators, n_sites, stop)
    except TooLarge:
        pass
    moved = [int((sites != np.arange(n_sites)).sum()) or n_sites for sites, _ in generators]
    group, refusals = generated([], n_sites), 0
    for index in np.argsort(moved, kind="stable")[::-1]:
        try:
            group = generated([*group.generators, generators[index]], n_sites, stop)
        except TooLarge:
            if (refusals := refusals + 1) == _MOST_REFUSALS:
                break
    return group


def _automorphisms(H: Hamiltonian, stop: Stop) -> list[Symmetry]:
    """Generators, from a coloured graph whose automorphisms are the symmetries.

    Its vertices are the sites, each letter on each site, the terms, and a gadget for the signs: the letters, their six
    signed forms, the eight ways to choose three signs, and sixteen marks. A term hangs on the mark of its sign and of
    the letters that it has an odd number of times. The mark is joined to those choices that make such a term positive.
    """
    import igraph  # it takes a while to load

    n = H.n_sites
    letter, signed, choice, mark, first_term = 4 * n, 4 * n + 3, 4 * n + 9, 4 * n + 17, 4 * n + 33
    edges = [(end, n + 3 * site + a) for site in range(n) for a in range(3) for end in (site, letter + a)]
    edges += [(letter + k // 2, signed + k) for k in range(6)]
    edges += [(choice + flips, signed + 2 * a + (flips >> a & 1)) for flips in range(8) for a in range(3)]
    edges += [
        (mark + 2 * odd + (odd & flips).bit_count() % 2, choice + flips) for odd, flips in product(range(8), repeat=2)
    ]
    terms = [term for term in H.terms if 0 < len(term[1]) <= LONGEST_TERM]
    least = TOLERANCE * max((abs(c) for _, _, c in terms), default=0.0)
    terms = [term for term in terms if abs(term[2]) > least]
    for vertex, (letters, sites, c) in enumerate(terms, first_term):
        check(stop)
        edges += [(vertex, n + 3 * site + LETTERS.index(x) - 1) for x, site in zip(letters, sites, strict=True)]
        edges.append((vertex, mark + 2 * sum(letters.count(x) % 2 << a for a, x in enumerate("XYZ")) + (c < 0)))
    sizes, size_of = np.unique([abs(c) for _, _, c in terms], return_inverse=True)
    colours = np.repeat(np.arange(6), [n, 3 * n, 3, 6, 8, 16]).tolist()
    colours += (6 + np.cumsum(np.diff(sizes, prepend=0.0) > least)[size_of]).tolist()
    if _has_many_loose_parts(n, [sites for _, sites, _ in terms]):
        colours[:n] = range(max(colours) + 1, max(colours) + 1 + n)  # so only the letters may be turned
    found = igraph.Graph(len(colours), edges).automorphism_group(color=colours)
    return [Symmetry(np.array(image[:n]), _turn(k - signed for k in image[signed:choice:2])) for image in found]


def _has_many_loose_parts(n_sites: int, supports: list[tuple[int, ...]]) -> bool:
    """Separate pieces, leaves and twins can be exchanged in so many ways that the search would take minutes."""
    graph = nx.empty_graph(n_sites)
    graph.add_edges_from(pair for sites in supports for pair in combinations(sites, 2))
    twins = n_sites - len({frozenset(graph[site]) for site in graph})
    leaves = sum(degree == 1 for _, degree in graph.degree)
    return nx.number_connected_components(graph) + leaves + twins > _MOST_LOOSE_PARTS


def _turn(signed_images: Iterable[int]) -> int:
    x, y, z = ((k // 2 + 1) * (-1) ** k for k in signed_images)
    return TURNS.index((x, y, z))


def find_translations(moves: Group, H: Hamiltonian) -> Translations:
    """Those that shift H's positions; or else as many as a few random trials find, with the fewest steps."""
    sites, rng = moves.sites, np.random.default_rng(0)
    first = np.unique(sites.min(0), return_inverse=True)[1]
    most = math.gcd(*np.bincount(first).tolist())  # each orbit of sites is a whole number of theirs
    is_free = ~(sites == np.arange(moves.n_sites, dtype=sites.dtype)).any(1)
    free = np.flatnonzero(is_free)
    is_free[0] = True
    best = np.zeros((), int)
    for trial in range(_TRIALS):
        pool, members = free if trial else shifts_among(moves, free, H), np.zeros(1, int)
        while len(pool):
            g = rng.choice(pool)
            cycle = _powers(moves, g, members)
            joined = moves.times(cycle[:, None], members).ravel()
            if is_free[joined].all():
                members, pool = joined, pool[moves.times(g, pool) == moves.times(pool, g)]
            pool = pool[(pool != g) & ~np.isin(pool, members)]
        if len(members) >= best.size:
            best = max(best, _as_grid(moves, members), key=lambda grid: (grid.size, -grid.ndim))
        is_geometric = not trial and best.size > 1 and len(moves) <= LARGEST_POINT_GROUP * best.size
        if is_geometric or (best.size == most and best.ndim <= 2):
            break
    return Translations(best)


def shifts_among(moves: Group, elements: Array, H: Hamiltonian) -> Array:
    """Those that move some chosen sites all by the same vector, up to the periods."""
    if H.geometry is None or not len(H.geometry.periods):
        return elements[:0]
    positions, periods = H.geometry.positions, H.geometry.periods
    chosen = np.random.default_rng(0).permutation(moves.n_sites)[:32]
    shifts = positions[moves.sites[elements[:, None], chosen]] - positions[chosen]
    spread = shifts - shifts[:, :1]
    spread -= np.round(spread @ np.linalg.pinv(periods)) @ periods
    return elements[np.abs(spread).max((1, 2), initial=0) < 1e-6]


def _powers(moves: Group, g: int, members: Array) -> Array:
    """1, g, g², … up to the last before one is among the members."""
    powers = np.array([0, g])
    while not (inside := np.isin(powers[1:], members)).any():
        powers = np.concatenate([powers, moves.times(moves.times(powers[-1], g), powers)])
    return powers[: inside.argmax() + 1]


def _as_grid(moves: Group, members: Array) -> Array:
    """A commutative group as a product of cycles, the longest first."""
    grid, identity = np.zeros((), int), np.zeros(1, int)
    while grid.size < len(members):
        longest = identity
        for g in np.random.default_rng(0).permutation(members[members > 0]).tolist():
            cycle = _powers(moves, g, grid.ravel())
            if len(cycle) > len(longest) and moves.times(cycle[-1], g) == 0:
                longest = cycle
            if len(longest) in (len(members) // grid.size, *grid.shape[-1:]):
                break
        grid = moves.times(grid[..., None], longest)
    return grid
