"""The part of the page that holds the views: which there are, which are in sight, and how they are set."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import panel as pn
import param

from cmrviz.app.choices import OWN, Choices
from cmrviz.app.lesson_view import LessonView
from cmrviz.app.tab import Tab
from cmrviz.interface.problem import Problem
from cmrviz.physics.catalogue import MODELS
from cmrviz.views.convergence_view import ConvergenceView
from cmrviz.views.correlation_view import CorrelationView
from cmrviz.views.energy_view import EnergyView
from cmrviz.views.fit_view import FitView
from cmrviz.views.gap_view import GapView
from cmrviz.views.matrix_view import MatrixView
from cmrviz.views.phase_view import PhaseView
from cmrviz.views.structure_view import StructureView
from cmrviz.views.text import text_pane
from cmrviz.views.timing_view import TimingView
from cmrviz.views.view import View
from cmrviz.views.widgets import button


def _fit_view(tab: Tab) -> View:
    @lru_cache(maxsize=1)
    def small_version(choices: Choices) -> Problem | None:
        """A built-in model at a size that a dense solve can manage."""
        if choices.model == OWN:
            return None
        qubits = 64 if choices.basis == "site" and MODELS[choices.model].qubits_per_site == 1 else 16
        return replace(choices, n=qubits // MODELS[choices.model].qubits_per_site).rounded().hamiltonian()

    return FitView(tab.solver, smaller=lambda: small_version(tab.accepted), enlarged=False)


# A new view is one line here. The key is its name in the URL.
VIEWS: dict[str, Callable[[Tab], View]] = {
    "matrix": lambda tab: MatrixView(tab.solver, enlarged=False),
    "convergence": lambda tab: ConvergenceView(tab.solver, describe=lambda: tab.description, enlarged=False),
    "fit": _fit_view,
    "energy": lambda tab: EnergyView(tab.solver, enlarged=False),
    "correlations": lambda tab: CorrelationView(tab.solver, enlarged=False),
    "structure": lambda tab: StructureView(tab.solver, enlarged=False),
    "phase": lambda tab: PhaseView(tab.solver, enlarged=False),
    "gap": lambda tab: GapView(tab.solver, enlarged=False),
    "timing": lambda tab: TimingView(max_sites=tab.max_sites, enlarged=False),
}
LESSON_VIEW = "lesson"  # a lesson's own picture, which has no tab
OVERVIEW = ("matrix", "convergence", "fit", "energy")
# The variables come from the page's layout, and depend on its width.
_GRID = """
:host {
  display: grid !important; grid-template-columns: repeat(auto-fit, minmax(max(min(340px, 100%), 40%), 1fr));
  grid-auto-rows: var(--card-height); gap: 6px; padding: 3px; overflow: var(--scrolls);
  flex: var(--fills) !important; min-width: 0 !important; min-height: 0 !important; height: auto !important;
  align-self: stretch !important; width: auto !important; max-width: none !important;
}
.scroll-button { display: none !important; }  /* Panel's, which is invisible but takes up a cell */
.view {
  container-type: var(--card-contains); width: auto !important; height: auto !important; margin: 0 !important;
  align-self: stretch !important; border: 1px solid #8A8A8A55; border-radius: 6px;
}
"""


@dataclass(frozen=True)
class Pin:
    """How to make a pinned run again."""

    choices: Choices
    steps: int | None  # None if it ran to its end


class Stage(param.Parameterized):
    """A view is built when it is first wanted. One that is alone in sight is enlarged."""

    shown: tuple[str, ...] = param.Parameter(OVERVIEW, doc="The names of the views in sight.")  # type: ignore[assignment]
    pinned: Any = param.Parameter(doc="The Pin of the run that is kept for comparison, or None.")

    def __init__(self, tab: Tab, on_news: Callable[[], None]) -> None:
        super().__init__()
        self._tab, self._on_news = tab, on_news
        self.built: dict[str, View] = {}
        self._enlarge: dict[str, pn.widgets.Button] = {}
        self._arranged: Sequence[View] = ()
        self._defaults: dict[str, dict[str, Any]] = {}
        self.layout = pn.Column(
            text_pane("Drawing the views…"), sizing_mode="stretch_both", margin=0, stylesheets=[_GRID]
        )

    def new_view(self, name: str) -> View:
        """A view that is not on the page."""
        return LessonView(self._tab.solver, enlarged=False) if name == LESSON_VIEW else VIEWS[name](self._tab)

    def defaults(self, name: str) -> dict[str, Any]:
        """The controls of a view that an address may set, with their values in a new view."""
        if name not in self._defaults:
            self.view(name)
        return self._defaults[name]

    def view(self, name: str) -> Any:
        if name not in self.built:
            self.built[name] = view = self.new_view(name)
            self._defaults[name] = {control: getattr(view, control) for control in view.controls()}
            self._decorate(name, view)
        return self.built[name]

    @property
    def in_sight(self) -> list[View]:
        return [self.view(name) for name in self.shown]

    def show(self, name: str) -> None:
        """One view alone, or the "overview"."""
        self.shown = OVERVIEW if name == "overview" else (name,)

    def forget(self) -> None:
        """Discard every view, and with it its settings, its pin and its zoom."""
        self.cancel()
        self.built, self._enlarge, self.pinned = {}, {}, None
        self.shown = tuple(name for name in self.shown if name != LESSON_VIEW) or OVERVIEW

    def cancel(self) -> None:
        for view in self.built.values():
            view.cancel()

    def refresh(self) -> None:
        if self._arranged != self.in_sight:
            self._choose()
        if not self._tab.pending:
            for view in self.in_sight:
                view.refresh()
        # A new card joins the page once it is drawn. Bokeh would otherwise send changes of parts that it never sent.
        # And it waits until the page has loaded: each earlier change would be kept, and then made and sent by itself.
        if pn.state.loaded:
            self._arrange()

    def _choose(self) -> None:
        for view in set(self._arranged) - set(self.in_sight):
            view.cancel()
        self._arranged = self.in_sight
        alone = len(self.shown) == 1
        for name in self.shown:
            self.view(name).enlarged = alone
            self._enlarge[name].label = "Back to overview" if alone else "Enlarge"

    def _arrange(self) -> None:
        # Cards are hidden and not removed, so that the browser need not build them again, and the focus stays.
        wanted = [view.card for view in self._arranged]
        cards = [card for card in self.layout.objects if any(card is view.card for view in self.built.values())]
        if [card for card in cards if card in wanted] != wanted:
            cards = wanted + [card for card in cards if card not in wanted]
        for card in cards:
            card.visible = card in wanted
        if cards != self.layout.objects:
            self.layout.objects = cards

    def _decorate(self, name: str, view: View) -> None:
        def toggle() -> None:
            self.shown = OVERVIEW if self.shown == (name,) else (name,)

        self._enlarge[name] = button("Enlarge", toggle, style="plain", css_classes=[f"enlarge-{name}"])
        view.header.append(self._enlarge[name])
        view.card.css_classes = [*view.card.css_classes, "view"]
        view.on_news = self._on_news
        view.param.watch(lambda *_: self._on_news(), list(view.param))
        if "pinned" in view.param:
            view.param.watch(self._note_pin, "pinned")

    def _note_pin(self, event: param.parameterized.Event) -> None:
        now = self._tab.solver.snapshot
        self.pinned = None if event.new is None else Pin(self._tab.accepted, None if now.result else now.iteration)
