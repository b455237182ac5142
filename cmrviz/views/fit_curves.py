"""Why plain low rank fails: the error against the numbers stored, and the spectrum.

HoloViews takes seconds to import, so the fit explorer loads this module in the background when it is first enlarged.
"""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np
import panel as pn

from cmrviz.hierarchy.fit import Fit
from cmrviz.live.fits import Target
from cmrviz.views.fit_plots import FLOOR, Cell
from cmrviz.views.plots import BLUE, FILL, ORANGE, PURPLE, keep_quiet

_STORED = hv.Dimension("stored", label="complex numbers stored")
_ERROR = hv.Dimension("error", label="relative error")
# Below this a plain low-rank matrix only fits the noise of the dense solve.
_LEAST_ERROR = 1e-5


def _quiet_toolbar(plot: Any, _element: Any) -> None:
    plot.state.toolbar.update(logo=None, autohide=True)
    keep_quiet(plot.state)


_PLOT = {"backend": "bokeh", "responsive": True, "show_grid": True, "hooks": [_quiet_toolbar], "framewise": True}
_MARK = {"backend": "bokeh", "tools": ["hover"], "framewise": True}


def storage(target: Target | None, fit: Fit | None, cells: Sequence[Cell]) -> hv.Overlay:
    errors = target.low_rank_errors()[1:] if target else np.zeros(0)
    ranks = np.flatnonzero(errors > _LEAST_ERROR) + 1
    plain = hv.Curve((ranks * len(errors), errors[ranks - 1], ranks), _STORED, [_ERROR, "rank"], label="low rank")
    rows = [(found.stored_numbers, max(found.error, FLOOR), levels, rank) for levels, rank, found in cells]
    fits = hv.Scatter(rows, _STORED, [_ERROR, "levels", "rank"], label="hierarchy")
    chosen = hv.Scatter([(fit.stored_numbers, max(fit.error, FLOOR))] if fit else [], _STORED, _ERROR)
    return (
        plain.opts(color=ORANGE, **_MARK)
        * fits.opts(color=BLUE, size=6, **_MARK)
        * chosen.opts(color=PURPLE, size=15, fill_alpha=0, line_width=2.5, **_MARK)
    ).opts(
        logy=True, ylim=(_LEAST_ERROR, 2), xticks=4, legend_position="bottom_left", title="Cost of accuracy", **_PLOT
    )


def spectrum(target: Target | None) -> hv.Curve:
    values = target.spectrum if target else np.zeros(0)
    large = int((values > 0.01 * values.max(initial=0)).sum())
    title = f"Spectrum: {large} of {len(values)} are large" if target else "Spectrum"
    curve = hv.Curve((np.arange(1, len(values) + 1), values), "index", "eigenvalue")
    return curve.opts(color=BLUE, title=title, **_PLOT | _MARK)


class Curves:
    def __init__(self) -> None:
        self._storage = hv.streams.Pipe(data=(None, None, ()))
        self._spectrum = hv.streams.Pipe(data=None)
        maps = (
            hv.DynamicMap(lambda data: storage(*data), streams=[self._storage]),
            hv.DynamicMap(lambda data: spectrum(data), streams=[self._spectrum]),
        )
        self.panes = [pn.pane.HoloViews(curves, backend="bokeh", linked_axes=False, **FILL) for curves in maps]

    def show(self, target: Target | None, fit: Fit | None, cells: Sequence[Cell]) -> None:
        self._storage.send((target, fit, cells))
        if target is not self._spectrum.data:
            self._spectrum.send(target)
