"""What a visitor can take away: tables, a page, and code."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

import pandas as pd
from bokeh.core.serialization import Deserializer, Serializer
from bokeh.core.templates import get_env
from bokeh.embed import file_html
from bokeh.models import Plot
from bokeh.resources import INLINE

from cmrviz.live.solver import SETTINGS, Snapshot
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.runs.settings import Settings

_PAGE = """
{% block preamble %}
<link rel="icon" href="data:,">
<style>
  body { font: 15px sans-serif; padding: 1em 2em !important; }
  .plots { display: flex; flex-wrap: wrap; gap: 12px; }
  .plot { width: 560px; height: 420px; }
  pre { white-space: pre-wrap; max-height: 20em; overflow: auto; }
</style>
{% endblock %}
{% block contents %}
{{ summary }}
{% for heading, plots in sections %}
{{ heading }}
<div class="plots">{% for plot in plots %}<div class="plot">{{ embed(roots[plot]) }}</div>{% endfor %}</div>
{% endfor %}
<h2>To reproduce this run</h2>
<pre>{{ code }}</pre>
{% endblock %}
"""


@dataclass(frozen=True)
class Section:
    title: str
    caption: str  # markup
    plots: Sequence[Plot]


def csv_text(table: pd.DataFrame) -> str:
    def inert(cell: object) -> object:
        # A spreadsheet would run text that looks like a formula.
        return f"'{cell}" if isinstance(cell, str) and cell[:1] in tuple("=+-@\t\r") else cell

    return table.map(inert).to_csv(index=False)


def python_code(now: Snapshot, model_code: str | None = None) -> str:
    """A script that repeats the run. Without `model_code` it spells out the terms, so that it needs no file."""
    lines = ["import cmrviz", ""]
    if model_code is not None:
        lines.append(f"problem = {model_code}")
    elif isinstance(now.problem, Hamiltonian):
        lines += ["terms = [", *(f"    {term!r}," for term in now.problem.terms), "]"]
        lines.append(f"problem = cmrviz.Hamiltonian.from_terms(terms, n_sites={now.problem.n_sites})")
    else:
        lines.append("# Define `problem` first: the Relaxation that you gave to the Solver.")
    given = {name: value for name in SETTINGS if (value := getattr(now.asked, name)) != getattr(Settings(), name)}
    if now.start is not None and not now.opened:
        lines.append("# This run went on from an earlier result; pass that as start= to repeat it exactly.")
    arguments = "".join(f", {name}={value!r}" for name, value in given.items())
    return "\n".join([*lines, f"result = cmrviz.solve(problem{arguments})", "print(result)", ""])


def html_page(title: str, summary: str, sections: Sequence[Section], code: str) -> str:
    """One file that needs neither server nor network. `summary` is markup; `title` and `code` are text."""
    copies: list[Plot] = Deserializer().deserialize(
        Serializer(deferred=False).serialize([plot for section in sections for plot in section.plots])
    )
    for plot in copies:
        plot.stylesheets = []  # the page's, which are links to the server
    positions = iter(range(len(copies)))
    variables = {
        "summary": f"<h1>{escape(title)}</h1>{summary}",
        "sections": [
            (f"<h2>{section.title}</h2>{section.caption}", [next(positions) for _ in section.plots])
            for section in sections
        ],
        "code": escape(code),
    }
    template = get_env().from_string("{% extends base %}" + _PAGE)
    return file_html(copies, INLINE, title=title, template=template, template_variables=variables)


def as_file(content: str) -> io.BytesIO:
    return io.BytesIO(content.encode())
