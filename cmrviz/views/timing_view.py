"""Time per iteration against the number of sites, measured on request."""

from functools import partial
from typing import Any

import numpy as np
import param
from bokeh.models import FixedTicker, NumeralTickFormatter

from cmrviz.live.timing import TIMED_METHODS, Timing, timings
from cmrviz.views import plots
from cmrviz.views.plots import BLUE, GREEN, ORANGE, PURPLE, RED
from cmrviz.views.view import View
from cmrviz.views.widgets import button

_STYLES = ((RED, "square"), (PURPLE, "diamond"), (ORANGE, "triangle"), (GREEN, "inverted_triangle"), (BLUE, "circle"))


class TimingView(View):
    """Measures each method on Ising rings of growing size, on this machine."""

    max_sites = param.Integer(4096, bounds=(2, None))
    patience = param.Number(8.0, bounds=(0, None), doc="A method stops before an iteration would take more seconds.")

    title = "Time per iteration"
    about = (
        "Each point is the median of three iterations on the Ising ring at h = 1, taken while nothing else in the"
        " queue runs. The slope on these axes is the exponent of the cost: 3 for a dense eigenvalue problem, 2 with a"
        " hierarchical S, and near 1 when M is compressed too. A method stops growing when it becomes slow."
        " The methods need different numbers of iterations, so the lowest line is not always the quickest solve."
    )

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        self._measurement = self._latest()
        self._wanted = False
        self._found: tuple[Timing, ...] = ()
        self._failure = ""
        plot = plots.new_figure("timing", "sites N", "seconds per iteration", x_axis_type="log", y_axis_type="log")
        plot.xaxis.ticker = plot.xgrid.ticker = FixedTicker(ticks=[2**k for k in range(4, 17)])
        plot.xaxis.formatter = NumeralTickFormatter(format="0")
        self._sources = {name: plots.source(f"timing-{name}", "n", "seconds", "method") for name in TIMED_METHODS}
        items = {
            name: [
                plots.line(plot, "n", "seconds", source=data, color=colour, line_width=2),
                plots.scatter(plot, "n", "seconds", source=data, color=colour, marker=marker, size=10),
            ]
            for (name, data), (colour, marker) in zip(self._sources.items(), _STYLES, strict=True)
        }
        self._legend = plots.add_legend(plot, items)
        tips = [("method", "@method"), ("sites", "@n"), ("seconds", "@seconds{0.0000}")]
        plots.add_hover(plot, [markers for _, markers in items.values()], tips)
        self._button = button("Measure", self._toggle, style="strong")
        self._header.append(self._button)
        self._body.append(plots.pane(plot))
        self._when_enlarged(self._body, self._about)

    def measure(self) -> None:
        """Start a new measurement. It takes a few minutes."""
        self._measurement.cancel()
        self._wanted, self._found, self._failure = True, (), ""

    def _toggle(self) -> None:
        if self._wanted:
            self._cancel()
        else:
            self.measure()

    def _cancel(self) -> None:
        self._wanted = False
        super()._cancel()

    def _draw(self) -> None:
        if self._wanted:
            job = self._measurement.want(None, partial(timings, self.max_sites, self.patience))
            self._wanted = not job.done
            self._found, self._failure = job.value or (), job.failure
            self._say(job.note or f"Measuring: {len(self._found)} points so far. It takes a few minutes.")
        if not self._wanted:
            measured = "Measured on this machine. The exponents are slopes between the last two sizes."
            self._say(self._failure or (measured if self._found else "Press Measure to time each method here."))
        self._button.label = "Stop" if self._wanted else "Measure"
        if self._changed("points", self._found):
            for (name, data), entry in zip(self._sources.items(), self._legend.items, strict=True):
                n = [timing.n_sites for timing in self._found if timing.method == name]
                seconds = [timing.seconds for timing in self._found if timing.method == name]
                data.data = {"n": n, "seconds": seconds, "method": [name] * len(n)}
                growth = f" ∼ N^{np.log2(seconds[-1] / seconds[-2]):.1f}" if len(n) > 1 else ""
                entry.label = {"value": name + growth}
