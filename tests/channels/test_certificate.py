"""No false bound: against exact diagonalisation and the exact checker, and whatever a record holds."""

import json

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cmrviz
from cmrviz import Hamiltonian
from cmrviz.channels import plan, splitting
from cmrviz.channels.certificate import certify
from cmrviz.channels.chains import decompose
from cmrviz.channels.splitting import open_chains
from cmrviz.numerics.stopping import never
from cmrviz.physics.site_order import find_order
from cmrviz.storage.check_proof import proved_bound
from cmrviz.storage.proof_file import FORMAT, VERSION
from tests.channels.driving import advanced, ground_state, prepared, random_hamiltonian

SHAPES = ["chain", "ring", "ladder", "periodic ladder"]


def checked(H, certificate):
    document = {"format": FORMAT, "version": VERSION, "n_sites": H.n_sites, "terms": H.terms}
    return proved_bound(json.loads(json.dumps(document | {"proof": certificate.proof()})))


@pytest.mark.slow
@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.sampled_from(SHAPES), st.integers(2, 12), st.booleans(), st.integers(0, 12), st.integers(0, 10**6))
def test_the_bound_holds_at_any_iteration_and_the_exact_checker_agrees(shape, n, is_complex, steps, seed):
    H = random_hamiltonian(shape, n, is_complex, seed)
    method = prepared(H, memory=1 + seed % (2 if shape == "periodic ladder" else 4), inner_steps=10, seed=seed)
    certificate = method.certify(advanced(method, steps), never)
    exactly = checked(H, certificate)
    assert certificate.bound <= exactly <= ground_state(H)[0] + 1e-12
    assert exactly - certificate.bound < 1e-7


@pytest.mark.parametrize("n", [5, 6, 7, 8, 11])
@pytest.mark.parametrize("model", [cmrviz.heisenberg, cmrviz.ising])
def test_a_small_ring_that_is_split_stays_below_its_energy(model, n, monkeypatch):
    monkeypatch.setattr(splitting, "SHORTEST_SPLIT_RING", 0)
    H = model(n)
    method = prepared(H, memory=2, inner_steps=20)
    assert len(method.decomposition.chains.edges) == 3
    certificate = method.certify(advanced(method, 10), never)
    energy = ground_state(H)[0]
    assert 1.5 * energy < certificate.bound <= checked(H, certificate) <= energy


@pytest.mark.parametrize("steps", [(1,), (1, 2), (1, 3), (1, 2, 3, 4)])
def test_the_two_chains_of_a_ring_meet_no_site_twice_and_sum_to_it(steps):
    for n in [*range(4 * steps[-1] + 1, 30), 71, 100]:
        H = cmrviz.ising(nx.circulant_graph(n, steps), h=np.arange(n) % 3)
        chains = open_chains(H, find_order(H))
        for sites in np.split(chains.sites, chains.edges[1:-1]):
            assert len(set(sites)) == len(sites)
        assert set(chains.sites) == set(range(n))
        assert decompose(H, chains).charge < 1e-13


@pytest.mark.parametrize("unit", [1e-200, 1e-9, 1e12, 1e200])
def test_the_units_do_not_matter(unit):
    H = cmrviz.ising(6, h=unit, J=unit, periodic=False)
    method = prepared(H, memory=2)
    certificate = method.certify(advanced(method, 12), never)
    energy = ground_state(cmrviz.ising(6, periodic=False))[0]
    assert 1.003 * energy < certificate.bound / unit <= energy
    assert certificate.bound <= checked(H, certificate)


def test_a_tail_is_charged_and_named():
    terms = [("ZZ", (i, j), -((j - i) ** -6.0)) for j in range(10) for i in range(j)]
    H = Hamiltonian.from_terms(terms + [("X", (i,), 1.0) for i in range(10)])
    method = prepared(H, memory=2)
    iterate = advanced(method, 14)
    certificate, reach = method.certify(iterate, never), method.decomposition.chains.reach
    tail = sum(abs(c) for _, (i, j), c in terms if j - i >= reach)
    assert f"sum to {tail:.3g}" in iterate.caveats[0]
    assert certificate.bound == pytest.approx(iterate.variables.lowest.sum() - tail, abs=1e-9)
    assert certificate.bound <= checked(H, certificate) <= ground_state(H)[0]


def with_far_terms(n, seed):
    """A random chain, with weak terms in all letters between any two sites, and fields strong enough to lean on."""
    generator = np.random.default_rng(seed)
    pairs = [("".join(generator.choice(list("XYZ"), 2)), (i, j)) for j in range(n) for i in range(j - 1)]
    far = [(letters, sites, 0.002 * generator.normal()) for letters, sites in pairs]
    near = [("ZZ", (i, i + 1), generator.normal()) for i in range(n - 1)]
    return Hamiltonian.from_terms(far + near + [(p, (i,), generator.normal()) for p in "XYZ" for i in range(n)])


