import itertools
import math
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

from cmrviz.brackets import observables, observables_search
from cmrviz.brackets.observables import bound_observable, bound_observable_by_work
from cmrviz.brackets.observables_file import FORMAT, VERSION, read_observable
from cmrviz.brackets.observables_proof import Tilted, norm_of
from cmrviz.brackets.observables_proof import interval as proved_interval
from cmrviz.numerics.stopping import Stopped
from cmrviz.physics.exact import exact_energy
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.models import heisenberg, ising, j1j2
from cmrviz.runs.status import Status
from cmrviz.storage.archive import opened, write_archive
from cmrviz.trial_states.search import StateSearch
from tests.physics.dense import dense_matrix


def mean_of(letter, n):
    return Hamiltonian.from_terms([(letter, (site,), 1 / n) for site in range(n)])


def ground_range(H, observable):
    """The least and the greatest mean over all ground states."""
    energies, vectors = np.linalg.eigh(dense_matrix(H))
    ground = vectors[:, energies < energies[0] + 1e-11]
    means = np.linalg.eigvalsh(ground.conj().T @ dense_matrix(Hamiltonian(H.n_sites, observable.terms)) @ ground)
    return means[0], means[-1]


def holds(found):
    least, most = ground_range(found.problem, found.observable)
    return found.lower - 1e-12 <= least and most <= found.upper + 1e-12


@pytest.fixture(scope="module")
def found():
    return bound_observable_by_work(ising(8, h=0.8, periodic=False), 2 * mean_of("X", 8) + 5)


def test_a_magnetisation_is_pinned_down(found):
    assert holds(found) and found.upper - found.lower < 0.1 and not found.is_trivial
    assert found.estimate == pytest.approx(ground_range(found.problem, found.observable)[0], abs=1e-6)
    lower, upper = (float(line.split()[2]) for line in repr(found).splitlines()[:2])
    assert found.lower - 1e-6 < lower <= found.lower and found.upper <= upper < found.upper + 1e-6


def reread(path):
    with opened(path, {FORMAT: VERSION}) as archive:
        return read_observable(archive)


def test_a_file_proves_the_interval_again(found, tmp_path):
    found.save(tmp_path / "x.npz")
    again, complaint = reread(tmp_path / "x.npz")
    assert complaint is None and (again.lower, again.upper) == pytest.approx((found.lower, found.upper), abs=1e-9)


@pytest.mark.parametrize(
    "alter",
    [
        lambda record: record.update(lower=record["lower"] + 1e-4),
        lambda record: record.update(upper=float("nan")),
        lambda record: record["witnesses"][0].update(strength=record["witnesses"][0]["strength"] / 50),
        lambda record: record["witnesses"][1].update(certificate={"kind": "terms"}),
        lambda record: record["trial_state"].update(amplitudes=np.full(256, 1 / 16)),
    ],
)
def test_an_altered_file_proves_only_what_is_true(found, tmp_path, alter):
    found.save(tmp_path / "x.npz")
    with opened(tmp_path / "x.npz", {FORMAT: VERSION}) as archive:
        record = archive.record()
    alter(record)
    with open(tmp_path / "x.npz", "wb") as file:
        write_archive(file, FORMAT, VERSION, record)
    again, complaint = reread(tmp_path / "x.npz")
    assert holds(again) and "proves only" in complaint


def test_two_ground_states_that_differ_leave_the_trivial_interval():
    found = bound_observable(ising(4, h=0), mean_of("Z", 4), 600)
    assert (found.lower, found.upper, found.is_trivial, found.status) == (-1, 1, True, Status.EXHAUSTED)
    assert "no better than the trivial" in repr(found)


