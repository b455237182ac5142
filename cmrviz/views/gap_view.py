"""Where along the chain the gap between the two bounds lies."""

from collections.abc import Iterator
from typing import Any

from cmrviz.figures.chart import Frame
from cmrviz.figures.drawing import draw
from cmrviz.figures.gap import GAPS, NO_GAPS, Divisible, gap_frame_of
from cmrviz.live.queue import Job
from cmrviz.live.references import References
from cmrviz.live.snapshot import Snapshot
from cmrviz.live.solver import Solver
from cmrviz.numerics.rounding import rounded_down, rounded_up, typeset
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.runs.result import Result
from cmrviz.views import plots
from cmrviz.views.text import nothing_yet, progress
from cmrviz.views.view import View


class GapView(View):
    """Each site's share of upper bound − lower bound, once a channel run has ended."""

    title = "The gap along the chain"
    about = (
        "The upper bound is the energy of an actual state, and the lower bound is a sum over the sites, so their"
        " difference can be shared out. A peak marks a stretch where the memory is too small, or where a ring was cut"
        " into two chains. The shares add up to the gap, but each is an estimate, averaged over a few sites, and may be"
        " negative, as at an open end."
    )

    def __init__(self, solver: Solver | Result, **params: Any) -> None:
        super().__init__(solver, **params)
        self._references = References()
        self._shares = self._latest()

    def _build(self) -> None:
        self._drawing = draw(GAPS)
        self._body.append(plots.wrapping(plots.pane(self._drawing)))
        self._when_enlarged(self._body, self._about)

    def _cancel(self) -> None:
        super()._cancel()
        self._references.cancel()

    def _draw(self) -> None:
        now = self.solver.snapshot
        frame, caption = self._found(now)
        if self._changed("axes", now.epoch):
            self._drawing.free_axes()
        if self._changed("frame", frame):
            self._drawing.show(frame or Frame())
        self._say(caption)

    def _found(self, now: Snapshot) -> tuple[Frame | None, str]:
        H, result = now.problem, now.result
        if now.shown is None:
            return None, nothing_yet(self.solver)
        if not isinstance(iterate := now.shown.iterate, Divisible) or not isinstance(H, Hamiltonian):
            self._cancel()
            return None, NO_GAPS
        if result is None or (lower := result.lower_bound) is None:
            return None, f"The gap is drawn when the run has ended; {progress(now)}."
        if (trial := self._references.trial_state(result)) is None:
            return None, "Looking for the state behind the upper bound…"

        def work(job: Job) -> Iterator[Frame]:
            with job.turn():
                frame = gap_frame_of(H, iterate, lower, trial)
            yield frame

        job = self._shares.want(result, work)
        bounds = typeset(rounded_down(lower, ".6g")), typeset(rounded_up(trial.energy, ".6g"))
        ends = f"the certified bound {bounds[0]} and the upper bound {bounds[1]}"
        return job.value, job.note or f"Estimated shares of the gap between {ends}; {progress(now)}."
