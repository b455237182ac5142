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


def settle(page):
    until(lambda: page.refresh() or not (page._lessons._remote.is_busy or page.solver.running))
    page.refresh()


def drawn(page, view):
    plots = page._stage.view(view).plots()
    return repr([renderer.data_source.data for plot in plots for renderer in plot.renderers])


@pytest.mark.slow
@pytest.mark.parametrize("name", LESSONS)
def test_every_button_changes_the_plot_and_shows_its_outcome(page, name):
    lesson, panel = LESSONS[name], page._lessons
    page.lesson = name
    settle(page)
    assert page.solver.problem == lesson.choices.hamiltonian() and markup(lesson.text) in panel.markup
    for trial in lesson.trials:
        before = drawn(page, lesson.view)
        assert markup(trial.outcome) not in panel.markup
        panel.press(trial)
        settle(page)
        wanted, view = lesson.opening.changed(trial.changes), page._stage.view(lesson.view)
        assert page._tab.choices == wanted.choices and not page._tab.notice and not page.solver.failure
        assert {key: getattr(view, key) for key in wanted.view_params} == wanted.view_params
        assert drawn(page, lesson.view) != before and markup(trial.outcome) in panel.markup
        assert wanted.steps in (None, page.solver.iteration)


def test_a_button_pressed_at_once_still_compares_with_the_opening_run(page):
    page.lesson = "tighten"
    page._lessons.press(LESSONS["tighten"].trials[0])
    settle(page)
    assert re.search(r"−36\S* with site, −22\S* with pair", page._stage.view("lesson").caption)


def test_other_settings_take_the_outcome_away_and_say_so(page):
    trial = LESSONS["proof"].trials[0]
    page.lesson = "proof"
    page._lessons.press(trial)
    settle(page)
    page._tab.choose(replace(page._tab.choices, n=3))
    settle(page)
    assert markup(trial.outcome) not in page._lessons.markup and "no longer the lesson's" in page._lessons.markup
    assert "two Ising spins" in page._stage.view("lesson").caption and page._stage.view("lesson").plots() == []
    page._lessons.press(trial)
    settle(page)
    assert "−2.25 ≤" in page._stage.view("lesson").caption and "no longer" not in page._lessons.markup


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
