"""The error of a fit for each number of levels and each rank, as a Bokeh figure."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, FixedTicker, LinearColorMapper, Range1d, Rect, Text
from bokeh.palettes import Cividis256

from cmrviz.figures.canvas import Drawing, Setting, add_hover, new_figure
from cmrviz.figures.chart import RED
from cmrviz.figures.fit import FLOOR, Cell

RANKS = (1, 2, 4, 8, 12, 20)
MOST_LEVELS = 5


@dataclass(frozen=True, eq=False)
class GridFrame:
    cells: Sequence[Cell] = ()
    chosen: tuple[int, int] | None = None  # levels and rank

    def cell_at(self, x: float, y: float) -> tuple[int, int] | None:
        """The levels and rank of the cell at a point of the figure."""
        shapes = ((levels, rank) for levels, rank, _ in self.cells)
        return next((shape for shape in shapes if (RANKS.index(shape[1]), shape[0]) == (round(x), round(y))), None)


class GridDrawing(Drawing[GridFrame]):
    def __init__(self) -> None:
        plot = new_figure(
            "fit-grid",
            "rank",
            "levels",
            tools="save",
            title="Error; click to choose a fit",
            x_range=Range1d(start=-0.5, end=len(RANKS) - 0.5),
            y_range=Range1d(start=0.5, end=MOST_LEVELS + 0.5),
        )
        plot.center = []
        plot.xaxis.ticker = FixedTicker(ticks=list(range(len(RANKS))))
        plot.xaxis.major_label_overrides = {i: str(rank) for i, rank in enumerate(RANKS)}
        plot.yaxis.ticker = FixedTicker(ticks=list(range(1, MOST_LEVELS + 1)))
        self._cells, self._chosen = ColumnDataSource(name="fit-cells"), ColumnDataSource(name="fit-chosen-cell")
        super().__init__(plot)
        self.show(GridFrame())
        place: dict[str, Any] = {"x": "x", "y": "levels"}
        box: dict[str, Any] = place | {"width": 0.96, "height": 0.96}
        colour: Any = {"field": "log", "transform": LinearColorMapper(palette=Cividis256[::-1], low=-4, high=0)}
        cells = plot.add_glyph(self._cells, Rect(fill_color=colour, line_color=None, **box))
        centred: dict[str, Any] = {"text_align": "center", "text_baseline": "middle", "text_font_size": "11px"}
        plot.add_glyph(self._cells, Text(text="text", text_color="ink", **place, **centred))
        plot.add_glyph(self._chosen, Rect(fill_color=None, line_color=RED, line_width=3, **box))
        lines = (("levels", "@levels"), ("rank", "@rank"), ("error", "@error{%.2e}"), ("numbers stored", "@stored"))
        add_hover(plot, [cells], lines, formatters={"@error": "printf"})

    def settings(self, frame: GridFrame) -> list[Setting]:
        errors = [max(fit.error, FLOOR) for _, _, fit in frame.cells]
        cells = {
            "x": [RANKS.index(rank) for _, rank, _ in frame.cells],
            "levels": [levels for levels, _, _ in frame.cells],
            "rank": [rank for _, rank, _ in frame.cells],
            "error": errors,
            "log": np.log10(errors),
            "text": [f"{error:.2f}" if error >= 0.01 else f"{error:.0e}".replace("e-0", "e-") for error in errors],
            "ink": ["white" if error > 0.01 else "black" for error in errors],
            "stored": [fit.stored_numbers for _, _, fit in frame.cells],
        }
        chosen = [frame.chosen] if frame.chosen and frame.chosen[1] in RANKS else []
        ringed = {"x": [RANKS.index(rank) for _, rank in chosen], "levels": [levels for levels, _ in chosen]}
        return [(self._cells, {"data": cells}), (self._chosen, {"data": ringed})]
