import html
import re
from xml.etree import ElementTree

import networkx as nx
import pytest

import cmrviz
from cmrviz.app.problem_picture import hamiltonian_html, lattice_svg


def read(H):
    return re.sub(r"\s", "", html.unescape(re.sub("<[^>]+>", "", hamiltonian_html(H))))


def drawn(H):
    """The numbers of dots, lines and dotted lines."""
    svg = ElementTree.fromstring(lattice_svg(H))
    dots = svg.findall(".//{*}circle")
    assert all(3 < float(dot.get("cx")) < 217 and 3 < float(dot.get("cy")) < 61 for dot in dots)
    return len(dots), *(path.get("d").count("M") for path in svg.findall(".//{*}path"))


@pytest.mark.parametrize(
    ("H", "text"),
    [
        (cmrviz.ising(64, h=0.5), "H=−Σ⟨ij⟩ZiZj−0.5ΣiXi"),
        (cmrviz.ising(2, periodic=False), "H=−X0−X1−Z0Z1"),
        (cmrviz.ising(5, h=[1, 2, 3, 4, 5]), "H=−Σ⟨ij⟩ZiZj+ΣihiXi"),
        (cmrviz.ising(6, h=0, J=[1, 1, 1, 1, -2, -2]), "H=−Σ4bondsZiZj+2Σ2bondsZiZj"),
        (cmrviz.heisenberg(6, h=-2e-7), "H=Σ⟨ij⟩(XiXj+YiYj+ZiZj)+2×10−7ΣiZi"),
        (cmrviz.maxcut(cmrviz.ring(6)), "H=0.5Σ⟨ij⟩ZiZj−3"),
        (cmrviz.Hamiltonian.from_terms([("XZZZX", range(5), 1), ("Z", (3,), 2)]), "H=2Z3+1otherterm"),
        (cmrviz.Hamiltonian.from_terms([], n_sites=1), "H=0"),
    ],
)
def test_the_formula_is_the_hamiltonian(H, text):
    assert read(H) == text


@pytest.mark.parametrize(
    ("graph", "counts"),
    [
        (cmrviz.chain(1), (1, 0, 0)),
        (cmrviz.chain(2), (2, 1, 0)),
        (cmrviz.ring(8), (8, 8, 0)),
        (cmrviz.ring(4096), (20, 19, 1)),
        (cmrviz.chain(64), (11, 10, 1)),
        (cmrviz.ladder(5), (10, 13, 0)),
        (cmrviz.square(4, periodic=True), (16, 24, 16)),
        (cmrviz.triangular(4), (16, 33, 0)),
        (cmrviz.honeycomb(2, 2), (8, 8, 0)),
        (cmrviz.square(30), (44, 73, 15)),
        (nx.complete_graph(7), (7, 21, 0)),
    ],
)
def test_the_drawing_has_the_sites_and_bonds(graph, counts):
    assert drawn(cmrviz.ising(graph)) == counts
