"""Moments by name, and correlations along the sites."""

from contextlib import suppress

import panel as pn
import param

from cmrviz.figures.correlations import PAIRS, correlations, correlations_in, known_pairs
from cmrviz.figures.matrix import BlockDiagonal
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.reference.ground_states import TrueMoments
from cmrviz.runs.state import State
from cmrviz.views.text import nothing_yet, paragraphs, progress, sentences, text_pane
from cmrviz.views.view import View

_NEIGHBOURS = "The channel relaxation estimates only sites that lie together; for far ones choose another method."


class CorrelationView(View):
    """⟨A_site B_j⟩ against j, beside the true values where they are known. For a Relaxation, row `site` of M."""

    pair: param.Selector[str] = param.Selector(
        default="ZZ", objects=list(PAIRS), doc="The letter on the chosen site, then the letter on each site j."
    )
    site = param.Integer(0, bounds=(0, None), allow_None=True, doc="The site that each other one is paired with.")
    moment = param.String("", doc='A moment to print, such as "Z0 Z5". Empty prints the first in the basis.')

    title = "Correlations (estimates, not bounds)"
    about = (
        "The estimates are entries of M, which need not belong to any true state, and nothing certifies them. Hollow"
        " marks are the true values, where the ground state is within reach. A mean such as ⟨Z⟩ can be zero by symmetry"
        " in an ordered system, so look for order in a correlation that stays away from zero at long distance."
    )

    def _build(self) -> None:
        self._answer = text_pane(align="end", margin=(6, 10), styles={"flex": "1 1 250px"})
        self._caveats = text_pane(visible=False)
        self._pair = self._select("pair", "Operators", list(PAIRS), width=105)
        site = self._control(pn.widgets.IntInput, "site", "From site", 100)
        moment = self._control(pn.widgets.TextInput, "moment", "Any moment", max_length=200, placeholder="Z0 Z5")
        self._menus.extend([self._pair, site, moment, self._answer])
        self._body.insert(1, self._caveats)

    def _draw(self) -> None:
        now = self.solver.snapshot
        state, true = now.shown, self._references.true_moments(now.problem)
        spins = isinstance(now.problem, Hamiltonian)
        if state is not None and spins and self._changed("pairs", now.epoch, self.pair):
            self._offer_pairs(known_pairs(state.M))
        if not self._changed("all", now, self.solver.running, self.pair, self.site, self.moment, true):
            return
        self._pair.disabled = not spins
        caveats = state.caveats if state else ()
        self._caveats.param.update(
            object=f'<div class="notice" role="status">{paragraphs(" ".join(caveats))}</div>', visible=bool(caveats)
        )
        self._answer.object = paragraphs(self._one_moment(state, true)) if state and spins else ""
        found, caption = None, nothing_yet(self.solver)
        if state is not None:
            try:
                found = correlations_in(state, now.problem, self.pair, self.site or 0)
                is_near = isinstance(state.M, BlockDiagonal)
                caption = sentences(
                    f"Estimates read from M, not bounds; {progress(now)}.",
                    is_near and _NEIGHBOURS,
                    true and true.remark,
                )
            except ValueError as error:
                caption = str(error)
        self._show("main", correlations(found, true.of if true else None), axes=(now.epoch, self.pair, self.site))
        self._say(caption)

    def _offer_pairs(self, pairs: list[str]) -> None:
        if pairs:
            self.pair = self.pair if self.pair in pairs else pairs[-1]
            self._pair.options = pairs

    def _one_moment(self, state: State, true: TrueMoments | None) -> str:
        name = self.moment.strip() or f"{(self._pair.values or ['Z'])[0][0]}0"
        try:
            answer = f"⟨{name}⟩ ≈ {state.moment(name):.5g} (estimate)"
        except ValueError as error:
            return str(error) if self.moment.strip() else ""
        with suppress(ValueError):
            answer += f"; the true value is {round(true.of(name), 9) + 0.0:.5g}" if true else ""
        return answer
