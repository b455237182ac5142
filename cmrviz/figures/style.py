"""HoloViews elements in the project's style, for Bokeh and, once its back end is loaded, for Matplotlib.

An element's `name` is its HoloViews group, and names its data source in the browser.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache, partial
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np

from cmrviz.figures import hooks
from cmrviz.numerics.rounding import rounded_down, rounded_up, typeset

# Okabe and Ito's colours for colour-blind readers, less the black and the yellow, which vanish in one of the themes.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"
GREY = "#8A8A8A"
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, RED, SKY, GREY)
# Bokeh's names and Matplotlib's. Colour is never the only difference between two curves.
MARKERS = {"circle": "o", "triangle": "^", "square": "s", "diamond": "D", "inverted_triangle": "v", "hex": "h"}
MARKERS |= {"plus": "P", "x": "X", "star": "*", "dash": "_"}
_USUAL: dict[str, Any] = {"dash": "solid", "marker": None, "width": 2.0, "size": 7.0, "alpha": 1.0, "hollow": False}
_POINTS = 0.75  # in a pixel
_FREE = (np.nan, np.nan)
_BOKEH: dict[str, Any] = {"default_tools": ["pan", "wheel_zoom", "reset", "save"], "active_tools": ["pan"]}
_BOKEH |= {"autohide_toolbar": True, "gridstyle": {"grid_line_color": GREY + "40"}}
_BOKEH |= {"fontsize": {"title": 10, "ticks": 9}, "show_frame": False}

# Columns of equal length, by name. A column `tip` holds the text of each row's hover.
Table = Mapping[str, Any]


def styled(element: Any, bokeh: Mapping[str, Any], matplotlib: Mapping[str, Any], **both: Any) -> Any:
    if "matplotlib" in hv.Store.renderers:
        element.opts(backend="matplotlib", **both | dict(matplotlib))
    return element.opts(backend="bokeh", **both | dict(bokeh))


def curve(table: Table, x: str, y: str, label: str = "", colour: str = BLUE, **style: Any) -> hv.Curve:
    """`style` has any of name, dash, marker, width, size and alpha."""
    return _element(hv.Curve, table, (x, y), label, colour, **style)


def points(table: Table, x: str, y: str, label: str = "", colour: str = BLUE, **style: Any) -> hv.Scatter:
    """`style` has any of name, marker, width, size and hollow."""
    return _element(hv.Scatter, table, (x, y), label, colour, **{"marker": "circle", "width": 1.5} | style)


def band(table: Table, x: str, low: str, high: str, label: str = "", colour: str = BLUE, **style: Any) -> hv.Area:
    return _element(hv.Area, table, (x, low, high), label, colour, **style)


def run_points(table: Table, x: str, y: str, label: str, colour: str, *, name: str, **style: Any) -> list[hv.Scatter]:
    """A point for each run. It is filled where the column `converged` is true, and hollow elsewhere."""
    filled = {x: table[x], y: np.where(table["converged"], table[y], np.nan)}
    return [
        points(filled, x, y, label, colour, name=f"{name}-converged", size=8, **style),
        points(table, x, y, label, colour, name=name, size=8, hollow=True, **style),
    ]


def _element(kind: Any, table: Table, columns: tuple[str, ...], label: str, colour: str, **style: Any) -> Any:
    data = {name: finite(table[name]) for name in columns}
    if "tip" in table:
        data["tip"] = np.array(table["tip"], object)
    return _template(kind, tuple(data), label, colour, len(hv.Store.renderers), **style).clone(data)


@lru_cache(maxsize=512)
def _template(kind: Any, columns: tuple[str, ...], label: str, colour: str, _back_ends: int, **style: Any) -> Any:
    """An empty element. Its clones share its options, which take far longer to set than a frame's data."""
    dash, marker, width, size, alpha, hollow = (style.get(name, usual) for name, usual in _USUAL.items())
    shape = MARKERS.get(marker or "", "none")
    bokeh: dict[str, Any] = {"line_width": width, "line_dash": dash}
    printed: dict[str, Any] = {"linewidth": _POINTS * width, "linestyle": dash, "marker": shape, "ms": _POINTS * size}
    if kind is hv.Scatter:
        bokeh = {"line_width": width, "marker": marker, "size": size, "fill_alpha": alpha * (not hollow)}
        printed = {"linewidth": _POINTS * width, "marker": shape, "s": (_POINTS * size) ** 2, "edgecolors": colour}
        printed |= {"color": "none"} if hollow else {}
    elif kind is hv.Area:
        bokeh, printed = {"line_alpha": 0}, {"linewidth": 0, "facecolor": colour}
    bokeh["hooks"] = [partial(hooks.mark, marker=marker if kind is hv.Curve else None, size=size)]
    group = style.get("name", kind.__name__)
    empty = kind([], columns[0], list(columns[1:]), label=label, group=group, datatype=["dictionary"])
    return styled(empty, bokeh, printed, color=colour, alpha=alpha, framewise=True, show_legend=True, default_span=0)


