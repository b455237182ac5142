"""The header's two ways to choose a view: tabs for a wide page, and a menu for a narrow one."""

from typing import Any

import panel as pn

from cmrviz.app.stage import OVERVIEW, VIEWS, Stage
from cmrviz.views.widgets import widget

_MIXED = "mixed"  # views of a lesson's or a link's own choice, which have no tab
_TITLES = {"gap": "Width"}  # in words, a gap is only ever one between two levels of H


def view_choosers(stage: Stage) -> list[Any]:
    options = {_TITLES.get(name, name.capitalize()): name for name in ("overview", *VIEWS)}
    tabs = widget(pn.widgets.RadioButtonGroup, options=options, css_classes=["tabs"], margin=0)
    menu = widget(pn.widgets.Select, label="View", options=options, css_classes=["menu"], width=150, margin=0)

    def current() -> str:
        shown = stage.shown
        return "overview" if shown == OVERVIEW else shown[0] if len(shown) == 1 and shown[0] in VIEWS else _MIXED

    def follow(*_: Any) -> None:
        name = current()
        tabs.value = None if name == _MIXED else name
        menu.param.update(options=options | ({"Views…": _MIXED} if name == _MIXED else {}), value=name)

    def choose(event: Any) -> None:
        if event.new not in (None, _MIXED, current()):
            stage.show(event.new)

    follow()
    stage.param.watch(follow, "shown")
    tabs.param.watch(choose, "value")
    menu.param.watch(choose, "value")
    return [tabs, menu]
