"""Moments by name, and correlations along the sites."""

import re
from typing import Any

import numpy as np
import panel as pn
import param

from cmrviz.hierarchy.operator import LabelledMatrix
from cmrviz.live.solver import Solver, snapshot
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.views import plots
from cmrviz.views.plots import BLUE, GREEN, ORANGE
from cmrviz.views.text import nothing_yet, one_line, progress, text_pane
from cmrviz.views.view import View

_PAIRS = [a + b for a in "XYZ" for b in "XYZ"]


class CorrelationView(View):
    """⟨A_site B_j⟩ against j, read from M. For a general relaxation it shows row `site` of M."""

    pair: param.Selector[str] = param.Selector(default="ZZ", objects=_PAIRS)
    site = param.Integer(0, bounds=(0, None), allow_None=True)
    moment = param.String("X0", doc='A moment to print, such as "Z0 Z5".')

    title = "Correlations (estimates, not bounds)"
    about = (
        "These numbers are entries of M, which need not belong to any true state: they estimate the ground state's"
        " moments, and nothing certifies them. A mean such as ⟨Z⟩ can be zero by symmetry in an ordered system, so look"
        " for order in a correlation that stays away from zero at long distance."
    )

    def __init__(self, solver: Solver, **params: Any) -> None:
        super().__init__(**params)
        self._solver = solver
        self._data = plots.source("correlations", "j", "name", "value", "mean", "connected")
        self._plot = plot = plots.new_figure("correlations", "site j", "estimated moment")
        line = plots.line(plot, "j", "value", source=self._data, color=BLUE, line_width=2)
        dots = plots.scatter(plot, "j", "value", source=self._data, color=BLUE, size=6)
        mean = plots.line(plot, "j", "mean", source=self._data, color=ORANGE, line_width=2, line_dash=[6, 3])
        connected = plots.line(plot, "j", "connected", source=self._data, color=GREEN, line_width=2, line_dash=[2, 2])
        self._legend = plots.add_legend(plot, {"pair": [line, dots], "mean": [mean], "connected": [connected]})
        tips = [("moment", "@name"), ("estimate", "@value{0.0000}"), ("connected", "@connected{0.0000}")]
        plots.add_hover(plot, [line], tips, mode="vline")
        self._answer = text_pane(align="end", margin=(6, 10))
        self._pair = self._select("pair", "Operators", _PAIRS)
        controls = pn.Row(
            self._pair,
            self._control(pn.widgets.IntInput, "site", "From site", start=0, width=90),
            self._control(pn.widgets.TextInput, "moment", "Any moment", max_length=200, width=130),
            self._answer,
            sizing_mode="stretch_width",
            margin=0,
        )
        self._body.extend([controls, plots.pane(plot)])
        self._when_enlarged(self._body, self._about)

    def _draw(self) -> None:
        now = snapshot(self._solver)
        if not self._changed("all", now, self._solver.running, self.pair, self.site, self.moment):
            return
        plots.clear(self._data)
        self._answer.object = ""
        spins = isinstance(now.problem, Hamiltonian)
        self._pair.disabled = not spins
        if now.shown is None:
            self._say(nothing_yet(self._solver))
            return
        try:
            self._draw_row(now.shown.M, spins)
            self._say(f"Estimates read from M, not bounds; {progress(now)}.")
        except ValueError as error:
            self._say(str(error))
        if spins and self.moment.strip():
            try:
                answer = f"⟨{self.moment.strip()}⟩ ≈ {now.shown.moment(self.moment):.5g} (estimate)"
            except ValueError as error:
                answer = str(error)
            self._answer.object = one_line(answer, "large")

    def _draw_row(self, M: LabelledMatrix, spins: bool) -> None:
        labels, site = list(M.labels), self.site or 0
        if spins:
            first, letter = f"{self.pair[0]}{site}", self.pair[1]
            # On one site the product is the identity or not Hermitian, so only equal letters give a point there.
            found = [(int(label[1:]), b) for b, label in enumerate(labels) if re.fullmatch(rf"{letter}\d+", label)]
            found = sorted((j, b) for j, b in found if j != site or letter == self.pair[0])
            if first not in labels or not found:
                raise ValueError(f"The basis has no ⟨{first} {letter}j⟩; choose another site or other operators.")
            row, second = labels.index(first), f"{letter}j"
        else:
            if site >= len(labels) - 1:
                raise ValueError(f"M has rows 0 to {len(labels) - 2}; choose one of them.")
            row, first, second = site, labels[site], "operator j"
            found = [(b, b) for b in range(len(labels) - 1)]
        j, columns = np.array(found).T
        values, means = M[np.array([row, len(labels) - 1]), np.append(columns, row)].real
        self._data.data = {
            "j": j,
            "name": [f"⟨{first} {labels[b]}⟩" for b in columns],
            "value": values[:-1],
            "mean": means[:-1],
            "connected": values[:-1] - means[-1] * means[:-1],
        }
        self._plot.xaxis.axis_label = "site j" if spins else "column j of M"
        names = (f"⟨{first} {second}⟩", f"⟨{second}⟩", f"⟨{first} {second}⟩ − ⟨{first}⟩⟨{second}⟩")
        for entry, name in zip(self._legend.items, names, strict=True):
            entry.label = {"value": name}
