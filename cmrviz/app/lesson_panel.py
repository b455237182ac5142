"""The lessons' part of the page: the menu of lessons, and the text and buttons of the one that is open."""

from dataclasses import asdict, replace
from functools import partial
from typing import Any

import panel as pn
import param

from cmrviz.app.lessons import LESSONS
from cmrviz.app.lessons.lesson import Lesson, Setup, Trial, markup
from cmrviz.app.remote import Remote, Scene
from cmrviz.app.stage import LESSON_VIEW
from cmrviz.views.text import text_pane
from cmrviz.views.widgets import WRAP, button, widget

_STYLE = """
:host { font-size: 14px; line-height: 1.45; overflow-wrap: anywhere; }
h2 { margin: 0 0 0.4em; font-size: 17px; line-height: 1.25; }
sub, sup { line-height: 0; }
dfn { font-style: normal; font-weight: 700; }
.formula { margin-left: 0.8em; font: 16px/1.5 "STIX Two Text", Cambria, "Times New Roman", serif; }
"""
_MARKED = {"border-left": "4px solid #56B4E9", "background": "#56B4E91F", "padding": "6px 2px"}
# The page shows the solver's own bracket throughout, and the first lessons do without it.
_EXPLAINS_SOLVER = list(LESSONS).index("squares") + 1
_NOT_YET = (
    f'<p class="quiet">The numbers above are the computer\'s answer. Lesson {_EXPLAINS_SOLVER} comes to them.</p>'
)
_ASTRAY = "<p>The settings are no longer the lesson's, so its numbers may not hold. Start again brings them back.</p>"


def opening_scene(name: str) -> Scene:
    """What a lesson shows at first, or the page without one if `name` is empty. An address lists changes of this."""
    if not name:
        return Scene()
    lesson = LESSONS[name]
    return Scene(lesson.choices, (lesson.view,), {lesson.view: lesson.opening.view_params}, lesson.opening.steps)


