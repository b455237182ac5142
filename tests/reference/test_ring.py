import pytest

from cmrviz.reference.paper import SIZES, energy_error_percent
from cmrviz.reference.ring import ring_energy, ring_optimum


@pytest.mark.parametrize(
    ("n_sites", "h", "exact", "optimum"),
    [
        (7, -1.3, -10.5377380, -10.6747714),
        (8, 0.5, -8.5090822, -8.6319772),
        (8, 1, -10.2516618, -10.5088064),
        (8, 1.5, -13.3850052, -13.4831087),
        (32, 1, -40.7600325, -41.8772754),
        (64, 1, -81.4955127, -83.7417744),
        (5, 0, -5, -5),
    ],
)
def test_closed_forms_match_dense_solves(n_sites, h, exact, optimum):
    assert ring_energy(n_sites, h) == pytest.approx(exact, abs=2e-7)
    assert ring_optimum(n_sites, h) == pytest.approx(optimum, abs=2e-7)


def test_a_ring_of_two_is_refused():
    with pytest.raises(ValueError, match="at least 3 sites"):
        ring_optimum(2, 1.0)


@pytest.mark.parametrize("method", ["dual", "primal-dual"])
@pytest.mark.parametrize("h", [1.0, 1.5])
def test_the_papers_energy_errors_lie_near_the_optimum(method, h):
    for n_sites in SIZES:
        error = 100 * (ring_optimum(n_sites, h) / ring_energy(n_sites, h) - 1)
        assert energy_error_percent(method, n_sites, h) == pytest.approx(error, abs=0.05)


def test_a_cell_that_the_paper_lacks_is_none():
    assert energy_error_percent("admm", 64, 1.0) is None
    assert energy_error_percent("dual", 65, 1.0) is None
