"""The whole page: lessons, settings, the run, and the views of it."""

import gc
import io
from dataclasses import replace
from functools import cache, partial
from html import escape
from typing import Any

import panel as pn
import panel_material_ui as pmui
import param
from bokeh.settings import settings as bokeh_settings
from panel.util import edit_readonly

from cmrviz.app import export, stage
from cmrviz.app.choices import OWN, Choices, read_query, write_query
from cmrviz.app.lesson_panel import LessonPanel, opening_scene
from cmrviz.app.lessons import LESSONS
from cmrviz.app.remote import Remote
from cmrviz.app.sidebar import FILE_BUTTON, Sidebar, folded
from cmrviz.app.tab import Tab
from cmrviz.live.queue import QUEUE
from cmrviz.live.solver import Solver, snapshot
from cmrviz.physics.pauli import excerpt
from cmrviz.runs.result_file import write_result
from cmrviz.views.frames import LiveColumn
from cmrviz.views.run_controls import RunControls
from cmrviz.views.text import text_pane
from cmrviz.views.widgets import widget

VIEWS = ("overview", *stage.VIEWS)
MAX_SITES = 4096
_THEME = {
    mode: {
        "palette": {"primary": {"main": colour}},
        "typography": {"fontSize": 13, "htmlFontSize": 16, "button": {"textTransform": "none"}},
    }
    for mode, colour in (("light", "#0072B2"), ("dark", "#56B4E9"))
}
_PAGE_STYLE = {
    "& .MuiToolbar-root": {"minHeight": "44px"},
    "& .header": {"backgroundColor": "#0B4F78", "color": "#fff"},
    "& .title": {"fontSize": "20px"},
}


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
        if solver is None and _is_served():
            _prepare_to_serve()
            QUEUE.visitor_arrived()
        super().__init__()
        self._tab = tab = Tab(solver, max_sites)
        self._location = pn.state.location if solver is None else None
        self._controls = RunControls(tab.solver)
        self._stage = stage.Stage(tab, self._hurry)
        self._remote = Remote(tab, self._stage, self._hurry)
        self._lessons = LessonPanel(self._remote)
        self._downloads: dict[str, pmui.FileDownload] = {}
        self._build_page()
        self.param.watch(lambda _: self._follow_view(), "view")
        self.param.watch(lambda _: setattr(self._lessons.menu, "value", self.lesson or "none"), "lesson")
        self._stage.param.watch(lambda _: self._follow_stage(), "shown")
        self._lessons.param.watch(lambda event: setattr(self, "lesson", event.new), "lesson")
        if solver is None:
            self._read_url()

    @property
    def solver(self) -> Solver:
        return self._tab.solver

    def __panel__(self) -> pmui.Page:
        return self._page

    def refresh(self) -> None:
        """Draw whatever is new. A page or a notebook does this by itself."""
        tab = self._tab
        tab.poll()
        self._remote.poll()
        self._lessons.refresh()
        now = snapshot(tab.solver)
        settings = now.settings
        self._sidebar.refresh(f"{now.rows} rows · levels {settings.levels} · rank {settings.rank}")
        self._controls.refresh()
        notice = f"{tab.pending} The plots still show {tab.description}." if tab.pending else tab.notice
        self._notice.object = f'<div class="notice" id="notice" role="status">{escape(notice)}</div>'
        self._notice.visible = bool(notice) and (not tab.pending or tab.is_slow)
        self._stage.refresh()
        for name, download in self._downloads.items():
            empty = {"history.csv": now.shown is None, "result.npz": now.shown is None}
            download.disabled = empty.get(name, name == "sweep.csv" and not self._stage.view("energy")._sweep.value)
        self._write_url()

    def _build_page(self) -> None:
        self._notice = text_pane(visible=False, margin=(2, 4))
        main = (self._controls._card, self._notice, self._lessons.layout, self._stage.layout)
        self._live = LiveColumn(*main, draw=self.refresh, idle=self._cancel, sizing_mode="stretch_both", margin=(4, 6))
        self._sidebar = Sidebar(self._tab, self._live.hurry)
        names = {name.capitalize(): name for name in VIEWS}
        tabs = widget(pn.widgets.RadioButtonGroup, options=names, css_classes=["tabs"], margin=(0, 20))
        tabs.param.watch(lambda event: setattr(self, "view", event.new), "value")
        self.param.watch(lambda event: setattr(tabs, "value", event.new), "view")
        side = pn.Column(
            self._lessons.menu,
            *self._sidebar.parts,
            folded("Export", self._exports),
            sizing_mode="stretch_width",
            margin=(0, 4),
        )
        self._page = pmui.Page(
            title="cmrviz",
            site_url="",
            header=[tabs],
            sidebar=[side],
            main=[self._live],
            sidebar_width=264,
            sidebar_resizable=False,
            busy_indicator=None,
            theme_config=_THEME,
            sx=_PAGE_STYLE,
            height=None if _is_served() else 740,  # a notebook's cell has no height to fill
        )
        # A Page follows the whole server's `busy`, and walks all its models at each change. Assigning unlinks it.
        with edit_readonly(self._page):
            self._page.busy = False

    def _hurry(self) -> None:
        self._live.hurry()

    def _follow_view(self) -> None:
        if self.view != _name_of(self._stage.shown):
            self._stage.shown = stage.OVERVIEW if self.view == "overview" else (self.view,)

    def _follow_stage(self) -> None:
        self.view = _name_of(self._stage.shown)
        self._hurry()

    def _read_url(self) -> None:
        query = {name: values[-1].decode(errors="replace") for name, values in pn.state.session_args.items() if values}
        query = {name: text for name, text in query.items() if name != "theme" and not name.startswith("bokeh-")}
        notices, named = [], {}
        for name in ("lesson", "view"):
            text, options = query.pop(name, None), self.param[name].objects
            if text in options:
                named[name] = text
            elif text is not None:
                choices = ", ".join(filter(None, options))
                notices.append(f"In the URL, {name} = {excerpt(text)} was refused: choose from {choices}.")
        lesson = named.get("lesson", "")
        base = self._base(lesson)
        if query.get("preset") == "paper" and base.method == Choices.method:
            query.setdefault("method", "dual")  # the paper has no "compressed"
        chosen, refused = read_query(query, base, self._tab.max_sites)
        self._lessons.open(lesson, replace(opening_scene(lesson), choices=chosen), " ".join(notices + refused))
        self.view = named.get("view", self.view)

    def _base(self, lesson: str) -> Choices:
        """What the URL's settings are changes of."""
        choices = opening_scene(lesson).choices
        return replace(choices, n=min(choices.n, self._tab.max_sites))

    def _write_url(self) -> None:
        if self._location is None or self._tab.pending:
            return
        query: dict[str, Any] = {"lesson": self.lesson} if self.lesson else {}
        if self._stage.shown != opening_scene(self.lesson).views:
            query["view"] = self.view
        query |= self._tab.choices.query(self._base(self.lesson)) | ({"theme": "dark"} if self._page.dark_theme else {})
        self._location.search = write_query(query)

    def _exports(self) -> list[Any]:
        files = {
            "history.csv": ("History as CSV", lambda: export.as_file(export.csv_text(self.solver.history))),
            "sweep.csv": ("Sweep as CSV", lambda: export.as_file(export.csv_text(self._stage.view("energy").table))),
            "result.npz": ("Result with its certificate", self._result_file),
            "cmrviz.html": ("This page as HTML", lambda: export.as_file(self._html())),
            "run.py": ("Python for this run", lambda: export.as_file(self._code())),
        }
        download = partial(pmui.FileDownload, **FILE_BUTTON)
        self._downloads = {
            name: download(label=label, filename=name, callback=make) for name, (label, make) in files.items()
        }
        return [*self._downloads.values(), text_pane("To save a plot as an image, point at it and use its toolbar.")]

    def _result_file(self) -> io.BytesIO:
        file, result = io.BytesIO(), self.solver.result
        if result is not None:
            write_result(result, file)
        file.seek(0)
        return file

    def _code(self) -> str:
        choices = self._tab.accepted
        return export.python_code(snapshot(self.solver), None if choices.model == OWN else choices.code())

    def _html(self) -> str:
        # A view that is out of sight is not kept up to date, so it is left out.
        views = self._stage.in_sight
        sections = [export.Section(view.title, view._caption.object + view._text(), view._plots()) for view in views]
        summary = self._controls._readout.object + self._lessons.markup
        return export.html_page(self._tab.description, summary, sections, self._code())

    def _cancel(self) -> None:
        self._tab.cancel()
        self._controls._cancel()
        self._stage.cancel()


def _name_of(views: tuple[str, ...]) -> str:
    return "overview" if views == stage.OVERVIEW or views[0] == stage.LESSON_VIEW else views[0]


def _is_served() -> bool:
    return bool(pn.state.curdoc and pn.state.curdoc.session_context)


@cache
def _prepare_to_serve() -> None:
    # A full collection walks every imported module, and stalls all tabs for a fifth of a second each time.
    gc.freeze()
    # Every visitor gets the same layout, and checking it again is a tenth of the time to build it.
    bokeh_settings.perform_document_validation.set_value(False)


def check_max_sites(max_sites: int) -> None:
    if isinstance(max_sites, bool) or not isinstance(max_sites, int) or max_sites < 2:
        raise ValueError(f"max_sites must be a whole number of at least 2, not {excerpt(max_sites)}.")
