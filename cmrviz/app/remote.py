"""Works the page as a visitor would, for the lessons and for the address."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from cmrviz.app.choices import Choices
from cmrviz.app.stage import OVERVIEW, Pin, Stage
from cmrviz.app.tab import Tab
from cmrviz.live.solver import Solver


@dataclass(frozen=True)
class Scene:
    """All that an address says about the page, but for the lesson and the theme."""

    choices: Choices = field(default_factory=Choices)
    views: tuple[str, ...] = OVERVIEW
    controls: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # view -> parameter -> value
    steps: int | None = None  # how many iterations to run on opening; None runs to the end
    pin: Pin | None = None


class Remote:
    """Commands are carried out in order, each as soon as the settings asked for before it are in force.

    This lets one run end, and then starts another::

        remote.open(Scene(Choices(sigma=1.0), ("convergence",)))
        remote.wait()
        remote.choose(sigma=100.0)
    """

    def __init__(self, tab: Tab, stage: Stage, hurry: Callable[[], None]) -> None:
        self._tab, self._stage, self._hurry = tab, stage, hurry
        self._commands: deque[Callable[[], Any] | None] = deque()  # None waits for the run to stop

    @property
    def choices(self) -> Choices:
        return self._tab.choices

    @property
    def is_busy(self) -> bool:
        return bool(self._commands or self._tab.pending)

    @property
    def solver(self) -> Solver:
        return self._tab.solver

    def view(self, name: str) -> Any:
        """The view itself. `open` and `reset_views` replace it, so do not keep it."""
        return self._stage.view(name)

    def open(self, scene: Scene, notice: str = "") -> None:
        """Show a scene from iteration 0, with nothing left of what was there before. Its pinned run is made first."""
        self.reset_views()
        self._stage.shown = scene.views
        for name, values in scene.controls.items():
            self.view(name).param.update(values)
        begin = partial(self._tab.choose, scene.choices, notice, steps=scene.steps, afresh=True)
        if scene.pin is None:
            begin()
        else:
            self._tab.choose(scene.pin.choices, "Repeating the link's pinned run.", steps=scene.pin.steps, afresh=True)
            self.wait()
            self.then(lambda: self.view("convergence").pin())
            self.then(begin)

    def go_to(self, scene: Scene, notice: str = "") -> None:
        """Show a scene at once. The pin stays, and so does the run if the choices are the same."""
        self._commands.clear()
        self._stage.shown = scene.views
        for name in {*self._stage.built, *scene.controls}:
            self.view(name).param.update(self._stage.defaults(name) | dict(scene.controls.get(name, {})))
        if scene.choices != self._tab.choices:
            self._tab.choose(scene.choices, afresh=True)
        self.tell(notice)
        self._hurry()

    def reset_views(self) -> None:
        """At once, drop the commands that wait, and every view's settings, pin and zoom."""
        self._commands.clear()
        self._stage.forget()
        self._hurry()

    def choose(self, *, steps: int | None = None, **changes: Any) -> None:
        """Change some choices and run: to the end, or for so many `steps`, which may be 0."""
        self.then(lambda: self._tab.choose(self._tab.choices.with_values(**changes), steps=steps))

    def tell(self, notice: str) -> None:
        self._tab.notice = notice

    def show(self, *views: str) -> None:
        """Put these views side by side, or the overview if none is named."""
        self.then(lambda: setattr(self._stage, "shown", views or OVERVIEW))

    def set(self, view: str, **values: Any) -> None:
        """Set the controls inside a view."""
        self.then(lambda: self.view(view).param.update(values))

    def run(self) -> None:
        self.then(self._tab.solver.start)

    def pause(self) -> None:
        self.then(self._tab.solver.pause)

    def wait(self) -> None:
        """Hold the later commands until the run has ended or paused."""
        self._commands.append(None)

    def then(self, action: Callable[[], Any]) -> None:
        """Call `action` in its turn."""
        self._commands.append(action)
        self.proceed()
        self._hurry()

    def proceed(self) -> None:
        """Carry out the commands whose turn has come. Each frame begins with this."""
        while self._commands and not self._tab.pending:
            if self._commands[0] is None and self._tab.solver.running:
                return
            if action := self._commands.popleft():
                action()
