"""Proofs that a release wrote, and proofs for an infinite chain that are small enough to write out here."""

import json
from fractions import Fraction
from pathlib import Path

import pytest

from cmrviz.storage import check_proof

SAVED = Path(__file__).parent / "saved"


def saved(name):
    return json.loads((SAVED / f"{name}.json").read_text(encoding="utf-8"))


def forgetful_proof(terms, floors, qubits=1, sites=1):
    """No memory, no X and no factor: each block proves its floor less the largest row sum of h − floor."""
    zero, count = {"real": [[]] * 4}, len(floors)
    proof = {"kind": "cell", "reach": 2, "memory": 1, "floors": floors, "factors": [zero] * count}
    proof |= {"X": [{"real": [[], []]}] * count, "V": [{"real": [[1], [0, 1]]}] * count}
    cell = {"qubits": qubits, "sites": sites}
    return {"format": "cmrviz proof", "version": 2, "cell": cell, "terms": terms, "proof": proof}


@pytest.mark.parametrize(("name", "bound"), [("1-squares", -3.513108395208598), ("1-channels", -3.605596146221589)])
def test_a_proof_of_version_1_proves_what_it_did(name, bound):
    assert saved(name)["version"] == 1
    assert float(check_proof.proved_bound(saved(name))) == pytest.approx(bound, abs=1e-14)


def test_a_newer_version_is_refused():
    with pytest.raises(ValueError, match="version 1 or 2"):
        check_proof.proved_bound(saved("1-squares") | {"version": 3})


def test_a_negative_site_is_refused():
    with pytest.raises(ValueError, match="negative"):
        check_proof.proved_bound(saved("1-squares") | {"terms": [["Z", [-1], 1.0]]})


def test_the_bound_of_a_cell_is_shared_among_its_sites(tmp_path, capsys):
    terms = [["", [], 0.5], ["ZZ", [0, 1], 1.0], ["ZZ", [3, 4], -3.0]]  # the last is the bond (1, 2) of the next cell
    assert check_proof.proved_bound(forgetful_proof(terms, [0] * 4, 2, 2)) == Fraction(-7, 4)
    (tmp_path / "proof.json").write_text(json.dumps(forgetful_proof(terms, [0] * 2, 2, 1)), "utf-8")
    check_proof.main(tmp_path / "proof.json")
    assert capsys.readouterr().out.endswith("energy per site is at least -3.5\n")


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (forgetful_proof([["ZZ", [1, 2], 1.0]], [0], qubits=2), "whole number of cells"),
        (forgetful_proof([["ZZ", [0, 1], 1.0]], []), "whole number of cells"),
        (forgetful_proof([["ZZ", [0, 2], 1.0]], [0]), "longer than"),
        (forgetful_proof([["ZZ", [0, 1], 1.0]], [0], sites=-1), "cell is malformed"),
        (saved("1-channels") | {"cell": {"qubits": 1, "sites": 1}}, "another kind of system"),
        (saved("1-channels") | {"proof": forgetful_proof([], [0])["proof"]}, "another kind of system"),
    ],
)
def test_a_cell_that_does_not_fit_proves_nothing(document, cause):
    with pytest.raises(ValueError, match=cause):
        check_proof.proved_bound(document)