def test_a_degenerate_range_is_found():
    found = bound_observable_by_work(heisenberg(3, periodic=False), mean_of("Z", 3))
    assert holds(found) and (found.lower, found.upper) == pytest.approx((-1 / 3, 1 / 3), abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_random_problems_are_held(seed):
    rng = np.random.default_rng(seed)
    n = (2, 3, 4, 3)[seed]

    def random(count, lengths):
        sites = [rng.choice(n, rng.choice(lengths), replace=False) for _ in range(count)]
        terms = [("".join(rng.choice(list("XYZ"), len(s))), s, rng.normal()) for s in sites]
        return sum(Hamiltonian.from_terms([term], n) for term in terms)

    # An odd number of spins with only two-site terms has Kramers pairs.
    found = bound_observable_by_work(random(2 * n, [2] if seed % 2 else [1, 2]), random(4, [1, 2]))
    least, most = ground_range(found.problem, found.observable)
    assert holds(found) and (found.upper - found.lower) - (most - least) < 0.05 * norm_of(found.observable)


def test_the_papers_relaxation_serves_a_wide_graph(tmp_path):
    found = bound_observable_by_work(ising(nx.complete_graph(7), h=12), mean_of("X", 7))
    assert holds(found) and found.lower > 0.7
    found.save(tmp_path / "x.npz")
    assert reread(tmp_path / "x.npz")[1] is None


@pytest.mark.slow
def test_ground_states_that_agree_pin_the_mean_down():
    difference = Hamiltonian.from_terms([("XX", (0, 1), 1.0), ("ZZ", (0, 1), -1.0)])
    found = bound_observable(j1j2(4), difference, 600)
    assert -0.02 < found.lower <= 0 <= found.upper < 0.02 and found.status is Status.EXHAUSTED


def test_coefficients_far_apart_do_not_overflow():
    H = Hamiltonian.from_terms([("Z", (0,), 1e90), ("XX", (1, 2), 1e-250)])
    found = bound_observable(H, Hamiltonian.from_terms([("X", (2,), 1.0)]), 600)
    assert (found.lower, found.upper) == (-1, 1)


@pytest.mark.slow
def test_the_users_upper_bound_narrows_the_interval_and_is_named(tmp_path, monkeypatch):
    H, X = ising(4, h=2), mean_of("X", 4)
    energy = np.linalg.eigvalsh(dense_matrix(H))[0] + 1e-6
    assert bound_observable(H, X, 600, energy_at_most=energy).energy_at_most is None  # its own state is lower

    monkeypatch.setattr(StateSearch, "_all_stages", lambda search: iter(()))  # it is left with aligned spins
    monkeypatch.setattr(observables_search, "rough_state", lambda H, *_: SimpleNamespace(energy=exact_energy(H)))
    found = bound_observable(H, X, 600, energy_at_most=energy)
    assert holds(found) and found.upper - found.lower < 0.01
    found.save(tmp_path / "x.npz")
    again, complaint = reread(tmp_path / "x.npz")
    assert (again.energy_at_most, complaint) == (energy, None) and again.upper - again.lower < 0.01
    assert f"if E0 <= {float(energy)!r}" in repr(again) and "has not proved it" in repr(again)


def test_a_file_of_version_2_keeps_what_it_rests_on():
    found, complaint = reread(Path(__file__).parents[1] / "runs/saved/observable-2.npz")  # <X> = 3/5 for −3 X − 4 Z
    assert (found.energy_at_most, complaint) == (-4.9999, None) and 0.55 < found.lower <= 0.6 <= found.upper < 0.65


@pytest.mark.parametrize(("energy", "message"), [(-8.7, "no upper bound"), (math.nan, "finite"), ("-8", "finite")])
def test_an_upper_bound_that_is_none_is_refused(energy, message):
    with pytest.raises(ValueError, match=message):
        bound_observable(ising(4, h=2), mean_of("X", 4), 600, energy_at_most=energy)


def test_the_rounding_of_the_sum_is_charged():
    tilted = Tilted.of(Hamiltonian(1, (("Z", (0,), 1.0),)), Hamiltonian(1, (("Z", (0,), 1.0),)), 1e-20)
    assert tilted.hamiltonian.terms == (("Z", (0,), 1.0),)
    assert tilted.limit(-1.0, -1.0) == Fraction(-1)  # and not 0, which <Z> = −1 would refute


@pytest.mark.slow
def test_constants_and_idle_sites():
    assert (found := bound_observable(ising(3), Hamiltonian(1, (("", (), 2.5),)))).lower == found.upper == 2.5
    found = bound_observable_by_work(Hamiltonian(3, (("X", (0,), 1.0),)), Hamiltonian(3, (("Z", (2,), 1.0),)))
    assert (found.lower, found.estimate, found.upper) == (-1, 0, 1)


def test_ctrl_c_keeps_the_best_so_far(monkeypatch):
    def interval(*arguments):
        lower, upper = proved_interval(*arguments)
        if upper - lower < 0.1 and not next(counter):
            raise KeyboardInterrupt
        return lower, upper

    counter = itertools.count()
    monkeypatch.setattr(observables, "interval", interval)
    found = bound_observable(ising(4), mean_of("X", 4), 600)
    assert holds(found) and found.upper - found.lower < 0.1 and found.status is Status.INTERRUPTED


def test_stopping():
    assert bound_observable(ising(6), mean_of("X", 6), stop=lambda: True).status is Status.INTERRUPTED
    with pytest.raises(Stopped):
        bound_observable_by_work(ising(6), mean_of("X", 6), stop=lambda: True)


@pytest.mark.parametrize(("observable", "message"), [("X0", "must be a Hamiltonian"), (mean_of("X", 5), "site 4")])
def test_bad_observables_are_refused(observable, message):
    with pytest.raises(ValueError, match=message):
        bound_observable(ising(4), observable)
