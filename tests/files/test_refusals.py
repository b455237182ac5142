"""Files that are damaged, ambiguous or past a limit."""

import gzip
import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cmrviz.files import errors, json_file, source, terms
from cmrviz.files.errors import AmbiguousFile
from cmrviz.files.reading import parse_hamiltonian
from tests.files.test_cases import CASES
from tests.files.test_reading import CLEAN, parse

TEXTS = [text for text, _ in CLEAN.values()]
TEXTS += [path.read_text(encoding="utf-8") for path in sorted(CASES.iterdir()) if path.suffix not in (".hdf5", ".data")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("# nothing\n", "only comments"),
        ("Dear reader,\nhello", "line 2: 'hello' is in no known format"),
        ("[]", "no known format"),
        ("ZZ,1\n\nZQ,2", "line 3: 'ZQ' is not a Pauli string"),
        ("ZQ,1\nZZ,2", "line 1: 'ZQ' is not a Pauli string"),
        ("name,strength\nzq,1\nzz,2", "line 2: 'zq' is not a Pauli string"),
        ("label,coefficient\nZ?,1\nZZ,2", "line 2: .* is not a Pauli string"),
        ("Z?,1\nZZ,2", "line 1: .* is not a Pauli string"),
        ("ZZ,abc\nXX,2", "line 1: 'abc' is not a number"),
        ("ZZ,\nXX,2", "line 1: the coefficient is missing"),
        ("ZZ,1\n,2", "line 2: the label is empty"),
        ("ZZ,1\nXXX,2", "line 2: 'XXX' has 3 letters"),
        ("ZZ,1\nXX,nan", "line 2: .*NaN"),
        ("ZZ,1\nXX,(2)", "line 2: .* not a number"),
        ("ZZ,1\nXX,1+2j", "line 2: .*not Hermitian: term 'X0 X1'"),
        ("label,re,im\nZZ,1,0.5", "line 2: .*not Hermitian"),
        ("label,coefficient\nZZ,0,5", "line 2: 3 cells in a table of 2 columns"),
        ("ZZ;0,5\nXX;0.25", "line 2: '0.25' does not fit the file's decimal mark"),
        ("1 [X0] +\n0.5j [Y1]", "line 2: .*not Hermitian: term 'Y1'"),
        ("1 [X0] +\n2 [Y1] +", "line 2: .*cut short"),
        ("1 [X0] +\n2 [Y1", "line 2: expected a term"),
        ("1 [X0 +\n2 [Y1]", "line 1: expected a term"),
        ("1.5.x [X0] +\n2 [Y1]", "line 1: '1.5.x' is not a number"),
        ("1 [X0 Y0]", "line 1: site 0 appears twice"),
        ("1 [XX]", "no site numbers"),
        ("FermionOperator:\n1.0 [0^ 1]", "line 2: this is a fermion operator"),
        ('{"ZZ": 1,\n "ZQ": 2}', "line 2, term 2: 'ZQ' is not a Pauli string"),
        ('{"ZZ": 1,\n "XX": null}', "line 2, term 2: the coefficient is missing"),
        ('{"ZZ": 1,\n "XX": [0, 1]}', "term 2: .*not Hermitian"),
        ('[["ZZ", 1], 7]', "term 2: 7 is not a label with a coefficient"),
        ('title\n{"ZZ": 1,\n', "line 2: invalid JSON.*never closed"),
        ('{"paulis": ["Z", "X"], "coeffs": [1]}', "2 labels, but 1 values"),
        ('{"num_qubits": 3, "paulis": [["ZZ", 1]]}', "states 3 sites"),
        ('{"name": "H2"}', "no Pauli terms"),
        ('{"format": "cmrviz-hamiltonian", "version": 99}', "newer"),
        ("3 2\n1 2 1", "line 1: the header promises 2 edges, but 1 follow"),
        ("3 1\n1 4 1", "line 2: vertex 4 is outside 1 … 3"),
        ("3 2\n0 1 1\n1 3 1", "line 3: vertex 3 is outside 0 … 2"),
        ("3 2\n1 2 1\n1 3", "line 3: 2 numbers"),
        ("3 1\n1 2.5 1", "line 2: '2.5' is not a whole number"),
        ("J * Z0 Z1\n0.5 X0", "line 1: .*write numbers for any symbols"),
        ("Z0 Z1 -1.5\nX0 X1\n0.5 Z2 + X2", "line 1: .*may be a coefficient or a constant"),
        ("Z0 Z1, Z1 Z2", "line 1: expected a term"),
        ("X @ Z + 1", "labels without site numbers"),
        ("0.5 * (X0 + Z0", "not closed"),
        ("X0 / Z0", "divided by a number"),
        ("0.5*X(q(0, 1))", "grid qubits"),
        ("(1+0.01j) [X0] + 1e9 []", "not Hermitian"),
        ("op,site,coeff\nZZ,0,1\nZZ,1,1", "line 2: 2 letters for 1 sites"),
        ("SparsePauliOp(['ZZ', ..., 'XX'], coeffs=[1, 2])", "were not printed"),
        ("[('ZZ', float(input()))]", "'input' is a call, and the file is not run"),
        ("coeff,label\n#N/A,ZZ\n1,XX", "line 2: '#N/A' is not a number"),
        (",0,1\n0,hop,1\n1,XX,2", "line 2: 'hop' is not a Pauli string"),
        ("op,i,j,coeff\nhop,0,1,1", "column 'op' has no Pauli letters"),
        ("source,target,weight\n0,1,\n1,2,", "line 2: 2 cells in a table of 3"),
        ('[{"op": "", "i": 0, "coeff": 1}, {"op": "Z", "i": 0, "coeff": 1}]', "term 1: 0 letters for 1 sites"),
        ("- - ZZ\n  - 1", "YAML list"),
        ("graph [\n  node [\n  id 0\n  ]\n]", "GML"),
        ("0 1 2 3\n4 0 1 1\n1 1 0 1\n1 1 1 0", "not symmetric"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 1 5", "line 3: expected 3 plain numbers"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 3 1", "Matrix Market: .*out of bounds"),
        ("%%MatrixMarket matrix array real general\n1000 1000\n1", "promises 1000000 entries"),
        ("2\n0.5 Z0 Z1\n0.5 X0\n0.5 X1", "line 1: 2 may be a title or a term"),
        ("XXZ\n0.5 Z0 Z1\n0.5 X2", "line 1: XXZ may be a title or a term"),
        ("ZZ\n0.5 ZZI", "line 1: 'ZZ' has 2 letters"),
        ("0: 1 2\n1: 0 2\n2: 0 1", "no known format"),
        ("ZZ;1\nXX,2\nYY,3", "line 1: expected a term"),
        ("2,ZZI,n/a\n0,IYX,0.25\n1,III,3", "line 1: 'n/a' is not a number"),
        ("label,coefficient", "no terms follow"),
        ("op,bond,coeff\nXX,0 1,1\nZZ,1 2,1", "'bond' may hold the terms' sites"),
        ("op,left,right,coeff\nXX,0,1,1\nZZ,1,2,1", "'left', 'right' may hold the terms' sites"),
        ("op,start,coeff\nZZ,0,1\nZZ,1,1", "'start' may hold the terms' sites"),
        ('[{"op": "XX", "bond": [0, 1], "coeff": 1}, {"op": "ZZ", "bond": [1, 2], "coeff": 1}]', "'bond' may hold"),
        ('{"paulis": ["XX", "ZZ"], "coeffs": [1, 2], "edges": [[0, 1], [1, 2]]}', "'edges' may hold"),
        ('{"terms": {"XX": 1, "ZZ": 2}, "edges": [[0, 1], [1, 2], [2, 3]]}', "'edges' may hold"),
        ('{"XX": 1, "qubits": [3, 4]}', "'qubits' may hold"),
        ("[('ZZ', 2 * 3)]", "line 1: invalid JSON or Python"),
        pytest.param("[['Z', " + "1+" * 100_000 + "1]]", "invalid JSON or Python", id="a long expression"),
        ("3 1\n1 2 1j", "line 2: .*not Hermitian"),
        ("0\n1 2 1", "line 1: a graph starts with"),
    ],
)
def test_an_error_gives_the_file_the_place_and_the_cause(text, message):
    with pytest.raises(ValueError, match=f"^file: .*{message}"):
        parse(text)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (gzip.compress(b"ZZ,1", mtime=0), "unpack"),
        (b"PK\x03\x04", "load_result"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_binary_files_are_named(data, message):
    with pytest.raises(ValueError, match=message):
        parse_hamiltonian(data, "file")


@pytest.mark.parametrize(
    ("text", "argument", "coefficients"),
    [
        ('{"a": {"Z": 1}, "b": {"c": [["Z", 2]]}}', "key", {"a": 1, "b/c": 2}),
        ('{"H": {"Z": 1}, "H": {"Z": 2}}', "key", {"H": 1, "H (2)": 2}),
        ("QubitOperator:\n1 [Z0]\nQubitOperator:\n2 [Z0]", "key", {"1": 1, "2": 2}),
        ("H0 = 1 [Z0]\nH1 = 2 [Z0]", "key", {"H0": 1, "H1": 2}),
        ("H0 = {'Z0': 1}\nH1 = {'Z0': 2}", "key", {"H0": 1, "H1": 2}),
        ("label,r=0.5,r=0.7\nZ,1,2", "key", {"r=0.5": 1, "r=0.7": 2}),
        ("Z,0,5", "key", {"column 2": 0, "column 3": 5}),
        ("Z\t1,250", "decimal", {",": 1.25, ".": 1250}),
    ],
)
def test_an_ambiguous_file_names_the_choices_that_settle_it(text, argument, coefficients):
    with pytest.raises(AmbiguousFile, match=f"choose with {argument}= one of") as caught:
        parse(text)
    assert caught.value.choices == tuple(coefficients)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)  # noqa: S301, as a process pool does
    for choice, coefficient in coefficients.items():
        assert sum(c for _, _, c in parse(text, **{argument: choice}).terms) == coefficient


