import io
import json
import re
from base64 import b64encode
from dataclasses import replace
from fractions import Fraction
from urllib.parse import parse_qsl

import holoviews as hv
import pandas as pd
import panel as pn
import panel_material_ui as pmui
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from panel.util import edit_readonly

import cmrviz
from cmrviz.app import export
from cmrviz.app.choices import OWN, Choices, read_query, write_query
from cmrviz.app.sidebar import Sidebar
from cmrviz.app.tab import Tab
from cmrviz.app.uploads import Uploads
from cmrviz.interface.settings import SETTINGS
from cmrviz.physics.catalogue import LATTICES, MODELS
from cmrviz.runs.methods import METHODS
from cmrviz.runs.result_file import write_result
from tests.live.waiting import until
from tests.views.drawing import caption, drawn_when, words

choices = st.builds(
    Choices().with_values,
    model=st.sampled_from(list(MODELS)),
    lattice=st.sampled_from(list(LATTICES)),
    n=st.integers(4, 30),
    h=st.floats(-100, 100),
    J2=st.just(0.5) | st.floats(-100, 100),
    mu=st.just(0.0) | st.floats(-100, 100),
    method=st.just("dual"),
    rank=st.none() | st.integers(1, 256),
    sigma=st.none() | st.floats(1e-6, 1e6),
    time_limit=st.none() | st.floats(1, 100),
    preset=st.sampled_from([None, "paper"]),
)


def settled(tab):
    until(lambda: tab.catch_up() or not (tab.pending or tab.solver.running))
    return tab.solver


def small_dashboard():
    """With one cheap view, so that no sweep or fit runs behind the test."""
    dashboard = cmrviz.Dashboard(cmrviz.Solver(cmrviz.ising(4)), max_sites=8)
    dashboard.view = "convergence"
    dashboard._tab.choose(Choices(n=8, max_iterations=2))
    settled(dashboard._tab)
    dashboard.refresh()
    return dashboard


@settings(derandomize=True, max_examples=50, deadline=None)
@given(choices, choices)
def test_choices_survive_the_url(chosen, base):
    assume(chosen.lattice in MODELS[chosen.model].lattices)
    assert read_query(dict(parse_qsl(write_query(chosen.query(base))[1:])), base, 30) == (chosen, [])


@settings(derandomize=True, max_examples=30, deadline=None)
@given(choices)
def test_the_code_of_a_model_builds_that_model(chosen):
    chosen = chosen.edited("model", chosen.model).with_values(h=chosen.h, n=max(chosen.n, 9))
    chosen, names = chosen.rounded(), {"cmrviz": cmrviz}
    exec(f"H = {chosen.code()}", names)  # noqa: S102
    assert names["H"] == chosen.hamiltonian() and names["H"].n_sites in (chosen.n, 2 * chosen.n)


@pytest.mark.parametrize("query", ["n=31", "n=1e1", "h=nan", "tol=0", "method=magic", "model=own", "rank=-1", "size=4"])
def test_an_invalid_url_parameter_gives_a_notice_and_the_rest_holds(query):
    chosen, [notice] = read_query(dict(parse_qsl(query + "&seed=5")), Choices(), 30)
    assert chosen == Choices(seed=5) and query.split("=")[0] in notice


def test_the_widgets_set_the_solver_and_follow_it():
    dashboard = small_dashboard()
    widgets = dashboard._sidebar.widgets
    widgets["model"].value = "heisenberg"
    widgets["lattice"].value = "ladder"
    widgets["n"].value = "7"
    assert settled(dashboard._tab).problem == cmrviz.heisenberg(cmrviz.ladder(3))
    dashboard.refresh()
    assert widgets["n"].value == "6" and "cannot have 7 sites" in words(dashboard._notice)
    dashboard.solver.reset(cmrviz.ising(5, h=0.25), method="dense")
    dashboard.refresh()
    assert [widgets[name].value for name in ("model", "n", "h", "method")] == [OWN, "5", "0.25", "dense"]


