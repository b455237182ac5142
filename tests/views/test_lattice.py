"""The views and the figures of lattices: momenta, the structure factor, and correlations in the plane."""

import numpy as np
import pytest

import cmrviz
from cmrviz.figures.zone import structure_of
from cmrviz.physics.exact import exact_energy
from cmrviz.runs.result import outcome_of
from cmrviz.views import ConvergenceView, CorrelationView, GapView, MatrixView, StructureView
from tests.live.waiting import until
from tests.views.drawing import caption, drawn, drawn_when, element

TORUS = cmrviz.square(4, periodic=True)


@pytest.fixture(scope="module")
def neel():
    return cmrviz.solve(cmrviz.heisenberg(TORUS), method="lattice", basis="bond", max_iterations=3, progress=False)


def test_the_structure_factor_peaks_at_the_neel_momentum_and_obeys_its_sum_rule(neel):
    figure = neel.plot("structure factor", site=5)
    factor, lattice = element(figure[0], "structure-factor"), element(figure[1], "lattice")
    assert len(factor) == 25 and "largest at q = (1, 1) π" in figure.caption and "not bounds" in figure.caption
    values = element(figure[0], "structure-factor-discs")["estimate"]
    # Over one zone, Σ S(q) = ⟨σ·σ⟩ on one site.
    assert values[(factor["x"] > -0.9) & (factor["y"] > -0.9)].sum() == pytest.approx(3)
    pairs = element(figure[1], "lattice-discs")["estimate"]
    assert pairs[6] == pytest.approx(sum(neel.moment(f"{a}5 {a}6").real for a in "XYZ")) and len(lattice) == 16
    assert len(figure.to_matplotlib().axes) == 4


@pytest.mark.parametrize("lattice", [cmrviz.ring(6), cmrviz.square(2, 3), cmrviz.honeycomb(2, 2, periodic=True)])
def test_the_papers_relaxation_gives_the_mean_of_the_structure_factors_operator(lattice):
    result = cmrviz.solve(cmrviz.ising(lattice), method="admm", max_iterations=2, progress=False)
    found = structure_of(outcome_of(result).state, result.problem, "Z")
    for q, value in list(zip(found.momenta, found.factors, strict=True))[::5]:
        O = cmrviz.structure_factor(lattice, q, letters="Z")  # noqa: E741
        means = (c * result.moment(" ".join(f"Z{site}" for site in sites)).real for _, sites, c in O.terms if sites)
        assert value == pytest.approx(O.constant + sum(means), abs=1e-3)


def test_a_run_that_has_no_structure_factor_says_which_has():
    for H, settings in ((cmrviz.ising(6), {"method": "channel", "memory": 1}), (cmrviz.maxcut([(0, 1), (1, 2)]), {})):
        with pytest.raises(ValueError, match='the method "lattice"'):
            cmrviz.solve(H, max_iterations=1, progress=False, **settings).plot("structure factor")


def test_a_click_on_the_zone_shows_that_momentums_blocks(neel):
    view = MatrixView(neel, part="real")
    assert "momentum (0, 0) π" in caption(view) and len(drawn(view, "zone")["x"]) == 16
    x, y = max(zip(*(drawn(view, "zone")[name] for name in "xy"), strict=True), key=lambda k: np.abs(k).sum())
    view._pick(x + 0.1, y)
    image = drawn(view, "matrix-image")["image"][0][::-1]
    assert np.allclose(image, neel.S.at_momentum(view.momentum).to_dense().real, atol=1e-5)
    assert np.array_equal(image, neel.plot("S", part="real", momentum=(np.pi, np.pi)).get(0).data)
    with pytest.raises(ValueError, match="no momentum"):
        neel.plot("S", momentum=(1, 1))
    view.momentum = None
    assert len(drawn(view, "matrix-labels")["label"]) == neel.S.shape[0]


def test_the_other_views_take_a_lattice_run(neel):
    view = StructureView(neel)
    until(lambda: "largest at q = (1, 1) π" in caption(view))
    view._clicked(*neel.problem.positions[9] + 0.2)
    until(lambda: [drawn_when(view, "lattice-site", "x")[name][0] for name in "xy"] == [*neel.problem.positions[9]])
    pairs = CorrelationView(neel, pair="XX")
    assert drawn(pairs, "correlations")["value"][10] == pytest.approx(neel.moment("X0 X10").real)
    pairs.cancel()
    bounds = drawn(ConvergenceView(neel, quantity="values"), "values-run")["lower_bound"]
    assert np.nanmax(bounds) < exact_energy(neel.problem) and "Only the channel" in caption(GapView(neel))
