"""Turn an order of the sites into open chains.

A ring is not a periodic chain: X_N = X_0 would bound the infinite chain, whose energy per site can be higher.
So a short ring is folded into one open chain, and a long one is split into two that overlap at both ends.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, compress

import numpy as np

from cmrviz.channels.chains import LETTERS, Chains, extents_of
from cmrviz.channels.tails import choose_signs, relaxed
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop, never
from cmrviz.physics.canonical import Term
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.site_order import LONGEST_REACH, SiteOrder, find_order

SHORTEST_SPLIT_RING = 16
LONGEST_OVERLAP = 32
_MOST_IN_LONG_TERMS = 0.2  # of Σ|coefficient|
# What each reach is thought to cost the bound, by the smaller memory that it allows, as a share of the terms' sizes.
_PRICE_OF_REACH = {2: 0.0, 3: 1e-3, 4: 5e-3, 5: 3e-2}


def chain_order(H: Hamiltonian, stop: Stop = never) -> SiteOrder:
    """The order of the sites, and the reach that is worth its cost. Its tail counts all that is left out."""
    order = find_order(H, SHORTEST_SPLIT_RING, stop)
    terms = [term for term in H.terms if term[1]]
    sizes = np.array([abs(c) for _, _, c in terms])
    if not order.is_chain_like:  # a few terms on many sites, such as the string that closes a ring of fermions
        is_short = np.array([len(sites) <= LONGEST_REACH for _, sites, _ in terms])
        if is_short.all() or sizes[~is_short].sum() > _MOST_IN_LONG_TERMS * sizes.sum():
            return order
        order = find_order(Hamiltonian(H.n_sites, tuple(compress(terms, is_short))), SHORTEST_SPLIT_RING, stop)
    elif not order.tail:
        return order
    if not order.is_chain_like:
        return order
    # Terms in one letter commute, so the blocks hold them exactly, however large they are.
    commuting = max(sizes[[not letters.strip(letter) for letters, _, _ in terms]].sum() for letter in "XYZ")
    spans, longest = _spans(terms, order), min([LONGEST_REACH, *((len(ring) + 3) // 4 for ring in order.rings)])
    choices = [
        replace(order, reach=reach, tail=float(sizes[spans > reach].sum()))
        for reach in range(order.reach, max(longest, order.reach) + 1)
    ]
    return min(choices, key=lambda choice: choice.tail + _PRICE_OF_REACH[choice.reach] * (sizes.sum() - commuting))


def chains_with_tails(H: Hamiltonian, order: SiteOrder, seed: int, stop: Stop) -> Chains:
    """`open_chains`, with stand-ins for the far terms where those lose less."""
    if not order.tail or (signs := choose_signs(H, _spans(H.terms, order) > order.reach, seed, stop)) is None:
        return open_chains(H, order)
    return replace(open_chains(relaxed(H, signs), order), tail_signs=signs)


def open_chains(H: Hamiltonian, order: SiteOrder) -> Chains:
    """The line as one chain and each ring as two. Terms longer than the order's reach are left out."""
    part, first, codes, coefficients = _placed_terms(H, order)
    by_part = np.argsort(part, kind="stable")
    groups = np.split(by_part, np.searchsorted(part[by_part], np.arange(1, len(order.rings) + 1)))
    pieces = [(order.line, first[groups[0]], codes[groups[0]], coefficients[groups[0]])] if len(order.line) else []
    for ring, terms in zip(order.rings, groups[1:], strict=True):
        pieces += _split_ring(ring, order.reach, first[terms], codes[terms], coefficients[terms])
    sites, places, codes_of, shares = zip(*pieces, strict=True)
    edges = np.cumsum([0, *map(len, sites)])
    all_places = np.concatenate([own + edge for own, edge in zip(places, edges, strict=False)])
    return Chains(
        np.concatenate(sites), edges, order.reach, all_places, np.concatenate(codes_of), np.concatenate(shares)
    )


def _spans(terms: Sequence[Term], order: SiteOrder) -> Array:
    """How many neighbouring places hold each term."""
    supports = [sites or (0,) for _, sites, _ in terms]
    sizes = np.array([len(sites) for sites in supports])
    starts = np.cumsum(sizes) - sizes
    return np.maximum.reduceat(order.locate(np.fromiter(chain.from_iterable(supports), int), starts)[2], starts) + 1


def _placed_terms(H: Hamiltonian, order: SiteOrder) -> tuple[Array, Array, Array, Array]:
    """For each term within reach: its part (0 is the line), its first place there, its code and its coefficient."""
    terms = [term for term in H.terms if 1 <= len(term[1]) <= order.reach]
    if not terms:
        return np.zeros(0, int), np.zeros(0, int), np.zeros(0, int), np.zeros(0)
    sizes = np.array([len(sites) for _, sites, _ in terms])
    starts = np.cumsum(sizes) - sizes
    members = np.fromiter(chain.from_iterable(sites for _, sites, _ in terms), int)
    digits = np.array([LETTERS.index(letter) for letters, _, _ in terms for letter in letters])
    part, first, offsets = order.locate(members, starts)
    fits = np.maximum.reduceat(offsets, starts) < order.reach
    codes = np.add.reduceat(digits << 2 * np.minimum(offsets, order.reach), starts)
    return part[fits], first[fits], codes[fits], np.array([c for _, _, c in terms])[fits]


def _split_ring(
    ring: Array, reach: int, first: Array, codes: Array, coefficients: Array
) -> list[tuple[Array, Array, Array, Array]]:
    """The sites, places, codes and coefficients of two chains, which share terms as sin² and cos² where they overlap.

    A term goes by its centre. The first chain has those with centres in (0, half + overlap), the second the others and
    the shared ones.
    """
    count = len(ring)
    half = count / 2
    overlap = min(LONGEST_OVERLAP, count // 2 - reach + 1)
    extent = extents_of(codes)
    centre = (first + extent / 2) % count

    def ramp(distance: Array) -> Array:
        return np.sin(np.pi / 2 * np.clip(distance / overlap, 0, 1)) ** 2

    share = coefficients * (ramp(centre) - ramp(centre - half))
    pieces = []
    for begin, shares in ((0.0, share), (half, coefficients - share)):
        kept = shares != 0
        unrolled = np.rint(begin + (centre - begin) % count - extent / 2).astype(int)[kept]
        # Between them the chains meet every site, even one without terms.
        low = int(unrolled.min(initial=int(begin)))
        high = int((unrolled + extent[kept]).max(initial=int(begin + half) - 1))
        assert high - low < count, "a chain may not meet a site twice"
        pieces.append((ring[np.arange(low, high + 1) % count], unrolled - low, codes[kept], shares[kept]))
    return pieces
