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

OF_A = """braket-signed.json cirq.json column-per-qubit.csv constant-first-line.txt dict.yaml hamlib.hdf5
    itensor.txt markdown.md oneline.txt opflow.txt pd-columns.json pd-nonames.csv pl-legacy.txt pl-str.txt pydict.txt
    qiskit-str.txt qiskit-to-list.txt"""
OF_GRAPH = "dimacs.txt np-adjacency.txt nx-edgelist.txt nx-weighted.txt nx.graphml pd-edges.csv sym.mtx"
READ = {
    **dict.fromkeys(OF_A.split(), A),
    "at-sign-product.txt": TRANSVERSE - BOND,
    "bare-labels.txt": heisenberg(2, periodic=False),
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
    "cirq-str.txt": (A, "drops terms below 0.0005"),
    "labelled-bonds.csv": (maxcut([(0, 2), (1, 3)]), "column 'shell' was read as the weights"),
    "ring.graph": (maxcut([(1, 5), (0, 2), (1, 3), (2, 4), (3, 5), (0, 4)]), "Max-Cut on 6 vertices, with 6 edges"),
    "round-constant.txt": (2000 + 0.5 * BOND + operator(("X", 0, 0.25)), "'2000', was read as a term"),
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
    "bonds-xyz.csv": "'Jx Jy Jz' are the parts of one bond.*op,i,j,coeff",
    "empty-labels.csv": "line 2: the label is empty",
    "lattice.toml": "no known format. Expected one of: couplings.*GraphML",
    "numbered-lines.txt": "line 1: .*the line's number or with thousands",
    "spinop-half.txt": "SpinOp.*spin operators; map it to qubits",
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


def test_the_cases_that_were_misread_have_their_known_energies():
    H = read("bonds-heisenberg.txt", kind="heisenberg").hamiltonian
    assert (dense_energy(H), H.with_field(0.5)) == (pytest.approx(-11.2111026), heisenberg(6, h=0.5))
    assert dense_energy(read("bare-labels.txt").hamiltonian) == pytest.approx(-3)
    assert dense_energy(read("round-constant.txt").hamiltonian) == pytest.approx(1999.4409830, abs=1e-7)


def test_the_advice_for_bonds_with_several_parts_builds_the_model():
    bonds = [line.split(",") for line in (CASES / "bonds-xyz.csv").read_text(encoding="utf-8").split()[1:]]
    rows = [f"{a}{a},{i},{j},{J}" for i, j, *parts in bonds for a, J in zip("XYZ", parts, strict=True)]
    H = interpret("\n".join(["op,i,j,coeff", *rows]).encode(), "file").hamiltonian
    assert dense_energy(H) == pytest.approx(-14.0209603)
