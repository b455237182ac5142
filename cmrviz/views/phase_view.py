"""A phase diagram: what the field acts on, against h."""

from dataclasses import replace
from functools import partial
from typing import Any

import param

from cmrviz.figures.phase import BAND, phase
from cmrviz.live.phases import band_rows, cached_curve
from cmrviz.live.sweeps import Row, sweep_rows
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

    def _extra_controls(self) -> list[Any]:
        band = self._select("band", "Certified band", {"shown": True, "hidden": False}, width=140)
        return [band, self._select("effort", "Effort", width=90)]

    def _draw(self) -> None:
        now = self.solver.snapshot
        family, settings = now.family, replace(now.asked, time_limit=None)
        if family is None or not self._may_start((family, settings), family.base.n_sites <= AUTOMATIC_SITES):
            self.cancel()
            self._button.visible = family is not None
            if self._changed("frame", None):
                self._show("main", phase(()), on_click=self._clicked)
            self._say(f"At {family.base.n_sites} sites this is slow, so it waits for you." if family else NO_FIELD)
            return
        certify: Any = partial(band_rows, family, self.effort) if self.band else lambda _: ()
        jobs = (
            self._jobs["exact"].want(family, partial(cached_curve, family)),
            self._jobs["estimates"].want((family, settings), partial(sweep_rows, family, settings)),
            self._jobs["band"].want((family, self.band and self.effort), certify),
        )
        exact, estimates, band = jobs[0].value, jobs[1].value or (), jobs[2].value or ()
        self._button.visible = any(job.failure for job in jobs)
        solved = [row for row in estimates if not row["failure"]]
        if self._changed("frame", self._question, exact is None, len(estimates), band, now.value):
            rows: dict[float, Row] = {}
            for row in (*solved, *band):
                rows[row["value"]] = rows.get(row["value"], {}) | row
            names: dict[str, Any] = {"x": family.label, "name": family.observable[0], "rises": family.observable_rises}
            figure = phase(rows.values(), exact=exact, current=now.value, **names)
            self._show("main", figure, axes=now.epoch, on_click=self._clicked)
        unconverged = sum(not row["converged"] for row in solved)
        failure = next((row["failure"] for row in estimates if row["failure"]), "")
        self._say(
            sentences(
                next((job.note for job in jobs if job.note), ""),
                len(estimates) < len(family.values) and f"Estimating: {len(estimates)} of {len(family.values)}.",
                self.band and len(band) < len(family.values) and f"Certifying: {len(band)} of {len(family.values)}.",
                failure and f"{len(estimates) - len(solved)} estimates failed: {failure.rstrip('.')}.",
                unconverged and f"{unconverged} estimates did not converge (hollow).",
                BAND if self.band else "The points are estimates, not bounds.",
                jobs[0].done and exact is None and "The exact curve is out of reach here.",
                f"Click to set {family.name}.",
            )
        )
