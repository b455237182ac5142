import io
import json
import os
import subprocess
import sys
import time
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cmrviz
from cmrviz.brackets.loading import BOUNDS_FILES
from cmrviz.hierarchy.tree import build_tree
from cmrviz.moments import layout
from cmrviz.runs.result import outcome_of
from cmrviz.runs.result_file import verify, write_result
from cmrviz.storage.archive import opened, write_archive
from cmrviz.storage.result_format import FORMAT, NEWEST, VERSION, current_record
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


def record_of(source):
    with opened(io.BytesIO(source) if isinstance(source, bytes) else source, NEWEST) as archive:
        return current_record(archive)


@pytest.fixture(scope="module")
def content():
    return saved_bytes(cmrviz.solve(cmrviz.ising(4), levels=2))


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["admm", "dual", "primal-dual", "compressed", "complex bonds", "low-rank", "relations"]
)
def test_files_of_format_1_still_open(name):
    path, expected = (
        SAVED / f"1-{name.replace(' ', '-')}.npz",
        json.loads((SAVED / "1.json").read_text(encoding="utf-8"))[name],
    )
    result = verify(path)
    probe = np.cos(np.arange(result.S.shape[0]))
    found = [result.lower_bound, result.iterations, *((probe @ (A @ probe)).real for A in (result.S, result.M))]
    assert found == pytest.approx(expected, rel=1e-9)
    assert cmrviz.solve(result.problem, basis=result.settings.basis, start=result).lower_bound >= result.lower_bound


@pytest.mark.parametrize(("name", "expected"), json.loads((SAVED / "2.json").read_text(encoding="utf-8")).items())
def test_files_of_format_2_still_open(name, expected):
    result = verify(SAVED / f"2-{name}.npz")
    probe = np.cos(np.arange(result.S.shape[0]))
    found = [result.lower_bound, outcome_of(result).upper_bound, len(result.whole_history)]
    found += [(probe @ (A @ probe)).real for A in (result.S, result.M) if result.iterations]
    np.testing.assert_allclose(np.array(found, float), np.array(expected, float), rtol=1e-9)  # None is NaN
    again = cmrviz.solve(result.problem, start=result, **asdict(result.asked) | {"max_iterations": 1})
    assert again.lower_bound >= result.lower_bound


def test_a_file_of_format_3_keeps_what_limits_its_bracket():
    result = verify(SAVED / "3-bracket.npz")  # the Heisenberg ring of 4
    assert result.lower_bound <= -8 <= result.upper_bound < result.lower_bound + 1e-6
    assert result.limit.cause == "precision" and str(result.limit) in repr(result)
    assert verify(SAVED / "2-admm.npz").limit is None


def test_an_observable_of_format_1_still_opens():
    found = verify(SAVED / "observable-1.npz", BOUNDS_FILES)  # ⟨X⟩ = 3/5 for −3 X − 4 Z
    assert 0.55 < found.lower <= 0.6 <= found.upper < 0.65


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
        assert repr(record_of(saved_bytes(loaded))) == repr(record_of(content))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"iterate.S.factor": np.zeros(3)}, "was altered"),
        ({"version": np.array(VERSION + 1)}, f"has the newer format version {VERSION + 1}"),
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
    edit(record := record_of(content))
    file = io.BytesIO()
    write_archive(file, FORMAT, VERSION, record)
    file.seek(0)
    return file


@pytest.mark.slow
@pytest.mark.parametrize(("constant", "excess"), [(0, 5), (0, 1e-8), (1e12, 900), (1e12, 0.01)])
def test_a_false_bound_fails_verification_and_opens_as_the_proved_one(constant, excess):
    true = cmrviz.solve(cmrviz.ising(4) + constant, levels=2)

    def claim(record):
        for holder in (record, record["last"], *record["history"]):
            holder["lower_bound"] = true.lower_bound + excess

    with pytest.raises(ValueError, match=r"claims the bound .*, but its certificate proves only"):
        verify(forged(saved_bytes(true), claim))
    with pytest.warns(UserWarning, match="opened with the proved bound"):
        loaded = cmrviz.load_result(forged(saved_bytes(true), claim))
    assert (
        loaded.lower_bound
        == outcome_of(loaded).state.lower_bound
        == loaded.history.lower_bound.max()
        == true.lower_bound
    )


def test_a_released_file_with_a_false_bound_opens_with_a_true_one():
    path = SAVED / "1-false-bound.npz"
    assert record_of(path)["lower_bound"] > -1
    with pytest.warns(UserWarning, match="opened with the proved bound"):
        assert -1.000001 < cmrviz.load_result(path).lower_bound <= -1
    with pytest.raises(ValueError, match="proves only"):
        verify(path)


def test_a_claim_with_no_certificate_is_no_bound(content):
    with pytest.warns(UserWarning, match="proves only -8.0"):
        assert cmrviz.load_result(forged(content, lambda record: record.update(certificate=None))).lower_bound == -8


def exchange_two_sectors(record):
    seats = record["certificate"]["layout"]["seats"]
    seats[[0, 1]] = seats[[1, 0]]


