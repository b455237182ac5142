"""The error of the bound against the field h, from a sweep that runs beside the solver."""

from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd
import panel as pn
from bokeh.events import Tap
from bokeh.models.annotations.geometry import Span
from bokeh.models.annotations.labels import Label

from cmrviz.live.field import FieldFamily
from cmrviz.live.references import References
from cmrviz.live.solver import Snapshot, Solver, snapshot
from cmrviz.live.sweeps import FIELDS, Row, sweep_rows
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.reference import paper
from cmrviz.reference.ring import ring_energy, ring_optimum
from cmrviz.views import plots
from cmrviz.views.plots import BLUE, FILL, GREEN, GREY, ORANGE, PURPLE, RED
from cmrviz.views.text import is_number
from cmrviz.views.view import View
from cmrviz.views.widgets import button

# A larger sweep takes minutes, so it waits to be asked for.
AUTOMATIC_SITES = 128
_COLUMNS = ("h", "error", "bound", "exact", "upper", "eta", "outcome", "marker", "fill")


class EnergyView(View):
    """The relative error of the certified bound against h. A click loads that h into the solver."""

    title = "Energy error against h"
    about = (
        "The error is (exact − bound) / |exact|, so the exact energy is the line at zero. No solver can beat the limit"
        " of the relaxation; only a richer basis can. The paper's figures are objective values at η ≤ 1e-3 rather than"
        " certified bounds, which is how they can lie under the limit. A hollow triangle did not converge."
    )

    def __init__(self, solver: Solver, **params: Any) -> None:
        super().__init__(**params)
        self._solver = solver
        self._sweep = self._latest()
        self._references = References()
        self._family: FieldFamily | None = None
        self._field: float | None = None
        self._asked_for: object = None
        self._question: object = None
        self._refusal = ""
        self._points = plots.source("energy", *_COLUMNS)
        self._current = plots.source("energy-current", *_COLUMNS)
        self._curves = plots.source("energy-curves", "h", "error", "exact", "limit")
        self._paper = plots.source("energy-paper", "h", "error", "algorithm")
        self._errors = plot = plots.new_figure("energy-error", "field h", "error of the bound (%)")
        self._critical = (
            Span(location=1, dimension="height", line_color=GREY, line_dash="dotted"),
            Label(x=1, y=0, x_offset=4, y_offset=2, text="critical point", text_color=GREY, text_font_size="11px"),
        )
        for annotation in self._critical:
            plot.add_layout(annotation)
        self._zero = plots.source("energy-zero", "h")
        exact = plots.line(plot, "h", 0, source=self._zero, color=RED, line_width=2)
        limit = plots.line(plot, "h", "error", source=self._curves, color=GREEN, line_width=2, line_dash=[6, 3])
        ours, current = self._draw_points(plot, "error")
        theirs = plots.scatter(plot, "h", "error", source=self._paper, marker="x", size=10, line_width=2, color=ORANGE)
        items = {"bound": [ours], "this run": [current], "limit": [limit], "paper": [theirs], "exact": [exact]}
        self._legend = plots.add_legend(plot, items)
        plots.add_hover(plot, [theirs], [("the paper's", "@algorithm"), ("h", "@h"), ("error", "@error{0.00}%")])
        self._button = button("Run the sweep", self._ask, visible=False)
        self._header.append(self._button)
        row = pn.Row(plots.pane(plot), **FILL)
        self._body.append(row)
        self._when_enlarged(row, self._energy_plot)
        self._when_enlarged(self._body, self._about)

    @property
    def table(self) -> pd.DataFrame:
        """The points found so far, as `sweep` gives them."""
        return pd.DataFrame(sorted(self._sweep.value or (), key=lambda row: row["value"]))

    def _energy_plot(self) -> pn.pane.Bokeh:
        plot = plots.new_figure("energy-per-site", "field h", "energy per site")
        curve = plots.line(plot, "h", "exact", source=self._curves, color=RED, line_width=2)
        exact = plots.scatter(plot, "h", "exact", source=self._points, marker="dash", size=14, line_width=2, color=RED)
        upper = plots.scatter(plot, "h", "upper", source=self._points, marker="inverted_triangle", size=8, color=GREY)
        ours, current = self._draw_points(plot, "bound")
        plots.add_legend(
            plot, {"bound": [ours], "this run": [current], "exact": [curve, exact], "upper bound": [upper]}
        )
        return plots.pane(plot)

    def _draw_points(self, plot: Any, y: str) -> tuple[Any, Any]:
        ours = plots.scatter(plot, "h", y, source=self._points, marker="marker", size=8, color=BLUE, fill_alpha="fill")
        current = plots.scatter(
            plot, "h", y, source=self._current, size=16, fill_color=None, color=PURPLE, line_width=2.5
        )
        tips = [("h", "@h"), ("error", "@error{0.000}%"), ("bound per site", "@bound{0.00000}")]
        plots.add_hover(plot, [ours, current], [*tips, ("η", "@eta{0.0e+0}"), ("run", "@outcome")])
        plot.on_event(Tap, lambda event: self._clicked(event.x))
        return ours, current

    def _ask(self) -> None:
        self._sweep.cancel()
        self._asked_for = self._question

    def _clicked(self, x: float | None) -> None:
        if x is not None and self._family is not None and self._family.has_field:
            nearest = min(FIELDS, key=lambda h: abs(h - x))
            self._load(nearest if abs(nearest - x) < 0.05 else round(max(x, 0.0) * 20) / 20)

    def _load(self, h: float) -> None:
        assert self._family is not None
        self._solver.reset(self._family.at(h))
        self._solver.start()

    def _cancel(self) -> None:
        super()._cancel()
        self._references.cancel()

    def _draw(self) -> None:
        now = snapshot(self._solver)
        if self._changed("problem", now.epoch):
            self._find_family(now)
        family = self._family
        if family is None or not family.has_field:
            self._sweep.cancel()
            if self._changed("points", None):
                plots.clear(self._points, self._current)
            self._button.visible = False
            self._say("This problem has no field to sweep.")
            return
        settings = replace(now.asked, time_limit=None)
        self._question = (family, settings)
        wanted = family.base.n_sites <= AUTOMATIC_SITES or self._asked_for == self._question
        job = self._sweep.want(self._question, partial(sweep_rows, family, settings)) if wanted else None
        if job is None:
            self._sweep.cancel()
        rows = self._sweep.value or ()
        self._button.visible = job is None or bool(job.failure)
        exact = self._references.exact(now.problem)
        ring = family.is_ising_ring and settings.basis == "site"
        if self._changed("references", family, ring):
            self._draw_references(family.base.n_sites, ring)
        if self._changed("points", self._question, len(rows)):
            self._points.data = _columns(rows, family.base.n_sites)
        by_bracket = any(not row["failure"] and not is_number(row["exact"]) for row in rows)
        upper = self._references.upper_bound(now.result) if exact is None else None
        if self._changed("current", now.epoch, now.result, exact, upper, by_bracket):
            self._draw_current(now, exact, upper)
            self._errors.yaxis.axis_label = "width of the bracket (%)" if by_bracket else "error of the bound (%)"
            self._legend.items[-1].label = {"value": "upper bound" if by_bracket else "exact"}
        if job is None:
            self._say(f"A sweep of {len(FIELDS)} solves at {family.base.n_sites} sites is slow, so it waits for you.")
        else:
            self._say(job.note or _caption(rows, by_bracket))

    def _find_family(self, now: Snapshot) -> None:
        if not isinstance(now.problem, Hamiltonian):
            self._family = None
        else:
            self._field = self._family.field_of(now.problem) if self._family else None
            if self._field is None:
                self._family = FieldFamily(now.problem)
                self._field = self._family.field_of(now.problem)
        if self._family is None or not self._family.has_field:
            self._draw_references(0, ring=False)
            self._seen.pop("references", None)

    def _draw_references(self, n_sites: int, ring: bool) -> None:
        plots.clear(self._curves, self._paper)
        self._zero.data = {"h": [0, max(FIELDS)] if n_sites else []}
        self._legend.visible = n_sites > 0
        if ring:
            self._curves.data = dict(_ring_curves(n_sites))
            cells = [
                (h, error, name)
                for method, name in (("dual", "Algorithm 3"), ("primal-dual", "Algorithm 4"))
                for h in paper.ENERGY_ERROR_PERCENT[method]
                if (error := paper.energy_error_percent(method, n_sites, h))
            ]
            self._paper.data = {name: [cell[i] for cell in cells] for i, name in enumerate(("h", "error", "algorithm"))}
        for annotation in self._critical:
            annotation.visible = self._family is not None and self._family.is_ising_ring
        plots.show_entries(self._legend, True, True, ring, bool(self._paper.data["h"]), True)

    def _draw_current(self, now: Snapshot, exact: float | None, upper: float | None) -> None:
        rows = []
        if now.result is not None and self._field is not None and self._family is not None:
            names = ("lower_bound", "eta", "converged")
            row = {name: getattr(now.result, name) for name in names}
            rows = [row | {"value": self._field, "exact": exact, "upper_bound": upper, "failure": None}]
        self._current.data = _columns(rows, self._family.base.n_sites if self._family else 1)