def overlay(
    name: str, elements: Any, xlabel: str, ylabel: str, *, ahead: bool = False, square: Any = None, **axes: Any
) -> Any:
    """The elements that have data, on one pair of axes. `axes` are `whole_x` and plot options of both back ends.

    They are set on the first element, from which HoloViews hands them to every overlay that holds it. A figure that is
    drawn `ahead` of its data keeps the empty elements too: a browser fills a curve far sooner than it adds one.
    """
    given, whole_x = [one for one in elements if one is not None], axes.pop("whole_x", False)
    filled = [one for one in given if _has_data(one)]
    drawn = (given if ahead else filled) or [curve({"x": [], "y": []}, "x", "y", name="nothing")]
    if not filled:
        axes = {"xlim": (1, 10), "ylim": (0.1, 1)} | axes
    elif axes.get("logy") and np.ptp(ends := [end for one in filled for end in one.range(1)]) == 0:
        axes = {"ylim": (ends[0] / 3, ends[0] * 3)} | axes
    about = f"{axes.get('title') or name.replace('-', ' ')}: {ylabel} against {xlabel}"
    own = drawn[0].opts.get("plot", backend="bokeh").kwargs["hooks"]
    dressed = _BOKEH | {"hooks": [partial(hooks.dress, name=name, about=about, whole_x=whole_x, square=square), *own]}
    axes = {"xlim": _FREE, "ylim": _FREE, "padding": 0.05, "title": "", "show_grid": True} | axes
    printed = {"aspect": "square" if square else 1.35, "fig_inches": 5, "hooks": [_count_along_x] * whole_x}
    styled(drawn[0], dressed, printed, xlabel=xlabel, ylabel=ylabel, **axes)
    return hv.Overlay(drawn)


def _has_data(element: Any) -> bool:
    return bool(np.isfinite(element.dimension_values(1)).any())


def _count_along_x(plot: Any, _element: Any) -> None:
    plot.handles["axis"].locator_params("x", integer=True)


def follow(plot: Any, shown: hv.Overlay, *, is_held: Callable[[], bool] = lambda: False) -> None:
    """A Bokeh hook for a DynamicMap whose overlays gain and lose elements. The axes fit them, unless they are held.

    HoloViews would fit the axes to the elements of earlier frames, and keep the markers of one that has gone.
    """
    plot.apply_ranges = False
    for subplot in plot.subplots.values():
        subplot.apply_ranges = False
        if "marks" in subplot.handles:
            subplot.handles["marks"].visible = subplot.handles["glyph_renderer"].visible
    labels, items = [one.label for one in shown if _has_data(one)], plot.handles.get("legend_items", [])
    items.sort(key=lambda item: [*labels, item.label["value"]].index(item.label["value"]))
    for item in items:
        item.visible = item.label["value"] in labels
    for legend in plot.state.legend:
        legend.items = list(items)  # the browser would not know an entry that is dropped and changed in one frame
    charts = [one for one in shown if isinstance(one, hv.Curve | hv.Scatter)]
    xs = [one.dimension_values(0) for one in charts]
    ys = [one.dimension_values(name) for one in charts for name in one.vdims if name != "tip"]
    sides = (plot.state.x_range, plot.xlim, xs, plot.logx), (plot.state.y_range, plot.ylim, ys, plot.logy)
    for extent, given, values, log in sides:
        start, end = np.where(np.isnan(finite(given)), padded((), *values, log=log), finite(given)).tolist()
        extent.update(reset_start=start, reset_end=end, **({} if is_held() else {"start": start, "end": end}))


def padded(*values: Any, log: bool = False) -> tuple[float, float]:
    """Limits for an axis that hold all the finite values, with a margin."""
    numbers = finite(np.concatenate([np.ravel(np.asarray(part, float)) for part in values]))
    if not len(numbers := numbers[numbers > (0 if log else -np.inf)]):
        return _FREE
    low, high = (np.log if log else np.asarray)([numbers.min(), numbers.max()])
    margin = 0.05 * (high - low) or (1.0 if log else 0.05 * abs(high) or 1.0)
    return tuple((np.exp if log else np.asarray)([low - margin, high + margin]).tolist())


def finite(values: Iterable[float | None]) -> np.ndarray:
    """Floats, with NaN for None and for the infinities."""
    numbers = np.array(values if hasattr(values, "__len__") else list(values), dtype=float)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def tips(*lines: tuple[str, Iterable[Any], str]) -> list[str]:
    """Each row's hover. A line has words, a column, and a format or "down" or "up", so that a bound reads as one."""

    def written(value: Any, spec: str) -> str:
        if isinstance(value, str):
            return value
        directed = {"down": rounded_down, "up": rounded_up}.get(spec)
        return typeset(directed(value, ".6g") if directed else format(value, spec)) if np.isfinite(value) else "none"

    columns = [[f"{words}: {written(value, spec)}" for value in column] for words, column, spec in lines]
    return ["\n".join(row) for row in zip(*columns, strict=True)]
