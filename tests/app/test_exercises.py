"""The answers of the course's exercises, and the checks of the notebook's."""

import re
from functools import reduce
from pathlib import Path

import nbformat
import numpy as np
import pytest
from IPython.core.interactiveshell import InteractiveShell

import cmrviz
from cmrviz.app.course.exercises import EXERCISES
from cmrviz.app.lessons.checks import check
from tests.app.spins import ising_matrix, lowest, on_site, pauli, square

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"


def says(title, *claims):
    [exercise] = [exercise for exercise in EXERCISES if exercise.title == title]
    return all(claim in exercise.question + exercise.answer for claim in claims)


def test_a_better_guess():
    def energy(degrees):
        state = reduce(np.kron, [[np.cos(np.radians(degrees / 2)), np.sin(np.radians(degrees / 2))]] * 6)
        return (state @ H @ state).real

    H = ising_matrix(6, 1)
    assert says("A better guess", "θ = 30°", "≤ −7.5", "−7.727")
    assert min(range(91), key=energy) == 30 and energy(30) == pytest.approx(-7.5) and round(lowest(H), 3) == -7.727


def test_one_spin():
    H, root = -pauli("X") - pauli("Z"), 2**0.5 * np.eye(2)
    assert says("One spin, one square", "2√2 (H + √2)") and np.allclose(square(H + root), 2 * root @ (H + root))
    assert lowest(H) == pytest.approx(-(2**0.5))
    assert says("Impossible moments", "4 − 2√2 (X + Z)", "−0.53") and round(4 - 2 * 2**0.5 * 1.6, 2) == -0.53
    assert np.allclose(square(root + H), 4 * np.eye(2) + 2 * root @ H)


def test_from_two_spins_to_a_ring():
    X, Y, Z = ([on_site(letter, site, 6) for site in range(7)] for letter in "XYZ")
    H, one = ising_matrix(6, 1), np.eye(64)
    simple = sum(square(Z[i] - Z[i + 1]) + square(one - X[i]) for i in range(6)) / 2
    better = sum(square(Z[a] - Z[b] / 2 - 0.5j * Y[a]) for i in range(6) for a, b in ((i, i + 1), (i + 1, i))) / 2
    assert says("From two spins to a ring", "≥ −12", "A = Z_0 − ½Z_1 − ½iY_0", "H + 9")
    assert np.allclose(simple, H + 12 * one) and np.allclose(better, H + 9 * one)


def test_the_triangle():
    H, table = pauli("ZZI") + pauli("IZZ") + pauli("ZIZ"), 1.5 * np.eye(3) - 0.5
    assert says("A table that belongs to no state", "E_0 = −1.", "3 + 2H", "0, 1.5 and 1.5") and lowest(H) == -1
    assert np.allclose(square(pauli("ZII") + pauli("IZI") + pauli("IIZ")), 3 * np.eye(8) + 2 * H)
    assert np.allclose(np.linalg.eigvalsh(table), [0, 1.5, 1.5]) and np.triu(table, 1).sum() == -1.5


def test_the_arithmetic():
    residual = 0.3 * pauli("ZZIII") - 0.5 * pauli("IIXII") + 0.1 * pauli("IIIYY")
    assert says("Paying for the residual", f"≥ −{40.2 - lowest(residual):.1f}")
    rows = 3 * 1024
    stored = 8 * rows * 10
    assert says("What the levels save", f"{rows**2 / 1e6:.1f} million", f"{stored:,}", f"{rows**2 // stored} times")
    assert says("Certifying a mean", f"⟨O⟩ ≥ {(-9.75 + 10) / 0.5:g}.", f"⟨O⟩ ≤ {(-10 + 10.35) / 0.5:g}.")


def run_notebook(*, solved):
    """The verdict of each exercise, with the cells as they are handed out or with the folded solutions put in."""
    shell, cells, verdicts = InteractiveShell(), nbformat.read(NOTEBOOKS / "6-exercises.ipynb", 4).cells, []
    for cell, following in zip(cells, [*cells[1:], None], strict=True):
        if cell.cell_type != "code":
            continue
        start, _, last = cell.source.rpartition("\n")
        is_exercise = last.startswith("check(")
        solution = re.search(r"```python\n(.*?)```", following.source, re.DOTALL)[1] if is_exercise and solved else ""
        outcome = shell.run_cell(f"{start}\n{solution}\n{last}" if is_exercise else cell.source)
        outcome.raise_error()
        verdicts += [outcome.result] * is_exercise
    return verdicts


