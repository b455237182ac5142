"""The true moments of a ground state, to judge the estimates by. No solver may use them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse
from scipy.linalg import toeplitz
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from cmrviz.numerics.stopping import Stop, check, never
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.magnetisation import basis_states
from cmrviz.physics.matrices import bit_masks, parities, sparse_matrix
from cmrviz.physics.pauli import parse_label

MOST_SITES, MOST_RING_SITES = 14, 512
_MOST_ENTRIES = 200 * 2**14  # terms times states: about a second
_LARGEST_DENSE = 256
_MOST_STATES = 8
_SAME_ENERGY = 1e-9  # as a share of Σ |coefficient|


@dataclass(frozen=True)
class TrueMoments:
    """`of("Z0 Z5")` is the mean over `states` orthogonal ground states."""

    of: Callable[[str], float]
    states: int = 1
    are_all: bool = True  # whether these span all the ground states
    nbytes: int = 2**17

    @property
    def remark(self) -> str:
        """What a reader must know if the ground state is not the only one."""
        if self.states == 1:
            return ""
        which = "the" if self.are_all else "the first"
        return f"The true values are means over {which} {self.states} ground states, and one alone may differ."


def true_moments(H: Hamiltonian, stop: Stop = never) -> TrueMoments | None:
    """By closed forms for the uniform Ising ring, by diagonalisation for a few sites, and otherwise None."""
    h = ring_field(H)
    if h is not None and H.n_sites <= MOST_RING_SITES:
        return TrueMoments(partial(_ring_moment, H.n_sites, h, _ring_pairs(H.n_sites, h, stop)))
    if H.n_sites > MOST_SITES or len(H.terms) * 2**H.n_sites > _MOST_ENTRIES:
        return None
    terms = [term for term in H.terms if term[0]]
    scale = sum(abs(coefficient) for _, _, coefficient in terms) or 1.0
    matrix = sparse_matrix([(letters, sites, c / scale) for letters, sites, c in terms], H.n_sites)
    if H.magnetisation is not None:  # the other states are lifted out of the way
        is_outside = np.isin(np.arange(2**H.n_sites), basis_states(H.magnetisation, H.n_sites), invert=True)
        matrix.setdiag(matrix.diagonal() + 3 * is_outside)
    if matrix.nnz == matrix.shape[0]:
        energies = matrix.diagonal().real
        lowest = np.flatnonzero(energies <= energies.min() + _SAME_ENERGY)
        return TrueMoments(partial(_classical_moment, lowest), len(lowest))
    try:
        vectors, are_all = _ground_states(matrix, stop)
    except ArpackError:
        return None
    return TrueMoments(partial(_moment, vectors), vectors.shape[1], are_all, vectors.nbytes)


def ring_field(H: Hamiltonian) -> float | None:
    """h, if H is −ΣZZ − hΣX on a ring."""
    n = H.n_sites
    h = next((-c for letters, _, c in H.terms if letters == "X"), 0.0)
    if n < 3 or H.magnetisation is not None or len(H.terms) != (2 * n if h else n):
        return None
    bonds = {("ZZ", tuple(sorted((i, (i + 1) % n))), -1.0) for i in range(n)}
    return h if set(H.terms) == bonds | {("X", (i,), -h) for i in range(n) if h} else None


def _ground_states(matrix: sparse.csr_array, stop: Stop) -> tuple[np.ndarray, bool]:
    """Orthonormal columns, and whether they are all. The lowest energy lies between −1 and 1."""
    size = matrix.shape[0]
    if size <= _LARGEST_DENSE:
        values, vectors = np.linalg.eigh(matrix.toarray())
        return vectors[:, values <= values[0] + _SAME_ENERGY], True
    # Lanczos finds one vector of an eigenspace, so those already found are lifted out of the way.
    found, energies, random = np.zeros((size, 0), matrix.dtype), [], np.random.default_rng(0)

    def lifted(x: np.ndarray) -> np.ndarray:
        check(stop)
        return matrix @ x + 3 * found @ (found.conj().T @ x)

    while found.shape[1] <= _MOST_STATES:
        start = random.standard_normal(size).astype(matrix.dtype)
        operator = LinearOperator(matrix.shape, lifted, dtype=matrix.dtype)
        [energy], vector = eigsh(operator, k=1, which="SA", v0=start, tol=1e-12, maxiter=300)
        energies.append(energy)
        if energy > energies[0] + _SAME_ENERGY:
            return found, True
        found = np.hstack([found, vector])
    return found[:, :_MOST_STATES], False


def _moment(vectors: np.ndarray, name: str) -> float:
    flips, signs, phase = bit_masks(*parse_label(name))
    states = np.arange(len(vectors))
    applied = (phase * parities(states, signs))[:, None] * vectors[states ^ flips]
    return float(np.vdot(vectors, applied).real) / vectors.shape[1]


def _classical_moment(states: np.ndarray, name: str) -> float:
    flips, signs, _ = bit_masks(*parse_label(name))
    return 0.0 if flips else float(parities(states, signs).mean())


def _ring_moment(n_sites: int, h: float, pairs: dict[tuple[str, int], float], name: str) -> float:
    """One or two letters. H is real and commutes with ΠX, so one Y or one Z alone gives zero."""
    letters, sites = parse_label(name)
    if len(letters) > 2:
        raise ValueError("The ring's closed forms cover moments of one or two sites.")
    if letters == "X":
        return ring_magnetisation(n_sites, h)
    if letters not in ("XX", "YY", "ZZ"):
        return 0.0 if letters else 1.0
    distance = abs(sites[0] - sites[1])
    return pairs[letters, min(distance, n_sites - distance)]


def _contractions(n_sites: int, h: float, distances: np.ndarray) -> np.ndarray:
    """g(r), the mean over k of (h cos kr − cos k(r + 1)) / √(1 + h² − 2h cos k), for h ≥ 0 (Pfeuty, 1970)."""
    k = np.pi * (2 * np.arange(n_sites) + 1) / n_sites
    r = distances[:, None]
    return ((h * np.cos(k * r) - np.cos(k * (r + 1))) / np.sqrt(1 + h * h - 2 * h * np.cos(k))).mean(axis=1)


def ring_magnetisation(n_sites: int, h: float) -> float:
    """⟨X⟩ in the ground state of the Ising ring."""
    return float(np.sign(h) * _contractions(n_sites, abs(h), np.zeros(1))[0])


def _ring_pairs(n_sites: int, h: float, stop: Stop) -> dict[tuple[str, int], float]:
    """By letters and distance r: ⟨XX⟩ = g(0)² − g(r) g(−r), and ⟨ZZ⟩, ⟨YY⟩ = det[−g(i − j ∓ 1)] of size r."""
    half = n_sites // 2
    g = _contractions(n_sites, abs(h), np.r_[: half + 1, -half:0])  # a negative index is a negative distance
    pairs = {}
    for distance in range(1, half + 1):
        check(stop)
        steps = np.arange(distance)
        pairs["XX", distance] = float(g[0] ** 2 - g[distance] * g[-distance])
        for letters, shift in (("ZZ", -1), ("YY", 1)):
            pairs[letters, distance] = float(np.linalg.det(-toeplitz(g[steps + shift], g[shift - steps])))
    return pairs
