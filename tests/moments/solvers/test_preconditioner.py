import numpy as np
import pytest

import cmrviz
from cmrviz.moments.solvers.preconditioner import Preconditioner
from cmrviz.numerics.arrays import standard_normal
from cmrviz.numerics.stopping import never
from cmrviz.reference.ring import ring_optimum
from tests.oracles import projector_for, random_chain, random_factored


@pytest.mark.parametrize("is_complex", [False, True])
def test_its_two_maps_are_adjoint_and_shrink_the_leading_direction(is_complex):
    projector = projector_for(random_chain(37, 0, is_complex), 3)
    S, first, second = (random_factored(projector, seed) for seed in range(3))
    leading = projector.layout.padded(10 * standard_normal(np.random.default_rng(0), (3 * 37 + 1,), is_complex))
    leading[-1] = 0
    shrinking, plain = (Preconditioner(S, size * leading[None], 0.5, never) for size in (1, 0))
    change = shrinking.to_factor(first.Z)
    assert np.vdot(second.Z, change) == pytest.approx(np.vdot(shrinking.to_move(second.Z), first.Z))
    assert not change[1:, -1].any()
    along = [np.linalg.norm(Z[1 : S.widths[0]] @ leading.conj()) for Z in (change, plain.to_factor(first.Z))]
    assert along[0] < along[1] / 5


@pytest.mark.slow
def test_three_iterations_reach_the_optimum_of_a_large_polarised_ring():
    *_, state = cmrviz.iterate(cmrviz.ising(1024, h=1.5), max_iterations=3)
    assert state.primal == pytest.approx(ring_optimum(1024, 1.5), rel=5e-4)
