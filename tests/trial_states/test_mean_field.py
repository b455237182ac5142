import numpy as np
import pytest
from hypothesis import given, settings

from cmrviz.physics.exact import exact_energy
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.lattices import square
from cmrviz.physics.models import heisenberg, ising
from cmrviz.trial_states.search import quick_state
from tests.physics.dense import dense_energy, hamiltonians, relabelled


def product_state_energy(H, seed):
    return quick_state(H, seed).energy


@settings(derandomize=True, deadline=None, max_examples=60)
@given(hamiltonians())
def test_one_block_is_exact_and_never_below(H):
    assert -1e-14 <= product_state_energy(H, 0) - dense_energy(H) < 1e-9


def test_couplings_of_ten_orders_of_magnitude():
    strengths = 10.0 ** -np.arange(10)
    H = ising(10, J=strengths, h=strengths)
    assert 0 <= product_state_energy(H, 0) - exact_energy(H) < 1e-8


@pytest.mark.parametrize("seed", range(3))
def test_long_complex_terms_across_blocks(seed):
    rng = np.random.default_rng(seed)
    strings = [("".join(rng.choice(list("IXYZ"), 13)), range(13), rng.normal()) for _ in range(10)]
    H = Hamiltonian.from_terms([*ising(13).terms, *strings])
    assert exact_energy(H) < product_state_energy(H, seed) < 0.9 * exact_energy(ising(13))


def test_a_paramagnet_is_at_least_as_good_as_six_open_chains():
    chains = 4 * exact_energy(ising(12, h=1.5, periodic=False)) + 2 * exact_energy(ising(8, h=1.5, periodic=False))
    assert exact_energy(ising(64, h=1.5)) < product_state_energy(ising(64, h=1.5), 0) < chains + 1e-3


@pytest.mark.parametrize(("h", "error"), [(0, 1e-9), (0.5, 0.001), (1, 0.005)])
def test_a_shuffled_ring_has_no_domain_walls(h, error):
    H = ising(64, h=h)
    assert 0 <= 1 - product_state_energy(relabelled(H, 1), 0) / exact_energy(H) < error


@pytest.mark.parametrize(
    ("H", "published", "error"),
    [(heisenberg(200), -354.534213002, 0.04), (ising(square(6, periodic=True), h=3), -115.232707304, 0.025)],
)
def test_published_energies_lie_below(H, published, error):
    assert 0 < 1 - product_state_energy(H, 0) / published < error


def test_separate_parts_and_idle_sites():
    assert product_state_energy(heisenberg(40, J=[0, 1] * 20), 0) == pytest.approx(-60)
    assert product_state_energy(ising(30, J=0, h=2), 0) == pytest.approx(-60)
    assert product_state_energy(Hamiltonian.from_terms([("XY", (5, 900), 2)]), 0) == pytest.approx(-2)
    assert product_state_energy(Hamiltonian.from_terms([("", (), 3)], 50), 0) == 3


def test_units_and_seeds():
    energy = product_state_energy(ising(20), 3)
    assert product_state_energy(ising(20), 3) == energy
    assert product_state_energy(ising(20, h=1e-200, J=1e-200), 3) * 1e200 == pytest.approx(energy)


def test_a_huge_constant_does_not_round_the_bound_below_the_truth():
    assert product_state_energy(Hamiltonian.from_terms([("", (), 2.0**60), ("X", (0,), 100)]), 0) == 2.0**60