def test_a_users_solver_is_left_as_it_is():
    solver = cmrviz.Solver(cmrviz.ising(6, h=[1, 2, 3, 1, 2, 3]), basis=[[0, 1], [2, 3], [4, 5]], inner_steps=7)
    state, dashboard = solver.step(), cmrviz.Dashboard(solver)
    dashboard.view = "convergence"
    dashboard.refresh()
    assert solver.state is state and not solver.running
    dashboard._sidebar.widgets["method"].value = "admm"
    assert settled(dashboard._tab).result.settings.method == "admm"
    assert solver.inner_steps == 7 and solver.problem == cmrviz.ising(6, h=[1, 2, 3, 1, 2, 3])
    dashboard.cancel()


def test_a_new_tolerance_goes_on_with_the_run():
    tab = Tab(None, 8)
    tab.choose(tab.choices)
    first = settled(tab).history
    tab.choose(replace(tab.choices, tol=1e-4))
    assert len(tab.solver.history) >= len(first) and settled(tab).result.eta <= 1e-4


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"9 1\n1 2 1\n", "limit here is 8"),
        (b"what is this", "no known format"),
        (b"PK\x03\x04 cut short", "no saved result"),
        (b"PK\x03\x04 checksum.npy cut short", "truncated"),
        (b"PK\x05\x06" + bytes(18), "no saved result"),
    ],
)
def test_a_refused_upload_keeps_the_run(data, cause):
    tab = Tab(None, 8)
    tab.choose(tab.choices)
    state = settled(tab).state
    tab.upload(data, "file.txt")
    assert settled(tab).state is state and cause in tab.notice and tab.choices.model == "ising"


def test_an_upload_says_how_it_was_read_and_kind_changes_that():
    tab = Tab(None, 8)
    uploads = Uploads(tab)
    uploads.picker._handle_msg({"name": "J.txt", "size": 12, "offset": 0, "data": b64encode(b"0 1 2\n1 2 1\n")})
    assert settled(tab).problem == cmrviz.maxcut([(0, 1, 2), (1, 2, 1)]) and "Max-Cut" in tab.notice
    uploads.boxes["kind"].value = "ising"
    assert settled(tab).problem == cmrviz.ising(3, h=0, J=[-2, -1], periodic=False)
    uploads.picker._handle_msg({"name": "H.csv", "size": 5, "offset": 0, "data": b64encode(b"XZ,1\n")})
    assert settled(tab).problem.n_sites == 2 and uploads.boxes["kind"].value == "auto"


@pytest.mark.slow
def test_a_saved_result_opens_with_its_bound_and_can_be_run_on():
    dashboard = small_dashboard()
    dashboard._tab.choose(Choices(n=5, h=0.7, method="dual", max_iterations=3))
    saved, data = settled(dashboard._tab).result, dashboard._downloads.result_file().read()
    other = small_dashboard()
    other._tab.upload(data, "saved.npz")
    solver = settled(other._tab)
    assert solver.problem == saved.problem and solver.result.lower_bound == pytest.approx(saved.lower_bound, rel=1e-12)
    assert "iteration 3, not converged" in caption(other._stage.view("matrix"))
    other.view = "correlations"
    other.refresh()
    other._tab.choose(replace(other._tab.choices, max_iterations=150))
    assert settled(other._tab).result.converged and solver.result.lower_bound >= saved.lower_bound
    other.cancel()


@pytest.mark.slow
def test_an_opened_result_brings_the_settings_asked_for_and_none_leaks(capsys):
    asked = {"method": "dual", "inner_steps": 7, "time_limit": 500.0, "max_iterations": 2}
    saved, file, names = cmrviz.solve(cmrviz.ising(6), **asked), io.BytesIO(), {}
    write_result(saved, file)
    dashboard = small_dashboard()
    dashboard._tab.upload(file.getvalue(), "saved.npz")
    solver = settled(dashboard._tab)
    dashboard.refresh()
    assert solver.snapshot.asked == saved.asked and dashboard._sidebar.widgets["rank"].value == "auto"
    assert "7 inner steps · at most 500 s" in words(dashboard._sidebar._in_use)
    assert "Not converged" in dashboard._downloads.code() and "not converged" in dashboard._downloads.html()
    exec(dashboard._downloads.code(), names)  # noqa: S102
    assert names["result"].history["primal"].tolist() == saved.history["primal"].tolist()
    dashboard._sidebar.widgets["basis"].value = "pair"
    assert settled(dashboard._tab).result.settings.basis == "pair"
    dashboard._sidebar.widgets["model"].value = "heisenberg"
    assert (settled(dashboard._tab).inner_steps, solver.time_limit) == (None, None)
    dashboard.cancel()


