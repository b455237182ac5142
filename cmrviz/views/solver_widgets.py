"""Importing this makes `pn.Param(solver)` as safe during a run as a view is.

Panel would send every iteration from the thread that solves, and take the browser's late echo of it for a new value.
A live column anywhere in an output has all of that output sent in frames instead.
"""

from typing import Any

import panel as pn
import param
from panel.custom import PyComponent
from panel.widgets.base import WidgetBase

from cmrviz.live.solver_parameters import IterationCount
from cmrviz.views.frames import LiveColumn


class IterationBox(WidgetBase, PyComponent):
    """A read-only number that is shown a few times a second, however often it changes."""

    value = param.Integer(0)
    disabled = param.Boolean(True)

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        self._box = pn.widgets.IntInput(label=self.label, value=self.value, disabled=True)

    def __panel__(self) -> LiveColumn:
        return LiveColumn(self._box, draw=self._draw, idle=lambda: None)

    def _draw(self) -> None:
        self._box.value = self.value


pn.Param.mapping[IterationCount] = IterationBox
