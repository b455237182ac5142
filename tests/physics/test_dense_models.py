"""The newer models against matrices that are written out from their formulas."""

import itertools
import math
from functools import reduce

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cmrviz import (
    chain,
    exact_energy,
    heisenberg,
    honeycomb,
    hubbard,
    ising,
    j1j2,
    kagome,
    kitaev,
    ring,
    rydberg,
    square,
    structure_factor,
    triangular,
)
from cmrviz.physics.hamiltonian import InputNotice
from tests.physics.dense import PAULI, dense_energy, dense_matrix, hamiltonians

RAISING = np.diag([math.sqrt(2)] * 2, 1)
SPINS = {
    0.5: [PAULI[letter] / 2 for letter in "XYZ"],
    1: [(RAISING + RAISING.T) / 2, (RAISING - RAISING.T) / 2j, np.diag([1, 0, -1])],
}
NUMBERS = st.integers(-8, 8).map(lambda k: k / 4)


def on(matrix, site, n_sites):
    return reduce(np.kron, [matrix if k == site else np.eye(len(matrix)) for k in reversed(range(n_sites))])


def spin_matrix(edges, n, J, delta, h, spin):
    x, y, z = ([on(matrix, site, n) for site in range(n)] for matrix in SPINS[spin])
    bonds = [c * (x[i] @ x[j] + y[i] @ y[j] + delta * z[i] @ z[j]) for (i, j), c in zip(edges, J, strict=True)]
    return sum(bonds) - sum(field * matrix for field, matrix in zip(h, z, strict=True))


@given(st.sampled_from([0.5, 1]), st.lists(NUMBERS, min_size=4, max_size=4), NUMBERS, st.tuples(*[NUMBERS] * 4))
def test_spins_have_the_energy_of_real_spin_matrices(spin, J, delta, h):
    edges = [(0, 1), (1, 2), (0, 2), (2, 3)]
    H = heisenberg(edges, J=J, delta=delta, h=h, spin=spin)
    levels = np.linalg.eigvalsh(spin_matrix(edges, 4, J, delta, h, spin))
    # The highest level too, so that −H is the model with the opposite signs.
    assert np.linalg.eigvalsh(H.to_sparse().toarray())[[0, -1]] == pytest.approx(levels[[0, -1]], abs=1e-10)
    assert heisenberg(edges, J=J, delta=delta, spin=spin).with_field(h) == H


def test_spins_in_closed_form():
    assert dense_energy(heisenberg(chain(2), spin=1)) == pytest.approx(-2)
    assert dense_energy(heisenberg(4, spin=1)) == pytest.approx(-6)
    assert dense_energy(heisenberg(3, J=-1, h=0.5, spin=1)) == pytest.approx(-4.5)
    assert j1j2(8, spin=0.5) == j1j2(8) / 4
    assert j1j2(3, spin=1).with_field(2) == heisenberg(3, J=1.5, h=2, spin=1)


@pytest.mark.parametrize("J", [(1, 1, 1), (0.3, -1, 2)])
def test_kitaev_has_the_energy_of_free_majorana_fermions(J):
    # The ground state has no flux (Lieb), and its energy is minus the singular values of the hopping from A to B.
    rows, columns = 2, 3
    hopping = J[0] * np.eye(rows * columns)
    hopping += J[1] * np.kron(np.eye(rows), np.eye(columns, k=-1)) + J[2] * np.eye(rows * columns, k=-columns)
    expected = -np.linalg.svd(hopping, compute_uv=False).sum()
    assert exact_energy(kitaev(honeycomb(rows, columns), J)) == pytest.approx(expected, abs=1e-8)


def test_kitaev_keeps_the_kind_of_each_wrapped_bond():
    H = kitaev(honeycomb(1, periodic=True), J=(1, 2, 3))
    assert H.terms == (("XX", (0, 1), 1), ("YY", (0, 1), 2), ("ZZ", (0, 1), 3))
    assert kitaev(nx.Graph([(0, 1, {"kind": "Y", "weight": 3})]), J=2).terms == (("YY", (0, 1), 6),)


def distance(a, b, periods):
    turns = itertools.product(range(-6, 7), repeat=len(periods))
    return min(np.linalg.norm(a - b + sum(k * p for k, p in zip(turn, periods, strict=True))) for turn in turns)


