import contextlib
import io
import json
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest

import cmrviz
from cmrviz.brackets.observables import bound_observable_by_work
from cmrviz.brackets.observables_file import ObservableBounds
from cmrviz.cli import main
from cmrviz.runs.result import outcome_of
from cmrviz.trial_states.search import quick_state


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("two.json").write_text('{"up": {"Z": -1, "I": 3}, "bond": {"XX": 1, "YY": 1, "ZZ": 1}}', encoding="utf-8")


@pytest.fixture
def run(capsys):
    def run(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def test_json_has_the_results_names_and_values(run):
    status, out, _ = run("solve --model ising --size 8 --h 1.5 --method admm --tol 1e-6 --json --save r.npz")
    printed, saved = json.loads(out), cmrviz.load_result("r.npz")
    assert status == 0
    assert printed["lower_bound"] == pytest.approx(-13.4831087, abs=1e-3)
    assert printed["upper_bound"] == pytest.approx(-13.3850052)
    assert (printed.pop("status"), printed.pop("settings")["tol"]) == ("converged", 1e-6)
    assert printed.pop("caveats") == []
    assert printed == {name: getattr(saved, name) for name in printed}


@pytest.mark.parametrize(
    ("options", "H"),
    [
        ("ising --size 5 --J -2", cmrviz.ising(5, J=-2)),
        ("ising --lattice chain --size 5 --h 0.5", cmrviz.ising(5, h=0.5, periodic=False)),
        ("heisenberg --lattice ladder --size 3 --periodic", cmrviz.heisenberg(cmrviz.ladder(3, periodic=True))),
        ("heisenberg --lattice square --size 2x3 --delta 2", cmrviz.heisenberg(cmrviz.square(2, 3), delta=2)),
        ("maxcut --lattice triangular --size 3", cmrviz.maxcut(cmrviz.triangular(3))),
    ],
)
def test_built_in_models(run, options, H):
    assert run(f"solve --model {options} --max-iterations 1 --save r.npz")[0] == 0
    assert cmrviz.load_result("r.npz").problem == H


def test_every_setting_reaches_the_solver(run):
    settings = {"method": "dual", "levels": 2, "rank": 3, "sigma": 2.0, "inner_steps": 5, "tol": 0.01}
    settings |= {"max_iterations": 2, "time_limit": 99.0, "seed": 7, "preset": "paper", "basis": [[0, 1], [2], [3]]}
    flags = " ".join(f"--{name.replace('_', '-')} {str(value).replace(' ', '')}" for name, value in settings.items())
    assert json.loads(run(f"solve --model ising --size 4 --json {flags}")[1])["settings"] == settings | {"memory": None}


def test_a_graph_gives_an_assignment_and_notices_stay_out_of_the_json(run):
    Path("graph").write_text("3 3\n1 2 1\n2 1 1\n2 3 1\n", encoding="utf-8")
    _, out, err = run("solve graph --json")
    printed = json.loads(out)
    assert printed["upper_bound"] == -3
    assert printed["assignment"] in ([1, -1, 1], [-1, 1, -1])
    assert "cmrviz: notice: graph: an edge is given twice" in err


def test_an_unconverged_run_says_so_in_the_words_of_the_command_line(run):
    status, out, _ = run("solve --model ising --size 300 --max-iterations 1 --inner-steps 2")
    assert status == 0
    assert all(words in out for words in ("lower bound", "upper bound", "Not converged", "--max-iterations", "--start"))


def test_start_keeps_the_bound_of_a_checkpoint(run):
    first = json.loads(run("solve two.json --key bond --checkpoint c.npz --json")[1])
    again = json.loads(run("solve two.json --key bond --start c.npz --max-iterations 1 --inner-steps 1 --json")[1])
    assert first["lower_bound"] <= again["lower_bound"] <= -3


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required"),
        ("solve", "FILE --model is required"),
        ("solve two.json --model ising", "not allowed"),
        ("solve missing.txt", "missing.txt: No such file"),
        ("solve .", "directory"),
        ("solve ising", "give --model ising"),
        ("solve two.json", "choose with --key one of 'up', 'bond'"),
        ("solve two.json --h 2", "--h does not apply to a file"),
        ("solve two.json --key up --rank 0", "rank"),
        ("solve two.json --key up --tol nan", "tol"),
        ("solve two.json --key up --basis triple", "choose site"),
        ("solve two.json --key up --save nowhere/r.npz", "cannot be written"),
        ("solve two.json --key up --save ./two.json", "would overwrite"),
        ("solve two.json --key up --start two.json", "two.json"),
        ("solve --model ising", "needs --size"),
        ("solve --model ising --size 1", "ring of 1"),
        ("solve --model ising --size 4x4", "one length"),
        ("solve --model ising --size 4 --delta 2", "--delta does not apply"),
        ("solve --model ising --lattice square --size 100000", "more than 1,000,000 sites"),
        ("verify missing.npz", "No such file"),
    ],
)
def test_bad_input_gets_a_message_and_status_2(run, line, message):
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert message in err


