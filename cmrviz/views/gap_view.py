"""Where along the chain the width of the bracket lies."""

from collections.abc import Iterator
from typing import Any

from cmrviz.figures.gap import NO_SHARES, shares_of, widths
from cmrviz.interface.extras import HasWidthBySite
from cmrviz.live.queue import Job
from cmrviz.live.snapshot import Snapshot
from cmrviz.numerics.rounding import rounded_down, rounded_up, typeset
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.views.text import nothing_yet, progress
from cmrviz.views.view import View


class GapView(View):
    """Each site's share of upper bound − lower bound, once a channel run has ended."""

    title = "The bracket's width along the chain"
    about = (
        "The upper bound is the energy of an actual state, and the lower bound is a sum over the sites, so their"
        " difference can be shared out. A peak marks a stretch where the memory is too small, or where a ring was cut"
        " into two chains. The shares add up to the width, but each is an estimate, averaged over a few sites, and may"
        " be negative, as at an open end."
    )

    def _draw(self) -> None:
        now = self.solver.snapshot
        shares, caption = self._found(now)
        if self._changed("shares", now.result, shares is None):
            self._show("main", widths(*shares or ()), axes=now.epoch)
        self._say(caption)

    def _found(self, now: Snapshot) -> tuple[Any, str]:
        H, result = now.problem, now.result
        if now.shown is None:
            return None, nothing_yet(self.solver)
        if not isinstance(iterate := now.shown.iterate, HasWidthBySite) or not isinstance(H, Hamiltonian):
            self.cancel()
            return None, NO_SHARES
        if result is None or (lower := result.lower_bound) is None:
            return None, f"The shares are drawn when the run has ended; {progress(now)}."
        if (trial := self._references.trial_state(result)) is None:
            return None, "Looking for the state behind the upper bound…"

        def work(job: Job) -> Iterator[Any]:
            with job.turn():
                shares = shares_of(H, iterate, lower, trial)
            yield shares

        job = self._jobs["shares"].want(result, work)
        bounds = typeset(rounded_down(lower, ".6g")), typeset(rounded_up(trial.energy, ".6g"))
        ends = f"the certified bound {bounds[0]} and the upper bound {bounds[1]}"
        return job.value, job.note or f"Estimated shares of the width between {ends}; {progress(now)}."
