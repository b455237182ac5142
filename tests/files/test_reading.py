"""Each format, clean and as other programs save it."""

import json
import re

import numpy as np
import pytest
from hypothesis import given, settings

from cmrviz.files.reading import interpret, parse_hamiltonian, read_hamiltonian
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.hamiltonian_file import to_json
from cmrviz.physics.models import ising, maxcut, qubo
from tests.files.test_cases import CASES
from tests.physics.dense import dense_energy, dense_matrix, hamiltonians

QUBITS = Hamiltonian.from_terms([("ZZ", (1, 2), -1.5), ("XY", (0, 1), 0.25), ("", (), 3)])
GRAPH = maxcut([(0, 1, 1.5), (1, 3, -2)], n_sites=4)
PAIRS = [["ZZI", -1.5], ["IYX", 0.25], ["III", 3]]
CLEAN = {
    "table": ("label,coefficient\nZZI,-1.5\nIYX,0.25\nIII,3\n", QUBITS),
    "bare table": ("Z1 Z2,-1.5\nX0 Y1,0.25\nI,3\n", QUBITS),
    "openfermion": ("QubitOperator:\n-1.5 [Z1 Z2] +\n(0.25+0j) [X0 Y1] +\n3 []\n", QUBITS),
    "json": (json.dumps({"note": "see #3 // [", "H": dict(PAIRS)}, indent=1), QUBITS),
    "saved": (to_json(QUBITS), QUBITS),
    "graph": ("4 2\n1 2 1.5\n2 4 -2\n", GRAPH),
    "graph from 0": ("4\n0 1 1.5\n3 1 -2\n", GRAPH),
}
HABITS = {
    "clean": str.encode,
    "crlf": lambda text: text.rstrip().replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "page breaks": lambda text: text.replace("\n", "\n\f").encode(),
    "utf-32": lambda text: text.encode("utf-32"),
    "a comment in another code page": lambda text: f"# Гамильтониан\n{text}".encode("cp1251"),
    "lower case": lambda text: text.lower().encode(),
    "comments": lambda text: ("# 1 2 [X0]\n% ZZ,1\n" + text.replace("\n", " # 7\n// 3 4\n")).encode(),
    "blank rows": lambda text: ("\n" + text.replace("\n", "\n \t\n")).encode(),
    "title": lambda text: f"Modèle XXZ [draft], 3 sites\nRun: 2024-01-02\n\n{text}".encode("cp1252"),
    "title of terms": lambda text: f"Pauli terms and weights on 3 sites\n{text}".encode(),
    "typeset minus": lambda text: text.replace("-1", "\u22121").replace("-2", "\u22122").encode(),
    "fenced": lambda text: f"```\n{text}\n```\n".encode(),
}


def fail_unless_about_the_kind(notice):
    assert "no kind was given" in notice


def parse(text, **arguments):
    return parse_hamiltonian(text.encode(), "file", notify=fail_unless_about_the_kind, **arguments)


@pytest.mark.parametrize("habit", HABITS)
@pytest.mark.parametrize("form", CLEAN)
def test_habits_of_saving_change_nothing(form, habit):
    text, H = CLEAN[form]
    assert parse_hamiltonian(HABITS[habit](text), "file", notify=fail_unless_about_the_kind) == H


