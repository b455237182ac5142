"""The error of the bound against the field h, from a sweep that runs beside the solver."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import panel as pn
import param

from cmrviz.figures.canvas import Drawing
from cmrviz.figures.chart import Frame
from cmrviz.figures.drawing import draw
from cmrviz.figures.energy import ENERGIES, ERRORS, energy_frame, overlay_chart, overlay_frame
from cmrviz.live.field import FieldFamily
from cmrviz.live.references import References
from cmrviz.live.snapshot import Snapshot
from cmrviz.live.solver import Solver
from cmrviz.live.sweeps import ESTIMATE, FIELDS, OVERLAY_FIELDS, RELAXATIONS, Row, overlay_rows, sweep_rows
from cmrviz.runs.methods import METHODS
from cmrviz.runs.result import Result
from cmrviz.views import plots
from cmrviz.views.field_view import NO_FIELD, FieldView
from cmrviz.views.text import is_number, paragraphs, sentences

# A larger sweep takes minutes, so it waits to be asked for.
AUTOMATIC_SITES, AUTOMATIC_OVERLAY_SITES = 128, 32
_ABOUT_OVERLAY = (
    "The error is (exact − bound) / |exact|, on an axis that counts powers of ten."
    " Every curve is a certified bound from another relaxation, so a lower curve is a tighter one. A larger basis or"
    " memory costs more time. A hollow point did not converge."
)


class EnergyView(FieldView):
    """The relative error of the certified bound against h. A click loads that h into the solver."""

    overlay = param.Boolean(False, doc="Compare the paper's relaxation, larger bases and channels on a log axis.")

    title = "Energy error against h"
    about = (
        "The error is (exact − bound) / |exact|, so the exact energy is the line at zero. No solver can beat the limit"
        " of the relaxation; only a richer one can. The paper's figures are objective values at η ≤ 1e-3 rather than"
        " certified bounds, which is how they can lie under the limit. A hollow point did not converge."
    )

    def __init__(self, solver: Solver | Result, **params: Any) -> None:
        super().__init__(solver, **params)
        self._sweep, self._sweeps = self._latest(), self._latest()
        self._references = References()
        self._rows: Sequence[Row] = ()
        self._shown: dict[str, tuple[Drawing, pn.pane.Bokeh]] = {}

    @property
    def table(self) -> pd.DataFrame:
        """The points found so far, as `sweep` gives them."""
        rows = sorted(self._sweep.value or self._rows, key=lambda row: row["value"])
        return pd.DataFrame(rows).drop(columns=ESTIMATE, errors="ignore")

    def _build(self) -> None:
        super()._build()
        self._row = plots.wrapping()
        self._body.append(self._row)
        self._when_enlarged(self._body, self._controls, 0)
        self._when_enlarged(self._body, self._about)

    def _controls(self) -> pn.Row:
        return plots.control_row(self._select("overlay", "Relaxations", {"this one": False, "compare five": True}, 140))

    def _cancel(self) -> None:
        super()._cancel()
        self._references.cancel()

    def _draw(self) -> None:
        now = self.solver.snapshot
        family = self._follow(now)
        charts = [overlay_chart(list(RELAXATIONS))] if self.overlay else [ERRORS, ENERGIES][: 1 + self.enlarged]
        for chart in charts:
            if chart.name not in self._shown:
                drawing = draw(chart)
                self._shown[chart.name] = (drawing, self._pane(drawing))
                self._row.append(self._shown[chart.name][1])
        names = [chart.name for chart in charts]
        for name, (_, pane) in self._shown.items():
            pane.visible = name in names
        for explanation in self._explanations:
            explanation.object = paragraphs(_ABOUT_OVERLAY if self.overlay else self.about)
        if family is None:
            self._cancel()
            self._button.visible, self._rows = False, ()
            self._show(names, (), Frame)
            self._say(NO_FIELD)
        elif self.overlay:
            self._sweep.cancel()
            self._draw_overlay(names, family)
        else:
            self._sweeps.cancel()
            self._draw_sweep(names, family, now)

    def _show(self, names: list[str], inputs: tuple[Any, ...], frame: Any) -> None:
        if self._changed("frame", names, *inputs):
            made = frame()
            for name in names:
                self._shown[name][0].show(made)

    def _draw_sweep(self, names: list[str], family: FieldFamily, now: Snapshot) -> None:
        settings, n_sites = replace(now.asked, time_limit=None), family.base.n_sites
        job = None
        if self._may_sweep((family, settings), n_sites <= AUTOMATIC_SITES):
            job = self._sweep.want(self._question, partial(sweep_rows, family, settings))
        else:
            self._sweep.cancel()
        self._rows = rows = self._sweep.value or ()
        self._button.visible = job is None or bool(job.failure)
        exact = self._references.exact(now.problem)
        upper = self._references.upper_bound(now.result) if exact is None else None
        current = None
        if now.result is not None and self._field is not None and (exact, upper) != (None, None):
            current = {name: getattr(now.result, name) for name in ("lower_bound", "eta", "converged")}
            current |= {"value": self._field, "exact": exact, "upper_bound": upper}
        # The limit and the paper's figures are those of its relaxation, with single sites.
        ring = family.is_ising_ring and settings.basis == "site" and "basis" in METHODS[settings.method].takes
        frame = partial(energy_frame, rows, n_sites, current=current, ring=ring)
        self._show(names, (self._question, len(rows), current), frame)
        if job is None:
            self._say(f"A sweep of {len(FIELDS)} solves at {n_sites} sites is slow, so it waits for you.")
        else:
            self._say(job.note or _caption(rows, len(FIELDS)))

    def _draw_overlay(self, names: list[str], family: FieldFamily) -> None:
        n_sites, count = family.base.n_sites, len(OVERLAY_FIELDS) * len(RELAXATIONS)
        job = None
        if self._may_sweep(family, n_sites <= AUTOMATIC_OVERLAY_SITES):
            job = self._sweeps.want(family, partial(overlay_rows, family))
        else:
            self._sweeps.cancel()
        sweeps = self._sweeps.value or {}
        rows = [row for found in sweeps.values() for row in found]
        self._button.visible = job is None or bool(job.failure)
        self._show(names, (family, len(rows)), partial(overlay_frame, sweeps, n_sites))
        if job is None:
            self._say(f"Comparing relaxations takes {count} solves, which at {n_sites} sites wait for you.")
        else:
            self._say(job.note or _caption(rows, count))


def _caption(rows: Sequence[Row], count: int) -> str:
    failed = [row for row in rows if row["failure"]]
    unconverged = sum(not row["converged"] for row in rows) - len(failed)
    by_bracket = any(not row["failure"] and not is_number(row["exact"]) for row in rows)
    return sentences(
        len(rows) < count and f"Sweeping: {len(rows)} of {count}.",
        failed and f"{len(failed)} failed: {failed[0]['failure'].rstrip('.')}.",
        unconverged and f"{unconverged} not converged (hollow).",
        "No exact energy here: the gap to the upper bound." if by_bracket else "The bound's gap to the exact energy.",
        "Click to load an h.",
    )
