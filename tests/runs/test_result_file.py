import io
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cmrviz
from cmrviz.runs.result_file import verify, write_result
from cmrviz.storage.archive import read_archive, write_archive
from tests import examples
from tests.oracles import METHODS, random_chain

SAVED = Path(__file__).parent / "saved"
RUNS = {
    **{method: (random_chain(5, 0, False, long_terms=1), {"method": method}) for method in METHODS[:2]},
    **{method: (random_chain(5, 0, False), {"method": method, "levels": 3, "rank": 2}) for method in METHODS[2:]},
    "complex bonds": (random_chain(4, 0, True), {"levels": 2, "rank": 2, "basis": "bond"}),
    "listed clusters": (cmrviz.heisenberg(3), {"basis": [[0, 2]]}),
    "paper": (cmrviz.ising(4), {"preset": "paper", "rank": 2}),
    "low-rank": (cmrviz.ising(7, h=0, J=-1), {}),
    "relations": (examples.relaxation(examples.lopsided(5, 0)), {"levels": 2}),
    "no bound": (examples.relaxation(examples.double_wells([0.1, 0.2])), {}),
    "no iteration": (cmrviz.ising(4), {"time_limit": 1e-9}),
}


def saved_bytes(result):
    file = io.BytesIO()
    write_result(result, file)
    return file.getvalue()


@pytest.fixture(scope="module")
def content():
    return saved_bytes(cmrviz.solve(cmrviz.ising(4), levels=2))


@pytest.mark.parametrize("name", RUNS)
def test_a_result_comes_back_whole_and_can_be_resumed(name, tmp_path):
    problem, settings = RUNS[name]
    result = cmrviz.solve(problem, max_iterations=3, **settings)
    result.save(tmp_path / "run")
    loaded = cmrviz.load_result(tmp_path / "run")
    for attribute in ("settings", "status", "lower_bound", "upper_bound", "seconds", "iterations"):
        assert getattr(loaded, attribute) == getattr(result, attribute)
    assert loaded.history.equals(result.history)
    for matrix in ("S", "M", "certificate")[: 2 if result.lower_bound is None else 3]:
        np.testing.assert_allclose(getattr(loaded, matrix).to_dense(), getattr(result, matrix).to_dense(), atol=1e-13)
    if result.lower_bound is not None:
        assert verify(tmp_path / "run").lower_bound == pytest.approx(result.lower_bound, rel=1e-12)
    if result.iterations:
        here, there = (cmrviz.solve(problem, start=s, max_iterations=1, **settings) for s in (result, tmp_path / "run"))
        assert there.primal == pytest.approx(here.primal, rel=1e-3)


@pytest.mark.parametrize(
    "name", ["admm", "dual", "primal-dual", "compressed", "complex bonds", "low-rank", "relations"]
)
def test_files_of_format_1_still_open(name):
    path, expected = SAVED / f"1-{name.replace(' ', '-')}.npz", json.loads((SAVED / "1.json").read_text())[name]
    result = verify(path)
    probe = np.cos(np.arange(result.S.shape[0]))
    found = [result.lower_bound, result.iterations, *((probe @ (A @ probe)).real for A in (result.S, result.M))]
    assert found == pytest.approx(expected, rel=1e-9)
    assert cmrviz.solve(result.problem, basis=result.settings.basis, start=result).lower_bound >= result.lower_bound


@given(st.data())
def test_a_truncated_file_is_refused(content, data):
    with pytest.raises(ValueError, match="truncated"):
        cmrviz.load_result(io.BytesIO(content[: data.draw(st.integers(0, len(content) - 1))]))


