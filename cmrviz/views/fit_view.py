"""How well the hierarchy fits S or M of an accurate dense solve."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
import panel as pn
import param
from bokeh.models import AdaptiveTicker

from cmrviz.figures.tiles import Tile
from cmrviz.hierarchy.fit import Fit
from cmrviz.live.fits import Target, accurate_target, fit_of
from cmrviz.live.queue import Job
from cmrviz.live.solver import Problem, Solver, snapshot
from cmrviz.views import fit_tables, plots
from cmrviz.views.fit_plots import FLOOR, MOST_LEVELS, RANKS, Cell, Comparison, Grid, comparison_tiles
from cmrviz.views.plots import BLUE, FILL, GREEN, ORANGE
from cmrviz.views.text import size_of, small, text_pane
from cmrviz.views.view import View
from cmrviz.views.widgets import button

# A dense solve of more rows than this takes minutes, so it waits to be asked for.
AUTOMATIC_ROWS = 420


@dataclass(frozen=True, eq=False)
class _Study:
    target: Target
    fit: Fit
    levels: int
    rank: int
    refits: tuple[float, ...] = ()  # the errors of separate fits with 1, 2, … levels


class FitView(View):
    """Fits S or M of the solver's problem, solved densely, with the levels and rank that you choose."""

    matrix: param.Selector[str] = param.Selector(default="S", objects=["S", "M"])
    levels = param.Integer(3, bounds=(1, None), allow_None=True, doc="Lowered to what the problem allows.")
    rank = param.Integer(None, bounds=(1, None), allow_None=True, doc="By default 20, or less for a small problem.")
    steps = param.Integer(100, bounds=(1, None), allow_None=True, doc="L-BFGS steps; None runs to convergence.")
    tables = param.Boolean(False, doc="Whether to show the paper's tables in place of the plots.")

    title = "Fit error by level"
    height = 620

    def __init__(self, solver: Solver, **params: Any) -> None:
        super().__init__(**params)
        self._solver = solver
        self._study, self._cells, self._tiles, self._ours = (self._latest() for _ in range(4))
        self._asked_for: object = None
        self._question: object = None
        self._curves: Any = None
        self._data = plots.source("fit-levels", "levels", "sum", "refit", "low_rank", "share")
        plot = plots.new_figure("fit-error", "levels", "relative error", y_axis_type="log")
        plot.xaxis.ticker = AdaptiveTicker(min_interval=1, num_minor_ticks=0)
        items = {}
        for label, column, colour, marker, dash in (
            ("fit", "refit", BLUE, "circle", "solid"),
            ("partial sum", "sum", GREEN, "square", [6, 3]),
            ("low rank", "low_rank", ORANGE, "triangle", [2, 2]),
        ):
            line = plots.line(plot, "levels", column, source=self._data, color=colour, line_width=2, line_dash=dash)
            items[label] = [
                line,
                plots.scatter(plot, "levels", column, source=self._data, color=colour, marker=marker, size=9),
            ]
        plots.add_legend(plot, items)
        tips = [
            ("levels", "@levels"),
            ("a fit with this many levels", "@refit{0.0e+0}"),
            ("this many levels of the chosen fit, finest first", "@sum{0.0e+0}"),
            ("share of the level added", "@share{0.0%}"),
            ("plain low rank, as many numbers", "@low_rank{0.0e+0}"),
        ]
        plots.add_hover(plot, items["partial sum"][1:], tips, mode="vline")
        self._button = button("Solve and fit", self._ask, visible=False)
        self._header.append(self._button)
        upper_row = pn.Row(plots.pane(plot), **FILL)
        self._figures = pn.Column(upper_row, **FILL)
        self._table = text_pane(visible=False, margin=(20, 6))
        self._body.extend([self._figures, self._table])
        self._when_enlarged(self._header, self._controls, 1)
        self._when_enlarged(upper_row, self._comparison_row)
        self._when_enlarged(self._figures, self._grid_row)

    def _controls(self) -> pn.Row:
        steps = {str(self.steps or 100): self.steps or 100, "to convergence": None}
        return pn.Row(
            self._select("matrix", "Target", ["S", "M"], width=70),
            self._control(pn.widgets.IntInput, "levels", "Fit levels", start=1, width=80),
            self._control(pn.widgets.IntInput, "rank", "Fit rank", start=1, end=256, placeholder="auto", width=80),
            self._select("steps", "Steps", steps, width=140),
            self._control(pn.widgets.Toggle, "tables", "The paper's tables", align="end", margin=(6, 5)),
            margin=0,
        )

    def _comparison_row(self) -> pn.Row:
        self._comparison = Comparison()
        panes = [plots.pane(heatmap.plot) for heatmap in self._comparison.maps]
        panes[-1].styles = panes[-1].styles | {"flex": "1.25 1 0"}
        return pn.Row(*panes, **FILL | {"styles": FILL["styles"] | {"flex": "2.3 1 0"}})

    def _grid_row(self) -> pn.Row:
        self._grid = Grid(lambda levels, rank: self.param.update(levels=levels, rank=rank))
        self._loading = Job(lambda _: [import_module("cmrviz.views.fit_curves")]).start()
        self._lower_row = pn.Row(plots.pane(self._grid.plot), **FILL)
        return self._lower_row

    def _ask(self) -> None:
        self._cancel()
        self._asked_for = self._question

    def _smaller(self) -> Problem | None:
        """A small version of the solver's problem to fit in its place, if one is known."""
        return None

    def _draw(self) -> None:
        tables = self.tables and self.enlarged
        self._figures.visible, self._table.visible = not tables, tables
        if tables:
            self._cells.cancel()
            job = self._ours.want(None, fit_tables.our_fits)
            ours = job.value or {}
            if self._changed("table", len(ours)):
                self._table.object = fit_tables.table_markup(ours)
            self._say(job.note or f"{len(ours)} of {fit_tables.FITS} fits computed on this machine.")
            return
        self._ours.cancel()
        study, caption = self._find_study()
        self._say(caption)
        if self._changed("levels", study):
            self._draw_levels(study)
        if self.enlarged:
            self._draw_details(study)
        else:
            self._cells.cancel()

    def _find_study(self) -> tuple[_Study | None, str]:
        now = snapshot(self._solver)
        problem, basis = self._question = (now.problem, now.asked.basis)
        subject = self.matrix
        if now.rows > AUTOMATIC_ROWS and self._asked_for != self._question:
            smaller = self._smaller()
            if smaller is None:
                self._study.cancel()
                self._button.visible = True
                return None, f"A dense solve of {now.rows} rows is slow, so it waits for you."
            problem, subject = smaller, f"{self.matrix} of a smaller system, {size_of(smaller)}"
        inputs = (problem, basis, self.matrix, self.levels, self.rank, self.steps)
        job = self._study.want(inputs, partial(_study, *inputs))
        self._button.visible = bool(job.failure)
        study = job.value
        if study is None or job.failure:
            return study, job.note or f"Solving densely and fitting {subject}…"
        how = f"by {study.levels} levels of rank {study.rank} in {study.fit.steps} steps"
        doubt = "" if study.target.converged else f" The dense solve did not converge (η {small(study.target.eta)})."
        return study, f"{subject}, fitted {how}: error {small(study.fit.error)}.{doubt}"

    def _draw_levels(self, study: _Study | None) -> None:
        if study is None:
            plots.clear(self._data)
            return
        levels = np.arange(1, study.levels + 1)
        low_rank = study.target.low_rank_errors()
        refits = [*study.refits, *[np.nan] * (study.levels - 1 - len(study.refits)), study.fit.error]
        self._data.data = {
            "levels": levels,
            "sum": np.maximum(study.fit.level_errors, FLOOR),
            "refit": np.maximum(refits, FLOOR),
            # m levels of rank r, with the column t, store as many numbers as m r + 1 plain columns.
            "low_rank": np.maximum(low_rank[np.minimum(levels * study.rank + 1, len(low_rank) - 1)], FLOOR),
            "share": list(study.fit.level_shares[::-1]),
        }

    def _draw_details(self, study: _Study | None) -> None:
        if study is None:
            self._tiles.cancel()
            if self._changed("comparison", None):
                self._comparison.clear()
            # While only the levels or the rank change, the grid stays true.
            if self._seen.get("grid-of") != (self._question, self.matrix, self.steps):
                self._cells.cancel()
        else:
            self._changed("grid-of", self._question, self.matrix, self.steps)
            self._cells.want((study.target.key, self.steps), partial(_grid, study.target, self.steps))
            tiles = self._tiles.want(study.fit, partial(_tiles, study)).value
            if self._changed("comparison", study.fit, tiles is None):
                self._comparison.show(study.target, tiles) if tiles else self._comparison.clear()
        cells, chosen = self._cells.value or (), (study.levels, study.rank) if study else (0, 0)
        if self._changed("grid", cells, chosen):
            self._grid.show(cells, *chosen)
        if self._curves is None and self._loading.value is not None:
            self._curves = self._loading.value.Curves()
            self._lower_row.extend(self._curves.panes)
        target, fit = (study.target, study.fit) if study else (None, None)
        if self._curves is not None and self._changed("curves", target, fit, cells):
            self._curves.show(target, fit, cells)


def _study(
    problem: Problem, basis: Any, matrix: str, levels: int | None, rank: int | None, steps: int | None, job: Job
) -> Iterator[_Study]:
    target = accurate_target(problem, basis, matrix, job)
    levels = min(levels or target.most_levels, target.most_levels)
    # The paper's rank of 20 would hold all of a small S in one level, and show nothing.
    rank = rank or max([rank for rank in RANKS if 9 * rank <= target.spectrum.size], default=1)
    study = _Study(target, fit_of(target, levels, rank, steps, job), levels, rank)
    yield study
    for fewer in range(1, levels):
        study = replace(study, refits=(*study.refits, fit_of(target, fewer, rank, steps, job).error))
        yield study


def _grid(target: Target, steps: int | None, job: Job) -> Iterator[tuple[Cell, ...]]:
    cells: tuple[Cell, ...] = ()
    for levels in range(1, min(MOST_LEVELS, target.most_levels) + 1):
        for rank in RANKS:
            cells += ((levels, rank, fit_of(target, levels, rank, steps, job)),)
            yield cells


def _tiles(study: _Study, _job: Job) -> Iterator[list[Tile]]:
    yield comparison_tiles(study.target, study.fit)
