"""From a chart and its frames to a Bokeh figure."""

from collections.abc import Sequence
from typing import Any

from bokeh.models import ColumnDataSource, CustomJS

from cmrviz.figures.canvas import Drawing, same, script
from cmrviz.figures.chart import Chart
from cmrviz.figures.line_drawing import LineDrawing
from cmrviz.figures.matrix import MatrixChart
from cmrviz.figures.matrix_drawing import MatrixDrawing


def draw(chart: Chart | MatrixChart, frame: Any = None) -> Drawing[Any]:
    """The figure is `.plot`. It needs no Python behind it, and `.show(frame)` changes its data.

    >>> drawing = draw(RESIDUALS, residual_frame(result.history, tol=1e-3))
    """
    drawing: Drawing[Any] = MatrixDrawing(chart) if isinstance(chart, MatrixChart) else LineDrawing(chart)
    if frame is not None:
        drawing.show(frame)
    return drawing


def with_frames(drawing: Drawing[Any], frames: Sequence[Any]) -> None:
    """Put all the frames in the figure. In the browser, `plot.tags = [k]` then shows frame k.

    A value that several frames share is kept once.
    """
    for frame in frames:
        drawing.prepare(frame)
    values: list[Any] = []
    known: dict[tuple[str, str], list[int]] = {}

    def positions(model: Any, named: dict[str, Any]) -> dict[str, int]:
        found = {}
        for name, value in named.items():
            earlier = known.setdefault((model.id, name), [])
            found[name] = next((at for at in earlier if same(values[at], value)), len(values))
            if found[name] == len(values):
                earlier.append(len(values))
                values.append(value)
        return found

    def listed(model: Any, properties: dict[str, Any]) -> list[Any]:
        is_source = isinstance(model, ColumnDataSource)
        return [model, {"data": positions(model, properties["data"])} if is_source else positions(model, properties)]

    table = [[listed(*setting) for setting in drawing.settings(frame)] for frame in frames]
    drawing.plot.js_on_change("tags", CustomJS(args={"frames": table, "values": values}, code=script("show_frame")))
