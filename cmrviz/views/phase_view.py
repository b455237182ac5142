"""A phase diagram: what the field acts on, against h."""

from dataclasses import replace
from functools import partial
from typing import Any

import panel as pn
import param

from cmrviz.figures.chart import Frame
from cmrviz.figures.drawing import draw
from cmrviz.figures.phase import BAND, PHASE, phase_frame
from cmrviz.live.phases import band_rows, cached_curve
from cmrviz.live.solver import Solver
from cmrviz.live.sweeps import FIELDS, Row, sweep_rows
from cmrviz.runs.result import Result
from cmrviz.views import plots
from cmrviz.views.field_view import NO_FIELD, FieldView
from cmrviz.views.text import sentences

# A larger diagram takes minutes, so it waits to be asked for.
AUTOMATIC_SITES = 64


class PhaseView(FieldView):
    """The mean of X against h: the estimate, a certified band, and the exact curve where that is within reach."""

    band = param.Boolean(True, doc="Whether to compute and draw the certified band.")
    effort: param.Selector[int] = param.Selector(default=1, objects=[1, 2, 4], doc="More iterations narrow the band.")

    title = "Phase diagram"
    about = (
        "The estimate is read from M of a solve with your settings, and nothing certifies it. The band holds the value"
        " in every ground state. It comes from lower bounds on H + λO and H − λO, where O is the quantity drawn, and"
        " from an upper bound on H. It chooses its own relaxation, so the estimate may lie outside it."
    )

    def __init__(self, solver: Solver | Result, **params: Any) -> None:
        super().__init__(solver, **params)
        self._estimates, self._band, self._exact = (self._latest() for _ in range(3))

    def _build(self) -> None:
        super()._build()
        self._drawing = draw(PHASE)
        self._body.append(plots.wrapping(self._pane(self._drawing)))
        self._when_enlarged(self._body, self._controls, 0)
        self._when_enlarged(self._body, self._about)

    def _controls(self) -> pn.Row:
        return plots.control_row(
            self._select("band", "Certified band", {"shown": True, "hidden": False}, width=140),
            self._select("effort", "Effort", self.param.effort.objects, width=90),
        )

    def _draw(self) -> None:
        now = self.solver.snapshot
        family, settings = self._follow(now), replace(now.asked, time_limit=None)
        is_wanted = family is not None and self._may_sweep((family, settings), family.base.n_sites <= AUTOMATIC_SITES)
        if family is None or not is_wanted:
            self._cancel()
            self._button.visible = family is not None
            if self._changed("frame", None):
                self._drawing.show(Frame())
            self._say(
                NO_FIELD if family is None else f"At {family.base.n_sites} sites this is slow, so it waits for you."
            )
            return
        jobs = (
            self._exact.want(family, partial(cached_curve, family)),
            self._estimates.want((family, settings), partial(sweep_rows, family, settings)),
            self._band.want(
                (family, self.band and self.effort),
                partial(band_rows, family, self.effort) if self.band else lambda _: (),
            ),
        )
        exact, estimates, band = jobs[0].value, jobs[1].value or (), jobs[2].value or ()
        self._button.visible = any(job.failure for job in jobs)
        solved = [row for row in estimates if not row["failure"]]
        if self._changed("frame", self._question, exact is None, len(estimates), band, self._field):
            rows: dict[float, Row] = {}
            for row in (*solved, *band):
                rows[row["value"]] = rows.get(row["value"], {}) | row
            self._drawing.show(
                phase_frame(
                    rows.values(),
                    exact=exact,
                    current=self._field,
                    name=family.observable[0],
                    rises=family.observable_rises,
                )
            )
        unconverged = sum(not row["converged"] for row in solved)
        failure = next((row["failure"] for row in estimates if row["failure"]), "")
        self._say(
            sentences(
                next((job.note for job in jobs if job.note), ""),
                len(estimates) < len(FIELDS) and f"Estimating: {len(estimates)} of {len(FIELDS)}.",
                self.band and len(band) < len(FIELDS) and f"Certifying: {len(band)} of {len(FIELDS)}.",
                failure and f"{len(estimates) - len(solved)} estimates failed: {failure.rstrip('.')}.",
                unconverged and f"{unconverged} estimates did not converge (hollow).",
                BAND if self.band else "The points are estimates, not bounds.",
                jobs[0].done and exact is None and "The exact curve is out of reach here.",
                "Click to load an h.",
            )
        )
