import threading
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cmrviz
from cmrviz.interface.settings import Settings
from cmrviz.moments.bases import choose_basis
from cmrviz.moments.layout import Layout
from cmrviz.moments.plan import make_plan
from cmrviz.moments.projector import Projector
from cmrviz.moments.solvers.admm import Admm
from cmrviz.moments.solvers.sectors import Sectors
from cmrviz.numerics.decompositions import LONG_CALL_ROWS, stoppable_eigh
from cmrviz.numerics.stopping import Stopped, never
from cmrviz.physics import sectors as symmetries
from cmrviz.physics.sectors import symmetry_sectors
from tests.oracles import dense, pauli_projector, projector_for, random_factored
from tests.physics.dense import hamiltonians

TWISTED = cmrviz.Hamiltonian.from_terms(
    [(pair, (k, (k + 1) % 5), c) for k in range(5) for pair, c in (("XY", 1), ("YX", -0.7), ("ZZ", 0.5), ("XX", 0.3))]
)
CASES = [
    (cmrviz.ising(6), "site"),
    (cmrviz.heisenberg(5), "bond"),
    (cmrviz.ising(5, h=0), "pair"),  # many small sectors
    (TWISTED, "pair"),  # complex
]


def anticommutes(word, string):
    return sum(word[site] not in ("I", letter) for letter, site in zip(*string, strict=True)) % 2


@settings(max_examples=30)
@given(hamiltonians(max_sites=4), st.sampled_from(["site", "pair", "bond"]))
def test_the_sectors_are_those_of_a_search_through_every_string(H, name):
    basis, words = choose_basis(H, name), product("IXYZ", repeat=H.n_sites)
    group = [word for word in words if not any(anticommutes(word, term[:2]) for term in H.terms)]
    signs = np.array([[anticommutes(word, string) for word in group] for string in (*basis.strings, ("", ()))])
    found = symmetry_sectors(H, basis.letters)
    np.testing.assert_array_equal(found[:, None] == found, (signs[:, None] == signs).all(axis=2))


def test_the_heisenberg_torus_has_four_sectors_and_auto_counts_on_them():
    H = cmrviz.heisenberg(cmrviz.square(6, periodic=True))
    assert sorted(np.bincount(symmetry_sectors(H, choose_basis(H, "bond").letters))) == [180, 180, 180, 217]
    larger = cmrviz.heisenberg(cmrviz.square(8, periodic=True))
    assert make_plan(larger, Settings(basis="bond")).settings.method == "admm"


def test_auto_takes_admm_for_a_large_plane_only_if_it_has_sectors():
    plane = cmrviz.ising(cmrviz.square(24), h=3)
    tilted = plane + cmrviz.Hamiltonian.from_terms([("Z", (0,), 0.1)])
    chosen = [make_plan(H, Settings()).settings.method for H in (plane, tilted, cmrviz.ising(24 * 24))]
    assert chosen == ["admm", "compressed", "compressed"]


def test_an_elimination_that_takes_too_long_leaves_one_sector(monkeypatch):
    monkeypatch.setattr(symmetries, "WORK", 0)
    monkeypatch.setattr(symmetries, "WORK_PER_TERM", 0)
    H = cmrviz.heisenberg(6)
    assert not symmetry_sectors(H, choose_basis(H, "site").letters).any()


@pytest.mark.parametrize(("H", "basis"), CASES)
def test_the_packed_projection_is_the_dense_one(H, basis):
    projector = projector_for(H, 1, basis)
    sectors, relaxation, X = Sectors(projector), projector.layout.relaxation, random_factored(projector, 0)
    inside, factors = dense(projector, X) * (relaxation.sector_of[:, None] == relaxation.sector_of), sectors.factors(X)
    assert relaxation.sector_of.any()
    np.testing.assert_allclose(dense(projector, sectors.factored(factors)), inside, atol=1e-12)
    image = dense(projector, sectors.unpacked(sectors.project(sectors.product(factors))))
    np.testing.assert_allclose(image, pauli_projector(relaxation.labels)(inside), atol=1e-12)


@pytest.mark.parametrize(("H", "basis"), CASES)
def test_admm_takes_the_same_steps_with_and_without_sectors(H, basis):
    split = projector_for(H, 1, basis)
    whole = Projector(Layout(replace(split.layout.relaxation, sector_of=None), 1, split.layout.order))
    first, second = (admm.step(admm.begin(None), never) for admm in (Admm(p, 4.0, 8) for p in (split, whole)))
    np.testing.assert_allclose(dense(split, first.S), dense(whole, second.S), atol=1e-6)
    np.testing.assert_allclose(dense(split, first.M.stored), dense(whole, second.M.stored), atol=1e-6)


def test_a_large_eigendecomposition_is_abandoned_when_the_flag_goes_up(monkeypatch):
    entered, released = threading.Event(), threading.Event()
    monkeypatch.setattr(np.linalg, "eigh", lambda _: (entered.set(), released.wait()))
    try:
        with pytest.raises(Stopped):
            stoppable_eigh(np.zeros((1, LONG_CALL_ROWS, LONG_CALL_ROWS)), entered.is_set)
    finally:
        released.set()
