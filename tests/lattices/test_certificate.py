"""The bound in real space, against diagonalisation, the dense formula and the exact checker."""

import json
from fractions import Fraction
from functools import reduce
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cmrviz
from cmrviz.lattices import records
from cmrviz.lattices.certificate import prove
from cmrviz.runs.result import outcome_of
from cmrviz.storage import check_proof
from cmrviz.storage.archive import opened, write_archive
from cmrviz.storage.result_format import NEWEST
from tests.lattices.symmetric import on_torus, sparse_energy, symmetric_hamiltonians
from tests.physics.dense import PAULI, dense_energy, dense_matrix


def exactly_proved(H, certificate):
    document = {"format": "cmrviz proof", "version": 2, "terms": H.terms, "proof": certificate.proof()}
    return check_proof.proved_bound(json.loads(json.dumps(document)))


def check_stopped_run(H, iterations, steps):
    result = cmrviz.solve(H, method="lattice", max_iterations=iterations, inner_steps=steps, tol=1e-9)
    assert Fraction(result.lower_bound) <= exactly_proved(H, outcome_of(result).certificate) <= sparse_energy(H) + 1e-11
    return result


@pytest.mark.slow
@settings(max_examples=15, deadline=None, derandomize=True)
@given(symmetric_hamiltonians(), st.integers(1, 2), st.sampled_from([1, 10, 30]))
def test_a_run_stopped_anywhere_is_below_the_exact_energy_and_the_checker_agrees(H, iterations, steps):
    check_stopped_run(H, iterations, steps)


@pytest.mark.slow
@settings(max_examples=3, deadline=None, derandomize=True)
@given(symmetric_hamiltonians([(4, 4), (3, 5), (2, 7)]))
def test_so_it_is_on_up_to_sixteen_sites(H):
    check_stopped_run(H, 1, 30)


@pytest.mark.parametrize("broken", [0, 1e-9])
def test_a_ground_state_with_momentum_is_bounded_tightly(broken):
    """A ring of five has no ground state at rest, and its twist makes the terms complex."""
    step = [(0, 0), (0, 1)]
    H = on_torus(1, 5, [(x + x, step, 1.0) for x in "XYZ"] + [("XY", step, 0.4), ("YX", step, -0.4)])
    H += cmrviz.Hamiltonian.from_terms([("Z", [2], broken)], 5)
    result = check_stopped_run(H, 3, 40)
    assert result.description.startswith("Symmetry: 5 translations")
    assert result.lower_bound > 1.01 * dense_energy(H)


def random_record(rng, generators, n_sites, order):
    words = [{"X": 1}, {"XY": 1, "YX": -1}, {"ZZ": 1, "XX": 1}, {"YZX": 1}, {"": 1}]
    operators = [
        {
            "words": w,
            "sites": rng.permutation(n_sites)[: len(next(iter(w)))].tolist(),
            "imaginary": bool(rng.integers(2)),
        }
        for w in words
    ]
    factors = (rng.integers(-9, 10, (order, len(words), 2)) / 64).astype(np.float32)
    return {"generators": generators, "weight": 0.7, "sums": [{"operators": operators, "factors": factors}]}


def word_matrix(letters, sites, n_sites):
    at = dict(zip(sites, letters, strict=True))
    return reduce(np.kron, [PAULI[at.get(site, "I")] for site in reversed(range(n_sites))])


GENERATORS = [
    [],
    [((1, 2, 3, 0), (1, 2, 3))],
    [((1, 2, 3, 0), (1, 2, 3)), ((0, 3, 2, 1), (2, 1, 3)), ((0, 1, 2, 3), (-1, -2, 3))],
    [((1, 0, 2, 3), (1, 2, 3)), ((1, 2, 3, 0), (2, 3, -1))],
    [((2, 3, 0, 1), (-1, -2, -3)), ((1, 0, 3, 2), (1, 2, 3))],
]


