"""One output of a notebook's cell, and what it is sent.

It gets its first frame when its browser says that it has been rendered, and each later one when the browser has painted
the last. Changes wait until then, and a newer value replaces an older one, so nothing piles up behind a slow browser or
a closed one.
"""

import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from typing import Any, Protocol

from bokeh.document import Document
from bokeh.models import InlineStyleSheet, Plot
from panel.models import HTML

from cmrviz.views import internals
from cmrviz.views.mirror import Mirror
from cmrviz.views.receipts import Receipts

_FRAME_SECONDS = 0.2
_SILENT_SECONDS = 5.0
# Jupyter drops messages when its connection breaks, so a silent browser is asked again.
_ASK_AGAIN_SECONDS = 10.0

NOT_LIVE = (
    "This picture is not live: it may be older than the run. It catches up when the kernel is free."
    " If the notebook was reopened, run the cell again."
)
# It is part of what a notebook saves, and only the kernel can hide it. A live output does so before it has unfolded.
_NOTICE_STYLE = """
div[role=status] {
  padding: 5px 10px; border-left: 4px solid #E69F00; background: #E69F0026; overflow: hidden;
}
#not-live { animation: unfold 0s 3s backwards; }
@keyframes unfold { from { visibility: hidden; height: 0; padding: 0; } }
"""
# An output loses what is sent before its root is in Bokeh's index. Bokeh's DocumentReady never comes in a notebook.
_GREETING = """<script>(function greet() {{
  const document = Bokeh.documents.findLast((document) => document.get_model_by_id("{counter}"))
  if (!document || !("{root}" in Bokeh.index)) return setTimeout(greet, 100)
  const counter = document.get_model_by_id("{counter}")
  if (counter.start >= 0) return
  {prepare}
  counter.start = 0
}})()</script>"""
# Panel's own colours suit a light page only.
_COLOURS = """
:host {
  --design-background-text-color: var(--vscode-editor-foreground, var(--jp-ui-font-color1));
  --cmrviz-accent: var(--jp-content-link-color);
  --cmrviz-ground: var(--vscode-editor-background, var(--jp-layout-color0));
}
"""

_drawing = threading.RLock()


class Drawn(Protocol):
    def draw(self) -> None: ...

    def idle(self) -> None: ...


