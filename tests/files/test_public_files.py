"""Files that people in the field use, against their known values. They are in the folder that CMRVIZ_DATA names."""

import os
from pathlib import Path

import pytest

import cmrviz

pytestmark = pytest.mark.skipif(not os.environ.get("CMRVIZ_DATA"), reason="CMRVIZ_DATA is not set")

CHEMICAL_ACCURACY = 1.6e-3
# file, key, ground-state energy, and the basis that bounds it to chemical accuracy
MOLECULES = [
    ("qubit/h002_chain_000_75.json", "paired_hamiltonian", -1.1371170673, "site"),
    ("qubit/h002_chain_000_75.json", "jordan_wigner_hamiltonian", -1.1371170673, "site"),
    ("qubit/h004_chain_001_00.json", "paired_hamiltonian", -2.1339866471, "pair"),
    ("qubit/h004_chain_001_00.json", "jordan_wigner_hamiltonian", -2.1663874486, "site"),
    ("qubit/mol_H2_qubitham.data", None, -1.1372704221, "site"),
    ("qubit/H2_JW_occfirst.data", None, -1.1371170673, "site"),
]
ISING = ("qubit/tfim-graph-1D-grid-pbc-qubitnodes_Lx-16_h-2.json", -34.0334249927)
CLASSICAL = [
    ("qubit/graph_2layers_0seed.json", -11),
    ("qedc_maxcut/mc_008_003_000.txt", -10),
    ("biqmac/g05_60.0", -536),
]


def read(name, key=None):
    return cmrviz.read_hamiltonian(Path(os.environ["CMRVIZ_DATA"], name), key=key)


@pytest.mark.parametrize(("name", "key", "energy", "basis"), MOLECULES)
def test_molecules_are_bounded_to_chemical_accuracy(name, key, energy, basis):
    H = read(name, key)
    assert cmrviz.exact_energy(H) == pytest.approx(energy, abs=1e-9)
    result = cmrviz.solve(H, basis=basis, tol=1e-6)
    assert energy - CHEMICAL_ACCURACY < result.lower_bound <= cmrviz.exact_energy(H) <= result.upper_bound


def test_a_file_of_two_hamiltonians_names_both():
    with pytest.raises(ValueError, match="key= one of 'paired_hamiltonian', 'jordan_wigner_hamiltonian'"):
        read("qubit/h002_chain_000_75.json")


def test_the_ising_ring_of_hamlib():
    name, energy = ISING
    assert cmrviz.exact_energy(read(name)) == pytest.approx(energy, abs=1e-9)
    result = cmrviz.solve(read(name))
    assert 1.01 * energy < result.lower_bound < energy < result.upper_bound < 0.99 * energy


@pytest.mark.parametrize(("name", "energy"), CLASSICAL)
def test_small_classical_problems_reach_their_optimum(name, energy):
    result = cmrviz.solve(read(name))
    assert result.lower_bound <= energy == result.upper_bound


@pytest.mark.parametrize(
    ("name", "sdp", "best_cut"), [("gset/G11.txt", 629.1648, 564), ("gset/G14.txt", 3191.57, 3064)]
)
def test_gset_bounds_and_cuts(name, sdp, best_cut):
    result = cmrviz.solve(read(name))
    assert sdp - 0.005 <= -result.lower_bound <= 1.0005 * sdp  # the published value is rounded
    assert 0.98 * best_cut <= -result.upper_bound <= sdp
    edges = [
        line.split() for line in Path(os.environ["CMRVIZ_DATA"], name).read_text(encoding="utf-8").splitlines()[1:]
    ]
    spins = result.assignment
    assert sum(int(w) for i, j, w in edges if spins[int(i) - 1] != spins[int(j) - 1]) == -result.upper_bound


def test_line_ends_do_not_matter():
    assert read("gset/G11_crlf.txt") == read("gset/G11.txt")
