"""The base of every view: a title, plots and a caption, with more when it is enlarged."""

import weakref
from collections import defaultdict
from collections.abc import Callable, Hashable
from html import escape
from types import EllipsisType
from typing import Any, ClassVar

import holoviews as hv
import panel as pn
import param
from holoviews.core.data import disable_pipeline

from cmrviz.live.queue import Latest
from cmrviz.live.references import References
from cmrviz.live.solver import Solver, as_solver
from cmrviz.runs.result import Result
from cmrviz.views.frames import LiveColumn
from cmrviz.views.plots import FILL, Apart, LivePlot, wrapping
from cmrviz.views.text import paragraphs, text_pane
from cmrviz.views.widgets import WRAP, button, widget

# Plots that do not fit scroll within the body, and never run over the caption.
_BODY = {"flex": "1 1 auto", "min-height": "0", "min-width": "0", "height": "auto", "overflow": "hidden auto"}
_WHOLE = {"flex": "none"}
_MENUS = WRAP | _WHOLE | {"align-content": "flex-start", "min-width": "0"}


class Sized(pn.viewable.Viewer):
    """What the views and the run's controls have in common: they are live wherever they are shown, at any size.

    A page that draws one as part of its own frames sets `on_news`, which is called on any thread.
    """

    height = param.Integer(None, bounds=(40, None), allow_None=True, doc="In pixels; None is the view's usual height.")
    width = param.Integer(None, bounds=(100, None), allow_None=True, doc="In pixels; None takes all that there is.")

    default_height: ClassVar[int | None] = None

    def __init__(self, **params: Any) -> None:
        if unknown := sorted(set(params) - set(type(self).param)):
            raise ValueError(f"{type(self).__name__} has no parameter {unknown[0]!r}.")
        super().__init__(**params)
        self._live: LiveColumn | None = None
        self._followed: Solver | None = None
        self._references = References(self._wake)
        self.on_news: Callable[[], None] = lambda: None
        self.param.watch(self._hurry, list(self.param))

    @property
    def solver(self) -> Solver:
        """The Solver that it follows."""
        if self._followed is None:
            raise AttributeError(f"{type(self).__name__} follows no solver.")
        return self._followed

    @solver.setter
    def solver(self, solver: Solver) -> None:
        """The watcher holds the view weakly, so that a discarded one does not live as long as the solver."""
        self._followed, view = solver, weakref.ref(self)

        def changed(*events: param.parameterized.Event) -> None:
            if (found := view()) is None:
                solver.param.unwatch(watcher)
            else:
                (found._hurry if any(event.name == "running" for event in events) else found._wake)()

        watcher = solver.param.watch(changed, ["snapshot", "running", "failure", "queue_note"])

    def __panel__(self) -> LiveColumn:
        if self._live is None:
            self._live = self._live_column()
            self._resize()
        return self._live

    def _live_column(self) -> LiveColumn:
        raise NotImplementedError

    def _wake(self) -> None:
        """Ask for a frame. Safe on any thread."""
        self.on_news()
        if self._live is not None:
            self._live.busy = self._followed is not None and self._followed.running
            self._live.wake()

    def _hurry(self, *_: object) -> None:
        self._wake()
        if self._live is not None:
            self._live.hurry()

    @param.depends("height", "width", watch=True)
    def _resize(self) -> None:
        """Without a `height` it grows beyond its usual one where plots and text need the room, as on a phone."""
        growing = {"height": "auto", "min-height": f"{self.default_height or 0}px"}
        fixed = {"overflow-y": "auto", "--least-plot": f"{min((self.height or 0) // 2, 170)}px"}
        size = {"min_width": self.width, "max_width": self.width, "height": self.height or self.default_height}
        if self._live is not None:
            self._live.param.update(sizing_mode="stretch_width", styles=fixed if self.height else growing, **size)