@pytest.mark.parametrize(
    "lattice",
    [
        np.int64(5),
        square(2, 3),
        kagome(1, 2, periodic=(False, True)),
        [0, 1, 2.5],
        np.random.default_rng(0).random((4, 3)) * 3,
    ],
)
@pytest.mark.parametrize("cutoff", [None, math.sqrt(3)])
def test_rydberg_is_its_formula(lattice, cutoff):
    H = rydberg(lattice, radius=1.3, detuning=0.7, cutoff=cutoff)
    size, points = H.n_sites, H.positions
    n = [on(np.diag([0, 1]), site, size) for site in range(size)]
    expected = sum(on(PAULI["X"], site, size) / 2 - 0.7 * n[site] for site in range(size))
    for i, j in itertools.combinations(range(size), 2):
        r = distance(points[i], points[j], H.geometry.periods)
        expected += (1.3 / r) ** 6 * n[i] @ n[j] * (cutoff is None or r < cutoff + 1e-9)
    np.testing.assert_allclose(dense_matrix(H), expected, atol=1e-10)


def test_two_atoms_in_a_blockade_share_one_excitation():
    assert dense_energy(rydberg([(0, 0), (0, 0.1)], radius=1, detuning=0)) == pytest.approx(-math.sqrt(0.5), abs=1e-5)


@pytest.mark.parametrize("lattice", [triangular(11, 2, periodic=True), honeycomb(2, 7, periodic=True)])
def test_the_nearest_image_on_a_long_skew_torus(lattice):
    geometry = ising(lattice).geometry
    points, sites = geometry.positions, np.arange(len(lattice))
    found = np.linalg.norm(geometry.displacements(0 * sites + 1, sites), axis=1)
    np.testing.assert_allclose(found, [distance(points[1], point, geometry.periods) for point in points], atol=1e-12)


def test_equivalent_pairs_have_equal_terms():
    torus = triangular(3, periodic=True)
    assert len({c for letters, _, c in rydberg(torus).terms if letters == "ZZ"}) == 2
    assert {81 * c for _, _, c in structure_factor(torus, (4 * math.pi / 3, 0)).terms[1:]} == {-1, 2}


@pytest.mark.parametrize("letters", ["XYZ", "z", "XY"])
def test_the_structure_factor_is_the_square_of_a_fourier_component(letters):
    lattice, q = kagome(1, 2), (0.7, -1.9)
    waves = [np.exp(1j * np.dot(q, (node["x"], node["y"]))) / 6 for node in lattice.nodes.values()]
    modes = [sum(wave * on(PAULI[axis], site, 6) for site, wave in enumerate(waves)) for axis in letters.upper()]
    expected = sum(mode.conj().T @ mode for mode in modes)
    np.testing.assert_allclose(dense_matrix(structure_factor(lattice, q, letters)), expected, atol=1e-14)


def test_the_structure_factor_of_a_ring():
    neel = structure_factor(4, math.pi, "Z")
    assert dense_matrix(neel)[0b0101, 0b0101] == 1
    assert structure_factor(ising(4).geometry, (math.pi, 0), "Z") == neel
    with pytest.warns(InputNotice, match="does not fit the periodic lattice"):
        structure_factor(5, math.pi)


def hubbard_matrix(arrows, n_sites, t, U, mu):
    modes = 2 * n_sites
    strings = [[on(PAULI["Z"], k, modes) for k in range(p)] for p in range(modes)]
    c = [reduce(np.matmul, strings[p], on(np.eye(2, k=1), p, modes)) for p in range(modes)]
    hop = sum(value * c[2 * i + s].T @ c[2 * j + s] for (i, j), value in zip(arrows, t, strict=True) for s in (0, 1))
    n = [mode.T @ mode for mode in c]
    return -hop - hop.conj().T + U * sum(n[2 * i] @ n[2 * i + 1] for i in range(n_sites)) - mu * sum(n)


def without_site_0(graph):
    graph.remove_node(0)
    return graph


