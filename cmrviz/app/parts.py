"""Small pieces of layout that the parts of the sidebar share."""

from collections.abc import Callable
from html import escape
from typing import Any

import panel as pn

from cmrviz.views.text import text_pane
from cmrviz.views.widgets import button

WIDE: dict[str, Any] = {"sizing_mode": "stretch_width", "min_width": 60}


def row(*widgets: Any) -> pn.Row:
    return pn.Row(*widgets, sizing_mode="stretch_width", margin=0)


def help_markup(*texts: str) -> str:
    """Side by side, each under its control."""
    cells = "".join(f'<span style="flex:1 1 0">{escape(text)}</span>' for text in texts)
    return f'<div class="quiet help" style="display:flex;gap:14px;font-size:11.5px;line-height:1.25">{cells}</div>'


def help_line(*texts: str) -> pn.pane.HTML:
    """Help for the controls above it. It is always in sight, since a phone and a keyboard cannot hover."""
    return text_pane(help_markup(*texts), margin=(0, 7, 5, 7))


def folded(title: str, build: Callable[[], list[Any]]) -> pn.Column:
    """A heading that opens to show more. The contents are built when they are first wanted."""
    contents: list[pn.Column] = []

    def toggle() -> None:
        if not contents:
            contents.append(pn.Column(*build(), sizing_mode="stretch_width", margin=0))
            fold.append(contents[0])
        else:
            contents[0].visible = not contents[0].visible
        heading.label = f"{'▾' if contents[0].visible else '▸'} {title}"

    heading = button(f"▸ {title}", toggle, "plain", align="start", margin=0)
    fold = pn.Column(heading, sizing_mode="stretch_width", margin=0)
    return fold
