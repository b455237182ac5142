"""method="channel" as a user meets it."""

import tracemalloc

import networkx as nx
import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import cmrviz
from cmrviz import Hamiltonian
from cmrviz.channels import iteration, records
from cmrviz.channels.plan import make_plan
from cmrviz.channels.repeats import shorten
from cmrviz.interface.settings import Settings
from cmrviz.numerics.stopping import Stopped, never
from cmrviz.runs.result import outcome_of
from cmrviz.runs.result_file import verify
from tests.channels.driving import advanced, ground_state, prepared, string_matrix
from tests.physics.dense import relabelled

CHAIN = cmrviz.ising(12, periodic=False)


def solve(H, **settings):
    return cmrviz.solve(H, method="channel", **settings)


def distance(result):
    energy = cmrviz.exact_energy(result.problem)
    return (energy - result.lower_bound) / abs(energy)


def without_time(history):
    return history.drop(columns=["seconds", "iteration"]).to_numpy()


@pytest.fixture(scope="module")
def solved():
    return solve(CHAIN, memory=4)


@pytest.mark.slow
def test_the_memory_doubles_until_that_gains_little():
    result = solve(relabelled(cmrviz.ising(24, periodic=False), 0))
    memories = result.history.max_rank.tolist()
    assert result.converged
    assert memories == sorted(memories)
    assert {2, 4} <= set(memories) <= {2, 4, 8}
    assert 0 <= distance(result) < 1e-4
    assert result.history.lower_bound.is_monotonic_increasing


@pytest.mark.slow
def test_a_long_ring_is_within_the_known_distance_at_memory_2():
    assert 0 <= distance(solve(cmrviz.ising(150), memory=2)) < 2e-3


@pytest.mark.slow
def test_a_chain_that_repeats_itself_is_shortened_around_its_defects():
    h = np.ones(600)
    h[250] = 3
    H = cmrviz.ising(600, h=h, periodic=False)
    result = solve(H, memory=4)
    iterate = outcome_of(result).state.iterate
    short = shorten(iterate.decomposition.chains, iterate.variables.X, iterate.variables.V)
    assert len(short.cells) == 2
    assert len(short.kept) < 200
    assert 0 <= distance(result) < 5e-4


