"""The offer to narrow a wide bracket, and the two ends closing in once it is taken."""

from collections.abc import Callable, Iterator
from html import escape
from math import inf
from threading import Event

import panel as pn

from cmrviz.live.narrowing import Narrowed, narrow
from cmrviz.live.queue import Job
from cmrviz.numerics.widths import is_wide
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.runs.result import Result
from cmrviz.runs.status import Status
from cmrviz.views.run_controls import RunControls, width_in_words
from cmrviz.views.text import text_pane
from cmrviz.views.widgets import WRAP, button

FIRST_SECONDS = 30.0  # each further press doubles the time
_HELP = "Try tighter relaxations and better trial states in turn, and keep the best bound at each end."
_TRACK = "position:relative;height:6px;margin:2px 0 3px;max-width:420px;background:#8A8A8A44;border-radius:3px"
_INSIDE = "position:absolute;height:100%;min-width:3px;background:#0072B2;border-radius:3px;transition:all .2s"

Ends = tuple[float, float]


class Narrower:
    """What it finds belongs to one run, and goes when the solver is reset."""

    def __init__(self, controls: RunControls, on_news: Callable[[], None]) -> None:
        self._controls, self._solver, self._on_news = controls, controls.solver, on_news
        self._epoch: object = None
        self._job: Job[Narrowed] | None = None
        self._earlier: Narrowed | None = None
        self._enough = Event()
        self._own: Ends | None = None
        self.seconds = 0.0  # allowed to all the presses so far
        self._button = button("Narrow the bracket", self.press, description=_HELP)
        self._words = text_pane(min_width=220, align="center")
        self.row = pn.Row(self._button, self._words, visible=False, sizing_mode="stretch_width", margin=0, styles=WRAP)

    @property
    def found(self) -> Narrowed | None:
        if self._epoch is not self._solver.snapshot.epoch:
            return None
        return (self._job and self._job.value) or self._earlier

    @property
    def result(self) -> Result | None:
        return self.found.result if self.found else None

    @property
    def is_working(self) -> bool:
        return self._job is not None and not self._job.done

    def press(self) -> None:
        """Begin, go on for longer, or stop with what has been found."""
        now = self._solver.snapshot
        self._follow_run()
        if self.is_working:
            self._enough.set()
        elif isinstance(H := now.problem, Hamiltonian):
            self._earlier, self._enough = self.found, Event()
            earlier, enough, seconds = self.result, self._enough, self.seconds + FIRST_SECONDS
            self.seconds += seconds

            def work(job: Job) -> Iterator[Narrowed]:
                yield from narrow(H, earlier or self._solver.result, seconds, enough, job)

            self._job = Job(work, on_news=self._on_news).start()
        self._on_news()

    def cancel(self) -> None:
        """Stop, and keep what has been found."""
        self._enough.set()

    def refresh(self, *, may_offer: bool = True) -> None:
        """Refresh the run's controls, whose top line shows what has been found, and then the row under them."""
        self._follow_run()
        now, job, found = self._solver.snapshot, self._job, self.found
        self._controls.tighter = (found.lower, found.upper) if found else (-inf, inf)
        self._controls.refresh()
        lower, upper = self._controls.own_ends
        self._own = own = self._own if lower is None or upper is None else (lower, upper)
        is_offered = may_offer and own and not self._solver.running and is_wide(*own, now.problem.constant)
        self.row.visible = bool(job or is_offered)
        if job is None or own is None:
            words = _advice(now.converged)
        elif self.is_working:
            doing = f" with {found.activity}, {found.seconds:.0f} s" if found and found.activity else ""
            words = _bar(own, found) + escape(job.note or f"Narrowing{doing}…")
        else:
            words = _bar(own, found) + escape(job.failure or f"{self._outcome()} {_plots_show(own)}")
        self._words.object = f'<div id="narrowing">{words}</div>'
        self._button.label = "Stop narrowing" if self.is_working else "Narrow further" if job else "Narrow the bracket"
        self._button.visible = not (self.result and self.result.status is Status.EXHAUSTED)

    def _follow_run(self) -> None:
        if (epoch := self._solver.snapshot.epoch) is not self._epoch:
            if self._job is not None:
                self._job.cancel()
            self._epoch, self._job, self._earlier, self._own, self.seconds = epoch, None, None, None, 0.0

    def _outcome(self) -> str:
        limit = self.result and self.result.limit
        return str(limit) if limit else "Stopped early; both bounds hold."


def _advice(converged: bool) -> str:
    if converged:
        return "The run has converged, but its bracket is wide. Other methods may narrow it."
    return "The bracket is wide. Going on may narrow it, and so may other methods."


def _plots_show(own: Ends) -> str:
    return f"The plots still show the run, whose own width is {width_in_words(*own)}."


def _bar(own: Ends, found: Narrowed | None) -> str:
    """The run's bracket as a track, and the part of it that is left."""
    low, high = own
    lower, upper = (max(low, found.lower), min(high, found.upper)) if found else own
    left, right = (100 * distance / ((high - low) or 1.0) for distance in (lower - low, high - upper))
    return f'<div style="{_TRACK}"><div style="{_INSIDE};left:{left:.2f}%;right:{right:.2f}%"></div></div>'
