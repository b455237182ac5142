"""The lessons' part of the page: the menu of lessons, and the text and buttons of the one that is open."""

import panel as pn
import param

from cmrviz.app.lessons import LESSONS
from cmrviz.app.remote import Remote, Scene
from cmrviz.views.text import text_pane
from cmrviz.views.widgets import button, widget


def opening_scene(name: str) -> Scene:
    """What a lesson shows at first, or the page without one if `name` is empty. An address lists changes of this."""
    if not name:
        return Scene()
    lesson = LESSONS[name]
    return Scene(lesson.choices, (lesson.view,), {lesson.view: lesson.view_params})


class LessonPanel(param.Parameterized):
    """The page puts `menu` in its sidebar and `layout` above its views."""

    lesson = param.String("", doc="The name of the lesson on show, or nothing. `open` and `close` change it.")

    def __init__(self, remote: Remote) -> None:
        super().__init__()
        self._remote = remote
        self._text = text_pane(margin=(2, 4))
        self._next = button("Next lesson", self.open_next)
        buttons = pn.Column(self._next, button("Close", self.close, style="plain"), margin=0)
        self.layout = pn.Row(self._text, buttons, visible=False, sizing_mode="stretch_width")
        titles = {f"{number}. {lesson.title}": name for number, (name, lesson) in enumerate(LESSONS.items(), 1)}
        options = {"Explore freely": "none"} | titles
        self.menu = widget(pn.widgets.Select, label="Lesson", options=options, sizing_mode="stretch_width")
        self.menu.param.watch(lambda event: self._chosen("" if event.new == "none" else event.new), "value")

    @property
    def markup(self) -> str:
        """The open lesson, for an exported page."""
        return self._text.object if self.lesson else ""

    def open(self, name: str, scene: Scene | None = None, notice: str = "") -> None:
        """Show a lesson, or none if `name` is empty. The address passes the `scene` that it asks for."""
        self._show_text(name)
        self._remote.open(scene or opening_scene(name), notice)

    def open_next(self) -> None:
        names = list(LESSONS)
        self.open(names[min(names.index(self.lesson) + 1, len(names) - 1)] if self.lesson else names[0])

    def close(self) -> None:
        """The run stays, but the lesson's settings of the views and its pin go with it."""
        self._show_text("")
        self._remote.reset_views()

    def refresh(self) -> None:
        """Called before each frame."""

    def _chosen(self, name: str) -> None:
        if name == self.lesson:
            return
        if name:
            self.open(name)
        else:
            self.close()

    def _show_text(self, name: str) -> None:
        self.lesson = name
        self.menu.value = name or "none"
        self.layout.visible = bool(name)
        if name:
            lesson = LESSONS[name]
            self._text.object = (
                f'<div class="lesson" id="lesson"><b>{lesson.title}.</b> {lesson.text}<br>'
                f"<b>Try:</b> {lesson.to_try}</div>"
            )
            self._next.disabled = name == list(LESSONS)[-1]
