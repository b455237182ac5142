import itertools

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import cmrviz
from cmrviz.physics.catalogue import LATTICES, MODELS
from cmrviz.physics.fermions import hubbard
from cmrviz.physics.lattices import chain, ladder, ring, square
from cmrviz.physics.models import heisenberg, ising, j1j2, maxcut, qubo
from tests.physics.dense import dense_energy, dense_matrix


def bonds(H):
    return {sites: c for letters, sites, c in H.terms if letters == "ZZ"}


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
        (j1j2(8), -12),
        (j1j2(6, J2=1, J1=2, periodic=False), -18),
        (hubbard(chain(2), U=3, mu=1.5), (3 - 5) / 2 - 3),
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
    assert maxcut(ring(5).edges) == maxcut(ring(5).edges(data="weight")) == maxcut(ring(5))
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
        (lambda: ising(np.eye(3)), "coupled to itself"),
        (lambda: ising([[0, 1], [2, 0]]), "not symmetric"),
        (lambda: ising(np.ones((2, 4))), "give a square one"),
        (lambda: ising(np.full((2, 3), 0.5)), "must be square"),
        (lambda: ising([]), "empty"),
        (lambda: ising([1, 2]), "write it as"),
        (lambda: ising(3, J=[(0, 1), (1, 2)]), "J must be"),
        (lambda: ising(3, J=1 - np.eye(4)), "J couples 4 sites"),
        (lambda: maxcut({0: [1, 2]}), "not a pair of sites"),
        (lambda: qubo([[np.nan]]), "NaN"),
        (lambda: qubo(3), "square matrix"),
        (lambda: j1j2(2), "own second neighbour"),
        (lambda: j1j2(nx.star_graph(3)), "add two models"),
        (lambda: maxcut([(0, 1.5)]), "not an integer"),
        (lambda: maxcut([(0, 7)], n_sites=3), "out of range"),
    ],
)
def test_bad_models(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("size", [2, 3, 5])
def test_every_way_to_give_couplings_counts_each_bond_once(size):
    upper = np.triu(np.random.default_rng(size).integers(1, 4, (size, size)), 1)
    weights = {(i, j): upper[i, j] for i, j in itertools.combinations(range(size), 2)}
    W = upper + upper.T
    for given in (weights, W, W.tolist(), upper, upper.T, sparse.csr_array(W), sparse.coo_matrix(W), nx.DiGraph(W)):
        assert bonds(ising(given, J=2)) == {pair: -2 * w for pair, w in weights.items()}
        assert maxcut(given) == maxcut([(*pair, w) for pair, w in weights.items()])
    assert ising(size, J=W) == ising(size, J=weights) == ising(W)


def test_ambiguous_shapes_keep_their_reading_with_a_notice():
    with pytest.warns(UserWarning, match="read as three edges"):
        assert maxcut(np.array([[0, 1, 2], [2, 0, 1], [1, 2, 0]])) == maxcut([(0, 1, 2), (0, 2, 1)])
    with pytest.warns(UserWarning, match="given twice"):
        assert bonds(ising(nx.DiGraph([(0, 1), (1, 0), (1, 2)]))) == {(0, 1): -2, (1, 2): -1}


def test_qubo_energies_are_the_quadratic_form():
    Q = np.random.default_rng(0).normal(size=(4, 4))
    values = [x @ Q @ x for x in (np.array(bits[::-1]) for bits in itertools.product((0, 1), repeat=4))]
    np.testing.assert_allclose(dense_matrix(qubo(Q)).diagonal(), values, atol=1e-14)
    assert qubo(dict(np.ndenumerate(Q))) == qubo(sparse.csr_array(Q)) == qubo(Q)
    assert qubo({("b", "b"): 1, ("b", "a"): 2}) == qubo([[1, 2], [0, 0]])


def test_second_neighbours():
    assert bonds(j1j2(square(2), J1=0, J2=1)) == {(0, 3): 1, (1, 2): 1}
    assert bonds(j1j2(ring(4), J1=0, J2=1)) == {(0, 2): 2, (1, 3): 2}
    assert bonds(j1j2(ladder(3), J1=0, J2=1)) == {(0, 3): 1, (1, 2): 1, (2, 5): 1, (3, 4): 1}
    diagonals = bonds(j1j2(square(4, periodic=True), J1=0, J2=1))
    assert (len(diagonals), [j for i, j in diagonals if i == 0]) == (32, [5, 7, 13, 15])
    assert j1j2(nx.cycle_graph(6)) == j1j2(6) != j1j2(nx.path_graph(6)) == j1j2(square(1, 6))


def test_a_sum_keeps_a_models_field_only_while_it_is_the_only_one():
    assert (2 * heisenberg(3) + maxcut([(0, 1)]) - 1).with_field(5).terms[1] == ("Z", (0,), -5)
    assert (ising(3) + heisenberg(3, h=2)).with_field(5) == ising(3, h=5) + heisenberg(3, h=10)


@pytest.mark.parametrize("name", MODELS)
def test_the_tables_of_models_and_lattices_agree_with_their_functions(name):
    model = MODELS[name]
    assert getattr(cmrviz, model.build.__name__) is model.build
    for lattice in model.lattices:
        family = LATTICES[lattice]
        graph = getattr(cmrviz, lattice)(3)
        H = model.build(graph, **model.arguments({}))
        assert model.build(graph, **{"spin": 1} if name == "spin1" else {}) == H
        assert H.n_sites == family.n_sites(3) * model.qubits_per_site
        assert family.length_for(len(graph)) == 3
