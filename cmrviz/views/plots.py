"""What all the plots have in common: colours, axes, legends and hovers."""

from collections.abc import Sequence
from typing import Any

import panel as pn
from bokeh.models import ColumnDataSource, DataRange1d, HoverTool, Line, Scatter
from bokeh.models.annotations.legends import Legend, LegendItem
from bokeh.models.renderers.glyph_renderer import GlyphRenderer
from bokeh.plotting import figure

# Okabe and Ito's colours for colour-blind readers, less the black and the yellow, which vanish in one of the themes.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"
GREY = "#8A8A8A"

# Take all the room that there is, and shrink with it.
FILL: dict[str, Any] = {"sizing_mode": "stretch_both", "margin": 0, "styles": {"min-width": "0", "min-height": "0"}}


def new_figure(name: str, x_label: str, y_label: str, **options: Any) -> figure:
    """A figure that fills its space, with a button that saves it as an image."""
    options = {"tools": "pan,wheel_zoom,reset,save", "toolbar_location": "right"} | options
    plot = figure(name=name, x_axis_label=x_label, y_axis_label=y_label, sizing_mode="stretch_both", **options)
    plot.toolbar.logo = None
    plot.toolbar.autohide = True
    plot.tools[-1].update(filename=name)
    return plot


def pane(plot: figure) -> pn.pane.Bokeh:
    keep_quiet(plot)
    return pn.pane.Bokeh(plot, **FILL)


def keep_quiet(plot: figure) -> None:
    """The browser themes and scales these parts by itself, and would report each change: 200 for one page."""
    ranges = [extent for extent in (plot.x_range, plot.y_range) if isinstance(extent, DataRange1d)]
    sides = [*plot.left, *plot.right, *plot.above, *plot.below, *plot.center]
    parts: list[Any] = [plot, plot.title, plot.toolbar, *sides, *ranges]
    for part in parts:
        part.syncable = False


def source(name: str, *columns: str) -> ColumnDataSource:
    return ColumnDataSource({column: [] for column in columns}, name=name)


def clear(*sources: ColumnDataSource) -> None:
    for data in sources:
        data.data = {column: [] for column in data.data}


# `figure.line` and `figure.scatter` build five glyphs where one is needed, an eighth of the time to serve a page.
def line(plot: figure, x: str, y: str | float, *, source: ColumnDataSource, color: str, **style: Any) -> GlyphRenderer:
    return plot.add_glyph(source, Line(x=x, y=y, line_color=color, **style))


def scatter(plot: figure, x: str, y: str, *, source: ColumnDataSource, color: str, **style: Any) -> GlyphRenderer:
    style = {"line_color": color, "fill_color": color} | style
    return plot.add_glyph(source, Scatter(x=x, y=y, **style))


def add_legend(plot: figure, items: dict[str, list[GlyphRenderer]]) -> Any:
    """Above the plot, where it hides no data. A click on an entry hides its line."""
    legend = Legend(
        items=[LegendItem(label={"value": label}, renderers=renderers) for label, renderers in items.items()],
        orientation="horizontal",
        location="top_left",
        click_policy="hide",
        margin=0,
        inactive_fill_alpha=0.6,
        inactive_fill_color=GREY,
    )
    legend.update(padding=2)
    plot.add_layout(legend, "above")
    return legend


def show_entries(legend: Any, *shown: bool) -> None:
    for item, visible in zip(legend.items, shown, strict=True):
        item.visible = visible


def add_hover(
    plot: figure, renderers: Sequence[GlyphRenderer], tips: Sequence[tuple[str, str]], **options: Any
) -> None:
    plot.add_tools(HoverTool(renderers=list(renderers), tooltips=list(tips), visible=False, **options))
