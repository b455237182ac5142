"""Bounds against the exact checker, where the relaxation is tight and a false one would show."""

import json
import subprocess
import sys
from fractions import Fraction
from itertools import product
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cmrviz
from cmrviz.cli import main
from cmrviz.moments.certificate import certify
from cmrviz.moments.iterates import MomentCertificate
from cmrviz.runs.result import outcome_of
from cmrviz.storage import check_proof
from tests import examples
from tests.oracles import METHODS, random_chain
from tests.physics.dense import dense_energy, dense_matrix, hamiltonians

strengths = st.integers(1, 40).map(lambda k: k / 7)
constants = st.sampled_from([0.0, 0.0, -0.1, 1e12])


def document(result, folder):
    result.save_proof(folder / "proof.json")
    return json.loads((folder / "proof.json").read_text(encoding="utf-8"))


def proved(result, folder):
    return check_proof.proved_bound(document(result, folder))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("proofs")


@st.composite
def tight(draw):
    """A Hamiltonian whose relaxation is exact, and its ground-state energy as an exact fraction."""
    kind, n = draw(st.sampled_from(["classical", "ferromagnet", "bond", "turned"])), draw(st.integers(2, 5))
    weights = draw(st.lists(strengths, min_size=n - 1, max_size=n - 1))
    if kind == "bond":  # a singlet
        terms = [(letters, (0, 1), weights[0]) for letters in ("XX", "YY", "ZZ")]
        energy = -3 * Fraction(weights[0])
    elif kind == "turned":  # −3 X − 4 Z and the like, on each site
        terms = [(x, (i,), c) for i in range(n) for x, c in zip(draw(st.permutations("XYZ")), (3, -4), strict=False)]
        energy = Fraction(-5 * n)
    else:  # every bond of a tree can be at its least
        letters = "ZZ" if kind == "classical" else draw(st.sampled_from(["XX", "YY"]))
        terms = [
            (letters, (draw(st.integers(0, i)), i + 1), draw(st.sampled_from([-w, w]))) for i, w in enumerate(weights)
        ]
        energy = -sum(map(Fraction, weights))
    constant = draw(constants)
    return cmrviz.Hamiltonian.from_terms([*terms, ("", (), constant)]), energy + Fraction(constant)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=8)
@given(tight(), st.data())
def test_a_converged_run_never_passes_a_tight_energy(folder, method, case, data):
    H, energy = case
    shape = {} if method in ("admm", "dense") else {"levels": data.draw(st.integers(1, 2))}
    result = cmrviz.solve(H, method=method, tol=1e-13, max_iterations=25, inner_steps=25, **shape)
    # The S of the last iteration is certified in both forms, since only the better one reaches the result.
    iterate = outcome_of(result).state.iterate
    for dense_size in (0, 100):
        assert Fraction(certify(iterate.projector, iterate.inner.S, dense_size).bound) <= energy
    assert energy - Fraction(1, 100) < Fraction(result.lower_bound) <= proved(result, folder) <= energy
    assert Fraction(result.upper_bound) >= energy


@pytest.mark.slow
@given(st.integers(3, 7), st.data())
def test_low_rank_never_passes_a_classical_energy(folder, n, data):
    pairs = [(i, j) for j in range(n) for i in range(j)]
    bonds = data.draw(st.lists(st.sampled_from(pairs + [(i,) for i in range(n)]), min_size=1, unique=True))
    H = cmrviz.Hamiltonian.from_terms([("Z" * len(sites), sites, data.draw(strengths)) for sites in bonds], n)
    energy = min(
        sum(Fraction(c) * int(np.prod([spins[i] for i in sites])) for _, sites, c in H.terms)
        for spins in product((1, -1), repeat=n)
    )
    result = cmrviz.solve(H, method="low-rank", tol=1e-12, max_iterations=10)
    assert Fraction(result.lower_bound) <= proved(result, folder) <= energy


def test_the_bond_that_once_gave_a_false_bound(folder):
    H = cmrviz.ising(2, h=0, periodic=False)
    result = cmrviz.solve(H, method="primal-dual", levels=2, max_iterations=40)
    assert result.lower_bound == proved(result, folder) == -1
    iterate = outcome_of(result).state.iterate
    assert -1.001 < certify(iterate.projector, iterate.inner.S, dense_size=0).bound <= -1


