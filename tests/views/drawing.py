"""Reads what a view has drawn, from its Bokeh models and with no browser."""

import html
import re
from collections import defaultdict

import numpy as np
from bokeh.models import ColumnDataSource, Plot

from tests.live.waiting import until


def figures(view):
    """The Bokeh figures in sight, after a new frame."""
    view.refresh()
    if not hasattr(view, "rendering"):
        view.rendering = view.card.get_root()
    hidden = {plot for part in view.rendering.select({"visible": False}) for plot in part.select({"type": Plot})}
    return sorted(set(view.rendering.select({"type": Plot})) - hidden, key=lambda plot: plot.id)


def drawn(view, name):
    """The columns of the view's data source with this name, unless what it draws is hidden."""
    for plot in figures(view):
        hidden = [renderer.data_source for renderer in plot.renderers if not renderer.visible]
        for source in plot.select({"type": ColumnDataSource, "name": name}):
            if source not in hidden:
                return {column: np.asarray(values) for column, values in source.data.items()}
    return defaultdict(list)


def drawn_when(view, name, column, count=1):
    until(lambda: len(drawn(view, name).get(column, ())) >= count)
    return drawn(view, name)


def element(figure, name):
    """The element of a HoloViews overlay that has this name, or None."""
    return next((one for one in figure if one.group == name), None)


def words(pane):
    return html.unescape(re.sub("<[^>]*>", "", pane.object))


def caption(view):
    view.refresh()
    return words(view._caption)


def legend(view):
    return {item.label.value for plot in figures(view) for part in plot.legend for item in part.items if item.visible}
