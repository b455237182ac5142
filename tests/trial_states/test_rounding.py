import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings

from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.lattices import square
from cmrviz.physics.models import ising, maxcut
from cmrviz.trial_states.search import quick_state
from tests.physics.dense import dense_energy, hamiltonians


def best_assignment(H, vectors, seed):
    state = quick_state(H, seed, vectors)
    return state.energy, state.assignment


def energy_of(H, spins):
    return sum(Fraction(c) * math.prod(int(spins[site]) for site in sites) for _, sites, c in H.terms)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(hamiltonians(max_sites=7, alphabet="IZ"))
def test_small_problems_are_solved_and_the_energy_is_rounded_upward(H):
    energy, spins = best_assignment(H, None, 0)
    assert len(spins) == H.n_sites and set(spins) <= {-1, 1}
    assert math.nextafter(energy, -math.inf) < energy_of(H, spins) <= energy
    assert energy == pytest.approx(dense_energy(H))


@pytest.mark.slow
def test_the_vectors_of_an_exact_relaxation_give_its_assignment():
    # Annealing alone leaves domain walls in so long a chain.
    planted = np.random.default_rng(0).choice([-1, 1], 3000)
    chain = ising(3000, h=0, J=planted[1:] * planted[:-1], periodic=False)
    H = Hamiltonian.from_terms([*chain.terms, ("Z", (0,), -planted[0])])
    energy, spins = best_assignment(H, np.outer([*planted, 1], [0.6, 0.8]), 0)
    assert energy == -3000
    assert spins.tolist() == planted.tolist()


@pytest.mark.parametrize(
    ("graph", "cut"), [(nx.petersen_graph(), 12), (nx.complete_graph(21), 110), (square(10, periodic=True), 200)]
)
def test_known_cuts(graph, cut):
    assert best_assignment(maxcut(graph), None, 0)[0] == -cut


@pytest.mark.slow
def test_a_term_longer_than_a_byte_can_count():
    H = Hamiltonian.from_terms([("Z" * 301, range(301), 0.5)] + [("Z", (site,), 1) for site in range(301)])
    assert best_assignment(H, np.array([[-1.0]] * 301 + [[1.0]]), 0)[0] == -301.5


def test_one_seed_gives_one_assignment():
    H = maxcut(nx.gnm_random_graph(30, 90, seed=0))
    assert best_assignment(H, None, 5)[1].tolist() == best_assignment(H, None, 5)[1].tolist()


def test_a_quantum_problem_has_no_assignment():
    assert quick_state(ising(3), 0).assignment is None
    assert quick_state(ising(3), 0, stop=lambda: True).assignment is None
