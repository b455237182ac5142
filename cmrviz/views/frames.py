"""Draws a layout's news at the pace of its browser, in a served page or in a notebook.

Workers never touch what is drawn. They leave immutable results and ask for a frame. The browser confirms each frame
that it has painted, and gets the next only then, so a slow one gets fewer frames and never a backlog.
"""

import asyncio
import logging
import sys
import threading
import time
from collections.abc import Callable
from contextlib import nullcontext, suppress
from contextvars import Context
from functools import cache
from pathlib import Path
from typing import Any
from weakref import WeakSet

import panel as pn
import param
from bokeh.document import Document
from panel.custom import JSComponent

_FRAME_SECONDS = 0.28  # a frame costs the solver about 0.04 s
_POLL_SECONDS = 0.05
_LONGEST_REST_SECONDS = 2.0
_LONGEST_TURN_SECONDS = 4.0  # an output that has gone confirms nothing
_REST = 3.0  # times as long as the drawing took: the solver shares the interpreter
# Panel's own colours suit a light notebook only.
_NOTEBOOK_COLOURS = """
:host {
  --design-background-text-color: var(--vscode-editor-foreground, var(--jp-ui-font-color1));
  --cmrviz-accent: var(--jp-content-link-color);
  --cmrviz-ground: var(--vscode-editor-background, var(--jp-layout-color0));
}
"""

_Action = Callable[[], None]
_log = logging.getLogger(__name__)
_drawing = threading.RLock()  # JupyterLab hears each output on a thread of its own
_columns: WeakSet["LiveColumn"] = WeakSet()


class Receipt(JSComponent):
    """Confirms each frame, and in a notebook shows a notice when the kernel does not answer."""

    frame = param.List([0, 0], doc="How many receipts have been asked for, and how many frames drawn.")
    busy = param.Boolean(False, doc="Whether more frames are expected, so that silence is worth a question.")
    in_notebook = param.Boolean(False)

    _esm = Path(__file__).with_name("receipt.js").read_text(encoding="utf-8")
    _stylesheets = ["#not-live { padding: 5px 10px; border-left: 4px solid #E69F00; background: #E69F0026; }"]  # noqa: RUF012


