"""Time per iteration against the number of sites, measured on request."""

from functools import partial

import param

from cmrviz.figures.timing import FEWEST_SIZES, MOST_SIZES, times
from cmrviz.live.timing import Timing, timings
from cmrviz.views.view import View

_SLOPES = f"A slope is fitted to the {MOST_SIZES} largest sizes, and needs at least {FEWEST_SIZES}."


class TimingView(View):
    """Measures each method on Ising rings of growing size, on this machine."""

    max_sites = param.Integer(4096, bounds=(2, None), doc="The largest ring to measure.")
    patience = param.Number(8.0, bounds=(0, None), doc="A method stops before an iteration would take more seconds.")

    title = "Time per iteration"
    about = (
        "Each point is the median of three iterations on the Ising ring at h = 1, taken while nothing else in the"
        " queue runs. The slope on these axes is the exponent of the cost: 3 for a dense eigenvalue problem, 2 with a"
        " hierarchical S, and near 1 when M is compressed too. A method stops growing when it becomes slow."
        " The methods need different numbers of iterations, so the lowest line is not always the quickest solve."
    )

    _wanted = False
    _found: tuple[Timing, ...] = ()
    _outcome = "Press Measure to time each method here. It takes a few minutes, and can be stopped."

    @classmethod
    def controls(cls) -> tuple[str, ...]:
        """None: the two parameters limit the machine's work, so they are not for a link or a lesson to set."""
        return ()

    def measure(self) -> None:
        """Start a new measurement. It takes a few minutes."""
        self._jobs["timings"].cancel()
        self._wanted, self._found = True, ()
        self._hurry()

    def stop(self) -> None:
        """End the measurement, and keep its points."""
        if self._wanted:
            self._found = self._jobs["timings"].value or ()
            self._wanted, self._outcome = False, f"Stopped after {len(self._found)} points. {_SLOPES}"
            self._hurry()
        self._jobs["timings"].cancel()

    cancel = stop

    def _build(self) -> None:
        about = "Time each method on this machine, or stop doing so."
        self._add_button("Measure", lambda: self.stop() if self._wanted else self.measure(), about, style="strong")

    def _draw(self) -> None:
        if self._wanted:
            job = self._jobs["timings"].want(None, partial(timings, self.max_sites, self.patience))
            self._wanted = not job.done
            self._found, self._outcome = job.value or (), job.failure or f"Measured on this machine. {_SLOPES}"
            self._say(job.note or f"Measuring: {len(self._found)} points so far. It takes a few minutes.")
        if not self._wanted:
            self._say(self._outcome)
        self._button.label = "Stop" if self._wanted else "Measure"
        if self._changed("points", self._found):
            self._show("main", times(self._found), axes=bool(self._found))
