"""The ground state's own conditions, against dense matrices."""

from itertools import product

import numpy as np
import pytest

import cmrviz
from cmrviz.brackets.observables_conditions import ConditionedSide
from cmrviz.brackets.observables_file import ObservableBounds
from cmrviz.brackets.observables_proof import Tilted, interval
from cmrviz.lattices import records
from cmrviz.lattices.ground_run import GroundRun
from cmrviz.lattices.ground_states import prove
from cmrviz.lattices.operators import distinct_entries
from cmrviz.numerics.stopping import never
from cmrviz.runs.result import outcome_of
from cmrviz.runs.status import Status
from cmrviz.trial_states.search import rough_state
from tests.lattices.symmetric import on_torus
from tests.lattices.test_certificate import random_record, word_matrix
from tests.physics.dense import dense_matrix

STEP, NEXT = [(0, 0), (0, 1)], [(0, 0), (0, 2)]
TWISTED = on_torus(1, 4, [("XY", STEP, 0.4), ("ZZ", STEP, -1.0), ("XX", STEP, 1.0), ("Y", STEP[:1], 0.3)])
SHIFT = [{"sites": [1, 2, 3, 0], "letters": [1, 2, 3]}]


def conditions_record(rng, generators, order):
    record = random_record(rng, generators, 4, order)
    (condition,) = random_record(rng, generators, 4, order)["sums"]
    group = records.read_group(record, 4, never)
    entries = distinct_entries(group.moves, records.read_operators(condition["operators"], 4), never)
    condition["multipliers"] = rng.standard_normal(len(entries.a)) / 50
    return record | {"condition_weight": 0.3, "conditions": [condition]}, group, entries


def test_any_multipliers_prove_just_what_the_dense_formula_does():
    record, group, entries = conditions_record(np.random.default_rng(0), SHIFT, 4)
    other, H = TWISTED + on_torus(1, 4, [("ZX", STEP, 0.5)]), dense_matrix(TWISTED)

    def images(part):
        def matrix(o, g):
            return 1j ** o["imaginary"] * sum(c * word_matrix(w, g[o["sites"]], 4) for w, c in o["words"].items())

        return np.array([[matrix(o, g) for o in part["operators"]] for g in group.sites])

    (plain,), (condition,) = record["sums"], record["conditions"]
    Q, R = (np.einsum("gaj,gaxy->jxy", part["factors"].astype(float), images(part)) for part in (plain, condition))
    rest = (
        dense_matrix(other) - 0.7 * sum(q.conj().T @ q for q in Q) - 0.3 * sum(r.conj().T @ (H @ r - r @ H) for r in R)
    )
    operators = images(condition)
    for a, b, g, multiplier in zip(entries.a, entries.b, entries.g, condition["multipliers"], strict=True):
        x, y = operators[0, a], operators[g, b]
        rest -= 0.3 * multiplier * (x.conj().T @ (H @ y - y @ H) - y.conj().T @ (H @ x - x @ H))
    words = ["".join(word) for word in product("IXYZ", repeat=4)]
    coefficients = {word: np.trace(word_matrix(word, range(4), 4) @ rest).real / 16 for word in words}
    averaged = [np.mean([coefficients[word[k:] + word[:k]] for k in range(4)]) for word in words]
    assert prove(TWISTED, other, record).bound == pytest.approx(averaged[0] - np.abs(averaged[1:]).sum(), abs=1e-8)


def test_a_group_that_is_no_exact_symmetry_is_refused():
    record, _, _ = conditions_record(np.random.default_rng(0), SHIFT, 4)
    broken = TWISTED + cmrviz.Hamiltonian.from_terms([("Z", [0], 1e-12)], 4)
    with pytest.raises(ValueError, match="conditions do not apply"):
        prove(broken, broken, record)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("H", "observable"),
    [
        (cmrviz.j1j2(8, J2=0.3), on_torus(1, 8, [(x + x, NEXT, 1 / 8) for x in "XYZ"])),
        (
            cmrviz.j1j2(6, J2=0.5),
            cmrviz.Hamiltonian.from_terms([(x + x, (i, i + 1), 1 / 3) for x in "XYZ" for i in (0, 2, 4)]),
        ),
        (cmrviz.ising(7, h=0.8), on_torus(1, 7, [("X", STEP[:1], 1 / 7)])),
    ],
    ids=["frustrated", "two ground states", "odd"],
)
def test_the_interval_is_narrow_holds_every_ground_state_and_is_proved_again(H, observable, tmp_path):
    energies, vectors = np.linalg.eigh(dense_matrix(H))
    ground, upper_bound = vectors[:, energies < energies[0] + 1e-9], float(energies[0]) + 1e-10
    means = np.linalg.eigvalsh(ground.conj().T @ dense_matrix(observable) @ ground)
    start, witnesses = outcome_of(cmrviz.solve(H, method="lattice", max_iterations=2)).state.iterate, []
    for strength in (1.0, -1.0):
        model = GroundRun.model_for(H, Tilted.of(H, observable, strength).hamiltonian, start, never)
        side = ConditionedSide(H, observable, strength, model, start, upper_bound)
        for _ in range(3):
            side.step(0, never)
        witnesses.append(side.witness)
    lower, upper = interval(observable, upper_bound, witnesses)
    least, most = means[[0, -1]].round(12)  # the diagonalisation's own rounding
    assert least - 0.05 < lower <= least and most <= upper < most + 0.05
    found = ObservableBounds(H, observable, rough_state(H, 0, never), witnesses, Status.TIME_LIMIT, 1.0, upper_bound)
    found.save(tmp_path / "observable.npz")
    again = cmrviz.load_result(tmp_path / "observable.npz")
    assert (again.lower, again.upper) == pytest.approx((found.lower, found.upper), abs=1e-9)
