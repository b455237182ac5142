"""Puts figures on a page, in rows that break on a narrow screen."""

import weakref
from collections.abc import Callable
from functools import partial
from typing import Any

import holoviews as hv
import panel as pn
from bokeh.models.ui.panes import Pane

from cmrviz.figures.style import follow

# Take all the room that there is, and shrink with it.
FILL: dict[str, Any] = {"sizing_mode": "stretch_both", "margin": 0, "styles": {"min-width": "0", "min-height": "0"}}
# The least height grows as the window narrows, since the legend then takes more lines.
_ROOM = {"min-height": "var(--least-plot, clamp(170px, 410px - 30vw, 300px))", "contain": "size", "min-width": "0"}
_ROOM |= {"width": "auto", "height": "auto", "max-height": "none", "align-self": "stretch"}
_PLAIN = (hv.Curve, hv.Scatter)


class Apart(pn.Column):
    """Laid out by itself. Otherwise Bokeh measures and paints every plot again when any part of the page changes."""

    def _get_model(self, *where: Any, **more: Any) -> Any:
        model: Any = super()._get_model(*where, **more)
        model.children = [Pane(elements=list(model.children), styles={"position": "absolute", "inset": "0"})]
        return model


class LivePlot:
    """A DynamicMap that shows each figure that it is sent. A drag or a zoom holds its axes until `free_axes`.

    Its pane is for a `wrapping` row, which breaks rather than give it less than `width`, a length in CSS.
    """

    def __init__(
        self,
        figure: hv.Overlay,
        width: str = "300px",
        grow: float = 1,
        on_click: Callable[[float, float], object] | None = None,
        on_zoom: Callable[[], object] = lambda: None,
    ) -> None:
        self.figure, self._on_click, self._on_zoom = figure, on_click, on_zoom
        self.zoom: tuple[float, float, float, float] | None = None  # the least and greatest x, then y
        self._plot: Any = None  # the last that HoloViews has drawn
        self._dragged: Any = None  # the Bokeh figure whose axes the user holds
        self.owner: object = None  # what must live for as long as the DynamicMap does
        me = weakref.proxy(self)  # HoloViews keeps options in a global store, which would keep the whole page alive
        hooks = [partial(follow, is_held=lambda: me._dragged is not None), lambda *drawn: me._listen(*drawn)]
        self._holder = hv.Overlay().opts(hooks=hooks, responsive=True, backend="bokeh")
        self._pipe = hv.streams.Pipe(data=self._holder.clone(figure.values()))
        self.dynamic = hv.DynamicMap(self._latest, streams=[self._pipe])
        pane = pn.pane.HoloViews(self.dynamic, backend="bokeh", linked_axes=False, **FILL)
        self.pane = Apart(pane, **FILL | {"styles": _ROOM | {"flex": f"{grow} 1 {width}"}})

    def show(self, figure: hv.Overlay) -> None:
        before, self.figure, shown = self.figure, figure, self._holder.clone(figure.values())
        # After each update HoloViews has Bokeh walk the whole page, which would be most of a served frame's cost.
        plot: Any = self._plot if len(self._pipe.subscribers) == 1 else None
        is_served = plot and plot.document is pn.state.curdoc and getattr(plot.document, "session_context", None)
        if is_served and set(shown.keys()) <= set(plot.subplots) and _is_alike(before, figure):
            self._pipe.update(data=shown)
            _replace_data(plot, shown)
        else:
            self._pipe.send(shown)

    def free_axes(self) -> None:
        """From the next figure on."""
        self.zoom = self._dragged = None

    def _latest(self, data: hv.Overlay) -> hv.Overlay:
        """A method, so that the DynamicMap holds this object."""
        return data

    def _listen(self, plot: Any, _overlay: hv.Overlay) -> None:
        """A hook, since HoloViews' streams tell neither a zoom from a reset nor a click on an axis from one inside."""
        figure, self._plot = plot.state, plot
        if not plot.handles.get("is_heard"):
            plot.handles["is_heard"] = True
            for name in ("panstart", "rangesupdate", "reset", *["tap"] * bool(self._on_click)):
                figure.on_event(name, partial(self._heard, figure))
        if self.zoom and figure is not self._dragged:  # another output of the same view
            figure.x_range.start, figure.x_range.end, figure.y_range.start, figure.y_range.end = self.zoom

    def _heard(self, figure: Any, event: Any) -> None:
        x, y = figure.x_range, figure.y_range
        if event.event_name == "tap":
            if self._on_click and x.start <= event.x <= x.end and y.start <= event.y <= y.end:
                self._on_click(event.x, event.y)
            return
        if event.event_name == "reset":
            self.free_axes()
        elif event.event_name == "rangesupdate":
            self._dragged, self.zoom = figure, (event.x0, event.x1, event.y0, event.y1)
        else:
            self._dragged = figure
        self._on_zoom()


def _is_alike(first: hv.Overlay, second: hv.Overlay) -> bool:
    """Whether only the points of curves, or the pixels of an image and the ends of its colours, differ."""

    def form(one: Any) -> Any:
        options = one.opts.get(backend="bokeh", defaults=False).kwargs | {"hooks": None}
        if isinstance(one, hv.Image):
            return options | {"clim": None}, one.bounds.lbrt()
        return options, type(one) in _PLAIN or one.array().tolist()

    pairs = ((a, b) for a, b in zip(first, second, strict=True) if a.id != b.id or type(a) not in _PLAIN)
    return first.keys() == second.keys() and all(a is b or form(a) == form(b) for a, b in pairs)


def _replace_data(plot: Any, shown: hv.Overlay) -> None:
    for key, one in shown.items():
        part = plot.subplots[key]
        source, hooks = part.handles["source"], part.hooks
        if isinstance(one, hv.Image):
            options = one.opts.get("plot", backend="bokeh").kwargs
            source.data["image"], hooks = [one.dimension_values(2, flat=False)], options["hooks"]
            part.handles["color_mapper"].update(low=options["clim"][0], high=options["clim"][1])
        elif type(one) in _PLAIN:
            source.data = {name: one.dimension_values(name) for name in source.data}
        for hook in hooks:
            hook(part, one)
    for hook in plot.hooks:
        hook(plot, shown)


def wrapping(*parts: Any, **params: Any) -> pn.Row:
    """Takes the height that is left, and more if its parts need it."""
    styles = {"flex-wrap": "wrap", "flex": "1 0 auto", "min-width": "0", "height": "auto", "max-height": "none"}
    return pn.Row(*parts, sizing_mode="stretch_both", margin=0, styles=styles, **params)
