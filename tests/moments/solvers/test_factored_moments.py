"""Algorithm 4's own parts: its residual and its fit."""

from itertools import combinations

import numpy as np
import pytest

import cmrviz
from cmrviz.moments.solvers.factored_moments import FactoredMoments
from cmrviz.numerics.stopping import never
from cmrviz.reference.ring import ring_optimum
from tests.examples import appendix_ising
from tests.oracles import dense, projector_for, random_chain, random_factored


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("levels", [1, 3])
def test_the_residual_is_that_of_the_papers_operators(levels, is_complex):
    projector, op = projector_for(random_chain(11, 0, is_complex), levels), appendix_ising(11, 1.0)[3]
    X = random_factored(projector, 0)
    M = dense(projector, X)

    def block(i, j):
        return M[3 * i : 3 * i + 3, 3 * j : 3 * j + 3].ravel(order="F")

    rows = [op["A_U"] @ block(i, j) + op["A_L"] @ block(j, i) for i, j in combinations(range(11), 2)]
    for j, m in enumerate(M[:-1, -1].reshape(11, 3)):
        rows.append(op["D"] @ block(j, j) + op["D_U"] @ m + op["D_L"] @ m.conj() - op["z"])
    expected = np.linalg.norm(np.concatenate([*rows, [M[-1, -1] - 1]])) / (1 + np.sqrt(3 * 11 + 1))
    assert FactoredMoments(projector, X).eta_primal(never) == pytest.approx(expected)


@pytest.mark.slow
def test_the_ordered_ring_converges_in_a_few_iterations_with_a_unit_corner():
    result = cmrviz.solve(cmrviz.ising(128, h=0.5), method="primal-dual", max_iterations=12)
    assert result.converged
    assert result.primal == pytest.approx(ring_optimum(128, 0.5), rel=5e-4)
    assert result.M[-1, -1] == pytest.approx(1, abs=1e-12)
