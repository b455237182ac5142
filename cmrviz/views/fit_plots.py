"""The heatmaps and the grid of the enlarged fit explorer."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from bokeh.events import Tap
from bokeh.models import FixedTicker, LinearColorMapper, Range1d
from bokeh.palettes import Cividis256

from cmrviz.figures.tiles import Tile, pooled_tile
from cmrviz.hierarchy.fit import Fit
from cmrviz.live.fits import Target
from cmrviz.views import plots
from cmrviz.views.heatmap import Heatmap
from cmrviz.views.plots import RED
from cmrviz.views.text import small

RANKS = (1, 2, 4, 8, 12, 20)
MOST_LEVELS = 5
# Errors and eigenvalues below this are rounding noise, and zero has no place on a logarithmic axis.
FLOOR = 1e-9
_PIXELS = 200
_TIPS = (("levels", "@levels"), ("rank", "@rank"), ("error", "@error{0.0e+0}"), ("numbers stored", "@stored"))

# Levels, rank and the fit.
Cell = tuple[int, int, Fit]


def comparison_tiles(target: Target, fit: Fit) -> list[Tile]:
    """The target, the fit and their difference."""
    wanted, found = target.matrix.to_dense(), fit.matrix.to_dense()
    rows = np.arange(len(wanted))
    pool = math.ceil(len(rows) / _PIXELS)
    return [pooled_tile(matrix, rows, rows, "magnitude", pool) for matrix in (wanted, found, wanted - found)]


class Comparison:
    """Target, fit and residual on one colour scale."""

    def __init__(self) -> None:
        titles = ("Target", "Fit", "Residual")
        self.maps = [Heatmap(f"fit-{title.lower()}", title=title, colour_bar=title == "Residual") for title in titles]

    def show(self, target: Target, tiles: Sequence[Tile]) -> None:
        rows = np.arange(target.spectrum.size)
        for heatmap, tile in zip(self.maps, tiles, strict=True):
            heatmap.set_axes(target.matrix.labels, rows, rows)
            heatmap.show(tile, "magnitude", largest=float(tiles[0].values.max()))

    def clear(self) -> None:
        for heatmap in self.maps:
            heatmap.clear()


class Grid:
    """The error for each number of levels and each rank. A click calls `choose(levels, rank)`."""

    def __init__(self, choose: Callable[[int, int], object]) -> None:
        ranges = {
            "x_range": Range1d(start=-0.5, end=len(RANKS) - 0.5),
            "y_range": Range1d(start=0.5, end=MOST_LEVELS + 0.5),
        }
        self.plot = plot = plots.new_figure(
            "fit-grid", "rank", "levels", tools="save", title="Error; click to choose a fit", **ranges
        )
        plot.grid.grid_line_color = None
        plot.xaxis.ticker = FixedTicker(ticks=list(range(len(RANKS))))
        plot.xaxis.major_label_overrides = {i: str(rank) for i, rank in enumerate(RANKS)}
        plot.yaxis.ticker = FixedTicker(ticks=list(range(1, MOST_LEVELS + 1)))
        self.cells = plots.source("fit-cells", "x", "levels", "rank", "error", "log", "text", "ink", "stored")
        self._chosen = plots.source("fit-chosen-cell", "x", "levels")
        colour: Any = {"field": "log", "transform": LinearColorMapper(palette=Cividis256[::-1], low=-4, high=0)}
        cells = plot.rect("x", "levels", 0.96, 0.96, source=self.cells, fill_color=colour, line_color=None)
        centred: dict[str, Any] = {"text_align": "center", "text_baseline": "middle", "text_font_size": "11px"}
        plot.text("x", "levels", "text", source=self.cells, text_color="ink", **centred)
        plot.rect("x", "levels", 0.96, 0.96, source=self._chosen, fill_color=None, line_color=RED, line_width=3)
        plots.add_hover(plot, [cells], _TIPS)
        self._choose = choose
        plot.on_event(Tap, lambda event: self.click(event.x, event.y))

    def click(self, x: float, y: float) -> None:
        data = self.cells.data
        for column, levels, rank in zip(data["x"], data["levels"], data["rank"], strict=True):
            if (column, levels) == (round(x), round(y)):
                self._choose(levels, rank)

    def show(self, cells: Sequence[Cell], levels: int, rank: int) -> None:
        errors = [max(fit.error, FLOOR) for _, _, fit in cells]
        self.cells.data = {
            "x": [RANKS.index(cell[1]) for cell in cells],
            "levels": [cell[0] for cell in cells],
            "rank": [cell[1] for cell in cells],
            "error": errors,
            "log": np.log10(errors),
            "text": [f"{error:.2f}" if error >= 0.01 else small(error) for error in errors],
            "ink": ["white" if error > 0.01 else "black" for error in errors],
            "stored": [fit.stored_numbers for _, _, fit in cells],
        }
        self._chosen.data = {"x": [RANKS.index(rank)], "levels": [levels]} if rank in RANKS else {"x": [], "levels": []}
