"""The frames of the static course, drawn by the functions that the page's views use."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from bokeh.models import Plot

from cmrviz.app.choices import Choices
from cmrviz.app.course.controls import setups_of
from cmrviz.app.course.recording import recorded
from cmrviz.app.lessons import LESSONS
from cmrviz.app.lessons.lesson import Setup
from cmrviz.app.lessons.pictures import PICTURES
from cmrviz.app.lessons.shots import Shot, if_unconverged
from cmrviz.app.problem_picture import hamiltonian_html, lattice_svg
from cmrviz.figures.convergence import values
from cmrviz.figures.energy import errors
from cmrviz.figures.heatmap import heatmap
from cmrviz.figures.matrix import whole_tile
from cmrviz.figures.phase import BAND, phase
from cmrviz.interface.settings import Settings
from cmrviz.live.field import FieldFamily
from cmrviz.live.phases import phase_row, true_curve
from cmrviz.live.sweeps import FIELDS, Row
from cmrviz.numerics.rounding import rounded_down, typeset
from cmrviz.physics.exact import exact_energy
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.runs.result import Result
from cmrviz.runs.solve import solve
from cmrviz.runs.status import Status

# Fewer than the page has, since each takes seconds.
_BAND_FIELDS = (0.25, 0.5, 0.75, 1.0, 1.25, 1.75, 2.5)


@dataclass(frozen=True)
class Frames:
    """A lesson's figures, which hold all their frames, and the words that go with each frame."""

    plots: list[Plot]
    captions: list[str]
    problems: list[str]  # markup: H and its lattice


def frames_of(name: str) -> Frames:
    lesson, setups = LESSONS[name], list(setups_of(name).values())
    if lesson.view == "lesson":
        picture = PICTURES[lesson.opening.view_params["picture"]]
        shots = [picture(_runs_up_to(setup, setups), setup.view_params) for setup in setups]
    else:
        shots = [_VIEWS[lesson.view](setup) for setup in setups]
    problems = [setup.choices.hamiltonian() for setup in setups]
    return Frames(
        [
            recorded(figures, setups.index(lesson.opening))
            for figures in zip(*(shot.figures for shot in shots), strict=True)
        ],
        [shot.caption for shot in shots],
        [lattice_svg(H) + hamiltonian_html(H) for H in problems],
    )


@cache
def solved(choices: Choices) -> Result:
    """The run that the page would make for these choices."""
    result = solve(choices.hamiltonian(), **choices.settings, progress=False)
    if result.status is Status.INTERRUPTED:
        raise KeyboardInterrupt  # `solve` answers Ctrl-C with an early result, of which the text would be false
    return result


def _runs_up_to(setup: Setup, setups: list[Setup]) -> list[Result]:
    """The runs on this setup's problem that a student who goes through the options in order has seen."""
    runs = [solved(earlier.choices) for earlier in setups[: setups.index(setup) + 1]]
    return [run for run in runs if run.problem == runs[-1].problem]


def _bound_and_exact(result: Result) -> tuple[float, float]:
    assert result.lower_bound is not None and isinstance(result.problem, Hamiltonian)
    return result.lower_bound, exact_energy(result.problem)


def _error_of(result: Result) -> float:
    bound, exact = _bound_and_exact(result)
    return 100 * (bound / exact - 1)


def _verdict(result: Result) -> str:
    bound, exact = _bound_and_exact(result)
    return typeset(f"Certified bound {rounded_down(bound, '.5g')}{if_unconverged(result)}; E_0 = {exact:.5g}.")


def _matrix(setup: Setup) -> Shot:
    result, params = solved(setup.choices), dict(setup.view_params)
    name = params.pop("matrix")
    frame = heatmap(whole_tile(getattr(result, name), **params))
    subject = f"Level {params['level']} of S" if params.get("level") else name
    scale = "Orange is positive, and blue negative."
    if params["part"] == "magnitude":
        scale = "The colour bar counts powers of ten: −2 means a size of 0.01."
    return Shot((frame,), f"{subject}. A label such as Z0 means Z_0. {scale} {_verdict(result)}")


def _values(setup: Setup) -> Shot:
    result = solved(setup.choices)
    history, polished = result.history[: setup.steps], None if setup.steps else result.lower_bound
    frame = values(history, exact=_bound_and_exact(result)[1], polished=polished, whole=result.history)
    last = history.iloc[-1]
    bound = rounded_down(last["lower_bound"] if polished is None else polished, ".2f")
    numbers = f"primal value {last['primal']:.2f}, dual value {last['dual']:.2f}, certified bound {bound}"
    outcome = " (not converged)" if len(history) < result.iterations else if_unconverged(result)
    return Shot((frame,), typeset(f"Iteration {len(history)}{outcome}: {numbers}."))


def _energy(setup: Setup) -> Shot:
    def row(h: float) -> dict[str, Any]:
        result = solved(replace(setup.choices, h=h))
        found = {name: getattr(result, name) for name in ("lower_bound", "eta", "converged")}
        return found | {"value": h, "exact": _bound_and_exact(result)[1]}

    choices, result = setup.choices, solved(setup.choices)
    frame = errors(map(row, FIELDS), choices.n, current=row(choices.h), ring=True)
    hollow = "" if all(row(h)["converged"] for h in FIELDS) else " A hollow dot did not converge."
    return Shot((frame,), f"At h = {choices.h:g} the error is {_error_of(result):.2g}%. {_verdict(result)}{hollow}")


@cache
def phase_rows(choices: Choices) -> tuple[Row, ...]:
    family = FieldFamily(choices.hamiltonian())
    return tuple(phase_row(family, h, Settings.from_keywords(choices.settings)) for h in _BAND_FIELDS)


def _phase(setup: Setup) -> Shot:
    rows, caption = phase_rows(setup.choices), f"The mean of X is ⟨O⟩. {BAND}"
    if not setup.view_params["band"]:
        rows = tuple({**row, "lower": None, "upper": None} for row in rows)
        caption = "The mean of X is ⟨O⟩. The dots are estimates, not bounds."
    return Shot((phase(rows, exact=true_curve(FieldFamily(setup.choices.hamiltonian()))),), caption)


# The one plot of each view that the lessons show.
_VIEWS: dict[str, Callable[[Setup], Shot]] = {
    "matrix": _matrix,
    "convergence": _values,
    "energy": _energy,
    "phase": _phase,
}
