"""One test for each private member of Panel and Bokeh that we use. STOP_ECHOES is tested in JupyterLab."""

import ast
import json
from pathlib import Path

import panel as pn
import panel_material_ui as pmui
import pytest
from bokeh.document import Document
from bokeh.events import Tap
from bokeh.models import Div, Plot
from bokeh.plotting import figure
from panel.util import edit_readonly
from pyviz_comms import Comm

import cmrviz
from cmrviz.views import internals


class RecordingComm(Comm):
    """Keeps the changes that are sent to the browser, as (property, new value)."""

    def __init__(self):
        super().__init__()
        self._comm, self.changes = "open", []

    def send(self, data=None, metadata=None, buffers=()):
        content = json.loads(data) if isinstance(data, str) else {}
        self.changes += [(event.get("attr"), event.get("new")) for event in content.get("events", [])]


@pytest.fixture(autouse=True)
def plain_design():
    """Importing panel-material-ui has every root of a notebook wrapped in a component of its own."""
    with pn.config.set(design=None):
        yield


def shown(viewable):
    """Render as a notebook does."""
    document, comm = Document(), RecordingComm()
    root = viewable.get_root(document, comm)
    document.add_root(root)
    document.hold()
    return document, comm, root


def test_a_watched_column_hears_of_its_rendering_and_of_the_end_of_its_output():
    heard = []

    class Column(internals.WatchedColumn):
        def before_rendering(self, document, comm):
            heard.append((document, comm))

        def rendered(self, document, root, model):
            heard.append((root, model))

        def removed(self, root):
            heard.append(root)

    document, comm, root = shown(pn.Row(Column("text")))
    assert heard == [(document, comm), (root, root.children[0])]
    internals.discard_output(root)
    internals.discard_output(root)
    assert heard[2:] == [root]


def test_a_plot_pane_renders_a_copy_where_its_document_has_a_copier():
    original, copy, document = figure(), figure(), Document()
    pane = internals.PlotPane(original)
    internals.PlotPane.copiers[document] = {original: copy}.get
    assert pn.Row(pane).get_root(document, RecordingComm()).children == [copy]
    pane.visible = False
    assert not copy.visible
    assert pn.Row(pane).get_root(Document()).children == [original]
    assert type(pn.panel(original)) is pn.pane.Bokeh


def test_changes_that_are_held_back_wait_to_be_sent_and_the_newest_wins():
    class Column(internals.WatchedColumn):
        def rendered(self, document, root, model):
            internals.hold_back(root)

    box = pn.widgets.Select(options=["first", "old", "new", "at once"])
    document, comm, root = shown(pn.Column(Column(), box))
    box.value, box.value = "old", "new"
    assert comm.changes == [] and len(internals.held_changes(document)) == 1
    internals.send_changes(document, comm)
    assert comm.changes == [("value", "new")] and internals.held_changes(document) == []
    internals.release(root)
    box.value = "at once"
    assert comm.changes[-1] == ("value", "at once")


def test_the_browsers_changes_are_diverted_and_ours_are_kept_unless_they_are_outdated():
    document, text, received = Document(), Div(), []
    document.add_root(text)
    document.hold()
    internals.divert_browser_changes(document, received.extend)
    text.update(text="ours", width=5)
    text.set_from_json("text", "theirs", setter="browser")
    document.unhold()
    assert [change.new for change in received] == ["theirs"]
    assert [change.new for change in internals.held_changes(document)] == [5]
    internals.divert_browser_changes(document, None)
    document.unhold()
    assert internals.held_changes(document) == []


def test_a_page_can_ignore_the_servers_busy_flag():
    heeding, ignoring = pmui.Page(), pmui.Page()
    internals.ignore_busy_server(ignoring)
    ignoring.get_root()
    with edit_readonly(pn.state):
        pn.state.busy = True
        seen = heeding.busy, ignoring.busy
        pn.state.busy = False
    assert seen == (True, False)


def test_a_blank_figure_has_none_of_the_originals_parts():
    original = figure()
    blank = internals.blank_like(original)
    assert type(blank) is type(original) and blank.id != original.id and blank.below == []


def test_explicit_values_hold_what_was_set_and_what_was_changed_in_place():
    plot = Plot(width=7)
    plot.tags.append("added")
    values = internals.explicit_values(plot)
    assert (values["width"], values["tags"]) == (7, ["added"]) and "height" not in values


def test_an_event_of_one_model_can_be_triggered_on_another():
    plot, taps = figure(), []
    plot.on_event(Tap, taps.append)
    internals.trigger(plot, Tap(figure(), x=3))
    assert [(tap.model, tap.x) for tap in taps] == [(plot, 3)]


@pytest.mark.parametrize("package", ["live", "views", "app", "figures"])
def test_no_other_module_uses_a_private_member_of_another_object(package):
    found = [
        f"{path.name}:{node.lineno} {ast.unparse(node)}"
        for path in (Path(cmrviz.__file__).parent / package).rglob("*.py")
        if path.name != "internals.py"
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Attribute) and node.attr.startswith("_") and not node.attr.endswith("__")
        if ast.unparse(node.value) not in ("self", "cls", "super()")
    ]
    assert found == []
