import json

import pytest
from hypothesis import given, settings

from cmrviz.physics.hamiltonian_file import from_json, to_json
from cmrviz.physics.models import ising
from cmrviz.storage.atomic import replacing
from tests.physics.dense import hamiltonians


@settings(derandomize=True, deadline=None)
@given(hamiltonians())
def test_round_trip_is_exact(H):
    assert from_json(to_json(H)) == H


def test_a_model_keeps_its_field(tmp_path):
    ising(4, h=0).save(tmp_path / "H.json")
    assert from_json((tmp_path / "H.json").read_text()).with_field(2) == ising(4, h=2)


def test_version_1_stays_readable():
    text = '{"format": "cmrviz-hamiltonian", "version": 1, "n_sites": 3, "field": null, "terms": [["XY", [0, 2], 0.1]]}'
    assert from_json(text).terms == (("XY", (0, 2), 0.1),)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "newer"),
        ({"format": "x"}, "not a saved"),
        ({"terms": 3}, "'terms'"),
        ({"field": []}, "'field'"),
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
