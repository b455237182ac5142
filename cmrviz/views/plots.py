"""Puts figures on a page, in rows that break on a narrow screen."""

from collections.abc import Callable
from typing import Any

import panel as pn
from bokeh.events import Tap
from bokeh.models import ColumnDataSource, CustomJS

from cmrviz.figures.canvas import Drawing
from cmrviz.views.internals import PlotPane

# Take all the room that there is, and shrink with it.
FILL: dict[str, Any] = {"sizing_mode": "stretch_both", "margin": 0, "styles": {"min-width": "0", "min-height": "0"}}
# Bokeh reports a tap on an axis or on the legend too, and only the browser knows where the data's area ends.
_INSIDE = """
if (Bokeh.index.find_one(plot)?.frame.bbox.contains(cb_obj.sx, cb_obj.sy))
  clicks.data = {x: [cb_obj.x], y: [cb_obj.y], time: [Date.now()]}
"""


def pane(drawing: Drawing, width: int = 300, grow: float = 1) -> PlotPane:
    """For a `wrapping` row, which breaks rather than give the figure less than `width` pixels.

    The least height grows as the window narrows, since the legend then takes more lines.
    """
    room = {"flex": f"{grow} 1 {width}px", "min-height": "clamp(180px, 410px - 30vw, 300px)"}
    drawing.plot.styles = drawing.plot.styles | room | {"width": "auto", "height": "auto", "max-height": "none"}
    return PlotPane(drawing.plot, sizing_mode="stretch_both", margin=0)


def wrapping(*parts: Any) -> pn.Row:
    """Takes the height that is left, and more if its parts need it."""
    styles = {"flex-wrap": "wrap", "flex": "1 0 auto", "min-width": "0", "height": "auto", "max-height": "none"}
    return pn.Row(*parts, sizing_mode="stretch_both", margin=0, styles=styles)


def control_row(*controls: Any, **styles: str) -> pn.Row:
    styles = {"flex-wrap": "wrap", "align-content": "flex-start", "min-width": "0"} | styles
    return pn.Row(*map(unmeasured, controls), sizing_mode="stretch_width", margin=0, styles=styles)


def unmeasured(control: Any) -> Any:
    """Moves a control's width into its style. Panel adds up the widths in a row, and keeps the page that wide."""
    if control.width:
        control.param.update(width=None, styles=control.styles | {"width": f"{control.width}px", "flex": "none"})
    return control


def on_click(drawing: Drawing, action: Callable[[float, float], object]) -> None:
    """Call `action(x, y)` after a click on the data's area."""
    clicks = ColumnDataSource({"x": [], "y": [], "time": []}, name=f"{drawing.plot.name}-clicks")

    def clicked(attr: str, old: Any, new: Any) -> None:
        action(new["x"][0], new["y"][0])

    clicks.on_change("data", clicked)
    drawing.plot.js_on_event(Tap, CustomJS(args={"plot": drawing.plot, "clicks": clicks}, code=_INSIDE))
