import networkx as nx
import numpy as np
import pytest

from cmrviz import Hamiltonian, heisenberg, ising
from cmrviz.physics.lattices import chain, ladder, ring, square
from cmrviz.physics.site_order import find_order


def shuffled(H, seed):
    number = np.random.default_rng(seed).permutation(H.n_sites).tolist()
    return Hamiltonian.from_terms([(p, [number[s] for s in sites], c) for p, sites, c in H.terms], H.n_sites)


def outside(H, order):
    """Σ|coefficient| of the terms that no window of the order holds, by listing the windows."""
    windows = [set(order.line[i : i + order.reach]) for i in range(len(order.line))]
    windows += [set(np.roll(sites, -i)[: order.reach]) for sites in order.rings for i in range(len(sites))]
    return sum(abs(c) for _, sites, c in H.terms if not any(window >= set(sites) for window in windows))


def hubbard_like(n):
    hops = [(f"{p}Z{p}", (i, i + 1, i + 2), -0.5) for i in range(2 * n - 2) for p in "XY"]
    return Hamiltonian.from_terms(hops + [("ZZ", (2 * i, 2 * i + 1), 1.0) for i in range(n)])


CASES = {
    "chain": (ising(chain(30)), 2, 0),
    "ring": (ising(30), 2, 1),
    "ladder": (heisenberg(ladder(15)), 3, 0),
    "periodic ladder": (heisenberg(ladder(15, periodic=True)), 3, 1),
    "J1-J2 ring": (heisenberg(nx.circulant_graph(31, [1, 2])), 3, 1),
    "third neighbours": (ising(nx.circulant_graph(40, [1, 2, 3])), 4, 1),
    "three legs": (ising(square(12, 3)), 4, 0),
    "Hubbard": (hubbard_like(12), 3, 0),
    "comb": (ising(nx.Graph([(i, i + 1) for i in range(14)] + [(i, i + 15) for i in range(15)])), 3, 0),
    "parts": (ising(nx.disjoint_union_all([ring(12), chain(7), ring(9), chain(1)])), 2, 2),
    "one site": (ising(chain(1)), 2, 0),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("seed", [None, 0, 1, 2, 3])
def test_the_narrowest_order_is_found_whatever_the_numbers(name, seed):
    H, reach, rings = CASES[name]
    H = H if seed is None else shuffled(H, seed)
    order = find_order(H)
    assert (order.reach, len(order.rings), order.tail) == (reach, rings, 0)
    assert sorted(order.sites) == sorted(order.folded_sites) == list(range(H.n_sites))
    assert outside(H, order) == 0


@pytest.mark.parametrize(("lattice", "reach"), [(ring(9), 3), (ladder(7, periodic=True), 5), (ring(3), 3)])
def test_a_short_ring_is_folded(lattice, reach):
    H = shuffled(heisenberg(lattice), 0)
    order = find_order(H, shortest_ring=16)
    assert not order.rings
    assert order.reach <= reach
    assert outside(H, order) == 0


def test_a_weak_tail_is_left_out_and_summed():
    terms = [("ZZ", (i, j), (j - i) ** -6.0) for j in range(40) for i in range(j)]
    H = shuffled(Hamiltonian.from_terms(terms + [("X", (i,), 1.0) for i in range(40)]), 0)
    order = find_order(H)
    assert order.is_chain_like
    assert 0 < order.tail < 0.1
    assert order.tail == pytest.approx(outside(H, order))


@pytest.mark.parametrize("lattice", [square(8), square(5, periodic=True), nx.complete_graph(12), nx.star_graph(20)])
def test_a_wide_lattice_is_not_chain_like(lattice):
    H = shuffled(ising(lattice), 0)
    order = find_order(H)
    assert not order.is_chain_like
    assert outside(H, order) == 0
