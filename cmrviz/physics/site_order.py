"""An order of the sites in which each term of a Hamiltonian acts on a few neighbouring places."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import chain, combinations

import numpy as np
from scipy.sparse.csgraph import reverse_cuthill_mckee

from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop, check, never
from cmrviz.physics import bandwidth
from cmrviz.physics.hamiltonian import Hamiltonian, couplings

LONGEST_REACH = 5
# What each reach is thought to cost a calculation, as a share of Σ|coefficient|. A tail left out costs its own share.
_PRICE_OF_REACH = {2: 0.0, 3: 1e-4, 4: 5e-4, 5: 2e-3}
# The shares of Σ|coefficient| that are ignored, weakest terms first, while looking for an order.
_IGNORED_SHARES = (0.0, 1e-4, 2e-3, 2e-2)


@dataclass(frozen=True, eq=False)
class SiteOrder:
    """Every site once, on one open line or on one of some rings. Most Hamiltonians need only the line or one ring."""

    line: Array  # the site at each place
    rings: tuple[Array, ...]
    reach: int  # each term but those of the tail lies within this many neighbouring places; at least 2
    tail: float  # Σ|coefficient| of the weak terms that do not

    @property
    def is_chain_like(self) -> bool:
        return self.reach <= LONGEST_REACH

    @property
    def sites(self) -> Array:
        """The line and then each ring. A few terms join the two ends of a ring."""
        return np.concatenate([self.line, *self.rings])

    @property
    def folded_sites(self) -> Array:
        """The line and then each ring as first, last, second, …, in which terms reach at most 2 · reach − 1 places."""
        folded = [np.column_stack([ring, ring[::-1]]).ravel()[: len(ring)] for ring in self.rings]
        return np.concatenate([self.line, *folded])

    def locate(self, members: Array, starts: Array) -> tuple[Array, Array, Array]:
        """Where some sets of sites lie. `members` lists them one after another, and each begins at one of `starts`.

        Returns each set's part (0 is the line, 1 the first ring) and first place there, and how far each member lies
        past that place. A member in another part lies beyond any reach.
        """
        count = len(self.sites)
        place, part, period = np.zeros((3, count), int)
        for number, sites in enumerate((self.line, *self.rings)):
            place[sites], part[sites] = np.arange(len(sites)), number
            period[sites] = len(sites) if number else 2 * count
        leaders, sizes = members[starts], np.diff(starts, append=len(members))
        leader = np.repeat(leaders, sizes)
        half = period[leader] // 2
        offsets = (place[members] - place[leader] + half) % period[leader] - half
        offsets[part[members] != part[leader]] = count + LONGEST_REACH
        least = np.minimum.reduceat(offsets, starts)
        return part[leaders], (place[leaders] + least) % period[leaders], offsets - np.repeat(least, sizes)


def find_order(H: Hamiltonian, shortest_ring: int = 0, stop: Stop = never) -> SiteOrder:
    """A narrow order of the sites of H, whatever their numbers, in time about linear in the terms.

    A ring of fewer than `shortest_ring` sites is folded into the line, if its terms then stay within `LONGEST_REACH`.
    Where no order is chain-like, the result is the better of the given order and that of Cuthill and McKee.

    >>> find_order(heisenberg(ladder(20))).reach
    3
    """
    supports = _Supports(H)
    given, nothing = np.arange(H.n_sites), np.arange(0)
    if supports.spans(given, ()).max(initial=0) <= 2:
        return SiteOrder(given, (), 2, 0.0)
    if H.n_sites >= max(shortest_ring, 5) and supports.spans(nothing, (given,)).max() <= 2:
        return SiteOrder(nothing, (given,), 2, 0.0)

    best, lowest_price, tried = None, _IGNORED_SHARES[-1], set()
    total = sum(abs(c) for _, sites, c in H.terms if sites)
    for share in _IGNORED_SHARES:
        strong = supports.without_weakest(share * total)
        if share > lowest_price or len(strong) in tried:
            continue
        tried.add(len(strong))
        if (found := _arrange(strong, H.n_sites, shortest_ring, stop)) is None:
            continue
        spans = supports.spans(*found)
        for reach, price in _PRICE_OF_REACH.items():
            tail = float(supports.weights[spans > reach].sum())
            if price + tail / total < lowest_price:
                best, lowest_price = SiteOrder(*found, reach, tail), price + tail / total
    if best is not None:
        return best
    lines = given, reverse_cuthill_mckee(couplings(H), symmetric_mode=True).astype(int)
    return min((SiteOrder(line, (), int(supports.spans(line, ()).max()), 0.0) for line in lines), key=lambda o: o.reach)


class _Supports:
    """The distinct sets of two or more sites on which terms act, with the summed |coefficient| of each."""

    def __init__(self, H: Hamiltonian) -> None:
        weights: dict[tuple[int, ...], float] = {}
        for _, sites, c in H.terms:
            if len(sites) > 1:
                weights[sites] = weights.get(sites, 0.0) + abs(c)
        self.sets, self.weights = list(weights), np.array(list(weights.values()))
        sizes = np.array([len(sites) for sites in self.sets], int)
        self.starts = np.cumsum(sizes) - sizes
        self.members = np.fromiter(chain.from_iterable(self.sets), int)

    def without_weakest(self, allowance: float) -> list[tuple[int, ...]]:
        """The sets that are left when the weakest go, up to a summed weight. Equal weights stay or go together."""
        rising = np.sort(self.weights)
        dropped = int(np.searchsorted(np.cumsum(rising), allowance, side="right"))
        threshold = rising[dropped] if dropped < len(rising) else np.inf
        return [self.sets[index] for index in np.flatnonzero(self.weights >= threshold)]

    def spans(self, line: Array, rings: tuple[Array, ...]) -> Array:
        """How many neighbouring places hold each set."""
        if not self.sets:
            return np.zeros(0, int)
        offsets = SiteOrder(line, rings, 0, 0.0).locate(self.members, self.starts)[2]
        return np.maximum.reduceat(offsets, self.starts) + 1


def _arrange(
    supports: list[tuple[int, ...]], n_sites: int, shortest_ring: int, stop: Stop
) -> tuple[Array, tuple[Array, ...]] | None:
    """The line and the rings, made of the connected parts one after another; None if a part is too wide."""
    graph: dict[int, set[int]] = {site: set() for site in range(n_sites)}
    for sites in supports:
        if len(sites) > LONGEST_REACH:
            return None
        for a, b in combinations(sites, 2):
            graph[a].add(b)
            graph[b].add(a)
            if len(graph[a]) > 2 * (LONGEST_REACH - 1):
                return None
    line: list[int] = []
    rings, seen = [], set()
    for site in graph:
        if site in seen:
            continue
        members = sorted(chain.from_iterable(bandwidth.levels_from(graph, site)))
        seen.update(members)
        found = _arrange_part({member: graph[member] for member in members}, shortest_ring, stop)
        if found is None:
            return None
        order, is_ring = found
        if is_ring:
            rings.append(np.array(order))
        else:
            line += order
    return np.array(line, int), tuple(rings)


def _arrange_part(graph: bandwidth.Neighbours, shortest_ring: int, stop: Stop) -> tuple[list[int], bool] | None:
    """The narrowest order found for a connected part, and whether it is a ring. The given order wins a tie."""
    given = list(graph)
    place = {site: index for index, site in enumerate(given)}
    lengths = {abs(place[a] - place[b]) for a in graph for b in graph[a]} or {0}
    given_width = {False: max(lengths), True: max(min(length, len(given) - length) for length in lengths)}
    widths = range(max(1, (max(map(len, graph.values())) + 1) // 2), LONGEST_REACH)
    attempts = [
        (width, is_ring) for width in widths for is_ring in (False, True) if not is_ring or len(given) > 4 * width
    ]
    if len(given) < shortest_ring:
        attempts.sort(key=lambda attempt: attempt[1])
    for width, is_ring in attempts:
        check(stop)
        search = bandwidth.on_circle if is_ring else bandwidth.on_line
        if order := given if given_width[is_ring] <= width else search(graph, width):
            return order, is_ring
    return None
