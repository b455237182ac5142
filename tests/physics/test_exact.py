import numpy as np
import pytest
from hypothesis import given, settings

from cmrviz.physics.exact import exact_energy, exact_is_quick
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.lattices import square
from cmrviz.physics.matrices import sparse_matrix
from cmrviz.physics.models import heisenberg, ising
from tests.physics.dense import dense_energy, dense_matrix, hamiltonians, relabelled


def ring_formula(n, h):
    return -np.sqrt(1 + h**2 - 2 * abs(h) * np.cos(np.pi * (2 * np.arange(n) + 1) / n)).sum()


@pytest.mark.parametrize("n", [3, 8, 64, 4097])
@pytest.mark.parametrize("h", [0, 0.5, 1, -1.3])
def test_uniform_ring_matches_the_closed_form(n, h):
    assert exact_energy(relabelled(ising(n, h=h), n)) == pytest.approx(ring_formula(n, h), rel=1e-12)


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize("n", range(2, 8))
def test_chains_with_any_signs_and_gaps_match_diagonalisation(n, periodic):
    rng = np.random.default_rng(n)
    for trial in range(30):
        h = rng.normal(size=n) * rng.choice([0.3, 1, 3]) * (rng.random(n) > 0.1)
        J = rng.normal(size=n - 1 + periodic) * (rng.random(n - 1 + periodic) > 0.05)
        H = relabelled(ising(n, h=h, J=J, periodic=periodic), trial)
        assert exact_energy(H) == pytest.approx(dense_energy(H), abs=1e-11)


@pytest.mark.parametrize("h", [0, 0.5, 1, 2])
def test_frustrated_ring_picks_the_right_parity(h):
    H = ising(7, h=h, J=-1)
    assert exact_energy(H) == pytest.approx(dense_energy(H), abs=1e-11)


def test_a_chain_is_recognised_on_other_axes():
    swap = str.maketrans("XZ", "ZY")
    H = Hamiltonian.from_terms([(letters.translate(swap), sites, c) for letters, sites, c in ising(50, h=0.7).terms])
    assert exact_energy(H) == pytest.approx(ring_formula(50, 0.7))


def test_a_longitudinal_field_is_not_taken_for_free_fermions():
    H = Hamiltonian.from_terms([*ising(5).terms, ("Z", (2,), 0.4)])
    assert exact_energy(H) == pytest.approx(dense_energy(H))


@settings(derandomize=True, deadline=None, max_examples=80)
@given(hamiltonians(max_sites=8))
def test_any_hamiltonian_matches_kronecker_products(H):
    np.testing.assert_allclose(sparse_matrix(H.terms, H.n_sites).toarray(), dense_matrix(H), atol=1e-12)
    assert exact_energy(H) == pytest.approx(dense_energy(H), abs=1e-9)


@pytest.mark.parametrize(
    ("H", "energy"),
    [
        (ising(10, periodic=False), -12.381490000),
        (heisenberg(12), -21.5495637),
        (heisenberg(square(4, periodic=True)), -44.9139328),
        pytest.param(heisenberg(20, periodic=False), -34.729893338, marks=pytest.mark.slow),
    ],
)
def test_published_energies(H, energy):
    assert exact_energy(H) == pytest.approx(energy, abs=1e-7)


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_units_do_not_matter(scale):
    assert exact_energy(heisenberg(8, J=scale)) / scale == pytest.approx(-14.6043736)
    assert exact_energy(ising(8, J=scale, h=scale)) / scale == pytest.approx(-10.2516618)


def test_separate_parts_are_solved_alone():
    dimers = heisenberg(60, J=[1, 0] * 30)
    assert exact_is_quick(dimers)
    assert exact_energy(dimers) == pytest.approx(-90)


def test_out_of_reach():
    assert exact_is_quick(ising(5000)) and exact_is_quick(heisenberg(14))
    assert not exact_is_quick(heisenberg(18))
    with pytest.raises(ValueError, match="40 coupled sites"):
        exact_energy(heisenberg(40))
