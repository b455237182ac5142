"""The command line's options for models and files."""

import json
from pathlib import Path

import pytest

import cmrviz
from cmrviz.cli import main
from tests.files.test_cases import CASES, FIELD, TRIANGLE, A


@pytest.fixture
def solve(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def solve(options, case=None):
        file = [str(CASES / case)] if case else []
        status = main(["solve", *file, *options.split(), "--max-iterations", "1", "--save", "r.npz"])
        return status, *capsys.readouterr()

    return solve


def solved():
    return cmrviz.load_result("r.npz").problem


@pytest.mark.parametrize(
    ("options", "H"),
    [
        ("--model j1j2 --size 6", cmrviz.j1j2(6)),
        ("--model j1j2 --lattice square --size 2x3 --J2 0.6 --J1 -1", cmrviz.j1j2(cmrviz.square(2, 3), 0.6, -1)),
        ("--model hubbard --lattice chain --size 2 --U 8 --mu 4 --t 0.5", cmrviz.hubbard(cmrviz.chain(2), 0.5, 8, 4)),
        ("--model hubbard --size 3 --t 1+0.5j", cmrviz.hubbard(3, t=1 + 0.5j)),
        ("--model ising --lattice square --size 3x2 --periodic yes,no", cmrviz.ising(cmrviz.ladder(3, periodic=True))),
        ("--model j1j2 --lattice kagome --size 1x2 --spin 0.5", cmrviz.j1j2(cmrviz.kagome(1, 2)) / 4),
        ("--model heisenberg --size 3 --spin 1 --h 2", cmrviz.heisenberg(3, h=2, spin=1)),
        ("--model kitaev --size 2 --periodic --Jx 2", cmrviz.kitaev(cmrviz.honeycomb(2, periodic=True), (2, 1, 1))),
        ("--model rydberg --size 4 --radius 1.5 --detuning 2", cmrviz.rydberg(4, 1.5, 2)),
    ],
)
def test_models(solve, options, H):
    assert solve(options)[0] == 0
    assert solved() == H


@pytest.mark.parametrize(
    ("options", "case", "cause"),
    [
        ("--model j1j2 --size 6 --U 1", None, "--U does not apply to --model j1j2"),
        ("--model kitaev --size 3 --lattice triangular", None, "choose from honeycomb"),
        ("--model ising --size 4 --spin 1", None, "--spin does not apply"),
        ("--model ising --size 4 --periodic no", None, "choose --lattice chain"),
        ("--model ising --lattice ladder --size 4 --periodic yes,no", None, "has one length"),
        ("--model ising --lattice kagome --size 1000", None, "more than 1,000,000"),
        ("--model hubbard --size 4 --kind qubo", None, "--kind does not apply"),
        ("--mu 2", "oneline.txt", "--mu does not apply to a file"),
        ("", "ising-short-field-lines.txt", "choose with --kind one of 'ising'"),
        ("--kind qubo", "oneline.txt", "leave out --kind qubo"),
    ],
)
def test_refusals(solve, options, case, cause):
    status, out, errors = solve(options, case)
    assert (status, out, Path("r.npz").exists()) == (2, "", False)
    assert cause in errors


def test_the_output_says_how_couplings_were_read(solve):
    _, out, errors = solve("", "ising-fields-on-diagonal.txt")
    assert "read as Max-Cut" in out
    assert "--kind ising" in errors
    _, out, errors = solve("--kind ising --json", "ising-fields-on-diagonal.txt")
    assert json.loads(out)["upper_bound"] == -3.5
    assert "read as an Ising problem" in errors
    assert solved() == FIELD - TRIANGLE


def test_a_key_chooses_from_hdf5(solve):
    pytest.importorskip("h5py")
    assert "read as" not in solve("--key toy", "hamlib.hdf5")[1]
    assert solved() == A
