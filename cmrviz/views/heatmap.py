"""A figure that shows one tile of a labelled matrix."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.models import (
    AdaptiveTicker,
    BasicTicker,
    CustomJSHover,
    CustomJSTickFormatter,
    LinearColorMapper,
    Range1d,
)
from bokeh.models.annotations.legends import ColorBar
from bokeh.palettes import Cividis256

from cmrviz.figures.tiles import Tile
from cmrviz.views.plots import BLUE, ORANGE, add_hover, clear, new_figure, source

DECADES = 4
# Zero is transparent, so one palette serves the light and the dark page.
_SIGNED = tuple(f"{BLUE if v < 0 else ORANGE}{round(255 * abs(v) ** 0.7):02X}" for v in np.linspace(-1, 1, 129))
_TITLES = {"magnitude": "log₁₀ |entry|", "real": "real part", "imaginary": "imaginary part"}


class Heatmap:
    """Entry (p, q) of the rows and columns on show is centred on x = q, y = −p, so that row 0 is on top."""

    def __init__(self, name: str, *, colour_bar: bool = True, **options: Any) -> None:
        self.plot = new_figure(
            name, "column", "row", x_range=Range1d(start=0, end=1), y_range=Range1d(start=-1, end=0), **options
        )
        self.plot.grid.grid_line_color = None
        self._image = source(name + "-image", "image", "row", "column", "x", "y", "dw", "dh")
        self._labels = source(name + "-labels", "label")
        self._axes = (source(name + "-columns", "index"), source(name + "-rows", "index"))
        self._colours = LinearColorMapper(palette=Cividis256, low=-DECADES, high=0)
        image = self.plot.image("image", "x", "y", "dw", "dh", source=self._image)
        image.glyph.color_mapper = self._colours
        self._bar = ColorBar(color_mapper=self._colours, width=8, padding=4, ticker=BasicTicker(desired_num_ticks=4))
        if colour_bar:
            self.plot.add_layout(self._bar, "right")
        for axis, shown in zip((self.plot.xaxis, self.plot.yaxis), self._axes, strict=True):
            axis.ticker = AdaptiveTicker(min_interval=1, desired_num_ticks=4, num_minor_ticks=0)
            axis.formatter = CustomJSTickFormatter(
                args={"labels": self._labels, "shown": shown},
                code="return labels.data.label[shown.data.index[Math.abs(Math.round(tick))]] ?? ''",
            )
        named = CustomJSHover(args={"labels": self._labels}, code="return labels.data.label[value]")
        tips = [("row", "@row{name}"), ("column", "@column{name}"), ("value", "@image{%.4g}")]
        add_hover(self.plot, [image], tips, formatters={"@row": named, "@column": named, "@image": "printf"})
        self._hover: Any = self.plot.tools[-1]
        self._part = ""

    def set_axes(self, labels: Sequence[str], rows: np.ndarray, columns: np.ndarray) -> None:
        """Choose the rows and columns on show, and zoom out to all of them."""
        self._labels.data = {"label": list(labels)}
        for shown, indices in zip(self._axes, (columns, rows), strict=True):
            shown.data = {"index": indices.astype(np.int32)}
        for extent, (start, end) in (
            (self.plot.x_range, (-0.5, len(columns) - 0.5)),
            (self.plot.y_range, (0.5 - len(rows), 0.5)),
        ):
            # The bounds go first, or the browser clips the new range to the old ones.
            extent.update(bounds=(start, end), start=start, end=end, reset_start=start, reset_end=end)

    def show(self, tile: Tile, part: str, corner: tuple[int, int] = (0, 0), largest: float | None = None) -> None:
        """`corner` is the position of the tile's first row and column. `largest` fixes the colour scale."""
        values = tile.values
        largest = largest or float(np.abs(values[np.isfinite(values)]).max(initial=0)) or 1.0
        if part == "magnitude":
            # Half decades keep the colours from flickering during a run.
            high = math.ceil(2 * math.log10(largest) - 1e-6) / 2
            values = np.log10(np.maximum(values, 10.0 ** (high - 16)))
            self._colours.update(low=high - DECADES, high=high)
        else:
            self._colours.update(low=-largest, high=largest)
        if part != self._part:
            self._part = part
            self._colours.palette = Cividis256 if part == "magnitude" else _SIGNED
            self._bar.title = _TITLES[part]
            self._hover.tooltips = [*self._hover.tooltips[:2], (_TITLES[part], "@image{%.4g}")]
        height, width = (tile.pool * size for size in values.shape)
        frame = {
            "image": values[::-1].astype(np.float32),
            "row": tile.rows[::-1].astype(np.int32),
            "column": tile.columns[::-1].astype(np.int32),
            "x": corner[1] - 0.5,
            "y": 0.5 - corner[0] - height,
            "dw": width,
            "dh": height,
        }
        known = self._image.data
        # From one iteration to the next only the values change, and the rest need not cross the network.
        news = {name: [new] for name, new in frame.items() if not (known[name] and np.array_equal(known[name][0], new))}
        if news:
            self._image.data.update(news)

    def clear(self) -> None:
        clear(self._image)
