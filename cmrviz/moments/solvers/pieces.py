"""A first guess at M from small overlapping pieces of the problem, each solved by itself.

Every solver is slowest at the far entries of M, which have to travel to ⟨B_a⟩⟨B_b⟩, and in an ordered phase further.
Pieces give the means and the order at once. ADMM from M0 keeps every symmetry of a piece, so the guess breaks none.
"""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np
from scipy.sparse import csr_array, diags_array

from cmrviz.moments.entries import Entries
from cmrviz.moments.layout import Layout
from cmrviz.moments.pair_maps import RealPart
from cmrviz.moments.projector import Projector
from cmrviz.moments.relaxation import Relaxation
from cmrviz.moments.solvers.admm import Admm
from cmrviz.moments.solvers.iterate import Guess
from cmrviz.moments.solvers.order import LEAST_EIGENVALUE, MOST_COMPONENTS, Spectrum, order_patterns
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop
from cmrviz.numerics.threads import run_all

FROM_ROWS = 90  # a smaller problem is little more than one piece
CORE_ROWS = 48
PIECE_ROWS = 72
STEPS = 50
SIGMA = 20.0  # at 5, or with 30 steps, a piece's own order is still on its way
MOST_PATTERNS = 12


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
        sector_of=None if whole.sector_of is None else whole.sector_of[rows],
    )
    return piece, rows


def _solved_piece(whole: Relaxation, core: Array, count: int, stop: Stop) -> tuple[Array, Array, dict[int, Spectrum]]:
    """The rows of the core, their means, and the piece's spectrum for each kind of row."""
    piece, rows = _restricted(whole, _with_neighbours(whole.adjacency, core, count))
    layout = Layout(piece, 1, np.arange(piece.n_clusters))
    admm = Admm(Projector(layout), SIGMA, STEPS)
    M = layout.view(admm.steps_from(admm.begin(None), stop)[1].stored, is_energy=False).to_dense()
    rows, means = rows[:-1], M[:-1, -1]
    is_core = np.isin(whole.cluster_of[rows], core)
    spectra = {}
    if isinstance(whole.pair_map, RealPart):  # far operators commute, so order is a real pattern
        # Along the means the optimum leaves M free to exceed m m*, which is no order. So that direction is taken out.
        across = np.eye(len(rows)) - np.outer(means.real, means.real) / (means.real @ means.real + 1e-6)
        connected = across @ M[:-1, :-1].real @ across
        # Only rows of one sector are correlated, and in the real form only those of one parity.
        kinds = np.zeros(len(rows), int) if piece.sector_of is None else 2 * piece.sector_of[:-1]
        kinds += 0 if piece.odd is None else piece.odd[:-1]
        for kind in np.unique(kinds).tolist():
            if len(own := np.flatnonzero(kinds == kind)) > MOST_COMPONENTS:
                spectra[kind] = Spectrum.of(rows[own], is_core[own], connected[np.ix_(own, own)])
    return rows[is_core], means[is_core], spectra


def _clusters_per_piece(whole: Relaxation) -> tuple[int, int]:
    """How many clusters a piece answers for, and how many it holds."""
    rows_each = (whole.size - 1) / whole.n_clusters
    core_count = max(2, round(CORE_ROWS / rows_each))
    return core_count, max(core_count + 2, round(PIECE_ROWS / rows_each))


def pieces_can_help(layout: Layout) -> bool:
    """Whether the problem is larger than a few pieces, and they can show its order or the hierarchy needs its means."""
    whole, entries = layout.relaxation, layout.entries
    has_means = entries.J[entries.columns == layout.tree.size - 1].any()
    can_show_order = isinstance(whole.pair_map, RealPart) and _clusters_per_piece(whole)[1] > LEAST_EIGENVALUE
    return whole.size >= FROM_ROWS and bool(can_show_order or (has_means and layout.tree.levels > 1))


def guess_from_pieces(layout: Layout, stop: Stop) -> Guess:
    """An estimate of the means, and of the long-range order if there is any."""
    whole = layout.relaxation
    core_count, count = _clusters_per_piece(whole)
    cores = np.array_split(layout.order, -(-whole.n_clusters // core_count))
    means, by_kind = np.ones(whole.size, complex), defaultdict(list)
    for rows, values, spectra in run_all([partial(_solved_piece, whole, core, count, stop) for core in cores], True):
        means[rows] = values
        for kind, spectrum in spectra.items():
            by_kind[kind].append(spectrum)
    patterns = [order_patterns(spectra, whole.size, stop) for spectra in by_kind.values()]
    strongest = sorted(chain.from_iterable(patterns), key=lambda pattern: -pattern @ pattern)
    return Guess(means, tuple(strongest[:MOST_PATTERNS]))
