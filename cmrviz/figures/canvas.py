"""What all Bokeh figures have in common: axes, tools, hovers, and a way to change from one frame to the next."""

from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import Any, Generic, TypeVar

import numpy as np
from bokeh.model import Model
from bokeh.models import ColumnDataSource, CustomJS, DataRange1d, HoverTool, NoOverlap
from bokeh.models.annotations.labels import Title
from bokeh.plotting import figure

from cmrviz.figures.chart import GREY

F = TypeVar("F")
# Some properties of one model. For a data source, "data" holds the columns.
Setting = tuple[Model, dict[str, Any]]

# Legible on white and on black. In the browser it gives way to the colour of the text around the figure.
INK = "#7A7A7A"
_KEYS = "Arrow keys move the plot, + and − zoom, 0 resets, 1 to 9 hide or show a legend entry, and s saves."
# A hover has colours of its own, since a page's theme sets its text or its ground but not always both.
_HOVER_STYLE = "background:#fff;color:#222;margin:-5px;padding:5px 8px;font-size:12.5px;line-height:1.35"


@cache
def script(name: str) -> str:
    """The body of a function that runs in the browser."""
    return (files("cmrviz.figures") / "scripts" / f"{name}.js").read_text(encoding="utf-8")


def new_figure(name: str, x_label: str, y_label: str, *, square: tuple[int, int] | None = None, **options: Any) -> Any:
    """A transparent figure that fills its space.

    `square` is the room in pixels to the right of the data and below them. It keeps the data's area square.
    """
    options = {"tools": "pan,wheel_zoom,reset,save", "toolbar_location": "right"} | options
    about = f"{options.get('title') or name.replace('-', ' ')}: {y_label} against {x_label}. {_KEYS}"
    plot: Any = figure(
        name=name,
        x_axis_label=x_label,
        y_axis_label=y_label,
        sizing_mode="stretch_both",
        background_fill_alpha=0,
        border_fill_alpha=0,
        outline_line_color=None,
        frame_align=False,
        html_attributes={"tabindex": "0", "role": "application", "aria-label": about},
        styles={"contain": "size", "min-width": "0", "min-height": "0"},
        **options,
    )
    plot.toolbar.update(logo=None, autohide=True)
    plot.tools[-1].update(filename=name)
    if isinstance(plot.title, Title):
        plot.title.update(text_color=INK)
    apart = NoOverlap(min_distance=6)
    for axis in (*plot.below, *plot.left):
        axis.update(
            major_label_policy=apart,
            major_label_text_color=INK,
            major_label_text_font_size="12px",
            axis_label_text_color=INK,
            axis_label_text_font_style="normal",
            axis_line_color=GREY,
            major_tick_line_color=GREY,
            minor_tick_line_color=None,
        )
    for grid in plot.center:
        grid.update(grid_line_color=GREY + "40")
    laid_out = CustomJS(args={"plot": plot, "square": square, "neutral": INK}, code=script("laid_out"))
    for size in ("inner_width", "inner_height", *(("outer_width", "outer_height") if square else ())):
        plot.js_on_change(size, laid_out)
    plot.x_range.js_on_change("tags", laid_out)
    return plot


def add_hover(plot: figure, renderers: Sequence[Any], lines: Sequence[tuple[str, str]], **options: Any) -> HoverTool:
    """`lines` pairs our own words with Bokeh's fields, such as ("h", "@h")."""
    hover = HoverTool(renderers=list(renderers), tooltips=hover_markup(lines), visible=False, **options)
    plot.add_tools(hover)
    return hover


def hover_markup(lines: Sequence[tuple[str, str]]) -> str:
    rows = "".join(f"<div>{label}: <b>{value}</b></div>" for label, value in lines)
    return f'<div style="{_HOVER_STYLE}">{rows}</div>'


class Drawing(Generic[F]):
    """A Bokeh figure, `plot`, that can show any frame of its chart. A subclass says what a frame sets."""

    def __init__(self, plot: figure) -> None:
        self.plot: Any = plot  # Bokeh's annotations give its axes and ranges types that lack their properties
        # The browser themes and scales these parts by itself, and would report each change to a server.
        ranges = [extent for extent in (plot.x_range, plot.y_range) if isinstance(extent, DataRange1d)]
        parts: list[Any] = [plot, plot.title, plot.toolbar, *plot.left, *plot.right, *plot.above, *plot.below]
        for part in filter(None, [*parts, *plot.center, *ranges]):
            part.syncable = False
        self._shown: dict[tuple[Model, str], Any] = {}

    def prepare(self, frame: F) -> None:
        """Build the models that this frame needs, if they are not there yet."""

    def settings(self, frame: F) -> list[Setting]:
        """All that depends on the frame, whichever frame was on show before."""
        raise NotImplementedError

    def show(self, frame: F) -> None:
        """Only what differs from the last frame is set, so the rest does not cross the network or undo a zoom."""
        self.prepare(frame)
        for model, properties in self.settings(frame):
            news = {
                name: new
                for name, new in properties.items()
                if (model, name) not in self._shown or not same(self._shown[model, name], new)
            }
            if isinstance(model, ColumnDataSource) and news:
                _fill(model, self._shown.get((model, "data"), {}), news["data"])
            elif news:
                model.update(**news)
            self._shown.update({(model, name): new for name, new in news.items()})

    def free_axes(self) -> None:
        """Undo a drag or a zoom, after which Bokeh's axes no longer follow the data."""
        tags = self.plot.x_range.tags
        self.plot.x_range.tags = [tags[0] + 1 if tags else 1]


def _fill(source: ColumnDataSource, old: dict[str, Any], new: dict[str, Any]) -> None:
    if old.keys() == new.keys() and all(len(old[name]) == len(new[name]) for name in new):
        source.data.update({name: column for name, column in new.items() if not same(old[name], column)})
    else:
        source.data = dict(new)


def same(first: Any, second: Any) -> bool:
    """Whether two values of a property are equal, with NaN equal to NaN."""
    if first is second:
        return True
    if isinstance(first, dict) and isinstance(second, dict):
        return first.keys() == second.keys() and all(same(first[key], second[key]) for key in first)
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        first, second = np.asarray(first), np.asarray(second)
        return np.array_equal(first, second, equal_nan=first.dtype.kind == second.dtype.kind == "f")
    if isinstance(first, list) and isinstance(second, list) and len(first) == len(second) == 1:
        return same(first[0], second[0])  # the one row of an image's source
    if isinstance(first, list) and isinstance(second, list) and len(first) != len(second):
        return False
    return bool(first == second)
