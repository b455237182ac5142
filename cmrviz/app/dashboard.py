"""The whole page: it joins the lessons, the settings, the run, the views and the address."""

import time
from collections.abc import Callable, Mapping
from html import escape
from typing import Any

import panel as pn
import panel_material_ui as pmui
import param

from cmrviz.app import stage
from cmrviz.app.address import read_address, write_address
from cmrviz.app.browser_link import BrowserLink
from cmrviz.app.downloads import Downloads
from cmrviz.app.layout import Layout
from cmrviz.app.lesson_panel import LessonPanel
from cmrviz.app.lessons import LESSONS
from cmrviz.app.parts import folded
from cmrviz.app.problem_pane import ProblemPane
from cmrviz.app.quick_pages import prepare_to_serve
from cmrviz.app.remote import Remote
from cmrviz.app.sidebar import Sidebar
from cmrviz.app.tab import Tab
from cmrviz.app.turnstile import TURNSTILE
from cmrviz.app.uploads import Uploads
from cmrviz.app.view_choosers import view_choosers
from cmrviz.live.solver import Solver
from cmrviz.physics.pauli import excerpt
from cmrviz.views.run_controls import RunControls
from cmrviz.views.text import text_pane

VIEWS = ("overview", *stage.VIEWS)
MAX_SITES = 4096
_LONGEST_PAUSE_SECONDS = 2.0
_NOTEBOOK_HEIGHT = 740  # a cell has no height to fill


