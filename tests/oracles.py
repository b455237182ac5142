"""The obvious dense formulas and an outside solver. They share no code with the fast paths that they check."""

from collections import defaultdict

import cvxpy as cp
import numpy as np

import cmrviz
from cmrviz.hierarchy.factored import Factored
from cmrviz.interface.settings import Settings
from cmrviz.moments.layout import Layout
from cmrviz.moments.problem import problem_in_basis
from cmrviz.moments.projector import Projector
from tests.physics.dense import PAULI

ALM = ("dense", "dual", "primal-dual", "compressed")
METHODS = ("admm", *ALM)

_PRODUCT = {
    (a, b): next((c, phase) for c in PAULI if (phase := np.trace(PAULI[c] @ PAULI[a] @ PAULI[b]) / 2))
    for a in PAULI
    for b in PAULI
}


def multiply(first, second):
    """The phase and the name of the product of two strings named like "X0 Z1"."""
    a, b = ({int(word[1:]): word[0] for word in name.split() if word != "I"} for name in (first, second))
    phase, words = 1, []
    for site in sorted(a | b):
        letter, factor = _PRODUCT[a.get(site, "I"), b.get(site, "I")]
        phase *= factor
        words += [f"{letter}{site}"] * (letter != "I")
    return phase, " ".join(words) or "I"


def pauli_projector(labels):
    """P, from all n² products."""
    groups, phases = defaultdict(list), np.zeros((len(labels),) * 2, complex)
    for a, first in enumerate(labels):
        for b, second in enumerate(labels):
            phases[a, b], name = multiply(first, second)
            groups[name].append((a, b))
    del groups["I"]

    def project(X):
        out = np.zeros(X.shape, complex)
        for entries in groups.values():
            where = tuple(zip(*entries, strict=True))
            out[where] = phases[where] * (phases[where].conj() * X[where]).real.mean()
        return out

    return project


def projector_for(problem, levels, basis="site"):
    posed = problem_in_basis(problem, Settings(basis=basis))
    return Projector(Layout(posed.relaxation(), levels, posed.order))


def random_factored(projector, seed, width=3):
    layout, tree = projector.layout, projector.tree
    widths = tuple(width + level % 2 for level in range(tree.levels))
    return Factored.random(tree, widths, layout.position, 0.5, layout.dtype is complex, np.random.default_rng(seed))


def dense(projector, stored):
    """A stored matrix in the user's order and basis, and the solver's units."""
    return projector.layout.view(stored, is_energy=False).to_dense()


def dense_cost(projector):
    relaxation = projector.layout.relaxation
    return relaxation.entries.to_sparse(relaxation.entries.J, relaxation.size).toarray() / projector.layout.scale


def level_products(A, S):
    """Each level of the factor times its diagonal blocks of the padded array A, block by block."""
    out = np.zeros(S.Z.shape, complex)
    for level in range(S.tree.levels):
        size = (S.tree.size - 1) >> level
        rows = slice(S.ends[level], S.ends[level + 1])
        for block in range(1 << level):
            inside = slice(block * size, (block + 1) * size + (level == 0))
            out[rows, inside] = S.Z[rows, inside] @ A[inside, inside]
    return out


def padded(projector, A):
    """An array in the user's order and basis, moved to the solver's."""
    frame = projector.layout.frame
    out = np.zeros((frame.tree.size,) * 2, complex)
    out[np.ix_(frame.position, frame.position)] = frame.phases.conj()[:, None] * A * frame.phases
    return out


def random_chain(n_sites, seed, is_complex, long_terms=0):
    """Random fields and bonds on a ring with shuffled site numbers."""
    rng = np.random.default_rng(seed)
    site = rng.permutation(n_sites)
    terms = [(letter, (i,), rng.normal()) for i in site for letter in ("XYZ" if is_complex else "XZ")]
    for k in range(n_sites if n_sites > 2 else n_sites - 1):
        bond = (site[k], site[(k + 1) % n_sites])
        terms += [(pair, bond, rng.normal()) for pair in ("ZZ", "XY" if is_complex else "YY")]
    terms += [("XYY", rng.choice(n_sites, 3, replace=False), rng.normal()) for _ in range(long_terms)]
    return cmrviz.Hamiltonian.from_terms(terms, n_sites)


def minimum(J, constraints_of):
    """The optimum of min Tr(J M) over M ⪰ 0 with a unit corner and the given constraints, by CVXPY."""
    M = cp.Variable(J.shape, hermitian=True)
    problem = cp.Problem(cp.Minimize(cp.real(cp.trace(J @ M))), [M >> 0, M[-1, -1] == 1, *constraints_of(M)])
    return problem.solve(solver=cp.SCS, eps=1e-9)


def relation_constraints(clusters, size, D, z, D_U=None, D_L=None, A_U=None, A_L=None, w=0):
    def constraints_of(M):
        def block(i, j):
            return cp.vec(M[size * i : size * (i + 1), size * j : size * (j + 1)], order="F")

        for j in range(clusters):
            m = M[size * j : size * (j + 1), -1]
            yield D @ block(j, j) + (0 if D_U is None else D_U @ m) + (0 if D_L is None else D_L @ cp.conj(m)) == z
            for i in range(j if A_U is not None else 0):
                yield A_U @ block(i, j) + A_L @ block(j, i) == w

    return constraints_of
