"""The lessons in the page: what their buttons do, and that nothing of one outlives it."""

import re
from dataclasses import replace

import pytest

import cmrviz
from cmrviz.app.lessons import LESSONS
from cmrviz.app.lessons.lesson import markup
from tests.live.waiting import until


@pytest.fixture
def page():
    dashboard = cmrviz.Dashboard()
    yield dashboard
    dashboard.cancel()


def settle(page, iterations=None):
    """Wait until the commands are carried out, and the run has stopped or made so many iterations."""

    def is_settled():
        page.refresh()
        goes_on = page.solver.running and (iterations is None or page.solver.iteration < iterations)
        return not (page._lessons._remote.is_busy or goes_on)

    until(is_settled)
    page.refresh()


def drawn(page, view):
    plots = page._stage.view(view).figures()
    return repr([element.data for plot in plots for element in plot])


@pytest.mark.slow
@pytest.mark.parametrize("name", LESSONS)
def test_every_button_changes_the_plot_and_shows_its_outcome(page, name):
    lesson, panel = LESSONS[name], page._lessons
    enough = 2 if name == "levels" else None  # its runs are long, and the matrix is drawn at every iteration
    page.lesson = name
    settle(page, enough)
    assert page.solver.problem == lesson.choices.hamiltonian() and markup(lesson.text) in panel.markup
    for trial in lesson.trials:
        before = drawn(page, lesson.view)
        assert markup(trial.outcome) not in panel.markup
        panel.press(trial)
        settle(page, enough)
        until(lambda before=before: page.refresh() or drawn(page, lesson.view) != before)
        wanted, view = lesson.opening.changed(trial.changes), page._stage.view(lesson.view)
        assert page._tab.choices == wanted.choices and not page._tab.notice and not page.solver.failure
        assert {key: getattr(view, key) for key in wanted.view_params} == wanted.view_params
        assert markup(trial.outcome) in panel.markup
        assert wanted.steps in (None, page.solver.iteration)


def test_a_button_pressed_at_once_still_compares_with_the_opening_run(page):
    page.lesson = "tighten"
    page._lessons.press(LESSONS["tighten"].trials[0])
    settle(page)
    assert re.search(r"−36\S* with site, −22\S* with pair", page._stage.view("lesson").caption)


def test_a_button_pressed_at_once_goes_to_its_own_iteration(page):
    page.lesson = "dual"
    page._lessons.press(LESSONS["dual"].trials[0])
    settle(page)
    assert page.solver.iteration == 4


def test_a_button_draws_nothing_outside_a_frame(page):
    # A served page holds its document's lock only while it draws a frame.
    page.lesson = "tighten"
    until(lambda: page.refresh() or not page._lessons._remote.is_busy)
    until(lambda: not page.solver.running)
    before = drawn(page, "lesson")
    page.solver.reset()
    page.solver.param.update(basis="pair")
    page.solver.run()
    page._lessons.press(LESSONS["tighten"].trials[1])
    assert drawn(page, "lesson") == before


def test_other_settings_take_the_outcome_away_and_say_so(page):
    trial = LESSONS["proof"].trials[0]
    page.lesson = "proof"
    page._lessons.press(trial)
    settle(page)
    page._tab.choose(replace(page._tab.choices, n=3))
    settle(page)
    assert markup(trial.outcome) not in page._lessons.markup and "no longer the lesson's" in page._lessons.markup
    assert "two Ising spins" in page._stage.view("lesson").caption and page._stage.view("lesson").figures() == []
    page._lessons.press(trial)
    settle(page)
    assert "−2.25 ≤" in page._stage.view("lesson").caption and "no longer" not in page._lessons.markup


@pytest.mark.slow
@pytest.mark.parametrize("then", ["", "squares"])
def test_nothing_leaks_into_the_next_lesson_or_the_overview(page, then):
    page.lesson = "moments"
    page._lessons.press(LESSONS["moments"].trials[0])
    settle(page)
    page._stage.view("convergence").pin()
    page.lesson = then
    settle(page)
    matrix, convergence = page._stage.view("matrix"), page._stage.view("convergence")
    convergence.refresh()
    assert (matrix.matrix, matrix.part, matrix.pair, matrix.explained) == ("S", "magnitude", "all", not then)
    assert "Pinned" not in convergence.caption and "Every entry" not in page._lessons.markup


@pytest.mark.slow
@pytest.mark.browser
def test_lessons_in_chromium_open_on_their_claim_and_leave_nothing_behind(server, visit):
    visitor = visit(f"{server}?lesson=dual")
    visitor.wait_for_data("values-run-dual", "dual")
    [dual], exact = visitor.column("values-run-dual", "dual"), cmrviz.exact_energy(cmrviz.ising(32))
    until(lambda: visitor.model("values", "y_range.start") < exact < dual < visitor.model("values", "y_range.end"))
    visitor.page.get_by_role("button", name="Go to iteration 4").press("Enter")
    visitor.wait_for_text("both crossed the line", "#outcome")
    visitor.wait_for_data("values-run-dual", "dual", 4)
    assert visitor.column("values-run-dual", "dual")[3] < exact
    visitor.click("Reset")
    visitor.page.get_by_text("both crossed the line").wait_for(state="detached")
    visitor.click("Next lesson")
    visitor.wait_for_data("sigma-first-dual", "dual", 12)
    visitor.click("Compare with σ = 100")
    visitor.wait_for_data("sigma-second-dual", "dual", 12)
    assert visitor.column("sigma-second-dual", "dual")[0] < visitor.column("sigma-first-dual", "dual")[0] / 10
    visitor.click("Close")
    visitor.wait_for_data("convergence", "eta", 12)
    assert visitor.column("convergence-pinned", "eta") == [] and not visitor.page.locator("#lesson").is_visible()
