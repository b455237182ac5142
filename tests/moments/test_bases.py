import warnings

import networkx as nx
import pytest

import cmrviz
from cmrviz.moments.bases import choose_basis
from tests.oracles import ALM


def labels(H, **settings):
    return next(cmrviz.iterate(H, **settings)).M.labels


@pytest.mark.slow
@pytest.mark.parametrize(
    ("H", "basis", "optimum", "digits"),
    [
        (cmrviz.ising(8), "pair", -10.32464, 1e-5),
        (cmrviz.ising(8), "bond", -10.277, 1e-3),
        (cmrviz.heisenberg(8), "site", -24, 1e-5),
        (cmrviz.heisenberg(8), "pair", -15.04339, 2e-5),
        (cmrviz.heisenberg(8), "bond", -14.70835, 2e-5),
        (cmrviz.heisenberg(12), [[k, k + 1] for k in range(0, 12, 2)], -22.35385, 2e-5),
        (cmrviz.heisenberg(2), "bond", -6, 1e-5),
        (cmrviz.heisenberg(2), [[0, 1], [1, 0], [0]], -6, 1e-5),
        (cmrviz.heisenberg(2, periodic=False), "pair", -3, 1e-5),
        (cmrviz.ising(2, h=0), "site", -2, 1e-5),
        (cmrviz.ising(3, h=0), "site", -3, 1e-5),
        (cmrviz.ising(3, h=0, J=-1), "site", -1.5, 1e-5),
        (cmrviz.ising(3, h=0, J=-1), [[0, 1, 2]], -1, 1e-5),
        (cmrviz.Hamiltonian.from_terms([("Y", (0,), 1)]), "site", -1, 1e-6),
    ],
)
def test_known_optima(H, basis, optimum, digits):
    result = cmrviz.solve(H, basis=basis, tol=1e-7)
    assert (result.lower_bound, result.primal) == pytest.approx((optimum, optimum), abs=digits)


@pytest.mark.slow
@pytest.mark.parametrize("method", ALM)
@pytest.mark.parametrize(("basis", "optimum"), [("pair", -15.04339), ("bond", -14.70835)])
def test_every_alm_method_takes_the_tighter_bases(method, basis, optimum):
    result = cmrviz.solve(cmrviz.heisenberg(8), basis=basis, method=method, levels=1 if method == "dense" else 2)
    assert 1.004 * optimum < result.lower_bound < optimum + 1e-5


def test_pairs_take_the_strongest_bonds_and_leave_no_site_out():
    H = cmrviz.heisenberg(cmrviz.chain(5), J=[1, 3, 1, 3])
    assert {name for name in labels(H, basis="pair") if name.count("Z") == 2} == {"Z1 Z2", "Z3 Z4"}
    assert "Y0" in labels(H, basis="pair")


def test_pairs_prefer_two_good_bonds_to_the_best_one():
    H = cmrviz.heisenberg(cmrviz.chain(4), J=[2, 3, 2])
    assert {name for name in labels(H, basis="pair") if name.count("Z") == 2} == {"Z0 Z1", "Z2 Z3"}


def test_a_classical_hamiltonian_needs_only_Z():
    assert labels(cmrviz.ising(3, h=0)) == ("Z0", "Z1", "Z2", "I")


def test_a_long_term_joins_the_basis_only_if_it_is_no_product():
    H = cmrviz.Hamiltonian.from_terms([("XZX", (0, 1, 2), 1), ("XX", (0, 1), 1), ("ZZ", (2, 3), 1)])
    assert ("XZX", (0, 1, 2)) in choose_basis(H, "site").strings
    assert ("XZX", (0, 1, 2)) not in choose_basis(H, "pair").strings


def test_a_star_warns_that_bonds_make_it_dense_and_a_ring_does_not():
    with pytest.warns(UserWarning, match="ties most of the entries"):
        cmrviz.iterate(cmrviz.heisenberg(nx.star_graph(40)), basis="bond")
    with warnings.catch_warnings(action="error"):
        cmrviz.iterate(cmrviz.heisenberg(40), basis="bond")
        cmrviz.iterate(cmrviz.heisenberg(cmrviz.square(8)), basis="bond")


def bonds_in_basis(H):
    return {sites for _, sites in choose_basis(H, "bond").strings if len(sites) == 2}


def test_bonds_leave_out_a_long_tail_and_the_energy_still_counts_it():
    tail = [("ZZ", (i, j), (j - i) ** -6.0) for i in range(14) for j in range(i + 1, 14)]
    H = cmrviz.Hamiltonian.from_terms(tail + [("X", (i,), 1.0) for i in range(14)])
    assert bonds_in_basis(H) == {(i, i + 1) for i in range(13)}
    exact = cmrviz.exact_energy(H)
    assert 1.005 * exact < cmrviz.solve(H, basis="bond").lower_bound <= exact


@pytest.mark.parametrize("lattice", [cmrviz.triangular(4, periodic=True), nx.star_graph(20)])
def test_an_ordinary_lattice_keeps_every_bond_however_weak(lattice):
    count = lattice.number_of_edges()
    assert len(bonds_in_basis(cmrviz.heisenberg(lattice, J=[10.0 ** -(k % 7) for k in range(count)]))) == count
