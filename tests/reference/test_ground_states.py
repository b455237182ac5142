from functools import reduce
from itertools import product

import numpy as np
import pytest

import cmrviz
from cmrviz.reference.ground_states import true_moments

_PAULI = {"I": np.eye(2), "X": np.array([[0, 1], [1, 0]]), "Y": np.array([[0, -1j], [1j, 0]]), "Z": np.diag([1, -1])}


def dense(n, letters, sites):
    on = dict(zip(sites, letters, strict=True))
    return reduce(np.kron, [_PAULI[on.get(site, "I")] for site in range(n)])


def assert_true(H, states):
    n, found = H.n_sites, true_moments(H)
    ground = np.linalg.eigh(sum(c * dense(n, letters, sites) for letters, sites, c in H.terms))[1][:, :states]
    strings = [(a, (1,)) for a in "XYZ"] + [(a + b, (0, j)) for a, b in product("XYZ", repeat=2) for j in (1, 3, n - 2)]
    for letters, sites in strings:
        expected = np.vdot(ground, dense(n, letters, sites) @ ground).real / states
        name = " ".join(f"{letter}{site}" for letter, site in zip(letters, sites, strict=True))
        assert found.of(name) == pytest.approx(expected, abs=1e-7), name
    assert found.states == states and bool(found.remark) == (states > 1)


@pytest.mark.parametrize(("n", "h"), [(6, 0.5), (7, 1.0), (6, -1.7)])
def test_the_rings_closed_forms_agree_with_diagonalisation(n, h):
    assert_true(cmrviz.ising(n, h=h), 1)


def test_a_long_ordered_ring_has_the_known_order():
    assert true_moments(cmrviz.ising(64, h=0.5)).of("Z0 Z32") == pytest.approx((1 - 0.5**2) ** 0.25)


def test_degenerate_ground_states_are_averaged():
    twisted = cmrviz.Hamiltonian.from_terms([("XY", (0, 1), 0.4), ("YX", (0, 1), -0.4), ("Y", (3,), 0.3)], n_sites=6)
    assert_true(cmrviz.heisenberg(cmrviz.chain(6)) + twisted, 1)
    assert_true(cmrviz.heisenberg(cmrviz.chain(9)), 2)
    assert_true(cmrviz.maxcut(cmrviz.ring(5)), 10)


def test_a_large_system_has_no_true_moments():
    assert true_moments(cmrviz.heisenberg(16)) is None