class Dashboard(pn.viewable.Viewer):
    """All the views of a Solver, with its controls.

    Without a solver it makes its own, takes the settings from the URL and starts at once. Visitors cannot choose or
    upload more than `max_sites` sites.
    """

    view: param.Selector[str] = param.Selector(
        default="overview", objects=list(VIEWS), doc="The view that fills the page."
    )
    lesson: param.Selector[str] = param.Selector(default="", objects=["", *LESSONS], doc="The lesson on show, if any.")

    def __init__(self, solver: Solver | None = None, *, max_sites: int = MAX_SITES) -> None:
        if solver is not None and not isinstance(solver, Solver):
            raise ValueError(f"Dashboard takes a Solver, not {excerpt(solver)}; write Dashboard(Solver(H)).")
        check_max_sites(max_sites)
        self._is_served = bool(pn.state.curdoc and pn.state.curdoc.session_context)
        if solver is None and self._is_served:
            prepare_to_serve()
        super().__init__()
        self._ticket = TURNSTILE.new_ticket()
        self._tab = tab = Tab(solver, max_sites)
        self._stage = stage.Stage(tab, self._hurry)
        self._remote = Remote(tab, self._stage, self._hurry)
        self._lessons = LessonPanel(self._remote)
        self._downloads = Downloads(tab, self._stage, self._summary)
        self._link = BrowserLink(follows_address=solver is None and self._is_served)
        self._uploads: Uploads | None = None
        self._is_filled = self._has_loaded = False
        self._drawn_at = 0.0

        height = None if self._is_served else _NOTEBOOK_HEIGHT
        self._layout = Layout(self._link, draw=self.refresh, idle=self.cancel, height=height)

        self.param.watch(lambda _: self._follow_view(), "view")
        self._stage.param.watch(lambda _: self._follow_stage(), "shown")
        self.param.watch(lambda event: setattr(self._lessons.menu, "value", event.new or "none"), "lesson")
        self._lessons.param.watch(lambda event: setattr(self, "lesson", event.new), "lesson")
        self._link.on_travel(self._travel)
        if solver is None:
            arguments = pn.state.session_args.items()
            query = {name: values[-1].decode(errors="replace") for name, values in arguments if values}
            request = read_address(query, tab, self._stage)
            self._lessons.open(request.lesson, request.scene, request.notice)

    @property
    def solver(self) -> Solver:
        return self._tab.solver

    def __panel__(self) -> pmui.Page:
        if not self._is_filled:
            self._fill_in_turn(TURNSTILE.enter_if_alone)
        return self._layout.page

    def refresh(self) -> None:
        """Draw whatever is new. A page or a notebook does this by itself."""
        self._tab.poll()
        self._remote.poll()
        self._has_loaded = self._is_served and pn.state.loaded
        if not self._is_filled:
            # Panel drops changes to a served page that has been sent but has not loaded.
            if self._has_loaded or not self._is_served:
                self._fill_in_turn(TURNSTILE.enter)
        elif not self._gives_way():
            self._draw()

    def cancel(self) -> None:
        """Pause the run, and end all other work behind the page."""
        self._tab.cancel()
        self._stage.cancel()
        if self._is_filled:
            self._controls.cancel()
        self.solver.pause()

    def _fill_in_turn(self, enter: Callable[[int], bool]) -> None:
        """A lone visitor's page comes filled. In a crowd it comes empty, at once, and is filled when its turn comes."""
        document = pn.state.curdoc
        if not self._is_served or document is None:
            self._fill()
        elif enter(self._ticket):
            # By the next tick the page's models have been built too.
            document.add_next_tick_callback(lambda: TURNSTILE.leave(self._ticket, self._is_complete))
            self._fill()
            self._layout.frame.touched_at = time.monotonic()

    def _is_complete(self) -> bool:
        # Bokeh sends a filled page in a hundred pieces, and each would wait for another page to be built.
        return self._has_loaded and self._stage.has_results()

    def _gives_way(self) -> bool:
        """While a crowd waits, a page is drawn less often the longer its visitor has done nothing."""
        now = time.monotonic()
        pause = min((now - self._layout.frame.touched_at) / 2, _LONGEST_PAUSE_SECONDS)
        return self._is_served and now < self._drawn_at + pause and TURNSTILE.is_crowded

    def _fill(self) -> None:
        self._controls = RunControls(self.solver)
        self._problem = ProblemPane(self._tab)
        self._sidebar = Sidebar(self._tab, self._hurry)
        self._notice = text_pane(visible=False, margin=(2, 4))
        self._is_filled = True
        self._draw()
        folds = [folded("Open a file", self._upload_parts), folded("Export", self._downloads.build)]
        self._layout.fill(
            header=view_choosers(self._stage),
            problem=[self._lessons.menu, self._problem.pane],
            settings=[*self._sidebar.parts, *folds],
            status=[self._controls.card, self._notice],
            lesson=self._lessons.layout,
            stage=self._stage.layout,
        )

    def _draw(self) -> None:
        tab, self._drawn_at = self._tab, time.monotonic()
        notice = f"{tab.pending} The plots still show {tab.description}." if tab.pending else tab.notice
        self._notice.object = f'<div class="notice" id="notice" role="status">{escape(notice)}</div>'
        self._notice.visible = bool(notice) and (not tab.pending or tab.is_slow)
        self._layout.make_room_for_lesson(bool(self.lesson))
        for part in (self._lessons, self._problem, self._sidebar, self._controls, self._stage, self._downloads):
            part.refresh()
        if self._uploads is not None:
            self._uploads.refresh()
        if self._is_served:
            self._link.beat()
        # An address that is written before the page has loaded never reaches the browser.
        if self._link.follows_address and self._has_loaded and not tab.pending:
            search, step = write_address(self.lesson, tab, self._stage)
            theme = f"{'&' if search else '?'}theme=dark" if self._layout.page.dark_theme else ""
            self._link.write(search + theme, step)

    def _upload_parts(self) -> list[Any]:
        self._uploads = Uploads(self._tab, self._hurry)
        return self._uploads.parts

    def _summary(self) -> str:
        return self._problem.pane.object + self._controls.summary + self._lessons.markup

    def _hurry(self) -> None:
        self._layout.frame.hurry()

    def _follow_view(self) -> None:
        if self.view != _name_of(self._stage.shown):
            self._stage.show(self.view)

    def _follow_stage(self) -> None:
        self.view = _name_of(self._stage.shown)
        self._hurry()

    def _travel(self, query: Mapping[str, str]) -> None:
        request = read_address(query, self._tab, self._stage)
        if request.lesson == self.lesson:
            self._remote.go_to(request.scene, request.notice)
        else:
            self._lessons.open(request.lesson, request.scene, request.notice)


def _name_of(views: tuple[str, ...]) -> str:
    return views[0] if views != stage.OVERVIEW and views[0] in VIEWS else "overview"


def check_max_sites(max_sites: int) -> None:
    if isinstance(max_sites, bool) or not isinstance(max_sites, int) or max_sites < 2:
        raise ValueError(f"max_sites must be a whole number of at least 2, not {excerpt(max_sites)}.")
