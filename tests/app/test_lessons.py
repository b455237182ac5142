"""Every number and claim in the lessons, computed from each lesson's own settings."""

import re
from dataclasses import replace
from functools import reduce

import numpy as np
import pytest

import cmrviz
from cmrviz.app.course.frames import phase_rows, solved
from cmrviz.app.course.words import MEANINGS
from cmrviz.app.lessons import LESSONS
from cmrviz.app.lessons.lesson import defined_words, markup
from cmrviz.app.lessons.pictures import PICTURES
from cmrviz.app.lessons.shots import CannotDraw
from cmrviz.live.sweeps import FIELDS
from cmrviz.reference.ring import ring_optimum
from tests.app.spins import ising_matrix, lowest, on_site, pauli, square
from tests.views.drawing import element


def run(name, *claims, trial=None):
    """The run of a lesson's opening or of one trial, after checking that the lesson does make these claims."""
    lesson = LESSONS[name]
    assert [claim for claim in claims if claim not in lesson.all_text] == []
    return solved(lesson.opening.changed({} if trial is None else lesson.trials[trial].changes).choices)


def shot(name, trial=None):
    """What a lesson's own picture shows, after its opening and one trial."""
    lesson = LESSONS[name]
    params = lesson.opening.changed({} if trial is None else lesson.trials[trial].changes).view_params
    runs = [run(name), run(name, trial=trial)]
    return PICTURES[params["picture"]]([one for one in runs if one.problem == runs[-1].problem], params)


def percent(result):
    return 100 * (result.lower_bound / cmrviz.exact_energy(result.problem) - 1)


def test_released_addresses_lead_to_the_same_lessons():
    released = {
        "moments": "What a moment matrix is",
        "rank": "Why S is not low rank",
        "levels": "What each level adds",
        "sigma": "What σ does",
        "dual": "Why the dual value is not yet a bound",
        "critical": "Why the bound is loosest near h = 1",
        "tighten": "Tightening the bound",
    }
    assert {name: LESSONS[name].title for name in released} == released


def test_no_word_is_used_before_it_is_defined():
    course = " ".join(lesson.all_text for lesson in LESSONS.values())
    words = defined_words(course)
    needed = {"Hamiltonian", "field", "ground-state energy", "dual value", "residual", "relaxation", "polish", "rank"}
    assert needed <= set(words) == set(MEANINGS)
    for word in words:
        either_case = re.IGNORECASE if len(word) > 1 else re.NOFLAG
        first = re.search(rf"(?<![\w-]){re.escape(word.removesuffix('s'))}s?(?![\w-])", course, either_case)
        before = course[: first.start()]
        assert before.count("**") % 2 == 1, f"{word!r} comes too early: {course[first.start() - 40 : first.end()]}"


def test_markup():
    html = markup("A **word** of Z_0Z_{i+1}, 2^N < 3.\n\n$ a = b\nc")
    assert html == (
        "<p>A <dfn>word</dfn> of Z<sub>0</sub>Z<sub>i+1</sub>, 2<sup>N</sup> &lt; 3.</p>"
        '<p class="formula">a = b<br>c</p>'
    )
    assert not any(re.search(r"[_^*$]", markup(lesson.all_text)) for lesson in LESSONS.values())


def test_problem():
    run("problem", "Six spins", "all 64 eigenvalues", "E_0 = −6", "about −12.77", "−18", "at 60 spins")
    for trial, h, energy in ((0, 0, -6), (1, 2, -12.77)):
        drawn = element(shot("problem", trial).figures[0], "spectrum-now")["energy"]
        assert len(drawn) == 64 and np.allclose(drawn, np.linalg.eigvalsh(ising_matrix(6, h)))
        assert round(drawn[0], 2) == energy
    assert 8 * 2**60 > 9e18  # bytes; the largest computers have about 1e16


def test_guess():
    H = -pauli("ZZ") - pauli("XI") - pauli("IX")
    run("guess", "−√5, about −2.236", "E_0 ≤ −1.", "= −1.75", "⟨H⟩ = −2, and no angle does better")
    assert lowest(H) == pytest.approx(-(5**0.5))

    def energy(degrees):
        state = reduce(np.kron, [[np.cos(np.radians(degrees / 2)), np.sin(np.radians(degrees / 2))]] * 2)
        return (state @ H @ state).real

    for trial, angle, claim in ((None, 0, -1), (0, 30, -1.75), (1, 90, -2)):
        assert element(shot("guess", trial).figures[0], "guess-now")["energy"][0] == pytest.approx(claim)
        assert energy(angle) == pytest.approx(claim) and shot("guess", trial).caption.endswith(f"≤ −{-claim}.")
    assert min(map(energy, range(360))) == pytest.approx(-2)