@pytest.mark.parametrize("method", METHODS)
def test_the_sidebar_offers_what_the_method_takes_and_drops_the_rest(method):
    given = Choices(method="", basis="pair", levels=2, rank=3, memory=2, sigma=1.0, inner_steps=5, preset="paper")
    tab = Tab(None, 8)
    tab.choices = given.edited("method", method)
    sidebar = Sidebar(tab)
    sidebar.refresh()
    shaping = {"basis", "levels", "rank", "memory"}
    assert shaping & set(sidebar.widgets) == shaping & set(METHODS[method].takes)
    kept = {name for name in SETTINGS if tab.choices.value(name) != getattr(Choices, name)}
    assert kept - {"method"} == set(METHODS[method].takes)
    helps = [words(help_pane) for controls, help_pane in sidebar._rows.values() if len(controls)]
    assert all(helps) and any(METHODS[method].summary in text for text in helps)


def test_a_csv_file_rounds_bounds_outwards_and_says_whether_the_run_converged():
    bounds = [0.1, -0.1, 1 / 3, -2 / 3e20]
    table = pd.read_csv(
        io.StringIO(export.csv_text(pd.DataFrame({"lower_bound": bounds, "upper_bound": bounds}))), dtype=str
    )
    for bound, lower, upper in zip(bounds, table["lower_bound"], table["upper_bound"], strict=True):
        assert Fraction(lower) <= Fraction(bound) <= Fraction(upper) and float(lower) == bound == float(upper)
    solver = cmrviz.Solver(cmrviz.ising(6), method="admm", inner_steps=5)
    for advance in (solver.step, solver.run):
        advance()
        converged = pd.read_csv(io.StringIO(export.history_csv(solver.snapshot)))["converged"].tolist()
        assert converged == [False] * (solver.iteration - 1) + [advance == solver.run]


@pytest.mark.slow
@pytest.mark.parametrize("upload", [None, b"0.1 [X0] + -0.30000000000000004 [Z0 Z1] + 2 []"])
def test_the_exported_code_and_csv_repeat_the_run(upload, capsys):
    dashboard, names = small_dashboard(), {}
    dashboard._tab.choose(Choices(n=6, h=0.3, method="dual", rank=3, seed=2, max_iterations=9))
    if upload:
        dashboard._tab.upload(upload, 'x"\nimport os.txt')
    solver = settled(dashboard._tab)
    exec(dashboard._downloads.code(), names)  # noqa: S102
    table = pd.read_csv(io.StringIO(export.csv_text(solver.history)), dtype=str)
    assert names["result"].history["primal"].tolist() == [float(cell) for cell in table["primal"]]
    assert "import os" not in dashboard._downloads.code()
    dashboard.cancel()


def test_the_sweep_can_be_exported_once_it_has_a_point():
    dashboard = cmrviz.Dashboard(cmrviz.Solver(cmrviz.ising(4)))
    dashboard.view = "energy"
    dashboard._stage.view("energy")
    [button] = [part for part in dashboard._downloads.build() if getattr(part, "filename", "") == "sweep.csv"]
    assert button.disabled
    until(lambda: dashboard.refresh() or not button.disabled)
    first = pd.read_csv(button.callback()).iloc[0]
    dashboard.cancel()
    assert first["lower_bound"] <= cmrviz.exact_energy(cmrviz.ising(4, h=first["value"])) and first["converged"]


def test_text_in_a_csv_file_is_no_formula():
    assert export.csv_text(pd.DataFrame({"failure": ["=1+1"], "value": [-1.0]})).splitlines()[1] == "'=1+1,-1.0"


