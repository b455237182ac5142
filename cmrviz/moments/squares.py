"""A certificate written out as the squares that sum to H, for `check_proof.py`."""

import numpy as np

from cmrviz.hierarchy.factored import Factored
from cmrviz.interface.method import Record
from cmrviz.moments.certificate import ProvedBound, dense_slack
from cmrviz.numerics.arrays import Array, adjoint
from cmrviz.storage.proof_file import matrix_json

LARGEST_PROOF = 1000  # rows of S. The checker's time grows with the cube.


def why_no_proof(certificate: ProvedBound) -> str | None:
    if (rows := certificate.projector.layout.relaxation.size) <= LARGEST_PROOF:
        return None
    return f"A proof is written for S of up to {LARGEST_PROOF:,} rows, and this one has {rows:,}."


def sum_of_squares(certificate: ProvedBound) -> Record:
    """F such that H − bound is weight · Σ_k Q_k Q_k† with Q_k = Σ_a F_ak B_a, but for a remainder that is charged.

    Tr(G M) = Σ_ab conj(G_ab) ⟨B_a B_b⟩, so F F† is the conjugate of the positive semidefinite matrix G.
    """
    layout = certificate.projector.layout
    S = certificate.S
    factor = _of_levels(S)[layout.position] if certificate.floor is None and isinstance(S, Factored) else None
    if factor is None:
        factor = _of_slack(certificate)
    return {
        "kind": "squares",
        "weight": layout.scale,
        "strings": list(layout.relaxation.labels),
        "factor": matrix_json((factor * layout.frame.phases[:, None]).conj()),
    }


def _of_levels(S: Factored) -> Array:
    """Y with S = Y Y†, of shape (tree.size, columns): each block of each level gets columns of its own."""
    rows = np.arange(S.tree.size)
    columns = [adjoint(S.slab(0))]
    for level in range(1, S.tree.levels):
        block_of = S.tree.block_of(rows, level)[:, None]
        columns += [adjoint(S.slab(level)) * (block_of == block) for block in range(1 << level)]
    return np.hstack(columns)


def _of_slack(certificate: ProvedBound) -> Array:
    """A Cholesky factor of S − R less a shift halfway to λmin, which gains more than the factor's rounding costs."""
    assert certificate.floor is not None
    slack = dense_slack(certificate.projector, certificate.S)
    shift = (certificate.floor + np.linalg.eigvalsh(slack)[0]) / 2
    return np.linalg.cholesky(slack - shift * np.eye(len(slack)))
