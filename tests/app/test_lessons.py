"""Every number that a lesson states, computed from the lesson's own preset."""

import numpy as np
import pytest

import cmrviz
from cmrviz.app.lessons import LESSONS
from cmrviz.live.fits import accurate_target, fit_of
from cmrviz.live.queue import Job
from cmrviz.live.sweeps import FIELDS
from cmrviz.reference.ring import ring_optimum
from tests.live.waiting import until
from tests.views.drawing import words


def run(name, *claims, h=None, **changes):
    """Solve a lesson's preset with some changes, after checking that the lesson does make these claims."""
    lesson = LESSONS[name]
    assert all(claim in lesson.text + lesson.to_try for claim in claims)
    H = lesson.choices.hamiltonian()
    return cmrviz.solve(H if h is None else H.with_field(h), **lesson.choices.settings | changes, progress=False)


def percent(result):
    return 100 * (result.lower_bound / cmrviz.exact_energy(result.problem) - 1)


def test_moments():
    result = run("moments", "8 spins takes 256", "25 rows", "diagonal is 1", "no negative eigenvalue")
    M = result.M.to_dense()
    assert M.shape == (25, 25) and np.allclose(M.diagonal(), 1) and np.linalg.eigvalsh(M)[0] > -1e-3
    assert percent(result) > 0 and result.moment("Z0 Z4") < 0.9
    ordered = run("moments", "down to 0.2", "above 0.9", h=0.2)
    assert min(ordered.moment(f"Z{i} Z{j}") for i in range(8) for j in range(i)) > 0.9


def test_rank():
    lesson, job = LESSONS["rank"], Job(None)
    claims = ("64 large", "rank 20 misses by more than 50%", "3 levels of rank 12", "7,000", "under 1%", "over 20%")
    assert all(claim in lesson.text + lesson.to_try for claim in claims)
    target = accurate_target(lesson.choices.hamiltonian(), "site", "S", job)
    singular = np.linalg.svd(target.matrix.to_dense(), compute_uv=False)
    singular /= np.linalg.norm(singular)
    fit = fit_of(target, 3, 12, 100, job)
    assert sum(singular > 0.01 * singular[0]) == 64 and np.linalg.norm(singular[20:]) > 0.5
    assert round(fit.stored_numbers, -3) == 7000 and fit.error < 0.01
    assert np.linalg.norm(singular[fit.stored_numbers // len(singular) :]) > 0.2


@pytest.mark.slow
def test_levels():
    result = run("levels", "three levels of rank 10", "within 3.5%")
    assert percent(result) < 3.5 and [len(result.S.block_edges(level)) - 1 for level in range(3)] == [1, 2, 4]
    assert all(np.linalg.eigvalsh(result.S.level(level).to_dense())[0] > -1e-9 for level in range(3))
    assert percent(run("levels", "Levels to 1", "passes 20%", levels=1)) > 20


def test_sigma():
    small = run("sigma", "doubles or halves", max_iterations=6).history
    large = run(
        "sigma", "from 1 to 100", "falls over tenfold", "rises over tenfold", sigma=100, max_iterations=1
    ).history
    assert large["eta_dual"][0] < small["eta_dual"][0] / 10 and large["eta_primal"][0] > 10 * small["eta_primal"][0]
    assert {2.0} <= set((small["sigma"] / small["sigma"].shift()).dropna()) <= {0.5, 1.0, 2.0}


def test_dual():
    result = run("dual", "first three iterations", "below at every iteration")
    exact = cmrviz.exact_energy(result.problem)
    assert (result.history["dual"][:3] > exact).all() and (result.history["lower_bound"] < exact).all()


def test_critical():
    errors = {h: percent(run("critical", h=h)) for h in FIELDS}
    assert abs(max(errors, key=errors.get) - 1) <= 0.11
    for h, claim in ((1.0, 2.8), (0.5, 1.3), (1.5, 0.7)):
        assert errors[h] == pytest.approx(claim, abs=0.1)
        assert run("critical", f"{claim}% at h = {h:g}", "1e-5", h=h, tol=1e-5).lower_bound <= ring_optimum(32, h)


def test_tighten():
    assert round(percent(run("tighten", "67% too low"))) == 67
    assert round(percent(run("tighten", "about 4%", basis="pair"))) == 4
    assert round(percent(run("tighten", "about 1%", basis="bond"))) == 1


def test_next_lesson_walks_through_every_preset():
    dashboard = cmrviz.Dashboard()
    for lesson in LESSONS.values():
        dashboard._lessons.open_next()
        until(lambda: dashboard.refresh() or not dashboard._tab.pending)
        assert dashboard.solver.problem == lesson.choices.hamiltonian() and not dashboard._tab.notice
        assert dashboard.view == lesson.view and lesson.to_try in words(dashboard._lessons._text)
        assert all(getattr(dashboard._stage.view(lesson.view), name) == value for name, value in lesson.view_params.items())
    dashboard._cancel()
