"""Puts all the frames of a lesson in one Bokeh figure, so that the browser can go between them with no Python."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.models import CustomJS

from cmrviz.figures.style import follow

# A frame lists [model, property, position in `values`]. A source's data has a position for each column.
_SHOW_FRAME = """
const columns = (at) => Object.fromEntries(Object.entries(at).map(([name, place]) => [name, values[place]]))
for (const [model, name, at] of frames[cb_obj.tags[0]] ?? [])
  model.setv({[name]: name == "data" ? columns(at) : values[at]})
"""


def recorded(figures: Sequence[hv.Overlay], opening: int) -> Any:
    """It shows `figures[opening]`. In the browser, `plot.tags = [k]` shows `figures[k]`.

    HoloViews draws each in turn, and what it changes is noted. Its own `embed` would need Panel's scripts.
    """
    holder = hv.Overlay().opts(hooks=[follow], backend="bokeh")
    frames = [holder.clone(figure.values()) for figure in figures]
    pipe = hv.streams.Pipe(data=frames[opening])
    plot = hv.renderer("bokeh").get_plot(hv.DynamicMap(lambda data: data, streams=[pipe]))
    # A first round builds every model that any frame needs.
    for frame in (*frames, frames[opening]):
        pipe.send(frame)
    names = [
        (model, name)
        for model in plot.state.references()
        for name in model.properties_with_values(include_defaults=False)
    ]
    states = []
    for frame in frames:
        pipe.send(frame)
        states.append([_copied(getattr(model, name)) for model, name in names])
    pipe.send(frames[opening])
    values: list[Any] = []

    def place(value: Any) -> int:
        """A value that several frames share is kept once."""
        found = next((at for at, known in enumerate(values) if _same(known, value)), len(values))
        values[found : found + 1] = [value]
        return found

    changing = [at for at in range(len(names)) if not all(_same(states[0][at], state[at]) for state in states)]
    table = [
        [
            [
                *names[at],
                {key: place(column) for key, column in state[at].items()}
                if names[at][1] == "data"
                else place(state[at]),
            ]
            for at in changing
        ]
        for state in states
    ]
    plot.state.js_on_change("tags", CustomJS(args={"frames": table, "values": values}, code=_SHOW_FRAME))
    if plot.state.document is not None:
        plot.state.document.remove_root(plot.state)
    return plot.state


def _copied(value: Any) -> Any:
    """HoloViews changes lists and dicts in place."""
    return dict(value) if isinstance(value, dict) else list(value) if isinstance(value, list) else value


def _same(first: Any, second: Any) -> bool:
    if type(first) is not type(second):
        return False
    if isinstance(first, np.ndarray):
        return np.array_equal(first, second, equal_nan=first.dtype.kind == second.dtype.kind == "f")
    if isinstance(first, dict):
        return first.keys() == second.keys() and all(_same(first[key], second[key]) for key in first)
    if isinstance(first, list):
        return len(first) == len(second) and all(map(_same, first, second))
    return bool(first == second)
