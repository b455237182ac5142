"""Both ends of a bracket in a sector, against energies from the occupation numbers."""

from itertools import count, islice

import networkx as nx
import numpy as np
import pytest

import cmrviz
from cmrviz import Hamiltonian, Status, chain, heisenberg, hubbard
from cmrviz.brackets.ladders import LADDERS
from cmrviz.brackets.lower_end import LowerEnd
from cmrviz.brackets.narrowing import Narrowing
from cmrviz.brackets.observables import bound_observable_by_work
from cmrviz.figures.gap import shares_of
from cmrviz.runs.result import outcome_of
from tests.sectors.fock import fermion_operator, fock_energy, hubbard_operator, random_operator, with_energy

ROUNDING = 1e-11  # of the diagonalisation


@pytest.mark.slow
@pytest.mark.parametrize(("n_modes", "step"), [(2, 1), (3, 1), (4, 2), (7, 1), (12, 1)])
def test_every_step_of_a_bracket_holds_the_energy_of_every_sector(n_modes, step):
    operator, half = random_operator(n_modes, n_modes, step), n_modes // 2 + 1
    for electrons in range(n_modes + 1) if step == 1 else np.ndindex(half, half):
        H, energy = with_energy(operator, n_modes, electrons)
        steps = list(islice(Narrowing(H).steps(600), 10))
        assert all(step.lower - ROUNDING <= energy <= step.upper + ROUNDING for step in steps)
        assert steps[-1].upper == pytest.approx(energy, abs=1e-6)


@pytest.mark.parametrize("looks", [0, 3, 30, 300])
def test_a_bracket_that_is_stopped_at_any_time_holds(looks):
    H, energy = with_energy(random_operator(looks, 8, step=2), 8, (2, 1))
    calls = count()
    result = cmrviz.bracket(H, stop=lambda: next(calls) >= looks)
    assert result.lower_bound - ROUNDING <= energy <= result.upper_bound + ROUNDING


@pytest.mark.slow
@pytest.mark.parametrize("electrons", [2, 3])
def test_the_lattice_relaxation_is_tight_on_random_rings(electrons):
    """So tight that the wrong sign on the closing bond would show."""
    H, energy = with_energy(random_operator(1, 6), 6, electrons)
    bounds = (state.lower_bound for state in cmrviz.iterate(H, method="lattice", tol=1e-7, max_iterations=90))
    assert next(bound for bound in bounds if bound > energy - 0.02) <= energy + ROUNDING


@pytest.mark.slow
@pytest.mark.parametrize(("method", "error"), [("channel", 2e-3), ("lattice", 2e-3)])
def test_the_chemical_potential_is_found(method, error):
    H = heisenberg(chain(6), h=-3).in_sector(2)  # the field favours the sector −4
    energy = cmrviz.exact_energy(H)
    bounds = (state.lower_bound for state in cmrviz.iterate(H, method=method, tol=1e-7, max_iterations=150))
    assert next(bound for bound in bounds if bound > energy - error * abs(energy)) <= energy


@pytest.mark.slow
@pytest.mark.parametrize("electrons", [7, 6, None])
def test_the_channels_take_a_ring_of_fermions(electrons):
    """Free fermions on a ring of 12. To charge the closing bond whole would cost about 0.8."""
    operator = fermion_operator({((p, 1), (q % 12, 0)): -1 for p in range(12) for q in (p + 1, p - 1)})
    levels = np.sort(-2 * np.cos(2 * np.pi * np.arange(12) / 12))
    energy = levels[: electrons or 6].sum()
    result = cmrviz.solve(cmrviz.from_openfermion(operator, electrons=electrons), method="channel", memory=8, tol=1e-2)
    assert 1.05 * energy < result.lower_bound <= energy
    assert not outcome_of(result).state.caveats


@pytest.mark.slow
def test_a_penalty_passes_the_convex_hull():
    """Two complete graphs of 5 with one edge between them: the least bisection cuts it, and no field can see that."""
    H = -cmrviz.maxcut(nx.barbell_graph(5, 0))
    assert 0.5 < cmrviz.solve(H.in_sector(0), tol=1e-5).lower_bound <= 1


