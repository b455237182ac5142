import itertools
import math
import tracemalloc
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

from cmrviz import Hamiltonian, exact_energy, heisenberg, ising, ladder, maxcut, solve, square
from cmrviz.brackets.bracket import bracket
from cmrviz.brackets.diagnosis import diagnose
from cmrviz.brackets.lower_end import LowerEnd
from cmrviz.brackets.narrowing import Narrowing
from cmrviz.channels.ladder import ladder as channel_ladder
from cmrviz.moments.ladder import ladder as moment_ladder
from cmrviz.numerics.stopping import never
from cmrviz.runs.result import outcome_of
from cmrviz.runs.result_file import verify
from cmrviz.runs.status import Status

AMPLE = 600  # seconds that no test here uses up


def holds(result):
    return result.lower_bound <= exact_energy(result.problem) <= outcome_of(result).upper_bound


def width(result):
    return outcome_of(result).upper_bound - result.lower_bound


def test_a_chain_ends_at_the_width_and_both_ends_are_saved(tmp_path, capsys):
    result = bracket(ising(24, periodic=False), AMPLE, width=0.05, progress=True)
    assert holds(result) and result.upper_bound - result.lower_bound <= 0.05
    assert (result.status, result.limit) == (Status.NARROW_ENOUGH, None)
    steps = [line.split() for line in capsys.readouterr().err.splitlines()]
    lowers, uppers = ([float(step[k].rstrip(",")) for step in steps] for k in (2, 6))
    assert lowers == sorted(lowers) and uppers == sorted(uppers, reverse=True)
    assert lowers[0] < lowers[-1] <= result.lower_bound and uppers[0] > uppers[-1] >= result.upper_bound

    result.save(tmp_path / "bracket.npz")
    again = verify(tmp_path / "bracket.npz")
    assert (again.lower_bound, outcome_of(again).upper_bound) == pytest.approx((result.lower_bound, result.upper_bound))


def test_a_wide_lattice_gets_a_larger_basis():
    result = bracket(heisenberg(nx.complete_bipartite_graph(4, 5)), AMPLE, width=10)
    assert holds(result) and result.status is Status.NARROW_ENOUGH and result.settings.basis != "site"


@pytest.mark.slow
def test_a_cut_comes_with_its_assignment():
    graph = nx.complete_graph(19)
    result = bracket(maxcut(graph), AMPLE, width=0.9)
    assert sum(result.assignment[i] != result.assignment[j] for i, j in graph.edges) == 90 == -result.upper_bound
    assert -90.9 <= result.lower_bound <= -90


@pytest.mark.parametrize(
    "H", [ising(50, h=0), Hamiltonian.from_terms([("", (), 3)], 4), Hamiltonian(2, ()), heisenberg(2, periodic=False)]
)
def test_it_ends_when_nothing_more_can_be_gained(H):
    result = bracket(H, AMPLE)
    assert holds(result) and result.status is Status.EXHAUSTED
    assert result.upper_bound - result.lower_bound < 1e-5
    assert "More time would not" in repr(result) and result.limit.cause == "precision"


def test_with_no_time_the_ends_are_those_of_the_terms_and_of_aligned_spins():
    result = bracket(ising(300), 1e-6)
    assert (result.lower_bound, result.upper_bound) == (-600, pytest.approx(-300))
    assert (result.status, result.converged, result.limit.cause) == (Status.TIME_LIMIT, False, "time")
    assert "no time for a first iteration" in repr(result)


def in_steps(H, count, **keywords):
    """The steps and the result of a bracket in which every step takes 100 s of a fake clock."""
    steps = []
    narrowing = Narrowing(H, clock=lambda: 100.0 * len(steps), **keywords)
    for step in narrowing.steps(100.0 * count):
        steps.append(step)
    return steps, narrowing.result()


def test_a_cheap_lower_bound_comes_before_any_state():
    steps, result = in_steps(heisenberg(nx.petersen_graph()), 12)
    first_bound = next(k for k, step in enumerate(steps) if step.lower > steps[0].lower)
    assert steps[first_bound].upper == steps[0].upper and '"site"' in steps[first_bound].activity
    assert holds(result) and result.upper_bound == pytest.approx(exact_energy(result.problem))
    assert (result.status, result.limit.end, result.limit.cause) == (Status.TIME_LIMIT, "lower", "time")


def test_a_relaxation_that_memory_forbids_is_named_as_the_limit():
    _, result = in_steps(heisenberg(nx.petersen_graph()), 1000, most_bytes=5e5)
    assert holds(result) and result.lower_bound > -31
    assert (result.status, result.limit.end, result.limit.cause) == (Status.EXHAUSTED, "lower", "relaxation")
    assert "no larger relaxation fits in memory" in repr(result)


