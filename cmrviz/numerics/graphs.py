"""Distances in a graph."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from cmrviz.numerics.arrays import Array


def distances(lengths: csr_array, sources: Array | int, **options: Any) -> Array:
    """From each node to the nearest of the sources. The options are those of SciPy's `dijkstra`."""
    # Before SciPy 1.15 it takes only 32-bit indices.
    narrow = csr_array((lengths.data, lengths.indices.astype(np.int32), lengths.indptr.astype(np.int32)), lengths.shape)
    return dijkstra(narrow, indices=sources, min_only=True, **options)
