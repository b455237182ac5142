"""Least-squares fits by a hierarchical positive semidefinite matrix."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from cmrviz.hierarchy.factored import Factored
from cmrviz.hierarchy.near_part import Links, NearPart
from cmrviz.hierarchy.operator import LabelledMatrix, RowFrame
from cmrviz.hierarchy.scaling import ColumnScaling
from cmrviz.hierarchy.siblings import DenseSplit, Siblings
from cmrviz.hierarchy.split_matrix import SplitMatrix
from cmrviz.hierarchy.tree import Tree, build_tree, check_levels
from cmrviz.numerics import memory
from cmrviz.numerics.arrays import Array, adjoint
from cmrviz.numerics.checks import whole_number
from cmrviz.numerics.lbfgs import minimise
from cmrviz.numerics.stopping import Stop, never
from cmrviz.numerics.threads import one_blas_thread

ROUND_STEPS = 50  # the preconditioner is renewed this often
MOST_STEPS = 2000
DAMPING = 1.0  # for a target whose diagonal is about 1
SETTLED = 0.02  # a fit has converged when a round improves its error by less than this share


@dataclass(frozen=True)
class Fit:
    """What `fit_hierarchy` found."""

    error: float  # ‖fit − target‖ / ‖target‖
    level_shares: tuple[float, ...]  # ⟨level, fit⟩ / ‖fit‖², top level first; they sum to 1
    level_errors: tuple[float, ...]  # the error of the finest level alone, of the finest two, and so on
    stored_numbers: int  # complex numbers in the factors
    steps: int
    matrix: LabelledMatrix = field(repr=False)


def refit(X: Factored, target: SplitMatrix, steps: int, stop: Stop) -> tuple[Factored, int]:
    """Move X towards the target by L-BFGS on ‖X − target‖²; also return the steps taken."""
    scaling = ColumnScaling(X, DAMPING, stop)

    def gradient(move: Array) -> Array:
        Y = X.with_factor(X.Z + scaling.to_factor(move))
        return -scaling.to_move((target + SplitMatrix.of(Y, target.near_part.links, -1.0)).apply(Y))

    move, taken = minimise(gradient, np.zeros_like(X.Z), steps, stop)
    return X.with_factor(X.Z + scaling.to_factor(move)), taken


def _split(tree: Tree, A: Array) -> SplitMatrix:
    def diagonal_blocks(level: int) -> Array:
        count, size = 1 << level, (tree.size - 1) >> level
        return A[:-1, :-1].reshape(count, size, count, size)[np.arange(count), :, np.arange(count)]

    halves = [(tree.size - 1) >> (level + 1) for level in range(tree.levels - 1)]
    splits = tuple(DenseSplit(k, diagonal_blocks(k)[:, :half, half:].copy()) for k, half in enumerate(halves))
    no_links = Links(tree, np.zeros(0, int), np.zeros(0, int))
    near = NearPart(no_links, diagonal_blocks(tree.levels - 1), A[:, -1].copy(), np.zeros(0, A.dtype))
    return SplitMatrix(near, (Siblings(tree, (splits,)),))


def _read_target(
    target: LabelledMatrix | ArrayLike, levels: int, cluster_size: int
) -> tuple[Array, Array, tuple[str, ...]]:
    """The target as an array, the place of each row's cluster, and the labels."""
    if isinstance(target, LabelledMatrix):
        place_of = target.place_of
        check_levels(levels, int(place_of.max()) + 1)
        memory.require(112 * target.shape[0] ** 2, f"A fit of {target.shape[0]} rows", "Fit a smaller problem.")
        return target.to_dense(), place_of, target.labels
    try:
        A = np.array(target, complex)
    except (TypeError, ValueError) as error:
        raise ValueError(f"The target must be a matrix of numbers, such as result.S: {error}") from None
    if A.ndim != 2 or A.shape[0] != A.shape[1] or len(A) < 2:
        raise ValueError(f"The target must be a square matrix of at least 2 rows, not of shape {A.shape}.")
    if not np.isfinite(A).all():
        raise ValueError("The target holds NaN or infinite entries.")
    if np.abs(A - adjoint(A)).max() > 1e-6 * np.abs(A).max():
        raise ValueError("The target is not Hermitian. Fit (A + A.conj().T) / 2 instead.")
    if (len(A) - 1) % cluster_size:
        raise ValueError(
            f"{len(A)} rows are not clusters of cluster_size={cluster_size} and one last row for the identity."
        )
    return A, np.arange(len(A) - 1) // cluster_size, (*map(str, range(len(A) - 1)), "I")