def test_proof():
    one, Z0, Z1, Y0, Y1, X0, X1 = map(pauli, ("II", "ZI", "IZ", "YI", "IY", "XI", "IX"))
    H = -Z0 @ Z1 - X0 - X1
    run("proof", "½(Z_0 − Z_1)² = 1 − Z_0Z_1", "½(1 − X_0)² = 1 − X_0", "H + 3", "A = Z_0 − ½Z_1 − iY_0", "H + 2.25")
    assert np.allclose(square(Z0 - Z1) / 2, one - Z0 @ Z1) and np.allclose(square(one - X0) / 2, one - X0)
    assert np.allclose((square(Z0 - Z1) + square(one - X0) + square(one - X1)) / 2, H + 3 * one)
    assert np.allclose(Y0 @ Z0, 1j * X0) and np.allclose(1j * (Y0 @ Z0 - Z0 @ Y0), -2 * X0)
    A, B = Z0 - Z1 / 2 - 1j * Y0, Z1 - Z0 / 2 - 1j * Y1
    assert np.allclose(square(A), 2.25 * one - Z0 @ Z1 - 2 * X0)
    assert np.allclose((square(A) + square(B)) / 2, H + 2.25 * one)
    assert -2.2361 <= run("proof", "E_0 ≥ −2.2361").lower_bound <= -(5**0.5)
    floors = [element(shot("proof", trial).figures[0], "proof-below")["energy"][0] for trial in (None, 0, 1)]
    assert floors == pytest.approx([-3, -2.25, -(5**0.5)], abs=1e-4)


