import gc
import sys
from types import SimpleNamespace
from unittest.mock import MagicMock

import panel as pn
import pytest
from bokeh.document import Document
from bokeh.server.util import check_allowlist, create_hosts_allowlist
from bokeh.settings import settings
from panel.io.state import set_curdoc

import cmrviz
from cmrviz.app.server import serve


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [({"port": 0}, "port"), ({"max_sites": 1}, "max_sites"), ({"address": "127.0.0.2"}, "allow-websocket-origin")],
)
def test_serve_refuses_bad_arguments(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        serve(**arguments)


@pytest.mark.parametrize(
    ("typed", "sent"),
    [("Lab-PC:5006", "lab-pc:5006"), ("HTTP://Lab-PC:5006/", "lab-pc:5006"), ("https://Lab.test:443/a", "lab.test")],
)
def test_an_origin_is_allowed_however_it_is_typed(typed, sent, monkeypatch, capsys):
    allowed = []
    idle = SimpleNamespace(start=lambda: None)
    server = SimpleNamespace(start=idle.start, io_loop=idle)
    monkeypatch.setattr(pn, "serve", lambda _, websocket_origin, **rest: allowed.extend(websocket_origin) or server)
    monkeypatch.setattr("cmrviz.app.server._tune_process", lambda: None)
    serve(allow_websocket_origin=[typed])
    hosts = create_hosts_allowlist(allowed, 5006)
    assert check_allowlist(sent, hosts) and not check_allowlist("other.test:5006", hosts)


def test_a_dashboard_in_another_app_leaves_the_process_as_it_is(monkeypatch):
    def process():
        return gc.get_freeze_count(), sys.getswitchinterval(), settings.perform_document_validation()

    before, document = process(), Document()
    monkeypatch.setattr(Document, "session_context", MagicMock())
    with set_curdoc(document):
        cmrviz.Dashboard(max_sites=4).cancel()
    assert process() == before
