import itertools
import threading
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings

from cmrviz import Hamiltonian, chain, heisenberg, hubbard, ising, load_result, square
from cmrviz.numerics.arrays import standard_normal
from cmrviz.numerics.stopping import never
from cmrviz.physics.fermions import jordan_wigner
from cmrviz.physics.hamiltonian import assemble
from cmrviz.trial_states import dmrg_stages, matrix_product_state
from cmrviz.trial_states.dmrg import Dmrg
from cmrviz.trial_states.first_tensors import likeliest_part, random_train
from cmrviz.trial_states.matrix_product_state import MatrixProductState
from cmrviz.trial_states.prefixes import Prefixes
from cmrviz.trial_states.search import StateSearch, best_chain_state, quick_state, read_trial_state
from cmrviz.trial_states.sector import Sector
from cmrviz.trial_states.state import Factors
from cmrviz.trial_states.tensor_train import TensorTrain, row_charges
from tests.physics.dense import dense_matrix, hamiltonians


def magnetisations(n):
    return n - 2 * np.bitwise_count(np.arange(2**n)).astype(int)


def sector_energy(H, magnetisation):
    inside = np.flatnonzero(magnetisations(H.n_sites) == magnetisation)
    return np.linalg.eigvalsh(dense_matrix(H)[np.ix_(inside, inside)])[0]


def random_fermions(n, seed):
    """Hopping of single fermions and of pairs, with complex amplitudes for an odd seed."""
    rng, terms = np.random.default_rng(seed), []
    for count in (1, 1, 2) * n:
        made, removed = (rng.choice(n, count, replace=False) for _ in range(2))
        product, c = [*((p, 1) for p in made), *((p, 0) for p in removed)], standard_normal(rng, (), seed % 2)
        terms += [*jordan_wigner(product, c), *jordan_wigner([(p, 1 - a) for p, a in product[::-1]], np.conj(c))]
    return assemble(terms, n)


def vector_of(sites, tensors):
    joined = reduce(lambda a, b: np.tensordot(a, b, 1), tensors)
    return joined[0, ..., 0].transpose(np.argsort(sites)[::-1]).ravel()


def evaluate(H, sites, train):
    factors = Factors.of(H)
    return MatrixProductState.evaluate(factors, Prefixes.of(factors, sites, never, train.steps), sites, train, never)


def searched(H, largest_bond, start=None):
    search = StateSearch(H, 0, start)
    search.look_ahead()
    while search.next_stage and search.next_stage.bond <= largest_bond:
        search.advance()
    return search.best


def stop_after(looks):
    counter = itertools.count()
    return lambda: next(counter) >= looks


@pytest.mark.parametrize("largest_dense", [0, 64])
@settings(derandomize=True, deadline=None, max_examples=40)
@given(H=hamiltonians().filter(lambda H: any(sites for _, sites, _ in H.terms)))
def test_any_terms_mean_in_a_charged_state_matches_the_dense_formula(H, largest_dense):
    rng, n = np.random.default_rng(len(H.terms)), H.n_sites
    sites, steps = rng.permutation(n), rng.choice([1, 1, 7], n)
    tensors, charges = [], [np.zeros(1, int)]
    for place in range(n):
        rows = row_charges(charges[-1], steps[place])
        charges.append(np.sort(rng.choice(rows, min(len(rows), 6) if place < n - 1 else 1, replace=False)))
        tensor = np.zeros((len(rows), len(charges[-1])), complex if len(H.terms) % 2 else float)
        for charge in set(charges[-1]):
            block = np.ix_(rows == charge, charges[-1] == charge)
            tensor[block] = np.linalg.qr(standard_normal(rng, tensor[block].shape, len(H.terms) % 2))[0]
        tensors.append(tensor.reshape(-1, 2, len(charges[-1])))
    vector = vector_of(sites, tensors)
    energies = [np.vdot(vector, dense_matrix(Hamiltonian(n, (term,))) @ vector).real for term in H.terms]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(matrix_product_state, "_LARGEST_DENSE_BOND", largest_dense)
        state = evaluate(H, sites, TensorTrain(tensors, charges, steps))
    assert state.term_energies() == pytest.approx(energies, abs=1e-12)
    assert -1e-15 <= state.energy - sum(energies) < 1e-9
    assert read_trial_state(H, state.record()).energy == pytest.approx(state.energy, abs=1e-12)


