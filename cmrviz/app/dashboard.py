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

from cmrviz.app import export
from cmrviz.app.choices import OWN, Choices, read_query, write_query
from cmrviz.app.lessons import LESSONS
from cmrviz.app.sidebar import FILE_BUTTON, WIDE, Sidebar, folded
from cmrviz.app.tab import Tab
from cmrviz.live.queue import QUEUE
from cmrviz.live.solver import Problem, Solver, snapshot
from cmrviz.physics.pauli import excerpt
from cmrviz.runs.result_file import write_result
from cmrviz.views.convergence_view import ConvergenceView
from cmrviz.views.correlation_view import CorrelationView
from cmrviz.views.energy_view import EnergyView
from cmrviz.views.fit_view import FitView
from cmrviz.views.frames import LiveColumn
from cmrviz.views.matrix_view import MatrixView
from cmrviz.views.plots import FILL
from cmrviz.views.run_controls import RunControls
from cmrviz.views.text import text_pane
from cmrviz.views.timing_view import TimingView
from cmrviz.views.view import View
from cmrviz.views.widgets import button, widget

VIEWS = ("overview", "matrix", "convergence", "fit", "energy", "correlations", "timing")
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


class _TabFit(FitView):
    """Fits a small version of a built-in model that is too large for a dense solve."""

    def __init__(self, tab: Tab) -> None:
        super().__init__(tab.solver, enlarged=False)
        self._tab = tab
        self._small: Problem | None = None

    def _smaller(self) -> Problem | None:
        choices = self._tab.accepted
        if self._changed("smaller", choices):
            sites = 64 if choices.basis == "site" else 16
            self._small = None if choices.model == OWN else replace(choices, n=sites).hamiltonian()
        return self._small


