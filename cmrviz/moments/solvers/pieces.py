"""A first guess at M from small overlapping pieces of the problem, each solved by itself.

The ALM's slow mode is the means: every far entry of M has to travel to ⟨B_a⟩⟨B_b⟩. Pieces give the means at once.
ADMM from M0 keeps every symmetry of a piece, so the guess breaks none.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse import csr_array, diags_array

from cmrviz.moments.entries import Entries
from cmrviz.moments.layout import Layout
from cmrviz.moments.projector import Projector
from cmrviz.moments.relaxation import Relaxation
from cmrviz.moments.solvers.admm import Admm
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop
from cmrviz.numerics.threads import run_all

CORE_ROWS = 36
PIECE_ROWS = 72
STEPS = 30
SIGMA = 5.0


def _with_neighbours(adjacency: csr_array, core: Array, count: int) -> Array:
    """The core's clusters, then layers of neighbours, strongest first, up to `count` in all."""
    clusters = core
    while len(clusters) < count:
        bonds = adjacency[clusters]
        outside = ~np.isin(bonds.indices, clusters)
        found, which = np.unique(bonds.indices[outside], return_inverse=True)
        if not len(found):
            break
        strongest = np.argsort(-np.bincount(which, bonds.data[outside]), kind="stable")
        clusters = np.append(clusters, found[strongest[: count - len(clusters)]])
    return np.sort(clusters)


def _restricted(whole: Relaxation, clusters: Array) -> tuple[Relaxation, Array]:
    """The relaxation on some clusters alone, and which rows of the whole it keeps."""
    kept = np.append(np.isin(whole.cluster_of, clusters), True)
    rows, renumbered, entries = np.flatnonzero(kept), np.cumsum(kept) - 1, whole.entries
    inside = np.flatnonzero(kept[entries.rows] & kept[entries.columns])
    ties = entries.ties[inside]
    ties = ties[:, np.unique(ties.indices)]
    ties = csr_array(ties @ diags_array((entries.multiplicity[inside] @ abs(ties).power(2)) ** -0.5))
    places = renumbered[entries.rows[inside]], renumbered[entries.columns[inside]]
    piece = replace(
        whole,
        labels=tuple(whole.labels[row] for row in rows),
        cluster_of=np.searchsorted(clusters, whole.cluster_of[rows[:-1]]),
        adjacency=csr_array((len(clusters), len(clusters))),
        entries=Entries(*places, ties, entries.M0[inside], entries.J[inside]),
        odd=None if whole.odd is None else whole.odd[rows],
    )
    return piece, rows


def _means_of_core(whole: Relaxation, core: Array, count: int, stop: Stop) -> tuple[Array, Array]:
    piece, rows = _restricted(whole, _with_neighbours(whole.adjacency, core, count))
    layout = Layout(piece, 1, np.arange(piece.n_clusters))
    admm = Admm(Projector(layout), SIGMA, STEPS)
    border = admm.advanced(admm.begin(None), stop)[1].projected().near.border
    in_core = np.isin(whole.cluster_of[rows[:-1]], core)
    return rows[:-1][in_core], (border[layout.position] * layout.frame.phases)[:-1][in_core]


def means_from_pieces(layout: Layout, stop: Stop) -> Array:
    """An estimate of M's last column, in the user's order."""
    whole = layout.relaxation
    rows_each = (whole.size - 1) / whole.n_clusters
    core_count = max(2, round(CORE_ROWS / rows_each))
    count = max(core_count + 2, round(PIECE_ROWS / rows_each))
    cores = np.array_split(layout.order, -(-whole.n_clusters // core_count))
    means = np.ones(whole.size, complex)
    for rows, values in run_all([partial(_means_of_core, whole, core, count, stop) for core in cores], True):
        means[rows] = values
    return means