class View(Sized):
    """Follows a Solver, or shows a Result.

    A subclass draws in `_draw`, which is called when anything is new and skips what is not. A page that lays out
    several views places each one's `card`, and calls `refresh` and `cancel` itself.
    """

    enlarged = param.Boolean(True, doc="Whether to show all plots and controls, or only the main ones.")
    explained = param.Boolean(True, doc="Whether the enlarged view has a paragraph that explains it.")

    title: ClassVar[str]
    about: ClassVar[str] = ""
    default_height = 520

    def __init__(self, solver: Solver | Result | EllipsisType = ..., **params: Any) -> None:
        super().__init__(**params)
        if solver is not ...:  # a view that needs none
            self.solver = as_solver(solver)
        self.is_built = False
        self._seen: dict[str, Hashable] = {}
        self._jobs: dict[str, Latest] = defaultdict(lambda: Latest(self._wake))  # the work behind it, by name
        self._question: Hashable = None
        self._asked_for: Hashable = None
        self._plots: dict[str, LivePlot] = {}
        self._extras: list[Any] | None = None  # the controls of the enlarged view, which most visitors never need
        self._caption = text_pane(min_height=20, styles=_WHOLE)
        self._explanation = text_pane(visible=False, styles=_WHOLE)
        heading = text_pane(f'<div class="line large"><b>{self.title}</b></div>', align="center", min_width=130)
        self.header = pn.Row(heading, sizing_mode="stretch_width", margin=0, styles=WRAP | _WHOLE)
        self._menus, self._row = pn.Row(sizing_mode="stretch_width", margin=0, styles=_MENUS), wrapping()
        self._body = pn.Column(self._menus, self._row, self._explanation, **FILL | {"styles": _BODY})
        self.card = pn.Column(self.header, self._body, self._caption, **FILL)

    @property
    def caption(self) -> str:
        """The line under the plots, as HTML."""
        return self._caption.object

    @property
    def plot(self) -> hv.DynamicMap:
        """The first plot in sight. It follows the run wherever it is shown, and takes `*`, `+` and `.opts`."""
        self.refresh()
        self.__panel__().draw_unseen()
        first = max(self._plots.values(), key=lambda one: one.pane.visible)
        first.owner = self
        return first.dynamic.opts(min_height=360, backend="bokeh", clone=True)

    @classmethod
    def controls(cls) -> tuple[str, ...]:
        """The names of the parameters that choose what this kind of view shows."""
        return tuple(name for name in cls.param if name not in View.param and (cls.param[name].precedence or 0) >= 0)

    def reset_controls(self) -> None:
        """Put every control back to its default."""
        self.param.update({name: type(self).param[name].default for name in self.controls()})

    def build(self) -> None:
        """Make the controls, unless that has been done. `refresh` does this by itself."""
        if not self.is_built:
            self.is_built = True
            self._build()

    def refresh(self) -> None:
        """Draw whatever is new. A page or a notebook does this by itself."""
        self.build()
        if self.enlarged and self._extras is None:
            self._extras = self._extra_controls()
            self._menus.extend(self._extras)
        if self._changed("enlarged", self.enlarged):
            for extra in self._extras or ():
                extra.visible = self.enlarged
        with disable_pipeline():  # HoloViews' record of each call on an element, a quarter of a frame's cost
            self._draw()
        about = self._about() if self.enlarged and self.explained else ""
        self._explanation.param.update(object=paragraphs(about), visible=bool(about))

    def cancel(self) -> None:
        """End the work behind the view. The next `refresh` takes it up again."""
        self._references.cancel()
        for job in list(self._jobs.values()):
            job.cancel()

    def figures(self) -> list[hv.Overlay]:
        """The figures in sight, as they are now."""
        return [one.figure for one in self._plots.values() if one.pane.visible]

    def plots(self) -> list[Any]:
        """The same as Bokeh figures."""
        return [hv.render(one, backend="bokeh") for one in self.figures()]

    def text(self) -> str:
        """The text in sight beside the plots, as HTML."""
        return "".join(pane.object for pane in self._body.select(pn.pane.HTML) if pane.visible)

    def _live_column(self) -> LiveColumn:
        return LiveColumn(self.card, draw=self.refresh, idle=self.cancel)

    def _build(self) -> None:
        """Add to `header`, and put in `_menus` the controls that are always in sight."""

    def _extra_controls(self) -> list[Any]:
        return []

    def _about(self) -> str:
        return self.about

    def _draw(self) -> None:
        raise NotImplementedError

    def _show(self, name: str, figure: hv.Overlay, *, axes: Any = None, row: pn.Row | None = None, **how: Any) -> None:
        """Draw one plot, which is made on first use, with LivePlot's arguments `how`. New `axes` undo a zoom."""
        are_new = self._changed(f"axes of {name}", axes)
        if name not in self._plots:
            self._plots[name] = LivePlot(figure, **how)
            row = self._row if row is None else row
            row.insert(sum(isinstance(part, Apart) for part in row), self._plots[name].pane)
            return
        if are_new:
            self._plots[name].free_axes()
        self._plots[name].show(figure)

    def _keep_in_sight(self, *names: str) -> None:
        for name, one in self._plots.items():
            one.pane.visible = name in names

    def _add_button(self, label: str, action: Callable[[], Any], description: str, **params: Any) -> None:
        self._button = button(label, action, description=description, **params)
        self.header.insert(1, self._button)

    def _may_start(self, question: Hashable, is_quick: bool) -> bool:
        """Slow work waits until `_ask` is called while this is its question."""
        self._question = question
        return is_quick or self._asked_for == question

    def _ask(self) -> None:
        self.cancel()
        self._asked_for = self._question
        self._hurry()

    def _changed(self, what: str, *inputs: Any) -> bool:
        """Whether `what` was last drawn from other inputs."""
        is_new, self._seen[what] = self._seen.get(what) != inputs, inputs
        return is_new

    def _say(self, caption: str) -> None:
        self._caption.object = f'<div class="quiet">{escape(caption)}</div>'

    def _select(self, name: str, label: str, options: Any = None, width: int = 130) -> pn.widgets.Select:
        """By default the options are those of the parameter."""
        return self._control(pn.widgets.Select, name, label, width, **({"options": options} if options else {}))

    def _control(self, kind: Any, name: str, label: str, width: int = 130, **params: Any) -> Any:
        """The widget of a parameter. Its width is a style, since Panel would keep the page as wide as a row of them."""

        def admit(event: param.parameterized.Event) -> None:
            # A menu would answer a value that it lacks with its first, and the two would never agree.
            if event.new not in control.values:
                control.options = dict(zip(control.labels, control.values, strict=True)) | {str(event.new): event.new}

        if "options" in params:
            self.param.watch(admit, name)
        size = {"width": None, "styles": {"width": f"{width}px", "flex": "none"}}
        control = widget(lambda **given: kind.from_param(self.param[name], **given), label=label, **size, **params)
        return control
