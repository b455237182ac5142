"""Saved results, exact proofs and the command line, in a sector."""

import json
from pathlib import Path

import pytest

import cmrviz
from cmrviz import chain, heisenberg, hubbard
from cmrviz.brackets.loading import BOUNDS_FILES
from cmrviz.cli import main
from cmrviz.physics.hamiltonian_file import to_json
from cmrviz.runs.outcome import outcome_record
from cmrviz.runs.result import outcome_of
from cmrviz.runs.result_file import verify
from cmrviz.storage.archive import write_archive
from cmrviz.storage.check_proof import proved_bound
from cmrviz.storage.result_format import FORMAT, VERSION
from tests.sectors.fock import random_operator

SAVED = Path(__file__).parent / "saved"
RING = cmrviz.from_openfermion(random_operator(3, 6))


def proof_of(result, folder):
    result.save_proof(folder / "proof.json")
    return json.loads((folder / "proof.json").read_text(encoding="utf-8"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("H", "settings"),
    [
        (RING.in_sector(2), {"method": "channel", "memory": 2}),
        (RING.in_sector(0), {"method": "channel", "memory": 2}),
        (RING, {"method": "channel", "memory": 2}),
        (hubbard(chain(2), mu=0.1, electrons=(1, 2)), {}),
        (heisenberg(4, h=0.1).in_sector(2), {"method": "lattice"}),
    ],
)
def test_a_result_is_verified_proved_and_continued(H, settings, tmp_path):
    result = cmrviz.solve(H, max_iterations=6, **settings)
    assert outcome_of(result).certificate.record()["kind"] == "sector"
    assert result.lower_bound <= proved_bound(proof_of(result, tmp_path)) <= cmrviz.exact_energy(H) + 1e-12
    upper_bound = result.upper_bound
    result.save(tmp_path / "r.npz")
    loaded = verify(tmp_path / "r.npz")
    assert (loaded.problem, loaded.upper_bound) == (H, pytest.approx(upper_bound))
    assert loaded.lower_bound == pytest.approx(result.lower_bound)
    assert cmrviz.solve(H, start=loaded, max_iterations=1, **settings).lower_bound >= loaded.lower_bound


@pytest.mark.parametrize("sector", [None, 0, 2])
def test_a_bound_does_not_pass_for_another_sectors(sector, tmp_path):
    result, other = cmrviz.solve(heisenberg(4).in_sector(4), max_iterations=10), heisenberg(4).in_sector(sector)
    assert result.lower_bound > 0 > cmrviz.exact_energy(other)
    with open(tmp_path / "r.npz", "wb") as file:
        record = outcome_record(outcome_of(result)) | {"problem": {"hamiltonian": to_json(other)}}
        write_archive(file, FORMAT, VERSION, record)
    with pytest.raises(ValueError, match=r"claims the bound|do not cover"):
        verify(tmp_path / "r.npz")
    document = proof_of(result, tmp_path) | {"magnetisation": sector}
    if sector == 0:
        assert proved_bound(document) <= -8
    else:
        with pytest.raises(ValueError, match="no case for"):
            proved_bound(document)


def test_saved_files_open():
    """Two sites with one up electron have the energy −1, and the singlet's gap is 4."""
    result, gap = verify(SAVED / "result-3.npz"), verify(SAVED / "gap-1.npz", BOUNDS_FILES)
    assert result.problem == hubbard(chain(2), electrons=(1, 0))
    assert "magnetisation (0, 2), or 1 + 0 particles" in repr(result)
    assert -1.01 < result.lower_bound <= -1 <= result.upper_bound < -0.99
    assert -1.01 < proved_bound(json.loads((SAVED / "proof-2.json").read_text(encoding="utf-8"))) <= -1
    assert 3.99 < gap.lower <= 4 <= gap.upper < 4.01


@pytest.mark.slow
def test_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line):
        return main(line.split()), *capsys.readouterr()

    assert run("solve --model hubbard --size 3 --electrons 2,1 --max-iterations 1 --save r.npz")[0] == 0
    assert verify("r.npz").problem == hubbard(3, electrons=(2, 1))
    assert "2 + 1 particles" in run("verify r.npz")[1]
    assert "empty" in run("bracket --model heisenberg --size 4 --magnetisation -1")[2]
    assert "does not apply" in run("bracket --model heisenberg --size 4 --electrons 2")[2]

    heisenberg(chain(2)).save("H.json")
    found = json.loads(run("gap H.json --excited-magnetisation 2 --width 0.01 --save gap.npz --json")[1])
    assert 3.99 <= found["lower_bound"] <= 4 <= found["upper_bound"] <= 4.01
    assert json.loads(run("verify gap.npz --json")[1])["lower_bound"] == pytest.approx(found["lower_bound"])
