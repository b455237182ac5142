"""Saved brackets of an infinite chain, altered ones, exact proofs, and the command line."""

import json
import math
import warnings
from pathlib import Path

import numpy as np
import pytest

import cmrviz
from cmrviz.cli import main
from cmrviz.infinite.bounds import FORMAT, VERSION
from cmrviz.physics.hamiltonian_file import to_json
from cmrviz.storage import check_proof
from cmrviz.storage.archive import opened, write_archive

SAVED = Path(__file__).parent / "saved" / "per-site-1.npz"  # of the Ising chain at h = 1
ENERGY = -4 / math.pi


def altered(folder, change, version=VERSION):
    """A copy of the saved file with a changed record, and a checksum to match."""
    with opened(SAVED, {FORMAT: VERSION}) as archive:
        record = archive.record()
    change(record)
    with open(folder / "altered.npz", "wb") as file:
        write_archive(file, FORMAT, version, record)
    return folder / "altered.npz"


def scaled(part, name, factor):
    return lambda record: record[part].update({name: record[part][name] * factor})


def test_a_file_of_version_1_opens_and_saves_again(tmp_path):
    found = cmrviz.load_result(SAVED)
    assert ENERGY - 0.001 < found.lower_bound < ENERGY < found.upper_bound < ENERGY + 0.001
    assert found.problem.hamiltonian.terms == (("X", (0,), -1.0), ("ZZ", (0, 1), -1.0))
    found.save(tmp_path / "again.npz")
    again = cmrviz.load_result(tmp_path / "again.npz")
    assert (repr(again), again.problem) == (repr(found), found.problem)


@pytest.mark.parametrize(
    "change",
    [
        lambda record: record.update(lower_bound=ENERGY),
        lambda record: record.update(upper_bound=ENERGY),
        lambda record: record.update(lower_bound=math.nan),
        lambda record: record["channels"].update(X=record["channels"]["X"] - 100 * np.eye(8), V=0.9 * np.eye(8)[None]),
        scaled("channels", "X", 1.1),
        scaled("channels", "V", 1.001),
        scaled("channels", "V", 0.999),
        scaled("trial_state", "tensors", 1.0001),
        scaled("trial_state", "Y", 0),
    ],
)
def test_a_file_that_claims_too_much_opens_with_true_bounds_and_is_not_verified(tmp_path, change, capsys):
    path = altered(tmp_path, change)
    with pytest.warns(UserWarning, match="proves only"):
        found = cmrviz.load_result(path)
    assert found.lower_bound < ENERGY < found.upper_bound
    assert main(["verify", str(path)]) == 1
    assert "not verified" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda record: record["cell"].update(qubits=2), "wrong shape"),
        (lambda record: record["cell"].update(sites=-1), "sites must be"),
        (lambda record: record["cell"].update(hamiltonian=to_json(cmrviz.ising(3))), "must begin within"),
        (lambda record: record["cell"].update(hamiltonian=to_json(cmrviz.heisenberg(2).in_sector(0))), "sector"),
        (lambda record: record["channels"].update(X=np.triu(record["channels"]["X"])), "Hermitian"),
        (lambda record: record["trial_state"].update(Y=np.eye(3)), "wrong shape"),
        (lambda record: record["trial_state"].update(tensors=record["trial_state"]["tensors"][:0]), "do not fit"),
        (lambda record: record.update(status="running"), "status"),
        (lambda record: record.pop("channels"), "channels"),
        (scaled("channels", "X", math.nan), "not finite"),
        (scaled("channels", "V", 1e200), "too large"),
        (scaled("trial_state", "tensors", 1.1), "not isometries"),
        (scaled("trial_state", "Y", 1e300), "too large"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, change, cause):
    with warnings.catch_warnings(action="error"), pytest.raises(ValueError, match=cause):
        cmrviz.load_result(altered(tmp_path, change))


def test_a_newer_file_is_refused(tmp_path):
    with pytest.raises(ValueError, match="newer format"):
        cmrviz.load_result(altered(tmp_path, lambda record: None, VERSION + 1))


def test_an_altered_proof_proves_nothing_false(tmp_path):
    found, generator = cmrviz.load_result(SAVED), np.random.default_rng(0)
    found.save_proof(tmp_path / "proof.json")
    for name in ("X", "V", "factors"):
        for size in (1e-9, 1e-5, 1e-2):
            document = json.loads((tmp_path / "proof.json").read_text(encoding="utf-8"))
            (part,) = document["proof"][name]
            part["real"] = [[x + size * generator.normal() for x in row] for row in part["real"]]
            document["proof"]["floors"][0] += size
            assert check_proof.proved_bound(document) < found.lower_bound + 1e-9


def test_the_command_saves_what_verify_and_the_checker_prove(tmp_path, capsys):
    path, options = str(tmp_path / "run.npz"), ["--h", "0", "--J", "2", "--lattice", "ladder", "--width", "1e-6"]
    assert main(["per-site", "--model", "ising", *options, "--save", path, "--json"]) == 0
    run = json.loads(capsys.readouterr().out)
    assert -3.000001 < run["lower_bound"] <= -3 <= run["upper_bound"] < -2.999999 and run["converged"]

    assert main(["verify", path, "--proof", str(tmp_path)]) == 0
    printed = capsys.readouterr().out
    assert "a cell of 2 sites on 2 qubits" in printed and "energy per site has the lower bound -3.0000" in printed
    check_proof.main(tmp_path / "proof.json")
    assert run["lower_bound"] <= float(capsys.readouterr().out.split()[-1]) <= -3


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["per-site", "--model", "ising", "--U", "1"], "--U does not apply"),
        (["per-site", "--model", "hubbard", "--spin", "1"], "--spin does not apply"),
        (["verify", str(SAVED), "--grade", "-1.2"], "total energy"),
    ],
)
def test_the_command_refuses_options_that_do_not_apply(arguments, cause, capsys):
    assert main(arguments) == 2
    assert cause in capsys.readouterr().err
