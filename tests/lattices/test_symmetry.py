"""The groups that are found, against those known by hand; and the Fourier transform on them, against its definition."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest

import cmrviz
from cmrviz.lattices.letters import LETTERS, TURNS
from cmrviz.lattices.model import model_of
from cmrviz.lattices.symmetry import find_group
from cmrviz.numerics.stopping import never
from tests.lattices.symmetric import on_torus
from tests.physics.dense import relabelled


def model(H):
    return model_of(H, find_group(H, never), never)


def torus(rows, columns):
    return cmrviz.square(rows, columns, periodic=True)


DM = [("XY", [(0, 0), (0, 1)], 0.5), ("YX", [(0, 0), (0, 1)], -0.5), ("ZZ", [(0, 0), (0, 1)], 1)]
CHIRAL = [("XXZ", [(0, 0), (0, 1), (1, 0)], 1.0), ("Y", [(0, 0)], 0.3)]
# The translations, the permutations that leave the letters alone, all permutations, the turns alone, and SU(2)
KNOWN = {
    "square": (cmrviz.heisenberg(torus(6, 6)), (6, 6), 288, 288, 48, True),
    "shuffled": (relabelled(cmrviz.heisenberg(torus(6, 6)), 1), (6, 6), 288, 288, 48, True),
    "hypercube": (relabelled(cmrviz.heisenberg(torus(4, 4)), 1), (4, 4), 128, 128, 48, True),
    "oblong": (cmrviz.ising(torus(3, 5)), (15,), 60, 60, 4, False),
    "triangular": (
        relabelled(cmrviz.heisenberg(cmrviz.triangular(6, 6, periodic=True)), 2),
        (6, 6),
        432,
        432,
        48,
        True,
    ),
    "kagome": (cmrviz.heisenberg(cmrviz.kagome(3, 3, periodic=True)), (3, 3), 108, 108, 48, True),
    "cylinder": (cmrviz.heisenberg(cmrviz.square(3, 5, periodic=(False, True))), (5,), 20, 20, 48, True),
    "open": (cmrviz.heisenberg(cmrviz.square(3, 3, periodic=False)), (), 8, 8, 48, True),
    "xxz": (cmrviz.heisenberg(7, delta=0.5), (7,), 14, 14, 16, False),
    "kitaev": (cmrviz.kitaev(cmrviz.honeycomb(3, 3, periodic=True)), (3, 3), 18, 108, 8, False),
    "twisted": (on_torus(1, 7, DM), (7,), 7, 14, 8, False),
    "disorder": (cmrviz.ising(5, h=[0.1, 0.2, 0.3, 0.4, 0.5]), (), 1, 1, 4, False),
}


@pytest.mark.parametrize("name", KNOWN)
def test_the_group_is_the_known_one_and_every_generator_keeps_the_terms(name):
    H, *expected = KNOWN[name]
    found = model(H)
    group = found.group
    sizes = [found.translations.elements.shape, len(group.moves), len(group), len(group.still_turns)]
    assert [*sizes, found.alphabet.has_su2] == expected
    for sites, turn in group.generators:
        moved = []
        for letters, own, c in H.terms:
            images = [TURNS[turn]["XYZ".index(letter)] for letter in letters]
            moved.append(("".join(LETTERS[abs(x)] for x in images), sites[list(own)], c * np.prod(np.sign(images))))
        assert cmrviz.Hamiltonian.from_terms(moved, H.n_sites) == H
    assert found.terms.asymmetry == 0


def test_a_cubic_term_of_four_sites_has_all_turns_but_not_su2():
    cubic = cmrviz.Hamiltonian.from_terms([(4 * x, range(4), 1.0) for x in "XYZ"])
    dots = cmrviz.Hamiltonian.from_terms([(2 * x + 2 * y, range(4), 1.0) for x in "XYZ" for y in "XYZ"])
    assert len(model(cubic).group.still_turns) == 48
    assert not model(cubic).alphabet.has_su2 and model(dots).alphabet.has_su2


def test_a_huge_group_gives_way_to_a_part_of_it():
    for H in (cmrviz.heisenberg(nx.complete_graph(9)), cmrviz.ising(nx.star_graph(12))):
        found = model(H)
        assert 1 < len(found.group) <= 48 * H.n_sites and found.terms.asymmetry == 0


def test_a_large_tree_keeps_only_the_symmetry_of_its_letters():
    group = find_group(cmrviz.ising(nx.balanced_tree(2, 9)), never)
    assert (len(group), len(group.still_turns)) == (1, 4)


@pytest.mark.parametrize("H", [KNOWN["oblong"][0], KNOWN["kitaev"][0], KNOWN["open"][0], on_torus(3, 4, CHIRAL)])
def test_the_transform_is_an_isometry_that_turns_products_into_products(H):
    found = model(H)
    moves, fourier = found.group.moves, found.fourier
    transformed = fourier.forward(fourier.in_order(np.eye(len(moves))))
    np.testing.assert_allclose(transformed.T @ transformed, np.eye(len(moves)), atol=1e-9)
    np.testing.assert_allclose(fourier.backward(transformed), fourier.in_order(np.eye(len(moves))), atol=1e-9)
    number = {tuple(sites): index for index, sites in enumerate(moves.sites)}
    for irreps in fourier.irreps:
        rho = np.moveaxis(transformed[irreps.rows], 3, 0) / irreps.weights[:, None, None]
        for g, h in combinations(range(0, len(moves), len(moves) // 7), 2):
            np.testing.assert_allclose(rho[g] @ rho[h], rho[number[tuple(moves.sites[g][moves.sites[h]])]], atol=1e-9)


def test_the_zone_of_a_triangular_torus_has_the_corners_of_the_hexagon():
    zone = model(cmrviz.heisenberg(cmrviz.triangular(6, 6, periodic=True))).zone
    lengths = np.linalg.norm(zone.momenta, axis=1)
    assert zone.is_shifted and lengths.max() == pytest.approx(4 * np.pi / 3)
    assert np.bincount(zone.star_numbers).tolist() == [1, 6, 6, 6, 12, 3, 2]
    assert all(np.ptp(lengths[zone.star_numbers == star]) < 1e-9 for star in range(7))
