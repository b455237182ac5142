import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings

from cmrviz.physics import exact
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
    assert exact_energy(relabelled(ising(n, h=h), n)) == pytest.approx(ring_formula(n, h), rel=1e-15)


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


def test_a_classical_chain_has_a_whole_energy():
    H = Hamiltonian.from_terms([("ZZ", (0, 1), -2), ("ZZ", (1, 2), -2), ("Z", (0,), 3)])
    assert exact_energy(H) == -7


@pytest.mark.parametrize("seed", range(40))
def test_a_classical_energy_is_the_nearest_float(seed):
    rng = np.random.default_rng(seed)
    strings = [sites for k in range(4) for sites in itertools.combinations(range(5), k) if rng.random() < 0.3]
    if seed % 4 == 0:
        strings = [(), (0, 1), (1, 2), (2, 3), (3, 4), (0, 4)]
    weights = rng.choice([0.1, -0.2, 0.3, -0.1, 1e-17, -3e-40], len(strings))
    H = Hamiltonian.from_terms([("Z" * len(sites), sites, c) for sites, c in zip(strings, weights, strict=True)], 5)
    energies = [
        sum(Fraction(c) * math.prod(spins[site] for site in sites) for _, sites, c in H.terms)
        for spins in itertools.product([1, -1], repeat=5)
    ]
    assert exact_energy(H) == float(min(energies))


@pytest.mark.parametrize("seed", range(10))
def test_commuting_terms_are_never_below_the_sum_of_their_least_values(seed):
    weights = np.random.default_rng(seed).normal(size=7)
    H = Hamiltonian.from_terms([("ZXZ", (k, k + 1, k + 2), c) for k, c in enumerate(weights)])
    assert 0 <= exact_energy(H) - math.fsum(-abs(weights)) < 4e-15


@pytest.mark.parametrize(
    ("n", "h"), [(3, 1), (5, 1 + 1e-9), (101, 1e-9), (101, 0.999), (101, 1.001), (4001, 1), (4001, 0.5)]
)
def test_frustrated_rings_match_the_closed_form(n, h):
    levels = np.hypot(1 - h, 2 * math.sqrt(h) * np.sin(np.pi * np.arange(n) / n))
    assert exact_energy(ising(n, J=-1, h=h)) == pytest.approx(-math.fsum(levels) + 2 * max(1 - h, 0), rel=1e-15)


def test_couplings_of_ten_orders_of_magnitude():
    strengths = 10.0 ** -np.arange(10)
    H = Hamiltonian.from_terms([*ising(10, J=strengths, h=strengths).terms, ("YY", (0, 1), 0.1)])
    lowest = np.linalg.eigvalsh(sparse_matrix(H.terms, 10).toarray())[0]
    assert exact_energy(H) == pytest.approx(lowest, abs=1e-13)


def test_an_unconverged_energy_is_refused(monkeypatch):
    monkeypatch.setattr(exact, "_MOST_LANCZOS_STEPS", 10)
    with pytest.raises(ValueError, match="too close"):
        exact_energy(heisenberg(10))


def test_diagonalisation_heeds_the_memory_limit(monkeypatch):
    monkeypatch.setattr(exact, "available_bytes", lambda: 10**8)
    with pytest.raises(ValueError, match="too much here"):
        exact_energy(heisenberg(20))


def test_out_of_reach():
    assert exact_is_quick(ising(5000)) and exact_is_quick(heisenberg(14))
    assert not exact_is_quick(heisenberg(18))
    with pytest.raises(ValueError, match="40 coupled sites"):
        exact_energy(heisenberg(40))
