import itertools
import math

import networkx as nx
import numpy as np
import pytest

from cmrviz.brackets.bracket import bracket
from cmrviz.physics.exact import exact_energy
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.models import heisenberg, ising, maxcut
from cmrviz.runs.result import outcome_of
from cmrviz.runs.result_file import verify
from cmrviz.runs.status import Status

AMPLE = 600  # seconds that no test here uses up


def holds(result):
    return result.lower_bound <= exact_energy(result.problem) <= outcome_of(result).upper_bound


def test_a_chain_ends_at_the_width_and_both_ends_are_saved(tmp_path, capsys):
    result = bracket(ising(24, periodic=False), AMPLE, width=0.05, progress=True)
    assert holds(result) and result.upper_bound - result.lower_bound <= 0.05
    assert (result.status, result.settings.method) == (Status.NARROW_ENOUGH, "channel")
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
    assert "More time would not" in repr(result)


@pytest.mark.parametrize("time_limit", [1e-6, 0.3])
def test_a_time_limit_leaves_a_true_bracket(time_limit):
    result = bracket(ising(300), time_limit)
    assert holds(result) and result.status is Status.TIME_LIMIT and not result.converged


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


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_random_hamiltonians_are_held(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 10))
    sites = [rng.choice(n, min(n, rng.integers(1, 4)), replace=False) for _ in range(3 * n)]
    H = sum(Hamiltonian.from_terms([("".join(rng.choice(list("XYZ"), len(s))), s, rng.normal())], n) for s in sites)
    assert holds(bracket(H, 0.4, seed=seed))


@pytest.mark.parametrize(
    "keywords", [{"time_limit": 0}, {"time_limit": None}, {"width": -1}, {"width": math.nan}, {"seed": -1}, {"H": 3}]
)
def test_bad_arguments_are_named(keywords):
    with pytest.raises(ValueError, match=next(iter(keywords))):
        bracket(**{"H": ising(4), **keywords})