@pytest.mark.parametrize("seed", range(3))
def test_stand_ins_of_any_sign_keep_the_bound_true(seed):
    H = with_far_terms(7, seed)
    method = prepared(H, memory=1)
    iterate = advanced(method, 4)
    certificate, record = method.certify(iterate, never), iterate.record()
    assert record["tail_signs"].any()
    assert plan.prove(H, record).bound == pytest.approx(certificate.bound, abs=1e-10)
    is_pair = np.array([len(sites) == 2 for _, sites, _ in H.terms])
    altered = plan.prove(
        H, record | {"tail_signs": is_pair * np.random.default_rng(seed).integers(-1, 2, len(H.terms))}
    )
    for proved in (certificate, altered):
        assert proved.bound <= checked(H, proved) <= min(ground_state(H)[0], proved.bound + 1e-9)
    with pytest.raises(ValueError, match="tail_signs"):
        plan.prove(H, record | {"tail_signs": np.ones(len(H.terms), int)})


@pytest.mark.slow
def test_a_rydberg_tail_costs_far_less_than_its_coefficients():
    H = cmrviz.rydberg(cmrviz.chain(9), radius=1.2, detuning=-1)
    method = prepared(H, memory=4)
    loss = ground_state(H)[0] - method.certify(advanced(method, 25), never).bound
    assert 0 < loss < method.decomposition.charge / 2


def test_the_string_that_closes_a_ring_of_fermions_is_left_out():
    H = cmrviz.hubbard(5, U=4, mu=2)
    method = prepared(H, memory=2)
    assert method.decomposition.charge == pytest.approx(2)
    assert -3 < method.certify(advanced(method, 10), never).bound - ground_state(H)[0] < 0


@pytest.fixture(scope="module")
def solved():
    H = cmrviz.heisenberg(8, periodic=False)
    method = prepared(H, memory=2)
    iterate = advanced(method, 12)
    return H, iterate, method.certify(iterate, never)


@pytest.mark.parametrize("factor", [0.5, 0.9, 1 - 1e-7, 1.1])
@pytest.mark.parametrize("shift", [-100, 100])
def test_channels_that_are_no_isometries_gain_nothing(solved, factor, shift):
    """With V scaled, a multiple of I in X no longer cancels along the chain."""
    H, _, certificate = solved
    record = certificate.record()
    X = record["X"] + shift * np.eye(4) * (np.arange(8) > 0)[:, None, None]
    altered = plan.prove(H, record | {"X": X, "V": factor * record["V"]})
    assert altered.bound <= checked(H, altered) < certificate.bound


def test_a_wrong_guess_at_the_eigenvalues_proves_nothing(solved):
    _, iterate, certificate = solved
    assert certify(iterate.decomposition, certificate.X, certificate.V, iterate.variables.lowest + 1e-6) is None


def test_chains_that_are_not_the_hamiltonian_are_charged(solved):
    H, _, certificate = solved
    record = certificate.record()
    assert plan.prove(H, record).bound == pytest.approx(certificate.bound, abs=1e-10)
    weaker = plan.prove(H, record | {"coefficients": record["coefficients"] / 2, "X": record["X"] / 2})
    assert weaker.bound == pytest.approx(certificate.bound / 2 - 21 / 2)
    other = cmrviz.ising(8, periodic=False)
    assert plan.prove(other, record).bound == pytest.approx(certificate.bound - 14 - 14 - 8)


DAMAGE = {
    "a site twice": lambda r: {"sites": np.arange(8) % 7},
    "a site that": lambda r: {"sites": r["sites"] + 1},
    "edges must rise": lambda r: {"edges": np.array([0, 5])},
    "past the end": lambda r: {"places": r["places"] + 1},
    "outside its window": lambda r: {"codes": r["codes"] * 4},
    "zero where a chain begins": lambda r: {"X": r["X"] + np.eye(4)},
    "must be Hermitian": lambda r: {"X": np.triu(r["X"])},
    "not finite": lambda r: {"V": r["V"] * np.nan},
    "wrong shape": lambda r: {"X": r["X"][:, :2, :2]},
    "square": lambda r: {"V": r["V"][:, :2]},
    "right type": lambda r: {"V": "channels"},
    "out of range": lambda r: {"reach": 40},
    "another kind": lambda r: {"kind": "moments"},
}


@pytest.mark.parametrize("cause", DAMAGE)
@pytest.mark.parametrize("read", [plan.prove, plan.read_iterate])
def test_a_damaged_record_is_refused(solved, cause, read):
    H, iterate, _ = solved
    with pytest.raises(ValueError, match=cause):
        read(H, iterate.record() | DAMAGE[cause](iterate.record()), never)


def test_a_proof_that_is_too_large_is_refused(solved, monkeypatch):
    assert solved[2].why_no_proof() is None
    monkeypatch.setattr("cmrviz.channels.certificate.MOST_PROOF_NUMBERS", 100)
    assert "the limit is 100." in solved[2].why_no_proof()
