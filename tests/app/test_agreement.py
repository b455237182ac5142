"""The page agrees with itself, its links and its exports, and leads to a good answer. In Chromium."""

import re

import pandas as pd
import pytest

import cmrviz
from tests.app.test_browser import download
from tests.live.waiting import until

pytestmark = [pytest.mark.browser, pytest.mark.slow]
expect = pytest.importorskip("playwright.sync_api").expect


def bracket_of(visitor):
    """The energies in the top line, from the lowest up."""
    text = visitor.page.locator("#bracket").inner_text()
    return [float(number.replace("−", "-")) for number in re.findall(r"−[\d.]+", text)]


def wait_for_exact(visitor, H):
    visitor.wait_for_text(f"exact {cmrviz.exact_energy(H):.6g}".replace("-", "−"), "#bracket")


def click_sweep_at(visitor, value):
    def error():
        return dict(zip(visitor.column("energy", "h"), visitor.column("energy", "error"), strict=False)).get(value)

    until(lambda: error() is not None and "Sweeping" not in visitor.page.locator(".view:visible").inner_text())
    visitor.page.mouse.click(*visitor.point("energy-error", value, error()))


def test_a_click_loads_the_hamiltonian_whose_point_it_is_and_every_export_works_twice(server, visit):
    def chain(field):
        return cmrviz.Hamiltonian.from_terms([("ZZ", (0, 1), -1), ("ZZ", (1, 2), -1), ("X", (1,), field)])

    visitor = visit(f"{server}?n=4&view=convergence")
    visitor.click("▸ Open a file")
    visitor.click("▸ Export")
    visitor.upload("first.csv", b"ZZI,-1\nIZZ,-1\nIXI,1\n")
    visitor.type("Multiplier h", "2")
    wait_for_exact(visitor, chain(2))
    visitor.click("Energy")
    click_sweep_at(visitor, 1.5)
    wait_for_exact(visitor, chain(1.5))
    expect(visitor.page.get_by_label("Multiplier h", exact=True)).to_have_value("1.5")

    visitor.upload("half.csv", b"ZZI,-1\nIZZ,-1\nIXI,0.5\n")
    wait_for_exact(visitor, chain(0.5))
    click_sweep_at(visitor, 2.5)
    wait_for_exact(visitor, chain(1.25))
    visitor.wait_for_text(re.compile("· converged"))
    for label in ("Sweep as CSV", "History as CSV", "Python for this run"):
        assert download(visitor, label).read_bytes() == download(visitor, label).read_bytes()
    table = pd.read_csv(download(visitor, "Sweep as CSV"))
    assert list(table["exact"]) == pytest.approx([cmrviz.exact_energy(chain(h / 2)) for h in table["value"]])


def test_hubbard_is_swept_along_u_and_its_slider_has_a_name(server, visit):
    visitor = visit(f"{server}?model=hubbard&lattice=chain&n=2&method=admm&view=energy")
    click_sweep_at(visitor, 2.0)
    wait_for_exact(visitor, cmrviz.hubbard(cmrviz.chain(2), U=2))
    visitor.page.wait_for_url(re.compile("model=hubbard.*U=2.0"))
    expect(visitor.page.get_by_role("slider", name="Slider for U")).to_have_value("2")


def test_a_wide_bracket_is_narrowed_by_its_button_and_grades_an_energy(server, visit):
    exact = cmrviz.exact_energy(cmrviz.heisenberg(cmrviz.chain(10)))
    visitor = visit(f"{server}?model=heisenberg&lattice=chain&n=10&h=0&method=admm&view=convergence")
    visitor.wait_for_text("its bracket is wide", "#narrowing")
    wide = bracket_of(visitor)
    visitor.click("Narrow the bracket")
    until(lambda: (now := bracket_of(visitor))[-1] - now[0] < 0.02 * abs(exact))
    lower, _, upper = bracket_of(visitor)
    assert wide[0] < 1.3 * exact < lower <= exact <= upper <= wide[-1]
    visitor.click("▸ Grade an energy")
    for energy, verdict in ((exact + 1, "lies at least 0.9"), (exact - 1, "is impossible"), ("1,5", "not an energy")):
        visitor.type("Your energy", str(energy))
        visitor.wait_for_text(verdict, "#grade")
    visitor.page.get_by_role("button", name="Stop narrowing").evaluate_all("(all) => all.forEach((b) => b.click())")
    visitor.wait_for_text("The plots still show the run", "#narrowing")
    visitor.click("▸ Export")
    assert lower - 1e-3 < cmrviz.load_result(download(visitor, "Result with its certificate")).lower_bound <= exact
    visitor.click("Reset")
    visitor.wait_for_text("no certified bound yet", "#bracket")


def test_a_link_keeps_its_pinned_run_and_a_lesson_its_comparison(server, visit):
    visitor = visit(f"{server}?view=convergence&n=6&method=dual&max_iterations=3")
    visitor.wait_for_text("“Most iterations”", ".notice")
    visitor.click("Pin run")
    visitor.type("Sites N", "4")
    visitor.page.wait_for_url(re.compile("n=4&.*pin=n:6"))
    pinned, address = visitor.column("convergence-pinned", "eta"), visitor.page.url
    visitor.page.reload()
    wait_for_exact(visitor, cmrviz.ising(4))
    until(lambda: visitor.column("convergence-pinned", "eta") == pytest.approx(pinned))
    assert len(pinned) == 3 and visitor.page.url == address

    visitor.page.goto(f"{server}?lesson=sigma&sigma=100.0")
    visitor.wait_for_data("sigma-second-dual", "dual", 12)
    visitor.wait_for_text("over ten times smaller", "#outcome")
    assert visitor.column("sigma-second-dual", "dual")[0] < visitor.column("sigma-first-dual", "dual")[0] / 10
