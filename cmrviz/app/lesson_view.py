"""The view that shows a lesson's own picture in the page."""

import param

from cmrviz.app.lessons.pictures import PICTURES
from cmrviz.app.lessons.shots import CannotDraw
from cmrviz.runs.result import Result
from cmrviz.views.plots import wrapping
from cmrviz.views.view import View

_MOST_RUNS = 8


class LessonView(View):
    """Draws each run when it has ended. Some pictures compare it with earlier runs on the same problem."""

    picture: param.Selector[str] = param.Selector(default="spectrum", objects=list(PICTURES))
    angle = param.Integer(0, bounds=(0, 180), doc="How far the guess tilts both spins, in degrees.")
    squares: param.Selector[str] = param.Selector(default="simple", objects=["simple", "better", "best"])
    kept = param.Integer(8, bounds=(1, None), doc="How many eigenvalues S is rebuilt from.")
    waves = param.Boolean(False, doc="Whether the table is of waves, and not of single spins.")

    title = "The lesson's picture"

    _runs: tuple[Result, ...] = ()

    def remember_run(self) -> None:
        """Keep the run that has just ended, for comparison. It draws nothing, so it may be called between frames."""
        result = self.solver.snapshot.result
        if result is not None and result.iterations:
            earlier = [run for run in self._runs if run is not result and run.problem == result.problem]
            self._runs = (*earlier[:1], *earlier[1:][-_MOST_RUNS:], result)

    def _build(self) -> None:
        self._lower_row = wrapping()
        self._body.append(self._lower_row)

    def _draw(self) -> None:
        result = self.solver.snapshot.result
        params = {name: getattr(self, name) for name in self.controls()}
        if not self._changed("shot", result, self.solver.running, *params.values()):
            return
        if result is None or not result.iterations:
            waiting = "Solving…" if self.solver.running else "Press Run: the picture is drawn when the run ends."
            self._say(waiting + " The plot is still that of the run before." * bool(self._runs))
            return
        self.remember_run()
        try:
            shot = PICTURES[self.picture](self._runs, params)
        except CannotDraw as error:
            self._keep_in_sight()
            self._say(f"{error} Press Start again to go back to the lesson's settings.")
            return
        names = [f"{self.picture}-{place}" for place in range(len(shot.figures))]
        for place, (name, figure) in enumerate(zip(names, shot.figures, strict=True)):
            self._show(name, figure, row=self._lower_row if place else None, width="150px")
        self._keep_in_sight(*names)
        self._lower_row.visible = len(names) > 1
        self._say(shot.caption)
