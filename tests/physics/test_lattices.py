"""Lattices against a plain count of their bonds, known graphs and published energies."""

import io
import itertools
import math
import tracemalloc

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from cmrviz import (
    Hamiltonian,
    chain,
    exact_energy,
    heisenberg,
    honeycomb,
    hubbard,
    ising,
    j1j2,
    kagome,
    ladder,
    maxcut,
    qubo,
    ring,
    rydberg,
    square,
    structure_factor,
    triangular,
)
from cmrviz.physics.hamiltonian import InputNotice

R3 = math.sqrt(3)
# builder: the steps to the next row and column, the sites of a cell, and the distance of second neighbours
PLANES = {
    square: ([(0, 1), (1, 0)], 1, math.sqrt(2)),
    triangular: ([(-0.5, R3 / 2), (1, 0)], 1, R3),
    honeycomb: ([(R3 / 2, 1.5), (R3, 0)], 2, R3),
    kagome: ([(1, R3), (2, 0)], 3, R3),
}


def weights(H):
    return {sites: c for letters, sites, c in H.terms if letters == "ZZ"}


def counted(points, periods, distance):
    """For each pair i ≤ j, the number of periodic images of j that lie at this distance from i."""
    turns = np.array(list(itertools.product(range(-3, 4), repeat=len(periods))))
    shifts = turns @ np.reshape(periods, (-1, 2))
    counts = np.isclose(np.linalg.norm(points[:, None, None] - points[:, None] + shifts, axis=-1), distance).sum(axis=2)
    return {(i, j): count for (i, j), count in np.ndenumerate(counts) if count and i <= j}


def check_count(build, points, periods, distance, refusal):
    expected = counted(points, periods, distance)
    if any(i == j for i, j in expected):
        with pytest.raises(ValueError, match=refusal):
            build()
        return False
    assert weights(build()) == expected
    return True


@settings(max_examples=200)
@given(st.sampled_from(list(PLANES)), st.tuples(*[st.integers(1, 4)] * 2), st.tuples(st.booleans(), st.booleans()))
def test_every_boundary_has_the_bonds_of_a_plain_count(build, shape, wraps):
    vectors, size, second = PLANES[build]
    cell = heisenberg(build(1)).positions
    points = np.array([np.dot(place, vectors) + site for place in np.ndindex(shape) for site in cell])
    periods = [length * np.array(vector) for length, vector, wrap in zip(shape, vectors, wraps, strict=True) if wrap]
    assert len(cell) == size
    if not check_count(lambda: heisenberg(build(*shape, periodic=wraps)), points, periods, 1, "to itself"):
        return
    lattice = build(*shape, periodic=wraps)
    np.testing.assert_allclose([(node["x"], node["y"]) for node in lattice.nodes.values()], points, atol=1e-12)
    np.testing.assert_allclose(ising(lattice).geometry.periods, np.reshape(periods, (-1, 2)))
    np.testing.assert_allclose(ising(lattice).geometry.vectors, vectors)
    second = 2 if size == 1 and 1 in shape else second  # a single row is a chain
    check_count(lambda: j1j2(lattice, J1=0, J2=1), points, periods, second, "own second neighbour")


@pytest.mark.parametrize("length", range(1, 6))
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize(("build", "legs", "second"), [(chain, 1, 2), (ladder, 2, math.sqrt(2))])
def test_chains_and_ladders_have_the_bonds_of_a_plain_count(build, legs, second, length, periodic):
    points, periods = np.array(list(np.ndindex(length, legs))), [(length, 0)] * periodic
    if check_count(lambda: heisenberg(build(length, periodic=periodic)), points, periods, 1, "to itself"):
        check_count(lambda: j1j2(build(length, periodic=periodic), J1=0, J2=1), points, periods, second, "own second")


@pytest.mark.parametrize(
    ("graph", "reference"),
    [
        (chain(5), nx.path_graph(5)),
        (ring(5), nx.cycle_graph(5)),
        (ladder(4), nx.ladder_graph(4)),
        (ladder(5, periodic=True), nx.circular_ladder_graph(5)),
        (square(3, 4), nx.grid_2d_graph(3, 4)),
        (square(3, 4, periodic=(True, False)), nx.grid_2d_graph(3, 4, periodic=(True, False))),
        (square(4, periodic=True), nx.hypercube_graph(4)),
        (triangular(3, periodic=True), nx.complete_multipartite_graph(3, 3, 3)),
        (triangular(2), nx.diamond_graph()),
        (honeycomb(2, periodic=True), nx.cubical_graph()),
        (honeycomb(3, periodic=True), nx.pappus_graph()),
        (kagome(2, periodic=True), nx.line_graph(nx.cubical_graph())),
    ],
)
def test_lattices_are_the_known_graphs(graph, reference):
    assert list(graph) == list(range(len(reference)))
    assert nx.is_isomorphic(graph, reference)


# The kagome and triangular energies are VarBench's (Wu et al., Science 386, 296 (2024)).
@pytest.mark.parametrize(
    ("H", "energy"),
    [
        (heisenberg(square(4, 3, periodic=(False, True))), -25.770859510),
        (heisenberg(square(4, 3)), -26.766720774),
        (j1j2(square(2, periodic=True)), -12),
        pytest.param(heisenberg(kagome(2, 3, periodic=True)), -32.193083094, marks=pytest.mark.slow),
        pytest.param(heisenberg(triangular(4, periodic=True)), -34.222059670, marks=pytest.mark.slow),
    ],
)
def test_known_energies(H, energy):
    assert exact_energy(H) == pytest.approx(energy, abs=1e-8)