@pytest.mark.parametrize(
    "text",
    [
        "Pauli;Koeffizient\nZZI;-1,5\n;\nIYX;0,25\nIII;3",
        "sep=;\nZZI;-1,500\nIYX;2,5E-1\nIII;3",
        "ZZI\t-1,5\nIYX\t0,25\nIII\t3",
        "XY\nZZI -1,5\nIYX   0,25\nIII 3",
        "-1.5 Z1 Z2\n0.25 * X0 Y1\n3 I",
        '"ZZI","-1,5",,\n"IYX","0,25",,\n,,,\n"III","3",,',
        ",label,coeff\n0,ZZI,(-1.5+0j)\n1,IYX,0.25\n2,III,3.0",
        "0,[Z1 Z2],-1.5\n1,[X0 Y1],0.25\n2,[],3",
        "imag,real (Ha),Pauli string\n0,-1.5,ZZI\n0,.25,IYX\n,3,III",
        "letters,sites,weight\nZZ,1 2,-1.5\nYX,1 0,0.25\n,,3",
        "label,coefficient,note\nZZI,-1.5\nIYX,0.25D0\nIII,+3",
        "letters,sites,weight,note\nZZ,1 2,-1.5,bond\nXY,0 1,0.25,bond\n,,3,constant",
        "J,j,i,op\n-1.5,2,1,ZZ\n0.25,1,0,XY\n3,,,I",
        "Z1 Z2 -1,5\nX0 Y1\t2,5e-1\nI 3",
        '"ZZI": -1.5,\n"IYX": 0.25,\n"III": 3,',
        "('ZZI', -1.5),\n('IYX', 0.25),\n('III', 3),",
        '[["ZZI", "-1,5"], ["IYX", 0.25], ["III", 3]]',
        "H = -1.5 [Z1 Z2] + 0.25 [Y1 X0] + 3 []",
        "3 [] - 1.5 [Z1 Z2]\n+ 0.25 * [X0 Y1]",
        "-1,5;[Z1 Z2];+\n0,25;[X0 Y1];+\n3;[];",
        "-1.5\t[Z1\tZ2]\t+\n0.25\t[X0\tY1]\t+\n3\t[]",
        "label,coefficient\n-,Ha\nZZI,-1.5\nIYX,0.25\nlabel,coefficient\nIII,3",
        "Pauli;Koeffizient\n;cm-1\nZZI;-1,5\nIYX;0,25\nIII;3",
        "  label  coeff\n2   ZZI   -1.5\n0   IYX   0.25\n7   III   3",
        "2,ZZI,-1.5\n0,IYX,0.25\n1,III,3",
        "0,1\nZZI,-1.5\nIYX,0.25\nIII,3",
        "op,i,j,J\nZZ,2,1,-1.5\nXY,0,1,0.25\nI,,,3",
        "OP,I,J,COEFF\nZZ,2,1,-1.5\nXY,0,1,0.25\nI,,,3",
        "op1,i,op2,j,coeff\nZ,1,Z,2,-1.5\nX,0,Y,1,0.25\nI,,,,3",
        "coeff,q0,q1,q2\n0.25,X,Y,\n-1.5,,Z,Z\n3,I,I,I",
        "-1.5 +ZZI\n-0.25 -IYX\n3 +III",
        "H = 3 - (3 * Z1 Z2 - X0 Y1 / 2) / 2",
        "H = 3 - 1.5 Z1Z2\nH += 1/4 * XY(0, 1)",
        "(\n    3 * I([0, 1])\n  + -1.5 * (Z(1) @ Z(2))\n  + 0.25 * PauliX(wires=[0]) @ qml.PauliY(1)\n)",
        "3 − 1.5·σ^z_1 σ^z_2 + 0.25·X₀Y₁",
        "2024-01-02\nModel: XXZ\n3 + 0.25 X0 Y1 -1.5 Z1 Z2",
        'H = SparsePauliOp.from_list([("ZZI", -1.5), ("IYX", np.float64(0.25)), ("III", 3),])',
        'SparsePauliOp.from_sparse_list([("ZZ", [1, 2], -1.5), ("XY", [0, 1], 0.25), ("", [], 3)], num_qubits=3)',
        '{"ZZI": -1.5, "IYX": 0.25, "III": 3,}',
        "\n".join(json.dumps({"label": label, "coeff": c}) for label, c in PAIRS),
        json.dumps(PAIRS),
        json.dumps({"a": {"b": [{"paulis": [pair[::-1] for pair in PAIRS]}]}, "title": "a test"}),
        json.dumps({"num_qubits": 3, "paulis": ["ZZI", "IYX", "III"], "coeffs": [[-1.5, 0], "0.25+0j", 3]}),
        json.dumps({"title": "a test", "n_qubits": 3, **dict(PAIRS)}),
        json.dumps({"Z1 Z2": -1.5, "X0 Y1": {"real": 0.25, "imag": 0}, "": 3}),
        json.dumps([{"label": label, "coeff": c} for label, c in PAIRS]),
        json.dumps(QUBITS.terms),
    ],
)
def test_other_spellings_of_pauli_terms(text):
    assert parse(text) == QUBITS