def test_keys():
    text = '{"a": {"Z": 1}, "b": {"H": {"Z": 2}}}'
    assert parse(text, key="h").terms == (("Z", (0,), 2),)
    with pytest.raises(ValueError, match=r"'c' does not name .* 'a', 'b/H'"):
        parse(text, key="c")
    with pytest.raises(ValueError, match="leave out the key"):
        parse("2 1\n1 2 1", key="c")


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("1000000000 1\n1 2 1", "sites"),
        ("5 1000000000\n1 2 1", "edges"),
        ("1 [X1000000000]", "sites"),
        ("Z1000000000,1", "sites"),
        ('{"num_qubits": 1000000000, "terms": [["Z0", 1]]}', "sites"),
        ('{"format": "cmrviz-hamiltonian", "version": 1, "n_sites": 1000000000, "terms": []}', "sites"),
        pytest.param("Z" + ",1" * 5000, "columns", id="columns"),
        ("0 1000000000 1", "sites"),
        ("{(0, 1000000000): 1}", "sites"),
        ("p edge 1000000000 0", "sites"),
        ("%%MatrixMarket matrix coordinate real general\n100000000 100000000 0", "sites"),
        pytest.param("(" * 1000 + "X0", "levels of brackets", id="brackets"),
        pytest.param("[" * 100_000, "levels of nesting", id="unclosed"),
        pytest.param("[" * 100 + "]" * 100, "levels of nesting", id="nesting"),
    ],
)
def test_small_files_past_a_limit(text, limit):
    with pytest.raises(ValueError, match=f"too many {limit}: a file may have at most"):
        parse(text)


