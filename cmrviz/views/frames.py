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

FRAME_SECONDS = 0.15
_EARLY_FRAME_SECONDS = 0.6
# A browser is left in peace while it builds the page. A client that is no browser never says that it has finished.
_LOADING_SECONDS = 4.0
# All tabs draw on one thread, which must keep time for clicks: a frame is followed by at least this much rest.
_REST_PER_TAB = 1.5

_log = logging.getLogger(__name__)


class LiveColumn(pn.Column):
    """Calls `draw` again and again once it is rendered, and `idle` when its browser tab has gone."""

    _drawing_tabs: ClassVar[set[int]] = set()

    def __init__(self, *objects: Any, draw: Callable[[], None], idle: Callable[[], None], **params: Any) -> None:
        super().__init__(*objects, **params)
        self._draw, self._idle = draw, idle
        self._document: Document | None = None
        self._task: asyncio.Task[None] | None = None
        self._next_frame = 0.0

    def hurry(self) -> None:
        """Draw now rather than at the next frame, because the user has done something."""
        if self._document is not None:
            self._document.add_next_tick_callback(self._frame)

    def _get_model(self, doc: Document, root: Any = None, parent: Any = None, comm: Any = None) -> Any:
        # Rendering is the only moment that tells a server from a notebook, also under `.show()`.
        if doc.session_context is None:
            self._draw()
            self._follow_in_notebook()
        elif doc is not self._document:
            self._draw()
            self._follow_on_server(doc)
        return super()._get_model(doc, root, parent, comm)

    def _follow_on_server(self, document: Document) -> None:
        self._document = document
        connected_at: float | None = None

        def tick() -> None:
            nonlocal connected_at
            now = time.monotonic()
            # The count drops as soon as a tab closes, while its session lingers for a quarter of a minute.
            session = getattr(document.session_context, "session", None)
            if session and session.connection_count:
                connected_at = connected_at or now
                self._drawing_tabs.add(id(document))
                if now >= self._next_frame and (pn.state.loaded or now > connected_at + _LOADING_SECONDS):
                    self._frame()
            elif connected_at is None:
                # Whatever is drawn while the browser fetches its scripts arrives with the page.
                if now >= self._next_frame:
                    self._frame()
                    self._next_frame = max(self._next_frame, now + _EARLY_FRAME_SECONDS)
            elif id(document) in self._drawing_tabs:
                leave(None)

        def leave(_context: object) -> None:
            self._drawing_tabs.discard(id(document))
            if self._document is document:
                self._idle()

        document.add_periodic_callback(tick, int(1000 * FRAME_SECONDS))
        document.on_session_destroyed(leave)

    def _frame(self) -> None:
        began = time.thread_time()
        # Until the page reports that it has loaded, Panel's hold would drop the changes instead of sending them.
        with pn.io.hold(self._document) if pn.state.loaded else nullcontext():
            self._draw()
        self._next_frame = time.monotonic() + (time.thread_time() - began) * _REST_PER_TAB * len(self._drawing_tabs)

    def _follow_in_notebook(self) -> None:
        async def follow() -> None:
            while True:
                await asyncio.sleep(FRAME_SECONDS)
                if not self._models:
                    return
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
