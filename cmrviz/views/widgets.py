"""The browser's own controls, styled to suit the light and the dark page.

They are Panel's classic widgets. Each Material one mounts a React tree and lays out every plot again, which slows the
opening of the page by seconds, and it misses changes that arrive while it mounts.
"""

from collections.abc import Callable
from typing import Any

import panel as pn
import param

# The styles of a row that breaks into lines on a narrow screen.
WRAP = {"flex-wrap": "wrap"}

# The page gives these widgets a Material look, whose rules only !important overrides.
_STYLE = """
:host { font-size: 13.5px; --accent: var(--cmrviz-accent, var(--panel-primary-color, #0072B2)); }
.bk-input { height: 34px !important; min-height: 0 !important; padding-block: 0 !important; }
.bk-input:not([disabled]) { color: inherit !important; }
.bk-input { background-color: transparent !important; }
select.bk-input {
  background: no-repeat !important;
  background-image:
    linear-gradient(45deg, #0000 50%, #8A8A8A 50%), linear-gradient(135deg, #8A8A8A 50%, #0000 50%) !important;
  background-position: right 13px center, right 8px center !important;
  background-size: 5px 5px !important;
}
option { color: inherit; background: var(--cmrviz-ground, var(--panel-surface-color, #fff)); }
.bk-btn {
  font-size: 13.5px !important; height: 28px; line-height: 26px;
  padding: 0 12px !important; box-shadow: none !important;
  color: var(--accent) !important; background: transparent !important;
  border: 1px solid #8A8A8A99 !important; border-radius: 4px !important;
}
.bk-btn:hover { background: #8A8A8A22 !important; }
.bk-btn.bk-active { background: #56B4E944 !important; border-color: var(--accent) !important; }
.bk-btn:focus-visible, .bk-input:focus-visible { outline: 2px solid var(--accent) !important; outline-offset: 1px; }
:host(.tabs) .bk-btn:focus-visible { outline-color: #fff !important; outline-offset: -2px; }
.bk-btn[disabled] { opacity: 0.4; }
:host(.plain) .bk-btn { border-color: transparent !important; padding: 0 6px !important; }
:host(.strong) .bk-btn {
  background: var(--accent) !important; color: var(--cmrviz-ground, var(--panel-on-primary-color, #fff)) !important;
}
:host(.tabs) .bk-btn { border: 0 !important; color: #fff !important; font-size: 14.5px !important; height: 32px; }
:host(.tabs) .bk-btn.bk-active { background: #FFFFFF33 !important; }
"""


class _Button(pn.widgets.Button):
    html_attributes = param.Dict({}, doc="Bokeh's property of this name, which Panel leaves out.")


def widget(kind: Callable[..., Any], **params: Any) -> Any:
    """A widget from `pn.widgets` in the page's style."""
    return kind(stylesheets=[_STYLE], **{"margin": (3, 5)} | params)


def button(label: str, action: Callable[[], Any], style: str = "", **params: Any) -> pn.widgets.Button:
    """`style` is "strong" for the main action, "plain" for no border, or empty.

    A `description` becomes the browser's own tooltip. Bokeh's would cover the next button while the pointer rests.
    """
    if description := params.pop("description", None):
        params["html_attributes"] = {"title": description}
    classes = [*style.split(), *params.pop("css_classes", ())]
    params = {"margin": (2, 3), "align": "center"} | params
    return widget(_Button, label=label, on_click=lambda _: action(), css_classes=classes, **params)
