"""Norms of a matrix whose blocks between siblings are of low rank, with no n × n array.

On a link the entry is the far term's plus a correction, so each norm takes the far term's share off again. That
difference can cancel, and so can a sum of squares taken through Gram matrices. The functions named `above` add what
rounding can have taken, and are the only ones that a certificate may use.
"""

from functools import partial

import numpy as np

from cmrviz.hierarchy.siblings import PARALLEL_SIZE, TILE_ENTRIES, LowRankSplit, halves
from cmrviz.hierarchy.split_matrix import SplitMatrix
from cmrviz.numerics.arrays import EPSILON, Array, adjoint
from cmrviz.numerics.stopping import Stop, check, never
from cmrviz.numerics.threads import run_all


def norm_above(A: SplitMatrix) -> float:
    """At least the Frobenius norm. Where the blocks' factors cancel, it exceeds the norm by about √ε of their size."""
    splits, _ = A.low_rank_far()
    # ‖L‖² ‖R‖² for each block L* R is at least every square that was added or taken off.
    sizes = [
        [np.linalg.norm(side, axis=(1, 2)) ** 2 for side in halves(split.data, split.level)] for _, split in splits
    ]
    far = sum(float(left @ right) for left, right in sizes)
    rank = max((len(split.data) for _, split in splits), default=0)
    longest_sum = A.near_part.links.tree.size + rank**2 + len(A.near_part.values)
    square = A.norm() ** 2
    return float(np.sqrt(square + 8 * EPSILON * (longest_sum * far + (longest_sum + A.near_part.leaves.size) * square)))


def absolute_sum_above(A: SplitMatrix, weights: Array, stop: Stop = never) -> float:
    """At least Σ w_a w_b |A_ab|, where A's entries are those that its factors give in floating point."""
    near, links, tree = A.near_part, A.near_part.links, A.near_part.links.tree
    splits, far = A.low_rank_far()
    tasks = [partial(_of_split, split, tree.sector_part(weights[None], sector), stop) for sector, split in splits]
    on_links, on_leaves = weights[links.rows] * weights[links.columns], weights[:-1].reshape(tree.leaves, 1, -1)
    upper = sum(run_all(tasks, tree.size > PARALLEL_SIZE)) + weights[-1] * (weights[:-1] @ np.abs(near.border[:-1]))
    upper += (on_links * np.abs(far + near.values)).sum()
    added = 2 * upper + (on_leaves @ np.abs(near.leaves) * on_leaves).sum() + weights[-1] ** 2 * abs(near.border[-1])
    return float(added * (1 + 2 * (tree.size + 64) * EPSILON) - 2 * (on_links * np.abs(far)).sum())


def _of_split(split: LowRankSplit, weights: Array, stop: Stop) -> float:
    """Σ w_a w_b |entry_ab| over one level's blocks, a tile at a time."""
    left, right = halves(split.data * weights, split.level)
    step = max(1, int(np.sqrt(TILE_ENTRIES / len(left))))
    starts, total = range(0, left.shape[2], step), 0.0
    for i in starts:
        check(stop)
        strip = adjoint(left[:, :, i : i + step])
        total += sum(float(np.abs(strip @ right[:, :, j : j + step]).sum()) for j in starts)
    return total
