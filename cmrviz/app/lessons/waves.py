"""The picture of the lesson on symmetry: the table of ⟨Z Z⟩, between single spins or between waves."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache, reduce
from itertools import product
from typing import Any

import numpy as np
from scipy.linalg import dft

from cmrviz.app.lessons.shots import CannotDraw, Shot, if_unconverged
from cmrviz.figures.heatmap import heatmap
from cmrviz.figures.matrix import whole_tile
from cmrviz.numerics.rounding import rounded_down, typeset
from cmrviz.numerics.widths import percentage
from cmrviz.physics.exact import exact_energy
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.runs.result import Result

_MOST_SPINS = 16  # what can be diagonalised between two frames of a page
_exact = lru_cache(maxsize=4)(exact_energy)


def waves(runs: Sequence[Result], params: Mapping[str, Any]) -> Shot:
    run = runs[-1]
    H, bound = run.problem, run.lower_bound
    if not isinstance(H, Hamiltonian) or bound is None or not (lengths := _lengths(H)):
        raise CannotDraw(f"This picture needs a ring or a square of at most {_MOST_SPINS} spins.")
    sites = range(H.n_sites)
    try:
        table = np.array([[1.0 if i == j else run.moment(f"Z{i} Z{j}").real for j in sites] for i in sites])
    except ValueError:
        raise CannotDraw("This picture needs ⟨Z Z⟩ of every two spins, which this method does not give.") from None
    labels, shown = [f"Z{site}" for site in sites], "⟨Z Z⟩ of every two spins."
    if params["waves"]:
        fourier = reduce(np.kron, [dft(length, "sqrtn") for length in lengths])
        table = fourier @ table @ fourier.conj().T
        labels = [",".join(map(str, steps)) for steps in product(*map(range, lengths))]
        shown = f"⟨W†W⟩ of every two waves, labelled by k in steps of 2π/{lengths[0]}."
    figure = heatmap(whole_tile(table, labels=labels, part="real"), "waves")
    exact = _exact(H)
    error = f", an error of {percentage(bound, exact) or f'{100 * (exact - bound) / abs(exact):.0f}%'}" if exact else ""
    verdict = f"Certified bound {rounded_down(bound, '.5g')}{if_unconverged(run)}; E₀ = {exact:.5g}{error}."
    return Shot((figure,), f"{shown} {typeset(verdict)}")


def _lengths(H: Hamiltonian) -> tuple[int, ...]:
    """Of a ring, or of a square torus; nothing for any other lattice."""
    if H.geometry is None or H.n_sites > _MOST_SPINS or len(np.unique(H.geometry.positions, axis=0)) < H.n_sites:
        return ()
    directions = len(H.geometry.periods)
    length = round(H.n_sites ** (1 / directions)) if directions else 0
    return (length,) * directions if math.prod((length,) * directions) == H.n_sites else ()