@pytest.mark.parametrize(
    ("room", "is_exhausted", "end", "cause"),
    [
        (0.01, False, "lower", "time"),
        (0.9, False, "upper", "time"),
        (0.9, True, "upper", "trial state"),
        (0.4, False, "both", "time"),
        (math.inf, True, "both", "time"),
    ],
)
def test_the_last_gains_of_the_trial_state_decide_which_end_is_blamed(room, is_exhausted, end, cause):
    state = {"room": room, "is_exhausted": is_exhausted, "has_searched": True, "activity": "a product state"}
    limit = diagnose(LowerEnd(ising(4), 0), SimpleNamespace(**state, next_seconds=lambda _: 170), 1.0, False)
    assert (limit.end, limit.cause) == (end, cause)
    assert ("about 200 s" in str(limit)) == (end != "lower" and not is_exhausted)


@pytest.mark.slow
def test_a_term_that_the_channels_leave_out_is_taken_up_by_another_relaxation():
    H = heisenberg(6, periodic=False) - Hamiltonian.from_terms([("ZZZZZZ", range(6), 0.25)])
    result = bracket(H, AMPLE, width=1e-4)
    assert holds(result) and width(result) <= 1e-4


def test_going_on_never_loses_ground(tmp_path):
    H = heisenberg(18, periodic=False)
    earlier = bracket(H, AMPLE, width=0.5)
    earlier.save(tmp_path / "earlier.npz")
    for start in (earlier, tmp_path / "earlier.npz"):
        at_once = bracket(H, 1e-6, start=start)
        assert (at_once.lower_bound, at_once.upper_bound) == pytest.approx((earlier.lower_bound, earlier.upper_bound))
    later = bracket(H, AMPLE, width=0.1, start=earlier)
    assert earlier.lower_bound < later.lower_bound < later.upper_bound <= earlier.upper_bound and width(later) <= 0.1
    assert len(later.whole_history) == earlier.iterations + later.iterations


def test_a_start_for_another_hamiltonian_lends_no_bound():
    start = solve(ising(8, h=0.2))
    assert start.upper_bound < 0
    for H in (ising(8, h=2), 0.01 * ising(8)):
        result = bracket(H, AMPLE, width=0.05 * abs(exact_energy(H)), start=start)
        assert holds(result) and result.status is Status.NARROW_ENOUGH
    with pytest.raises(ValueError, match="other sites"):
        bracket(ising(9), start=start)


def test_a_problem_too_large_to_hold_is_refused_before_anything_is_allocated(monkeypatch):
    monkeypatch.setattr("cmrviz.numerics.memory.available_bytes", lambda: 8e9)
    H = Hamiltonian.from_terms([("X", (10**8 - 1,), 1.0)])
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="100,000,000 sites needs"):
            bracket(H)
        assert tracemalloc.get_traced_memory()[1] < 1e7
    finally:
        tracemalloc.stop()


def forms_of(ladder):
    forms = [ladder.next_form(None, never)]
    while forms[-1]:
        forms.append(ladder.next_form(forms[-1].settings, never))
    return forms[:-1]


def test_the_ladders_rise_in_size_and_cost():
    torus = heisenberg(square(4, periodic=True))
    bases = [form.settings.basis for form in forms_of(moment_ladder(torus, never))]
    assert bases[:3] == ["site", "pair", "bond"] and [max(map(len, lists)) for lists in bases[3:]] == [2, 3]
    assert forms_of(moment_ladder(ising(4), never))[-1].settings.basis == ((0, 1, 2, 3),)
    assert channel_ladder(torus, never) is None
    forms = forms_of(channel_ladder(heisenberg(ladder(20)), never))
    assert [form.settings.memory for form in forms] == [None, 32, 64]
    assert forms[0].seconds < forms[1].seconds < forms[2].seconds


@pytest.mark.parametrize("looks", [1, 5, 60, 700, 1500])
@pytest.mark.parametrize("by_keyboard", [False, True])
def test_an_interruption_keeps_the_best_so_far(looks, by_keyboard):
    counter = itertools.count(1)

    def stop():
        if (count := next(counter)) == looks and by_keyboard:
            raise KeyboardInterrupt
        return count >= looks and not by_keyboard

    result = bracket(ising(24), AMPLE, stop=stop)
    assert holds(result) and result.status is Status.INTERRUPTED
    assert looks < 1500 or width(result) < 2  # the trivial width is 24


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_random_hamiltonians_are_held(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 8))
    sites = [rng.choice(n, min(n, rng.integers(1, 4)), replace=False) for _ in range(3 * n)]
    H = sum(Hamiltonian.from_terms([("".join(rng.choice(list("XYZ"), len(s))), s, rng.normal())], n) for s in sites)
    wanted = 0.1 * abs(exact_energy(H))
    result = bracket(H, AMPLE, wanted, seed=seed)
    assert holds(result) and width(result) <= wanted


@pytest.mark.parametrize(
    "keywords",
    [{"time_limit": 0}, {"time_limit": None}, {"width": -1}, {"width": math.nan}, {"seed": -1}, {"H": 3}, {"start": 3}],
)
def test_bad_arguments_are_named(keywords):
    with pytest.raises(ValueError, match=next(iter(keywords))):
        bracket(**{"H": ising(4), **keywords})
