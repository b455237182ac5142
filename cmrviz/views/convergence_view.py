"""How the residuals fall and the objective values close in, with one earlier run pinned for comparison."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd
import panel as pn
import param

from cmrviz.figures.canvas import Drawing
from cmrviz.figures.convergence import AXES, POLISH, RESIDUALS, VALUES, Pin, residual_frame, value_frame
from cmrviz.figures.drawing import draw
from cmrviz.figures.gap import Divisible
from cmrviz.live.references import References
from cmrviz.live.snapshot import Problem, Snapshot
from cmrviz.live.solver import Solver
from cmrviz.runs.methods import METHODS
from cmrviz.runs.result import Result
from cmrviz.views import plots
from cmrviz.views.text import problem_words, progress, sentences, small
from cmrviz.views.view import View
from cmrviz.views.widgets import button

_CHARTS = {"residuals": RESIDUALS, "values": VALUES}
_GAIN = "With channels, η is the bound's recent gain, and the residuals may stay above it."
# The settings that a pin names, where the user gave them.
_NAMED = ("basis", "levels", "rank", "memory", "sigma")


class ConvergenceView(View):
    """The residuals, and the primal, dual and certified values. `describe()` may name the problem for a pin."""

    axis: param.Selector[str] = param.Selector(
        default="iteration", objects=list(AXES), doc="Compare methods by seconds: their iterations differ in cost."
    )
    quantity: param.Selector[str] = param.Selector(
        default="both", objects=["both", *_CHARTS], doc="The residuals say when to stop. The values are energies."
    )
    late = param.Boolean(False, doc="Fit the energy axis to the last two thirds of the run, where the values meet.")

    title = "Convergence"
    about = (
        "The primal residual measures how far M is from a valid moment matrix, the dual residual how far S is from an"
        " exact proof, and the gap how far apart their two values are. The run stops when η falls below tol. Only the"
        " certified value is a bound at every iteration: it is the dual value less the cost of the residual."
        " Pin run keeps a run in the plots, to compare the next one with."
    )

    def __init__(self, solver: Solver | Result, *, describe: Callable[[], str] | None = None, **params: Any) -> None:
        super().__init__(solver, **params)
        self._describe = describe
        self._references = References()
        self._pinned: tuple[Pin, Problem] | None = None
        self._drawings: dict[str, tuple[Drawing, pn.pane.Bokeh]] = {}

    def pin(self) -> None:
        """Keep the run so far in the plots, drawn faint, in place of any that was pinned before."""
        now = self.solver.snapshot
        given = {name: getattr(now.asked, name) for name in _NAMED if name in METHODS[now.settings.method].takes}
        extras = [f"{name} {value}" for name, value in given.items() if value and not isinstance(value, tuple)]
        problem = self._describe() if self._describe else problem_words(now.problem)
        label = "; ".join([problem, ", ".join([now.settings.method, *extras]).replace("sigma", "σ"), progress(now)])
        self._pinned = (Pin(_whole_history(now), label), now.problem) if len(now.history) else None

    def unpin(self) -> None:
        """Drop the pinned run."""
        self._pinned = None

    def reset_controls(self) -> None:
        self.unpin()
        super().reset_controls()

    def _build(self) -> None:
        self._pin = button(
            "Pin run",
            lambda: self.unpin() if self._pinned else self.pin(),
            css_classes=["pin"],
            description="Keep this run in the plots, to compare the next one with.",
        )
        self.header.insert(1, self._pin)
        self._row = plots.wrapping()
        self._body.append(self._row)
        self._when_enlarged(self._body, self._controls, 0)
        self._when_enlarged(self._body, self._about)

    def _controls(self) -> pn.Row:
        return plots.control_row(
            self._select("quantity", "Show", ["both", *_CHARTS], width=105),
            self._select("axis", "Against", list(AXES), width=105),
            self._select("late", "Energy axis", {"whole run": False, "the end": True}, width=115),
        )

    def _cancel(self) -> None:
        self._references.cancel()

    def _draw(self) -> None:
        now = self.solver.snapshot
        shown = [self.quantity] if self.quantity != "both" else list(_CHARTS) if self.enlarged else ["residuals"]
        exact = self._references.exact(now.problem) if "values" in shown else None
        if not self._changed("all", now, shown, self.axis, self.late, self._pinned, exact):
            return
        self._arrange(shown)
        if self._changed("axes", now.epoch, self.axis, self.late):
            for drawing, _ in self._drawings.values():
                drawing.free_axes()
        self._pin.label = "Unpin" if self._pinned else "Pin run"
        pin = self._pinned and replace(self._pinned[0], is_same_problem=self._pinned[1] == now.problem)
        history, remarks = _whole_history(now), []
        if "residuals" in shown:
            self._drawings["residuals"][0].show(residual_frame(history, now.asked.tol, axis=self.axis, pin=pin))
        if "values" in shown:
            bound = now.result.lower_bound if now.result else None
            frame = value_frame(history, exact=exact, polished=bound, axis=self.axis, pin=pin, late=self.late)
            self._drawings["values"][0].show(frame)
            remarks.append(POLISH if "values-polished" in frame.tables else "")
        if pin:
            remarks.append(f"Pinned: {pin.label}.")
            if "values" in shown and not pin.is_same_problem:
                remarks.append("That is another problem, so its energies are not drawn.")
        self._say(sentences(_standing(now, len(history)), *remarks))

    def _arrange(self, shown: list[str]) -> None:
        for name in shown:
            if name not in self._drawings:
                drawing = draw(_CHARTS[name])
                self._drawings[name] = (drawing, plots.pane(drawing))
                self._row.insert(0 if name == "residuals" else len(self._row), self._drawings[name][1])
        for name, (_, pane) in self._drawings.items():
            pane.visible = name in shown


def _whole_history(now: Snapshot) -> pd.DataFrame:
    """With the iterations of the runs that this one went on from."""
    if now.result and now.opened:
        return now.result.whole_history
    return now.run.whole_history if now.run.earlier_rows else now.history


def _standing(now: Snapshot, drawn: int) -> str:
    if not len(now.history):
        return "The run stops when η falls below tol."
    earlier = drawn - len(now.history)
    resumed = f"The curves begin with the {earlier} iterations that this run went on from." if earlier else ""
    eta = small(now.history["eta"].iloc[-1])
    is_channel = now.shown is not None and isinstance(now.shown.iterate, Divisible)
    return sentences(f"η = {eta} against tol = {small(now.asked.tol)}; {progress(now)}.", is_channel and _GAIN, resumed)
