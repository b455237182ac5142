"""The base of every view: a title, plots and a caption, with more when it is enlarged."""

from collections.abc import Callable, Hashable
from html import escape
from types import EllipsisType
from typing import Any, ClassVar

import panel as pn
import param
from bokeh.models import Plot

from cmrviz.live.queue import Latest
from cmrviz.live.solver import Solver, as_solver
from cmrviz.runs.result import Result
from cmrviz.views.frames import LiveColumn
from cmrviz.views.plots import FILL
from cmrviz.views.text import paragraphs, text_pane
from cmrviz.views.widgets import WRAP, widget

# Plots that do not fit scroll within the body, and never run over the caption.
_BODY = {"flex": "1 1 auto", "min-height": "0", "min-width": "0", "height": "auto", "overflow": "hidden auto"}


class Sized(pn.viewable.Viewer):
    """What the views and the run's controls have in common: they are live wherever they are shown, at any size."""

    height = param.Integer(None, bounds=(40, None), allow_None=True, doc="In pixels; None is the view's usual height.")
    width = param.Integer(None, bounds=(100, None), allow_None=True, doc="In pixels; None takes all that there is.")

    default_height: ClassVar[int | None] = None

    def __init__(self, **params: Any) -> None:
        if unknown := sorted(set(params) - set(type(self).param)):
            raise ValueError(f"{type(self).__name__} has no parameter {unknown[0]!r}.")
        super().__init__(**params)
        self._live: LiveColumn | None = None
        self.on_news: Callable[[], None] = lambda: None

    def _wake(self) -> None:
        """Ask for a frame. Safe on any thread."""
        self.on_news()
        if self._live is not None:
            self._live.wake()

    def __panel__(self) -> LiveColumn:
        if self._live is None:
            self._live = live = self._live_column()
            live.param.update(self._size())
            self.param.watch(lambda *_: live.param.update(self._size()), ["height", "width"])
            self.param.watch(lambda *_: live.hurry(), list(self.param))
        return self._live

    def _live_column(self) -> LiveColumn:
        raise NotImplementedError

    def _size(self) -> dict[str, Any]:
        """Without a `height` it grows beyond its usual one where plots and text need the room, as on a phone."""
        growing = {"height": "auto", "min-height": f"{self.default_height or 0}px"}
        return {
            "sizing_mode": "stretch_width",
            "min_width": self.width,
            "max_width": self.width,
            "height": self.height or self.default_height,
            "styles": {"overflow-y": "auto"} if self.height else growing,
        }


