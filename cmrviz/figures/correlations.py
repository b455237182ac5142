"""Correlations along the sites: the relaxation's estimates, and the true values where they are known."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import holoviews as hv
import numpy as np

from cmrviz.figures.matrix import BlockDiagonal, operator_pairs
from cmrviz.figures.style import BLUE, GREEN, ORANGE, RED, curve, finite, overlay, points, tips
from cmrviz.hierarchy.operator import LabelledMatrix
from cmrviz.physics.hamiltonian import Hamiltonian

PAIRS = tuple(first + second for first in "XYZ" for second in "XYZ")
_REACH = 3  # in terms of H, from one site to the farthest that may share a window with it


@dataclass(frozen=True, eq=False)
class Correlations:
    """⟨A B_j⟩ for one operator A and a row of operators B_j."""

    first: str  # A, such as "Z0"
    second: str  # B_j in general, such as "Zj"
    j: np.ndarray
    others: Sequence[str]  # each B_j
    values: np.ndarray  # ⟨A B_j⟩
    means: np.ndarray  # ⟨B_j⟩
    first_mean: float  # ⟨A⟩
    x_label: str = "site j"


def known_pairs(M: LabelledMatrix) -> list[str]:
    """The pairs of letters that a run on spins can estimate."""
    return list(PAIRS) if is_in_blocks(M) else operator_pairs(M.labels)[1:]


def is_in_blocks(M: LabelledMatrix) -> bool:
    """Whether its rows are something other than the sites' own operators."""
    return isinstance(M, BlockDiagonal) or hasattr(M, "at_momentum")


def correlations_in(state: Any, problem: object, pair: str = "ZZ", site: int = 0) -> Correlations:
    """⟨A_site B_j⟩ for each j that a State can estimate. For a general relaxation it is row `site` of M."""
    M = state.M
    if not isinstance(problem, Hamiltonian):
        if not 0 <= site < (size := M.shape[0] - 1):
            raise ValueError(f"M has rows 0 to {size - 1}; choose one of them.")
        return _row(M, site, np.arange(size), np.arange(size), "operator j", "column j of M")
    if pair not in PAIRS:
        raise ValueError(f"Unknown pair {pair!r}. Choose one of {', '.join(map(repr, PAIRS))}.")
    if not 0 <= site < problem.n_sites:
        raise ValueError(f"There is no site {site}; choose one from 0 to {problem.n_sites - 1}.")
    if is_in_blocks(M):
        return _one_by_one(state, problem, pair, site)
    labels, first, letter = list(M.labels), f"{pair[0]}{site}", pair[1]
    found = [(int(label[1:]), row) for row, label in enumerate(labels) if re.fullmatch(rf"{letter}\d+", label)]
    # On one site the product is the identity or not Hermitian, so only equal letters give a point there.
    found = sorted((j, row) for j, row in found if j != site or letter == pair[0])
    if first not in labels or not found:
        raise ValueError(f"The basis has no ⟨{first} {letter}j⟩; choose another site or other operators.")
    j, columns = np.array(found).T
    return _row(M, labels.index(first), columns, j, f"{letter}j", "site j")


def _one_by_one(state: Any, H: Hamiltonian, pair: str, site: int) -> Correlations:
    """The channel relaxation knows only strings on sites that lie together, so only those near `site` are asked for."""
    is_local = isinstance(state.M, BlockDiagonal)
    near = {site} if is_local else set(range(H.n_sites))
    for _ in range(_REACH * is_local):
        near |= {other for _, sites, _ in H.terms if not near.isdisjoint(sites) for other in sites}
    first, letter = f"{pair[0]}{site}", pair[1]
    values = {site: 1.0} if letter == pair[0] else {}
    for j in near - {site}:
        with suppress(ValueError):
            values[j] = state.moment(f"{first} {letter}{j}").real
    sites = sorted(values)
    others = [f"{letter}{j}" for j in sites]
    *means, first_mean = (state.moment(name).real for name in (*others, first))
    return Correlations(
        first, f"{letter}j", np.array(sites), others, finite(map(values.get, sites)), finite(means), first_mean
    )


def _row(M: LabelledMatrix, row: int, columns: np.ndarray, j: np.ndarray, second: str, x_label: str) -> Correlations:
    values, means = M[np.array([row, M.shape[0] - 1]), np.append(columns, row)].real
    others = [M.labels[column] for column in columns]
    return Correlations(M.labels[row], second, j, others, values[:-1], means[:-1], float(means[-1]), x_label)


def correlations(found: Correlations | None, true: Callable[[str], float] | None = None) -> hv.Overlay:
    """`true` gives the ground state's value of a moment such as "Z0 Z5"."""
    found = found or Correlations("Z0", "Zj", np.zeros(0), [], np.zeros(0), np.zeros(0), 0.0)
    first, second = found.first, found.second
    table = {
        "j": found.j,
        "value": found.values,
        "true": finite(true and (1.0 if other == first else true(f"{first} {other}")) for other in found.others),
        "mean": found.means,
        "connected": found.values - found.first_mean * found.means,
        "true_mean": finite(true and true(other) for other in found.others),
    }
    words = {"value": "estimate", "true": "true", "mean": "estimated mean", "connected": "estimated connected part"}
    names = ("moment", [f"⟨{first} {other}⟩" for other in found.others], "")
    hovered = table | {"tip": tips(names, *((line, table[column], ".6g") for column, line in words.items()))}
    pair, mean = f"⟨{first} {second}⟩", f"⟨{second}⟩"
    drawn = [
        curve(hovered, "j", "value", f"estimated {pair}", BLUE, name="correlations", marker="circle", size=6),
        points(table, "j", "true", f"true {pair}", RED, name="true-pairs", size=12, hollow=True),
        curve(
            hovered, "j", "mean", f"estimated {mean}", ORANGE, name="means", dash="dashed", marker="triangle", size=5
        ),
        points(table, "j", "true_mean", f"true {mean}", RED, marker="triangle", size=12, hollow=True),
        curve(table, "j", "connected", f"{pair} − ⟨{first}⟩{mean}", GREEN, dash="dotted"),
    ]
    return overlay("correlation-plot", drawn, found.x_label, "moment", whole_x=True, ahead=not found.others)