@pytest.mark.slow
def test_a_large_model_is_fitted_at_a_smaller_size_and_the_caption_says_so():
    dashboard = cmrviz.Dashboard(cmrviz.Solver(cmrviz.ising(4)))
    dashboard._tab.choose(Choices(n=512, method="dual", max_iterations=1, preset="paper"))
    until(lambda: dashboard._tab.catch_up() or not dashboard._tab.pending)
    dashboard.solver.pause()
    drawn_when(dashboard._stage.view("fit"), "fit-levels", "sum")
    assert "smaller system, 64 sites" in caption(dashboard._stage.view("fit"))
    dashboard.cancel()


def test_a_dashboard_of_a_hamiltonian_is_refused_with_the_cure():
    with pytest.raises(ValueError, match=r"Dashboard\(Solver\(H\)\)"):
        cmrviz.Dashboard(cmrviz.ising(4))


def test_text_inside_a_plot_cannot_end_the_exported_pages_script():
    label = "</script><img src=x>"
    page = export.html_page(
        "title", "", [export.Section("view", "", [hv.Curve([1, 2]).opts(title=label, backend="bokeh")])], ""
    )
    assert label not in page
    [items] = re.findall(r"const item of (\[.*\])\) Bokeh", page)
    assert label in json.dumps(json.loads(items))


@pytest.mark.parametrize("model", MODELS)
def test_every_model_opens_from_a_link_and_is_swept_along_a_parameter_of_its_own(model):
    chosen, notices = read_query({"model": model, "n": "6", "method": "auto"}, Choices(), 30)
    tab = Tab(None, 30)
    tab.choose(chosen, steps=0)
    now = settled(tab).snapshot
    assert not notices and "Refused" not in tab.notice and now.problem == tab.choices.hamiltonian()
    if not MODELS[model].parameters:
        assert now.family is None
        return
    name, value = MODELS[model].parameters[0].name, now.family.values[0]
    assert (now.family.name, now.value) == (name, chosen.value(name))
    tab.solver.reset(now.family.at(value))
    tab.catch_up()
    assert (tab.choices.model, tab.choices.value(name)) == (model, value)
    assert tab.choices.hamiltonian() == tab.solver.problem


@pytest.mark.parametrize(
    "refused",
    [
        Choices(n=6, method="admm", rank=2),
        Choices(n=6, method="low-rank"),
        Choices(n=6, method="admm", memory=2),
        Choices(lattice="square", n=64, method="channel"),
    ],
)
def test_a_refusal_gives_advice_for_the_page_and_no_python(refused):
    tab = Tab(None, 64)
    tab.choose(refused, steps=0)
    until(lambda: tab.catch_up() or not tab.pending)
    tab.solver.pause()
    assert tab.notice.startswith("Refused") and not re.search(r"\w=|cmrviz\.|[Ll]eave \w+ out", tab.notice)


@pytest.mark.parametrize(
    ("search", "meant"),
    [
        ("model=hubbard&n=3&electrons=2", lambda: cmrviz.hubbard(3, electrons=2)),
        ("model=heisenberg&n=4&magnetisation=2", lambda: cmrviz.heisenberg(4, h=1).in_sector(2)),
    ],
)
def test_a_sector_goes_from_the_link_to_the_problem_its_sweep_and_its_code(search, meant):
    chosen, notices = read_query(dict(parse_qsl(search)), Choices(), 30)
    H, names = chosen.hamiltonian(), {"cmrviz": cmrviz}
    exec(f"H = {chosen.code()}", names)  # noqa: S102
    assert not notices and H == names["H"] == meant() and write_query(chosen.query(Choices())) == f"?{search}"
    family = chosen.family(H)
    assert family.at(0.5).magnetisation == H.magnetisation and family.field_of(H) == chosen.value(chosen.swept)
    assert chosen.edited("model", "ising").hamiltonian().magnetisation is None


@pytest.mark.skipif(hasattr(pmui.Page, "_watch_busy"), reason="it follows by a watcher, which no longer walks the page")
def test_the_page_does_not_follow_whether_another_tab_is_busy():
    dashboard = cmrviz.Dashboard(cmrviz.Solver(cmrviz.ising(4)))
    with edit_readonly(pn.state), pn.state.param.update(busy=True):
        assert not dashboard._layout.page.busy
