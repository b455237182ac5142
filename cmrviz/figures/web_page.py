"""Figures as one HTML file that needs neither a server nor a network."""

import json
from collections.abc import Sequence
from html import escape
from typing import Any

import holoviews as hv
from bokeh.embed import json_item
from bokeh.util.paths import bokehjs_path

_STYLE = """
:root { color-scheme: light dark; }
body { font: 15px sans-serif; margin: 1em min(2em, 3vw); }
.plots { display: flex; flex-wrap: wrap; gap: 12px; }
.plots > div { flex: 1 1 340px; min-width: 0; max-width: 760px; height: min(480px, 110vw); }
pre { white-space: pre-wrap; max-height: 20em; overflow: auto; }
th, td { padding: 4px 12px; text-align: right; }
"""


def web_page(title: str, parts: Sequence[str | Sequence[Any]]) -> str:
    """`title` is text. Each part is markup, or figures to lay side by side."""
    body: list[str] = []
    items: list[Any] = []
    for part in parts:
        if not isinstance(part, str):
            first = len(items)
            items += [filling_item(hv.render(one, backend="bokeh"), first + at) for at, one in enumerate(part)]
            holders = "".join(f'<div id="{item["target_id"]}"></div>' for item in items[first:])
        body.append(part if isinstance(part, str) else f'<div class="plots">{holders}</div>')
    # hv.save would link Panel's scripts too, or hold megabytes of them.
    data = json.dumps(items).replace("<", r"\u003c")
    return (
        f'<!DOCTYPE html><html lang="en"><meta charset="utf-8"><title>{escape(title)}</title>'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,"><style>{_STYLE}</style><script>{bokeh_script()}</script>'
        f"<body>{''.join(body)}<script>for (const item of {data}) Bokeh.embed.embed_item(item)</script></body></html>"
    )


def filling_item(plot: Any, number: int) -> Any:
    """A Bokeh figure as JSON, to fill the element with the id plot-0, plot-1 and so on."""
    plot.update(sizing_mode="stretch_both", width=None, height=None)
    return json_item(plot) | {"target_id": f"plot-{number}"}


def bokeh_script() -> str:
    return (bokehjs_path() / "js" / "bokeh.min.js").read_text(encoding="utf-8")
