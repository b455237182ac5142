"""Random Hamiltonians with a chosen symmetry, and their energies from sparse Kronecker products."""

from collections import defaultdict
from functools import reduce
from itertools import product

import numpy as np
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import eigsh

from cmrviz import Hamiltonian
from tests.physics.dense import PAULI, relabelled

TORI = [(1, 3), (1, 5), (2, 2), (2, 3), (3, 3), (2, 4), (1, 7), (3, 2)]


def on_torus(rows, columns, motifs):
    """Each motif is (letters, steps, coefficient), and is repeated at every site. One that meets itself is left out."""
    terms = defaultdict(float)
    for (letters, steps, c), r, s in product(motifs, range(rows), range(columns)):
        sites = [(r + down) % rows * columns + (s + right) % columns for down, right in steps]
        if len(set(sites)) == len(sites):
            terms[tuple(sorted(zip(sites, letters, strict=True)))] += c
    listed = [("".join(x for _, x in word), [site for site, _ in word], c) for word, c in terms.items()]
    return Hamiltonian.from_terms(listed, rows * columns)


@st.composite
def symmetric_hamiltonians(draw, tori=TORI):
    """Translation invariant, perhaps with a reflection, SU(2), shuffled sites, or a term of 1e-9 that breaks it all."""
    rows, columns = draw(st.sampled_from(tori))
    strengths = st.integers(-9, 9).filter(bool).map(lambda k: k / 7)
    steps = st.lists(st.sampled_from([(0, 1), (1, 0), (1, 1), (0, 2)]), max_size=2, unique=True)
    motifs = []
    has_su2, is_mirrored = draw(st.booleans()), draw(st.booleans())
    for _ in range(draw(st.integers(1, 3))):
        shape, c = [(0, 0), *draw(steps)], draw(strengths)
        if has_su2:
            motifs += [(x + x, [(0, 0), (0, 1) if len(shape) == 1 else shape[1]], c) for x in "XYZ"]
        else:
            motifs.append((draw(st.text("XYZ", min_size=len(shape), max_size=len(shape))), shape, c))
    if is_mirrored:
        motifs += [(letters, [(down, -right) for down, right in shape], c) for letters, shape, c in motifs]
    H = on_torus(rows, columns, motifs)
    if draw(st.booleans()):
        H = H + Hamiltonian.from_terms([(draw(st.sampled_from(["XZ", "ZZ", "YY"])), (0, 1), 1e-9)], H.n_sites)
    return relabelled(H, draw(st.integers(0, 3)))


def sparse_energy(H):
    matrix = sparse.csr_array((2**H.n_sites,) * 2, dtype=complex)
    for letters, sites, c in H.terms:
        at = dict(zip(sites, letters, strict=True))
        factors = [sparse.coo_array(PAULI[at.get(site, "I")]) for site in range(H.n_sites)]
        matrix += c * reduce(lambda a, b: sparse.kron(a, b, "coo"), factors).tocsr()
    if H.n_sites <= 9:
        return np.linalg.eigvalsh(matrix.toarray())[0]
    return eigsh(matrix, 1, which="SA", v0=np.random.default_rng(0).standard_normal(2**H.n_sites))[0][0]