@pytest.mark.parametrize(
    "text",
    [
        "4;2;\n1;2;1,5\n2;4;-2",
        "4,2,\n1,2,1.5\n2,4,-2",
        '4,2\n1,2,"1,5"\n2,4,-2',
        "4\t2\n1\t2\t1,5\n2\t4\t-2",
        "4, 2\n1, 2, 1.5\n2, 4, -2",
        "4 2\n1,2,1.5\n2,4,-2",
        "4,2\n1 2\t1.5\n2 4\t-2",
        "4 2\n0 1 1.5\n1 3 -2",
        "i j w\n4 2\n1 2 1.5\n2 4 -2",
        "4 2\nsource target weight\n1 2 1.5\n2 4 -2",
        "source,target,weight\n-,-,km\n0,1,1.5\n1,3,-2",
        "weight;target;source\n1,5;1;0\n-2;3;1",
        "[[0, 1, 1.5], [1, 3, -2]]",
        "[[0. 1.5 0. 0.]\n [1.5 0. 0. -2.]\n [0. 0. 0. 0.]\n [0. -2. 0. 0.]]",
        "0,1,2,3\n0,1.5,0,0\n1.5,0,0,-2\n0,0,0,0\n0,-2,0,0",
        "4\n0 1,5 0 0\n1,5 0 0 -2\n0 0 0 0\n0 -2 0 0",
        "4\n1 2 1.5\n2 4 -2",
        "4 2\n1.0e+00 2.0e+00 1.5e+00\n2.0e+00 4.0e+00 -2.0e+00",
    ],
)
def test_other_spellings_of_a_graph(text):
    assert parse(text) == GRAPH


@pytest.mark.parametrize("text", ["Z;-1 250,25", "Z -1 250,25", "-1 250,25 [Z0]", "Z\t-1\u202f250,25", "Z,-1'250.25"])
def test_thousands_may_be_set_apart(text):
    assert parse(text).terms == (("Z", (0,), -1250.25),)


@pytest.mark.parametrize(
    ("text", "first", "is_told"),
    [
        ("XX\n0.5 ZZ", ("XX", (0, 1), 1), True),
        ("YY\n0.5 Z0 Z1", ("YY", (0, 1), 1), True),
        ("X1\n0.5 Z0 Z1", ("X", (1,), 1), True),
        ("+ XX\n0.5 Z0 Z1", ("XX", (0, 1), 1), False),
        ("1999\n0.5 ZZ", ("", (), 1999), True),
        ("+2\n0.5 Z0 Z1", ("", (), 2), False),
    ],
)
def test_a_first_line_that_can_be_a_term_is_one(text, first, is_told):
    reading = interpret(text.encode(), "file")
    assert reading.hamiltonian == Hamiltonian.from_terms([first, ("ZZ", (0, 1), 0.5)])
    assert ["was read as a term" in notice for notice in reading.notices] == [True] * is_told


@pytest.mark.parametrize("delimiter", [",", ", ", ";", "\t", " ", "   ", " | "])
@pytest.mark.parametrize("title", ["", "Results for 3 sites, run 2\n\n", "N = 4\nJ = 1\n"])
def test_any_delimiter_with_either_decimal_mark(delimiter, title):
    tables = {
        QUBITS: [["Z1 Z2", "-1.5"], ["X0 Y1", "2.5e-1"], ["I", "3"]],
        GRAPH: [["0", "1", "1.5"], ["1", "3", "-2"]],
        maxcut([(0, 1, 1.5)]): [["0", "1.5"], ["1.5", "0"]],
        maxcut([(0, 1), (1, 2)]): [["source", "target"], ["Ann", "Bob"], ["Bob", "Cid"]],
    }
    for H, rows in tables.items():
        for mark in "." if "," in delimiter else ".,":
            text = title + "\n".join(delimiter.join(row).replace(".", mark) for row in rows)
            assert interpret(text.encode(), "file").hamiltonian == H, text


