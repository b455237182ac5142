"""The heatmap of S, M or the residual, as the solver changes them."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import panel as pn
import param
from bokeh.events import RangesUpdate

from cmrviz.figures.tiles import PARTS, Tile, pooled_tile
from cmrviz.hierarchy.operator import LabelledMatrix
from cmrviz.live.memory import MEGABYTE
from cmrviz.live.queue import Job
from cmrviz.live.solver import REPLAY_BYTES, Snapshot, Solver, snapshot
from cmrviz.views.heatmap import Heatmap
from cmrviz.views.plots import FILL, GREEN, PURPLE, RED, SKY, clear, pane, source
from cmrviz.views.text import iteration_of, nothing_yet, progress, text_pane
from cmrviz.views.view import View
from cmrviz.views.widgets import widget

# A tile of up to this many entries is computed while drawing; a larger one would hold up the controls.
_QUICK_ENTRIES = 100_000
_MEANINGS = {
    "S": "S, the dual matrix that proves the bound",
    "M": "M, the moments ⟨row · column⟩",
    "residual": "The residual R = P(S − J), which the bound pays for",
}


@dataclass(frozen=True, eq=False)
class _Frame:
    tile: Tile
    corner: tuple[int, int]
    description: str


class MatrixView(View):
    """S, M, the residual or one level of S. Only the tile in sight is computed, so any size can be zoomed."""

    matrix: param.Selector[str] = param.Selector(default="S", objects=list(_MEANINGS))
    part: param.Selector[str] = param.Selector(default="magnitude", objects=list(PARTS))
    pair = param.String("all", regex="^(all|[XYZ]{2})$", doc='"XZ" keeps the rows X0, X1, … and the columns Z0, Z1, …')
    level = param.Integer(0, bounds=(0, None), doc="One level of S, from 1 for the coarsest; 0 is their sum.")
    order: param.Selector[str] = param.Selector(default="user", objects=["user", "solver"])
    outlines = param.Boolean(True, doc="Whether to outline the blocks of each level.")
    iteration = param.Integer(
        None, bounds=(1, None), allow_None=True, doc="An earlier iteration; None follows the run."
    )

    title = "The matrices"
    about = (
        "Each row and column is an operator, such as Z on site 3. M holds the expectation of each product of two."
        " Every true state has a positive semidefinite M, so the least energy over all such M is a lower bound."
        "\n\nS is the proof of that bound: it writes H as a constant plus a sum of squares, up to the residual."
        " The solver holds S as a sum of levels, each made of low-rank diagonal blocks."
        "\n\nDrag a box to zoom. Hover to name an entry."
    )

    def __init__(self, solver: Solver, **params: Any) -> None:
        super().__init__(**params)
        self._solver = solver
        self._tiles = self._latest()
        self._job: Job[_Frame] | None = None
        self._window: tuple[float, float, float, float] | None = None
        self._rows = self._columns = np.arange(0)
        self._outline_note = ""
        self._map = Heatmap("matrix", tools="pan,box_zoom,wheel_zoom,reset,save", active_drag="box_zoom")
        self._map.plot.on_event(RangesUpdate, self._zoomed)
        self._blocks = source("matrix-blocks", "left", "right", "top", "bottom", "colour")
        self._map.plot.quad(
            "left", "right", "top", "bottom", source=self._blocks, fill_color=None, line_color="colour", line_width=1.2
        )
        self._level = self._select("level", "Level of S", {"all": 0, str(self.level or 1): self.level or 1})
        self._pair = self._select("pair", "Operators", sorted({"all", self.pair}))
        self._slider = widget(pn.widgets.IntSlider, label="Replay", start=0, end=1, width=116, margin=(8, 14, 3, 8))
        self._slider.param.watch(self._slid, "value")
        self._moving_slider = False
        self._kept = text_pane(width=130, sizing_mode="stretch_height", styles={"opacity": "0.75"})
        parts = {"log magnitude": "magnitude", "real part": "real", "imaginary part": "imaginary"}
        controls = pn.Column(
            self._select("matrix", "Matrix", list(_MEANINGS)),
            self._select("part", "Show", parts),
            self._level,
            self._slider,
            margin=0,
        )
        row = pn.Row(pane(self._map.plot), controls, **FILL)
        self._body.append(row)
        self._when_enlarged(controls, self._more_controls, 3)
        self._when_enlarged(controls, lambda: self._kept)
        self._when_enlarged(row, lambda: self._about(sizing_mode="stretch_height", width=215, margin=(8, 6)))

    def _more_controls(self) -> pn.Column:
        return pn.Column(
            self._pair,
            self._select("order", "Site order", {"yours": "user", "the solver's": "solver"}),
            self._control(pn.widgets.Toggle, "outlines", "Outline blocks", width=130, margin=(8, 5)),
            margin=0,
        )

    def _zoomed(self, event: Any) -> None:
        self._window = (-event.y1, -event.y0, event.x0, event.x1)

    def _slid(self, event: param.parameterized.Event) -> None:
        if not self._moving_slider:
            self.iteration = None if event.new >= self._slider.end else max(event.new, 1)

    def _draw(self) -> None:
        now = snapshot(self._solver)
        if "run" in self._seen and self._seen["run"] != (now.epoch,):
            self.iteration = None
        if self._changed("run", now.epoch):
            self._cancel()
            self._map.clear()
            clear(self._blocks)
        self._move_slider(now)
        state, when = now.shown, progress(now)
        if (wanted := self.iteration) is not None and now.replay:
            state = min(now.replay, key=lambda kept: abs(kept.iteration - wanted))
            when = f"replay of iteration {state.iteration}"
        if state is None:
            self._say(nothing_yet(self._solver))
            return
        if self._changed("axes", now.epoch, self.pair, self.order):
            self._choose_axes(state.S)
        if self._changed("blocks", now.epoch, self.pair, self.order, self.outlines, self.level, self.matrix):
            self._outline(state.S)
        matrix, name = getattr(state, self.matrix), _MEANINGS[self.matrix]
        if self.matrix == "S" and 0 < self.level <= state.S.levels:
            matrix, name = state.S.level(self.level - 1), f"Level {self.level} of the {state.S.levels} that add up to S"
        self._draw_tile(matrix, f"{name}; {when}.", now)

    def _draw_tile(self, matrix: LabelledMatrix, description: str, now: Snapshot) -> None:
        corner, rows, columns, pool = self._visible()
        tile = partial(pooled_tile, matrix, rows, columns, self.part, pool)
        asked = (now.epoch, self.matrix, self.part, self.pair, self.level, self.order, corner, len(rows), len(columns))
        if len(rows) * len(columns) <= _QUICK_ENTRIES:
            self._cancel()
            if self._changed("tile", asked, pool, description):
                self._show(_Frame(tile(), corner, description))
            return
        thorough = not self._solver.running

        def work(job: Job) -> Iterator[_Frame]:
            preview = tile(preview=True, stop=job.stop)
            yield _Frame(preview, corner, description)
            if thorough and not preview.complete:
                with job.turn():
                    yield _Frame(tile(stop=job.share), corner, description)

        if self._changed("question", asked, pool):
            self._cancel()
            self._say("Computing the tile; the picture is still the previous one.")
        job = self._job
        if job and job.value and self._changed("tile", job.value):
            self._show(job.value)
        if job and job.failure:
            self._say(job.failure)
        # Iterations may come faster than tiles, so a newer one waits until the tile in hand has been shown.
        if job is None or job.done or self._seen.get("tile") == (job.value,):
            self._job = self._tiles.want((description, thorough), work)

    def _show(self, frame: _Frame) -> None:
        self._map.show(frame.tile, self.part, frame.corner)
        pool = frame.tile.pool
        of = "of" if frame.tile.complete else "of a sample of"
        pooling = f" A pixel is the largest {of} {pool} × {pool} entries." if pool > 1 else ""
        self._say(frame.description + pooling + self._outline_note)

    def _cancel(self) -> None:
        super()._cancel()
        self._job = None

    def _visible(self) -> tuple[tuple[int, int], np.ndarray, np.ndarray, int]:
        """The position of the first row and column in sight, all that are in sight, and the entries per pixel."""
        top, bottom, left, right = self._window or (0, len(self._rows), 0, len(self._columns))
        spans = [
            (min(max(math.floor(low), 0), size - 1), min(max(math.ceil(high), 0) + 1, size))
            for low, high, size in ((top, bottom, len(self._rows)), (left, right, len(self._columns)))
        ]
        # More pixels than the screen has would be dropped by the browser, and thin lines with them.
        pool = math.ceil(max(end - start for start, end in spans) / (400 if self.enlarged else 200))
        # Rows and columns start on one grid, so that the diagonal runs through the corners of the pixels.
        (top, bottom), (left, right) = ((start - start % pool, end) for start, end in spans)
        return (top, left), self._rows[top:bottom], self._columns[left:right], pool

    def _choose_axes(self, S: LabelledMatrix) -> None:
        order = np.asarray(S.order) if self.order == "solver" else np.arange(S.shape[0])
        letters = np.array([label[0] if re.fullmatch(r"[XYZ]\d+", label) else "" for label in S.labels])[order]
        present = [letter for letter in "XYZ" if letter in letters]
        pairs = ["all", *(a + b for a in present for b in present)]
        if self.pair not in pairs:
            self.pair = "all"
        self._pair.options = pairs
        if self.pair == "all":
            self._rows = self._columns = order
        else:
            self._rows, self._columns = (order[letters == letter] for letter in self.pair)
        self._window = None
        self._seen.pop("tile", None)
        self._map.set_axes(S.labels, self._rows, self._columns)
        if self.level > S.levels:
            self.level = 0
        self._level.options = {"all": 0} | {str(level): level for level in range(1, S.levels + 1)}

    def _outline(self, S: LabelledMatrix) -> None:
        self._level.disabled = self.matrix != "S" or S.levels < 2
        self._outline_note = ""
        self._seen.pop("tile", None)
        quads = []
        for level in reversed(range(1, S.levels if self.outlines else 0)):
            if self.matrix == "S" and self.level not in (0, level + 1):
                continue
            edges = np.asarray(S.block_edges(level))
            block_of = np.empty(S.shape[0], int)
            block_of[np.asarray(S.order)] = np.searchsorted(edges, np.arange(S.shape[0]), side="right")
            row_runs, column_runs = (_runs(block_of[shown], len(edges)) for shown in (self._rows, self._columns))
            if len(row_runs) > 3 * len(edges):
                self._outline_note = " The blocks are scattered in your site order; choose the solver's to see them."
                continue
            colour = (RED, SKY, PURPLE, GREEN)[(level - 1) % 4]
            quads += [
                (left - 0.5, right - 0.5, 0.5 - top, 0.5 - bottom, colour)
                for block, top, bottom in row_runs
                for other, left, right in column_runs
                if block == other
            ]
        self._blocks.data = {name: [quad[i] for quad in quads] for i, name in enumerate(self._blocks.data)}

    def _move_slider(self, now: Snapshot) -> None:
        last = iteration_of(now) if now.replay else 0
        if self._changed("slider", last, self.iteration, len(now.replay)):
            self._kept.object = (
                f"{len(now.replay)} of {last} iterations are kept, in at most {REPLAY_BYTES // MEGABYTE} MB."
            )
            self._moving_slider = True
            try:
                self._slider.param.update(end=max(last, 1), value=min(self.iteration or last, last), disabled=last < 2)
            finally:
                self._moving_slider = False


def _runs(blocks: np.ndarray, outside: int) -> list[tuple[int, int, int]]:
    """(block, start, end) for each stretch of one block. The identity's row lies in the block `outside`."""
    cuts = [0, *(np.flatnonzero(np.diff(blocks)) + 1).tolist(), len(blocks)]
    return [(int(blocks[a]), a, b) for a, b in pairwise(cuts) if blocks[a] != outside]
