"""Run, Pause, Step and Reset, beside what the run has found."""

import math
from html import escape
from typing import Any
from weakref import WeakSet

import panel as pn
import param

from cmrviz.interface.settings import SETTINGS
from cmrviz.live.references import References
from cmrviz.live.snapshot import Snapshot
from cmrviz.live.solver import Solver, as_solver
from cmrviz.numerics.rounding import rounded_down, rounded_up, typeset
from cmrviz.numerics.widths import percentage, width_of
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.runs.result import Result
from cmrviz.runs.status import Status
from cmrviz.views.frames import LiveColumn
from cmrviz.views.text import is_number, small, text_pane
from cmrviz.views.view import Sized
from cmrviz.views.widgets import WRAP, button

# Status.message tells a script how to go on; a page has other ways.
_ADVICE = {
    status: f"Not converged: it reached its limit, “{SETTINGS[name].label}”. The bound holds. Raise that to go on."
    for status, name in ((Status.ITERATION_LIMIT, "max_iterations"), (Status.TIME_LIMIT, "time_limit"))
} | {
    **dict.fromkeys((Status.CONVERGED, Status.NARROW_ENOUGH, Status.EXHAUSTED), ""),
    Status.INTERRUPTED: "Not converged: the run was interrupted. The bound holds. Press Run to go on.",
    Status.NEEDS_MORE_TIME: "Not converged: it ran out of time. The bounds hold.",
    Status.DIVERGED: "Not converged: the run diverged, and keeps its best bound. Set σ to auto, or the method to admm.",
}
_HELP = {
    "Run": "Go on until the run converges. A run that has ended is repeated.",
    "Pause": "Stop now. The bound found so far holds, and Run goes on from here.",
    "Step": "Do one iteration, and stop.",
    "Reset": "Go back to iteration 0, with the same settings.",
    "certified bound": "Proved: the ground-state energy is not below this.",
    "exact": "The ground-state energy, found another way.",
    "upper bound": "The energy of a trial state: the ground-state energy is not above this.",
    "error": "How far the certified bound lies below the exact energy, as a share of that energy.",
    "width": "How far the certified bound lies below the upper bound, as a share of the energy.",
    "η": "The largest residual: how far the iterations are from their goal. The run ends when η is under tolerance.",
}
_DIGITS = ".6g"


