"""How quickly the dashboard answers one visitor and a class. Run `python benchmarks/classroom.py`; it needs Chromium.

Each part starts its own `panel serve apps/explore.py`, so nothing is imported or cached when the first visitor comes.
In the class, one visitor is Chromium. The others fetch the page and speak Bokeh's protocol, but draw nothing.
All of them run on the server's machine and take their share of it.
"""

import argparse
import asyncio
import json
import re
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any

import psutil
from playwright.sync_api import Browser, sync_playwright
from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import WebSocketClientConnection, websocket_connect

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.browsing import FOUR_VIEWS, Visitor, chromium_path, free_port, panel_serve

REPEATS = 7
ENDLESS = "tol=1e-12&max_iterations=10000"
_READOUT = ".bk-panel-models-markup-HTML:has(#progress)"
# Clicks a button, and resolves to the seconds until the page shows the server's answer.
_TIMED_CLICK = """async (button, [part, answer]) => {
    const began = performance.now()
    button.click()
    while (!part.shadowRoot.textContent.includes(answer)) await new Promise((go) => setTimeout(go, 5))
    return (performance.now() - began) / 1000
}"""

# What was measured, the target in seconds if there is one, and the seconds that it took each time.
Row = tuple[str, float | None, list[float]]


@contextmanager
def fresh_server() -> Iterator[tuple[str, psutil.Process]]:
    port = free_port()
    with tempfile.TemporaryDirectory() as folder, panel_serve(port, Path(folder) / "log") as process:
        yield f"http://127.0.0.1:{port}/explore", psutil.Process(process.pid)


def timed(action: Callable[[], object]) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def visit(browser: Browser, url: str) -> tuple[Visitor, float]:
    began = time.perf_counter()
    visitor = Visitor(browser, url)
    visitor.context.set_default_timeout(600_000)
    visitor.wait_for_four_views()
    return visitor, time.perf_counter() - began


def click_until(visitor: Visitor, button: str, answer: str, part: str = _READOUT) -> float:
    target = visitor.page.get_by_role("button", name=button, exact=True, disabled=False)
    return target.evaluate(_TIMED_CLICK, [visitor.page.locator(part).element_handle(), answer])


def one_visitor(browser: Browser) -> Iterator[Row]:
    with fresh_server() as (url, _):
        for name in ("first", "next"):
            visitor, seconds = visit(browser, url)
            visitor.close()
            yield f"All four views filled, the server's {name} visitor", 10, [seconds]
        for n_sites in (64, 4096):
            visitor = Visitor(browser, f"{url}?n={n_sites}&{ENDLESS}")
            seconds = timed(lambda visitor=visitor: visitor.wait_for_data("matrix-image", "image"))
            if n_sites > 64:
                yield f"First heatmap at {n_sites} sites", None, [seconds]
            pauses, runs = [], []
            for _ in range(REPEATS):
                visitor.page.wait_for_timeout(1000)
                pauses.append(click_until(visitor, "Pause", "paused"))
                runs.append(click_until(visitor, "Run", "running"))
            visitor.close()
            yield f"Pause shows as paused, {n_sites} sites", 1, pauses
            yield f"Run shows as running, {n_sites} sites", 0.3, runs
        visitor = Visitor(browser, f"{url}?{ENDLESS}")
        visitor.wait_for_data("convergence", "eta")
        answers = []
        for turn in range(REPEATS):
            visitor.page.wait_for_timeout(1000)
            label, answer = ("Unpin", "Pin run") if turn % 2 else ("Pin run", "Unpin")
            answers.append(click_until(visitor, label, answer, ".pin"))
        visitor.close()
        yield "Pin answers during a run, 64 sites", 0.3, answers


def _objects(tree: Any) -> Iterator[dict[str, Any]]:
    if isinstance(tree, dict):
        yield tree
    for branch in tree.values() if isinstance(tree, dict) else tree if isinstance(tree, list) else ():
        if isinstance(branch, dict | list):
            yield from _objects(branch)


