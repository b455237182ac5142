from urllib.parse import parse_qsl

import pytest

from cmrviz.app.address import read_address, write_address
from cmrviz.app.choices import Choices
from cmrviz.app.lesson_panel import opening_scene
from cmrviz.app.lessons import LESSONS
from cmrviz.app.remote import Remote
from cmrviz.app.stage import VIEWS, Stage
from cmrviz.app.tab import Tab


@pytest.fixture
def page():
    tab = Tab(None, 64)
    yield tab, Stage(tab, lambda: None)
    tab.cancel()
    tab.solver.pause()


def read(page, search):
    return read_address(dict(parse_qsl(search)), *page)


def opened(page, search):
    """The address that the page writes once it has opened this one."""
    request = read(page, search)
    assert request.notice == ""
    Remote(*page, lambda: None).open(request.scene)
    return write_address(request.lesson, *page)[0].removeprefix("?")


@pytest.mark.parametrize(
    "search",
    [
        "",
        "view=matrix,convergence&n=8&matrix.part=real&matrix.outlines=false&matrix.iteration=3&convergence.axis=seconds",
        "model=hubbard&lattice=chain&n=4&U=8.0&mu=4.0&method=auto",
        "view=correlations&n=8&correlations.moment=Z0+Z5",
        "view=fit&n=8&fit.steps=auto",
        "lesson=levels&view=overview&n=8",
        *(f"lesson={name}" for name in LESSONS),
    ],
)
def test_an_address_comes_back_as_it_went_in(page, search):
    assert opened(page, search) == search


def test_the_released_parameters_mean_what_they_did(page):
    search = "model=heisenberg&lattice=ladder&n=40&basis=pair&levels=2&rank=auto&sigma=2&tol=1e-4&max_iterations=9"
    request = read(page, search + "&seed=3&preset=paper&view=fit&theme=dark")
    settings = {"basis": "pair", "levels": 2, "sigma": 2.0, "tol": 1e-4, "max_iterations": 9, "seed": 3}
    assert request.scene.choices == Choices("heisenberg", "ladder", 40, 1.0, method="dual", preset="paper", **settings)
    assert (request.scene.views, request.notice) == (("fit",), "")
    for lesson in ("moments", "rank", "levels", "sigma", "dual", "critical", "tighten"):
        assert read(page, f"lesson={lesson}").scene.choices == opening_scene(lesson).choices != Choices(n=2)
        assert read(page, f"lesson={lesson}").lesson == lesson


@pytest.mark.parametrize(
    "part",
    [
        "view=lesson",
        "view=matrix,nothing",
        "lesson=none",
        "matrix.part=half",
        "matrix.pair=QQ",
        "matrix.height=9",
        "fit.rank=99999999",
        "timing.max_sites=8192",
        "U=3",
    ],
)
def test_a_bad_part_of_an_address_is_named_and_the_rest_holds(page, part):
    request = read(page, f"{part}&n=8")
    assert part.split("=")[0] in request.notice and request.scene.choices == Choices(n=8)
    assert not any(request.scene.controls.values()) and set(request.scene.views) <= set(VIEWS)


def test_a_link_to_an_upload_says_that_the_file_is_missing(page):
    request = read(page, "model=own&file=h2.json&h=3&method=low-rank")
    assert "h2.json" in request.notice and request.scene.choices == Choices()
