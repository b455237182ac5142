import os
from pathlib import Path

import pytest

import cmrviz
from cmrviz import Status
from cmrviz.storage import checkpoint

H = cmrviz.ising(5)
SLOWLY = {"tol": 1e-300, "inner_steps": 1}


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "OVERHEAD", 1e-12)  # so that only the first iteration is saved on the way
    return tmp_path / "run.npz"


def test_iterate_saves_its_last_iteration_before_it_gives_it(path):
    states = cmrviz.iterate(H, max_iterations=3, checkpoint=path, **SLOWLY)
    last, saved = [next(states) for _ in range(3)][-1], cmrviz.load_result(path)
    assert (saved.iterations, saved.status, saved.primal) == (3, Status.ITERATION_LIMIT, last.primal)


def test_iterate_saves_when_its_caller_leaves_the_loop(path):
    for state in cmrviz.iterate(H, checkpoint=path, **SLOWLY):
        if state.iteration == 4:
            break
    saved = cmrviz.load_result(path)
    assert (saved.iterations, saved.status) == (4, Status.INTERRUPTED)


@pytest.mark.filterwarnings("ignore:The last save")
@pytest.mark.parametrize(("presses", "iterations_saved"), [(1, 3), (2, 1)])
def test_ctrl_c_during_the_last_save_keeps_the_result(path, monkeypatch, presses, iterations_saved):
    def interrupted(descriptor):
        calls.append(descriptor)
        if 1 < len(calls) <= 1 + presses:
            raise KeyboardInterrupt

    calls = []
    monkeypatch.setattr(os, "fsync", interrupted)
    assert cmrviz.solve(H, max_iterations=3, checkpoint=path, **SLOWLY).status is Status.ITERATION_LIMIT
    assert (cmrviz.load_result(path).iterations, os.listdir(path.parent)) == (iterations_saved, ["run.npz"])


def test_a_read_only_file_is_left_alone(path):
    path.write_bytes(b"precious")
    path.chmod(0o444)
    with pytest.raises(ValueError, match="cannot be written: the file is read-only"):
        cmrviz.solve(H, checkpoint=path)
    for saved in (H, cmrviz.solve(H)):
        with pytest.raises(PermissionError, match="read-only"):
            saved.save(path)
    assert (path.read_bytes(), os.listdir(path.parent)) == (b"precious", ["run.npz"])


def test_a_folder_that_only_seems_writable_is_refused_before_the_run(path, monkeypatch):
    def refuse(*arguments, **options):
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(Path, "touch", refuse)
    with pytest.raises(ValueError, match="cannot be written: Access is denied"):
        cmrviz.iterate(H, checkpoint=path)
