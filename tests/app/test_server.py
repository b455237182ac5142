from types import SimpleNamespace

import panel as pn
import pytest
from bokeh.server.util import check_allowlist, create_hosts_allowlist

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
    now = 0.0
    turnstile = Turnstile(lambda: now)
    first, second, third, fourth = (turnstile.new_ticket() for _ in range(4))

    def ask(ticket):
        with turnstile.turn(ticket) as is_turn:
            return is_turn

    with turnstile.turn(first) as is_turn:
        assert is_turn and not any(map(ask, (fourth, third, second)))
        now += 5
    assert not ask(second), "the first page has not been sent yet"
    now += 0.2
    assert [ask(fourth), ask(third), ask(second)] == [False, False, True]
    now += 0.2
    assert not ask(fourth)
    now += 1
    assert ask(fourth)