class _TabEnergy(EnergyView):
    """A click changes the tab's choice of h, so that the widgets and the URL follow."""

    def __init__(self, tab: Tab) -> None:
        super().__init__(tab.solver, enlarged=False)
        self._tab = tab

    def _load(self, h: float) -> None:
        self._tab.choose(replace(self._tab.choices, h=h))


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
        self._energy = _TabEnergy(tab)
        self._views: dict[str, View] = {
            "matrix": MatrixView(tab.solver, enlarged=False),
            "convergence": ConvergenceView(tab.solver, enlarged=False),
            "fit": _TabFit(tab),
            "energy": self._energy,
        }
        self._downloads: dict[str, pmui.FileDownload] = {}
        self._build_page()
        self.param.watch(lambda _: self._open_lesson(), "lesson")
        self.param.watch(lambda *_: self._live.hurry(), ["view", "lesson"])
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
        now = snapshot(tab.solver)
        settings = now.settings
        self._sidebar.refresh(f"{now.rows} rows · levels {settings.levels} · rank {settings.rank}")
        self._controls.refresh()
        notice = f"{tab.pending} The plots still show {tab.description}." if tab.pending else tab.notice
        self._notice.object = f'<div class="notice" id="notice" role="status">{escape(notice)}</div>'
        self._notice.visible = bool(notice) and (not tab.pending or tab.is_slow)
        self._arrange()
        for view in self._views.values():
            if view._card.visible and not tab.pending:
                view.refresh()
        for name, download in self._downloads.items():
            empty = {"history.csv": now.shown is None, "result.npz": now.shown is None}
            download.disabled = empty.get(name, name == "sweep.csv" and not self._energy._sweep.value)
        self._write_url()

    def _build_page(self) -> None:
        self._notice = text_pane(visible=False, margin=(2, 4))
        self._lesson_text = text_pane(margin=(2, 4))
        self._next = button("Next lesson", self._next_lesson)
        leave = button("Close", lambda: setattr(self, "lesson", ""), style="plain")
        self._lesson_row = pn.Row(
            self._lesson_text, pn.Column(self._next, leave, margin=0), visible=False, sizing_mode="stretch_width"
        )
        self._enlarge = {name: self._decorate(name, view) for name, view in self._views.items()}
        cards = [view._card for view in self._views.values()]
        self._rows = [pn.Row(*cards[:2], **FILL), pn.Row(*cards[2:], **FILL)]
        self._grid = pn.Column(*self._rows, **FILL)
        main = (self._controls._card, self._notice, self._lesson_row, self._grid)
        self._live = LiveColumn(*main, draw=self.refresh, idle=self._cancel, sizing_mode="stretch_both", margin=(4, 6))
        self._sidebar = Sidebar(self._tab, self._live.hurry)
        titles = {f"{number}. {lesson.title}": name for number, (name, lesson) in enumerate(LESSONS.items(), 1)}
        options = {"Explore freely": "none"} | titles
        lessons = widget(pn.widgets.Select, label="Lesson", options=options, margin=(12, 5, 3, 5), **WIDE)
        lessons.param.watch(lambda event: setattr(self, "lesson", "" if event.new == "none" else event.new), "value")
        self.param.watch(lambda event: setattr(lessons, "value", event.new or "none"), "lesson")
        names = {name.capitalize(): name for name in VIEWS}
        tabs = widget(pn.widgets.RadioButtonGroup, options=names, css_classes=["tabs"], margin=(0, 20))
        tabs.param.watch(lambda event: setattr(self, "view", event.new), "value")
        self.param.watch(lambda event: setattr(tabs, "value", event.new), "view")
        side = pn.Column(
            lessons, *self._sidebar.parts, folded("Export", self._exports), sizing_mode="stretch_width", margin=(0, 4)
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

    def _decorate(self, name: str, view: View) -> pn.widgets.Button:
        def toggle() -> None:
            self.view = "overview" if self.view == name else name

        enlarge = button("Enlarge", toggle, style="plain", css_classes=[f"enlarge-{name}"])
        view._header.append(enlarge)
        view._card.param.update(
            margin=3, styles=FILL["styles"] | {"border": "1px solid #8A8A8A55", "border-radius": "6px"}
        )
        view.param.watch(lambda *_: self._live.hurry(), list(view.param))
        return enlarge

    def _view_named(self, name: str) -> View:
        if name not in self._views:
            view = TimingView(max_sites=self._tab.max_sites) if name == "timing" else CorrelationView(self.solver)
            self._views[name] = view
            self._enlarge[name] = self._decorate(name, view)
            self._rows.append(pn.Row(view._card, **FILL))
            self._grid.append(self._rows[-1])
        return self._views[name]

    def _arrange(self) -> None:
        shown = VIEWS[1:5] if self.view == "overview" else (self.view,)
        for name in shown:
            self._view_named(name).enlarged = self.view == name
            self._enlarge[name].label = "Back to overview" if self.view == name else "Enlarge"
        for name, view in self._views.items():
            if view._card.visible and name not in shown:
                view._cancel()
            view._card.visible = name in shown
        for row in self._rows:
            row.visible = any(card.visible for card in row)

    def _open_lesson(self) -> None:
        self._lesson_row.visible = bool(self.lesson)
        if not self.lesson:
            return
        lesson = LESSONS[self.lesson]
        self._lesson_text.object = (
            f'<div class="lesson" id="lesson"><b>{lesson.title}.</b> {lesson.text}<br><b>Try:</b> {lesson.to_try}</div>'
        )
        self._next.disabled = self.lesson == list(LESSONS)[-1]
        view = self._view_named(lesson.view)
        defaults = {name: type(view).param[name].default for name in view.param if name not in ("name", "enlarged")}
        view.param.update(defaults | lesson.view_params)
        self.view = lesson.view
        self._tab.choose(lesson.choices)

    def _next_lesson(self) -> None:
        names = list(LESSONS)
        self.lesson = names[min(names.index(self.lesson) + 1, len(names) - 1)] if self.lesson else names[0]

    def _read_url(self) -> None:
        query = {name: values[-1].decode(errors="replace") for name, values in pn.state.session_args.items() if values}
        query = {name: text for name, text in query.items() if name != "theme" and not name.startswith("bokeh-")}
        notices = []
        for name in ("lesson", "view"):
            text, options = query.pop(name, None), self.param[name].objects
            if text in options:
                setattr(self, name, text)
            elif text is not None:
                choices = ", ".join(filter(None, options))
                notices.append(f"In the URL, {name} = {excerpt(text)} was refused: choose from {choices}.")
        if query.get("preset") == "paper" and self._base().method == Choices.method:
            query.setdefault("method", "dual")  # the paper has no "compressed"
        chosen, refused = read_query(query, self._base(), self._tab.max_sites)
        self._tab.choose(chosen, " ".join(notices + refused))

    def _base(self) -> Choices:
        """What the URL's settings are changes of."""
        choices = LESSONS[self.lesson].choices if self.lesson else Choices()
        return replace(choices, n=min(choices.n, self._tab.max_sites))

    def _write_url(self) -> None:
        if self._location is None or self._tab.pending:
            return
        query: dict[str, Any] = {"lesson": self.lesson} if self.lesson else {}
        if self.view != (LESSONS[self.lesson].view if self.lesson else "overview"):
            query["view"] = self.view
        query |= self._tab.choices.query(self._base()) | ({"theme": "dark"} if self._page.dark_theme else {})
        self._location.search = write_query(query)

    def _exports(self) -> list[Any]:
        files = {
            "history.csv": ("History as CSV", lambda: export.as_file(export.csv_text(self.solver.history))),
            "sweep.csv": ("Sweep as CSV", lambda: export.as_file(export.csv_text(self._energy.table))),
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
        views = [view for view in self._views.values() if view._card.visible]
        sections = [export.Section(view.title, view._caption.object + view._text(), view._plots()) for view in views]
        summary = self._controls._readout.object + (self._lesson_text.object if self.lesson else "")
        return export.html_page(self._tab.description, summary, sections, self._code())

    def _cancel(self) -> None:
        self._tab.cancel()
        self._controls._cancel()
        for view in self._views.values():
            view._cancel()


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
