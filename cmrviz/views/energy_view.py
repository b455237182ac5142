"""The error of the bound against the field h, from a sweep that runs beside the solver."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import param

from cmrviz.figures.energy import comparison, energies, errors
from cmrviz.live.field import FieldFamily
from cmrviz.live.snapshot import Snapshot
from cmrviz.live.sweeps import ESTIMATE, OVERLAY_FIELDS, RELAXATIONS, Row, overlay_rows, sweep_rows
from cmrviz.runs.methods import METHODS
from cmrviz.views.field_view import NO_FIELD, FieldView
from cmrviz.views.text import is_number, sentences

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

    title = "Energy error"
    about = (
        "The error is (exact − bound) / |exact|, so the exact energy is the line at zero. No solver can beat the limit"
        " of the relaxation; only a richer one can. The paper's figures are objective values at η ≤ 1e-3 rather than"
        " certified bounds, which is how they can lie under the limit. A hollow point did not converge."
    )

    _rows: Sequence[Row] = ()

    @property
    def table(self) -> pd.DataFrame:
        """The points on show, as `sweep` gives them. With `overlay`, a first column names each one's relaxation."""
        return pd.DataFrame(self._rows).drop(columns=ESTIMATE, errors="ignore")

    def _extra_controls(self) -> list[Any]:
        return [self._select("overlay", "Relaxations", {"this one": False, "compare five": True}, 140)]

    def _about(self) -> str:
        return _ABOUT_OVERLAY if self.overlay else self.about

    def _draw(self) -> None:
        now = self.solver.snapshot
        if (family := now.family) is None:
            self.cancel()
            self._button.visible, self._rows = False, ()
            self._draw_plots(now, {"errors": lambda: errors((), 1)})
            self._say(NO_FIELD)
            return
        n_sites, settings = family.base.n_sites, replace(now.asked, time_limit=None)
        work: Any = partial(overlay_rows, family) if self.overlay else partial(sweep_rows, family, settings)
        most = AUTOMATIC_OVERLAY_SITES if self.overlay else AUTOMATIC_SITES
        count = len(OVERLAY_FIELDS) * len(RELAXATIONS) if self.overlay else len(family.values)
        job = None
        if self._may_start((family, None if self.overlay else settings), n_sites <= most):
            job = self._jobs["sweep"].want(self._question, work)
        else:
            self._jobs["sweep"].cancel()
        self._button.visible = job is None or bool(job.failure)
        if self.overlay:
            sweeps = self._jobs["sweep"].value or {}
            self._rows = [{"relaxation": name} | row for name, rows in sweeps.items() for row in _in_order(rows)]
            self._draw_plots(now, {"overlay": partial(comparison, sweeps, family.label, n_sites)})
        else:
            self._rows = _in_order(self._jobs["sweep"].value or ())
            self._draw_sweep(now, family)
        slow = f"A sweep of {count} solves at {n_sites} sites is slow, so it waits for you."
        self._say(slow if job is None else job.note or f"{_caption(self._rows, count)} Click to set {family.name}.")

    def _draw_sweep(self, now: Snapshot, family: FieldFamily) -> None:
        exact = self._references.exact(now.problem)
        upper = self._references.upper_bound(now.result) if exact is None else None
        current = None
        if now.result is not None and now.value is not None and (exact, upper) != (None, None):
            current = {name: getattr(now.result, name) for name in ("lower_bound", "eta", "converged")}
            current |= {"value": now.value, "exact": exact, "upper_bound": upper}
        # The limit and the paper's figures are those of its relaxation, with single sites.
        ring = family.is_ising_ring and now.asked.basis == "site" and "basis" in METHODS[now.asked.method].takes
        shared: dict[str, Any] = {"current": current, "ring": ring, "x": family.label, "largest": family.largest}
        figures = (errors, energies)[: 1 + self.enlarged]
        made = {figure.__name__: partial(figure, self._rows, family.base.n_sites, **shared) for figure in figures}
        self._draw_plots(now, made, current)

    def _draw_plots(self, now: Snapshot, figures: dict[str, Any], *inputs: Any) -> None:
        if self._changed("plots", list(figures), now.family, self._question, len(self._rows), *inputs):
            for name, figure in figures.items():
                self._show(name, figure(), axes=now.epoch, on_click=self._clicked)
            self._keep_in_sight(*figures)


def _in_order(rows: Sequence[Row]) -> list[Row]:
    return sorted(rows, key=lambda row: row["value"])


def _caption(rows: Sequence[Row], count: int) -> str:
    failed = [row for row in rows if row["failure"]]
    unconverged = sum(not row["converged"] for row in rows) - len(failed)
    by_bracket = any(not row["failure"] and not is_number(row["exact"]) for row in rows)
    return sentences(
        len(rows) < count and f"Sweeping: {len(rows)} of {count}.",
        failed and f"{len(failed)} failed: {failed[0]['failure'].rstrip('.')}.",
        unconverged and f"{unconverged} not converged (hollow).",
        "No exact energy here, so this is the bracket's width." if by_bracket else "The bound's error.",
    )
