import itertools
import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

from cmrviz.physics.exact import exact_energy
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.lattices import ladder, square
from cmrviz.physics.models import heisenberg, ising, maxcut
from cmrviz.trial_states.search import StateSearch, best_chain_state, quick_state, read_trial_state
from tests.physics.dense import dense_matrix, relabelled


def stop_after(looks):
    counter = itertools.count()
    return lambda: next(counter) >= looks


def above(state, energy):
    return (state.energy - energy) / abs(energy)


@pytest.fixture(scope="module")
def saved():
    problems = {"spins": ising(6, h=0), "product": heisenberg(6), "matrix product": ising(22, h=2, periodic=False)}
    return {kind: (H, best_chain_state(H, 0)) for kind, H in problems.items()}


@pytest.mark.parametrize("kind", ["spins", "product", "matrix product"])
def test_a_saved_state_gives_its_energy_again(saved, kind):
    H, state = saved[kind]
    assert state.record()["kind"] == kind
    assert read_trial_state(H, state.record()).energy == pytest.approx(state.energy, rel=1e-14)
    assert 0 <= state.energy - math.fsum(state.term_energies()) < 1e-7
    assert read_trial_state(-1 * H, state.record()).energy == pytest.approx(-state.energy)


@pytest.mark.parametrize("kind", ["spins", "product", "matrix product"])
def test_a_damaged_state_is_refused_or_is_still_a_state(saved, kind):
    H, state = saved[kind]
    damages = [
        lambda a: None,
        lambda a: a[:-1],
        lambda a: a[:0],
        lambda a: a[None],
        lambda a: a * 0,
        lambda a: a * 3,
        lambda a: a * np.nan,
        lambda a: a * 1.00001,
        lambda a: a.astype(np.float32),
        lambda a: np.full_like(a, a[0]),
        lambda a: a[::-1],
    ]
    refused = 0
    for key, damage in itertools.product(set(state.record()) - {"kind"}, damages):
        try:
            energy = read_trial_state(H, {**state.record(), key: damage(state.record()[key])}).energy
        except ValueError as error:
            assert "damaged" in str(error)
            refused += 1
        else:
            assert energy >= exact_energy(H)
    assert refused >= 7
    for record in (None, {}, {"kind": []}):
        with pytest.raises(ValueError, match="kind"):
            read_trial_state(H, record)


def test_a_product_states_terms_match_the_dense_formula():
    rng = np.random.default_rng(0)
    H = Hamiltonian.from_terms([("".join(rng.choice(list("IXYZ"), 5)), range(5), rng.normal()) for _ in range(12)])
    amplitudes = (rng.normal(size=12) + 1j * rng.normal(size=12)) / 3
    record = {"kind": "product", "sites": np.arange(5), "sizes": np.array([2, 3]), "amplitudes": amplitudes}
    vector = np.kron(amplitudes[4:], amplitudes[:4])
    means = [np.vdot(vector, dense_matrix(Hamiltonian(5, (term,))) @ vector).real for term in H.terms]
    assert read_trial_state(H, record).term_energies() == pytest.approx(means / np.vdot(vector, vector).real)


@pytest.mark.parametrize("looks", [0, 1, 3, 10, 40, 300, 2000])
@pytest.mark.parametrize("search", [quick_state, best_chain_state])
@pytest.mark.parametrize("H", [ising(10), ising(30), ising(31, h=0, J=-1)])
def test_a_stopped_search_has_a_true_bound(H, search, looks):
    state = search(H, 0, stop=stop_after(looks))
    assert exact_energy(H) <= state.energy == pytest.approx(read_trial_state(H, state.record()).energy)


@pytest.mark.parametrize("seed", range(30))
def test_a_tight_bracket_holds_the_exact_energy_in_floats(seed):
    rng = np.random.default_rng(seed)
    n, letter = int(rng.integers(2, 9)), "ZX"[seed % 2]
    terms = [(2 * letter, (k, k + 1), rng.integers(1, 30) / -10) for k in range(n - 1)] + [("", (), rng.normal())]
    terms += [[(letter, (0,), 0.3)], [], [("Y", (0,), 1e-10)]][seed % 3]
    H = Hamiltonian.from_terms(terms)
    least = float(Fraction(H.constant) - sum(Fraction(abs(c)) for _, sites, c in H.terms if sites))
    assert least <= exact_energy(H) <= quick_state(H, 0).energy < least + 1e-9


def test_lone_fields_have_exact_energies():
    for strength in np.random.default_rng(0).normal(size=50):
        H = Hamiltonian.from_terms([("Z", (0,), strength)])
        assert exact_energy(H) == quick_state(H, 0).energy == -abs(strength)


@pytest.mark.parametrize("scale", [5e-324, 1e-310, 1e300])
def test_extreme_units_keep_the_bound(scale):
    H = Hamiltonian.from_terms([("X", (0,), scale), ("Z", (0,), 2 * scale)])
    assert Fraction(quick_state(H, 0).energy) / Fraction(scale) > -math.sqrt(5)


@pytest.mark.parametrize("lattice", [nx.cycle_graph(15), ladder(8), nx.petersen_graph()])
def test_a_narrow_classical_problem_is_solved_exactly(lattice):
    rng = np.random.default_rng(0)
    H = ising(lattice, h=0, J=rng.normal(size=lattice.number_of_edges()))
    H = relabelled(H + Hamiltonian.from_terms([("Z", (k,), rng.normal()) for k in range(H.n_sites)]), 0)
    search = StateSearch(H, 0)
    search.look_ahead()
    search.advance()
    assert search.next_stage is None
    assert search.best.energy == pytest.approx(exact_energy(H), rel=1e-15)


def test_a_wide_classical_problem_is_annealed_again():
    search = StateSearch(maxcut(nx.complete_graph(21)), 0)
    search.look_ahead()
    search.advance(), search.advance()
    assert search.best.energy == -110 and search.next_stage


def test_a_small_lattice_gets_its_ground_state():
    state = best_chain_state(heisenberg(square(4, periodic=True)), 0)
    assert state.kind == "a state vector"
    assert state.energy == pytest.approx(-44.9139328, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("h", [0.5, 1])
def test_shuffled_disordered_ising_chains(periodic, h):
    rng = np.random.default_rng(1)
    J = rng.uniform(0.5, 1.5, 39 + periodic) * rng.choice([-1, 1], 39 + periodic)
    H = relabelled(ising(40, J=J, h=h * rng.uniform(0.5, 1.5, 40), periodic=periodic), 0)
    assert 0 <= above(best_chain_state(H, 0), exact_energy(H)) < (3e-4 if periodic else 1e-4)


def test_idle_sites_and_a_weak_tail():
    tail = [("ZZ", (2 * i, 2 * j), -1 / (j - i) ** 12) for i, j in itertools.combinations(range(30), 2)]
    H = Hamiltonian.from_terms([*tail, *(("X", (2 * i,), -1) for i in range(30))], 70)
    assert -3e-4 < above(best_chain_state(H, 0), exact_energy(ising(30, periodic=False))) < 0