def _holds(data: Any, column: str) -> bool:
    values = dict(data.get("entries", ())).get(column, []) if isinstance(data, dict) else []
    return bool(values["shape"][0] if isinstance(values, dict) else values)


async def _send(socket: WebSocketClientConnection, kind: str, content: dict[str, Any]) -> None:
    for part in ({"msgid": kind, "msgtype": kind}, {}, content):
        await socket.write_message(json.dumps(part))


async def stand_in(url: str, began: float) -> tuple[float, asyncio.Task[None]]:
    """The seconds until this visitor has been sent data for all four views, and a task that goes on listening."""
    page = await AsyncHTTPClient(max_clients=1000).fetch(url, connect_timeout=600, request_timeout=600)
    token = re.findall(r'"token":\s*"([^"]+)"', page.body.decode())[0]
    request = HTTPRequest(f"ws{url[4:]}/ws", connect_timeout=600, request_timeout=600)
    socket = await websocket_connect(request, subprotocols=["bokeh", token])
    name_of: dict[str, str] = {}
    empty = set(FOUR_VIEWS)
    while empty:
        fragment = await socket.read_message()
        if fragment is None:
            raise ConnectionError("The server closed the connection")
        message = json.loads(fragment) if isinstance(fragment, str) else {}
        for found in _objects(message):
            if found.get("msgtype") == "ACK":
                await _send(socket, "PULL-DOC-REQ", {})
            elif "doc" in found:
                ready = {"type": "event", "name": "document_ready", "values": {"type": "map"}}
                event = {"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": ready}
                await _send(socket, "PATCH-DOC", {"events": [event]})
            # A data source comes whole, with the page or with a later part of it, and then as changes.
            if found.get("name") == "ColumnDataSource":
                name = name_of[found["id"]] = found["attributes"].get("name")
                data = found["attributes"].get("data")
            elif "kind" in found and "model" in found:
                name, data = name_of.get(found["model"]["id"]), found.get("data", found.get("new"))
            else:
                continue
            if name in empty and _holds(data, FOUR_VIEWS[name]):
                empty.remove(name)

    async def listen() -> None:
        while await socket.read_message() is not None:
            pass

    return time.perf_counter() - began, asyncio.create_task(listen())


async def stand_ins(url: str, count: int, began: float, done: Callable[[], bool]) -> list[float]:
    visits = await asyncio.gather(*(stand_in(url, began) for _ in range(count)))
    while not done():
        await asyncio.sleep(0.1)
    return [seconds for seconds, _ in visits]


def classroom(browser: Browser, visitors: int) -> Iterator[Row]:
    with fresh_server() as (url, server), ThreadPoolExecutor(1) as pool:
        seen: list[float] = []
        idle = sum(server.cpu_times()[:2])
        others = pool.submit(asyncio.run, stand_ins(url, visitors - 1, time.perf_counter(), lambda: bool(seen)))
        try:
            visitor, seconds = visit(browser, url)
        finally:
            seen.append(0.0)
        filled = sorted([seconds, *others.result()])
        busy = sum(server.cpu_times()[:2]) - idle
        visitor.close()
        yield f"{visitors} visitors at once, each page filled", 30, filled
        yield "The first five of them", None, filled[:5]
        yield "The server's CPU time for each of them", None, [busy / visitors]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--visitors", type=int, default=30)
    parser.add_argument("--only", choices=("one", "class"), help="measure one visitor alone, or the class alone")
    options = parser.parse_args()
    if chromium_path() is None:
        parser.error("Chromium is not installed")
    print("| Measured | Times | Median, s | Slowest, s | Target, s |\n|---|--:|--:|--:|--:|")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path())
        parts = {"one": one_visitor(browser), "class": classroom(browser, options.visitors)}
        for part in [options.only] if options.only else parts:
            for name, target, seconds in parts[part]:
                row = f"| {name} | {len(seconds)} | {median(seconds):.2f} | {max(seconds):.2f} | {target or ''} |"
                print(row, flush=True)


if __name__ == "__main__":
    main()
