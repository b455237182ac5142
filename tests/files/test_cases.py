"""Small files as other programs write them, each against the operator that it stands for."""

from pathlib import Path

import pytest

from cmrviz.files.errors import AmbiguousFile
from cmrviz.files.reading import interpret
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.models import heisenberg, maxcut, qubo
from tests.physics.dense import dense_energy

CASES = Path(__file__).parent / "cases"


def operator(*terms):
    return Hamiltonian.from_terms(terms)


A = 0.25 + operator(("ZZ", (0, 1), -1.5), ("XX", (1, 2), 0.75), ("YY", (0, 2), -0.5), ("X", 0, -0.3), ("Z", 2, 0.2))
CHAIN = operator(("ZZ", (0, 1), 1), ("ZZ", (1, 2), 1))
TRIANGLE = CHAIN + operator(("ZZ", (0, 2), 1))
FIELD = operator(("Z", 0, 0.5))
BOND, TRANSVERSE = operator(("ZZ", (0, 1), 1)), operator(("X", 0, 0.5), ("X", 1, 0.5))
GRAPH = maxcut([(0, 1, 2), (0, 3, 1.5), (0, 2, 1), (1, 2, 1), (2, 3, 3)])
QUBO = qubo([[-2, 4, 0], [0, -1, 2], [0, 0, -3]])

OF_A = """braket-signed.json cirq-str.txt cirq.json column-per-qubit.csv constant-first-line.txt dict.yaml hamlib.hdf5
    itensor.txt markdown.md oneline.txt opflow.txt pd-columns.json pd-nonames.csv pl-legacy.txt pl-str.txt pydict.txt
    qiskit-str.txt qiskit-to-list.txt"""
OF_GRAPH = "dimacs.txt np-adjacency.txt nx-edgelist.txt nx-weighted.txt nx.graphml pd-edges.csv sym.mtx"
READ = {
    **dict.fromkeys(OF_A.split(), A),
    "at-sign-product.txt": TRANSVERSE - BOND,
    "cirq-one-term.json": operator(("Z", 3, 0.5)),
    "dimod-coo-with-advised-header.coo": -TRIANGLE,
    "dimod.coo": FIELD - TRIANGLE,
    "dimod.json": FIELD - TRIANGLE,
    "first-term-without-coefficient.txt": TRANSVERSE + BOND,
    "op-i-j-coeff.csv": TRIANGLE,
    "op-i-j.json": TRIANGLE,
    "qbsolv.qubo": QUBO,
}
READ_WITH_NOTICE = {
    "benchpress.json": (A, "'ham_qubits'"),
    "constant-beside-lists.json": (A - 0.25, "'constant' was not added"),
    "imaginary-noise.txt": (operator(("X", 0, 1)) - BOND, "imaginary parts"),
    "nuclear-repulsion.json": (A - 0.25, "'nuclear_repulsion_energy' was not added"),
    "offset-beside-object.json": (A - 0.25, "'offset' was not added"),
    "same-site-twice.txt": (1 + operator(("X", 0, 0.5)), "site 0 appears twice"),
}
READ_WITH_KIND = {
    **dict.fromkeys(OF_GRAPH.split(), (GRAPH, "maxcut")),
    "bonds-heisenberg.txt": (heisenberg(6), "heisenberg"),
    "ising-couplings.txt": (-TRIANGLE, "ising"),
    "ising-fields-on-diagonal.txt": (FIELD - TRIANGLE, "ising"),
    "ising-short-field-lines.txt": (FIELD - CHAIN, "ising"),
    "qubo-mqlib-layout.txt": (QUBO, "qubo-symmetric"),
    "qubo-x-names.csv": (QUBO, "qubo"),
    "qubo-x-names.json": (QUBO, "qubo"),
}
REFUSED = {
    "fcidump.txt": "FCIDUMP.*from_openfermion",
    "ising-h-J-named.json": "fields h and couplings J.*kind=",
    "ladder-operators-first.txt": "line 1: .*ladder operators; write them in Pauli",
    "model-parameters.json": "parameters of a model.*ising",
    "of-binary.data": "OpenFermion's binary form.*plain_text",
    "quest3.txt": "QuEST.*write I, X, Y and Z",
    "quspin-static.json": "QuSpin.*from_terms",
    "triangle.dat-s": "SDPA.*give its graph",
}


def read(name, **arguments):
    if name.endswith(".hdf5"):
        pytest.importorskip("h5py")
    return interpret((CASES / name).read_bytes(), "file", **arguments)


def test_every_case_is_tested_and_the_operators_have_their_known_energies():
    assert sorted(path.name for path in CASES.iterdir()) == sorted(READ | READ_WITH_NOTICE | READ_WITH_KIND | REFUSED)
    assert list(map(dense_energy, (A, GRAPH, QUBO, FIELD - TRIANGLE))) == pytest.approx([-1.7379737, -7.5, -5, -3.5])


@pytest.mark.parametrize("name", READ)
def test_read_without_a_notice(name):
    reading = read(name)
    assert (reading.hamiltonian, reading.notices) == (READ[name], ())


@pytest.mark.parametrize("name", READ_WITH_NOTICE)
def test_read_with_a_notice(name):
    H, notice = READ_WITH_NOTICE[name]
    assert read(name).hamiltonian == H
    assert notice in "".join(read(name).notices)


@pytest.mark.parametrize("name", READ_WITH_KIND)
def test_read_with_a_kind_which_is_asked_for(name):
    H, kind = READ_WITH_KIND[name]
    reading = read(name, kind=kind)
    assert (reading.hamiltonian, reading.kind, reading.notices) == (H, kind, ())
    try:
        question = "".join(read(name).notices)
    except AmbiguousFile as error:
        question = str(error)
    assert "kind=" in question


@pytest.mark.parametrize("name", REFUSED)
def test_refused_by_name_with_the_way_to_convert(name):
    with pytest.raises(ValueError, match=REFUSED[name]):
        read(name)
