"""The figures of a finished run, for `result.plot`."""

import inspect
import io
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from cmrviz.figures import convergence, correlations, gap
from cmrviz.figures.matrix import MatrixChart, matrix_frame, meaning, pooling_words
from cmrviz.figures.printing import Part, printed
from cmrviz.interface.settings import Settings
from cmrviz.numerics.checks import whole_number
from cmrviz.numerics.rounding import rounded_down, rounded_up, typeset
from cmrviz.physics.exact import exact_energy, exact_is_quick
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.pauli import excerpt
from cmrviz.reference.ground_states import true_moments
from cmrviz.storage.atomic import replacing
from cmrviz.trial_states.state import TrialState

_IMAGES = ("png", "svg", "pdf")


@dataclass(frozen=True, eq=False)
class FinishedRun:
    """What the figures read of a result."""

    problem: Any
    settings: Settings
    state: Any  # the last iteration
    history: pd.DataFrame
    converged: bool
    lower_bound: float | None
    find_trial_state: Callable[[], TrialState | None]  # which may take long


@dataclass(frozen=True, eq=False, repr=False)
class ResultFigure:
    """It shows itself in a notebook, and `save` writes it to a file."""

    kind: str
    parts: Sequence[Part]
    caption: str

    def save(self, path: str | os.PathLike[str]) -> None:
        """The ending chooses the format: .html has hovers and zoom, and .png, .svg and .pdf suit a slide."""
        ending = Path(path).suffix.lower().removeprefix(".")
        if ending not in ("html", *_IMAGES):
            raise ValueError(f"Cannot tell the format of {os.fspath(path)!r}. End it in .html, .png, .svg or .pdf.")
        content = self._page().encode() if ending == "html" else self._image(ending)
        with replacing(path) as file:
            file.write(content)

    def to_matplotlib(self) -> Figure:
        """A new Matplotlib figure, to restyle as you like."""
        return printed(self.parts, self.caption)

    def _image(self, ending: str) -> bytes:
        file = io.BytesIO()
        self.to_matplotlib().savefig(file, format=ending, facecolor="white")
        return file.getvalue()

    def _page(self) -> str:
        # Bokeh takes most of a second to import, and an image does not need it.
        from cmrviz.figures.drawing import draw
        from cmrviz.figures.web_page import web_page

        return web_page(self.kind, [draw(*part).plot for part in self.parts], self.caption)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return self._image("png"), {"width": 520 * len(self.parts)}

    def __repr__(self) -> str:
        return f"<Figure {self.kind!r}; write it to a file with .save(path). {self.caption}>"


# The plots, and the sentences under them.
_Drawn = tuple[list[Part], list[str]]


def _convergence(run: FinishedRun, *, axis: str = "iteration", quantity: str = "both", late: bool = False) -> _Drawn:
    if quantity not in ("both", "residuals", "values"):
        raise ValueError(f"Unknown quantity {excerpt(quantity)}. Choose 'both', 'residuals' or 'values'.")
    history, H, bound = run.history, run.problem, run.lower_bound
    parts: list[Part] = []
    remarks = [] if bound is None else [f"The certified bound is {typeset(rounded_down(bound, '.6g'))}."]
    if quantity != "values":
        parts.append((convergence.RESIDUALS, convergence.residual_frame(history, run.settings.tol, axis=axis)))
    if quantity != "residuals":
        exact = exact_energy(H) if isinstance(H, Hamiltonian) and exact_is_quick(H) else None
        frame = convergence.value_frame(history, exact=exact, polished=bound, axis=axis, late=late)
        parts.append((convergence.VALUES, frame))
        remarks += [convergence.POLISH] * ("values-polished" in frame.tables)
    return parts, remarks


def _matrix(
    name: str,
    run: FinishedRun,
    *,
    part: str = "magnitude",
    pair: str = "all",
    level: int = 0,
    order: str = "user",
    block: int = 0,
    outlines: bool = True,
) -> _Drawn:
    if level and name != "S":
        raise ValueError(f'Only S is a sum of levels, so {name} takes no level. Use plot("S", level=...).')
    matrix, block = run.state.iterate.J if name == "J" else getattr(run.state, name), whole_number("block", block, 0)
    frame = matrix_frame(matrix, part=part, pair=pair, level=level, order=order, block=block, outlines=outlines)
    words = f"Level {level} of the {matrix.levels} that add up to S" if level else meaning(name, matrix, block)
    return [(MatrixChart(), frame)], [f"{words}.", pooling_words(frame.tile) if frame.tile else ""]


def _correlations(run: FinishedRun, *, pair: str = "ZZ", site: int = 0, exact: bool = True) -> _Drawn:
    H = run.problem
    found = correlations.correlations_in(run.state, H, pair, whole_number("site", site, 0))
    true = true_moments(H) if exact and isinstance(H, Hamiltonian) else None
    frame = correlations.correlation_frame(found, true.of if true else None)
    remarks = ["Estimates read from M, not bounds.", *run.state.caveats, true.remark if true else ""]
    return [(correlations.CORRELATIONS, frame)], remarks


def _gap(run: FinishedRun) -> _Drawn:
    iterate, lower = run.state.iterate, run.lower_bound
    if not isinstance(iterate, gap.Divisible) or lower is None or (trial := run.find_trial_state()) is None:
        raise ValueError(gap.NO_GAPS)
    ends = typeset(f"{rounded_down(lower, '.7g')} and {rounded_up(trial.energy, '.7g')}")
    frame = gap.gap_frame_of(run.problem, iterate, lower, trial)
    return [(gap.GAPS, frame)], [f"Estimated shares of the gap between the bounds {ends}."]


KINDS: dict[str, Callable[..., _Drawn]] = {
    "convergence": _convergence,
    **{name: partial(_matrix, name) for name in ("S", "M", "J", "residual")},
    "correlations": _correlations,
    "gap": _gap,
}


def result_figure(run: FinishedRun, kind: str = "convergence", **options: Any) -> ResultFigure:
    """One of KINDS. The options are the parameters of the view that shows the same.

    >>> result_figure(run, "M", part="real", pair="ZZ").save("M.pdf")
    """
    if not isinstance(kind, str) or kind not in KINDS:
        raise ValueError(f"There is no plot {excerpt(kind)}. Choose one of {', '.join(map(repr, KINDS))}.")
    known = list(inspect.signature(KINDS[kind]).parameters)[1:]
    if unknown := [name for name in options if name not in known]:
        raise ValueError(f"The plot {kind!r} has no option {unknown[0]!r}. It takes {', '.join(known) or 'none'}.")
    parts, remarks = KINDS[kind](run, **options)
    outcome = "converged" if run.converged else "not converged"
    standing = f"Method {run.settings.method}, iteration {len(run.history)}, {outcome}."
    return ResultFigure(kind, parts, " ".join(filter(None, [*remarks, standing])))