@lru_cache(maxsize=32)
def _ring_curves(n_sites: int) -> dict[str, np.ndarray]:
    h = np.linspace(0, max(FIELDS), 51)
    exact, limit = (np.array([form(n_sites, value) for value in h]) / n_sites for form in (ring_energy, ring_optimum))
    return {"h": h, "error": 100 * (limit / exact - 1), "exact": exact, "limit": limit}


def _columns(rows: Any, n_sites: int) -> dict[str, Any]:
    rows = [row for row in rows if not row["failure"]]
    h, bound, exact, upper, eta = (
        np.array([row[name] for row in rows], dtype=float)
        for name in ("value", "lower_bound", "exact", "upper_bound", "eta")
    )
    reference = np.where(np.isfinite(exact), exact, upper)
    done = [bool(row["converged"]) for row in rows]
    return {
        "h": h,
        "error": 100 * (reference - bound) / np.where(reference == 0, np.nan, np.abs(reference)),
        "bound": bound / n_sites,
        "exact": exact / n_sites,
        "upper": upper / n_sites,
        "eta": eta,
        "outcome": ["converged" if ok else "not converged" for ok in done],
        "marker": ["circle" if ok else "triangle" for ok in done],
        "fill": [float(ok) for ok in done],
    }


def _caption(rows: tuple[Row, ...], by_bracket: bool) -> str:
    failed = [row for row in rows if row["failure"]]
    unconverged = sum(not row["converged"] for row in rows) - len(failed)
    sentences = [
        f"Sweeping: {len(rows)} of {len(FIELDS)}." if len(rows) < len(FIELDS) else "",
        f"{len(failed)} failed: {failed[0]['failure']}." if failed else "",
        f"{unconverged} not converged (△)." if unconverged else "",
        "No exact energy here: the gap to the upper bound." if by_bracket else "The bound's gap to the exact energy.",
        "Click to load an h.",
    ]
    return " ".join(filter(None, sentences))