def test_squares():
    result = run("squares", "7 × 7", "rows of Y and Z are in use", "c is the sum of the diagonal")
    S, basis = result.S.to_dense(), list(map(pauli, ("XI", "YI", "ZI", "IX", "IY", "IZ", "II")))
    total = sum(S[a, b] * basis[b] @ basis[a] for a in range(7) for b in range(7))
    assert np.allclose(total, -pauli("ZZ") - pauli("XI") - pauli("IX") + np.trace(S) * np.eye(4), atol=1e-4)
    assert lowest(S) > -1e-9 and list(S.diagonal().real > 0.01) == [label[0] in "YZ" for label in result.S.labels]
    for trial, n, claims in ((0, 8, ("25 rows", "256", "corners")), (1, 32, ("97 rows", "over four billion", "band"))):
        S = np.abs(run("squares", *claims, trial=trial).S.to_dense())
        apart = np.abs(np.subtract.outer(*[np.arange(3 * n) // 3] * 2))
        near = np.minimum(apart, n - apart) <= 2
        assert len(S) == 3 * n + 1 and S[:-1, :-1][~near].max() < 0.05 * S.max() < S[:3, -4:-1].max()


def test_moments():
    result = run(
        "moments",
        "ring of 8, at h = 1",
        "diagonal is 1",
        "⟨Y_0Z_0⟩ = i⟨X_0⟩",
        "the best S reaches it",
        "coloured cells are the ⟨X_i⟩",
    )
    M = result.M.to_dense()
    assert np.allclose(M.diagonal(), 1) and lowest(M) > -1e-3 and np.isclose(M[1, 2], 1j * M[0, -1])
    assert list(np.abs(M[-1, :-1]) > 0.01) == [label[0] == "X" for label in result.M.labels[:-1]]
    assert percent(result) > 0 and result.primal == pytest.approx(result.lower_bound, rel=1e-3)
    weak, strong = run("moments", "above 0.9", trial=0), run("moments", "under 0.25", trial=1)
    pairs = [f"Z{i} Z{j}" for i in range(8) for j in range(i)]
    assert min(map(weak.moment, pairs)) > 0.9 and max(abs(strong.moment(pair)) for pair in pairs) < 0.25


def test_dual():
    result = run("dual", "−40.76", "far above it", "iteration 4", "both crossed", "all 12", "near −41.9")
    history, exact = result.history, cmrviz.exact_energy(result.problem)
    values = history[["primal", "dual"]].to_numpy()
    assert round(exact, 2) == -40.76 and len(history) == 12 and values[0, 1] > exact + 10
    assert (values[0] > exact).all() and (values[3] < exact).all()
    assert history["lower_bound"][0] < history["lower_bound"][3] <= history["lower_bound"].max() < exact
    assert history["lower_bound"].max() < result.lower_bound < exact
    assert np.allclose([result.primal, result.dual, result.lower_bound], -41.9, atol=0.15)


@pytest.mark.slow
def test_sigma():
    small = run("sigma", "from σ = 1,", "12 iterations", "doubles or halves").history
    large = run("sigma", "over ten times smaller", "over ten times larger", "end alike", trial=0).history
    curves = [{name: one[name] for name in one.dimensions(label="name")} for one in shot("sigma", 0).figures[0]]
    first, second = curves[0] | curves[1], curves[2] | curves[3]
    assert first["dual"][0] == small["eta_dual"][0] > 0.1 and first["primal"][0] == small["eta_primal"][0] < 1e-3
    assert second["dual"][0] < first["dual"][0] / 10 and second["primal"][0] > 10 * first["primal"][0]
    assert {2.0} <= set((small["sigma"] / small["sigma"].shift()).dropna()) <= {0.5, 1.0, 2.0}
    assert len(small) == 12 and 1 / 3 < small["eta"].iloc[-1] / large["eta"].iloc[-1] < 3


def test_rank():
    assert round((3 * 4000 + 1) ** 2, -6) == 144e6
    cases = ((None, 8, 32, 0.6, 1, "over 60%"), (0, 32, 32, 0, 0.01, "under 1%"), (1, 32, 64, 0.3, 1, "over 30%"))
    for trial, kept, n, low, high, claim in cases:
        singular = np.linalg.svd(run("rank", "144 million", claim, trial=trial).S.to_dense(), compute_uv=False)
        miss = np.linalg.norm(singular[kept:]) / np.linalg.norm(singular)
        assert sum(singular > 0.01 * singular[0]) == n and low <= miss < high
        assert f"misses by {miss:.0%}" in shot("rank", trial).caption


@pytest.mark.slow
def test_levels():
    result = run("levels", "rank 10", "about −41.9", "80 columns", "each of the four cuts", "strongest at the two cuts")
    S = result.S
    assert [len(S.block_edges(level)) - 1 for level in range(3)] == [1, 2, 4]
    levels = [S.level(level).to_dense() for level in range(3)]
    assert min(map(lowest, levels)) > -1e-9
    top, middle, finest = (level.diagonal().real[:-1].reshape(32, 3).sum(axis=1) for level in levels)
    outer, inner = [0, 15, 16, 31], [7, 8, 23, 24]  # the sites beside the cuts
    assert finest[outer + inner].max() < 0.2 * finest.max() and set(np.argsort(top)[-4:]) == set(outer)
    assert middle[outer].max() < 0.2 * middle.max() and middle[inner].min() > 0.5 * middle.max()
    assert round(result.lower_bound, 1) == round(run("rank").lower_bound, 1) == -41.9
    assert 10 * (3 + np.log2(1024 / 32)) == 80


@pytest.mark.slow
def test_critical():
    lesson = LESSONS["critical"]
    starved = lesson.opening.changed(lesson.trials[0].changes).choices
    results = {h: solved(replace(lesson.choices, h=h)) for h in FIELDS}
    errors = {h: percent(result) for h, result in results.items()}
    assert max(errors, key=errors.get) == 0.9 and run("critical", "near h = 0.9")
    for h, claim in ((1.0, 2.7), (0.5, 1.3), (1.5, 0.7)):
        assert round(errors[h], 1) == claim and run("critical", f"{claim}% at h = {h:g}", "rank 1 and two iterations")
    for h, result in results.items():
        assert 0 <= result.lower_bound / ring_optimum(16, h) - 1 < 3e-4
    rises = [percent(solved(replace(starved, h=h))) - errors[h] for h in FIELDS]
    assert min(rises) > 0 and np.median(rises) > 1


def test_tighten():
    site = run("tighten", "ring of 12", "eigenvalue −3", "−36", "−21.55", "67%", "37 rows", "91 with", "145 with")
    pair, bond = run("tighten", "about 4%", trial=0), run("tighten", "about 1%", trial=1)
    assert lowest(pauli("XX") + pauli("YY") + pauli("ZZ")) == pytest.approx(-3)
    assert round(site.lower_bound, 1) == -36 and round(cmrviz.exact_energy(site.problem), 2) == -21.55
    assert [(round(percent(one)), one.S.shape[0]) for one in (site, pair, bond)] == [(67, 37), (4, 91), (1, 145)]
    bars = shot("tighten", 1).figures[0].values()
    assert [bar["error"][0] for bar in bars] == pytest.approx([percent(site), percent(bond)])


def test_channel():
    squares = run("channel", "chain of 32", "an error of 2.6%", "4D rows")
    claims = ("about 10%", "under 0.2%", "Under 0.05%")
    one, two, four = (run("channel", claim, trial=trial) for trial, claim in enumerate(claims))
    assert round(percent(squares), 1) == 2.6 and round(percent(one)) == 10
    assert 0 < percent(four) < 0.05 < percent(two) < 0.2
    assert [result.S.block_size for result in (one, two, four)] == [4, 8, 16]
    bars = shot("channel", 2).figures[0].values()
    assert [bar["error"][0] for bar in bars] == pytest.approx([percent(squares), percent(four)])


@pytest.mark.slow
def test_phase():
    run("phase", "ring of 8", "most steeply near the critical point", "Several lie outside", "under 0.05 wide")
    rows, mean = phase_rows(LESSONS["phase"].choices), sum(on_site("X", site, 8) for site in range(8)) / 8
    fields, exact = [row["value"] for row in rows], []
    for row in rows:
        ground = np.linalg.eigh(ising_matrix(8, row["value"]))[1][:, 0]
        exact.append((ground.conj() @ mean @ ground).real)
        assert row["lower"] <= exact[-1] <= row["upper"] < row["lower"] + 0.05
    slopes = np.diff(exact) / np.diff(fields)
    assert slopes.min() > 0 and exact[-1] > 0.95 and 1.0 in fields[slopes.argmax() :][:2]
    assert sum(not row["lower"] <= row["estimate"] <= row["upper"] for row in rows) >= 3


def test_the_worked_channel():
    run("channel", "↑↑ → ↑\n↓↓ → ↓\n↑↓ and ↓↑ → ↑ or ↓", "⟨Z_{new}⟩ = ½⟨Z_{old} + Z_{spin}⟩")
    chances = {(0, 0): 1, (1, 3): 1, (0, 1): 0.5, (1, 1): 0.5, (0, 2): 0.5, (1, 2): 0.5}  # (new state, old pair)
    kraus = [chance**0.5 * np.outer(np.eye(2)[new], np.eye(4)[old]) for (new, old), chance in chances.items()]
    assert np.allclose(sum(map(square, kraus)), np.eye(4))
    assert np.allclose(sum(K.T @ pauli("Z") @ K for K in kraus), (pauli("ZI") + pauli("IZ")) / 2)
    assert markup(LESSONS["channel"].text).count(">channel</text>") == 3


@pytest.mark.slow
def test_symmetry():
    def table(trial):
        return next(iter(shot("symmetry", trial).figures[0])).data

    run("symmetry", "Ising ring of 12", "144 entries", "Only the 12 with k = q", "k = (π, π)")
    spins = table(None)
    assert np.allclose(spins[1:], np.roll(spins[:-1], 1, axis=1), atol=1e-3) and spins.min() > 0.1
    for waves in map(table, range(3)):
        assert np.allclose(waves, np.diag(waves.diagonal()), atol=1e-3)
    assert table(0).diagonal().min() > 0.05 and table(2).diagonal().argmax() == 4 * 2 + 2
    single, products = run("symmetry", "over 100%", trial=1), run("symmetry", "under 1%", trial=2)
    assert percent(single) > 100 and 0 < percent(products) < 1 and products.converged


@pytest.mark.parametrize("picture", ["spectrum", "guess", "proof"])
def test_a_picture_refuses_a_problem_that_it_is_not_about(picture):
    with pytest.raises(CannotDraw, match="spins"):
        PICTURES[picture]([run("moments")], {"angle": 0, "squares": "simple"})