@pytest.mark.slow
@settings(max_examples=25)
@given(
    hamiltonians(max_sites=4), st.sampled_from(["admm", "dual"]), st.sampled_from(["site", "bond"]), st.integers(1, 3)
)
def test_the_checker_agrees_wherever_a_run_stops(folder, H, method, basis, iterations):
    result = cmrviz.solve(H, method=method, basis=basis, max_iterations=iterations, inner_steps=10)
    assert Fraction(result.lower_bound) <= proved(result, folder) <= dense_energy(H) + 1e-12


@pytest.mark.parametrize("is_complex", [False, True])
def test_the_squares_of_a_hierarchy_are_a_proof(folder, is_complex):
    result = cmrviz.solve(random_chain(7, 0, is_complex), levels=3, rank=3, max_iterations=4)
    iterate = outcome_of(result).state.iterate
    by_sum = MomentCertificate(iterate.problem, certify(iterate.projector, iterate.inner.S, dense_size=0))
    found = check_proof.proved_bound(document(result, folder) | {"proof": by_sum.proof()})
    assert 0 <= found - Fraction(by_sum.bound) < 1e-9


def test_the_checker_multiplies_strings_as_matrices_do():
    def matrix(string):
        sites, letters = zip(*sorted(string), strict=True) if string else ((), ())
        return dense_matrix(cmrviz.Hamiltonian.from_terms([("".join(letters), sites, 1.0)], 2))

    strings = [frozenset((i, x) for i, x in enumerate(word) if x != "I") for word in product("IXYZ", repeat=2)]
    for a, b in product(strings, repeat=2):
        turns, W = check_proof.product(a, b)
        np.testing.assert_allclose(matrix(a) @ matrix(b), 1j**turns * matrix(W), atol=1e-15)


def test_an_altered_proof_proves_nothing_false(folder):
    rng, H = np.random.default_rng(0), cmrviz.Hamiltonian.from_terms([("XX", (0, 1), 3), ("Z", 0, 4)])
    altered = document(cmrviz.solve(H, basis="pair", tol=1e-12), folder)
    rows = altered["proof"]["factor"]["real"]
    assert -5 - 1e-9 < check_proof.proved_bound(altered) <= -5
    for size in 10.0 ** -np.arange(16):
        altered["proof"]["factor"]["real"] = [[x + size * rng.normal() for x in row] for row in rows]
        assert check_proof.proved_bound(altered) < -5
    altered["proof"]["weight"] = -1
    with pytest.raises(ValueError, match="malformed"):
        check_proof.proved_bound(altered)


def test_verify_writes_a_folder_that_a_bare_python_checks(tmp_path, capsys):
    result = cmrviz.solve(cmrviz.ising(20) + 0.1)
    result.save(tmp_path / "run.npz")
    assert main(["verify", str(tmp_path / "run.npz"), "--proof", str(tmp_path / "new")]) == 0

    def check(name):  # −S leaves out every installed package
        command = [sys.executable, "-I", "-S", "check_proof.py", name]
        return subprocess.run(command, cwd=tmp_path / "new", capture_output=True, encoding="utf-8")

    printed = check("proof.json").stdout
    assert "41 terms on 20 sites" in printed
    assert result.lower_bound <= float(printed.split()[-1]) < result.lower_bound + 1e-8
    Path(tmp_path / "new" / "cut.json").write_text("{", encoding="utf-8")
    assert "Nothing is proved" in check("cut.json").stderr


def test_what_has_no_proof_is_refused(tmp_path):
    with pytest.raises(ValueError, match="not a Relaxation"):
        cmrviz.solve(examples.relaxation(examples.lopsided(3, 0)), max_iterations=1).save_proof(tmp_path / "a")
    with pytest.raises(ValueError, match="up to 1,000 rows, and this one has 1,002"):
        cmrviz.solve(cmrviz.maxcut(nx.random_regular_graph(4, 1001, seed=0)), max_iterations=1).save_proof(
            tmp_path / "a"
        )
    assert not list(tmp_path.iterdir())
