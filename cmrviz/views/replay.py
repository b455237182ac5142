"""The slider that goes back to an earlier iteration."""

from collections.abc import Callable

import panel as pn
import param
from bokeh.models import CustomJSTickFormatter

from cmrviz.views.widgets import widget


class ReplaySlider:
    """Its value counts back from the latest iteration, so it rests at 0 for as long as it follows a run.

    A notebook's browser echoes each value that it is sent, late. A slider that moved with the run would take those
    echoes for a drag.
    """

    def __init__(self, choose: Callable[[int | None], object]) -> None:
        self._format = CustomJSTickFormatter(args={"last": 0}, code='return tick < 0 ? String(last + tick) : "latest"')
        self.widget = widget(
            pn.widgets.IntSlider,
            label="Replay",
            start=-1,
            end=0,
            value=0,
            format=self._format,
            width=None,
            styles={"width": "112px", "flex": "none"},
            margin=(4, 12, 3, 8),
        )
        self.widget.param.watch(self._slid, "value")
        self._choose = choose
        self._last = 0  # the iteration at the right end
        self._chosen: int | None = None
        self._is_moving = False

    def show(self, last: int, iteration: int | None) -> None:
        """`iteration` is the one on show, or None for the latest. During a replay the scale stays as it is."""
        changes: dict[str, object] = {"disabled": last < 2}
        if iteration is None or iteration != self._chosen or self._last <= iteration:
            self._last, self._chosen = last, iteration
            self._format.args = {"last": last}
            changes |= {"start": min(1 - last, -1), "value": min((iteration or last) - last, 0)}
        self._is_moving = True
        try:
            self.widget.param.update(changes)
        finally:
            self._is_moving = False

    def _slid(self, event: param.parameterized.Event) -> None:
        if not self._is_moving:
            self._chosen = max(self._last + event.new, 1) if event.new < 0 else None
            self._choose(self._chosen)
