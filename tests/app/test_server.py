import re
from types import SimpleNamespace

import panel as pn
import pytest
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.models import Button, Column, ColumnDataSource, GlyphRenderer, Legend, Line, LinearAxis, Plot, Select
from bokeh.server.util import check_allowlist, create_hosts_allowlist

from cmrviz.app.quick_pages import remembering_defaults
from cmrviz.app.server import serve
from cmrviz.app.turnstile import Turnstile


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
    serve(allow_websocket_origin=[typed])
    hosts = create_hosts_allowlist(allowed, 5006)
    assert check_allowlist(sent, hosts) and not check_allowlist("other.test:5006", hosts)


def test_pages_are_filled_one_at_a_time_in_order_and_a_silent_one_is_passed_over():
    now, results = 0.0, []
    turnstile = Turnstile(lambda: now)
    first, second, third, fourth = (turnstile.new_ticket() for _ in range(4))

    def admitted(*tickets):
        return [ticket for ticket in tickets if turnstile.enter(ticket)]

    assert admitted(first, fourth, third, second) == [first]
    now += 2
    turnstile.leave(first, lambda: bool(results))
    now += 0.2
    assert admitted(fourth, third, second) == []
    results.append("the first point")
    assert admitted(fourth, third, second) == [second]
    turnstile.leave(second, lambda: False)
    now += 0.2
    assert admitted(fourth) == []
    now += 1
    assert admitted(fourth) == [fourth]
    assert admitted(third) == []
    now += 7
    assert admitted(third) == [third], "a page that never leaves must not block the others"


def test_only_a_lone_visitors_page_is_filled_with_its_request():
    now = 0.0
    turnstile = Turnstile(lambda: now)
    answers = []
    for pause in (0, 2, 2, 2, 20):
        now += pause
        answers.append(turnstile.enter_if_alone(ticket := turnstile.new_ticket()))
        turnstile.leave(ticket, lambda: True)
    assert answers == [True, False, False, False, True]


def test_remembered_defaults_are_bokehs_own(monkeypatch):
    def defaults():
        for kind in (Plot, GlyphRenderer, Line, LinearAxis, Legend, Button, Select, Column, ColumnDataSource):
            model = kind()
            for theme in ({}, {"visible": False, "line_width": 7.0}, {}):
                model.apply_theme({name: value for name, value in theme.items() if name in model.properties()})
                values = model.properties_with_values(include_undefined=True)
                yield {name: (type(value), re.sub(r"p\d+", "", repr(value))) for name, value in values.items()}
            model.tags.append("a change to one model's list")

    expected = list(defaults())
    for name, method in remembering_defaults().items():
        monkeypatch.setattr(PropertyDescriptor, name, method)
    assert list(defaults()) == list(defaults()) == expected