def fit_hierarchy(
    target: LabelledMatrix | ArrayLike,
    *,
    levels: int = 3,
    rank: int = 20,
    cluster_size: int = 3,
    steps: int | None = None,
    seed: int = 0,
) -> Fit:
    """Fit S, M or any Hermitian array by the paper's hierarchy, with `rank` complex columns a level.

    An array's last row is the identity's, and the others form clusters of `cluster_size`. The fit takes `steps` L-BFGS
    steps, or by default goes on until 50 steps gain less than 2%.
    """
    return stoppable_fit(target, levels, rank, steps, never, cluster_size, seed)


def stoppable_fit(
    target: LabelledMatrix | ArrayLike,
    levels: int,
    rank: int,
    steps: int | None,
    stop: Stop,
    cluster_size: int = 3,
    seed: int = 0,
) -> Fit:
    """`fit_hierarchy`, which raises `Stopped` once the flag is up."""
    levels, rank = whole_number("levels", levels, 1), whole_number("rank", rank, 1)
    limit = MOST_STEPS if steps is None else whole_number("steps", steps, 1)
    A, place_of, labels = _read_target(target, levels, whole_number("cluster_size", cluster_size, 1))
    tree, position = build_tree(place_of, np.zeros_like(place_of), levels)
    frame = RowFrame(tree, labels, position, np.ones(len(A), complex), place_of)
    rank = min(rank, len(A))  # more columns than rows add nothing
    widths = (rank + 1,) + (rank,) * (levels - 1)
    stored_numbers = (len(A) - 1) * rank * levels + len(A)
    generator = np.random.default_rng(whole_number("seed", seed, 0))
    X = Factored.random(tree, widths, position, 0.3 / np.sqrt(sum(widths)), True, generator)
    if not A.any():
        return Fit(0.0, (0.0,) * levels, (0.0,) * levels, stored_numbers, 0, LabelledMatrix(X, frame, 0.0))
    scale = float(np.median(np.abs(A.diagonal())) + 1e-3 * np.abs(A).max())
    A /= scale
    X.Z[0, position] += A[-1] / np.sqrt(max(A[-1, -1].real, 1.0))  # t carries the last row
    padded = np.zeros((tree.size, tree.size), complex)
    padded[np.ix_(position, position)] = A
    split = _split(tree, padded)

    def error_of(part: Factored) -> float:
        return float(np.linalg.norm(part.tile(position, position) - A) / np.linalg.norm(A))

    taken, error = 0, np.inf
    with one_blas_thread():
        while taken < limit:
            X, count = refit(X, split, min(ROUND_STEPS, limit - taken), stop)
            taken, before, error = taken + count, error, error_of(X)
            if count == 0 or (steps is None and (error > (1 - SETTLED) * before or error < 1e-9)):
                break
        whole = X.tile(position, position)
        overlaps = np.array([np.vdot(X.only(range(k, k + 1)).tile(position, position), whole) for k in range(levels)])
        level_errors = tuple(error_of(X.only(range(first, levels))) for first in reversed(range(levels)))
    shares = tuple(map(float, overlaps.real / max(overlaps.real.sum(), 1e-300)))
    return Fit(error, shares, level_errors, stored_numbers, taken, LabelledMatrix(X, frame, scale))
