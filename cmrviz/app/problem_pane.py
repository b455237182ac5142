"""The problem that the page is solving: H typeset, beside a drawing of its lattice."""

from html import escape

import panel as pn

from cmrviz.app.choices import OWN, Choices
from cmrviz.app.problem_picture import hamiltonian_html, hubbard_html, lattice_svg
from cmrviz.app.tab import Tab
from cmrviz.interface.problem import Problem
from cmrviz.physics.catalogue import MODELS
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.views.text import text_pane

_BOX = "display:flex;flex-wrap:wrap;align-items:center;justify-content:center;gap:0 12px;text-align:center"
_SMALL_DRAWING = "svg { width: 165px; height: 48px; flex: none; }"


def problem_pane(tab: Tab) -> pn.pane.HTML:
    def markup(problem: Problem) -> str:
        return (
            f'<div id="problem" style="{_BOX}">{_picture(problem, tab.accepted)}{_sector(problem, tab.accepted)}</div>'
        )

    pane = text_pane(pn.bind(markup, tab.param.problem), margin=(0, 5), css_classes=["picture"])  # type: ignore[arg-type]
    pane.stylesheets = [*pane.stylesheets, _SMALL_DRAWING]
    return pane


def _picture(problem: Problem, choices: Choices) -> str:
    if not isinstance(problem, Hamiltonian):
        return "A general relaxation, which has no Hamiltonian."
    if choices.model == OWN or MODELS[choices.model].is_in_paulis:
        return lattice_svg(problem) + hamiltonian_html(problem)
    # Written in Pauli matrices, these are not to be recognised.
    lattice = lattice_svg(Choices(lattice=choices.lattice, n=choices.n).hamiltonian())
    if choices.model == "hubbard":
        return lattice + hubbard_html(**choices.values)
    values = ", ".join(f"{name} = {value:g}" for name, value in choices.values.items())
    return f'{lattice}<div class="formula">H = {escape(MODELS[choices.model].formula)}, with {values}</div>'


def _sector(problem: Problem, choices: Choices) -> str:
    if not isinstance(problem, Hamiltonian) or (fixed := problem.magnetisation) is None:
        return ""
    if choices.electrons is not None:
        return f"<div>with {choices.electrons} electrons</div>"
    return f"<div>with Σ Z = {fixed}{' on the even and the odd qubits' * isinstance(fixed, tuple)}</div>"
