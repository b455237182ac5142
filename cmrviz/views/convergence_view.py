"""How the residuals fall and the objective values close in, with one earlier run pinned for comparison."""

from typing import Any

import numpy as np
import pandas as pd
import panel as pn
import param
from bokeh.models import Range1d

from cmrviz.live.references import References
from cmrviz.live.solver import Snapshot, Solver, snapshot
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.views import plots
from cmrviz.views.plots import BLUE, FILL, GREEN, GREY, ORANGE, PURPLE, RED, SKY
from cmrviz.views.text import is_number, progress, size_of, small
from cmrviz.views.view import View
from cmrviz.views.widgets import button

# Column, legend, colour and dash. Colour is never the only difference.
_RESIDUALS = (
    ("eta_primal", "η_P", ORANGE, "solid"),
    ("eta_dual", "η_D", GREEN, [6, 3]),
    ("eta_gap", "η_g", PURPLE, [8, 3, 2, 3]),
    ("energy_change", "change/site", SKY, [2, 2]),
)
_VALUES = ("primal", "dual", "lower_bound")
_COLUMNS = ("x", "iteration", "seconds", "sigma", "eta", *(line[0] for line in _RESIDUALS), *_VALUES)


class ConvergenceView(View):
    """log10 of the residuals, and the primal, dual and certified values."""

    axis: param.Selector[str] = param.Selector(default="iteration", objects=["iteration", "seconds"])

    title = "Convergence"
    about = (
        "η_P measures how far M is from a valid moment matrix, η_D how far S is from an exact proof, and η_g the gap"
        " between their two values. η is the largest of the three. Only the certified value is a bound at every"
        " iteration: it is the dual value less the cost of the residual."
    )

    def __init__(self, solver: Solver, **params: Any) -> None:
        super().__init__(**params)
        self._solver = solver
        self._references = References()
        self._pinned: tuple[pd.DataFrame, str] | None = None
        self._pins = 0
        self._run = plots.source("convergence", *_COLUMNS)
        self._earlier = plots.source("convergence-pinned", *_COLUMNS)
        self._residuals = plot = plots.new_figure("residuals", "iteration", "log₁₀ residual")
        pinned = plots.line(plot, "x", "eta", source=self._earlier, color=GREY, line_width=3, line_alpha=0.7)
        eta = plots.line(plot, "x", "eta", source=self._run, color=BLUE, line_width=5, line_alpha=0.7)
        dots = plots.scatter(plot, "x", "eta", source=self._run, color=BLUE, size=5)
        lines = {
            label: [plots.line(plot, "x", column, source=self._run, color=colour, line_dash=dash, line_width=1.6)]
            for column, label, colour, dash in _RESIDUALS
        }
        self._limit = plots.source("convergence-tolerance", "x", "y")
        limit = plots.line(plot, "x", "y", source=self._limit, color=RED, line_dash="dashed")
        self._legend = plots.add_legend(plot, {"η": [eta, dots], **lines, "tol": [limit], "pinned η": [pinned]})
        tips = [("iteration", "@iteration"), ("seconds", "@seconds{0.00}"), ("σ", "@sigma"), ("log₁₀ η", "@eta{0.00}")]
        tips += [(f"log₁₀ {label}", f"@{column}{{0.00}}") for column, label, _, _ in _RESIDUALS]
        plots.add_hover(plot, [eta], tips, mode="vline")
        self._values: Any = None
        self._pin = button("Pin run", self._toggle_pin, css_classes=["pin"])
        self._header.append(self._pin)
        row = pn.Row(plots.pane(plot), **FILL)
        self._body.append(row)
        self._when_enlarged(row, self._value_plot)
        self._when_enlarged(self._header, lambda: self._select("axis", "Against", ["iteration", "seconds"]), 1)
        self._when_enlarged(self._body, self._about)

    def pin(self) -> None:
        """Keep the run so far in the plots, in grey, in place of any that was pinned before."""
        now = snapshot(self._solver)
        given = now.asked
        extras = [f"{name} {value}" for name in ("levels", "rank", "sigma") if (value := getattr(given, name))]
        words = [size_of(now.problem), now.settings.method, *extras, progress(now)]
        self._pinned = (now.history, ", ".join(words)) if len(now.history) else None
        self._pins += 1

    def _toggle_pin(self) -> None:
        if self._pinned is None:
            self.pin()
        else:
            self._pinned, self._pins = None, self._pins + 1

    def _value_plot(self) -> pn.pane.Bokeh:
        self._values = plot = plots.new_figure("values", self.axis, "energy", y_range=Range1d(start=0, end=1))
        self._exact = plots.source("convergence-exact", "x", "y")
        pinned = plots.line(plot, "x", "lower_bound", source=self._earlier, color=GREY, line_width=3, line_alpha=0.7)
        primal = plots.line(plot, "x", "primal", source=self._run, color=ORANGE, line_width=2)
        dual = plots.line(plot, "x", "dual", source=self._run, color=GREEN, line_width=2, line_dash=[6, 3])
        bound = plots.line(plot, "x", "lower_bound", source=self._run, color=BLUE, line_width=4)
        dots = plots.scatter(plot, "x", "lower_bound", source=self._run, color=BLUE, size=5)
        self._final = plots.source("convergence-polished", "x", "y")
        final = plots.scatter(plot, "x", "y", source=self._final, marker="star", size=16, color=BLUE)
        exact = plots.line(plot, "x", "y", source=self._exact, color=RED, line_width=2)
        items = {"primal": [primal], "dual": [dual], "certified": [bound, dots], "polished": [final]}
        self._value_legend = plots.add_legend(plot, items | {"exact": [exact], "pinned": [pinned]})
        tips = [("iteration", "@iteration"), *((name, f"@{name}{{0.00000}}") for name in _VALUES)]
        plots.add_hover(plot, [primal], tips, mode="vline")
        return plots.pane(plot)

    def _cancel(self) -> None:
        self._references.cancel()

    def _draw(self) -> None:
        now = snapshot(self._solver)
        exact = self._references.exact(now.problem) if self.enlarged else None
        if self._changed("pin", self._pins, self.axis):
            self._pin.label = "Unpin" if self._pinned else "Pin run"
            self._earlier.data = _curves(self._pinned[0] if self._pinned else now.history[:0], self.axis)
            self._legend.items[-1].visible = self._pinned is not None
        if not self._changed("run", now, self.axis, self._pins, exact, self.enlarged):
            return
        self._run.data = curves = _curves(now.history, self.axis)
        end = max([*curves["x"][-1:], *self._earlier.data["x"][-1:]], default=1)
        self._limit.data = {"x": [0, end], "y": [np.log10(now.asked.tol)] * 2}
        self._set_axis(self._residuals)
        if self.enlarged:
            self._draw_values(now, exact)
        if len(now.history):
            caption = f"η = {small(now.history['eta'].iloc[-1])} against tol = {small(now.asked.tol)}; {progress(now)}."
        else:
            caption = "The run stops when η, the largest of three residuals, falls below tol."
        self._say(caption + (f" Pinned: {self._pinned[1]}." if self._pinned else ""))

    def _set_axis(self, plot: Any) -> None:
        plot.xaxis.axis_label = self.axis
        plot.xaxis[0].ticker.min_interval = 1 if self.axis == "iteration" else 0

    def _draw_values(self, now: Snapshot, exact: float | None) -> None:
        self._set_axis(self._values)
        ends = [] if exact is None else list(self._limit.data["x"])
        self._exact.data = {"x": ends, "y": [exact] * len(ends)}
        bound = now.result.lower_bound if now.result and len(now.history) else None
        polished = is_number(bound)
        self._final.data = {"x": list(self._run.data["x"][-1:]) * polished, "y": [bound] * polished}
        certified = bool(np.isfinite(self._run.data["lower_bound"]).any()) or isinstance(now.problem, Hamiltonian)
        plots.show_entries(self._value_legend, True, True, certified, polished, exact is not None, bool(self._pinned))
        # The first iterations are far off, and would flatten the part where the values meet.
        late = now.history[list(_VALUES)].to_numpy(float)[len(now.history) // 3 :]
        values = [*late[np.isfinite(late)], *([] if exact is None else [exact])]
        if values:
            low, high = min(values), max(values)
            margin = 0.15 * (high - low) or 0.01 * abs(high) or 1.0
            start, end = low - margin, high + margin
            self._values.y_range.update(start=start, end=end, reset_start=start, reset_end=end)


def _curves(history: pd.DataFrame, axis: str) -> dict[str, np.ndarray]:
    curves = {name: history[axis if name == "x" else name].to_numpy(float) for name in _COLUMNS}
    with np.errstate(divide="ignore", invalid="ignore"):
        for name in ("eta", *(line[0] for line in _RESIDUALS)):
            # A residual at rounding level would stretch the axis over decades in which nothing happens.
            curves[name] = np.where(np.abs(curves[name]) > 1e-13, np.log10(np.abs(curves[name])), np.nan)
    return {name: np.where(np.isfinite(curve), curve, np.nan) for name, curve in curves.items()}
