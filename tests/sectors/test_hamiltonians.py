"""A Hamiltonian keeps its sector, or refuses."""

import copy
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cmrviz
from cmrviz import Hamiltonian, chain, heisenberg, hubbard, ising
from cmrviz.physics.extension import Extension, parities_of
from cmrviz.physics.hamiltonian import InputNotice
from cmrviz.physics.magnetisation import conserving_part
from cmrviz.reference.ground_states import true_moments
from tests.physics.dense import dense_matrix
from tests.sectors.fock import fock_energy, fock_matrix, hubbard_operator, random_operator

TRIPLET = heisenberg(6).in_sector(magnetisation=2)


def block(H, n_sites, even, odd):
    """Of the states with so many even and odd qubits down."""
    kept = [s for s in range(2**n_sites) if ((s & 0x555).bit_count(), (s & 0xAAA).bit_count()) == (even, odd)]
    return dense_matrix(H)[np.ix_(kept, kept)]


@given(st.integers(0, 999), st.integers(2, 8), st.data())
def test_the_matrix_and_the_exact_energy_are_the_sectors(seed, n_modes, data):
    electrons, operator = data.draw(st.integers(0, n_modes)), random_operator(seed, n_modes)
    H = cmrviz.from_openfermion(operator, electrons=electrons)
    assert H.magnetisation == n_modes - 2 * electrons
    assert H.to_sparse().toarray() == pytest.approx(fock_matrix(operator, n_modes, electrons), abs=1e-12)
    assert cmrviz.exact_energy(H) == pytest.approx(fock_energy(operator, n_modes, electrons), abs=1e-11)


@pytest.mark.parametrize("electrons", [0, 3, 4, (2, 2), (3, 1), (4, 0), (4, 4)])
def test_hubbard_counts_its_electrons(electrons):
    expected = fock_energy(hubbard_operator(4, 3.0, 0.5), 8, electrons)
    assert cmrviz.exact_energy(hubbard(4, U=3, mu=0.5, electrons=electrons)) == pytest.approx(expected, abs=1e-11)


def test_known_energies():
    assert cmrviz.exact_energy(hubbard(chain(8), electrons=6)) == pytest.approx(-5.930092, abs=1e-6)
    assert cmrviz.exact_energy(heisenberg(40).in_sector(38)) == pytest.approx(40 - 8)  # one magnon, at momentum π


def test_arithmetic_and_copies_keep_the_sector():
    field = Hamiltonian.from_terms([("Z", (0,), 1.0)])
    alike = [-TRIPLET, 2 * TRIPLET, TRIPLET / 2, 1 - TRIPLET, field + TRIPLET, sum([TRIPLET] * 2), TRIPLET @ TRIPLET]
    assert {H.magnetisation for H in [*alike, TRIPLET.with_field(1), copy.deepcopy(TRIPLET)]} == {2}
    assert len({TRIPLET, heisenberg(6), TRIPLET.in_sector(0), TRIPLET.in_sector(None)}) == 3
    assert "magnetisation 2, or 2 particles" in repr(TRIPLET)
    with pytest.warns(InputNotice, match="not the sector"):
        TRIPLET.to_frame()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ising(4).in_sector(0), "does not conserve Σ Z: its term 'X0'"),
        (lambda: heisenberg(4).in_sector((0, 0)), "Give one total"),
        (lambda: heisenberg(4).in_sector(1), "empty.*twice the total Sz"),
        (lambda: heisenberg(4).in_sector(6), "empty"),
        (lambda: heisenberg(5).in_sector(0.5), "whole number"),
        (lambda: heisenberg(4).in_sector("2"), "whole number"),
        (lambda: heisenberg(4).in_sector(float("nan")), "whole number"),
        (lambda: hubbard(3, electrons=7), "room for 0 to 6 electrons"),
        (lambda: hubbard(3, electrons=(4, 0)), "room for 0 to 3 electrons of one spin"),
        (lambda: hubbard(3, electrons=(1, 1, 1)), "or a pair"),
        (lambda: TRIPLET + ising(6), "without a sector does not conserve"),
        (lambda: TRIPLET - TRIPLET.in_sector(0), "different sectors"),
        (lambda: TRIPLET + heisenberg(8), "some of the sites"),
        (lambda: cmrviz.write_sdpa(TRIPLET, "unwritten.dat-s"), "cannot state a sector"),
        (lambda: cmrviz.exact_energy(heisenberg(40).in_sector(0)), "at most"),
        (lambda: cmrviz.bound_observable(heisenberg(6), TRIPLET), "Give the sector to H"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_the_file_keeps_the_sector_in_a_version_that_the_first_release_refuses(tmp_path):
    H = hubbard(chain(2), electrons=(1, 0))
    H.save(tmp_path / "H.json")
    assert json.loads((tmp_path / "H.json").read_text(encoding="utf-8"))["version"] > 1
    for path in (tmp_path / "H.json", Path(__file__).parent / "saved/hamiltonian-2.json"):
        assert cmrviz.read_hamiltonian(path) == H


@settings(max_examples=10)
@given(st.integers(0, 999), st.integers(0, 4), st.integers(0, 4), st.tuples(*[st.floats(-3, 3)] * 3))
def test_an_extension_agrees_with_the_hamiltonian_in_the_sector(seed, up, down, numbers):
    H = cmrviz.from_openfermion(random_operator(seed, 8, step=2), electrons=(up, down))
    G = Extension(H, *parities_of(H), numbers[:2], numbers[2]).hamiltonian
    assert max(len(sites) for _, sites, _ in G.terms) <= 4
    assert np.allclose(block(G, 8, up, down), block(H, 8, up, down), rtol=0, atol=1e-12)


@given(st.text("XYZ", min_size=6, max_size=6), st.sampled_from([0, (1, 1)]))
def test_the_conserving_part_of_a_string(letters, sector):
    part = [(*string, float(share)) for string, share in conserving_part((letters, tuple(range(6))), sector)]
    H, whole = Hamiltonian.from_terms(part, 6).in_sector(sector), Hamiltonian.from_terms([(letters, range(6), 1)])
    assert all(np.allclose(block(H, 6, *counts), block(whole, 6, *counts)) for counts in ((1, 1), (2, 1), (0, 3)))


@pytest.mark.parametrize("H", [heisenberg(6), heisenberg(10), cmrviz.maxcut(chain(6)), ising(6, h=0)])
def test_the_true_moments_are_the_sectors(H):
    moments = true_moments(H.in_sector(4))
    assert sum(moments.of(f"Z{site}") for site in range(H.n_sites)) == pytest.approx(4)
