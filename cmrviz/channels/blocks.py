"""The blocks B_i and the maps they are made of, for a stack of sites at once.

With a memory of dimension D and a reach of k sites, and the memory as the first factor of every product:

    V  (sites, 2D, 2D)   the two Kraus operators K_a, each D × 2D, one above the other
    X  (sites, x, x)     on the memory and k − 1 sites: x = D · 2^(k−1)
    B  (sites, 2x, 2x)   on the memory and k sites

A product with K ⊗ I is a product with K after a reshape, so no Kronecker product is ever formed.
"""

import numpy as np

from cmrviz.numerics.arrays import Array, adjoint

KRAUS = 2
_ENTRIES_AT_ONCE = 2**17


def pull_back(V: Array, X: Array) -> Array:
    """Φ†(X) = Σ_a (K_a ⊗ I)† X (K_a ⊗ I), for Hermitian X."""
    sites, inputs, size = len(V), V.shape[2], X.shape[1]
    half = adjoint(V.reshape(sites, KRAUS, -1, inputs)) @ X.reshape(sites, 1, inputs // 2, -1)
    turned = adjoint(half.reshape(sites, KRAUS, 2 * size, size)).reshape(sites, V.shape[1], -1)
    return (adjoint(V) @ turned).reshape(sites, 2 * size, 2 * size)


def push_forward(V: Array, M: Array) -> Array:
    """Φ(M) = Σ_a (K_a ⊗ I) M (K_a ⊗ I)†, for Hermitian M."""
    sites, inputs, size = len(V), V.shape[2], M.shape[1] // 2
    half = (V @ M.reshape(sites, inputs, -1)).reshape(sites, KRAUS, size, 2 * size)
    terms = V.reshape(sites, KRAUS, -1, inputs) @ adjoint(half).reshape(sites, KRAUS, inputs, -1)
    return (terms[:, 0] + terms[:, 1]).reshape(sites, size, size)


def trace_last(M: Array, dimension: int = 2) -> Array:
    """The partial trace over a last factor of that dimension."""
    total = M[:, ::dimension, ::dimension] + M[:, 1::dimension, 1::dimension]
    for state in range(2, dimension):
        total += M[:, state::dimension, state::dimension]
    return total


def add_beside_site(B: Array, X: Array) -> Array:
    """Add X ⊗ I₂ to B in place, and return B."""
    B[:, ::2, ::2] += X
    B[:, 1::2, 1::2] += X
    return B


def after_memory(h: Array, memory: int) -> Array:
    """I ⊗ h."""
    size = h.shape[1]
    whole = np.zeros((len(h), memory, size, memory, size), h.dtype)
    whole[:, np.arange(memory), :, np.arange(memory), :] = h
    return whole.reshape(len(h), memory * size, memory * size)


def form_blocks(h: Array, X: Array, V: Array, next_X: Array) -> Array:
    """B_i = I ⊗ h_i + X_i ⊗ I − Φ_i†(X_(i+1))."""
    return add_beside_site(after_memory(h, V.shape[2] // 2) - pull_back(V, next_X), X)


def nearest_isometry(G: Array) -> Array:
    """The polar factor of each matrix."""
    left, _, right = np.linalg.svd(G, full_matrices=False)
    return left @ right


def nearer_isometry(V: Array) -> Array:
    """One step of Newton and Schulz, which squares ‖V† V − I‖."""
    return 1.5 * V - 0.5 * (V @ (adjoint(V) @ V))


def hermitian_part(A: Array) -> Array:
    return A / 2 + adjoint(A) / 2


def from_spectrum(values: Array, vectors: Array) -> Array:
    """Q diag(values) Q†."""
    return (vectors * values[:, None]) @ adjoint(vectors)


def traces(A: Array, B: Array) -> Array:
    """Tr(A_i B_i) for Hermitian matrices."""
    return np.vecdot(A.reshape(len(A), -1), B.reshape(len(B), -1)).real


def chunks(count: int, size: int) -> list[Array]:
    """The indices of `count` blocks of that size, in pieces small enough to stay in the processor's cache."""
    step = max(_ENTRIES_AT_ONCE // size**2, 1)
    return [np.arange(first, min(first + step, count)) for first in range(0, count, step)]
