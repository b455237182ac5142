"""A chart of lines and markers as a Bokeh figure."""

from typing import Any

import numpy as np
from bokeh.models import (
    AllIndices,
    CDSView,
    ColumnDataSource,
    CustomJSHover,
    FixedTicker,
    Line,
    NumeralTickFormatter,
    Scatter,
    VArea,
)
from bokeh.models.annotations.legends import Legend, LegendItem
from bokeh.models.renderers.glyph_renderer import GlyphRenderer

from cmrviz.figures.canvas import Drawing, Setting, add_hover, new_figure, script
from cmrviz.figures.chart import DASHES, GREY, Chart, Frame, Series, window_of

# Bokeh's own legend is a grid of one row, which a narrow plot cuts off.
_WRAPPING = """
:host { max-width: 100%; }
.bk-grid { display: flex !important; flex-wrap: wrap; width: auto !important; gap: 0 10px !important; }
.bk-item { gap: 4px !important; }
.bk-item .bk-label { color: inherit !important; font-size: 12.5px !important; min-height: 17px !important; }
.bk-label { white-space: normal !important; }
"""


class LineDrawing(Drawing[Frame]):
    """Glyphs are added one by one, since `figure.line` and `figure.scatter` build five where one is needed."""

    def __init__(self, chart: Chart) -> None:
        self.chart = chart
        plot = new_figure(
            chart.name,
            chart.x_label,
            chart.y_label,
            title=chart.title or None,
            x_axis_type="log" if chart.x_log else "linear",
            y_axis_type="log" if chart.y_log else "linear",
        )
        if chart.x_ticks:
            plot.xaxis.ticker = FixedTicker(ticks=list(chart.x_ticks))
            plot.xaxis.formatter = NumeralTickFormatter(format="0")
        if not chart.y_log:
            plot.yaxis.formatter.power_limit_low = -6  # 0.0025, and not 2.500e-3
        self._legend = Legend(
            orientation="horizontal",
            location="top_left",
            click_policy="hide",
            margin=0,
            padding=2,  # type: ignore[arg-type]
            glyph_width=18,
            glyph_height=14,
            border_line_alpha=0,
            background_fill_alpha=0,
            inactive_fill_alpha=0.6,
            inactive_fill_color=GREY,
            stylesheets=[_WRAPPING],
        )
        plot.add_layout(self._legend, "above")
        self._everything = CDSView(filter=AllIndices())
        self._sources: dict[str, tuple[ColumnDataSource, CDSView]] = {}
        self._renderers: dict[Series, list[GlyphRenderer]] = {}
        self._entries: dict[str, LegendItem] = {}
        # The axes follow two invisible corners, so that a frame sets them without undoing the reader's zoom.
        self._corners = ColumnDataSource({"x": [], "y": []}, name=f"{chart.name}-window")
        self._window = GlyphRenderer(
            data_source=self._corners, view=self._everything, glyph=Line(x="x", y="y", line_color=None)
        )
        plot.x_range.renderers = plot.y_range.renderers = [self._window]
        self._hover = None
        if chart.tips:
            number = CustomJSHover(code=script("number"))
            numeric = [tip for tip in chart.tips if tip.style != "text"]
            lines = [(tip.label, f"@{{{tip.column}}}" + f"{{{tip.style}}}" * (tip in numeric)) for tip in chart.tips]
            self._hover = add_hover(plot, [], lines, formatters={f"@{{{tip.column}}}": number for tip in numeric})
        super().__init__(plot)
        self._add([series for series in chart.series if not series.is_rare])

    def prepare(self, frame: Frame) -> None:
        if wanted := [series for series in self.chart.series if series not in self._renderers and frame.has(series)]:
            self._add(wanted)

    def settings(self, frame: Frame) -> list[Setting]:
        chart, plot = self.chart, self.plot
        found: list[Setting] = [
            (source, {"data": self._columns(table, frame)}) for table, (source, _) in self._sources.items()
        ]
        found.append((self._corners, {"data": _corners(chart, frame)}))
        present = {series.label for series in chart.series if frame.has(series)}
        for label, entry in self._entries.items():
            found.append((entry, {"label": {"value": frame.words(label)}, "visible": label in present}))
        found += [(plot.below[0], {"axis_label": frame.words(chart.x_label)})]
        found += [(plot.left[0], {"axis_label": frame.words(chart.y_label)})]
        if chart.title:
            found.append((plot.title, {"text": frame.words(chart.title)}))
        if not (chart.x_log or chart.x_ticks):
            is_whole = chart.whole_x if frame.whole_x is None else frame.whole_x
            found.append((plot.below[0].ticker, {"min_interval": int(is_whole)}))
        return found

    def _columns(self, table: str, frame: Frame) -> dict[str, Any]:
        """The frame's table, with NaN for any column that a glyph reads and the frame lacks."""
        given = dict(frame.tables.get(table, {}))
        length = len(next(iter(given.values()), ()))
        drawn = [series for series in self.chart.series if series.table == table]
        read = [name for series in drawn for name in (series.x, series.y, series.up_to, series.fill)]
        return {name: np.full(length, np.nan) for name in read if isinstance(name, str)} | given

    def _add(self, more: list[Series]) -> None:
        chart = self.chart
        for series in more:
            if series.table not in self._sources:
                source = ColumnDataSource(self._columns(series.table, Frame()), name=series.table)
                self._sources[series.table] = (source, CDSView(filter=self._everything.filter))
            source, view = self._sources[series.table]
            self._renderers[series] = [
                GlyphRenderer(data_source=source, view=view, glyph=glyph) for glyph in _glyphs(series)
            ]
        built = [series for series in chart.series if series in self._renderers]
        self.plot.renderers = [self._window, *(renderer for series in built for renderer in self._renderers[series])]
        labels = list(dict.fromkeys(series.label for series in built if series.label))
        for label in labels:
            if label not in self._entries:
                self._entries[label] = LegendItem(label={"value": label}, visible=False)
            self._entries[label].renderers = [r for s in built if s.label == label for r in self._renderers[s]]
        self._legend.items = [self._entries[label] for label in labels]
        if self._hover is not None:
            hovered = [series for series in built if series.table in chart.hovered_tables and series.up_to is None]
            self._hover.renderers = [self._renderers[series][-1] for series in hovered]


def _glyphs(series: Series) -> list[Any]:
    if series.up_to is not None:
        return [VArea(x=series.x, y1=series.y, y2=series.up_to, fill_color=series.colour, fill_alpha=series.alpha)]
    common: dict[str, Any] = {"x": series.x, "y": series.y, "line_color": series.colour, "line_alpha": series.alpha}
    glyphs: list[Any] = []
    if series.dash is not None:
        glyphs.append(Line(line_dash=list(DASHES[series.dash]), line_width=series.width, **common))
    if series.marker is not None:
        fill = series.fill if isinstance(series.fill, str) else series.fill * series.alpha
        edge = series.width if series.dash is None else 1.2
        shape: dict[str, Any] = {"marker": series.marker, "size": series.size, "line_width": edge}
        glyphs.append(Scatter(fill_color=series.colour, fill_alpha=fill, **shape, **common))
    return glyphs


def _corners(chart: Chart, frame: Frame) -> dict[str, np.ndarray]:
    window = window_of(chart, frame)
    return {"x": np.array(window[:2], float), "y": np.array(window[2:], float)}
