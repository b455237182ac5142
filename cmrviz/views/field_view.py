"""The base of the views that sweep the field h, or another coupling, beside the solver."""

from collections.abc import Callable
from typing import Any

from cmrviz.live.solver import Solver
from cmrviz.runs.result import Result
from cmrviz.views.view import View

NO_FIELD = "This problem has no field to sweep."


class FieldView(View):
    """A click on a plot loads that member of the solver's family, or calls `load(h)` if that is given."""

    def __init__(
        self, solver: Solver | Result, *, load: Callable[[float], object] | None = None, **params: Any
    ) -> None:
        super().__init__(solver, **params)
        self._load_elsewhere = load

    def sweep(self) -> None:
        """Begin a sweep that is slow enough to wait for the button."""
        self.refresh()
        self._ask()

    def _build(self) -> None:
        self._add_button("Run the sweep", self.sweep, "Solve at each point of the axis.", visible=False)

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