@pytest.mark.parametrize("in_blocks", [False, True])
@pytest.mark.parametrize("magnetisation", range(-6, 7, 2))
def test_sweeps_reach_the_ground_state_of_each_sector(magnetisation, in_blocks):
    H = random_fermions(6, seed=magnetisation // 2 + 3)
    sector, factors, sites = Sector.of(H.in_sector(magnetisation)), Factors.of(H), np.array([3, 0, 5, 1, 2, 4])
    start = random_train(sector.steps, sector.even_spins() < 0, 1.0, 0, never)
    dmrg = Dmrg(Prefixes.of(factors, sites, never, sector.steps), factors.coefficients, 0, start)
    state = evaluate(H, sites, [dmrg.improve(8, never, in_blocks) for _ in range(12)][-1])
    assert 0 < state.energy - sector_energy(H, magnetisation) < 1e-7
    assert state.lies_in(sector)
    assert not vector_of(sites, state.tensors)[magnetisations(6) != magnetisation].any()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("is_classical", [False, True])
def test_a_small_search_is_exact_in_every_sector_and_true_when_stopped(seed, is_classical):
    terms = [term for term in random_fermions(6, seed).terms if not is_classical or not term[0].strip("Z")]
    H = Hamiltonian(7, tuple(terms))  # the last site is idle, and can take up a spin
    for magnetisation in range(-7, 8, 2):
        fixed, energy = H.in_sector(magnetisation), sector_energy(H, magnetisation)
        assert -1e-14 < quick_state(fixed, 0).energy - energy < 1e-9
        for looks in (0, 2, 5):
            state = best_chain_state(fixed, 0, stop_after(looks))
            assert energy - 1e-14 < state.energy == pytest.approx(read_trial_state(fixed, state.record()).energy)


@pytest.mark.parametrize("looks", [0, 50, 500, 3000])
def test_free_fermions_on_a_long_chain_stopped_at_any_time(looks):
    H = heisenberg(24, delta=0, periodic=False).in_sector(10)
    energy = -4 * np.cos(np.pi * np.arange(1, 8) / 25).sum()
    state = best_chain_state(H, 0, stop_after(looks))
    assert energy <= state.energy == pytest.approx(read_trial_state(H, state.record()).energy)
    assert looks < 3000 or state.energy < energy * (1 - 1e-3)


@pytest.mark.parametrize("magnetisation", [4, (2, 2)])
def test_the_hubbard_chain_with_six_electrons(magnetisation):
    assert searched(hubbard(chain(8), U=4).in_sector(magnetisation), 64).energy == pytest.approx(-5.930092, abs=1e-5)


def test_each_kind_of_electron_keeps_its_number():
    levels = -2 * np.cos(np.pi * np.arange(1, 13) / 13)
    state = searched(hubbard(chain(12), U=0).in_sector((12 - 2 * 5, 12 - 2 * 1)), 32)
    assert 0 < state.energy - (levels[:5].sum() + levels[0]) < 1e-3
    with pytest.raises(ValueError, match="sector"):
        read_trial_state(hubbard(chain(12), U=0).in_sector((6, 6)), state.record())


def test_small_bonds_on_a_plane_have_no_domain_wall():
    assert -86.907144170 < searched(heisenberg(square(6, periodic=False)).in_sector(0), 8).energy < -80


def test_a_large_classical_sector_is_annealed():
    # Half of a ferromagnet's spins are down: the best is one straight wall, which costs 2 on each of 4 bonds.
    H = ising(square(4, 8, periodic=False), h=0)
    state = quick_state(H.in_sector(0), 0)
    assert state.assignment.sum() == 0 and state.energy == -len(H.terms) + 8


@pytest.fixture(scope="module")
def saved():
    fields = Hamiltonian.from_terms([("Z", (k,), 1.0) for k in range(22)])  # they favour another sector
    xx = heisenberg(22, delta=0, periodic=False) + fields
    small, classical = heisenberg(6, h=-3), ising(6, h=0)
    problems = {
        "spins": (classical, sector_energy(classical, 2)),
        "product": (small, sector_energy(small, 2)),
        "matrix product": (xx, 2 - 4 * np.cos(np.pi * np.arange(1, 11) / 23).sum()),
    }
    return {kind: (H, energy, searched(H.in_sector(2), 8)) for kind, (H, energy) in problems.items()}


@pytest.mark.parametrize("kind", ["spins", "product", "matrix product"])
def test_a_saved_state_proves_its_own_sector_and_no_other(saved, kind):
    H, _, state = saved[kind]
    assert state.record()["kind"] == kind
    for reader in (H, H.in_sector(2)):
        assert read_trial_state(reader, state.record()).energy == pytest.approx(state.energy, rel=1e-14)
    free = searched(H, 8)
    for magnetisation, record in [(0, state.record()), (-2, state.record()), (2, free.record())]:
        with pytest.raises(ValueError, match="sector"):
            read_trial_state(H.in_sector(magnetisation), record)
    assert free.energy < state.energy == searched(H.in_sector(2), 8, start=free).energy


@pytest.mark.parametrize("kind", ["spins", "product", "matrix product"])
def test_a_damaged_state_is_refused_or_is_still_in_the_sector(saved, kind):
    H, energy, state = saved[kind]
    damages = [lambda a: None, lambda a: a[:-1], lambda a: a[::-1], lambda a: a * 0, lambda a: -a, lambda a: a + 1]
    damages += [lambda a: a * 2, lambda a: a + 1e-9, lambda a: np.append(a[:-1], a[-1] + 1)]
    refused = 0
    for key, damage in itertools.product(set(state.record()) - {"kind"}, damages):
        try:
            found = read_trial_state(H.in_sector(2), {**state.record(), key: damage(state.record()[key])}).energy
        except ValueError as error:
            assert "damaged" in str(error)
            refused += 1
        else:
            assert found >= energy
    assert refused >= 7


def test_a_result_of_format_3_keeps_its_state_in_the_sector():
    result = load_result(Path(__file__).parent / "saved" / "3-electrons.npz")
    levels = -2 * np.cos(np.pi * np.arange(1, 12) / 12)
    assert result.problem == hubbard(chain(11), U=0, electrons=(3, 2))
    assert result.lower_bound <= levels[:3].sum() + levels[:2].sum() <= result.upper_bound
    assert result.upper_bound == pytest.approx(-8.535140065661782, rel=1e-11)


def test_the_least_amplitude_outside_the_sector_is_refused(saved):
    H, _, state = saved["product"]
    with pytest.raises(ValueError, match="sector"):
        read_trial_state(H.in_sector(2), {**state.record(), "amplitudes": state.record()["amplitudes"] + 1e-300})
    H, _, state = saved["matrix product"]
    train = TensorTrain([tensor + 1e-300 for tensor in state.tensors], state.train.charges, state.train.steps)
    with pytest.raises(ValueError, match="conserve"):
        evaluate(H, state.sites, train)


def test_a_long_string_of_flips_has_a_mean_in_a_charged_state():
    state = searched(heisenberg(30, periodic=False).in_sector(0), 16)
    flip = Hamiltonian.from_terms([("X" * 30, range(30), 1.0)])
    assert read_trial_state(flip, state.record()).energy == pytest.approx(-1, abs=1e-3)  # for 15 singlets


def test_the_likeliest_part_is_the_projection_on_a_sector():
    rng, bonds = np.random.default_rng(0), [1, 2, 3, 3, 3, 2, 1]
    random = [standard_normal(rng, (2 * left, right), True) for left, right in itertools.pairwise(bonds)]
    tensors = [np.linalg.qr(matrix)[0].reshape(len(matrix) // 2, 2, -1) for matrix in random]
    whole = vector_of(range(6), tensors)
    part = max((whole * (magnetisations(6) == m) for m in range(-6, 7, 2)), key=np.linalg.norm)
    found = vector_of(range(6), likeliest_part(TensorTrain.uncharged(tensors), 32, never).tensors)
    assert abs(np.vdot(found, part)) == pytest.approx(np.linalg.norm(part))


def test_without_a_sector_the_sweeps_find_one_and_keep_it(monkeypatch):
    monkeypatch.setattr(dmrg_stages, "_LEAST_BOND_TO_FIX", 24)
    monkeypatch.setattr(dmrg_stages, "_SAVING_TO_FIX", 0)
    H = heisenberg(24, delta=0, h=1.5, periodic=False)
    levels = -4 * np.cos(np.pi * np.arange(1, 25) / 25) + 3
    energy = -1.5 * 24 + levels[levels < 0].sum()
    search = StateSearch(H, 0)
    search.look_ahead()
    while search.next_stage.bond <= 24:
        flag = threading.Event()
        search.advance(flag.is_set)
        flag.set()  # the flag of an earlier call must not stop a later one
    early = search.best
    assert early.train.charges[-1] == (levels < 0).sum()
    assert 0 < searched(H, 32, start=early).energy - energy < min(early.energy - energy, 1e-6)


def test_a_sector_that_does_not_lower_the_energy_is_left_again(monkeypatch):
    def all_up(train, bond, stop):
        return random_train(np.ones(24, int), np.zeros(24, bool), 1.0, 0, stop)

    monkeypatch.setattr(dmrg_stages, "_LEAST_BOND_TO_FIX", 12)
    monkeypatch.setattr(dmrg_stages, "_SAVING_TO_FIX", 0)
    monkeypatch.setattr(dmrg_stages, "likeliest_part", all_up)
    state = searched(heisenberg(24, delta=0, periodic=False), 32)
    assert 0 < state.energy + 4 * np.cos(np.pi * np.arange(1, 13) / 25).sum() < 1e-5


@pytest.mark.slow
def test_large_bonds_in_blocks_reach_a_ring_of_free_electrons():
    # Four electrons of each spin: the closing bond's string is −1, and the last level is shared.
    levels = np.sort(-2 * np.cos(2 * np.pi * np.arange(12) / 12))
    H = hubbard(12, U=0, electrons=(4, 4))
    state = searched(H, 192)
    assert 0 < state.energy - 2 * levels[:4].sum() < 5e-3 and state.bond_dimension == 192
    assert read_trial_state(H, state.record()).energy == pytest.approx(state.energy, rel=1e-13)
