"""Where the parts of the page lie, at every width from a phone's up.

Where there is room, the settings are docked at the left, under the problem. Elsewhere the problem is a strip along the
top, and the settings slide over the plots. A wide page fits its window; a narrow or low one scrolls.

Every part lies in a shadow root of its own, which the frame's rules cannot reach but its CSS variables can. Panel sets
a size on each part, which only !important overrides.
"""

from collections.abc import Callable
from typing import Any

import panel as pn
import panel_material_ui as pmui
from panel.util import edit_readonly

from cmrviz.views.frames import LiveColumn
from cmrviz.views.widgets import button

_THEME = {
    mode: {
        "palette": {"primary": {"main": colour}},
        "typography": {"fontSize": 13, "htmlFontSize": 16, "button": {"textTransform": "none"}},
    }
    for mode, colour in (("light", "#0072B2"), ("dark", "#56B4E9"))
}
_PAGE_STYLE = {
    "containerType": "inline-size",
    "contain": "layout",
    "@supports (height: 100dvh)": {"maxHeight": "100dvh"},  # a phone's 100vh lies partly behind its address bar
    "& .MuiToolbar-root": {"minHeight": "44px", "paddingInline": "10px"},
    "& .MuiToolbar-root > .MuiBox-root:last-of-type": {"minWidth": 0},
    "& .MuiLinearProgress-root": {"display": "none"},  # a notebook shows it in spite of busy_indicator=None
    "& .header": {"backgroundColor": "#0B4F78", "color": "#fff"},
    "& .title": {"fontSize": "20px", "marginRight": "10px", "@container (max-width: 600px)": {"display": "none"}},
    "& .Mui-focusVisible": {"outline": "2px solid #fff"},
}

_DOCKED = """
  flex-direction: row !important; --left-width: 264px; --problem-flow: column; --problem-part: 0 0 auto;
  --settings-display: flex; --settings-position: static; --settings-shadow: none; --left-border: 1px;
"""
_OVERLAID = "--settings-display: flex;"
_GROWING = "--fills: 1 0 auto; --scrolls: visible; --card-contains: inline-size;"  # cards as tall as what they hold
# The Settings button adds the class "flipped", which hides docked settings and shows the others.
_FRAME = f"""
:host {{
  overflow: hidden auto !important; min-height: 0 !important; --left-width: 100%; --left-border: 0px;
  --problem-flow: row wrap; --problem-part: 1 1 250px;
  --settings-display: none; --settings-position: fixed; --settings-shadow: 1px 0 #8A8A8A88, 4px 0 14px #0007;
  --work-flow: row; --lesson-width: 360px; --fills: 1 1 0px; --card-height: minmax(300px, 1fr); --scrolls: auto;
  --card-contains: size;
}}
@container (width < 900px) {{
  :host(.flipped) {{ {_OVERLAID} }}
  :host(.with-lesson) {{ --work-flow: column; --lesson-width: 100%;
    {_GROWING} --card-height: minmax(480px, max-content); }}
}}
@container (width >= 900px) {{ :host(:not(.with-lesson, .flipped)) {{ {_DOCKED} }} }}
@container (width < 1250px) {{ :host(.with-lesson.flipped) {{ {_OVERLAID} }} }}
@container (width >= 1250px) {{ :host(:not(.flipped)) {{ {_DOCKED} }} }}
@container (width < 700px) {{
  :host, :host(.with-lesson) {{ {_GROWING} --card-height: minmax(440px, max-content); }}
}}
@media (height < 500px) {{
  @container (width < 900px) {{
    :host {{ {_GROWING} --card-height: minmax(330px, max-content); }}
  }}
}}
.scroll-button {{ display: none !important; }}
.left {{
  flex: 0 0 auto !important; width: var(--left-width) !important; height: auto !important; max-height: 100%;
  align-self: stretch !important; overflow: hidden auto; border-right: var(--left-border) solid #8A8A8A55;
}}
.right {{
  flex: var(--fills) !important; width: auto !important; height: auto !important; align-self: stretch !important;
  min-width: 0 !important; min-height: 0 !important;
}}
"""
_LEFT = """
.settings {
  display: var(--settings-display) !important; position: var(--settings-position) !important;
  top: 44px; bottom: 0; left: 0; z-index: 200; width: 264px !important; max-width: 100%; padding: 6px 4px;
  flex: 0 0 auto !important; overflow: hidden auto; box-shadow: var(--settings-shadow);
  height: auto !important; align-self: stretch !important; background: var(--mui-palette-background-paper, #fff);
}
"""
_PROBLEM = """
:host { flex-flow: var(--problem-flow) !important; align-items: center; flex: 0 0 auto !important; padding: 6px 4px 0; }
.scroll-button { display: none !important; }
:host > div { flex: var(--problem-part) !important; align-self: auto !important; max-width: calc(100% - 10px); }
"""
_LONG_TITLES = "select.bk-input { padding-right: 26px !important; text-overflow: ellipsis; }"
_WORK = """
:host { flex-direction: var(--work-flow) !important; flex: var(--fills) !important; min-height: 0 !important; }
.lesson-part {
  flex: 0 0 auto !important; width: var(--lesson-width) !important; margin: 0 !important;
  height: auto !important; align-self: stretch !important; overflow: var(--scrolls);
}
"""
# The tabs give way to a menu where they do not fit. Doubled classes outweigh the widgets' own rules.
_HEADER = """
:host { align-items: center; }
:host > div { align-self: center !important; }
.menu { display: none !important; }
@container (width < 1000px) {
  .tabs { display: none !important; }
  .menu { display: block !important; }
}
"""
_ON_BLUE = """
:host { color: #fff; }
.bk-btn.bk-btn.bk-btn, .bk-input.bk-input.bk-input { color: #fff !important; border-color: #FFFFFF88 !important; }
.bk-input.bk-input { margin: 0; height: 30px !important; font-size: 14.5px; }
:focus-visible { outline: 2px solid #fff !important; outline-offset: -2px; }
label { position: absolute; opacity: 0; pointer-events: none; }
"""