@pytest.mark.parametrize("pairs", GENERATORS)
def test_any_factors_under_any_group_prove_just_what_the_dense_formula_does(pairs):
    """None of these groups is a symmetry of H, so its asymmetry is charged too."""
    rng, n = np.random.default_rng(len(pairs)), 4
    H = cmrviz.ising(n, h=[0.3, 0.5, 0.7, 0.9]) + cmrviz.Hamiltonian.from_terms([("XYZ", (0, 1, 3), 0.4)]) + 2
    elements = [(tuple(range(n)), (1, 2, 3))]
    for sites, turn in elements:
        for moved, turned in pairs:
            image = tuple(moved[s] for s in sites), tuple(int(np.sign(x)) * turned[abs(x) - 1] for x in turn)
            elements += [image] * (image not in elements)
    moves = sorted(sites for sites, turn in elements if turn == (1, 2, 3))
    record = random_record(rng, [{"sites": list(s), "letters": list(t)} for s, t in pairs], n, len(moves))
    (part,) = record["sums"]
    images = [
        [
            1j ** o["imaginary"] * sum(c * word_matrix(w, [g[s] for s in o["sites"]], n) for w, c in o["words"].items())
            for o in part["operators"]
        ]
        for g in moves
    ]
    Q = np.einsum("gaj,gaxy->jxy", part["factors"].astype(float), images)
    words = ["".join(w) for w in product("IXYZ", repeat=n)]
    matrices, place = np.array([word_matrix(w, range(n), n) for w in words]), {w: i for i, w in enumerate(words)}
    average = np.zeros((len(words),) * 2)
    for (sites, turn), word in product(elements, words):
        turned = [turn["XYZ".index(x)] if x != "I" else 0 for x in word]
        image = "".join("IXYZ"[abs(turned[sites.index(site)])] for site in range(n))
        average[place[image], place[word]] += (-1) ** sum(x < 0 for x in turned) / len(elements)
    of_H, of_squares = (
        np.einsum("wxy,yx->w", matrices, A).real / 2**n
        for A in (dense_matrix(H), np.einsum("jxy,jxz->yz", Q.conj(), Q))
    )
    rest = average @ (of_H - record["weight"] * of_squares)
    expected = rest[0] - np.abs(rest[1:]).sum() - np.abs(of_H - average @ of_H).sum()
    certificate = prove(H, record)
    assert certificate.bound == pytest.approx(expected, abs=1e-9)
    assert Fraction(certificate.bound) <= exactly_proved(H, certificate) <= certificate.bound + 1e-9


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    H = cmrviz.heisenberg(6) + cmrviz.Hamiltonian.from_terms([("Z", [site], (-1) ** site) for site in range(6)])
    path = tmp_path_factory.mktemp("lattice") / "result.npz"
    cmrviz.solve(H, method="lattice", max_iterations=3).save(path)
    return H, path


def altered(path, tmp_path, change):
    with opened(path, NEWEST) as archive:
        record = archive.record()
    change(record["certificate"])
    with open(tmp_path / "altered.npz", "wb") as file:
        write_archive(file, archive.format, archive.version, record)
    return tmp_path / "altered.npz"


def scale_factors(record):
    record["sums"][0]["factors"] = record["sums"][0]["factors"] * np.float32(0.9)


def add_false_turn(record):
    """The field would average to zero, and leave the Heisenberg ring, whose energy is higher."""
    record["generators"].append({"sites": list(range(6)), "letters": [1, -2, -3]})


@pytest.mark.parametrize("change", [scale_factors, add_false_turn])
def test_an_altered_file_proves_nothing_false(saved, tmp_path, change):
    H, path = saved
    record = outcome_of(cmrviz.load_result(path)).certificate.record()
    assert 1.02 * dense_energy(H) < prove(H, record).bound <= dense_energy(H)
    if change is add_false_turn:  # the group doubles its plain permutations, so the factors are padded to fit
        change(record)
        order = len(records.read_group(record, 6, lambda: False).moves)
        for part in record["sums"]:
            part["factors"] = np.resize(part["factors"], (order, *part["factors"].shape[1:]))
    else:
        change(record)
    with pytest.warns(UserWarning, match="but its certificate proves only"):
        result = cmrviz.load_result(altered(path, tmp_path, lambda old: old.update(record)))
    assert result.lower_bound <= exactly_proved(H, outcome_of(result).certificate) <= dense_energy(H)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda r: r.update(weight=-1.0), "weight of its squares is negative"),
        (lambda r: r["generators"][0].update(sites=[0, 0, 1, 2, 3, 4]), "does not permute"),
        (lambda r: r["generators"][0].update(letters=[1, 1, 3]), "does not permute"),
        (lambda r: r["sums"][0]["operators"][0].update(sites=[-1], words={"X": 1}), "different sites"),
        (lambda r: r["sums"][0]["operators"][0].update(sites=[0], words={"I": 1}), "signed words"),
        (lambda r: r["sums"][0].update(factors=r["sums"][0]["factors"] * np.nan), "finite numbers"),
        (lambda r: r["sums"][0].update(factors=r["sums"][0]["factors"][1:]), "finite numbers"),
    ],
)
def test_a_malformed_certificate_is_refused(saved, tmp_path, change, cause):
    with pytest.raises(ValueError, match=cause):
        cmrviz.load_result(altered(saved[1], tmp_path, change))


def test_the_files_of_this_version_keep_opening():
    saved = Path(__file__).parent / "saved"
    result = cmrviz.load_result(saved / "3-lattice.npz")
    energy = dense_energy(result.problem)
    proved = check_proof.proved_bound(json.loads((saved / "2-proof.json").read_bytes()))
    assert 1.02 * energy < result.lower_bound <= proved <= energy
    assert result.moment(result.problem) == pytest.approx(energy, rel=0.02)