@given(st.data())
def test_a_flipped_bit_is_refused_or_harmless(content, data):
    damaged = bytearray(content)
    damaged[data.draw(st.integers(0, len(content) - 1))] ^= 1 << data.draw(st.integers(0, 7))
    try:
        loaded = cmrviz.load_result(io.BytesIO(damaged))
    except ValueError as error:
        assert "The file" in str(error)
    else:
        assert read_archive(io.BytesIO(saved_bytes(loaded)))[0] == read_archive(io.BytesIO(content))[0]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"S.factor": np.zeros(3)}, "was altered"),
        ({"version": np.array(2)}, "has the newer format version 2"),
        ({"format": np.array("other")}, "is not a cmrviz result"),
        ({"extra": np.array([{}], object)}, "is truncated or damaged"),
    ],
)
def test_an_edited_file_is_refused_by_name(content, tmp_path, change, cause):
    np.savez(tmp_path / "edited.npz", **{**np.load(io.BytesIO(content)), **change})
    with pytest.raises(ValueError, match=f"edited.npz {cause}"):
        cmrviz.load_result(tmp_path / "edited.npz")


def forged(content, edit):
    """An edited file with a checksum to match."""
    header, arrays = read_archive(io.BytesIO(content))
    edit(header, arrays)
    file = io.BytesIO()
    write_archive(file, header, arrays)
    file.seek(0)
    return file


def test_a_false_bound_fails_verification_and_is_not_inherited(content):
    def claim(header, arrays):
        header["lower_bound"] = 0.0

    with pytest.raises(ValueError, match=r"claims the bound 0.0, but its certificate proves only -5"):
        verify(forged(content, claim))
    H = cmrviz.ising(4)
    assert cmrviz.solve(H, start=cmrviz.load_result(forged(content, claim))).lower_bound < cmrviz.exact_energy(H)


@pytest.mark.parametrize(
    "edit",
    [
        lambda header, arrays: header["problem"]["basis"].__setitem__(1, "X0"),
        lambda header, arrays: arrays["certificate.factor"].__setitem__((-1, -1), 1.0),
        lambda header, arrays: arrays["certificate.order"].fill(0),
        lambda header, arrays: header["S"].update(levels=40),
        lambda header, arrays: header.pop("history"),
    ],
)
def test_a_forged_structure_is_refused(content, edit):
    with pytest.raises(ValueError, match="does not hold a consistent result"):
        verify(forged(content, edit))


def test_a_failed_save_leaves_the_old_file_whole(content, tmp_path, monkeypatch):
    def full_disk(file, **arrays):
        file.write(b"PK")
        raise OSError(28, "No space left on device")

    (path := tmp_path / "run.npz").write_bytes(content)
    monkeypatch.setattr(np, "savez", full_disk)
    with pytest.warns(RuntimeWarning, match="No space"):
        result = cmrviz.solve(cmrviz.ising(5), checkpoint=path)
    with pytest.raises((OSError, ValueError), match="No space"):
        result.save(path)
    assert (path.read_bytes(), os.listdir(tmp_path)) == (content, ["run.npz"])


def test_a_killed_run_resumes_from_its_checkpoint(tmp_path):
    code = "import cmrviz, sys; cmrviz.solve(cmrviz.ising(32), method='compressed', tol=1e-300, checkpoint=sys.argv[1])"
    path, deadline = tmp_path / "run.npz", time.monotonic() + 120
    with subprocess.Popen([sys.executable, "-c", code, path]) as process:
        while time.monotonic() < deadline and not (path.exists() and cmrviz.load_result(path).iterations >= 8):
            time.sleep(0.05)
        process.kill()
    killed, resumed = cmrviz.load_result(path), cmrviz.solve(cmrviz.ising(32), start=path, checkpoint=path)
    assert killed.status is cmrviz.Status.INTERRUPTED
    assert resumed.history.eta[0] < killed.history.eta[0] / 10
    assert resumed.history.lower_bound[0] >= killed.lower_bound
    assert cmrviz.load_result(path).converged


def test_a_resumed_run_that_gets_nowhere_leaves_its_checkpoint_alone(content, tmp_path):
    (path := tmp_path / "run.npz").write_bytes(content)
    assert cmrviz.solve(cmrviz.ising(4), start=path, checkpoint=path, time_limit=1e-9).iterations == 0
    assert path.read_bytes() == content