def test_the_notebook_runs_unanswered_and_nothing_passes():
    assert [repr(verdict) for verdict in run_notebook(solved=False)] == [
        "Not yet. Put your answer in place of the three dots."
    ] * 8


def test_the_folded_solutions_pass(capsys):
    assert [repr(verdict)[:6] for verdict in run_notebook(solved=True)] == ["Right."] * 8
    assert "rank 32 misses by 0%" in capsys.readouterr().out


Z0, Z1, X0, X1, Y0, Y1, ONE = map(pauli, ("ZI", "IZ", "XI", "IX", "YI", "IY", "II"))
BASIS = (X0, Y0, Z0, X1, Y1, Z1, ONE)


def kept_smallest(S, rank):
    values, vectors = np.linalg.eigh(S)
    return (vectors[:, :rank] * values[:rank]) @ vectors[:, :rank].conj().T


@pytest.mark.parametrize(
    ("exercise", "answer", "hint"),
    [
        (1, Z0 @ Z1 + X0 + X1, "signs"),
        (1, -Z0 @ Z1 - X0, "off the diagonal"),
        (1, np.eye(2), "shape is (2, 2)"),
        (1, "H", "4 × 4"),
        (2, lambda n, h: cmrviz.exact_energy(cmrviz.ising(cmrviz.chain(n), h=h)), "joined to the first"),
        (2, lambda n, h: -n * (1 + h), "every X"),
        (2, -5.2, "function itself"),
        (3, [3, 2, 2, 3], "length 1"),
        (3, [0.5] * 4, "-2.0000"),
        (3, [np.nan] * 4, "NaN"),
        (4, [(Z0 - Z1) / 2**0.5, (ONE - X0) / 2**0.5, (ONE - X1) / 2**0.5], "make c smaller"),
        (4, [Z0 - Z1], "do not add up"),
        (4, [], "list"),
        (5, lambda state: [[state @ P @ Q @ state for Q in BASIS] for P in BASIS], "conjugate"),
        (5, lambda state: [[state.conj() @ Q @ P @ state for Q in BASIS] for P in BASIS], "order"),
        (5, lambda state: [[(state.conj() @ P @ Q @ state).real for Q in BASIS] for P in BASIS], "imaginary"),
        (6, lambda dual, coefficients: dual - coefficients.sum(), "signs"),
        (6, lambda dual, coefficients: dual - np.linalg.norm(coefficients), "size"),
        (7, lambda S, rank: S, "higher"),
        (7, kept_smallest, "largest last"),
        (8, -18.06, "cmrviz.solve"),
    ],
)
def test_a_wrong_answer_fails_with_a_hint(exercise, answer, hint):
    verdict = check(exercise, answer)
    assert not verdict and hint in repr(verdict)


def test_a_weak_bound_and_another_problem_fail():
    assert "weak relaxation" in repr(check(8, cmrviz.solve(cmrviz.heisenberg(10), basis="pair")))
    assert "another problem" in repr(check(8, cmrviz.solve(cmrviz.ising(4))))
    with pytest.raises(ValueError, match="1 to 8"):
        check(0, 1)


@pytest.mark.slow
def test_the_notebook_on_grading_computes_what_it_says():
    found = {}
    shell = InteractiveShell(user_ns=found)
    for cell in nbformat.read(NOTEBOOKS / "7-grading.ipynb", 4).cells:
        if cell.cell_type == "code":
            shell.run_cell(cell.source).raise_error()
    first, second = (
        found[name][["error at least (%)", "error at most (%)"]].to_numpy() for name in ("first", "second")
    )
    errors = found["true_errors"].to_numpy()
    assert all((limits[:, 0] <= errors + 1e-9).all() and (errors <= limits[:, 1]).all() for limits in (first, second))
    assert first[0, 0] > 5 and 0.7 < first[1, 1] < 1.4 and np.allclose(second[1], 0.3, atol=0.05)
    assert found["narrow"].settings.method == "channel" and not found["caught"]["possible"].any()
    # The two formulas, against the states themselves on a chain of 5.
    spins = 1 - 2 * (np.arange(32)[:, None] >> np.arange(5) & 1)
    H = ising_matrix(5, 1.5) + on_site("Z", 4, 5) @ on_site("Z", 0, 5)
    states = {
        "tilted": reduce(np.kron, [[np.cos(0.2), np.sin(0.2)]] * 5),
        "jastrow": np.exp(0.4 * (spins[:, 1:] * spins[:, :-1]).sum(axis=1)),
    }
    for name, state in states.items():
        assert found[name](0.4, 5) == pytest.approx((state @ H @ state).real / (state @ state))
