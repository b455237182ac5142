"""Every use of a private member of Panel or Bokeh. Each has a test, which says what a new version has changed."""

from typing import Any

import panel as pn
from bokeh.document import Document
from bokeh.model import Model
from bokeh.models import Plot


class WatchedColumn(pn.Column):
    """A column that is told when it is rendered and when a rendering is removed. Panel has no public hook for these."""

    def before_rendering(self, document: Document) -> None:
        """The contents are about to become models of `document`."""

    def rendered(self, document: Document, root: Model, model: Model, comm: Any) -> None:
        """`model` is this column within `root`. `comm` is a notebook's channel to the browser, and otherwise None."""

    def removed(self, root: Model) -> None:
        """The rendering within `root` has gone, as when a notebook's cell is cleared or run again."""

    def _get_model(self, doc: Document, root: Any = None, parent: Any = None, comm: Any = None) -> Any:
        self.before_rendering(doc)
        model = super()._get_model(doc, root, parent, comm)
        self.rendered(doc, root or model, model, comm)
        return model

    def _cleanup(self, root: Any = None) -> None:
        super()._cleanup(root)
        if root is not None:
            self.removed(root)


class PlotPane(pn.pane.Bokeh):
    """The pane for a Bokeh figure that a view changes in place."""

    priority = False  # pn.panel(figure) keeps choosing Panel's own pane


def has_unsent_changes(document: Document) -> bool:
    """Whether a document that is on hold has collected any change."""
    return bool(document.callbacks._held_events)


def is_open(comm: Any) -> bool:
    """Whether the browser has opened its end of a notebook's channel."""
    return bool(comm._comm)


def rendered_plot(pane: pn.pane.HoloViews) -> Plot | None:
    """The Bokeh figure that the pane has made, if any. Rendering it anew would change the theme of the page."""
    return next((plot.state for plot, _ in pane._plots.values()), None)