@pytest.mark.parametrize("field", ["real", "integer", "unsigned-integer"])
def test_matrix_market_of_any_real_field(field):
    assert parse(f"%%MatrixMarket matrix coordinate {field} symmetric\n3 3 1\n3 1 7") == maxcut([(0, 2, 7)])


@pytest.mark.parametrize("delimiter", ",;\t")
def test_spaces_and_long_labels_do_not_hide_the_delimiter(delimiter):
    assert parse("op,sites,coeff\nXXYY,0 1 2 3,2".replace(",", delimiter)).terms == (("XXYY", (0, 1, 2, 3), 2),)
    assert parse(f"X{'I' * 5000}{delimiter}2").terms == (("X", (5000,), 2),)


def test_a_typeset_sign_is_read_far_into_a_file():
    assert parse("# a long comment\n" * 150_000 + "Z,\u22122").terms == (("Z", (0,), -2),)


def test_products_of_sums_are_multiplied_as_matrices():
    X0, Y0, Z1 = (
        dense_matrix(Hamiltonian.from_terms([(letter, site, 1)], 2))
        for letter, site in zip("XYZ", (0, 0, 1), strict=True)
    )
    H = interpret(b"(X0 + 2 Z1) * (X0 + 2 Z1) - 1j * X0 * Y0 * (1 - Z1)", "file").hamiltonian
    np.testing.assert_allclose(dense_matrix(H), (X0 + 2 * Z1) @ (X0 + 2 * Z1) - 1j * X0 @ Y0 @ (np.eye(4) - Z1))


def test_a_file_that_states_its_kind_is_read_so():
    reading = interpret(b"# vartype=BINARY\n1 1 -1\n1 2 3", "file", kind="ising")
    assert (reading.hamiltonian, reading.kind) == (qubo({(1, 1): -1, (1, 2): 3}), "qubo")
    assert 'kind="ising" was not used' in reading.notices[0]
    model = json.loads((CASES / "dimod.json").read_bytes()) | {"variable_type": "BINARY", "offset": 2.5}
    assert parse(json.dumps(model)) == qubo([[0.5, -1, -1], [0, 0, -1], [0, 0, 0]]) + 2.5
    assert parse("x0*x0,2\nx0*x1,1", kind="qubo") == qubo([[2, 1], [0, 0]])


def test_hdf5_with_several_operators(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "two.hdf5", "w") as archive:
        archive["ring/ham_JW"], archive["ham_BK"], archive["graph"] = "1 [Z0]", "(2+0j) [X1]", [1, 2]
        archive["ham_BK"].attrs.update(nqubits=3, one_norm=2.0)
        archive["elsewhere"] = h5py.ExternalLink(CASES / "hamlib.hdf5", "toy")
    with pytest.raises(ValueError, match=r"key= one of 'ham_BK', 'ring/ham_JW'$"):
        read_hamiltonian(tmp_path / "two.hdf5")
    assert read_hamiltonian(tmp_path / "two.hdf5", key="ham_JW").terms == (("Z", (0,), 1),)
    with pytest.warns(UserWarning, match="'one_norm'"):
        assert read_hamiltonian(tmp_path / "two.hdf5", key="ham_BK") == Hamiltonian(3, [("X", 1, 2)])
    with pytest.raises(ValueError, match="damaged HDF5"):
        parse_hamiltonian((tmp_path / "two.hdf5").read_bytes()[:200], "file")


def test_the_rightmost_letter_is_site_0():
    H = parse('{"ZI": 1, "IZ": -2}')
    assert H.terms == (("Z", (0,), -2), ("Z", (1,), 1))
    assert np.argmin(dense_matrix(H).diagonal()) == 0b10


def test_text_on_one_line():
    assert dense_energy(parse("2.5e-05 [Z0] + (1+0j) [X1] + 3 []")) == pytest.approx(1.999975, abs=1e-12)