class Output:
    """The live columns within one output of a cell.

    With jupyter_bokeh, as in VS Code, there is no `comm`: it sends each change by itself, and frames go by the clock.
    """

    def __init__(self, document: Document, comm: Any) -> None:
        self.columns: list[Drawn] = []
        self.root: Any = None
        self.cell: str | None = None  # the id of the cell that made it
        self._document, self._comm = document, comm
        self._mirror = Mirror()
        self._receipts: Receipts | None = None
        self._notice: Any = None
        self._is_listening = comm is None
        self._is_stale = self._has_joined_late = self._is_hurried = self._is_timed = False
        self._with_figures: set[Drawn] = set()
        self._views_sent = 0
        self._next_frame = 0.0
        internals.PlotPane.copiers[document] = self._mirror.copy

    def add(self, column: Drawn, root: Any, model: Any) -> None:
        self.columns.append(column)
        if any(isinstance(part, Plot) for part in model.references()):
            self._with_figures.add(column)
        model.stylesheets = [*model.stylesheets, InlineStyleSheet(css=_COLOURS)]
        if self.root is None and self._comm is not None:
            self._has_joined_late = root.document is not None
            self._receipts = Receipts(root, rest=1.0, greeted=self._greeted)
            greeting = _GREETING.format(counter=self._receipts.counter.id, root=root.id, prepare=internals.STOP_ECHOES)
            markup = f'<div role="status" id="not-live">{NOT_LIVE}</div>{greeting}'
            self._notice = HTML()
            self._notice.update(text=escape(markup), stylesheets=[_NOTICE_STYLE], margin=0, sizing_mode="stretch_width")
            model.children = [self._notice, *model.children]
            internals.hold_back(root)
            internals.divert_browser_changes(self._document, self._receive)
        self.root = root

    def close(self) -> None:
        """Leave the output to Panel again. It may live on, with other contents."""
        del internals.PlotPane.copiers[self._document]
        if self._receipts is not None:
            internals.divert_browser_changes(self._document, None)
            internals.release(self.root)

    def wants_frame(self) -> bool:
        if self._has_joined_late:  # it was added to a layout on show, and cannot greet before it has arrived there
            self._has_joined_late = False
            internals.send_changes(self._document, self._comm)
        if not self._is_listening or time.monotonic() < self._next_frame:
            return False
        if self._receipts is not None and self._receipts.seconds_unanswered > _ASK_AGAIN_SECONDS:
            self._send()
        return self._receipts is None or (self._receipts.is_confirmed if self._is_hurried else self._receipts.is_ready)

    @property
    def views_on_their_way(self) -> int:
        """How many views the browser is painting for this output, or resting from. A silent one is left out."""
        receipts = self._receipts
        if receipts is None or receipts.is_ready or receipts.seconds_unanswered > _SILENT_SECONDS:
            return 0
        return self._views_sent

    def take_painting_time(self) -> float | None:
        """The seconds that the browser took for the last frame with a figure in it. Each is given once."""
        if not (self._receipts and self._receipts.is_confirmed and self._is_timed):
            return None
        self._is_timed = False
        return self._receipts.seconds_taken

    def show_frame(self, room: int) -> int:
        """Send new text, and new figures of at most `room` columns, which take turns. Returns how many of those."""
        # A click is answered before anything is painted.
        room, self._is_hurried, self._views_sent = 0 if self._is_hurried else room, False, 0
        for column in list(self.columns):
            if column in self._with_figures and self._views_sent >= room:
                continue
            column.draw()
            if (column in self._with_figures or self._views_sent < room) and self._mirror.catch_up():
                self._views_sent += 1
                self.columns.remove(column)
                self.columns.append(column)
        self._is_timed = self._views_sent > 0
        if any(change.setter is None for change in internals.held_changes(self._document)):
            self._send()
        self._next_frame = time.monotonic() + _FRAME_SECONDS
        return self._views_sent

    def give_up(self) -> None:
        """Say in the output that it is not live, and send it nothing more."""
        if self._notice is not None:
            internals.take_changes(self._document, lambda change: change.setter is None)
            self._say(NOT_LIVE)
            internals.send_changes(self._document, self._comm)
        self._is_listening, self._is_stale = False, True

    def _send(self) -> None:
        if self._receipts is not None:
            self._receipts.ask()
            internals.send_changes(self._document, self._comm)

    def _greeted(self) -> None:
        # A second greeting is from a reloaded page. That has the first frame, which later changes do not fit.
        if self._is_listening or self._is_stale:
            self.give_up()
        else:
            self._is_listening = True
            self._notice.visible = False
            self._send()

    def _receive(self, changes: list[Any]) -> None:
        # JupyterLab delivers these on a thread of their own. A user's slow callback must not hold up another output.
        with drawing_turn(timeout=1.0) as is_ours:
            for change in changes:
                self._mirror.pass_back(change)
                if change.callback_invoker is not None:
                    self._carry_out(change)
            # Other widgets in the output answer at once, even while a cell keeps the loop from running.
            if self._is_listening and not all(self._is_receipt(change) for change in changes or [None]):
                self._is_hurried = not changes  # a click brings an event, and no change
                if is_ours:  # or else a frame is half drawn, and will take these changes with it
                    internals.send_changes(self._document, self._comm)

    def _carry_out(self, change: Any) -> None:
        """A value that cmrviz refuses, as in `pn.Param(solver)`, gets its one sentence rather than a traceback."""
        try:
            change.callback_invoker()
        except ValueError as error:
            [*_, (frame, _line)] = traceback.walk_tb(error.__traceback__)
            if not frame.f_globals["__name__"].startswith("cmrviz."):
                raise
            self._say(f"Refused: {error}")
        else:
            if self._is_listening and not self._is_receipt(change):
                self._notice.visible = False

    def _say(self, sentence: str) -> None:
        self._notice.update(text=escape(f'<div role="status">{escape(sentence)}</div>'), visible=True)

    def _is_receipt(self, change: Any) -> bool:
        return self._receipts is not None and getattr(change, "model", None) is self._receipts.counter


@contextmanager
def drawing_turn(timeout: float) -> Iterator[bool]:
    """Keep other threads from drawing, unless one goes on for longer than this. Yields whether they are kept out."""
    is_ours = _drawing.acquire(timeout=timeout)
    try:
        yield is_ours
    finally:
        if is_ours:
            _drawing.release()