@pytest.mark.parametrize(
    ("lattice", "arrows"),
    [
        (3, [(0, 1), (1, 2), (2, 0)]),
        (ring(3), [(0, 1), (1, 2), (2, 0)]),
        (2, [(0, 1), (1, 0)]),
        (ring(2), [(0, 1), (1, 0)]),
        (without_site_0(ring(4)), [(0, 1), (1, 2)]),
        (square(3, 1, periodic=(True, False)), [(0, 1), (1, 2), (2, 0)]),
        ([(1, 0), (1, 2)], [(1, 0), (1, 2)]),
        ({(2, 1): 1, (0, 1): 1}, [(2, 1), (0, 1)]),
        (nx.DiGraph([(2, 1), (0, 1)]), [(2, 1), (0, 1)]),
    ],
)
def test_a_complex_hopping_follows_the_bonds_direction(lattice, arrows):
    H = hubbard(lattice, t=1 + 0.5j, U=3, mu=1)
    expected = hubbard_matrix(arrows, H.n_sites // 2, [1 + 0.5j] * len(arrows), 3, 1)
    np.testing.assert_allclose(dense_matrix(H), expected, atol=1e-14)


def test_a_flux_through_a_ring():
    assert exact_energy(hubbard(4, t=1 + 0.5j, U=10, mu=5)) == pytest.approx(-21.452796894, abs=1e-8)
    expected = hubbard_matrix([(0, 1), (1, 2), (2, 0)], 3, [1, 2, 3j], 4, 0)
    np.testing.assert_allclose(dense_matrix(hubbard(3, t=[1, 2, 3j])), expected, atol=1e-14)


@given(hamiltonians(max_sites=3), hamiltonians(max_sites=3))
def test_a_product_is_that_of_the_matrices_or_is_refused(H, G):
    A, B = dense_matrix(H + 0 * G), dense_matrix(G + 0 * H)
    np.testing.assert_allclose(dense_matrix(H @ H + 0 * G), A @ A, atol=1e-12)
    symmetrised = ((H + G) @ (H + G) - (H - G) @ (H - G)) / 4
    np.testing.assert_allclose(dense_matrix(symmetrised), (A @ B + B @ A) / 2, atol=1e-12)
    if np.allclose(A @ B, B @ A):
        np.testing.assert_allclose(dense_matrix(H @ G), A @ B, atol=1e-12)
    else:
        with pytest.raises(ValueError, match="do not commute"):
            H @ G


def test_a_product_of_sums_that_commute_only_as_a_whole():
    H, G = heisenberg(4, J=[0.1, 0.7, 1.3, 0.3]), structure_factor(4, 0) / 3
    np.testing.assert_allclose(dense_matrix(H @ G), dense_matrix(H) @ dense_matrix(G), atol=1e-13)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: heisenberg(4, spin=1.5), "spin must be 0.5 or 1"),
        (lambda: heisenberg(4, spin="1/2"), "spin must be 0.5 or 1"),
        (lambda: heisenberg(4, spin=1, h=[1] * 8), "each of the 4 sites"),
        (lambda: kitaev(square(2)), "needs a honeycomb"),
        (lambda: kitaev(4), "needs a honeycomb"),
        (lambda: kitaev(honeycomb(2), J=(1, 1)), "each of the 3 kinds"),
        (lambda: hubbard(nx.cycle_graph(4), t=1j), "needs a direction"),
        (lambda: hubbard(ring(4).edges, t=1j), "needs a direction"),
        (lambda: hubbard(nx.compose(ring(4), nx.Graph([(0, 2)])), t=1j), "needs a direction"),
        (lambda: hubbard(1 - np.eye(3), t=1j), "needs a direction"),
        (lambda: rydberg(nx.path_graph(3)), "no positions"),
        (lambda: rydberg(ring(3).edges), "no positions"),
        (lambda: rydberg([(0, 0), (1, 1), (0, 0)]), "atoms 0 and 2 are at the same"),
        (lambda: rydberg([(0, 0), (1,)]), "differ in length"),
        (lambda: rydberg([(0, np.nan)]), "finite"),
        (lambda: rydberg(np.ones((2, 5))), r"give \(x, y\)"),
        (lambda: rydberg(3, radius=-1), "positive"),
        (lambda: rydberg(3, radius=1e80), "overflows"),
        (lambda: rydberg(np.arange(10**6)), "pairs of sites"),
        (lambda: structure_factor(square(2), math.pi), "2 components"),
        (lambda: structure_factor(4, 0, "ZZ"), "each of its axes once"),
    ],
)
def test_bad_input(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()
