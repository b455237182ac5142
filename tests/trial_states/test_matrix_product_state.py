from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings

from cmrviz.numerics.arrays import standard_normal
from cmrviz.numerics.stopping import never
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.models import heisenberg
from cmrviz.trial_states.dmrg import Dmrg
from cmrviz.trial_states.matrix_product_state import MatrixProductState
from cmrviz.trial_states.prefixes import Prefixes
from cmrviz.trial_states.search import best_chain_state
from cmrviz.trial_states.state import Factors
from cmrviz.trial_states.tensor_train import TensorTrain
from tests.physics.dense import dense_energy, dense_matrix, hamiltonians

with_terms = hamiltonians().filter(lambda H: any(sites for _, sites, _ in H.terms))


def evaluate(H, sites, tensors):
    factors = Factors.of(H)
    return MatrixProductState.evaluate(
        factors, Prefixes.of(factors, sites, never), sites, TensorTrain.uncharged(tensors), never
    )


@settings(derandomize=True, deadline=None, max_examples=60)
@given(with_terms)
def test_each_term_matches_the_dense_formula(H):
    rng, n = np.random.default_rng(len(H.terms)), H.n_sites
    bonds, sites = [min(3, 2**k, 2 ** (n - k)) for k in range(n + 1)], rng.permutation(n)
    random = [standard_normal(rng, (2 * bonds[k], bonds[k + 1]), len(H.terms) % 2) for k in range(n)]
    tensors = [np.linalg.qr(matrix)[0].reshape(len(matrix) // 2, 2, -1) for matrix in random]
    vector = reduce(lambda a, b: np.tensordot(a, b, 1), tensors)[0, ..., 0].transpose(np.argsort(sites)[::-1]).ravel()
    energies = [np.vdot(vector, dense_matrix(Hamiltonian(n, (term,))) @ vector).real for term in H.terms]
    state = evaluate(H, sites, tensors)
    assert state.term_energies() == pytest.approx(energies, abs=1e-12)
    assert 0 < state.energy - sum(energies) < 1e-10
    # Tensors that are a little too long must not lower the energy.
    assert evaluate(H, sites, [1.0001 * tensor for tensor in tensors]).energy > sum(energies)


@pytest.mark.parametrize("seed", range(4))
def test_sweeps_reach_the_ground_state_of_any_terms(seed):
    rng = np.random.default_rng(seed)
    H = Hamiltonian.from_terms([("".join(rng.choice(list("IIXYZ"), 6)), range(6), rng.normal()) for _ in range(25)])
    factors, sites = Factors.of(H), rng.permutation(6)
    dmrg = Dmrg(Prefixes.of(factors, sites, never), factors.coefficients, seed)
    tensors = [dmrg.improve(8, never) for _ in range(40)][-1].tensors
    assert 0 < evaluate(H, sites, tensors).energy - dense_energy(H) < 1e-7


@pytest.mark.slow
def test_a_complex_chain_agrees_with_tenpy():
    tenpy = pytest.importorskip("tenpy")
    n, twist = 18, 0.4
    terms = [("XY", (k, k + 1), twist) for k in range(n - 1)] + [("YX", (k, k + 1), -twist) for k in range(n - 1)]
    H = heisenberg(n, periodic=False) + Hamiltonian.from_terms(terms)

    site = tenpy.SpinHalfSite(conserve=None)
    model = tenpy.CouplingModel(tenpy.Chain(n, site, bc="open", bc_MPS="finite"))
    for letters, (i, j), c in H.terms:
        model.add_coupling_term(c, i, j, *(f"Sigma{letter.lower()}" for letter in letters))
    state = tenpy.MPS.from_lat_product_state(model.lat, [["up"], ["down"]])
    options = {"trunc_params": {"chi_max": 24}, "max_sweeps": 2, "max_trunc_err": 1}
    energy, _ = tenpy.TwoSiteDMRGEngine(state, tenpy.MPOModel(model.lat, model.calc_H_MPO()), options).run()
    assert best_chain_state(H, 0).energy == pytest.approx(energy, rel=1e-5)
