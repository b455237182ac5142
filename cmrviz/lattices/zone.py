"""The momenta of the translations, and places for the sites, as pictures need them."""

from __future__ import annotations

import numpy as np

from cmrviz.interface.extras import Zone
from cmrviz.lattices.group import Group
from cmrviz.lattices.symmetry import Translations, shifts_among
from cmrviz.numerics.arrays import Array
from cmrviz.physics.hamiltonian import Hamiltonian


def zone_of(H: Hamiltonian, moves: Group, translations: Translations, star_of: Array) -> Zone:
    """The stars are numbered outwards from the centre."""
    positions, momenta, is_shifted = _drawn(H, moves, translations)
    stars = np.unique(star_of)
    numbers = np.zeros(len(star_of), int)
    numbers[stars[np.argsort((momenta[stars] ** 2).sum(1).round(9), kind="stable")]] = np.arange(len(stars))
    return Zone(positions, momenta, numbers[star_of], is_shifted)


def _drawn(H: Hamiltonian, moves: Group, translations: Translations) -> tuple[Array, Array, bool]:
    grid, steps = translations.elements, np.array(translations.steps, int)
    shape = np.array(grid.shape, int)
    coordinates = np.indices(grid.shape).reshape(grid.ndim, grid.size).T
    if H.geometry is not None and len(shifts_among(moves, steps, H)) == len(steps):
        positions, periods = H.geometry.positions[:, :2], H.geometry.periods[:, :2]
        return positions, _true_momenta(positions[moves.sites[steps, 0]] - positions[0], periods, shape), True
    momenta = _in_plane(2 * np.pi * ((coordinates + (shape - 1) // 2) % shape - (shape - 1) // 2) / shape, 7)
    if H.geometry is not None:
        return H.geometry.positions[:, :2], momenta, False
    firsts = np.unique(moves.sites[grid.ravel()].min(0))
    side = int(np.ceil(len(firsts) ** 0.5))
    inside = np.column_stack(np.divmod(np.arange(len(firsts)), side)) / (side if grid.ndim else 1)
    positions = np.empty((moves.n_sites, 2))
    positions[moves.sites[np.ix_(grid.ravel(), firsts)]] = (
        _in_plane(coordinates, shape.max(initial=0) + 1)[:, None] + inside
    )
    return positions, momenta, grid.ndim <= 2


def _in_plane(points: Array, spacing: float) -> Array:
    """Further dimensions are laid side by side."""
    flat = np.pad(points[:, :2].astype(float), [(0, 0), (0, max(2 - points.shape[1], 0))])
    flat[:, 0] += (
        spacing * np.unique(points[:, 2:], axis=0, return_inverse=True)[1].ravel() if points.shape[1] > 2 else 0
    )
    return flat


def _true_momenta(shifts: Array, periods: Array, shape: Array) -> Array:
    """For each wave on the translations, the shortest q that the periods allow with those phases q · shift."""
    if not len(shape):
        return np.zeros((1, 2))
    reach = int(shape.max()) if len(periods) == len(shape) else min(int(shape.max()), 200)
    windings = np.indices((2 * reach + 1,) * len(periods)).reshape(len(periods), -1).T[::-1] - reach
    allowed = 2 * np.pi * windings @ np.linalg.pinv(periods).T
    allowed = allowed[np.argsort(np.round((allowed**2).sum(1), 9), kind="stable")]
    waves = np.rint(allowed @ shifts.T * shape / (2 * np.pi)).astype(int)
    numbers, first = np.unique(np.ravel_multi_index(tuple(waves.T), tuple(shape), mode="wrap"), return_index=True)
    momenta = np.zeros((shape.prod(), 2))
    momenta[numbers] = allowed[first]
    return momenta
