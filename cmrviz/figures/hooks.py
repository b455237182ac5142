"""Plot hooks, for what HoloViews has no Bokeh option: markers on a curve, a wrapping legend, keys and a theme."""

from functools import cache
from importlib.resources import files
from typing import Any

from bokeh.models import ColumnDataSource, CustomJS, HoverTool, NoOverlap, SaveTool, Scatter
from bokeh.models.annotations.legends import Legend

# Legible on white and on black. In the browser it gives way to the colour of the text around the figure.
INK = "#7A7A7A"
# A hover has colours of its own, since a page's theme sets its text or its ground but not always both.
HOVER = '<div style="background:#fff;color:#222;margin:-5px;padding:5px 8px;font-size:12.5px;white-space:pre">{}</div>'
_KEYS = "Arrow keys move the plot, + and − zoom, 0 resets, 1 to 9 hide or show a legend entry, and s saves."
# Bokeh's own legend is a grid of one row, which a narrow plot cuts off.
_WRAPPING = """
:host { width: 100% !important; }
.bk-grid { display: flex !important; flex-wrap: wrap; width: auto !important; gap: 0 10px !important; }
.bk-item { gap: 4px !important; }
.bk-item .bk-label { color: inherit !important; font-size: 12.5px !important; min-height: 17px !important; }
.bk-label { white-space: normal !important; }
"""
_LEGEND: dict[str, Any] = {"margin": 0, "padding": 2, "glyph_width": 18, "glyph_height": 14, "border_line_alpha": 0}
_LEGEND |= {"background_fill_alpha": 0, "inactive_fill_alpha": 0.6, "inactive_fill_color": INK}


@cache
def script(name: str) -> str:
    """The body of a function that runs in the browser."""
    return (files("cmrviz.figures") / "scripts" / f"{name}.js").read_text(encoding="utf-8")


def dress(plot: Any, _element: Any, *, name: str, about: str, whole_x: bool = False, square: Any = None) -> None:
    """`square` is the room in pixels to the right of the data and below them. It keeps the data's area square."""
    figure = plot.state
    if hasattr(ticker := figure.xaxis[0].ticker, "min_interval"):
        ticker.min_interval = int(whole_x)
    if "tabindex" in figure.html_attributes:
        return
    figure.update(name=name, background_fill_alpha=0, border_fill_alpha=0, frame_align=False)
    figure.output_backend = "canvas"  # without a graphics card, WebGL is far slower
    figure.styles = {"contain": "size", "min-width": "0", "min-height": "0"}
    figure.html_attributes = {"tabindex": "0", "role": "application", "aria-label": f"{about}. {_KEYS}"}
    figure.toolbar.logo, figure.title.text_color = None, INK
    figure.select(SaveTool).filename = name  # or the browser asks for one
    for axis in (*figure.xaxis, *figure.yaxis):
        axis.update(major_label_policy=NoOverlap(min_distance=6), minor_tick_line_color=None)
        axis.update(major_label_text_color=INK, axis_label_text_color=INK, axis_label_text_font_style="normal")
        axis.update(axis_line_color=INK, major_tick_line_color=INK)
    if hasattr(formatter := figure.yaxis[0].formatter, "power_limit_low"):
        formatter.power_limit_low = -6  # 0.0025, and not 2.500e-3
    if not square:
        legend = figure.legend[0] if figure.legend else Legend()
        legend.update(orientation="horizontal", click_policy="hide", stylesheets=[_WRAPPING], **_LEGEND)
        figure.center = [part for part in figure.center if part is not legend]
        figure.add_layout(legend, "above")
    laid_out = CustomJS(args={"plot": figure, "square": square, "neutral": INK}, code=script("laid_out"))
    for size in ("inner_width", "inner_height", *(("outer_width", "outer_height") if square else ())):
        figure.js_on_change(size, laid_out)
    keep_in_browser(figure, figure.title, figure.toolbar, *figure.axis, *figure.center)


def keep_in_browser(*models: Any) -> None:
    """The browser would report each change of these to Python, and in a notebook even those that came from there."""
    for model in models:
        model.syncable = False


def lighten(renderer: Any) -> None:
    """Nothing is ever selected, and each further glyph would be updated in Python and laid out in the browser."""
    renderer.update(selection_glyph=None, nonselection_glyph=None, muted_glyph=None, hover_glyph=None)
    keep_in_browser(renderer, renderer.data_source)


def mark(plot: Any, element: Any, *, marker: str | None, size: float) -> None:
    """Put a marker on each point of a curve, and show the dimension `tip`, which is text, in a hover.

    Markers as an element of their own would double the cost of a frame.
    """
    handles, has_tips = plot.handles, "tip" in element.vdims
    if "is_marked" in handles:
        if has_tips:
            handles["marks"].data_source.data = dict(element.columns())
        return
    glyph, source, handles["is_marked"] = handles["glyph"], handles["source"], True
    source = ColumnDataSource(dict(element.columns())) if has_tips else source
    source.name = element.group
    lighten(handles["glyph_renderer"])
    if not (marker or has_tips):
        return
    alpha = glyph.line_alpha * bool(marker)
    paint = {"fill_color": glyph.line_color, "line_color": glyph.line_color, "fill_alpha": alpha, "line_alpha": alpha}
    dots = Scatter(x=glyph.x, y=glyph.y, marker=marker or "circle", size=size, **paint)
    handles["marks"] = marks = plot.state.add_glyph(source, dots)
    lighten(marks)
    for item in (item for legend in plot.state.legend for item in legend.items):
        if handles["glyph_renderer"] in item.renderers:
            item.renderers = [*item.renderers, marks]
    if has_tips:
        if not (hovers := [tool for tool in plot.state.tools if tool.name == "tips"]):
            hovers = [HoverTool(name="tips", tooltips=HOVER.format("@tip"), renderers=[], visible=False)]
            plot.state.add_tools(*hovers)
        hovers[0].renderers = [*hovers[0].renderers, marks]
