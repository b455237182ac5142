"""Bokeh figures as one HTML file that needs neither a server nor a network."""

import json
from collections.abc import Sequence
from html import escape

from bokeh.core.types import ID
from bokeh.embed import json_item
from bokeh.models import Plot
from bokeh.util.paths import bokehjs_path

_STYLE = """
:root { color-scheme: light dark; }
body { font: 15px sans-serif; margin: 1em; }
main { display: flex; flex-wrap: wrap; gap: 12px; }
main > div { flex: 1 1 320px; max-width: 760px; height: min(560px, 110vw); }
"""


def web_page(title: str, plots: Sequence[Plot], caption: str) -> str:
    """The plots side by side over a caption. `title` and `caption` are text."""
    holders = "".join(f'<div id="plot-{number}"></div>' for number in range(len(plots)))
    return standalone_page(title, _STYLE, f"<main>{holders}</main><p>{escape(caption)}</p>", plots)


def standalone_page(title: str, style: str, body: str, plots: Sequence[Plot]) -> str:
    """`body` is markup with the ids plot-0, plot-1 and so on, one for each plot. The plots belong to no document."""
    items = [json_item(plot, ID(f"plot-{number}")) for number, plot in enumerate(plots)]
    # Bokeh's file_html would also link the scripts of every Panel extension that has been imported.
    bokeh = (bokehjs_path() / "js" / "bokeh.min.js").read_text(encoding="utf-8")
    data = json.dumps(items).replace("<", r"\u003c")
    return (
        f'<!DOCTYPE html><html lang="en"><meta charset="utf-8"><title>{escape(title)}</title>'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,"><style>{style}</style><script>{bokeh}</script>'
        f"<body>{body}<script>for (const item of {data}) Bokeh.embed.embed_item(item)</script></body></html>"
    )
