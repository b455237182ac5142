"""The base of the views that sweep the field h, or another coupling, beside the solver."""

from collections.abc import Callable, Hashable
from typing import Any

from cmrviz.live.solver import Solver
from cmrviz.runs.result import Result
from cmrviz.views.view import View
from cmrviz.views.widgets import button

NO_FIELD = "This problem has no field to sweep."


class FieldView(View):
    """A click on a plot loads that member of the solver's family, or calls `load(h)` if that is given."""

    def __init__(
        self, solver: Solver | Result, *, load: Callable[[float], object] | None = None, **params: Any
    ) -> None:
        super().__init__(solver, **params)
        self._load_elsewhere = load
        self._question: Hashable = None
        self._asked_for: Hashable = None

    def sweep(self) -> None:
        """Begin a sweep that is slow enough to wait for the button."""
        self.refresh()
        self.cancel()
        self._asked_for = self._question
        self._hurry()

    def _build(self) -> None:
        self._button = button(
            "Run the sweep", self.sweep, visible=False, description="Solve at each point of the axis."
        )
        self.header.insert(1, self._button)

    def _may_sweep(self, question: Hashable, is_quick: bool) -> bool:
        self._question = question
        return is_quick or self._asked_for == question

    def _clicked(self, x: float, _y: float = 0.0) -> None:
        now = self.solver.snapshot
        if (family := now.family) is None:
            return
        step = family.largest / 50
        if not -2 * step <= x <= max(family.largest, now.value or 0) + 2 * step:
            return
        nearest = min(family.values, key=lambda h: abs(h - x))
        h = nearest if abs(nearest - x) < step else round(round(max(x, 0.0) / step) * step, 9)
        if h == now.value and now.shown is not None:
            return
        if self._load_elsewhere is not None:
            self._load_elsewhere(h)
        else:
            self.solver.reset(family.at(h))
            self.solver.start()
