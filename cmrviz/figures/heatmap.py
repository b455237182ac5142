"""One tile of a labelled matrix as a heatmap, with the outlines of its blocks."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.models import BoxZoomTool, ColumnDataSource, CustomJSHover, CustomJSTickFormatter, HoverTool
from bokeh.palettes import Cividis256

from cmrviz.figures import hooks
from cmrviz.figures.matrix import Axes, MatrixTile
from cmrviz.figures.style import BLUE, GREY, ORANGE, styled

DECADES = 4  # that the colours of a magnitude span
# Zero is transparent, so one palette serves the light and the dark page.
SIGNED = [f"{BLUE if v < 0 else ORANGE}{round(255 * abs(v) ** 0.7):02X}" for v in np.linspace(-1, 1, 129)]
BAR: dict[str, Any] = {"width": 8, "padding": 4, "background_fill_alpha": 0, "bar_line_color": None}
BAR |= {"title_text_color": hooks.INK, "major_label_text_color": hooks.INK, "title_text_font_style": "normal"}
_TITLES = {"magnitude": "log₁₀ |entry|", "real": "real part", "imaginary": "imaginary part"}
_ALL_LABELLED = 13  # up to so many rows, each gets its label where there is room
_NO_AXES = Axes(("",), np.arange(1), np.arange(1))
_TICK = "return labels.data.label[shown.data.index[Math.abs(Math.round(tick))]] ?? ''"


def heatmap(
    shown: MatrixTile, name: str = "matrix", title: str = "", *, largest: float | None = None, colour_bar: bool = True
) -> hv.Overlay:
    """Entry (p, q) of the rows and columns on show is centred on x = q, y = −p.

    `largest` is the magnitude at the end of the colour scale, by default the tile's own.
    """
    axes, tile, (top, left) = shown.axes or _NO_AXES, shown.tile, shown.corner
    values, pool = (tile.values, tile.pool) if tile else (np.zeros((1, 1)), 1)
    largest = largest or float(np.abs(values[np.isfinite(values)]).max(initial=0)) or 1.0
    palette, limits, is_zero = SIGNED, (-largest, largest), not values.any()
    if shown.part == "magnitude" and not is_zero:
        # Half decades keep the colours from flickering during a run.
        high = math.ceil(2 * math.log10(largest) - 1e-3) / 2
        values = np.log10(np.maximum(values, 10.0 ** (high - 16)))
        palette, limits = [*Cividis256], (high - DECADES, high)
    height, width = pool * values.shape[0], pool * values.shape[1]
    bounds = (left - 0.5, 0.5 - top - height, left - 0.5 + width, 0.5 - top)
    image = hv.Image(values.astype(np.float32), ["column", "row"], "entry", bounds=bounds)
    room = (102 if colour_bar else 32, 30)
    dress = partial(hooks.dress, name=name, about=f"{title or name}: a matrix", whole_x=True, square=room)
    bokeh: dict[str, Any] = {"hooks": [dress, partial(_name_entries, name=name, shown=shown)]}
    bokeh |= {"default_tools": ["pan", "box_zoom", "wheel_zoom", "reset", "save"], "colorbar_opts": dict(BAR)}
    bokeh |= {"active_tools": ["box_zoom"], "autohide_toolbar": True}
    printed = {"aspect": "square", "fig_inches": 4.5, "interpolation": "nearest"}
    printed |= {"xticks": _ticks(axes, axes.columns, 1), "yticks": _ticks(axes, axes.rows, -1)}
    # The ticks name the rows and the columns, so the axes' titles would only take room.
    both = {"cmap": list(palette), "clim": limits, "colorbar": colour_bar, "clabel": _TITLES[shown.part]}
    both |= {"xlim": (-0.5, len(axes.columns) - 0.5), "ylim": (0.5 - len(axes.rows), 0.5), "xlabel": "", "ylabel": ""}
    both |= {"title": title, "fontsize": {"title": 10, "ticks": 9}, "framewise": True, "axiswise": True}
    drawn = [styled(image, bokeh, printed, **both)]
    if shown.outlines:
        blocks = hv.Rectangles(list(shown.outlines), vdims="colour")
        lines = {"fill_alpha": 0, "line_color": "colour", "line_width": 1.2}
        drawn.append(styled(blocks, lines, {"facecolor": "none", "edgecolor": "colour"}, apply_ranges=False))
    if is_zero and tile:
        words = hv.Text(left + width / 2 - 0.5, 0.5 - top - height / 2, "every entry is zero")
        drawn.append(styled(words, {}, {}, color=GREY))
    return hv.Overlay(drawn)


def _ticks(axes: Axes, indices: np.ndarray, sign: int) -> list[tuple[int, str]]:
    """For print, where there is no zoom. Matplotlib reads what lies between two dollars as a formula."""
    step = -(-len(indices) // (8 if sign < 0 else max(30 // (len(axes.labels[indices[len(indices) // 2]]) + 1), 1)))
    return [(sign * at, axes.labels[indices[at]].replace("$", r"\$")) for at in range(0, len(indices), step)]


def _name_entries(plot: Any, _image: hv.Image, *, name: str, shown: MatrixTile) -> None:
    """A Bokeh hook that names the rows and the columns, in the hover and in ticks that follow a zoom."""
    handles, figure, axes, tile = plot.handles, plot.state, shown.axes or _NO_AXES, shown.tile
    if "names" not in handles:
        handles["source"].name = f"{name}-image"
        handles["names"] = {key: ColumnDataSource(name=f"{name}-{key}") for key in ("labels", "rows", "columns", "at")}
        entry = CustomJSHover(args=handles["names"] | {"image": handles["source"]}, code=hooks.script("entry"))
        lines = hooks.HOVER.format("row: @image{row}\ncolumn: @image{column}\n@image{value}")
        hover = HoverTool(renderers=[handles["glyph_renderer"]], tooltips=lines, formatters={"@image": entry})
        hover.visible, figure.outline_line_color = False, GREY + "66"
        figure.add_tools(hover)
        figure.select_one(BoxZoomTool).match_aspect = True
        for axis, key in ((figure.xaxis[0], "columns"), (figure.yaxis[0], "rows")):
            sources = {"labels": handles["names"]["labels"], "shown": handles["names"][key]}
            axis.formatter = CustomJSTickFormatter(args=sources, code=_TICK)
        hooks.lighten(handles["glyph_renderer"])
        hooks.keep_in_browser(*handles["names"].values(), *figure.right)
    # The browser gets only the stretch of labels that is on show, and counts from its start.
    sources, first = handles["names"], min(axes.rows.min(), axes.columns.min())
    if handles.get("named") is not axes:
        handles["named"] = axes
        sources["labels"].data = {"label": list(axes.labels[first : max(axes.rows.max(), axes.columns.max()) + 1])}
        for key, indices in (("rows", axes.rows), ("columns", axes.columns)):
            sources[key].data = {"index": (indices - first).astype(np.int32)}
    for axis, indices in ((figure.xaxis[0], axes.columns), (figure.yaxis[0], axes.rows)):
        axis.ticker.update(min_interval=1, desired_num_ticks=len(indices) if len(indices) <= _ALL_LABELLED else 5)
    # Where each entry lies is sent only if a pixel holds several. An image's first row is at the bottom.
    places: Sequence[Any] = (tile.rows, tile.columns) if tile and tile.pool > 1 else [np.zeros((0, 0))] * 2
    row, column = ((at[::-1].ravel() - first).astype(np.int32) for at in places)
    sources["at"].update(data={"row": row, "column": column}, tags=[tile.pool if tile else 1, shown.part])
    if "colorbar" in handles:
        handles["colorbar"].update(title=_TITLES[shown.part], visible=bool(tile and tile.values.any()))
        handles["colorbar"].ticker.desired_num_ticks = 4