class LiveColumn(pn.Column):
    """Calls `draw` after each `wake` or `hurry`, and `idle` when its browser tab or its last output has gone."""

    busy = False  # set it while a run goes on

    def __init__(self, *objects: Any, draw: _Action, idle: _Action, takes_turns: bool = True, **params: Any) -> None:
        self.receipt = Receipt(margin=0, styles={"flex": "none"})
        super().__init__(self.receipt, *objects, **params)
        self.draw, self.idle, self._takes_turns = draw, idle, takes_turns
        self.receipt.on_msg(lambda event: self._heard(event.data))
        self._cells: dict[str, str | None] = {}  # for each rendering, the id of the notebook's cell that made it
        self._loop: asyncio.AbstractEventLoop | None = None
        self._served: Document | None = None
        self._is_stale = self._is_planned = self._is_painted = self._has_left = False
        self._asked = self._drawn = 0
        self._sent_at = self._drawn_at = self._due = self._turn_ends = self._waited_at = self._cost = 0.0
        _columns.add(self)

    @property
    def is_shown(self) -> bool:
        return bool(self._cells)

    def wake(self) -> None:
        """There is news to draw. Safe on any thread."""
        self._is_stale = True
        if not self._is_planned:
            self._is_planned = self._later(self._due - time.monotonic(), self._frame)

    def hurry(self) -> None:
        """Draw without the usual rest, because the user has done something. Safe on any thread."""
        self._due, self._is_planned = 0.0, False
        self.wake()

    def draw_unseen(self) -> None:
        """Draw by the clock, for a DynamicMap that may be shown without this column."""
        if not self.is_shown:
            self._attach(pn.state.curdoc)
            self._is_painted = True

    # Panel has no public hook for the two moments below: when a layout is rendered, and when a rendering is removed.
    def _get_model(self, doc: Document, root: Any = None, parent: Any = None, comm: Any = None) -> Any:
        self._attach(doc)
        if self._served is None and self._loop is not None and _kernel() is not None:
            self.receipt.in_notebook = True
            self.stylesheets = list(dict.fromkeys([*self.stylesheets, _NOTEBOOK_COLOURS]))
            _watch_cells()
        with _drawing:
            self._asked, self._is_painted = self._asked + 1, False  # nothing is drawn until the new output calls
            self.draw()
            model = super()._get_model(doc, root, parent, comm)
        self._cells[(root or model).id] = None if doc.roots else _request().get("cellId")
        return model

    def _cleanup(self, root: Any = None) -> None:
        super()._cleanup(root)
        if root is not None:
            self._forget(root.id)

    def _attach(self, document: Document | None) -> None:
        with suppress(RuntimeError):  # a script has no loop, and saves the frame already drawn
            self._loop = asyncio.get_running_loop()
        if document is not None and document.session_context and document is not self._served:
            self._served = document
            document.on_session_destroyed(lambda _: self._leave(document))
            pn.state.onload(self.hurry)
            if self._loop is None:  # from Bokeh 3.10 on, a page may be built on a worker's thread
                document.add_next_tick_callback(self._find_loop)  # type: ignore[arg-type]  # which it awaits

    async def _find_loop(self) -> None:
        self._loop = asyncio.get_running_loop()
        self.hurry()

    def _forget(self, rendering: str) -> None:
        if self._cells.pop(rendering, 0) != 0:
            self._loop = self._loop if self._served or _kernel() is None else _kernel().io_loop.asyncio_loop
            # A cell that is run again may show the same view again, just after the old output has gone.
            self._later(1.0, lambda: self._ask() if self.is_shown else self.idle())

    def _leave(self, document: Document) -> None:
        if document is self._served:
            self._cells, self._loop, self._served = {}, None, None
            self.idle()

    def _later(self, seconds: float, action: _Action) -> bool:
        """On a server it runs under the document's lock. Returns whether there is a loop to run it."""
        loop, document = self._loop, self._served
        if loop is None or loop.is_closed():
            return False

        def call() -> None:
            if document is None:
                action()
            elif document is self._served and document.session_context:
                document.add_next_tick_callback(action)

        loop.call_soon_threadsafe(loop.call_later, max(seconds, 0), call, context=Context())
        return True

    def _heard(self, frame: int) -> None:
        # Panel drops a change that is under way when a click arrives, so frames are drawn on the thread that hears.
        self._attach(None)
        if frame < 0:
            self._ask()
        elif frame == self._asked and not self._is_painted:
            now = time.monotonic()
            # The browser gets half as long again as the frame took it, to answer clicks in.
            rested = now + min(now - self._sent_at, _LONGEST_REST_SECONDS) / 2
            self._due = self._due and max(self._due, rested)
            self._turn_ends = min(self._turn_ends, max(self._due, rested))
            self._is_painted, self._is_planned = True, False
            if self._is_stale:
                self.wake()

    def _ask(self) -> None:
        """Have the browser confirm what it has been sent."""
        self._asked, self._sent_at, self._is_painted = self._asked + 1, time.monotonic(), False
        self.receipt.param.update(frame=[self._asked, self._drawn], busy=self.busy)

    def _frame(self) -> None:
        self._is_planned, document = False, self._served
        # The count drops as soon as a tab closes, while its session lingers for a quarter of a minute.
        session = document and getattr(document.session_context, "session", None)
        is_connected = not session or bool(session.connection_count)
        is_early = not is_connected and not self._drawn  # what is drawn before the browser connects comes with the page
        had_left, self._has_left = self._has_left, not (is_connected or is_early)
        if self._has_left:
            if not had_left:  # ending the work is news too, and would bring this call again
                self.idle()
        elif self._is_stale and (self._is_painted or is_early):
            # Until the page has loaded, Panel would drop the changes.
            if not is_early and not (pn.state.loaded and self._has_turn()):
                self._is_planned = self._later(_POLL_SECONDS, self._frame)
                return
            self._is_stale, began, spent = False, time.monotonic(), time.thread_time()
            try:
                with _drawing, nullcontext() if is_early else pn.io.hold(document):
                    self.draw()
                    if self.is_shown and not is_early:
                        self._drawn += 1
                        self._ask()
            except Exception:
                _log.exception("Drawing failed")
            # One heavy frame, such as the one that builds a view, says nothing about the next.
            before, self._cost = self._cost, time.thread_time() - spent
            self._due = began + max(_FRAME_SECONDS * (1 + 2 * is_early), _REST * min(before, self._cost))
            if self._takes_turns and self.is_shown and not is_early:
                self._drawn_at, self._turn_ends = began, began + _LONGEST_TURN_SECONDS

    def _has_turn(self) -> bool:
        """A click waits for every frame that was sent before it, so a browser gets one at a time, the oldest first."""
        self._waited_at = now = time.monotonic()
        return not self._takes_turns or not any(
            now < other._turn_ends or (now < other._waited_at + 3 * _POLL_SECONDS and other._drawn_at < self._drawn_at)
            for other in list(_columns)
            if other is not self and other._served is self._served
        )


def _kernel() -> Any:
    return getattr(sys.modules["IPython"].get_ipython(), "kernel", None) if "IPython" in sys.modules else None


def _request() -> dict[str, Any]:
    """What the notebook has said about the cell that runs now."""
    return _kernel().get_parent().get("metadata", {}) if _kernel() else {}


@cache
def _watch_cells() -> None:
    """Find outputs that have gone. JupyterLab reports them to Panel only until the kernel is first restarted."""

    def before_a_cell(_info: object) -> None:
        gone = {_request().get("cellId"), *_request().get("deletedCells", ())} - {None}
        for column in list(_columns):
            for rendering in [rendering for rendering, cell in column._cells.items() if cell in gone]:
                column._forget(rendering)

    _kernel().shell.events.register("pre_run_cell", before_a_cell)
