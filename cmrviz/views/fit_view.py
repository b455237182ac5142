"""How well the hierarchy fits S or M of an accurate dense solve."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import panel as pn
import param

from cmrviz.figures import fit as figures
from cmrviz.figures.fit import MOST_LEVELS, RANKS
from cmrviz.figures.heatmap import heatmap
from cmrviz.figures.matrix import MatrixTile, whole_tile
from cmrviz.hierarchy.fit import Fit
from cmrviz.live.fits import Target, accurate_target, fit_of
from cmrviz.live.queue import Job
from cmrviz.live.snapshot import Problem
from cmrviz.live.solver import Solver
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.runs.methods import METHODS
from cmrviz.runs.result import Result
from cmrviz.views import fit_tables, plots
from cmrviz.views.text import small, text_pane
from cmrviz.views.view import View

# A dense solve of more rows than this takes minutes, so it waits to be asked for.
AUTOMATIC_ROWS = 420
_PLOT_WIDTH = 240  # four abreast on a laptop, and two on a projector
_COMPARED = {"Target": 210, "Fit": 210, "Residual": 280}  # with the widths of their plots


@dataclass(frozen=True, eq=False)
class _Study:
    target: Target
    fit: Fit
    levels: int
    rank: int
    refits: tuple[float, ...] = ()  # the errors of separate fits with 1, 2, … levels


class FitView(View):
    """Fits S or M of the solver's problem, solved densely, with the levels and rank that you choose.

    `smaller()` may give a small version of the problem, which is fitted in place of one that is too large.
    """

    matrix: param.Selector[str] = param.Selector(default="S", objects=["S", "M"], doc="The matrix to fit.")
    levels = param.Integer(
        3, bounds=(1, None), allow_None=True, doc="Each level halves the blocks. Lowered to what the problem allows."
    )
    rank = param.Integer(
        None, bounds=(1, None), allow_None=True, doc="Of each block. By default 20, or less for a small problem."
    )
    steps = param.Integer(100, bounds=(1, None), allow_None=True, doc="How long the optimiser, L-BFGS, works on a fit.")
    tables = param.Boolean(False, doc="Whether to show the paper's tables in place of the plots.")

    title = "Fit error by level"
    default_height = 620

    def __init__(
        self, solver: Solver | Result, *, smaller: Callable[[], Problem | None] | None = None, **params: Any
    ) -> None:
        super().__init__(solver, **params)
        self._find_smaller = smaller

    def _build(self) -> None:
        self._add_button("Solve and fit", self._ask, "Solve accurately, then fit a hierarchy to it.", visible=False)

    def _extra_controls(self) -> list[Any]:
        self._lower_row = plots.wrapping()
        self._table = text_pane(margin=(12, 6), styles={"overflow-x": "auto"})
        self._body.extend([self._lower_row, self._table])
        return [
            self._select("matrix", "Target", width=80),
            self._control(pn.widgets.IntInput, "levels", "Fit levels", 100),
            self._control(pn.widgets.IntInput, "rank", "Fit rank", 100, end=256, placeholder="auto"),
            self._select("steps", "Steps", {str(self.steps or 100): self.steps or 100, "to convergence": None}, 140),
            self._select("tables", "Show", {"plots": False, "the paper's tables": True}, 160),
        ]

    def _clicked(self, x: float, y: float) -> None:
        for levels, rank, _ in self._jobs["cells"].value or ():
            if (RANKS.index(rank), levels) == (round(x), round(y)):
                self.param.update(levels=levels, rank=rank)

    def _draw(self) -> None:
        tables, details = self.tables and self.enlarged, self.enlarged and not self.tables
        if self._extras:
            self._row.visible, self._lower_row.visible, self._table.visible = not tables, details, tables
        if not details:
            self._jobs["cells"].cancel()
        if tables:
            self._draw_tables()
        else:
            self._jobs["ours"].cancel()
            study, caption = self._find_study()
            self._say(caption)
            spectrum = study.target.spectrum if study else np.zeros(0)
            if self._changed("levels", study):
                found = (study.fit, study.rank, spectrum, study.refits) if study else (None, 0, spectrum)
                self._show_fit("levels", figures.level_errors(*found))
            if details:
                self._draw_details(study, spectrum)
                self._draw_comparison(study)
        self._keep_in_sight(*(self._plots if details else () if tables else ["levels"]))

    def _show_fit(self, name: str, figure: Any, width: int = _PLOT_WIDTH, **how: Any) -> None:
        self._show(name, figure, axes=(self._question, self.matrix), width=f"{width}px", **how)

    def _draw_tables(self) -> None:
        job = self._jobs["ours"].want(None, fit_tables.our_fits)
        ours = job.value or {}
        if self._changed("table", len(ours)):
            self._table.object = fit_tables.table_markup(ours)
        self._say(job.note or f"{len(ours)} of {fit_tables.FITS} fits computed on this machine.")

    def _find_study(self) -> tuple[_Study | None, str]:
        now = self.solver.snapshot
        problem, basis = now.problem, now.asked.basis
        subject, rows = self.matrix, now.rows
        if "basis" not in METHODS[now.asked.method].takes:
            # This run's matrices are not those that are fitted, and say nothing of their size.
            subject = f"{self.matrix} of the paper's relaxation"
            rows = 3 * problem.n_sites + 1 if isinstance(problem, Hamiltonian) else rows
        if not self._may_start((problem, basis), rows <= AUTOMATIC_ROWS):
            smaller = self._find_smaller() if self._find_smaller else None
            if smaller is None:
                self._jobs["study"].cancel()
                self._button.visible = True
                return None, f"A dense solve of {rows} rows is slow, so it waits for you."
            problem, subject = smaller, f"{subject} for a smaller system, {smaller.n_sites} sites"
        inputs = (problem, basis, self.matrix, self.levels, self.rank, self.steps)
        job = self._jobs["study"].want(inputs, partial(_study, *inputs))
        self._button.visible = bool(job.failure)
        study = job.value
        if study is None or job.failure:
            return study, job.note or f"Solving densely and fitting {subject}…"
        how = f"by {study.levels} levels of rank {study.rank} in {study.fit.steps} steps"
        doubt = "" if study.target.converged else f" The dense solve did not converge (η {small(study.target.eta)})."
        return study, f"{subject}, fitted {how}: error {small(study.fit.error)}.{doubt}"

    def _draw_comparison(self, study: _Study | None) -> None:
        frames = None
        if study is None:
            self._jobs["heatmaps"].cancel()
        else:
            frames = self._jobs["heatmaps"].want(study.fit, partial(_comparison, study)).value
        if self._changed("comparison", frames):
            tiles, largest = frames or ([MatrixTile()] * 3, None)
            for (title, width), tile in zip(_COMPARED.items(), tiles, strict=True):
                figure = heatmap(tile, f"fit-{title.lower()}", title, largest=largest, colour_bar=title == "Residual")
                self._show_fit(title, figure, row=self._lower_row, width=width)

    def _draw_details(self, study: _Study | None, spectrum: np.ndarray) -> None:
        # While only the levels or the rank change, the grid stays true.
        if self._changed("grid-of", self._question, self.matrix, self.steps):
            self._jobs["cells"].cancel()
        if study is not None:
            self._jobs["cells"].want((study.target.key, self.steps), partial(_grid, study.target, self.steps))
        cells = self._jobs["cells"].value or ()
        if self._changed("details", study and study.fit, cells):
            chosen = (study.levels, study.rank) if study else None
            self._show_fit("grid", figures.error_grid(cells, chosen), on_click=self._clicked)
            self._show_fit("storage", figures.storage(spectrum, cells, study.fit if study else None))
        if self._changed("spectrum", study and study.target.key):
            self._show_fit("spectrum", figures.eigenvalues(spectrum))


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


def _grid(target: Target, steps: int | None, job: Job) -> Iterator[tuple[figures.Cell, ...]]:
    cells: tuple[figures.Cell, ...] = ()
    for levels in range(1, min(MOST_LEVELS, target.most_levels) + 1):
        for rank in RANKS:
            cells += ((levels, rank, fit_of(target, levels, rank, steps, job)),)
            yield cells


def _comparison(study: _Study, _job: Job) -> Iterator[tuple[list[MatrixTile], float]]:
    """The target, the fit and their difference, and the end of their one colour scale."""
    wanted, found, labels = study.target.matrix.to_dense(), study.fit.matrix.to_dense(), study.target.matrix.labels
    yield [whole_tile(one, labels=labels, pixels=200) for one in (wanted, found, wanted - found)], np.abs(wanted).max()