class Layout:
    """The `frame` comes first, since the parts must be able to wake it; `fill` then puts them in."""

    def __init__(self, link: Any, *, draw: Callable[[], None], idle: Callable[[], None], height: int | None) -> None:
        self._is_flipped = self._has_lesson = False
        self.frame = LiveColumn(draw=draw, idle=idle, sizing_mode="stretch_both", margin=0, stylesheets=[_FRAME])
        self._header = pn.Row(stylesheets=[_HEADER], margin=0)
        self.page = pmui.Page(
            title="cmrviz",
            site_url="",
            header=[self._header, link],
            main=[self.frame],
            busy_indicator=None,
            theme_config=_THEME,
            sx=_PAGE_STYLE,
            height=height,
        )
        # The page follows whether any tab of the server is busy, and would walk all its models at each change.
        with edit_readonly(self.page):
            self.page.busy = False

    def fill(
        self, *, header: list[Any], problem: list[Any], settings: list[Any], status: list[Any], lesson: Any, stage: Any
    ) -> None:
        """`problem` is always in sight, and so is `status`, which lies above the `lesson` and the `stage`."""
        header = [button("Settings", self._flip, margin=(0, 10, 0, 0)), *header]
        for control in header:
            control.stylesheets = [*control.stylesheets, _ON_BLUE]
        self._header.objects = header
        for part in problem:
            part.stylesheets = [*part.stylesheets, _LONG_TITLES]
        lesson.css_classes = [*lesson.css_classes, "lesson-part"]
        left = pn.Column(
            pn.Column(*problem, stylesheets=[_PROBLEM], sizing_mode="stretch_width", margin=0),
            pn.Column(*settings, css_classes=["settings"], sizing_mode="stretch_width", margin=0),
            css_classes=["left"],
            stylesheets=[_LEFT],
            margin=0,
        )
        work = pn.Row(lesson, stage, stylesheets=[_WORK], sizing_mode="stretch_both", margin=0)
        right = pn.Column(*status, work, css_classes=["right"], sizing_mode="stretch_both", margin=4)
        self.frame.extend([left, right])

    def make_room_for_lesson(self, has_lesson: bool) -> None:
        if has_lesson != self._has_lesson:
            self._has_lesson, self._is_flipped = has_lesson, False
            self._set_classes()

    def _flip(self) -> None:
        self._is_flipped = not self._is_flipped
        self._set_classes()

    def _set_classes(self) -> None:
        self.frame.css_classes = ["with-lesson"] * self._has_lesson + ["flipped"] * self._is_flipped
