"""Charts and heatmaps as Matplotlib figures, for files that need no browser."""

from collections.abc import Sequence
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import FuncFormatter, MaxNLocator

from cmrviz.figures.chart import DASHES, Chart, Frame, Series, window_of
from cmrviz.figures.matrix import PART_TITLES, SIGNED, MatrixChart, MatrixFrame

_MARKERS = {"circle": "o", "triangle": "^", "square": "s", "diamond": "D", "inverted_triangle": "v", "hex": "h"}
_MARKERS |= {"plus": "P", "x": "x", "star": "*", "dash": "_"}
_POINTS = 0.75  # in a pixel
_INCHES = (5.6, 4.6)  # of one plot
_LETTERS = 72  # in a line of the caption, for each plot

Part = tuple[Chart, Frame] | tuple[MatrixChart, MatrixFrame]


def printed(parts: Sequence[Part], caption: str = "") -> Figure:
    """The parts side by side, over a caption. It does not touch pyplot, so it needs no screen."""
    figure = Figure(figsize=(_INCHES[0] * len(parts), _INCHES[1]), dpi=200, layout="constrained")
    for axes, (chart, frame) in zip(figure.subplots(1, len(parts), squeeze=False)[0], parts, strict=True):
        if isinstance(chart, MatrixChart) and isinstance(frame, MatrixFrame):
            _heatmap(axes, chart, frame)
        elif isinstance(chart, Chart) and isinstance(frame, Frame):
            _lines(axes, chart, frame)
    if caption:
        figure.supxlabel(_plain(fill(caption, _LETTERS * len(parts))), fontsize=9, color="#444444")
    return figure


def _plain(text: str) -> str:
    """Matplotlib reads what lies between two dollars as a formula."""
    return text.replace("$", r"\$")


def _lines(axes: Axes, chart: Chart, frame: Frame) -> None:
    axes.set(xscale="log" if chart.x_log else "linear", yscale="log" if chart.y_log else "linear")
    entries: dict[str, tuple[Any, ...]] = {}
    for series in filter(frame.has, chart.series):
        artist = _series(axes, series, frame)
        if series.label:
            entries[series.label] = (*entries.get(series.label, ()), artist)
    window = window_of(chart, frame)
    axes.dataLim.set_points(np.reshape(window, (2, 2)).T.astype(float))
    axes.autoscale_view()
    axes.set(xlabel=_plain(frame.words(chart.x_label)), ylabel=_plain(frame.words(chart.y_label)))
    if chart.whole_x if frame.whole_x is None else frame.whole_x:
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    if not chart.y_log:
        axes.ticklabel_format(axis="y", useOffset=False)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    labels = [_plain(frame.words(label)) for label in entries]
    columns = 3 if max(map(len, labels), default=0) <= 18 else 2
    place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "frameon": False, "fontsize": 9}
    axes.legend(list(entries.values()), labels, ncols=columns, title=frame.words(chart.title) or None, **place)


def _series(axes: Axes, series: Series, frame: Frame) -> Any:
    x, y = frame.points(series)
    table = frame.tables[series.table]
    if series.up_to is not None:
        return axes.fill_between(x, y, table[series.up_to], color=series.colour, alpha=series.alpha, linewidth=0)
    dashes = DASHES[series.dash or "solid"]
    style: dict[str, Any] = {
        "color": to_rgba(series.colour, series.alpha),
        "linewidth": _POINTS * series.width,
        "marker": _MARKERS.get(series.marker or "", "none"),
        "markersize": _POINTS * series.size,
    }
    line = "none" if series.dash is None else (0, dashes) if dashes else "solid"
    filled = np.broadcast_to(table[series.fill] if isinstance(series.fill, str) else series.fill, x.shape) > 0
    if filled.all():
        return axes.plot(x, y, linestyle=line, **style)[0]
    axes.plot(x[filled], y[filled], linestyle="none", **style)
    return axes.plot(x, y, linestyle=line, markerfacecolor="none", **style)[0]


def _heatmap(axes: Axes, chart: MatrixChart, frame: MatrixFrame) -> None:
    if frame.axes is None or frame.tile is None:
        return
    shown, (values, low, high) = frame.axes, frame.colours()
    (top, left), (height, width) = frame.corner, (frame.tile.pool * size for size in values.shape)
    image = axes.imshow(
        values,
        cmap="cividis" if frame.part == "magnitude" else ListedColormap(SIGNED),
        vmin=low,
        vmax=high,
        interpolation="none",
        extent=(left - 0.5, left + width - 0.5, top + height - 0.5, top - 0.5),
    )
    for west, east, north, south, colour in frame.outlines:
        axes.add_patch(Rectangle((west, -north), east - west, north - south, fill=False, color=colour, linewidth=0.9))
    axes.set(xlim=(-0.5, len(shown.columns) - 0.5), ylim=(len(shown.rows) - 0.5, -0.5))
    axes.set(xlabel="column", ylabel="row", title=chart.title)
    longest = max(len(shown.labels[column]) for column in shown.columns)
    for axis, indices, ticks in ((axes.xaxis, shown.columns, max(30 // (longest + 2), 1)), (axes.yaxis, shown.rows, 6)):
        names = dict(enumerate(_plain(shown.labels[index]) for index in indices))
        axis.set_major_locator(MaxNLocator(ticks, integer=True))
        axis.set_major_formatter(FuncFormatter(lambda tick, _, names=names: names.get(round(tick), "")))
    if chart.colour_bar:
        axes.figure.colorbar(image, ax=axes, label=PART_TITLES[frame.part])
