"""Long-range order, found from the correlations inside small pieces.

In an ordered phase the connected correlations of a piece have one eigenvalue, or a few, far above the others. Each
piece knows those eigenvectors up to a sign (or a rotation), which is chosen so that overlapping pieces agree.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import bsr_array, csc_array, csr_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from cmrviz.numerics.arrays import Array
from cmrviz.numerics.graphs import distances
from cmrviz.numerics.stopping import Stop, check

MOST_COMPONENTS = 4  # of an order parameter in one sector: a spiral has two
ORDERED_RATIO = 0.4  # a piece is ordered if the next eigenvalue is at most this share of the last leading one
LEAST_EIGENVALUE = 4.0  # and if that one is at least this, which a few strings on the same sites cannot reach
LEAST_ORDER = 0.1  # order is dropped if less than this share of it would survive to the far end
MOST_REGIONS = 4  # ordered regions that do not touch are independent, and the largest are kept
INVERSE_ITERATIONS = 30


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The leading eigenpairs of ⟨B_a B_b⟩ − ⟨B_a⟩⟨B_b⟩ in one piece, on rows that no symmetry tells apart."""

    rows: Array  # of the whole problem
    is_core: Array  # for each of them, whether this piece answers for it
    values: Array  # (MOST_COMPONENTS + 1,), falling
    vectors: Array  # (rows, MOST_COMPONENTS + 1), each as long as the root of its value

    @classmethod
    def of(cls, rows: Array, is_core: Array, correlations: Array) -> "Spectrum":
        """`correlations` is real, and has more than MOST_COMPONENTS rows."""
        values, vectors = (part[..., : -MOST_COMPONENTS - 2 : -1] for part in np.linalg.eigh(correlations))
        values = np.maximum(values, 0.1)  # a piece is solved too roughly to tell smaller ones apart
        return cls(rows, is_core, values, vectors * np.sqrt(values))


def _overlaps(pieces: Sequence[Spectrum], components: int, size: int) -> bsr_array:
    """For each two pieces, the rotation between their vectors, times how well the overlap fixes it."""
    rows = np.concatenate([np.repeat(piece.rows, components) for piece in pieces])
    columns = [np.tile(k * components + np.arange(components), len(piece.rows)) for k, piece in enumerate(pieces)]
    values = np.concatenate([piece.vectors[:, :components].ravel() for piece in pieces])
    vectors = csc_array((values, (rows, np.concatenate(columns))), shape=(size, len(pieces) * components))
    overlaps = bsr_array(vectors.T @ vectors, blocksize=(components, components))
    left, strengths, right = np.linalg.svd(overlaps.data)
    overlaps.data = (left @ right) * strengths[:, -1:, None]
    return overlaps


def _links(overlaps: bsr_array) -> csr_array:
    """How firmly each two pieces are joined. Shape (pieces, pieces)."""
    return csr_array((np.linalg.norm(overlaps.data[:, 0], axis=1), overlaps.indices, overlaps.indptr))


def _agreeing_frames(overlaps: bsr_array, stop: Stop) -> Array:
    """Orthonormal rows for each piece that agree across the overlaps. Shape (pieces, components, patterns).

    They come from the lowest eigenvectors of the connection Laplacian. Where no choice of signs agrees all the way
    round a loop, as on an antiferromagnetic ring of odd length, there are twice as many, and the order turns slowly.
    """
    components, size = overlaps.blocksize[0], overlaps.shape[0]
    degrees = np.repeat(_links(overlaps).sum(axis=1), components)
    laplacian = csc_array(diags_array(degrees * (1 + 1e-10)) - overlaps)
    inverse, vectors = splu(laplacian), np.random.default_rng(0).standard_normal((size, 2 * components))
    for _ in range(INVERSE_ITERATIONS):
        check(stop)
        vectors = np.linalg.qr(inverse.solve(vectors))[0]
    values, turn = np.linalg.eigh(vectors.T @ (laplacian @ vectors))
    lowest = vectors @ turn[:, values <= 1.5 * values[components - 1]]
    left, _, right = np.linalg.svd(lowest.reshape(size // components, components, -1), full_matrices=False)
    return left @ right


def _region_patterns(pieces: Sequence[Spectrum], components: int, size: int, stop: Stop) -> Array:
    """The order of a connected region of ordered pieces. Shape (patterns, size), with no pattern if it dies out."""
    overlaps = _overlaps(pieces, components, size)
    links = _links(overlaps)
    from_an_end = distances(links, int(np.argmax(distances(links, 0, unweighted=True))), unweighted=True)
    # On a chain the next eigenvalue is what the leading one loses each time the distance grows by a factor e.
    loss = np.mean([piece.values[components] / piece.values[components - 1] for piece in pieces])
    surviving = 1 - loss * np.log(1 + 2 * from_an_end.max())
    if surviving < LEAST_ORDER:
        return np.zeros((0, size))
    frames = _agreeing_frames(overlaps, stop)
    patterns = np.zeros((size, frames.shape[2]))
    for piece, frame in zip(pieces, frames, strict=True):
        patterns[piece.rows[piece.is_core]] = piece.vectors[piece.is_core, :components] @ frame
    return np.sqrt(surviving) * patterns.T


def order_patterns(pieces: Sequence[Spectrum], size: int, stop: Stop) -> Array:
    """Real rows u such that Σ u_a u_b estimates the connected correlation at long distance. Shape (patterns, size).

    There is no pattern in a disordered phase.
    """
    values = np.array([piece.values for piece in pieces])
    ratios = np.where(values[:, :-1] >= LEAST_EIGENVALUE, values[:, 1:] / values[:, :-1], 1.0)
    components = 1 + int(np.argmin(np.log(np.minimum(ratios, ORDERED_RATIO)).sum(axis=0)))
    ordered = [piece for piece, ratio in zip(pieces, ratios[:, components - 1], strict=True) if ratio < ORDERED_RATIO]
    patterns = [np.zeros((0, size))]
    if ordered:
        links = _links(_overlaps(ordered, components, size))
        region_of = connected_components(links > 1e-3 * links.max(), directed=False)[1]
        for region in np.argsort(-np.bincount(region_of), kind="stable")[:MOST_REGIONS]:
            members = [ordered[k] for k in np.flatnonzero(region_of == region)]
            if len(members) > 1:
                patterns.append(_region_patterns(members, components, size, stop))
    return np.concatenate(patterns)
