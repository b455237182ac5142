"""The browser confirms each frame that it has painted. A slow one then gets fewer frames, not a backlog of them."""

import time
from collections.abc import Callable

from bokeh.model import Model
from bokeh.models import CustomJS, Range1d

_CONFIRM = "const sent = cb_obj.end; requestAnimationFrame(() => setTimeout(() => { cb_obj.start = sent }))"
_LONGEST_REST_SECONDS = 1.0


class Receipts:
    """Counts the frames of one document. Frame 0 is the one that came with it.

    After a frame the browser gets `rest` times as long as that frame took it, to answer clicks in.
    """

    def __init__(self, host: Model, rest: float, greeted: Callable[[], None] = lambda: None) -> None:
        self.counter = Range1d(start=-1, end=0)  # the last frame painted, and the last sent
        self.counter.js_on_change("end", CustomJS(code=_CONFIRM))
        self.counter.on_change("start", lambda attr, old, new: self._confirmed(new) if new else greeted())
        # A model is part of the page only if another refers to it.
        host.js_on_change("name", CustomJS(args={"counter": self.counter}, code=""))
        self._rest = rest
        self._frames = self._painted = 0
        self._sent_at = self._rested_at = 0.0
        self.seconds_taken = 0.0  # by the last frame that was confirmed

    @property
    def is_confirmed(self) -> bool:
        return self._painted == self._frames

    @property
    def is_ready(self) -> bool:
        """Whether the browser has painted every frame, and rested."""
        return self.is_confirmed and time.monotonic() >= self._rested_at

    @property
    def seconds_unanswered(self) -> float:
        return 0.0 if self.is_confirmed else time.monotonic() - self._sent_at

    def ask(self) -> None:
        """Have the browser confirm the changes made so far."""
        self._frames += 1
        self._sent_at = time.monotonic()
        self.counter.end = self._frames

    def _confirmed(self, frame: int) -> None:
        now = time.monotonic()
        self.seconds_taken = now - self._sent_at
        self._rested_at = now + min(self._rest * self.seconds_taken, _LONGEST_REST_SECONDS)
        self._painted = frame