def test_deep_nesting_in_a_coefficient_is_refused():
    """Which of the two causes is met first depends on how deep this Python can recurse."""
    with pytest.raises(ValueError, match=r"too many levels of nesting|term 2: .* is not a number"):
        parse('{"Z": 1, "X": ' + '{"a": ' * 700 + "1" + "}" * 701)


@pytest.mark.parametrize("form", ["table", "openfermion", "json", "saved"])
def test_the_limits_on_terms_and_size(form, monkeypatch):
    for module in (terms, json_file):
        monkeypatch.setattr(module, "MAX_TERMS", 2)
    with pytest.raises(ValueError, match="too many terms"):
        parse(CLEAN[form][0])
    monkeypatch.setattr(source, "MAX_BYTES", 10)
    with pytest.raises(ValueError, match="too large"):
        parse(CLEAN[form][0])


PAST_THE_LIMIT = {
    "table": "ZZ,1\n",
    "edges": "0 1 1\n",
    "openfermion on one line": "1 [Z0] + ",
    "cirq": "+1.000*Z(q(0))",
    "json": '{"ZZ": 1},',
    "json with sites": '["Z", [0], 1],',
    "json edges": "[[0, 1, 1]],",
}


@pytest.mark.parametrize("form", PAST_THE_LIMIT)
def test_a_file_past_the_limit_on_terms_is_refused_before_it_is_parsed(form, monkeypatch):
    monkeypatch.setattr(errors, "MAX_TERMS", 10)
    monkeypatch.setattr(json_file, "parse_literals", pytest.fail)
    monkeypatch.setattr(source.InputFile, "cells", pytest.fail)
    with pytest.raises(ValueError, match="too many terms"):
        parse(PAST_THE_LIMIT[form] * 2000)


def test_a_heisenberg_model_has_no_diagonal():
    with pytest.raises(ValueError, match="joins two sites"):
        parse("0 1 1\n1 1 0.5", kind="heisenberg")


def test_multiplying_out_is_limited_by_the_length_of_the_text():
    with pytest.raises(ValueError, match="too many terms; multiply them out"):
        parse("*".join(f"(1 + Z{site})" for site in range(40)))
    assert len(parse("*".join(f"Z{site}" for site in range(5000))).terms[0][0]) == 5000


def test_a_label_may_be_as_long_as_the_limit_on_sites():
    assert parse('"X' + "I" * (errors.MAX_SITES - 1) + '",2').terms == (("X", (errors.MAX_SITES - 1,), 2),)


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=500)
@given(st.sampled_from(TEXTS), st.sampled_from([None, "ising", "qubo"]), st.data())
def test_damage_gives_a_hamiltonian_or_a_value_error_with_the_name(text, kind, data):
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(text)))
        insert = data.draw(st.text("XZi019,;.-+*e()[]{}\"':= \n\t", max_size=3))
        text = text[:start] + insert + text[start + data.draw(st.integers(0, 6)) :]
    try:
        H = parse_hamiltonian(text.encode(), "file", kind=kind, notify=str)
    except ValueError as error:
        assert str(error).startswith("file: ")
    else:
        assert all(0 <= site < H.n_sites for _, sites, _ in H.terms for site in sites)
