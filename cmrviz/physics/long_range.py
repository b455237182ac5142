"""Operators that couple every two sites by where they lie: Rydberg atoms, and the structure factor."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from cmrviz.numerics.arrays import Array
from cmrviz.physics.arguments import InputNotice, real_value, real_values, require_terms
from cmrviz.physics.geometry import Geometry
from cmrviz.physics.hamiltonian import Hamiltonian, assemble
from cmrviz.physics.models import binary_terms
from cmrviz.physics.network import as_network
from cmrviz.physics.pauli import IDENTITY, PauliString, excerpt

# Values that differ by less than this differ only by rounding.
_ROUNDING = 1e-12


def rydberg(
    lattice: int | nx.Graph | ArrayLike,
    radius: float = 1.2,
    detuning: ArrayLike = 1.0,
    *,
    cutoff: float | None = None,
    periodic: bool | None = None,
) -> Hamiltonian:
    """H = Σ X_i / 2 − Σ detuning n_i + Σ_(i<j) (radius / r_ij)⁶ n_i n_j, with n = (1 − Z) / 2.

    The unit of energy is the Rabi frequency. The lattice is a number of sites as in `ising`, a graph whose nodes have
    positions, or an array with one atom's coordinates in each row. Neighbours on a built-in lattice are 1 apart. Each
    pair counts once, at its shortest distance across any periodic boundary, and pairs further apart than `cutoff` are
    left out. `detuning` is one number, or one for each atom.

    >>> H = rydberg(square(4), radius=1.2, detuning=2)
    """
    geometry = _geometry(lattice, periodic)
    n_sites = len(geometry.positions)
    blockade, reach = real_value(radius, "radius"), math.inf if cutoff is None else real_value(cutoff, "cutoff")
    if blockade < 0 or reach <= 0:
        raise ValueError("radius and cutoff are distances; give positive numbers")
    detunings = real_values(detuning, n_sites, "detuning", "site")
    i, j = _pairs(n_sites, terms_a_pair=4)
    squares = (geometry.displacements(i, j) ** 2).sum(axis=1)
    squares = _tidied(squares, _ROUNDING * squares)
    if not squares.all():
        pair = np.argmin(squares)
        raise ValueError(f"atoms {i[pair]} and {j[pair]} are at the same position; move or remove one")
    near = np.sqrt(squares) <= reach * (1 + _ROUNDING)
    with np.errstate(over="ignore"):  # `assemble` refuses an infinite coefficient
        repulsions = (blockade / np.sqrt(squares[near])) ** 6
    terms = binary_terms(zip(zip(i[near].tolist(), j[near].tolist(), strict=True), repulsions.tolist(), strict=True))
    terms += binary_terms(((site,), -value) for site, value in enumerate(detunings))
    terms += [(("X", (site,)), 0.5) for site in range(n_sites)]
    return assemble(terms, n_sites, geometry=geometry)


def structure_factor(lattice: int | nx.Graph | ArrayLike | Geometry, q: ArrayLike, letters: str = "XYZ") -> Hamiltonian:
    """The observable Σ_a Σ_ij cos(q · (r_i − r_j)) σ^a_i σ^a_j / N², with a running over `letters`.

    The lattice is as in `rydberg`, or a model's `H.geometry`. q is (q_x, q_y), or one number for a chain, in inverse
    bond lengths. The sum includes i = j, so perfect order along one axis gives 1 for that letter.

    >>> neel = structure_factor(square(4, periodic=True), (math.pi, math.pi))
    """
    geometry = _geometry(lattice, None)
    axes = letters.upper() if isinstance(letters, str) else ""
    if not axes or axes.strip("XYZ") or len(set(axes)) < len(axes):
        raise ValueError(f"letters must name each of its axes once, as 'Z' or 'XYZ' do, not {excerpt(letters)}")
    momentum = _momentum(q, geometry)
    n_sites = len(geometry.positions)
    i, j = _pairs(n_sites, terms_a_pair=len(axes))
    cosines = _tidied(np.cos((geometry.positions[j] - geometry.positions[i]) @ momentum), _ROUNDING)
    terms: list[tuple[PauliString, float]] = [(IDENTITY, len(axes) / n_sites)]
    for pair, cosine in zip(zip(i.tolist(), j.tolist(), strict=True), cosines.tolist(), strict=True):
        terms += [((2 * axis, pair), 2 * cosine / n_sites**2) for axis in axes]
    return assemble(terms, n_sites, geometry=geometry)


def _geometry(lattice: Any, periodic: bool | None) -> Geometry:
    if isinstance(lattice, Geometry):
        return lattice
    if periodic is None and (isinstance(lattice, list | tuple | range) or getattr(lattice, "ndim", 0) > 0):
        try:
            points = np.asarray(lattice)
        except ValueError:
            raise ValueError("the positions differ in length; give (x, y) or (x, y, z) for each site") from None
        if points.dtype.kind not in "iuf" or not points.size:
            raise ValueError(f"the positions must be real numbers, not {excerpt(lattice)}")
        return Geometry(np.c_[points, np.zeros(len(points))] if points.shape[1:] in ((), (1,)) else points)
    geometry = None if lattice is None or isinstance(lattice, Mapping) else as_network(lattice, periodic).geometry
    if geometry is None:
        raise ValueError(
            "these sites have no positions; give a built-in lattice, an array of coordinates, "
            "or a graph in which each node has a 'pos'"
        )
    return geometry


def _pairs(n_sites: int, terms_a_pair: int) -> tuple[Array, Array]:
    count = n_sites * (n_sites - 1) // 2
    require_terms(count * terms_a_pair, f"Coupling all {count:,} pairs of sites", "Use fewer sites.")
    i, j = np.triu_indices(n_sites, 1)
    return i, j


def _momentum(q: Any, geometry: Geometry) -> Array:
    dimensions = geometry.positions.shape[1]
    if np.shape(q) in ((), (1,)) and not geometry.positions[:, 1:].any():
        q = (*np.ravel(q), *[0.0] * (dimensions - 1))
    if np.shape(q) != (dimensions,):
        raise ValueError(f"q needs {dimensions} components on this lattice, one for each axis, not {excerpt(q)}")
    momentum = np.array(real_values(q, dimensions, "q", "direction"))
    turns = geometry.periods @ momentum / (2 * math.pi)
    if not np.allclose(turns, np.round(turns), rtol=0, atol=1e-6):
        notice = (
            f"the wave q = {excerpt(tuple(momentum.tolist()))} does not fit the periodic lattice, so the result "
            "depends on where its boundary is; q · period should be a multiple of 2π for each of H.geometry.periods"
        )
        warnings.warn(notice, InputNotice, stacklevel=3)
    return momentum


def _tidied(values: Array, rounding: Array | float) -> Array:
    """Make 2.9999999999999996 a 3 and 6e-17 a 0, so that equivalent pairs get equal terms and absent ones none."""
    halves = np.round(2 * values) / 2
    return np.where(abs(values - halves) <= rounding, halves, values)
