"""Keeps a layout up to date for as long as it is on show, in a served page or in a notebook.

Workers never touch what is drawn. They leave immutable results, and a few times a second `draw` looks for news. Frames
that come faster than that are dropped, which is what keeps the controls quick.
"""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, ClassVar

import panel as pn
from bokeh.document import Document
from bokeh.models import CustomJS, Range1d

from cmrviz.views import internals

FRAME_SECONDS = 0.125
_EARLY_FRAME_SECONDS = 0.6
_CONNECTING_SECONDS = 60.0
# All tabs draw on one thread, which must keep time for clicks: a frame is followed by at least this much rest.
_REST_PER_TAB = 1.5

_NOTEBOOK_FRAME_SECONDS = 0.25
# A notebook's output loses what is sent while it renders, and does not say when it has finished.
_RENDERING_SECONDS = 3.0
# A tab in the background paints nothing, and so confirms nothing.
_LONGEST_WAIT_SECONDS = 3.0

_log = logging.getLogger(__name__)


class _Receipts:
    """The browser confirms each frame that it has painted. A slow one then gets fewer, not a backlog of them."""

    def __init__(self, model: Any) -> None:
        self._count = Range1d(start=0, end=0)  # frames painted, and frames sent
        confirm = "const sent = cb_obj.end; requestAnimationFrame(() => setTimeout(() => { cb_obj.start = sent }))"
        self._count.js_on_change("end", CustomJS(code=confirm))
        self._count.on_change("start", lambda attr, old, new: self._confirmed())
        # A model is part of the page only if another refers to it.
        model.js_on_change("name", CustomJS(args={"count": self._count}, code=""))
        self._frames = 0
        self._sent_at = self.ready_at = 0.0

    def sent(self) -> None:
        self._frames += 1
        self._count.end = self._frames
        self._sent_at = time.monotonic()
        self.ready_at = self._sent_at + _LONGEST_WAIT_SECONDS

    def _confirmed(self) -> None:
        if self._count.start == self._frames:
            now = time.monotonic()
            self.ready_at = min(now + (now - self._sent_at) / 2, self.ready_at)


class LiveColumn(internals.WatchedColumn):
    """Calls `draw` again and again once it is rendered, and `idle` when its browser tab has gone."""

    _drawing_tabs: ClassVar[set[int]] = set()

    def __init__(self, *objects: Any, draw: Callable[[], None], idle: Callable[[], None], **params: Any) -> None:
        super().__init__(*objects, **params)
        self._draw, self._idle = draw, idle
        self._document: Document | None = None
        self._task: asyncio.Task[None] | None = None
        self._next_frame = 0.0
        self._comm: Any = None
        self._roots: set[Any] = set()
        self._receipts: _Receipts | None = None

    def hurry(self) -> None:
        """Draw now rather than at the next frame, because the user has done something."""
        if self._document is not None and pn.state.loaded:
            self._document.add_next_tick_callback(self._frame)

    def before_rendering(self, document: Document) -> None:
        self._draw()

    def removed(self, root: Any) -> None:
        self._roots.discard(root)

    def rendered(self, doc: Document, root: Any, model: Any, comm: Any) -> None:
        # Rendering is the only moment that tells a server from a notebook, also under `.show()`.
        self._roots.add(root)
        if doc.session_context is None:
            self._comm, self._next_frame = comm, time.monotonic() + _RENDERING_SECONDS
            self._follow_in_notebook()
            return
        # Bokeh's Python client neither says that it has loaded the page nor confirms a frame.
        self._receipts = _Receipts(model) if "Mozilla" in pn.state.headers.get("User-Agent", "") else None
        if doc is not self._document:
            self._follow_on_server(doc)

    def _follow_on_server(self, document: Document) -> None:
        self._document = document
        was_connected = kept = False
        opened = time.monotonic()

        def tick() -> None:
            nonlocal was_connected, kept
            now = time.monotonic()
            # The count drops as soon as a tab closes, while its session lingers for a quarter of a minute.
            session = getattr(document.session_context, "session", None)
            # In a rush a browser may connect later than Bokeh waits, and its page would be built a second time.
            if session and kept != (keep := not was_connected and now < opened + _CONNECTING_SECONDS):
                (session.block_expiration if keep else session.unblock_expiration)()
                kept = keep
            if session and session.connection_count:
                was_connected = True
                self._drawing_tabs.add(id(tick))
                # A browser cannot take changes while it builds the page.
                ready = self._receipts is None or (pn.state.loaded and now >= self._receipts.ready_at)
                if ready and now >= self._next_frame:
                    self._frame()
            elif not was_connected:
                # Whatever is drawn while the browser fetches its scripts arrives with the page.
                if now >= self._next_frame:
                    self._frame()
                    self._next_frame = max(self._next_frame, now + _EARLY_FRAME_SECONDS)
            elif id(tick) in self._drawing_tabs:
                leave(None)

        def leave(_context: object) -> None:
            self._drawing_tabs.discard(id(tick))
            if self._document is document:
                self._idle()

        document.add_periodic_callback(tick, int(1000 * FRAME_SECONDS))
        document.on_session_destroyed(leave)
        document.on_message("bokeh_event", lambda _: self.hurry())

    def _frame(self) -> None:
        began = time.thread_time()
        # Until the page reports that it has loaded, Panel's hold would drop the changes instead of sending them.
        with pn.io.hold(self._document) if pn.state.loaded else nullcontext():
            self._draw()
            if self._receipts and self._document and internals.has_unsent_changes(self._document):
                self._receipts.sent()
        self._next_frame = time.monotonic() + (time.thread_time() - began) * _REST_PER_TAB * len(self._drawing_tabs)

    def _follow_in_notebook(self) -> None:
        async def follow() -> None:
            while True:
                await asyncio.sleep(_NOTEBOOK_FRAME_SECONDS)
                if not self._roots:
                    return
                if self._comm is not None and not internals.is_open(self._comm):
                    self._next_frame = time.monotonic() + _RENDERING_SECONDS
                if time.monotonic() < self._next_frame:
                    continue
                try:
                    self._draw()
                    pn.io.push_notebook(self)
                except Exception:
                    _log.exception("Drawing failed; show the view again to restart it")
                    return

        if self._task is None or self._task.done():
            try:
                self._task = asyncio.get_running_loop().create_task(follow())
            except RuntimeError:
                return  # a script that saves the layout gets the one frame already drawn
