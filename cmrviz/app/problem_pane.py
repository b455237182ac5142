"""The problem that the page is solving: H typeset, beside a drawing of its lattice."""

from cmrviz.app.choices import OWN, Choices
from cmrviz.app.tab import Tab
from cmrviz.figures.problem_picture import hamiltonian_html, hubbard_html, lattice_svg
from cmrviz.live.solver import Problem
from cmrviz.physics.catalogue import MODELS
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.views.text import text_pane

_BOX = "display:flex;flex-wrap:wrap;align-items:center;justify-content:center;gap:0 12px;text-align:center"
_SMALL_DRAWING = "svg { width: 165px; height: 48px; flex: none; }"


class ProblemPane:
    def __init__(self, tab: Tab) -> None:
        self._tab = tab
        self._drawn: Problem | None = None
        self.pane = text_pane(margin=(0, 5), css_classes=["picture"])
        self.pane.stylesheets = [*self.pane.stylesheets, _SMALL_DRAWING]

    def refresh(self) -> None:
        problem = self._tab.solver.snapshot.problem
        if problem is not self._drawn:
            self._drawn = problem
            self.pane.object = f'<div id="problem" style="{_BOX}">{_markup(problem, self._tab.accepted)}</div>'


def _markup(problem: Problem, choices: Choices) -> str:
    if not isinstance(problem, Hamiltonian):
        return "A general relaxation, which has no Hamiltonian."
    if choices.model != OWN and MODELS[choices.model].qubits_per_site > 1:
        # Written in Pauli matrices, a model of electrons is not to be recognised.
        formula = hubbard_html(**{item.name: choices.value(item.name) for item in choices.parameters})
        return lattice_svg(Choices(lattice=choices.lattice, n=choices.n).hamiltonian()) + formula
    return lattice_svg(problem) + hamiltonian_html(problem)
