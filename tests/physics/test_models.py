import itertools

import networkx as nx
import numpy as np
import pytest

from cmrviz.physics.lattices import chain, ladder, ring, square, triangular
from cmrviz.physics.models import heisenberg, ising, maxcut
from tests.physics.dense import dense_energy, dense_matrix


def bonds(H):
    return {sites: c for letters, sites, c in H.terms if letters == "ZZ"}


@pytest.mark.parametrize(
    ("graph", "reference"),
    [
        (chain(5), nx.path_graph(5)),
        (ring(5), nx.cycle_graph(5)),
        (ladder(4), nx.ladder_graph(4)),
        (ladder(5, periodic=True), nx.circular_ladder_graph(5)),
        (square(3, 4), nx.grid_2d_graph(3, 4)),
        (square(4, periodic=True), nx.hypercube_graph(4)),
        (triangular(3, periodic=True), nx.complete_multipartite_graph(3, 3, 3)),
        (triangular(2), nx.diamond_graph()),
    ],
)
def test_lattices_are_the_known_graphs(graph, reference):
    assert list(graph) == list(range(len(reference)))
    assert nx.is_isomorphic(graph, reference)


@pytest.mark.parametrize(
    ("H", "energy"),
    [
        (ising(2, h=0), -2),
        (ising(ring(2), h=0), -2),
        (ising(1, h=3, periodic=False), -3),
        (ising(3, h=0), -3),
        (ising(3, h=0, J=-1), -1),
        (heisenberg(chain(2)), -3),
        (heisenberg(2), -6),
        (heisenberg(8), -14.6043736),
        (heisenberg(chain(2), delta=0.5, h=4), -7.5),
    ],
)
def test_small_cases(H, energy):
    assert dense_energy(H) == pytest.approx(energy)


def test_couplings_follow_the_ring_or_the_order_of_the_edges():
    assert bonds(ising(4, J=[1, 2, 3, 4])) == {(0, 1): -1, (1, 2): -2, (2, 3): -3, (0, 3): -4}
    graph = ladder(3)
    H = heisenberg(graph, J=[10 * i + j for i, j in graph.edges])
    assert bonds(H) == {(i, j): 10 * i + j for i, j in graph.edges}


def test_graph_nodes_and_weights():
    assert bonds(ising(nx.Graph([(2, 0, {"weight": 3}), (0, 1)]), J=2)) == {(0, 2): -6, (0, 1): -2}
    assert bonds(ising(nx.Graph([("c", "a"), ("a", "b")]))) == {(0, 1): -1, (1, 2): -1}


def test_with_field_rebuilds_the_model_even_from_zero_field():
    assert ising(5, h=0, J=2).with_field(3).with_field(1.5) == ising(5, h=1.5, J=2)
    assert heisenberg(3).with_field([1, 2, 3]) == heisenberg(3, h=[1, 2, 3]) != heisenberg(3)


def test_maxcut_energies_are_minus_the_cuts():
    edges = [(0, 1, 2.0), (1, 2, -1.0), (0, 2, 0.5), (3, 2, 1.0)]
    cuts = [sum(w for i, j, w in edges if side[~i] != side[~j]) for side in itertools.product((0, 1), repeat=4)]
    np.testing.assert_allclose(-dense_matrix(maxcut(edges)).diagonal(), cuts)
    assert maxcut(np.array(edges)) == maxcut(edges) == maxcut(nx.Graph([(i, j, {"weight": w}) for i, j, w in edges]))
    assert maxcut([(0, 1)], n_sites=5).n_sites == 5


def test_maxcut_notices():
    with pytest.warns(UserWarning, match="given twice"):
        assert maxcut([(0, 1), (1, 0)]) == maxcut([(0, 1, 2)])
    with pytest.warns(UserWarning, match="to itself"):
        assert maxcut([(0, 1), (2, 2)]) == maxcut([(0, 1)], n_sites=3)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: ising(1), "ring of 1"),
        (lambda: ring(1), "ring of 1"),
        (lambda: ising(0), "positive integer"),
        (lambda: square(2.5), "positive integer"),
        (lambda: ising(4, J=[1, 2, 3]), "each of the 4 bonds"),
        (lambda: ising(4, h=np.nan), "NaN"),
        (lambda: ising(4, h=1j), "complex"),
        (lambda: ising(4, h="1"), "real number"),
        (lambda: ising(chain(4), periodic=True), "give it to the lattice"),
        (lambda: heisenberg(nx.Graph([(0, 0)])), "to itself"),
        (lambda: heisenberg(nx.Graph()), "no nodes"),
        (lambda: maxcut([(0, 1, 2, 3)]), "write it as"),
        (lambda: maxcut([(0, 1.5)]), "not an integer"),
        (lambda: maxcut([(0, 7)], n_sites=3), "out of range"),
    ],
)
def test_bad_models(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()
