"""Random narrow Hamiltonians, and the channel method driven without a run."""

from functools import partial, reduce

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

from cmrviz import Hamiltonian
from cmrviz.channels.plan import make_plan
from cmrviz.interface.settings import Settings
from cmrviz.numerics.stopping import never
from tests.physics.dense import PAULI


def string_matrix(letters, sites, n):
    at = dict(zip(sites, letters, strict=True))
    factors = [sparse.csr_array(PAULI[at.get(site, "I")]) for site in range(n)]
    return reduce(partial(sparse.kron, format="csr"), factors)


def ground_state(H):
    matrix = sum(
        (c * string_matrix(p, sites, H.n_sites) for p, sites, c in H.terms), 0 * string_matrix("", (), H.n_sites)
    )
    if H.n_sites <= 8:
        values, vectors = np.linalg.eigh(matrix.toarray())
    else:
        values, vectors = eigsh(matrix, 1, which="SA", v0=np.random.default_rng(0).standard_normal(2**H.n_sites))
    return values[0], vectors[:, 0]


def random_hamiltonian(shape, n, is_complex, seed):
    """Random strings on the bonds of a "chain", "ring", "ladder" or "periodic ladder", with the sites shuffled."""
    generator = np.random.default_rng(seed)
    step = 2 if "ladder" in shape else 1
    closes = shape in ("ring", "periodic ladder")
    bonds = {tuple(sorted((i, (i + step) % n))) for i in range(n if closes else n - step)}
    bonds |= {(i, i + 1) for i in range(0, n - 1, 2)}
    pairs = ["XX", "YY", "ZZ", "XZ", *(["XY", "YZ"] if is_complex else [])]
    number = generator.permutation(n).tolist()
    terms = [(p, (number[a], number[b]), generator.normal()) for a, b in sorted(bonds) if a != b for p in pairs]
    terms += [(p, (site,), generator.normal()) for site in range(n) for p in ("XYZ" if is_complex else "XZ")]
    return Hamiltonian.from_terms([*terms, ("", (), generator.normal())], n)


def prepared(H, **settings):
    return make_plan(H, Settings(**settings), None, never).prepare(never)


def advanced(method, steps, iterate=None):
    iterate = iterate or method.begin(never)
    for _ in range(steps):
        iterate = method.step(iterate, never)
    return iterate
