"""The base of every view: a title, plots and a caption, with more when it is enlarged."""

from collections.abc import Callable, Hashable
from typing import Any, ClassVar

import panel as pn
import param
from bokeh.models import Plot

from cmrviz.live.queue import Latest
from cmrviz.views.frames import LiveColumn
from cmrviz.views.plots import FILL
from cmrviz.views.text import one_line, paragraphs, text_pane
from cmrviz.views.widgets import widget


class View(pn.viewable.Viewer):
    """A subclass fills `body`, and draws in `_draw`, which is called often and must skip what has not changed."""

    enlarged = param.Boolean(True, doc="Whether to show all plots and controls, or only the main ones.")

    title: ClassVar[str]
    about: ClassVar[str]
    height: ClassVar[int] = 520

    def __init__(self, **params: Any) -> None:
        if unknown := sorted(set(params) - set(type(self).param)):
            raise ValueError(f"{type(self).__name__} has no parameter {unknown[0]!r}.")
        super().__init__(**params)
        self._seen: dict[str, Hashable] = {}
        self._jobs: list[Latest] = []
        self._extras: list[tuple[pn.layout.ListLike, int | None, Callable[[], Any]]] = []
        self._built: list[pn.viewable.Viewable] = []
        self._live: LiveColumn | None = None
        self._caption = text_pane(height=20)
        heading = text_pane(f'<div class="line large"><b>{self.title}</b></div>', align="center")
        self._header = pn.Row(heading, sizing_mode="stretch_width", margin=0)
        self._body = pn.Column(**FILL)
        self._card = pn.Column(self._header, self._body, self._caption, **FILL)

    def __panel__(self) -> LiveColumn:
        if self._live is None:
            self._live = live = LiveColumn(
                self._card, draw=self.refresh, idle=self._cancel, sizing_mode="stretch_width", height=self.height
            )
            self.param.watch(lambda *_: live.hurry(), list(self.param))
        return self._live

    def refresh(self) -> None:
        """Draw whatever is new. A page or a notebook does this by itself."""
        while self.enlarged and self._extras:
            container, index, build = self._extras.pop(0)
            self._built.append(build())
            container.insert(len(container) if index is None else index, self._built[-1])
        if self._changed("enlarged", self.enlarged, len(self._built)):
            for extra in self._built:
                extra.visible = self.enlarged
        self._draw()

    def _draw(self) -> None:
        raise NotImplementedError

    def _cancel(self) -> None:
        """End the work behind the view. The next `refresh` takes it up again."""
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
        self._caption.object = one_line(caption)

    def _about(self, **params: Any) -> pn.pane.HTML:
        return text_pane(paragraphs(self.about), **params)

    def _plots(self) -> list[Plot]:
        panes = [
            pane for pane in _in_sight(self._body) if isinstance(pane, pn.pane.Bokeh) or getattr(pane, "_plots", None)
        ]
        return [pane.object if isinstance(pane, pn.pane.Bokeh) else _rendered(pane) for pane in panes]

    def _text(self) -> str:
        return "".join(pane.object for pane in _in_sight(self._body) if isinstance(pane, pn.pane.HTML))

    def _select(self, name: str, label: str, options: Any, width: int = 130) -> pn.widgets.Select:
        return self._control(pn.widgets.Select, name, label, options=options, width=width)

    def _control(self, kind: type, name: str, label: str, **params: Any) -> Any:
        """A widget that stays equal to a parameter, in both directions."""
        control = widget(kind, label=label, value=getattr(self, name), **params)
        control.param.watch(lambda event: setattr(self, name, event.new), "value")

        def follow(event: param.parameterized.Event) -> None:
            # A menu would answer a value that it lacks with its first, and the two would never agree.
            if isinstance(control, pn.widgets.Select) and event.new not in control.values:
                control.options = dict(zip(control.labels, control.values, strict=True)) | {str(event.new): event.new}
            control.value = event.new

        self.param.watch(follow, name)
        return control


def _rendered(pane: pn.pane.HoloViews) -> Plot:
    # Rendering it anew would change the theme of the visitor's page.
    [(plot, _), *_] = pane._plots.values()
    return plot.state


def _in_sight(part: Any) -> list[Any]:
    if not part.visible:
        return []
    return [leaf for child in part for leaf in _in_sight(child)] if isinstance(part, pn.layout.ListLike) else [part]