def test_a_failed_save_still_prints_the_result(run, monkeypatch):
    def full_disk(result, path):
        raise OSError(28, "No space left on device", path)

    monkeypatch.setattr(cmrviz.Result, "save", full_disk)
    status, out, err = run("solve two.json --key up --save r.npz --json")
    assert status == 2
    assert json.loads(out)["upper_bound"] == pytest.approx(2)
    assert "r.npz: No space left" in err


def test_verify_accepts_a_result_and_refuses_a_damaged_one(run):
    solved = json.loads(run("solve two.json --key bond --save r.npz --json")[1])
    status, out, _ = run("verify r.npz --json")
    assert status == 0
    assert json.loads(out)["lower_bound"] == pytest.approx(solved["lower_bound"], rel=1e-9)
    assert "verified" in run("verify r.npz")[1]
    Path("cut.npz").write_bytes(Path("r.npz").read_bytes()[:-100])
    status, out, err = run("verify cut.npz")
    assert (status, out) == (1, "")
    assert "not verified: cut.npz" in err


def test_app_hands_its_options_to_the_server(run, monkeypatch):
    calls = []
    monkeypatch.setattr("cmrviz.app.server.serve", lambda **options: calls.append(options))
    run("app")
    run("app --port 5010 --address ::1 --allow-websocket-origin a:1 --allow-websocket-origin b:2 --max-sites 64")
    assert calls == [
        {"show": False},
        {"port": 5010, "address": "::1", "allow_websocket_origin": ["a:1", "b:2"], "max_sites": 64, "show": False},
    ]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_ctrl_c_in_the_installed_command_saves_and_prints_the_best_so_far():
    command = shutil.which("cmrviz", path=Path(sys.executable).parent)
    line = "solve --model ising --size 64 --tol 1e-300 --max-iterations 99999 --checkpoint c.npz --save r.npz --json"
    with subprocess.Popen([command, *line.split()], stdout=subprocess.PIPE) as process:
        try:
            deadline = time.monotonic() + 120
            while not Path("c.npz").exists() and process.poll() is None and time.monotonic() < deadline:
                time.sleep(0.1)
            process.send_signal(signal.SIGINT)
            printed = json.loads(process.communicate(timeout=120)[0])
        finally:
            process.kill()
    assert (process.returncode, printed["status"]) == (130, "interrupted")
    assert cmrviz.load_result("r.npz").lower_bound == printed["lower_bound"] < -81.4955127


@pytest.mark.parametrize("line", ["solve --help", "solve --model ising --size 4", "solve η.json"])
def test_a_windows_redirect_gets_everything(line, monkeypatch):
    streams = {name: io.TextIOWrapper(io.BytesIO(), "cp1252") for name in ("stdout", "stderr")}
    for name, stream in streams.items():
        monkeypatch.setattr(sys, name, stream)
    with contextlib.suppress(SystemExit):
        main(line.split())
    text = "".join(stream.detach().getvalue().decode("cp1252") for stream in streams.values())
    assert any(words in text for words in ("--max-iterations N", "lower bound  -5.", "eta.json: No such file"))


