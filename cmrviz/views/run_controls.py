"""Run, Pause, Step and Reset, beside what the run has found."""

import math
from html import escape

import panel as pn

from cmrviz.live.references import References
from cmrviz.live.solver import Snapshot, Solver, queue_note, snapshot
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.runs.status import Status
from cmrviz.views.frames import LiveColumn
from cmrviz.views.text import energy, is_number, iteration_of, small, text_pane
from cmrviz.views.widgets import button

# Status.message tells a script how to go on; a page has other ways.
_ADVICE = {
    Status.ITERATION_LIMIT: "Not converged: it reached max_iterations. The bound holds. Raise the limit to go on.",
    Status.TIME_LIMIT: "Not converged: it reached time_limit. The bound holds. Raise the limit to go on.",
    Status.INTERRUPTED: "Not converged: the run was interrupted. The bound holds. Press Run to go on.",
}


class RunControls(pn.viewable.Viewer):
    """The four buttons, the progress of the run, and the certified bound beside the exact energy."""

    def __init__(self, solver: Solver) -> None:
        super().__init__()
        self._solver = solver
        self._references = References()
        self._live: LiveColumn | None = None
        self._buttons = {
            "Run": button("Run", self._run, style="strong"),
            "Pause": button("Pause", solver.pause),
            "Step": button("Step", self._step),
            "Reset": button("Reset", solver.reset),
        }
        self._readout = text_pane(height=42, margin=(0, 10))
        self._message = text_pane(visible=False, margin=(2, 4))
        row = pn.Row(*self._buttons.values(), self._readout, sizing_mode="stretch_width", margin=0)
        self.card = self._card = pn.Column(row, self._message, sizing_mode="stretch_width", margin=0)

    def __panel__(self) -> LiveColumn:
        if self._live is None:
            self._live = LiveColumn(self.card, draw=self.refresh, idle=self.cancel, sizing_mode="stretch_width")
        return self._live

    def refresh(self) -> None:
        """Show whatever is new. A page or a notebook does this by itself."""
        now, running = snapshot(self._solver), self._solver.running
        self._buttons["Run"].disabled = running
        self._buttons["Pause"].disabled = not running
        self._buttons["Step"].disabled = now.run.status is not Status.RUNNING
        self._readout.object = (
            f'<div class="line large" id="bracket">{self._bracket(now)}</div>'
            f'<div class="line quiet" id="progress">{escape(self._progress(now, running))}</div>'
        )
        message = self._solver.failure
        if not message and now.result is not None and now.status is not Status.CONVERGED:
            message = _ADVICE.get(now.status, now.status.message)
        self._message.param.update(object=f'<div class="notice">{escape(message)}</div>', visible=bool(message))

    def _run(self) -> None:
        if snapshot(self._solver).result is not None and snapshot(self._solver).run.status is not Status.RUNNING:
            self._solver.reset()
        self._solver.start()

    def _step(self) -> None:
        self._solver.pause()
        self._solver.start(steps=1)

    def cancel(self) -> None:
        """Pause the run, and end the search for the energies that it is compared with."""
        self._references.cancel()
        self._solver.pause()

    _cancel = cancel

    @property
    def summary(self) -> str:
        """The bracket and the progress, as HTML."""
        return self._readout.object

    def _progress(self, now: Snapshot, running: bool) -> str:
        if running:
            activity = queue_note(self._solver) or ("running" if now.run.status is Status.RUNNING else "certifying")
        elif now.converged:
            activity = "converged"
        elif now.shown is None:
            activity = "ready"
        else:
            activity = ("paused" if now.status is Status.RUNNING else "stopped") + ", not converged"
        words = [f"iteration {iteration_of(now)}"]
        if len(now.history):
            last = now.history.iloc[-1]
            words += [f"η {small(last['eta'])}", f"{last['seconds']:.1f} s"]
        return " · ".join([*words, now.settings.method, *["opened from a file"] * now.opened, activity])

    def _bracket(self, now: Snapshot) -> str:
        shown = now.result or now.shown
        exact, upper = self._references.exact(now.problem), self._references.upper_bound(now.result)
        bound = shown.lower_bound if shown else None
        if is_number(bound):
            chain = [f"certified bound <b>{energy(bound, math.floor)}</b>"]
        elif shown is None or isinstance(now.problem, Hamiltonian):
            chain = ["no certified bound yet"]
        else:
            chain = ["no certified bound"]
        chain += [f"exact {energy(exact)}"] if exact is not None else []
        chain += [f"upper bound {energy(upper, math.ceil)}"] if upper is not None else []
        if not is_number(bound):
            return " · ".join(chain + ([f"primal value {energy(shown.primal)} (not a bound)"] if shown else []))
        name, reference = ("error", exact) if exact is not None else ("width", upper)
        gap = f" · {name} <b>{100 * (reference - bound) / abs(reference):.3g}%</b>" if reference else ""
        return " ≤ ".join(chain) + gap