def test_isolated_vertices_and_idle_sites_are_kept():
    H = parse("5 1\n1 2 1")
    assert (H, dense_energy(H)) == (maxcut([(0, 1)], n_sites=5), -1)
    assert parse("coeff,q0,q1,q2\n0.5,,,X").terms == (("X", (2,), 0.5),)
    assert parse("IIIZ,1").n_sites == parse('{"n_qubits": 4, "terms": [["Z0", 1]]}').n_sites == 4


@pytest.mark.parametrize("text", ["ZZ,1\nzz,2", '{"ZZ": 1, "ZZ": 2}', "1 [Z0 Z1] + 2 [Z1 Z0]", "2 2\n1 2 2\n2 1 4"])
def test_repeats_add_up_with_a_notice(text, tmp_path):
    (tmp_path / "twice").write_bytes(text.encode())
    with pytest.warns(UserWarning, match="twice: .* given twice") as caught:
        assert read_hamiltonian(tmp_path / "twice", kind="maxcut" if text[:2] == "2 " else None).terms[-1] == (
            "ZZ",
            (0, 1),
            3,
        )
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("label,coefficient,error\nZ,1,0.1", "not read: .'error'"),
        ('{"paulis": [["Z", 1]], "offset": 2}', "'offset' was not added"),
        ('{"atoms": [{"x": 0, "y": 0, "z": 1}], "z": [1, 2], "H": {"Z": 1}}', "not read: .'atoms', 'z'"),
        ("offset,3\nZ,1", "line 1 was read as a title"),
        ("ZZ,1\nTotal,1", "line 2 was not read: 'Total,1'"),
        ("3\nZZI 1", "line 1 was read as a title"),
        ("0.25\nZZ,1", "'0.25', was read as a term"),
        ("ZZ\n0.5 [Z0]", "line 1 was read as a title"),
        ("a,b,shell\n0,1,0\n1,2,1", "'a b shell' were read as 'i j weight'"),
        ("name,strength\nZZ,1", "column 'strength' was read as the weights"),
        ("label,coeff,group\nZZI,1,0\nIXX,2,1", "not read: .'group'"),
        ('{"XX": 1, "qubits": [0, 1]}', "not read: .'qubits'"),
        ("-0.500*X(0)*Y(1)", "Cirq .* drops terms below 0.0005"),
        ("H = J * Z0 Z1\n0.5 Z0 Z1", "line 1 .* title"),
        ("0.5 Z0 + 0.3 X0\nX1 + 2 Z2", "line 2 was added as a term of its own"),
        ("0.5 ZZ 0 1\n0.3 X 0", "were read as its sites"),
        ("weight,a,b\n5,0,1", "read as 'i j weight'"),
        ("1 2\n2 3\n3 1", "counted from 1"),
        ("a b {'weight': 2, 'colour': 'red'}", "not read: .'colour'"),
        ('{"terms": {"ZZ": 1}, "units": "eV", "description": "a bond"}', r"not read: .'units'.$"),
        ("2 2\n1 2 1\n2 2 1", "to itself"),
    ],
)
def test_what_is_left_out_is_told(text, notice):
    assert re.search(notice, "\n".join(interpret(text.encode(), "file").notices))


def test_a_saved_model_comes_back_whatever_the_extension(tmp_path):
    ising(5, h=0).save(tmp_path / "model.csv")
    assert read_hamiltonian(tmp_path / "model.csv").with_field(0.3) == ising(5, h=0.3)


@pytest.mark.slow
@settings(derandomize=True, deadline=None)
@given(hamiltonians().filter(lambda H: H.terms))
def test_random_hamiltonians_survive_every_format(H):
    dense = {
        "".join(dict(zip(sites, letters, strict=True)).get(k, "I") for k in reversed(range(H.n_sites))): c
        for letters, sites, c in H.terms
    }
    table = "\n".join(f"{label},{c}" for label, c in dense.items())
    text = " +\n".join(f"{c} [{' '.join(map('{}{}'.format, letters, sites))}]" for letters, sites, c in H.terms)
    for written in (json.dumps(dense), table, table.replace(",", ";").replace(".", ","), text, to_json(H)):
        assert parse(written).terms == H.terms
