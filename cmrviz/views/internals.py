"""Every use of a private member of Panel or Bokeh. Each has a test, which says what a new version has changed."""

import threading
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar
from weakref import WeakKeyDictionary

import panel as pn
from bokeh.document import Document
from bokeh.document.events import DocumentChangedEvent, ModelChangedEvent
from bokeh.events import ModelEvent
from bokeh.model import Model
from panel.io.model import diff
from panel.io.notebook import send
from panel.util import edit_readonly

M = TypeVar("M", bound=Model)
_sending = threading.RLock()

# Panel sends no change of a root with this tag to a notebook, and leaves it among the document's held events.
_UNSENT_TAG = "embedded"
# JavaScript that mends one `document` in a notebook. Panel's CommManager sends every change from Python back again, and
# a late echo undoes a newer value. Bokeh marks those changes as not to be synchronised.
STOP_ECHOES = """
for (const manager of document.roots().filter((root) => root._document_changed)) {
  const report = manager._document_changed.bind(manager)
  manager._document_changed = (change) => change.sync === false || report(change)
}
"""


class WatchedColumn(pn.Column):
    """A column that is told when it is rendered and when a rendering is removed. Panel has no public hook for these.

    `comm` is a notebook's channel to the browser, and None on a server.
    """

    def before_rendering(self, document: Document, comm: Any) -> None:
        """The contents are about to become models of `document`."""

    def rendered(self, document: Document, root: Model, model: Model) -> None:
        """`model` is this column within `root`."""

    def removed(self, root: Model) -> None:
        """The rendering within `root` has gone, as when a notebook's cell is cleared or run again."""

    def _get_model(self, doc: Document, root: Any = None, parent: Any = None, comm: Any = None) -> Any:
        self.before_rendering(doc, comm)
        model = super()._get_model(doc, root, parent, comm)
        self.rendered(doc, root or model, model)
        return model

    def _cleanup(self, root: Any = None) -> None:
        super()._cleanup(root)
        if root is not None:
            self.removed(root)


class PlotPane(pn.pane.Bokeh):
    """The pane for a Bokeh figure that a view changes in place. A document in `copiers` gets a copy of the figure."""

    priority = False  # pn.panel(figure) keeps choosing Panel's own pane
    copiers: ClassVar[WeakKeyDictionary[Document, Callable[[Any], Any]]] = WeakKeyDictionary()

    def _get_model(self, doc: Document, root: Any = None, parent: Any = None, comm: Any = None) -> Any:
        if root is None or doc not in self.copiers:
            return super()._get_model(doc, root, parent, comm)
        model = self.copiers[doc](self.object)
        self._models[root.ref["id"]] = (model, parent)
        return model


def hold_back(root: Model) -> None:
    """Keep Panel from sending a notebook the changes within `root`, until `release`."""

    def keep_tag(attr: str, old: Any, new: Any) -> None:
        # A layout sets its own tags after it has rendered its contents, and before it joins its document.
        if root.document is None and _UNSENT_TAG not in new:
            root.tags = [*new, _UNSENT_TAG]

    root.tags = [*root.tags, _UNSENT_TAG]
    root.on_change("tags", keep_tag)


def release(root: Model) -> None:
    root.tags = [tag for tag in root.tags if tag != _UNSENT_TAG]


def held_changes(document: Document) -> list[DocumentChangedEvent]:
    """The changes that a document on hold has collected. Those from the browser have a `setter`."""
    return list(document.callbacks._held_events)


def take_changes(document: Document, wanted: Callable[[Any], bool]) -> list[Any]:
    """Remove these from the held changes, and return them."""
    with _sending:
        taken = list(filter(wanted, held_changes(document)))
        for change in taken:
            document.callbacks._held_events.remove(change)
    return taken


def send_changes(document: Document, comm: Any) -> None:
    """Send the held changes that were made in Python to a notebook's output, as one message."""
    with _sending:  # a message goes in several parts, which another thread's must not come between
        changes = take_changes(document, lambda change: change.setter is None)
        if changes and (message := diff(document, events=changes)) is not None:
            send(comm, message)


def divert_browser_changes(document: Document, receive: Callable[[list[Any]], None] | None) -> None:
    """Hand the changes in each message from a notebook's browser to `receive`, or with None leave them to Panel again.

    Panel lifts the hold to deliver them. That would lose our unsent changes, and report them as the browser's.
    """

    def unhold() -> None:
        assert receive is not None
        changes = take_changes(document, lambda change: change.setter is not None)
        newer = {(change.model, change.attr) for change in changes if isinstance(change, ModelChangedEvent)}
        take_changes(document, lambda ours: isinstance(ours, ModelChangedEvent) and (ours.model, ours.attr) in newer)
        receive(changes)

    if receive is None:
        vars(document).pop("unhold", None)
    else:
        vars(document)["unhold"] = unhold


def discard_output(root: Model) -> None:
    """Do what Panel does when a notebook reports that this output has gone."""
    if (view := pn.state._views.pop(root.id, None)) is not None:
        view[0]._cleanup(root)


def ignore_busy_server(page: Any) -> None:
    """A Material Page follows the whole server's `busy`, and walks all its models at each change. Make it stop."""
    # Up to panel-material-ui 0.16 it follows a reference, which assigning unlinks.
    with edit_readonly(page):
        page.busy = False
    # Later versions have a watcher, and renew it each time that the page is rendered.
    while getattr(page, "_busy_watchers", None):
        pn.state.param.unwatch(page._busy_watchers.pop())
    page._watch_busy = lambda: None


def blank_like(model: M) -> M:
    """A new model of the same class. A figure's constructor would add axes and tools."""
    blank = type(model).__new__(type(model))
    Model.__init__(blank)
    return blank


def explicit_values(model: Model) -> dict[str, Any]:
    """The properties that were set, and defaults that may have changed in place. The public way is far slower."""
    return model._unstable_default_values | model._property_values


def trigger(model: Model, event: ModelEvent) -> None:
    """Call what `model.on_event` has registered, as if the event had come from that model."""
    event.model = model
    model._trigger_event(event)