def test_ctrl_c_during_the_upper_bound_keeps_the_lower_one(run, monkeypatch):
    def interrupted(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("cmrviz.runs.upper_bound.quick_state", interrupted)
    status, out, _ = run("solve two.json --key bond --save r.npz --json")
    printed = json.loads(out)
    assert (status, printed["upper_bound"], printed["converged"]) == (130, None, True)
    assert -3.01 < printed["lower_bound"] == cmrviz.load_result("r.npz").lower_bound <= -3
    assert "lower bound  -3" in run("solve two.json --key bond")[1]


def test_bracket_ends_at_its_width_and_its_file_proves_both_ends(run):
    status, out, _ = run("bracket --model heisenberg --size 8 --width 0.5 --time-limit 600 --json --save r.npz")
    printed = json.loads(out)
    assert (status, printed["status"]) == (0, "narrow enough")
    assert printed["lower_bound"] <= -14.6043736 <= printed["upper_bound"] + 1e-7 <= printed["lower_bound"] + 0.51
    verdict = json.loads(run("verify r.npz --json --proof handout")[1])
    assert all(verdict[end] == pytest.approx(printed[end], rel=1e-10) for end in ("lower_bound", "upper_bound"))
    assert sorted(path.name for path in Path("handout").iterdir()) == ["check_proof.py", "proof.json"]


@pytest.mark.slow
def test_verify_takes_an_observable_and_start_does_not(run):
    H, X = cmrviz.Hamiltonian.from_terms([("X", 0, -3), ("Z", 0, -4)]), cmrviz.Hamiltonian.from_terms([("X", 0, 1)])
    bound_observable_by_work(H, X).save("x.npz")
    verdict, loaded = json.loads(run("verify x.npz --json")[1]), cmrviz.load_result("x.npz")
    assert 0 < verdict["lower_bound"] == loaded.lower <= 0.6 <= loaded.upper == verdict["upper_bound"] < 1
    assert "holds a cmrviz observable" in run("solve two.json --key up --start x.npz")[2]


def test_grade_works_on_a_run_and_on_its_file(run):
    solved = json.loads(run("solve two.json --key bond --tol 1e-8 --grade -2.5 --json --save r.npz")[1])["grade"]
    assert solved == pytest.approx({"energy": -2.5, "is_possible": True, "least_error": 0.5, "most_error": 0.5})
    assert json.loads(run("verify r.npz --grade −2.5 --json")[1])["grade"] == pytest.approx(solved)
    assert "-3.1 is impossible" in run("verify r.npz --grade -3.1")[1]
    assert "not an energy" in run("bracket two.json --key bond --grade nan")[2]


def test_verify_does_not_vouch_for_the_status(run):
    stopped = outcome_of(cmrviz.solve(cmrviz.ising(4), max_iterations=1, inner_steps=1))
    cmrviz.Result(replace(stopped, status=cmrviz.Status.CONVERGED)).save("edited.npz")
    assert "not checked: the file says that the run converged" in run("verify edited.npz")[1]
    assert json.loads(run("verify edited.npz --json")[1])["not_verified"] == ["converged", "status"]


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_ctrl_c_during_the_imports_gives_no_traceback():
    code = (
        "import signal, sys, _cmrviz_command\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "sys.addaudithook(lambda event, what: event == 'import' and what[0] == 'numpy' and signal.raise_signal(2))\n"
        "_cmrviz_command.main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=Path(__file__).parents[1], capture_output=True, encoding="utf-8"
    )
    assert (done.returncode, done.stderr) == (130, "cmrviz: interrupted\n")


@pytest.mark.slow
def test_an_observable_is_bounded_from_text_or_a_file(run):
    Path("H.txt").write_text("-3 X0 - 4 Z0", encoding="utf-8")
    Path("X.txt").write_text("1.0 X0", encoding="utf-8")
    printed = json.loads(run("observable H.txt --operator X0 --json")[1])
    assert 0.59 < printed["lower_bound"] <= 0.6 <= printed["upper_bound"] < 0.61 and printed["energy_at_most"] is None
    assert "would overwrite" in run("observable H.txt --operator-file X.txt --save X.txt")[2]
    status, _, err = run("observable H.txt --operator-file X.txt --energy-at-most -6")
    assert status == 2 and "--energy-at-most is no upper bound" in err


def test_verify_says_if_an_interval_rests_on_the_authors_energy(run):
    found = cmrviz.load_result(Path(__file__).parent / "runs" / "saved" / "observable-1.npz")  # E0 = −5
    all_up = quick_state(found.problem, 0, stop=lambda: True)
    ObservableBounds(found.problem, found.observable, all_up, found._witnesses, found.status, 1.0, -4.99).save("x.npz")
    lines = run("verify x.npz")[1].splitlines()[1:]
    assert all(
        line.startswith(("verified if the ground-state energy is at most -4.99", "not checked")) for line in lines
    )
    verdict = json.loads(run("verify x.npz --json")[1])
    assert verdict["energy_at_most"] == -4.99 and "energy_at_most" in verdict["not_verified"]


def test_bracket_goes_on_from_its_file(run):
    first = json.loads(run("bracket --model heisenberg --size 6 --width 1 --json --save r.npz")[1])
    again = json.loads(run("bracket --model heisenberg --size 6 --time-limit 0.001 --json --start r.npz")[1])
    assert again["lower_bound"] >= first["lower_bound"] - 1e-8 and again["upper_bound"] <= first["upper_bound"] + 1e-8
