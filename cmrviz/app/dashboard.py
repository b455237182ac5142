"""The whole page: it joins the lessons, the settings, the run, the views and the address."""

from collections.abc import Mapping
from html import escape
from typing import Any

import panel as pn
import panel_material_ui as pmui
import param

from cmrviz.app import stage
from cmrviz.app.address import read_address, write_address
from cmrviz.app.browser_link import BrowserLink
from cmrviz.app.downloads import Downloads
from cmrviz.app.grading import grading
from cmrviz.app.layout import Layout
from cmrviz.app.lesson_panel import LessonPanel
from cmrviz.app.lessons import LESSONS
from cmrviz.app.narrower import Narrower
from cmrviz.app.parts import folded
from cmrviz.app.problem_pane import problem_pane
from cmrviz.app.remote import Remote
from cmrviz.app.sidebar import Sidebar
from cmrviz.app.tab import Tab
from cmrviz.app.uploads import Uploads
from cmrviz.app.view_choosers import view_choosers
from cmrviz.live.solver import Solver
from cmrviz.physics.pauli import excerpt
from cmrviz.views.run_controls import RunControls
from cmrviz.views.text import text_pane

VIEWS = ("overview", *stage.VIEWS)
MAX_SITES = 4096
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
        super().__init__()
        self._is_served = bool(pn.state.curdoc and pn.state.curdoc.session_context)
        self._owns_solver = solver is None
        self._link = BrowserLink(follows_address=self._owns_solver and self._is_served)
        height = None if self._is_served else _NOTEBOOK_HEIGHT
        self._layout = Layout(self._link, draw=self.refresh, idle=self._left, height=height)
        frame = self._layout.frame

        self._tab = tab = Tab(solver, max_sites, frame.wake)
        self._stage = stage.Stage(tab, frame.wake)
        self._remote = Remote(tab, self._stage, frame.hurry)
        self._lessons = LessonPanel(self._remote)
        self._controls = RunControls(tab.solver)
        self._controls.on_news = frame.wake
        self._narrower = Narrower(self._controls, frame.wake)
        self._sidebar = Sidebar(tab)
        self._downloads = Downloads(tab, self._stage, self._narrower, self._summary)
        self._problem = problem_pane(tab)
        self._notice = text_pane(visible=False, margin=(2, 4))

        tab.solver.param.watch(self._wake, ["snapshot", "running", "failure", "queue_note"])
        for part, names in (
            (tab, ["choices", "notice"]),
            (self._stage, ["shown", "pinned"]),
            (self._layout.page, ["dark_theme"]),
        ):
            part.param.watch(lambda *_: frame.hurry(), names)
        self._stage.param.watch(lambda event: setattr(self, "view", _name_of(event.new)), "shown")
        self._lessons.param.watch(lambda event: setattr(self, "lesson", event.new), "lesson")
        self._link.on_travel(self._travel)
        if self._is_served:
            self._link.keep_beating()
        if solver is None:
            arguments = pn.state.session_args.items()
            query = {name: values[-1].decode(errors="replace") for name, values in arguments if values}
            request = read_address(query, tab, self._stage)
            self._lessons.open(request.lesson, request.scene, request.notice)

        folds = [
            folded("Grade an energy", lambda: grading(self._controls, self._narrower)),
            folded("Open a file", lambda: Uploads(tab).parts),
            folded("Export", self._downloads.build),
        ]
        self._layout.fill(
            header=view_choosers(self._stage),
            problem=[self._lessons.menu, self._problem],
            settings=[*self._sidebar.parts, *folds],
            status=[self._controls.card, self._narrower.row, self._notice],
            lesson=self._lessons.layout,
            stage=self._stage.layout,
        )

    @property
    def solver(self) -> Solver:
        return self._tab.solver

    def __panel__(self) -> pmui.Page:
        self.refresh()
        return self._layout.page

    def refresh(self) -> None:
        """Draw whatever is new. A page or a notebook does this by itself, whenever some part has news."""
        tab = self._tab
        tab.catch_up()
        self._remote.proceed()
        notice = f"{tab.pending} The plots still show {tab.description}." if tab.pending else tab.notice
        self._notice.object = f'<div class="notice" id="notice" role="status">{escape(notice)}</div>'
        self._notice.visible = bool(notice) and (not tab.pending or tab.is_slow)
        self._layout.make_room_for_lesson(bool(self.lesson))
        self._controls.detailed = self._lessons.knows_iterations
        self._narrower.refresh(may_offer=not self.lesson)  # a lesson has its own buttons for a better bound
        for part in (self._lessons, self._sidebar, self._stage, self._downloads):
            part.refresh()
        self._layout.frame.busy = self.solver.running or self._narrower.is_working
        # An address that is written before the page has loaded never reaches the browser.
        if self._link.follows_address and pn.state.loaded and not self._remote.is_busy:
            search, step = write_address(self.lesson, tab, self._stage)
            theme = f"{'&' if search else '?'}theme=dark" if self._layout.page.dark_theme else ""
            self._link.write(search + theme, step)

    def cancel(self) -> None:
        """Pause the run, and end all other work behind the page."""
        self._left()
        self.solver.pause()

    def _left(self) -> None:
        """The page is no longer shown. A run that the user's own code began goes on."""
        self._tab.cancel()
        self._stage.cancel()
        self._narrower.cancel()
        self._controls.leave()
        if self._owns_solver or self._tab.began_the_run:
            self.solver.pause()

    def _wake(self, *_: Any) -> None:
        self._layout.frame.wake()

    def _summary(self) -> str:
        return self._problem.object + self._controls.summary + self._lessons.markup

    @param.depends("view", watch=True)
    def _follow_view(self) -> None:
        if self.view != _name_of(self._stage.shown):
            self._stage.show(self.view)

    @param.depends("lesson", watch=True)
    def _follow_lesson(self) -> None:
        self._lessons.menu.value = self.lesson or "none"

    def _travel(self, query: Mapping[str, str]) -> None:
        request = read_address(query, self._tab, self._stage)
        self._lessons.go_to(request.lesson, request.scene, request.notice)


def _name_of(views: tuple[str, ...]) -> str:
    return views[0] if views != stage.OVERVIEW and views[0] in VIEWS else "overview"


def check_max_sites(max_sites: int) -> None:
    if isinstance(max_sites, bool) or not isinstance(max_sites, int) or max_sites < 2:
        raise ValueError(f"max_sites must be a whole number of at least 2, not {excerpt(max_sites)}.")