@pytest.mark.parametrize("periodic", ["open", "False", 2, 0.5, (True,) * 3, (True, "no"), [[True, False]], {}])
@pytest.mark.parametrize("build", [chain, ladder, square, kagome, ising, j1j2, hubbard, rydberg])
def test_a_boundary_is_true_or_false(build, periodic):
    with pytest.raises(ValueError, match="periodic must be True or False"):
        build(4, periodic=periodic)


def test_other_spellings_of_a_flag():
    assert ising(square(3, periodic=np.array([1, 0]))) == ising(square(3, periodic=[np.True_, False]))
    assert ising(chain(3, periodic=None)) == ising(3, periodic=0) != ising(3, periodic=1)
    with pytest.raises(ValueError, match="True or False, not"):
        ladder(4, periodic=(True, False))


def test_the_order_of_the_edges_stays_since_arrays_of_couplings_follow_it():
    assert list(ring(4).edges) == [(0, 1), (0, 3), (1, 2), (2, 3)]
    assert list(ladder(3, periodic=True).edges)[:5] == [(0, 1), (0, 2), (0, 4), (1, 3), (1, 5)]
    assert list(triangular(3, periodic=True).edges(0)) == [(0, 1), (0, 3), (0, 4), (0, 2), (0, 6), (0, 8)]


def test_networkx_can_write_a_lattice_and_read_it_back():
    file, lattice = io.BytesIO(), honeycomb(2, 3, periodic=(False, True))
    nx.write_graphml(lattice, file)
    H = j1j2(nx.parse_graphml(file.getvalue(), node_type=int))
    assert (H, H.geometry) == (j1j2(lattice), j1j2(lattice).geometry)


@pytest.mark.filterwarnings("error")
def test_edges_are_a_lattice():
    for graph in (ring(3), chain(3), square(2, periodic=True), nx.MultiGraph(kagome(1, 2))):
        for edges in (graph.edges, graph.edges(data=True), list(graph.edges(data="weight"))):
            assert heisenberg(edges) == heisenberg(graph)
    assert ising([(0, 1), (1, 2)]) == ising(zip("ab", "bc", strict=True)) == ising(chain(3))
    assert ising(np.array(ring(5).edges)) == ising(5)
    assert weights(ising([(2, 1), (0, 1), (2, 0)], J=[1, 2, 3])) == {(1, 2): -1, (0, 1): -2, (0, 2): -3}
    assert ising([(0, 2), (2, 0)]) == ising({(0, 1): 2})  # a valid coupling matrix stays one


def test_edges_that_may_be_a_slip_give_a_notice():
    with pytest.warns(InputNotice, match="site 0 is in no edge"):
        assert ising([(1, 2), (2, 3)]).n_sites == 4
    with pytest.warns(InputNotice, match="given twice") as notices:
        assert weights(heisenberg([(0, 1), (1, 2), (1, 0)])) == {(0, 1): 2, (1, 2): 1}
    assert notices[0].filename == __file__
    with pytest.warns(InputNotice, match="without its weights"):
        assert maxcut(ring(2).edges) == maxcut([(0, 1)])


def test_a_hamiltonian_keeps_its_geometry():
    H, pin = heisenberg(kagome(2, periodic=(True, False))), Hamiltonian.from_terms([("Z", (0,), 1)])
    for other in (2 * H - 1, -H / 3, pin + H, ising(12) + H, H + ising(12), sum([H, H]), H.with_field(1), H @ H):
        assert other.geometry == H.geometry
    assert H.geometry != ising(12).geometry == ising(ring(12)).geometry
    assert (H + Hamiltonian(13, ())).positions is pin.positions is None
    for doubled in (hubbard(chain(2)), heisenberg(chain(2), spin=1)):
        assert doubled.positions.tolist() == [[0, 0], [0, 0], [1, 0], [1, 0]]
    with pytest.raises(ValueError, match="read-only"):
        H.positions[0] = 1


def test_the_geometry_of_edited_and_foreign_graphs():
    torus = square(3, periodic=True)
    torus.remove_node(0)
    assert (ising(torus).positions[0].tolist(), len(ising(torus).geometry.periods)) == ([1, 0], 2)
    torus.nodes[1]["x"] = 0.5
    assert len(ising(torus).geometry.periods) == 0
    hexagons = nx.hexagonal_lattice_graph(1, 2)
    np.testing.assert_array_equal(maxcut(hexagons).positions, [place for _, place in hexagons.nodes(data="pos")])
    nx.set_node_attributes(hexagons, "1,2!", "pos")  # as Graphviz writes them
    assert ising(hexagons).positions is ising(nx.path_graph(3)).positions is None


@pytest.mark.parametrize(
    "build",
    [
        *(lambda n, build=build: build(n) for build in (ising, heisenberg, j1j2, hubbard, rydberg, ring, ladder)),
        lambda n: kagome(math.isqrt(n)),
        lambda n: square(n, n**40),
        lambda n: ising({(0, n): 1}),
        lambda n: ising([(0, n)]),
        lambda n: ising(n, J={(0, 1): 1}),
        lambda n: qubo(sparse.coo_array((n, n))),
        lambda n: maxcut([(0, 1)], n_sites=n),
        lambda n: structure_factor(n, 0),
        lambda n: Hamiltonian.from_terms([("Z", (n,), 1)]),
    ],
)
def test_a_billion_sites_are_refused_before_they_take_memory(build):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="Use fewer sites"):
            build(10**9)
        assert tracemalloc.get_traced_memory()[1] < 10**6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "build", [lambda: square(1000), lambda: heisenberg(10**4, spin=1), lambda: ising(200) @ ising(200)]
)
def test_a_model_larger_than_the_free_memory_is_refused(build, monkeypatch):
    monkeypatch.setattr("cmrviz.numerics.memory.available_bytes", lambda: 10**7)
    with pytest.raises(ValueError, match="10 MB is free"):
        build()
