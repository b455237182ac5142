"""Keeps a layout up to date for as long as it is on show, in a served page or in a notebook.

Workers never touch what is drawn. They leave immutable results, and a few times a second `draw` looks for news. Frames
that come faster than that are dropped, which is what keeps the controls quick.
"""

import time
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, ClassVar

import panel as pn
from bokeh.document import Document
from bokeh.model import Model

from cmrviz.views import internals, notebook
from cmrviz.views.receipts import Receipts

FRAME_SECONDS = 0.125
_EARLY_FRAME_SECONDS = 0.6
_CONNECTING_SECONDS = 60.0
# All tabs draw on one thread, which must keep time for clicks: a frame is followed by at least this much rest.
_REST_PER_TAB = 1.5
# A tab in the background paints nothing, and so confirms nothing.
_LONGEST_WAIT_SECONDS = 3.0


class LiveColumn(internals.WatchedColumn):
    """Calls `draw` again and again once it is rendered, and `idle` when its browser tab or its last output has gone."""

    _drawing_tabs: ClassVar[set[int]] = set()

    def __init__(self, *objects: Any, draw: Callable[[], None], idle: Callable[[], None], **params: Any) -> None:
        super().__init__(*objects, **params)
        self.draw, self.idle = draw, idle
        self._document: Document | None = None
        self._next_frame = self._last_cost = 0.0
        self._receipts: Receipts | None = None

    def hurry(self) -> None:
        """Draw now rather than at the next frame, because the user has done something."""
        if self._document is not None and pn.state.loaded:
            self._document.add_next_tick_callback(self._frame)

    busy = False

    @property
    def is_shown(self) -> bool:
        return notebook.is_shown(self)

    def wake(self) -> None:
        """There is news to draw. Safe on any thread."""

    def fill(self, *objects: Any) -> None:
        """Replace the contents."""
        self.objects = list(objects)

    def before_rendering(self, document: Document, comm: Any) -> None:
        self.draw()
        # Rendering is the only moment that tells a server from a notebook, also under `.show()`.
        if document.session_context is None:
            notebook.prepare(document, comm)

    def rendered(self, document: Document, root: Model, model: Model) -> None:
        if document.session_context is None:
            notebook.add(self, document, root, model)
            return
        # Bokeh's Python client neither says that it has loaded the page nor confirms a frame.
        self._receipts = Receipts(model, rest=0.5) if "Mozilla" in pn.state.headers.get("User-Agent", "") else None
        if document is not self._document:
            self._follow_on_server(document)

    def removed(self, root: Model) -> None:
        notebook.remove(self, root)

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
                if self._browser_is_ready() and now >= self._next_frame:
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
                self.idle()

        document.add_periodic_callback(tick, int(1000 * FRAME_SECONDS))
        document.on_session_destroyed(leave)
        document.on_message("bokeh_event", lambda _: self.hurry())

    def _frame(self) -> None:
        began = time.thread_time()
        # Until the page reports that it has loaded, Panel's hold would drop the changes instead of sending them.
        with pn.io.hold(self._document) if pn.state.loaded else nullcontext():
            self.draw()
            if self._receipts and self._document and internals.held_changes(self._document):
                self._receipts.ask()
        # One heavy frame, such as the one that builds a view, says nothing about the next.
        before, self._last_cost = self._last_cost, time.thread_time() - began
        self._next_frame = time.monotonic() + min(before, self._last_cost) * _REST_PER_TAB * len(self._drawing_tabs)

    def _browser_is_ready(self) -> bool:
        receipts = self._receipts
        if receipts is None:
            return True
        # A browser cannot take changes while it builds the page.
        return pn.state.loaded and (receipts.is_ready or receipts.seconds_unanswered > _LONGEST_WAIT_SECONDS)
