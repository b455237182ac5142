"""Reads what a view has drawn, with no browser."""

import html
import re
from collections import defaultdict

import numpy as np
from bokeh.models import ColumnDataSource, LegendItem

from tests.live.waiting import until


def drawn(view, name):
    """The columns of the view's data source with this name, after a new frame."""
    view.refresh()
    found = [source for plot in view.plots() for source in plot.select({"type": ColumnDataSource, "name": name})]
    return {column: np.asarray(values) for column, values in found[0].data.items()} if found else defaultdict(list)


def drawn_when(view, name, column, count=1):
    until(lambda: len(drawn(view, name).get(column, ())) >= count)
    return drawn(view, name)


def words(pane):
    return html.unescape(re.sub("<[^>]*>", "", pane.object))


def caption(view):
    view.refresh()
    return words(view._caption)


def legend(view):
    view.refresh()
    return {item.label.value for plot in view.plots() for item in plot.select({"type": LegendItem}) if item.visible}
