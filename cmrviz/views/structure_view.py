"""The structure factor, and the correlations on the lattice."""

from collections.abc import Iterator

import numpy as np
import panel as pn
import param

from cmrviz.figures.zone import ESTIMATES, LETTERS, Structure, structure_maps, structure_of
from cmrviz.live.queue import Job
from cmrviz.views.text import nothing_yet, progress, sentences
from cmrviz.views.view import View


class StructureView(View):
    """Estimates of S(q), and of the correlation of one site with all. A click on the lattice chooses that site."""

    letters: param.Selector[str] = param.Selector(objects=list(LETTERS), doc="XYZ adds up ⟨XX⟩, ⟨YY⟩ and ⟨ZZ⟩.")
    site = param.Integer(0, bounds=(0, None), allow_None=True, doc="The site that each other one is paired with.")

    title = "Structure factor (estimates, not bounds)"
    about = (
        "Order shows as a peak of S(q) that stays as the lattice grows. On the square lattice, spins that alternate"
        " (Néel order) peak at (π, π), and stripes at (π, 0) and (0, π). Orange spins tend to point as the ringed one"
        " does, and blue ones the other way. Nothing certifies these numbers."
    )

    _found: tuple[Structure, str] | None = None

    def _build(self) -> None:
        self._menus.extend(
            [self._select("letters", "Letters"), self._control(pn.widgets.IntInput, "site", "From site")]
        )

    def _draw(self) -> None:
        now, letters, site = self.solver.snapshot, self.letters, self.site or 0

        def work(_job: Job) -> Iterator[tuple[Structure, str]]:
            yield structure_of(now.shown, now.problem, letters, site), progress(now)

        if self._changed("question", now.epoch, letters, site):
            self.cancel()
            self._found = None
        job = now.shown and self._jobs["maps"].keep_up((now.shown, progress(now)), work)
        if job and (job.value or job.failure):
            self._found = job.value
        found, when = self._found or (None, "")
        is_settled = found or not job or job.failure or not self._plots
        if is_settled and self._changed("maps", found):
            factor, lattice = structure_maps(found)
            kind = "line" if found and not np.ptp(found.positions[:, 1]) else "plane"  # their axes differ
            self._show(f"factor-{kind}", factor, axes=now.epoch)
            self._show(f"lattice-{kind}", lattice, axes=now.epoch, on_click=self._clicked)
            self._keep_in_sight(f"factor-{kind}", f"lattice-{kind}")
        waiting = (job.failure or "Estimating…") if job else nothing_yet(self.solver)
        self._say(sentences(ESTIMATES, found.peak, f"{when.capitalize()}.") if found else waiting)

    def _clicked(self, x: float, y: float) -> None:
        if self._found:
            self.site = int(np.linalg.norm(self._found[0].positions - [x, y], axis=1).argmin())
