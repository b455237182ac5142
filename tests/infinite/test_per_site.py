"""The bracket of an infinite chain, against closed forms and free fermions."""

import json
import math
from functools import partial
from itertools import takewhile

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cmrviz
from cmrviz import Status, bracket_per_site
from cmrviz.infinite.cell import Cell
from cmrviz.infinite.reading import read_cell
from cmrviz.infinite.uniform_state import UniformState
from cmrviz.infinite.upper_end import uniform_states
from cmrviz.infinite.vumps import Vumps
from cmrviz.numerics.arrays import standard_normal
from cmrviz.numerics.stopping import never
from cmrviz.storage.check_proof import proved_bound
from tests.infinite.chains import after_checks, any_cells, free_cells, free_energy, matrix, repeating

DIMERS = [(0, "XX", 1), (0, "YY", 1), (1, "XX", 0.5), (1, "YY", 0.5)]
TWISTED = [(0, "XX", 1), (0, "YY", 1), (0, "XY", 0.5), (0, "YX", -0.5)]


def rungs_alone(graph):
    return cmrviz.heisenberg(graph, J=[float(i // 2 == j // 2) for i, j in graph.edges])


def three_legs(length):
    return cmrviz.square(length, 3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "options", "energy", "width"),
    [
        (cmrviz.ising, {}, -4 / math.pi, 0.002),
        (cmrviz.heisenberg, {}, 1 - 4 * math.log(2), 0.04),
        (partial(cmrviz.heisenberg, spin=1), {}, -1.401484039, 0.15),
        (cmrviz.j1j2, {}, -1.5, 0.01),
        (partial(cmrviz.hubbard, U=0, mu=1), {}, -4 / 3 - 2 * math.sqrt(3) / math.pi, 0.2),
        (repeating(TWISTED), {}, -4 / math.pi * math.hypot(1, 0.5), 0.2),
        (repeating(DIMERS, 2), {"cell": 2}, free_energy(DIMERS, 2), 0.05),
        (repeating([(0, "ZZ", 1), (0, "ZIZ", 1), (0, "Z", 2)]), {}, -4 / 3, 0.01),  # up, down, down
        (repeating([(0, "ZZ", -1), (0, "ZIZ", 1)]), {}, -1, 0.01),  # up, up, down, down
        (rungs_alone, {"lattice": cmrviz.ladder}, -1.5, 1e-9),
        (cmrviz.maxcut, {"lattice": three_legs}, -5 / 3, 1e-9),
    ],
)
def test_the_bracket_is_narrow_and_holds_the_known_energy(model, options, energy, width):
    found = bracket_per_site(model, 600, width, progress=False, **options)
    assert found.lower_bound <= energy <= found.upper_bound <= found.lower_bound + width
    assert found.status is Status.NARROW_ENOUGH and found.converged


def test_the_free_fermions_of_these_tests_give_the_ising_energy():
    assert free_energy([(0, "XX", -1), (0, "Z", -1)], 1) == pytest.approx(-4 / math.pi, abs=1e-6)


@pytest.mark.slow
@settings(max_examples=15)
@given(free_cells, st.sampled_from([0, 300, 3000, 3000]))
def test_wherever_it_stops_it_holds_the_energy_of_free_fermions(tmp_path_factory, case, checks):
    words, period = case
    found = bracket_per_site(repeating(words, period), cell=period, progress=False, stop=after_checks(checks))
    energy, path = free_energy(words, period), tmp_path_factory.mktemp("proof") / "proof.json"
    assert found.lower_bound - 1e-6 <= energy <= found.upper_bound + 1e-6  # the error of the sum over momenta
    found.save_proof(path)
    assert found.lower_bound <= proved_bound(json.loads(path.read_text(encoding="utf-8"))) < found.lower_bound + 1e-8


def test_the_state_is_not_trapped_at_a_filling_that_fits_its_period():
    fermi = math.acos(-0.35)  # 1.23 electrons a site
    energy = -(4 * math.sin(fermi) + 1.4 * fermi) / math.pi
    cell = read_cell(partial(cmrviz.hubbard, U=0, mu=0.7), cmrviz.chain, 1)
    states = takewhile(lambda state: state.bond_dimension <= 24, uniform_states(cell, 0, never))
    assert energy < min(state.energy for state in states) < energy + 0.006


def energy_by_fixed_point(words, period, tensors):
    """Each term's mean in the density matrix that the dense transfer matrix leaves unchanged."""
    bond, total = tensors.shape[1], 0.0

    def transfer(place, letter="I"):
        A = tensors[place % len(tensors)]
        return np.einsum("asb,st,ctd->acbd", A.conj(), matrix(letter), A).reshape(bond**2, -1)

    for shift in range(0, len(tensors), period):
        for first, word, c in words:
            end = shift + first + len(word)
            values, vectors = np.linalg.eig(np.linalg.multi_dot([transfer(end + j) for j in range(len(tensors))]))
            left = np.eye(bond).ravel()
            density = vectors[:, np.abs(values - 1).argmin()]
            density = density / (left @ density)
            for j, letter in enumerate(word):
                left = left @ transfer(shift + first + j, letter)
            total += c * (left @ density).real
    return total / len(tensors)


@settings(max_examples=25)
@given(any_cells, st.integers(1, 4), st.integers(0, 100))
def test_the_upper_bound_is_the_energy_of_its_state_and_no_less_with_a_wrong_Y(case, bond, seed):
    words, period = case
    cell, generator = read_cell(repeating(words, period), cmrviz.chain, period), np.random.default_rng(seed)
    search = Vumps(cell, 2, seed, never)
    search.grow(bond)
    energy = energy_by_fixed_point(words, period, search.tensors)
    assert energy <= UniformState.evaluate(cell, search.tensors, search.Y).energy < energy + 1e-9
    for size in (1e-12, 1e-6, 1, 1e15):
        wrong = search.Y + size * standard_normal(generator, search.Y.shape, True)
        assert energy <= UniformState.evaluate(cell, search.tensors, wrong).energy


@pytest.mark.parametrize("stretch", [1 + 1e-15, 1 + 1e-9, 1 + 1e-4, 1 - 1e-4])
@pytest.mark.parametrize("Y", [0.0, -1e9, 1e9])
def test_a_tensor_that_is_not_quite_an_isometry_gains_nothing(stretch, Y):
    cell = Cell(cmrviz.Hamiltonian.from_terms([("ZZ", (0, 1), -1.0)]), 1, 1)
    state = UniformState.evaluate(cell, np.array([stretch, 0]).reshape(1, 1, 2, 1), np.array([[Y]]))
    assert state.energy >= -1


@pytest.mark.parametrize("unit", [1e-150, 1e150])
def test_any_unit_of_energy_will_do(unit):
    found = bracket_per_site(lambda graph: unit * cmrviz.ising(graph), 600, 0.05 * unit, progress=False)
    assert found.lower_bound <= -4 / math.pi * unit <= found.upper_bound < found.lower_bound + 0.05 * unit


@pytest.mark.parametrize(
    ("model", "energy"),
    [
        (lambda graph: cmrviz.maxcut(graph) + 7, -1),
        (lambda graph: cmrviz.ising(graph, h=0, J=0) + 0.25 * len(graph), 0.25),
        (lambda graph: cmrviz.ising(len(graph), h=0), -1),  # a ring
        (lambda graph: cmrviz.ising(graph, h=[5] + [0] * (len(graph) - 1)), -1),
    ],
)
def test_only_what_grows_with_the_length_counts(model, energy):
    found = bracket_per_site(model, 600, progress=False)
    assert energy - 1e-5 < found.lower_bound <= energy <= found.upper_bound < energy + 1e-5
    assert found.status is Status.EXHAUSTED


def test_a_run_that_is_cut_short_says_so():
    def interrupt():
        raise KeyboardInterrupt

    for found, status in [
        (bracket_per_site(cmrviz.heisenberg, 1e-9), Status.TIME_LIMIT),
        (bracket_per_site(cmrviz.heisenberg, stop=interrupt), Status.INTERRUPTED),
    ]:
        assert found.lower_bound < 1 - 4 * math.log(2) < found.upper_bound
        assert found.status is status and not found.converged and "Not converged" in repr(found)


def test_without_memory_it_ends_with_its_first_bounds(monkeypatch):
    for end in ("lower_end", "upper_end"):
        monkeypatch.setattr(f"cmrviz.infinite.{end}.available_bytes", lambda: 0)
    found = bracket_per_site(cmrviz.heisenberg, progress=False)
    assert (found.lower_bound, found.upper_bound) == pytest.approx((-3, 1))
    assert "as far as memory allows" in repr(found)


def with_fields(field):
    return lambda graph: cmrviz.ising(graph, h=[field(i, len(graph)) for i in graph])


def test_a_cell_may_repeat_up_to_rounding_and_be_long():
    cell = read_cell(with_fields(lambda i, n: math.cos(2 * math.pi * i / 3)), cmrviz.chain, 300)
    assert (cell.qubits, cell.sites, len(cell.hamiltonian.terms)) == (300, 300, 600)


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        (with_fields(lambda i, n: i % 3), {"cell": 2}, "does not repeat: with cell=2, .X1.*Give cell=3"),
        (with_fields(lambda i, n: math.cos(i)), {}, "does not repeat.*on a finite chain"),
        (with_fields(lambda i, n: 1 + (i == n // 2)), {}, "does not repeat"),
        (with_fields(lambda i, n: 1 + (i > 200)), {}, "does not repeat.*X201"),
        (with_fields(lambda i, n: 1 / n), {}, "must not depend on the length"),
        (with_fields(lambda i, n: n * (i == 0)), {}, "at its ends"),
        (lambda graph: cmrviz.ising(graph) + len(graph) ** 2, {}, "constant has not grown in proportion"),
        (lambda graph: cmrviz.maxcut(graph) + 1e17, {}, "constant is so large"),
        (lambda graph: cmrviz.ising(10), {}, "on the graph that it is given"),
        (lambda graph: cmrviz.ising(graph, h=[1, 2]), {}, "must suit a chain of any length"),
        (lambda graph: cmrviz.ising(nx.star_graph(len(graph) - 1)), {}, "reaches across"),
        (lambda graph: cmrviz.heisenberg(graph).in_sector(0), {}, "sector"),
        (lambda graph: 1e250 * cmrviz.ising(graph), {}, "larger unit"),
        (cmrviz.rydberg, {}, "reaches across"),
        (cmrviz.ising(8), {}, "must be a function"),
        (len, {}, "must return a Hamiltonian"),
        (cmrviz.ising, {"lattice": cmrviz.ladder(4)}, "lattice must be a function"),
        (cmrviz.ising, {"lattice": lambda length: cmrviz.square(2, length)}, "rung by rung"),
        (cmrviz.ising, {"cell": 0}, "cell must be"),
        (cmrviz.ising, {"cell": 10**9}, "cell must be at most"),
        (cmrviz.ising, {"width": -1}, "width must be"),
    ],
)
def test_what_is_no_infinite_chain_is_refused(model, options, cause):
    with pytest.raises(ValueError, match=cause):
        bracket_per_site(model, 1e-9, **options)