@pytest.mark.slow
def test_a_sector_above_the_hull_is_said_to_be():
    """Electrons that attract go in pairs. One has the energy −1, and none or two have 0 and −4 − √20."""
    H, hull, seconds = hubbard(chain(2), U=-8, electrons=1), (-4 - 20**0.5) / 2, [0.0]
    narrowing = Narrowing(H, clock=lambda: seconds[0])
    narrowing.lower = LowerEnd(H, 0, ladders=LADDERS[:1])
    for _ in narrowing.steps(time_limit=6000):
        seconds[0] += 100
    result = narrowing.result()
    assert hull - 0.1 < result.lower_bound <= hull < -1 <= result.upper_bound
    assert "about 3.2 above the convex hull" in str(result)


def test_a_start_gives_its_bound_only_to_the_same_sector():
    H = heisenberg(4)
    earlier = cmrviz.solve(H.in_sector(4), max_iterations=10)
    assert earlier.lower_bound > 0
    assert cmrviz.solve(H.in_sector(4), start=earlier, max_iterations=1).lower_bound >= earlier.lower_bound
    for other in (H, H.in_sector(0)):
        assert cmrviz.solve(other, start=earlier, max_iterations=2).lower_bound <= -8


def test_the_width_is_shared_among_the_sites():
    H = hubbard(4, electrons=3)
    result = cmrviz.solve(H, method="channel", max_iterations=2)
    width, outcome = result.upper_bound - result.lower_bound, outcome_of(result)
    assert result.upper_bound == pytest.approx(fock_energy(hubbard_operator(4, 4), 8, 3))
    assert shares_of(H, outcome.state.iterate, result.lower_bound, outcome.trial_state)[0].sum() == pytest.approx(width)


@pytest.mark.slow
def test_an_observable_that_leaves_the_sector(tmp_path):
    """One magnon on a ring of 4 has ⟨X X⟩ = −1/2, where the singlet has −2/3."""
    XX = Hamiltonian.from_terms([("XX", (0, 1), 1.0), ("X", (2,), 1.0)])
    found = bound_observable_by_work(heisenberg(4).in_sector(2), XX, 2)
    assert -0.6 < found.lower <= -0.5 <= found.upper < -0.4
    found.save(tmp_path / "XX.npz")
    loaded = cmrviz.load_result(tmp_path / "XX.npz")
    assert (loaded.problem, loaded.lower) == (found.problem, pytest.approx(found.lower))


@pytest.mark.slow
def test_a_spin_gap_and_a_charge_gap():
    spin = cmrviz.bound_gap(heisenberg(4), heisenberg(4).in_sector(2), 600, width=0.05)
    assert 3.95 <= spin.lower <= 4 <= spin.upper <= 4.05
    assert spin.status is spin.excited.status is Status.NARROW_ENOUGH

    # From one electron on two sites to two, the energy rises from −1 to 2 − √8.
    charge = cmrviz.bound_gap(hubbard(chain(2), electrons=1), hubbard(chain(2), electrons=2), 600, width=0.01)
    assert charge.upper - 0.01 <= charge.lower <= 3 - 8**0.5 <= charge.upper


def test_a_gap_that_is_stopped_at_once_says_so():
    gap = cmrviz.bound_gap(heisenberg(4), heisenberg(4).in_sector(2), stop=lambda: True)
    assert gap.lower == 0 < 4 <= gap.upper
    assert "Not converged" in repr(gap)


@pytest.mark.parametrize(
    ("excited", "cause"),
    [(heisenberg(4), "a sector other than"), (heisenberg(4, J=2).in_sector(2), "different terms"), (2, "Hamiltonian")],
)
def test_a_gap_needs_two_sectors_of_one_model(excited, cause):
    with pytest.raises(ValueError, match=cause):
        cmrviz.bound_gap(heisenberg(4), excited)
