"""The heatmap of S, M or the residual, as the solver changes them."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import panel as pn
import param

from cmrviz.figures.correlations import is_in_blocks
from cmrviz.figures.heatmap import heatmap
from cmrviz.figures.matrix import BlockDiagonal, MatrixTile, block_outlines, matrix_axes, meaning, operator_pairs
from cmrviz.figures.tiles import PARTS, PIXELS, Tile, pooled_tile
from cmrviz.figures.zone import in_pi, zone_map
from cmrviz.hierarchy.operator import LabelledMatrix
from cmrviz.interface.extras import HasMomenta, Zone
from cmrviz.live.memory import MEGABYTE
from cmrviz.live.queue import Job
from cmrviz.live.snapshot import Snapshot
from cmrviz.live.solver import REPLAY_BYTES
from cmrviz.views.plots import wrapping
from cmrviz.views.replay import ReplaySlider
from cmrviz.views.text import nothing_yet, progress, sentences, text_pane
from cmrviz.views.view import View

# A tile of up to this many entries is computed while drawing; a larger one would hold up the controls.
_QUICK_ENTRIES = 100_000
# The menus lie beside the heatmap. In a view of fixed height they scroll, and do not stretch it.
_STRETCHING = {"contain": "none", "overflow": "visible", "height": "auto"}
_FITTED = _STRETCHING | {"contain": "size", "overflow": "hidden auto", "min-height": "80px", "align-self": "stretch"}
# In a page's card that is tall for its width they go below it, and two of them narrow so that all fit on one line.
_BELOW = "@container (max-aspect-ratio: 7/5) { :host { flex-flow: column !important; } * { --basis: auto; } }"
_NARROWING = {"flex": "1 1 90px", "min-width": "0", "max-width": "130px"}
_BLOCK_ROWS = "A row names its block, the state of the memory, and the states of the sites."
_ABOUT_BLOCKS = (
    "The channel relaxation has one block for each place along the chain. A block of M is a density matrix of the"
    " memory and the next few sites. The blocks of S are positive semidefinite, and prove the bound."
    " Drag a box to zoom, or press + and the arrow keys. Hover to name an entry."
)
_ABOUT_MOMENTA = (
    "Symmetry splits S and M into small blocks, a few for each momentum. A row is a wave of one operator across the"
    " lattice. Momenta that a rotation or a reflection turns into each other, a star, share their blocks."
)
_SCATTERED = "The blocks are scattered in your site order; choose the solver's to see them."
_LEAST_WIDTH = "clamp(215px, 1000px - 100vw, 290px)"  # which on a phone leaves no room beside it


class MatrixView(View):
    """S, M, the residual or one level of S. Only the tile in sight is computed, so any size can be zoomed."""

    matrix: param.Selector[str] = param.Selector(
        objects=["S", "M", "residual"], doc="S proves the bound, M holds the moments, and the residual is S's error."
    )
    part: param.Selector[str] = param.Selector(
        default="magnitude", objects=list(PARTS), doc="Entries are complex. The log of their size shows small ones too."
    )
    pair = param.String("all", regex="^(all|[XYZ]{2})$", doc="XZ keeps the rows X0, X1, … and the columns Z0, Z1, …")
    level = param.Integer(
        0, bounds=(0, None), doc="One level of S, from 1 for the coarsest. In Python, level k here is S.level(k − 1)."
    )
    order: param.Selector[str] = param.Selector(
        default="user", objects=["user", "solver"], doc="The solver puts coupled sites side by side, in blocks."
    )
    block = param.Integer(0, bounds=(0, None), allow_None=True, doc="The first of a channel run's blocks on show.")
    momentum = param.Integer(0, bounds=(0, None), allow_None=True, doc="Of a lattice run; None shows all at once.")
    outlines = param.Boolean(True, doc="Whether to outline the blocks of each level.")
    iteration = param.Integer(
        None, bounds=(1, None), allow_None=True, doc="An earlier iteration; None follows the run."
    )

    title = "The matrices"
    about = (
        "Each row and column is an operator, such as Z on site 3. M holds the expectation of each product of two."
        " Every true state has a positive semidefinite M, so the least energy over all such M is a lower bound."
        " S is the proof of that bound: it writes H as a constant plus a sum of squares, up to the residual."
        " The solver holds S as a sum of levels, each made of low-rank diagonal blocks."
        " Drag a box to zoom, or press + and the arrow keys. Hover to name an entry."
    )

    _frame = MatrixTile()
    _zone: Zone | None = None
    _is_scattered = _is_blocks = False

    def _build(self) -> None:
        self._replay = ReplaySlider(margin=(0, 5), styles=_NARROWING)
        self._replay.on_msg(lambda event: setattr(self, "iteration", event.data or None))
        parts = {"log magnitude": "magnitude", "real part": "real", "imaginary part": "imaginary"}
        (matrix := self._select("matrix", "Matrix")).styles = _NARROWING
        self._menus.extend([matrix, self._select("part", "Show", parts), self._replay])
        self._row.styles = self._row.styles | {"flex": f"999 1 var(--basis, {_LEAST_WIDTH})"}
        self._body.objects = [wrapping(self._row, self._menus, stylesheets=[_BELOW]), self._explanation]
        self._paint(self._frame)

    def _extra_controls(self) -> list[Any]:
        """A run has levels or blocks, and only the one control is in sight."""
        self._level = self._select("level", "Level of S", {"all": 0, str(self.level or 1): self.level or 1})
        self._block = self._control(pn.widgets.IntInput, "block", "From block")
        self._pair = self._select("pair", "Operators", sorted({"all", self.pair}))
        self._order = self._select("order", "Site order", {"yours": "user", "the solver's": "solver"})
        self._kept = text_pane(styles={"opacity": "0.75", "flex": "1 1 130px"})
        self._momentum = self._control(pn.widgets.IntInput, "momentum", "Momentum", placeholder="all")
        outlines = self._select("outlines", "Outlines", {"shown": True, "hidden": False})
        return [self._kept, self._level, self._block, self._momentum, self._pair, self._order, outlines]

    def _about(self) -> str:
        return _ABOUT_BLOCKS if self._is_blocks else _ABOUT_MOMENTA if self._zone else self.about

    def _paint(self, shown: MatrixTile) -> None:
        self._show("main", heatmap(shown), width=_LEAST_WIDTH, grow=999, on_zoom=self._hurry)

    def _draw(self) -> None:
        now = self.solver.snapshot
        beside = {"flex": f"1 1 var(--basis, {284 if self.enlarged else 142}px)"}
        self._menus.styles = self._menus.styles | beside | (_FITTED if self.height else _STRETCHING)
        if "run" in self._seen and self._seen["run"] != (now.epoch,):
            self.iteration = None
        if self._changed("run", now.epoch) and self._frame.axes:
            self._clear()
        self._show_replay(now)
        state, when = now.shown, progress(now)
        if (wanted := self.iteration) is not None and now.replay:
            state = min(now.replay, key=lambda kept: abs(kept.iteration - wanted))
            when = f"replay of iteration {state.iteration}"
        if state is None:
            self._say(nothing_yet(self.solver))
            return
        try:
            S, matrix = state.S, getattr(state, self.matrix)
        except ValueError as error:  # this relaxation has no such matrix
            self._clear()
            self._say(str(error))
            return
        self._zone = zone = state.iterate.zone if isinstance(state.iterate, HasMomenta) else None
        k = None if zone is None or self.momentum is None else min(self.momentum, len(zone.momenta) - 1)
        if zone and k is not None:
            S, matrix = (whole.at_momentum(k) for whole in (S, matrix))
            when = f"momentum {in_pi(zone.momenta[k])}; {when}"
        if self._changed("zone", now.epoch, k, self.enlarged):
            if zone and self.enlarged:
                self._show("zone", zone_map(zone, k), width="230px", grow=300, on_click=self._pick)
            self._keep_in_sight("main", *["zone"] * bool(zone and self.enlarged))
        if self._changed("axes", now.epoch, S.shape, self.pair, self.order, self.block, k):
            self._choose_axes(S)
        if self._changed("choices", self._frame.axes, self.matrix, self.enlarged) and self.enlarged:
            self._offer_choices(S)
        if self._changed("blocks", self._frame.axes, self.outlines, self.level, self.matrix):
            self._outline(S)
        name = meaning(self.matrix, matrix, self.block or 0)
        if self.matrix == "S" and 0 < self.level <= _levels(S):
            matrix, name = S.level(self.level - 1), f"Level {self.level} of the {S.levels} that add up to S"
        self._draw_tile(matrix, sentences(f"{name}; {when}.", isinstance(S, BlockDiagonal) and _BLOCK_ROWS))

    def _pick(self, x: float, y: float) -> None:
        if self._zone:
            self.momentum = int(np.linalg.norm(self._zone.momenta / np.pi - [x, y], axis=1).argmin())

    def _clear(self) -> None:
        self.cancel()
        self._seen.pop("tile", None)
        self._paint(MatrixTile(self._frame.axes, part=self.part))

    def _draw_tile(self, matrix: LabelledMatrix, description: str) -> None:
        corner, rows, columns, pool = self._visible()
        tile = partial(pooled_tile, matrix, rows, columns, self.part, pool)
        asked = (self._frame.axes, self.matrix, self.part, self.level, corner, len(rows), len(columns), pool)
        if len(rows) * len(columns) <= _QUICK_ENTRIES:
            self.cancel()
            if self._changed("tile", asked, description):
                self._show_tile(tile(), corner, description)
            return
        thorough = not self.solver.running

        def work(job: Job) -> Iterator[tuple[Tile, tuple[int, int], str]]:
            preview = tile(preview=True, stop=job.stop)
            yield preview, corner, description
            if thorough and not preview.complete:
                with job.turn():
                    yield tile(stop=job.share), corner, description

        if self._changed("question", asked):
            self.cancel()
            self._say("Computing the tile; the picture is still the previous one.")
        job = self._jobs["tiles"].keep_up((description, thorough), work)
        if (piece := job.value) and self._changed("tile", piece):
            self._show_tile(*piece)
        if job.failure:
            self._say(job.failure)

    def _show_tile(self, tile: Tile, corner: tuple[int, int], description: str) -> None:
        self._paint(replace(self._frame, tile=tile, part=self.part, corner=corner))
        self._say(sentences(description, tile.words, self._is_scattered and _SCATTERED))

    def _visible(self) -> tuple[tuple[int, int], np.ndarray, np.ndarray, int]:
        """The position of the first row and column in sight, all that are in sight, and the entries per pixel."""
        assert self._frame.axes is not None
        rows, columns = self._frame.axes.rows, self._frame.axes.columns
        left, right, low, high = self._plots["main"].zoom or (0, len(columns), -len(rows), 0)
        top, bottom = -high, -low
        spans = [
            (min(max(math.floor(low), 0), size - 1), min(max(math.ceil(high), 0) + 1, size))
            for low, high, size in ((top, bottom, len(rows)), (left, right, len(columns)))
        ]
        pool = math.ceil(max(end - start for start, end in spans) / (PIXELS if self.enlarged else PIXELS // 2))
        # Rows and columns start on one grid, so that the diagonal runs through the corners of the pixels.
        (top, bottom), (left, right) = ((start - start % pool, end) for start, end in spans)
        return (top, left), rows[top:bottom], columns[left:right], pool

    def _choose_axes(self, S: LabelledMatrix) -> None:
        if self.pair not in _pairs(S):
            self.pair = "all"
        if self.level > _levels(S):
            self.level = 0
        self._frame = MatrixTile(matrix_axes(S, self.pair, self.order, self.block or 0))
        self._is_blocks = isinstance(S, BlockDiagonal)
        self._plots["main"].free_axes()
        self._clear()

    def _offer_choices(self, S: LabelledMatrix) -> None:
        is_blocks = self._is_blocks or self._zone is not None
        levels = {"all": 0} | {str(level): level for level in range(1, _levels(S) + 1)}
        self._level.param.update(options=levels, disabled=self.matrix != "S" or S.levels < 2, visible=not is_blocks)
        self._pair.param.update(options=_pairs(S), visible=not is_blocks)
        self._block.visible, self._order.visible = self._is_blocks, not is_blocks
        self._momentum.visible = self._zone is not None

    def _outline(self, S: LabelledMatrix) -> None:
        assert self._frame.axes is not None
        level = self.level if self.matrix == "S" else 0
        outlines, self._is_scattered = block_outlines(S, self._frame.axes, level) if self.outlines else ([], False)
        self._frame = replace(self._frame, outlines=outlines)
        self._seen.pop("tile", None)

    def _show_replay(self, now: Snapshot) -> None:
        last = now.iteration if now.replay else 0
        self._replay.param.update(last=last, iteration=min(self.iteration or 0, last))
        if self._extras:
            kept = f"{len(now.replay)} of {last} are kept, in at most {REPLAY_BYTES // MEGABYTE} MB."
            self._kept.object = f"Slide to an earlier iteration. {kept}" * bool(last)


def _levels(S: LabelledMatrix) -> int:
    """How many levels there are to choose from."""
    return 0 if is_in_blocks(S) else S.levels


def _pairs(S: LabelledMatrix) -> list[str]:
    return ["all"] if isinstance(S, BlockDiagonal) else operator_pairs(S.labels)
