import json
from pathlib import Path

import pytest
from hypothesis import given, settings

from cmrviz import load_result, read_hamiltonian, solve
from cmrviz.physics.hamiltonian_file import from_json, to_json
from cmrviz.physics.lattices import kagome, ring, square
from cmrviz.physics.models import heisenberg, ising
from cmrviz.storage.atomic import replacing
from tests.physics.dense import hamiltonians


@settings(derandomize=True, deadline=None)
@given(hamiltonians())
def test_round_trip_is_exact(H):
    assert from_json(to_json(H)) == H


def test_a_model_keeps_its_field(tmp_path):
    ising(4, h=0).save(tmp_path / "H.json")
    assert from_json((tmp_path / "H.json").read_text(encoding="utf-8")).with_field(2) == ising(4, h=2)


@pytest.mark.filterwarnings("error")
def test_the_files_of_each_version_open_whole():
    first, second = (read_hamiltonian(Path(__file__).parent / f"saved/hamiltonian-{number}.json") for number in (1, 2))
    assert (first, first.geometry) == (heisenberg(square(2), h=0.5), None)
    assert first.with_field(2) == heisenberg(square(2), h=2)
    H = heisenberg(ring(2), h=0.5, spin=1)
    assert (second, second.geometry, second.with_field(2)) == (H, H.geometry, H.with_field(2))


def test_a_saved_result_keeps_the_geometry(tmp_path):
    H = ising(kagome(1, 2, periodic=(False, True)))
    solve(H, max_iterations=1).save(tmp_path / "result.npz")
    assert load_result(tmp_path / "result.npz").problem.geometry == H.geometry


def test_version_1_stays_readable():
    text = '{"format": "cmrviz-hamiltonian", "version": 1, "n_sites": 3, "field": null, "terms": [["XY", [0, 2], 0.1]]}'
    assert from_json(text).terms == (("XY", (0, 2), 0.1),)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 3}, "newer"),
        ({"format": "x"}, "not a saved"),
        ({"terms": 3}, "'terms'"),
        ({"field": []}, "'field'"),
        ({"spin": 2}, "'spin'"),
        ({"geometry": {"positions": []}}, "'geometry'"),
        ({"geometry": {"positions": [[0, 0]], "vectors": [], "periods": []}}, "a position for each of 3"),
        ({"geometry": {"positions": [[0, 0]] * 3, "vectors": [], "periods": [[0, 0]]}}, "independent"),
        ({"geometry": {"positions": [[0, {}]] * 3, "vectors": [], "periods": []}}, "real numbers"),
    ],
)
def test_other_files_are_refused(change, cause):
    with pytest.raises(ValueError, match=cause):
        from_json(json.dumps(json.loads(to_json(ising(3))) | change))


def test_a_failed_save_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "kept"
    path.write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert path.read_bytes() == b"old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_save_keeps_links_and_permissions(tmp_path):
    path, link = tmp_path / "private", tmp_path / "link"
    path.touch(mode=0o600)
    link.symlink_to(path)
    with replacing(link) as file:
        file.write(b"new")
    assert link.is_symlink()
    assert (path.read_bytes(), path.stat().st_mode & 0o777) == (b"new", 0o600)


def test_a_missing_folder_is_reported_with_the_users_path(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"nowhere/H\.json"):
        ising(3).save(tmp_path / "nowhere" / "H.json")