class LessonPanel(param.Parameterized):
    """The page puts `menu` in its sidebar and `layout` beside its views."""

    lesson = param.String("", doc="The name of the lesson on show, or nothing. `open` and `close` change it.")

    def __init__(self, remote: Remote) -> None:
        super().__init__()
        self._remote = remote
        self._tried: Trial | None = None
        self.layout = pn.Column(visible=False, sizing_mode="stretch_width", margin=0)
        titles = {f"{number}. {lesson.title}": name for number, (name, lesson) in enumerate(LESSONS.items(), 1)}
        options = {"Explore freely": "none"} | titles
        self.menu = widget(pn.widgets.Select, label="Lesson", options=options, sizing_mode="stretch_width")
        self.menu.param.watch(lambda event: self._chosen("" if event.new == "none" else event.new), "value")

    @property
    def knows_iterations(self) -> bool:
        """Whether the student has come to the lesson that explains the solver's progress, or follows none."""
        return not self.lesson or list(LESSONS).index(self.lesson) >= list(LESSONS).index("dual")

    @property
    def markup(self) -> str:
        """The open lesson, for an exported page."""
        return self._text.object + self._question.object + self._outcome.object if self.lesson else ""

    def open(self, name: str, scene: Scene | None = None, notice: str = "") -> None:
        """Show a lesson, or none if `name` is empty. The address passes the `scene` that it asks for."""
        self._show_text(name)
        remote, opening = self._remote, opening_scene(name)
        scene = scene or opening
        other_settings = scene.choices != opening.choices == replace(scene.choices, **opening.choices.settings)
        if other_settings and opening.views == (LESSON_VIEW,):
            # The text speaks of the opening run, so the picture needs that one too.
            remote.open(replace(scene, choices=opening.choices))
            self._remember_run()
            remote.choose(**asdict(scene.choices))
            remote.then(partial(remote.tell, notice))
        else:
            remote.open(scene, notice)
        if name:
            remote.view(LESSONS[name].view).explained = False
            self._tried = _trial_of(LESSONS[name], scene)

    def go_to(self, name: str, scene: Scene, notice: str) -> None:
        """Follow Back or Forward. Within one lesson the runs that it compares stay."""
        if name != self.lesson:
            return self.open(name, scene, notice)
        self._remote.go_to(scene, notice)
        self._tried = _trial_of(LESSONS[name], scene) if name else None

    def open_next(self) -> None:
        names = list(LESSONS)
        self.open(names[min(names.index(self.lesson) + 1, len(names) - 1)] if self.lesson else names[0])

    def close(self) -> None:
        """The run stays, but the lesson's settings of the views and its pin go with it."""
        self._show_text("")
        self._remote.reset_views()

    def press(self, trial: Trial) -> None:
        """Carry out one of the open lesson's trials, whatever has been changed in the meantime."""
        lesson, remote = LESSONS[self.lesson], self._remote
        self._tried = None
        remote.show(lesson.view)
        if lesson.compares:
            self._move_to(lesson.opening)
        if lesson.view == "lesson":
            self._remember_run()
        remote.then(partial(self._carry_out, trial))

    def refresh(self) -> None:
        """An outcome is on show just while the page is as its trial left it."""
        if not self.lesson:
            return
        lesson, remote, outcome = LESSONS[self.lesson], self._remote, ""
        if self._tried is not None and not remote.is_busy:
            wanted, view = lesson.opening.changed(self._tried.changes), remote.view(lesson.view)
            shown = {name: getattr(view, name) for name in wanted.view_params}
            now = remote.solver.snapshot
            is_there = now.result is not None if wanted.steps is None else now.iteration == wanted.steps
            if (remote.choices, shown) == (wanted.choices, wanted.view_params) and (is_there or remote.solver.running):
                outcome = markup(self._tried.outcome)
        known = [lesson.choices, *(lesson.opening.changed(trial.changes).choices for trial in lesson.trials)]
        outcome = outcome if remote.choices in known else _ASTRAY
        self._outcome.object = f'<div id="outcome" role="status">{outcome}</div>'

    def _remember_run(self) -> None:
        """The picture must see how the present run ends, if it is to compare the next with it."""
        self._remote.wait()
        self._remote.then(lambda: self._remote.view("lesson").remember_run())

    def _carry_out(self, trial: Trial) -> None:
        self._move_to(LESSONS[self.lesson].opening.changed(trial.changes))
        self._tried = trial

    def _move_to(self, wanted: Setup) -> None:
        remote, view = self._remote, LESSONS[self.lesson].view
        remote.pause()  # a run that is still going would stop where it was told to before
        if remote.choices == wanted.choices and wanted.steps is None:
            remote.run()
        else:
            remote.choose(steps=wanted.steps, **asdict(wanted.choices))
        remote.set(view, explained=False, **wanted.view_params)

    def _chosen(self, name: str) -> None:
        if name == self.lesson:
            return
        if name:
            self.open(name)
        else:
            self.close()

    def _show_text(self, name: str) -> None:
        if name and name != self.lesson:
            self.layout.objects = self._parts(name, LESSONS[name])
        self._tried = None
        self.lesson = name
        self.menu.value = name or "none"
        self.layout.visible = bool(name)

    def _parts(self, name: str, lesson: Lesson) -> list[Any]:
        number = list(LESSONS).index(name) + 1
        heading = f"<h2>{number}. {lesson.title}</h2>" + _NOT_YET * (number < _EXPLAINS_SOLVER)
        self._text = _prose(f'<div id="lesson">{heading}{markup(lesson.text)}</div>')
        self._question = _prose(markup(lesson.question).replace("<p>", "<p><b>Predict, then press.</b> ", 1))
        self._outcome = _prose("")
        trials = [button(trial.label, partial(self.press, trial), "strong") for trial in lesson.trials]
        onward = button("Next lesson", self.open_next, disabled=number == len(LESSONS))
        leave = [button("Start again", partial(self.open, name), "plain"), button("Close", self.close, "plain")]
        wide: dict[str, Any] = {"sizing_mode": "stretch_width", "margin": 3}
        return [
            self._text,
            pn.Column(self._question, pn.Row(*trials, styles=WRAP, **wide), self._outcome, styles=_MARKED, **wide),
            pn.Row(onward, *leave, styles=WRAP, **wide),
        ]


def _trial_of(lesson: Lesson, scene: Scene) -> Trial | None:
    """The trial that leads to this scene, if there is one."""
    shown = Setup(scene.choices, scene.controls.get(lesson.view, {}), scene.steps)
    return next((trial for trial in lesson.trials if lesson.opening.changed(trial.changes) == shown), None)


def _prose(html: str) -> pn.pane.HTML:
    pane = text_pane(html)
    pane.stylesheets = [*pane.stylesheets, _STYLE]
    return pane
