"""The base of the views that sweep the field h beside the solver."""

from collections.abc import Callable, Hashable
from typing import Any

import panel as pn

from cmrviz.figures.canvas import Drawing
from cmrviz.figures.energy import LARGEST_FIELD
from cmrviz.live.field import FieldFamily
from cmrviz.live.snapshot import Snapshot
from cmrviz.live.solver import Solver
from cmrviz.live.sweeps import FIELDS
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.runs.result import Result
from cmrviz.views import plots
from cmrviz.views.view import View
from cmrviz.views.widgets import button

NO_FIELD = "This problem has no field to sweep."


class FieldView(View):
    """A click on a plot loads that h into the solver, or calls `load(h)` if that is given."""

    def __init__(
        self, solver: Solver | Result, *, load: Callable[[float], object] | None = None, **params: Any
    ) -> None:
        super().__init__(solver, **params)
        self._load_elsewhere = load
        self._family: FieldFamily | None = None  # None if the problem has no field
        self._field: float | None = None  # the solver's h
        self._question: Hashable = None
        self._asked_for: Hashable = None
        self._clickable: list[Drawing] = []

    def sweep(self) -> None:
        """Begin a sweep that is slow enough to wait for the button."""
        self.refresh()
        self._cancel()
        self._asked_for = self._question

    def _build(self) -> None:
        self._button = button(
            "Run the sweep", self.sweep, visible=False, description="Solve this problem at each field h."
        )
        self.header.insert(1, self._button)

    def _pane(self, drawing: Drawing) -> pn.pane.Bokeh:
        plots.on_click(drawing, lambda x, _y: self._clicked(x))
        self._clickable.append(drawing)
        return plots.pane(drawing)

    def _follow(self, now: Snapshot) -> FieldFamily | None:
        """The family of the solver's problem. It is kept while only h changes, since fields would compound."""
        if self._changed("problem", now.epoch):
            H = now.problem
            if not isinstance(H, Hamiltonian):
                self._family = None
            elif self._family is None or self._family.field_of(H) is None:
                self._family = family if (family := FieldFamily(H)).has_field else None
            self._field = self._family.field_of(H) if self._family and isinstance(H, Hamiltonian) else None
            for drawing in self._clickable:
                drawing.free_axes()
        return self._family

    def _may_sweep(self, question: Hashable, is_quick: bool) -> bool:
        self._question = question
        return is_quick or self._asked_for == question

    def _clicked(self, x: float) -> None:
        if self._family is None or not -0.1 <= x <= max(LARGEST_FIELD, self._field or 0) + 0.1:
            return
        nearest = min(FIELDS, key=lambda h: abs(h - x))
        h = nearest if abs(nearest - x) < 0.05 else round(max(x, 0.0) * 20) / 20
        if h != self._field or self.solver.snapshot.shown is None:
            self._load(h)

    def _load(self, h: float) -> None:
        assert self._family is not None
        if self._load_elsewhere is not None:
            self._load_elsewhere(h)
        else:
            self.solver.reset(self._family.at(h))
            self.solver.start()
