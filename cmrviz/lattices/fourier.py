"""The Fourier transform on a group of permutations: from f(g) to the matrices Σ_g f(g) ρ(g), for each real irrep ρ.

Each g is a translation t after one of a few other elements p. The sum over t is an ordinary transform to momenta,
taken in Hartley's real form. The sum over p then joins the momenta of one star. The whole is an isometry.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import fft

from cmrviz.lattices.group import Group
from cmrviz.lattices.symmetry import Translations
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop, check

_LARGEST_MATRIX = 600  # translations, up to which one matrix product is quicker than an FFT


@dataclass(frozen=True, eq=False)
class Irreps:
    """The representations of one dimension d."""

    rows: Array  # (count, d, d): where their entries stand in a transformed table
    weights: Array  # (count,): those entries are this times Σ_g f(g) ρ(g)
    momenta: Array  # (count,): the least momentum of the star, as an index into the flattened translations


class Fourier:
    def __init__(self, moves: Group, translations: Translations, stop: Stop) -> None:
        grid = translations.elements
        self._shape, self._count = grid.shape or (1,), grid.size
        cosets = _cosets(moves, grid)
        self._elements = moves.times(grid.reshape(-1, 1), cosets).ravel()  # [t, p]
        self._places = np.argsort(self._elements)
        self._coordinates = np.indices(self._shape).reshape(len(self._shape), -1).T
        t_of, p_of = np.divmod(self._places, len(cosets))
        # χ_k(q⁻¹ t q) is the wave of the momentum turned[q, k].
        steps = moves.times(
            moves.inverses[cosets, None], moves.times(np.array(translations.steps or [0]), cosets[:, None])
        )
        angles = np.einsum("qsi,ki->qks", self._coordinates[t_of[steps]], self._coordinates / self._shape)
        turned = self._flat(np.rint(angles * self._shape).astype(int))
        opposite = self._flat(-self._coordinates[turned])
        self.star_of = np.minimum(turned, opposite).min(0)
        # p q = q′ t′ for the cosets p and q: the representation induced from k takes q to χ_k(t′) q′.
        products = moves.times(cosets[:, None], cosets)
        targets = p_of[products]
        shifts = self._coordinates[t_of[moves.times(moves.inverses[cosets[targets]], products)]]
        stars = np.unique(self.star_of)
        phases = np.exp(2j * np.pi * np.einsum("pqi,ki->kpq", shifts, self._coordinates[stars] / self._shape))
        found = defaultdict(list)
        for star, phase in zip(stars.tolist(), phases, strict=True):
            check(stop)
            momenta, irreps = _irreps(targets, phase, turned[:, star], opposite[:, star], self._count)
            found[len(momenta), sum(len(matrix) for matrix, _ in irreps)].append((momenta, irreps))
        self._lay_out(list(found.values()))

    def _lay_out(self, kinds: list[list[tuple[Array, list[tuple[Array, float]]]]]) -> None:
        """Stars of equal size stand together, so that each kind is one batched product."""
        self._stars = [np.array([np.vstack([m for m, _ in irreps]) for _, irreps in stars]) for stars in kinds]
        self._single_stars = [matrices.astype(np.float32) for matrices in self._stars]
        self._momenta = np.concatenate([momenta for stars in kinds for momenta, _ in stars])
        by_size, self.size = defaultdict(list), 0
        for momenta, irreps in (star for stars in kinds for star in stars):
            for matrix, weight in irreps:
                by_size[round(len(matrix) ** 0.5)].append((self.size, weight, momenta[0]))
                self.size += len(matrix)
        self.irreps = []
        for d, items in sorted(by_size.items()):
            starts, weights, momenta = map(np.array, zip(*items, strict=True))
            self.irreps.append(Irreps(starts[:, None, None] + np.arange(d * d).reshape(d, d), weights, momenta))
        self._waves = None
        if self._count <= _LARGEST_MATRIX:
            self._waves = self._hartley(np.eye(self._count))[self._momenta]

    def _flat(self, coordinates: Array) -> Array:
        return np.ravel_multi_index(tuple(np.moveaxis(coordinates, -1, 0)), self._shape, mode="wrap")

    def _hartley(self, table: Array) -> Array:
        waves = fft.fftn(table.reshape(*self._shape, -1), axes=range(len(self._shape)), norm="ortho")
        return (waves.real - waves.imag).reshape(self._count, -1)

    def in_order(self, table: Array) -> Array:
        """A table with a row for each permutation, in the order that `forward` takes."""
        return table[self._elements]

    def place_of(self, elements: Array) -> Array:
        return self._places[elements]

    def forward(self, table: Array) -> Array:
        """(permutations, columns) to (`size`, columns)."""
        columns, table = table.shape[1], table.reshape(self._count, -1)
        waves = self._hartley(table)[self._momenta] if self._waves is None else self._waves.astype(table.dtype) @ table
        return self._through_stars(waves.reshape(-1, columns), self.size, is_backward=False)

    def backward(self, transformed: Array) -> Array:
        """The adjoint of `forward`, which undoes it."""
        waves = self._through_stars(transformed, len(self._elements), is_backward=True).reshape(self._count, -1)
        if self._waves is None:
            return self._hartley(waves[np.argsort(self._momenta)]).reshape(len(self._elements), -1)
        return (self._waves.T.astype(waves.dtype) @ waves).reshape(len(self._elements), -1)

    def _through_stars(self, table: Array, size: int, is_backward: bool) -> Array:
        result, read, written = np.empty((size, table.shape[1]), table.dtype), 0, 0
        for matrices in self._single_stars if table.dtype == np.float32 else self._stars:
            matrices = matrices.swapaxes(1, 2) if is_backward else matrices
            count, height, width = matrices.shape
            source, target = table[read : read + count * width], result[written : written + count * height]
            np.matmul(matrices, source.reshape(count, width, -1), out=target.reshape(count, height, -1))
            read, written = read + len(source), written + len(target)
        return result


def _cosets(moves: Group, translations: Array) -> Array:
    """One element of each coset of the translations."""
    found, is_covered = [], np.zeros(len(moves), bool)
    while not is_covered.all():
        found.append(int(is_covered.argmin()))
        is_covered[moves.times(translations.ravel(), found[-1])] = True
    return np.array(found)


def _irreps(
    targets: Array, phases: Array, momenta: Array, opposites: Array, translations: int
) -> tuple[Array, list[tuple[Array, float]]]:
    """The momenta of one star; and for each of its irreps, the rows that make its entries, and their weight.

    The induced representation is split by the eigenvectors of a random symmetric matrix that commutes with it.
    """
    n = len(targets)
    induced = np.zeros((n, n, n), complex)
    induced[np.arange(n)[:, None], targets, np.arange(n)] = phases
    induced = _as_real(induced)
    linear, antilinear = _random_matrices(n)
    mixer = _as_real(linear * (momenta[:, None] == momenta))
    mixer += _as_real(antilinear * (momenta[:, None] == opposites)) * np.repeat([1, -1], n)
    values, vectors = np.linalg.eigh((induced @ (mixer + mixer.T) @ induced.swapaxes(1, 2)).mean(0))
    star = np.unique([momenta, opposites])
    plus, minus = (1.0 * (some == star[:, None]) for some in (momenta, opposites))
    # Σ_t f cos = √T (h_k + h_−k) / 2 and Σ_t f sin = √T (h_k − h_−k) / 2, for the Hartley transform h.
    cosines, sines = (plus + minus) * translations**0.5 / 2, (plus - minus) * translations**0.5 / 2
    found: list[tuple[Array, float]] = []
    characters: list[Array] = []
    order = n * translations
    for U in np.split(vectors, np.flatnonzero(np.diff(values) > 1e-9) + 1, axis=1):
        d, real, imaginary = U.shape[1], U[:n].T[:, None], U[n:].T[:, None]
        left = np.concatenate([real * cosines + imaginary * sines, imaginary * cosines - real * sines], axis=2)
        entries = (left.reshape(-1, 2 * n) @ (induced @ U)).reshape(n, d, len(star), d).transpose(1, 3, 2, 0)
        character = np.trace(entries).ravel()
        if all(character @ other < order / 2 for other in characters):
            characters.append(character)
            weight = (d / (character @ character)) ** 0.5
            found.append((weight * entries.reshape(d * d, -1), weight))
        if sum((matrix**2).sum() for matrix, _ in found) > len(star) * n - 0.5:
            break
    return star, found


def _as_real(matrices: Array) -> Array:
    top = np.concatenate([matrices.real, -matrices.imag], axis=-1)
    return np.concatenate([top, np.concatenate([matrices.imag, matrices.real], axis=-1)], axis=-2)


@cache
def _random_matrices(n: int) -> Array:
    return np.random.default_rng(0).standard_normal((2, n, n, 2)) @ np.array([1, 1j])