class View(Sized):
    """Follows a Solver, or shows a Result.

    A subclass fills `_body` in `_build`, which is called once, when the view is first shown. It draws in `_draw`, which
    is called often and must skip what has not changed. A page that lays out several views places each one's `card`,
    and calls `refresh` and `cancel` itself.
    """

    enlarged = param.Boolean(True, doc="Whether to show all plots and controls, or only the main ones.")
    explained = param.Boolean(True, doc="Whether the enlarged view has a paragraph that explains it.")

    title: ClassVar[str]
    about: ClassVar[str]
    default_height = 520

    def __init__(self, solver: Solver | Result | EllipsisType = ..., **params: Any) -> None:
        super().__init__(**params)
        if solver is not ...:  # a view that needs none
            self.solver = as_solver(solver)
        self.is_built = False
        self._seen: dict[str, Hashable] = {}
        self._jobs: list[Latest] = []
        self._extras: list[tuple[pn.layout.ListLike, int | None, Callable[[], Any]]] = []
        self._built: list[pn.viewable.Viewable] = []
        self._caption = text_pane(min_height=20)
        self._explanations: list[pn.pane.HTML] = []
        heading = text_pane(f'<div class="line large"><b>{self.title}</b></div>', align="center", min_width=130)
        self.header = pn.Row(heading, sizing_mode="stretch_width", margin=0, styles=WRAP)
        self._body = pn.Column(**FILL | {"styles": _BODY})
        self.card = pn.Column(self.header, self._body, self._caption, **FILL)

    @property
    def caption(self) -> str:
        """The line under the plots, as HTML."""
        return self._caption.object

    @classmethod
    def controls(cls) -> tuple[str, ...]:
        """The names of the parameters that choose what this kind of view shows."""
        return tuple(name for name in cls.param if name not in View.param)

    def reset_controls(self) -> None:
        """Put every control back to its default."""
        self.param.update({name: type(self).param[name].default for name in self.controls()})

    def build(self) -> None:
        """Make the plots and controls, unless that has been done. `refresh` does this by itself."""
        if not self.is_built:
            self.is_built = True
            self._build()

    def refresh(self) -> None:
        """Draw whatever is new. A page or a notebook does this by itself."""
        self.build()
        while self.enlarged and self._extras:
            container, index, build = self._extras.pop(0)
            self._built.append(build())
            container.insert(len(container) if index is None else index, self._built[-1])
        if self._changed("enlarged", self.enlarged, self.explained, len(self._built)):
            for extra in self._built:
                extra.visible = self.enlarged
            for explanation in self._explanations:
                explanation.visible = self.enlarged and self.explained
        self._draw()

    def cancel(self) -> None:
        """End the work behind the view. The next `refresh` takes it up again."""
        if self.is_built:
            self._cancel()

    def plots(self) -> list[Plot]:
        """The Bokeh figures in sight."""
        return [pane.object for pane in _in_sight(self._body) if isinstance(pane, pn.pane.Bokeh)]

    def text(self) -> str:
        """The text in sight beside the plots, as HTML."""
        return "".join(pane.object for pane in _in_sight(self._body) if isinstance(pane, pn.pane.HTML))

    def _live_column(self) -> LiveColumn:
        return LiveColumn(self.card, draw=self.refresh, idle=self.cancel)

    def _build(self) -> None:
        """Fill `_body`, and add to `header`."""

    def _draw(self) -> None:
        raise NotImplementedError

    def _cancel(self) -> None:
        """End the jobs from `_latest`. A subclass with other work ends that too."""
        for job in self._jobs:
            job.cancel()

    def _latest(self) -> Latest:
        self._jobs.append(Latest())
        return self._jobs[-1]

    def _changed(self, what: str, *inputs: Any) -> bool:
        """Whether `what` was last drawn from other inputs."""
        if self._seen.get(what) == inputs:
            return False
        self._seen[what] = inputs
        return True

    def _when_enlarged(self, container: pn.layout.ListLike, build: Callable[[], Any], index: int | None = None) -> None:
        """Most visitors never enlarge most views, so these parts are built on demand."""
        self._extras.append((container, index, build))

    def _say(self, caption: str) -> None:
        self._caption.object = f'<div class="quiet">{escape(caption)}</div>'

    def _about(self, **params: Any) -> pn.pane.HTML:
        self._explanations.append(text_pane(paragraphs(self.about), **params))
        return self._explanations[-1]

    def _select(self, name: str, label: str, options: Any, width: int = 130) -> pn.widgets.Select:
        return self._control(pn.widgets.Select, name, label, options=options, width=width)

    def _control(self, kind: Any, name: str, label: str, **params: Any) -> Any:
        """A widget that stays equal to a parameter, in both directions. The parameter's doc is its line of help."""
        if "description" in kind.param and self.param[name].doc:
            params = {"description": self.param[name].doc} | params
        control = widget(kind, label=label, value=getattr(self, name), **params)
        control.param.watch(lambda event: setattr(self, name, event.new), "value")

        def follow(event: param.parameterized.Event) -> None:
            # A menu would answer a value that it lacks with its first, and the two would never agree.
            if isinstance(control, pn.widgets.Select) and event.new not in control.values:
                control.options = dict(zip(control.labels, control.values, strict=True)) | {str(event.new): event.new}
            control.value = event.new

        self.param.watch(follow, name)
        return control


def _in_sight(part: Any) -> list[Any]:
    if not part.visible:
        return []
    return [leaf for child in part for leaf in _in_sight(child)] if isinstance(part, pn.layout.ListLike) else [part]
