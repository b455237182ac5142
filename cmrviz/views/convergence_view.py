"""How the residuals fall and the objective values close in, with one earlier run pinned for comparison."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd
import param

from cmrviz.figures.convergence import AXES, POLISH, Pin, is_raised, residuals, values
from cmrviz.figures.words import problem_words, setting_words
from cmrviz.interface.extras import HasWidthBySite
from cmrviz.interface.settings import Settings
from cmrviz.live.snapshot import Problem, Snapshot
from cmrviz.live.solver import Solver
from cmrviz.runs.result import Result
from cmrviz.views.text import progress, sentences, small
from cmrviz.views.view import View

_CHARTS = ("residuals", "values")
_GAIN = "With channels, η is the bound's recent gain, and the residuals may stay above it."


@dataclass(frozen=True, eq=False)
class _Pinned:
    history: pd.DataFrame
    problem: Problem
    asked: Settings
    words: str  # the problem, the method and how far it came


class ConvergenceView(View):
    """The residuals, and the primal, dual and certified values. `describe()` may name the problem for a pin."""

    axis: param.Selector[str] = param.Selector(
        default="iteration", objects=list(AXES), doc="Compare methods by seconds: their iterations differ in cost."
    )
    quantity: param.Selector[str] = param.Selector(
        default="both", objects=["both", *_CHARTS], doc="The residuals say when to stop. The values are energies."
    )
    late = param.Boolean(False, doc="Fit the energy axis to the last two thirds of the run, where the values meet.")
    pinned = param.Parameter(precedence=-1, doc="The run that `pin` has kept, or None.")

    title = "Convergence"
    about = (
        "The primal residual measures how far M is from a valid moment matrix, the dual residual how far S is from an"
        " exact proof, and primal − dual how far apart their two values are. The run stops when η falls below tol."
        " Only the certified value is a bound at every iteration: it is the dual value less the cost of the"
        " residual. Pin run keeps a run in the plots, to compare the next one with."
    )

    def __init__(self, solver: Solver | Result, *, describe: Callable[[], str] | None = None, **params: Any) -> None:
        super().__init__(solver, **params)
        self._describe = describe

    def pin(self) -> None:
        """Keep the run so far in the plots, drawn faint, in place of any that was pinned before."""
        now = self.solver.snapshot
        problem = self._describe() if self._describe else problem_words(now.problem)
        words = f"{problem}; {now.settings.method}; {progress(now)}"
        self.pinned = _Pinned(whole_history(now), now.problem, now.asked, words) if len(now.history) else None

    def unpin(self) -> None:
        """Drop the pinned run."""
        self.pinned = None

    def reset_controls(self) -> None:
        self.unpin()
        super().reset_controls()

    def _build(self) -> None:
        about = "Keep this run in the plots, to compare the next one with."
        self._add_button("Pin run", lambda: self.unpin() if self.pinned else self.pin(), about, css_classes=["pin"])

    def _extra_controls(self) -> list[Any]:
        late = self._select("late", "Energy axis", {"whole run": False, "the end": True})
        return [self._select("quantity", "Show"), self._select("axis", "Against"), late]

    def _draw(self) -> None:
        now, pinned = self.solver.snapshot, self.pinned
        shown = [self.quantity] if self.quantity != "both" else _CHARTS[: 1 + self.enlarged]
        exact = self._references.exact(now.problem) if "values" in shown else None
        if not self._changed("all", now, shown, self.axis, self.late, pinned, exact):
            return
        self._button.label = "Unpin" if pinned else "Pin run"
        history, axes, pin, remarks = whole_history(now), (now.epoch, self.axis, self.late), None, []
        if pinned:
            then, today = (setting_words(asked, "auto") for asked in (pinned.asked, now.asked))
            theirs, ours = (", ".join(one[name] for name in then if then[name] != today[name]) for one in (then, today))
            pin = Pin(pinned.history, f"pinned: {theirs}" if theirs else "pinned (faint)")
            remarks = [f"Pinned: {pinned.words}.", theirs and f"It had {theirs}; this run has {ours}."]
        if "residuals" in shown:
            self._show("residuals", residuals(history, now.asked.tol, axis=self.axis, pin=pin), axes=axes)
        if "values" in shown:
            if pinned and pinned.problem != now.problem:
                pin, remarks = None, [*remarks, "That is another problem, so its energies are not drawn."]
            bound = now.result.lower_bound if now.result else None
            figure = values(history, exact=exact, polished=bound, axis=self.axis, pin=pin, late=self.late)
            self._show("values", figure, axes=axes)
            remarks.insert(0, POLISH * is_raised(history, bound))
        self._keep_in_sight(*shown)
        self._say(sentences(_standing(now, len(history)), *remarks))


def whole_history(now: Snapshot) -> pd.DataFrame:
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
    is_channel = now.shown is not None and isinstance(now.shown.iterate, HasWidthBySite)
    return sentences(f"η = {eta} against tol = {small(now.asked.tol)}; {progress(now)}.", is_channel and _GAIN, resumed)
