import numpy as np
import pytest

import cmrviz
from cmrviz.moments.solvers.preconditioner import Preconditioner
from cmrviz.numerics.arrays import standard_normal
from cmrviz.reference.ring import ring_optimum
from tests.oracles import projector_for, random_chain, random_factored


@pytest.mark.parametrize("is_complex", [False, True])
def test_it_is_hermitian_and_invertible_and_shrinks_the_means(is_complex):
    projector = projector_for(random_chain(37, 0, is_complex), 3)
    S, other = random_factored(projector, 0), random_factored(projector, 1)
    means = np.zeros(S.tree.size, S.Z.dtype)
    means[projector.layout.position] = standard_normal(np.random.default_rng(0), (3 * 37 + 1,), is_complex)
    change = Preconditioner(S, means, 0.5)
    image = change.apply(S.Z.copy())
    assert np.vdot(other.Z, image) == pytest.approx(np.vdot(change.apply(other.Z.copy()), S.Z))
    np.testing.assert_allclose(change.apply(image.copy(), -1), S.Z, atol=1e-12)
    assert abs(image[1] @ means) < abs(S.Z[1] @ means) / 5


@pytest.mark.slow
def test_three_iterations_reach_the_optimum_of_a_large_polarised_ring():
    *_, state = cmrviz.iterate(cmrviz.ising(1024, h=1.5), max_iterations=3)
    assert state.primal == pytest.approx(ring_optimum(1024, 1.5), rel=5e-4)