class RunControls(Sized):
    """The four buttons, the progress of the run, and the certified bound beside the exact energy.

    >>> RunControls(Solver(ising(16)))
    """

    ends: Any = param.Tuple(
        (None, None), doc="The certified ends of the bracket on show; None where there is none yet."
    )
    detailed = param.Boolean(True, doc="Whether the progress names the iteration, η and the method.")
    tighter: Any = param.Tuple((-math.inf, math.inf), doc="Certified ends from elsewhere, shown where they are better.")

    def __init__(self, solver: Solver | Result, **params: Any) -> None:
        super().__init__(**params)
        self.solver = as_solver(solver)
        self._references = References(self._wake)
        self.own_ends: tuple[float | None, float | None] = None, None  # of the run itself
        actions = {"Run": self._run, "Pause": self.solver.pause, "Step": self._step, "Reset": self.solver.reset}
        self._buttons = {
            name: button(name, action, style="strong" if name == "Run" else "", description=_HELP[name])
            for name, action in actions.items()
        }
        # On a narrow screen this goes under the buttons, and breaks into more lines.
        self._readout = text_pane(min_height=42, min_width=280, margin=(0, 6))
        self._message = text_pane(visible=False, margin=(2, 4))
        row = pn.Row(*self._buttons.values(), self._readout, sizing_mode="stretch_width", margin=0, styles=WRAP)
        self.card = pn.Column(row, self._message, sizing_mode="stretch_width", margin=0)

    @property
    def summary(self) -> str:
        """The bracket and the progress, as HTML."""
        return self._readout.object

    def refresh(self) -> None:
        """Show whatever is new. A page or a notebook does this by itself."""
        running, now = self.solver.running, self.solver.snapshot
        if not self.solver.running:
            _started_by_a_button.discard(self.solver)
        self._buttons["Run"].disabled = running
        self._buttons["Pause"].disabled = not running
        self._buttons["Step"].disabled = now.run.status is not Status.RUNNING
        self._find_ends(now, running)
        self._readout.object = (
            f'<div class="large" id="bracket">{self._bracket(now)}</div>'
            f'<div class="quiet" id="progress">{self._progress(now, running)}</div>'
        )
        advice = "" if now.result is None else _ADVICE.get(now.status, now.status.message)
        message = self.solver.failure or advice
        markup = f'<div class="notice" role="status">{escape(message)}</div>'
        self._message.param.update(object=markup, visible=bool(message))

    def cancel(self) -> None:
        """Pause the run, and end the search for the energies that it is compared with."""
        self._references.cancel()
        self.solver.pause()

    def leave(self) -> None:
        """These controls are no longer shown. A run that their button began goes on only if others can stop it."""
        self._references.cancel()
        others = (other for other in list(_standing_alone) if other.solver is self.solver)
        if self.solver in _started_by_a_button and not any(other.__panel__().is_shown for other in others):
            self.solver.pause()

    def _live_column(self) -> LiveColumn:
        _standing_alone.add(self)
        return LiveColumn(self.card, draw=self.refresh, idle=self.leave, takes_turns=False)

    def _run(self) -> None:
        now = self.solver.snapshot
        if now.result is not None and now.run.status is not Status.RUNNING:
            self.solver.reset()
        self.solver.start()
        _started_by_a_button.add(self.solver)

    def _step(self) -> None:
        self.solver.pause()
        self.solver.start(steps=1)

    def _progress(self, now: Snapshot, running: bool) -> str:
        if running:
            doing = self.solver.queue_note or ("running" if now.run.status is Status.RUNNING else "certifying")
            activity = f'<span style="display: var(--if-live, inline)">{escape(doing)}</span>'  # a dead kernel hides it
        elif now.converged:
            activity = "converged"
        elif now.shown is None and now.result is None:
            activity = "ready"
        else:
            activity = ("paused" if now.status is Status.RUNNING else "stopped") + ", not converged"
        if not self.detailed:
            return "finished" if now.converged else activity
        words = [f"iteration {now.iteration}"]
        if len(now.history):
            last = now.history.iloc[-1]
            words += [_term("η", small(last["eta"])), _unbroken(f"{last['seconds']:.1f} s")]
        return " · ".join([*words, now.settings.method, *["an earlier result"] * now.opened, activity])

    def _find_ends(self, now: Snapshot, running: bool) -> None:
        shown = now.result or now.shown
        lower = shown.lower_bound if shown and is_number(shown.lower_bound) else None
        upper = self._references.upper_bound(now.result) if running else self._references.upper_bound_of(now)
        self.own_ends = lower, upper
        ends = (
            max(self.tighter[0], -math.inf if lower is None else lower),
            min(self.tighter[1], math.inf if upper is None else upper),
        )
        self.ends = tuple(end if is_number(end) else None for end in ends)

    def _bracket(self, now: Snapshot) -> str:
        shown, (bound, upper) = now.result or now.shown, self.ends
        exact = self._references.exact(now.problem)
        if is_number(bound):
            chain = [_term("certified bound", f"<b>{typeset(rounded_down(bound, _DIGITS))}</b>")]
        elif shown is None or isinstance(now.problem, Hamiltonian):
            chain = ["no certified bound yet"]
        else:
            chain = ["no certified bound"]
        chain += [_term("exact", typeset(format(exact, _DIGITS)))] if exact is not None else []
        chain += [_term("upper bound", typeset(rounded_up(upper, _DIGITS)))] if upper is not None else []
        if not is_number(bound):
            estimate = [f"primal value {typeset(format(shown.primal, _DIGITS))} (not a bound)"] if shown else []
            return " · ".join(chain + estimate)
        distances = [
            _term(name, f"<b>{width_in_words(bound, max(end, bound))}</b>")
            for name, end in (("error", exact), ("width", upper))
            if end is not None
        ]
        return " · ".join([" ≤ ".join(chain), *distances])


_standing_alone: WeakSet[RunControls] = WeakSet()
_started_by_a_button: WeakSet[Solver] = WeakSet()


def width_in_words(lower: float, upper: float) -> str:
    """A percentage of the energy, or near zero the width itself."""
    return percentage(lower, upper) or rounded_up(width_of(lower, upper), ".3g")


def _term(name: str, number: str) -> str:
    return _unbroken(f"{name} {number}", _HELP[name])


def _unbroken(markup: str, meaning: str = "") -> str:
    return f'<span style="white-space: nowrap" title="{escape(meaning)}">{markup}</span>'