@pytest.mark.parametrize(("n", "memory"), [(3000, 1), (40, 7)])
def test_the_plan_covers_the_memory_that_a_run_takes(n, memory):
    H = cmrviz.ising(n, h=np.linspace(0.5, 1.5, n), periodic=False)
    needed = make_plan(H, Settings(memory=memory)).bytes_needed
    tracemalloc.start()
    solve(H, memory=memory, max_iterations=3, inner_steps=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert needed / 4 < peak < needed


def test_a_complex_chain_is_tight():
    terms = [(p, (i, i + 1), c) for i in range(9) for p, c in (("XY", 0.5), ("YX", -0.5), ("ZZ", 1), ("XX", 1))]
    assert 0 <= distance(solve(Hamiltonian.from_terms(terms), memory=4)) < 2e-3


@pytest.mark.parametrize(
    "terms",
    [
        [],
        [("", (), 2.5)],
        [("X", (1,), 1.0)],
        [("ZZ", (0, 2), 1.0), ("ZZ", (1, 2), -2.0)],
        [("YZ", (0, 1), 1e6), ("X", (2,), 1)],
    ],
)
def test_trivial_hamiltonians_converge_to_their_energy(terms):
    H = Hamiltonian.from_terms(terms, 3)
    result, energy = solve(H), ground_state(H)[0]
    assert result.converged
    assert energy - 1e-4 * abs(energy) - 1e-9 <= result.lower_bound <= energy


def test_a_line_and_two_rings_are_bounded_together():
    parts = [cmrviz.ring(20), nx.path_graph(5), cmrviz.ring(17)]
    energy = sum(cmrviz.exact_energy(cmrviz.ising(part)) for part in parts)
    bound = solve(relabelled(cmrviz.ising(nx.disjoint_union_all(parts)), 1), memory=2).lower_bound
    assert 1.004 * energy < bound <= energy


def test_one_seed_gives_one_history_on_any_number_of_threads(monkeypatch):
    monkeypatch.setattr(iteration, "ENTRIES_IN_BATCH", 1000)
    H, histories = cmrviz.ising(101, periodic=False), []
    for threads, seed, tol in ((1, 0, 1e-3), (2, 0, 1e-6), (1, 1, 1e-3)):
        with threadpool_limits(threads):
            histories.append(without_time(solve(H, memory=2, max_iterations=3, seed=seed, tol=tol).history))
    np.testing.assert_array_equal(histories[0], histories[1])
    assert not np.array_equal(histories[0], histories[2])


def test_a_checkpoint_goes_on_as_if_nothing_had_happened(solved, tmp_path):
    solve(CHAIN, memory=4, max_iterations=5, checkpoint=tmp_path / "run.npz")
    resumed = solve(CHAIN, start=tmp_path / "run.npz")
    np.testing.assert_array_equal(without_time(resumed.whole_history), without_time(solved.history))


def test_iterate_gives_the_states_of_solve(solved):
    states = list(cmrviz.iterate(CHAIN, method="channel", memory=4))
    assert [state.dual for state in states] == solved.history.dual.tolist()


def test_a_solver_and_a_sweep_take_the_method(solved):
    solver = cmrviz.Solver(CHAIN, method="channel", memory=4)
    solver.run()
    assert solver.result.lower_bound == solved.lower_bound
    table = cmrviz.sweep(CHAIN.with_field, [0.5, 1.0], method="channel", memory=2)
    energies = [cmrviz.exact_energy(CHAIN.with_field(h)) for h in (0.5, 1.0)]
    assert np.all((table.lower_bound <= energies) & (table.lower_bound > 1.002 * np.array(energies)))


def test_a_tolerance_below_the_rounding_still_ends():
    """With this memory the bound only swings. With a smaller one it may go on rising by more than tol."""
    result = solve(cmrviz.ising(4, periodic=False), memory=4, tol=1e-9)
    assert result.converged


def test_a_start_from_a_nearby_hamiltonian_saves_iterations(solved):
    result = solve(CHAIN.with_field(1.03), start=solved)
    assert result.converged
    assert result.iterations < 0.7 * solved.iterations
    assert 0 <= distance(result) < 1e-4


def test_a_start_from_a_smaller_memory_doubles_it():
    small = solve(CHAIN, memory=2)
    large = solve(CHAIN, memory=4, start=small)
    assert set(large.history.max_rank) == {4}
    assert 0 <= distance(large) < distance(small) / 5


def test_a_start_that_does_not_fit_begins_afresh(solved):
    assert outcome_of(solve(CHAIN, memory=3, start=solved, max_iterations=1)).state.max_rank == 3
    ring = [solve(cmrviz.heisenberg(12), memory=4, start=start, max_iterations=1) for start in (solved, None)]
    assert ring[0].dual == ring[1].dual
    assert outcome_of(solve(CHAIN, start=cmrviz.solve(CHAIN, max_iterations=1), max_iterations=1)).state.max_rank == 2
    assert cmrviz.solve(CHAIN, method="admm", start=solved, max_iterations=1).iterations == 1


def test_a_saved_file_verifies_and_altered_channels_do_not(solved, tmp_path, monkeypatch):
    solved.save(tmp_path / "good.npz")
    loaded = verify(tmp_path / "good.npz")
    assert loaded.lower_bound == pytest.approx(solved.lower_bound, abs=1e-10)
    assert loaded.moment("X3") == solved.moment("X3")
    write = records.write_channels  # altered before the checksum is taken, so that only the proof can tell
    monkeypatch.setattr(records, "write_channels", lambda chains, X, V: write(chains, X, V[::-1]))
    solved.save(tmp_path / "bad.npz")
    with pytest.raises(ValueError, match="bound"):
        verify(tmp_path / "bad.npz")


def test_moments_within_a_window_are_near_the_true_ones(solved):
    state = ground_state(CHAIN)[1]
    for name, letters, sites in (("X0", "X", (0,)), ("X11", "X", (11,)), ("Z5 Z6", "ZZ", (5, 6)), ("I", "", ())):
        assert solved.moment(name) == pytest.approx(state @ string_matrix(letters, sites, 12) @ state, abs=0.02)
    with pytest.raises(ValueError, match="within 2 neighbouring sites"):
        solved.moment("Z0 Z5")
    with pytest.raises(ValueError, match="sites are 0 to 11"):
        solved.moment("Z12")
    with pytest.raises(ValueError, match="no multipliers"):
        solved.multipliers()


def test_the_gap_lies_where_the_trial_state_is_poor(solved):
    state = string_matrix("Z", (8,), 12) @ ground_state(CHAIN)[1]
    energies = [c * state @ string_matrix(letters, sites, 12) @ state for letters, sites, c in CHAIN.terms]
    gap = sum(energies) - solved.lower_bound
    shares = outcome_of(solved).state.iterate.width_by_site(energies, gap)
    assert shares.sum() == pytest.approx(gap)
    assert shares.argmax() == 8
    assert np.abs(shares[:5]).max() < 0.01 * gap


def test_a_stop_is_seen_inside_an_iteration_and_changes_nothing():
    method, looks = prepared(CHAIN, memory=2), iter(range(100))
    before = advanced(method, 1)
    expected = method.step(before, never).measures
    with pytest.raises(Stopped):
        method.step(before, lambda: next(looks) > 10)
    assert method.step(before, never).measures == expected


@pytest.mark.parametrize(
    ("H", "settings", "cause"),
    [
        (cmrviz.ising(cmrviz.square(8)), {}, r"not chain-like.* across 9 sites.*bracket"),
        (CHAIN, {"basis": "bond"}, "basis does not apply"),
        (CHAIN, {"rank": 3}, "rank does not apply"),
        (CHAIN, {"memory": 1000}, "at most 128"),
    ],
)
def test_what_does_not_fit_is_refused(H, settings, cause):
    with pytest.raises(ValueError, match=cause):
        solve(H, **settings)
