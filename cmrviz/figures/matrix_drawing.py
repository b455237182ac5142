"""A heatmap as a Bokeh figure."""

from typing import Any

import numpy as np
from bokeh.models import (
    BasicTicker,
    BoxZoomTool,
    ColumnDataSource,
    CustomJSHover,
    CustomJSTickFormatter,
    Image,
    LinearColorMapper,
    Quad,
    Range1d,
)
from bokeh.models.annotations.legends import ColorBar
from bokeh.palettes import Cividis256

from cmrviz.figures.canvas import INK, Drawing, Setting, add_hover, hover_markup, new_figure, script
from cmrviz.figures.matrix import PART_TITLES, SIGNED, Axes, MatrixChart, MatrixFrame

_TILE = ("image", "row", "column", "x", "y", "dw", "dh", "pool")
_OUTLINE = ("left", "right", "top", "bottom", "colour")
_ALL_LABELLED = 13  # up to so many rows, each gets its label where there is room
_NO_AXES = Axes(("",), np.arange(1), np.arange(1))
_VALUE_NAMES = PART_TITLES | {"magnitude": "magnitude"}


class MatrixDrawing(Drawing[MatrixFrame]):
    def __init__(self, chart: MatrixChart) -> None:
        name = chart.name
        zoom = BoxZoomTool(match_aspect=True)
        plot = new_figure(
            name,
            "column",
            "row",
            square=(102 if chart.colour_bar else 32, 30),
            title=chart.title or None,
            tools=["pan", zoom, "wheel_zoom", "reset", "save"],
            active_drag=zoom,
            x_range=Range1d(start=0, end=1),
            y_range=Range1d(start=-1, end=0),
        )
        # The ticks name the rows and the columns, so the axes' titles would only take room.
        plot.center, plot.axis.axis_label = [], None
        self._image = _source(f"{name}-image", *_TILE)
        self._labels = _source(f"{name}-labels", "label")
        self._columns, self._rows = _source(f"{name}-columns", "index"), _source(f"{name}-rows", "index")
        self._outlines: ColumnDataSource | None = None
        self._colours = LinearColorMapper(palette=Cividis256, low=0, high=1)
        glyph = Image(image="image", x="x", y="y", dw="dw", dh="dh", color_mapper=self._colours)
        image = plot.add_glyph(self._image, glyph)
        self._bar = None
        if chart.colour_bar:
            words: dict[str, Any] = {
                "title_text_color": INK,
                "major_label_text_color": INK,
                "title_text_font_style": "normal",
            }
            self._bar = ColorBar(color_mapper=self._colours, width=8, padding=4, background_fill_alpha=0, **words)
            self._bar.ticker = BasicTicker(desired_num_ticks=4)
            plot.add_layout(self._bar, "right")
        for axis, shown in ((plot.below[0], self._columns), (plot.left[0], self._rows)):
            axis.ticker.update(min_interval=1, num_minor_ticks=0)
            axis.formatter = CustomJSTickFormatter(
                args={"labels": self._labels, "shown": shown},
                code="return labels.data.label[shown.data.index[Math.abs(Math.round(tick))]] ?? ''",
            )
        sources = {"image": self._image, "labels": self._labels, "rows": self._rows, "columns": self._columns}
        formatters = {
            "@pool": CustomJSHover(args=sources, code=script("entry")),
            "@image": CustomJSHover(code=f"if (format == 'brief') value = 10 ** value\n{script('number')}"),
        }
        self._hover = add_hover(plot, [image], _hover_lines("magnitude"), formatters=formatters)
        super().__init__(plot)

    def prepare(self, frame: MatrixFrame) -> None:
        if frame.outlines and self._outlines is None:
            self._outlines = _source(f"{self.plot.name}-blocks", *_OUTLINE)
            sides: dict[str, Any] = {side: side for side in _OUTLINE[:4]}
            self.plot.add_glyph(self._outlines, Quad(fill_color=None, line_color="colour", line_width=1.2, **sides))

    def settings(self, frame: MatrixFrame) -> list[Setting]:
        axes = frame.axes or _NO_AXES
        values, low, high = frame.colours()
        palette = Cividis256 if frame.part == "magnitude" else SIGNED
        # The browser gets only the stretch of labels that is on show, and counts from its start.
        first, last = min(axes.rows.min(), axes.columns.min()), max(axes.rows.max(), axes.columns.max())
        found: list[Setting] = [
            (self._labels, {"data": {"label": list(axes.labels[first : last + 1])}}),
            (self._rows, {"data": {"index": (axes.rows - first).astype(np.int32)}}),
            (self._columns, {"data": {"index": (axes.columns - first).astype(np.int32)}}),
            (self.plot.x_range, _whole_range(-0.5, len(axes.columns) - 0.5)),
            (self.plot.y_range, _whole_range(0.5 - len(axes.rows), 0.5)),
            (self._colours, {"palette": palette, "low": low, "high": high}),
            (self._hover, {"tooltips": hover_markup(_hover_lines(frame.part))}),
            (self._image, {"data": _tile_columns(frame, values, first)}),
        ]
        for axis, shown in ((self.plot.below[0], axes.columns), (self.plot.left[0], axes.rows)):
            found.append((axis.ticker, {"desired_num_ticks": len(shown) if len(shown) <= _ALL_LABELLED else 5}))
        if self._bar is not None:
            found.append((self._bar, {"title": PART_TITLES[frame.part]}))
        if self._outlines is not None:
            sides = {side: [outline[i] for outline in frame.outlines] for i, side in enumerate(_OUTLINE)}
            found.append((self._outlines, {"data": sides}))
        return found

    def free_axes(self) -> None:
        for extent in (self.plot.x_range, self.plot.y_range):
            if extent.reset_start is not None:
                extent.update(start=extent.reset_start, end=extent.reset_end)


def _source(name: str, *columns: str) -> ColumnDataSource:
    return ColumnDataSource({column: [] for column in columns}, name=name)


def _hover_lines(part: str) -> list[tuple[str, str]]:
    value = "@image{brief}" if part == "magnitude" else "@image{number}"
    return [("row", "@pool{row}"), ("column", "@pool{column}"), (_VALUE_NAMES[part], value)]


def _whole_range(start: float, end: float) -> dict[str, Any]:
    # The bounds go first, or the browser clips the new range to the old ones.
    return {"bounds": (start, end), "start": start, "end": end, "reset_start": start, "reset_end": end}


def _tile_columns(frame: MatrixFrame, values: np.ndarray, first: int) -> dict[str, list[Any]]:
    """An image's first row is at the bottom. Where each entry lies is sent only if a pixel holds several."""
    if (tile := frame.tile) is None:
        return {name: [] for name in _TILE}
    height, width = (tile.pool * size for size in values.shape)
    rows, columns = ((at[::-1] - first).astype(np.int32) if tile.pool > 1 else 0 for at in (tile.rows, tile.columns))
    place = (frame.corner[1] - 0.5, 0.5 - frame.corner[0] - height, width, height, tile.pool)
    cells = (values[::-1].astype(np.float32), rows, columns, *place)
    return {name: [cell] for name, cell in zip(_TILE, cells, strict=True)}