@pytest.mark.parametrize(
    "edit",
    [
        lambda record: record["certificate"]["layout"]["basis"].__setitem__(1, "X0"),
        lambda record: record["certificate"]["S"]["factor"].__setitem__((-1, -1), 1.0),
        lambda record: record["certificate"]["layout"]["order"].fill(0),
        lambda record: record["certificate"]["layout"]["seats"].__setitem__(0, 1),
        exchange_two_sectors,
        lambda record: record["iterate"]["layout"].update(levels=40),
        lambda record: record["iterate"].update(kind="other"),
        lambda record: record["chosen"].update(method="other"),
        lambda record: record.pop("history"),
        lambda record: record.update(lower_bound=10**400),
        lambda record: record.update(lower_bound=float("nan")),
        lambda record: record.update(seconds=10**400),
        lambda record: record["history"][0].update(eta=10**400),
    ],
)
def test_a_forged_structure_is_refused(content, edit):
    with pytest.raises(ValueError, match="does not hold a consistent result"):
        cmrviz.load_result(forged(content, edit))


def test_any_other_zip_is_not_called_damaged(tmp_path):
    np.savez(tmp_path / "other.npz", x=np.ones(3))
    with pytest.raises(ValueError, match="not a cmrviz result file, but some other zip"):
        cmrviz.load_result(tmp_path / "other.npz")


def test_a_file_does_not_depend_on_how_rows_are_seated_today(monkeypatch):
    def backwards(place_of, sector_of, levels):
        return build_tree(place_of.max() - place_of, sector_of, levels)

    with monkeypatch.context() as patch:
        patch.setattr(layout, "build_tree", backwards)
        result = cmrviz.solve(random_chain(7, 0, False), levels=3, rank=2, max_iterations=3)
    loaded = verify(io.BytesIO(saved_bytes(result)))
    assert loaded.lower_bound == result.lower_bound
    np.testing.assert_allclose(loaded.M.to_dense(), result.M.to_dense(), atol=1e-13)


def test_a_file_keeps_what_was_asked_the_upper_bound_and_earlier_iterations():
    H = cmrviz.ising(14)
    first = cmrviz.solve(H, method="dual", max_iterations=3)
    second = cmrviz.solve(H, start=cmrviz.load_result(io.BytesIO(saved_bytes(first))), max_iterations=2)
    assert outcome_of(cmrviz.load_result(io.BytesIO(saved_bytes(second)))).upper_bound is None
    upper_bound, loaded = second.upper_bound, cmrviz.load_result(io.BytesIO(saved_bytes(second)))
    assert outcome_of(loaded).upper_bound == pytest.approx(upper_bound, rel=1e-14)
    assert (loaded.asked.method, loaded.asked.rank, loaded.settings.method) == ("auto", None, "dual")
    assert list(loaded.history.iteration) == [1, 2]
    assert list(loaded.whole_history.iteration) == [1, 2, 3, 4, 5]
    assert list(loaded.whole_history.eta) == [*first.history.eta, *second.history.eta]
    assert loaded.whole_history.seconds.is_monotonic_increasing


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


@pytest.mark.slow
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


def test_a_better_checkpoint_is_kept_until_the_run_does_as_well(tmp_path):
    H, path, backup = cmrviz.ising(8), tmp_path / "run.npz", tmp_path / "run.backup.npz"
    good = cmrviz.solve(H, tol=1e-5, checkpoint=path)
    with pytest.warns(RuntimeWarning, match="kept as .*run.backup.npz"):
        poor = cmrviz.solve(H, max_iterations=1, inner_steps=2, checkpoint=path)
    assert cmrviz.load_result(backup).lower_bound == good.lower_bound > poor.lower_bound
    with pytest.warns(RuntimeWarning, match="run.backup-2.npz"):
        cmrviz.solve(cmrviz.ising(5), checkpoint=path)
    assert cmrviz.load_result(backup).lower_bound == good.lower_bound

    good.save(path := tmp_path / "again.npz")
    with pytest.warns(RuntimeWarning, match="again.backup.npz"):
        cmrviz.solve(H, basis="pair", inner_steps=3, checkpoint=path)
    assert not (tmp_path / "again.backup.npz").exists()


@pytest.mark.slow
def test_a_save_clears_the_drafts_of_killed_runs_and_no_others(tmp_path):
    code = "import sys, cmrviz.storage.atomic as a\nwith a.replacing(sys.argv[1]): input(print(flush=True))"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    result, path = cmrviz.solve(cmrviz.ising(4)), tmp_path / "run.npz"
    (old := tmp_path / ".run.npz.0123abcd.tmp").touch()
    os.utime(old, (0, 0))
    with subprocess.Popen([sys.executable, "-c", code, path], **pipes) as process:
        process.stdout.readline()
        result.save(path)
        assert len(os.listdir(tmp_path)) == 2 and not old.exists()
        process.kill()
    result.save(path)
    assert os.listdir(tmp_path) == ["run.npz"]


@pytest.mark.parametrize("step", ["replace", "fsync"])
def test_an_error_in_saving_names_the_users_file(step, tmp_path, monkeypatch):
    def refuse(*arguments):
        raise PermissionError(13, "Permission denied", *map(str, arguments[:1]))

    monkeypatch.setattr(os, step, refuse)
    with pytest.raises(PermissionError) as caught:
        cmrviz.solve(cmrviz.ising(4)).save(tmp_path / "run.npz")
    assert caught.value.filename == str(tmp_path / "run.npz")
