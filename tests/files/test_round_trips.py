"""Random Hamiltonians written in every form, with a stray line, column or key now and then."""

import io
import json
import random

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st
from scipy import sparse

from cmrviz.files.reading import interpret
from tests.physics.dense import dense_matrix, hamiltonians


def dense(H):
    return [
        ("".join(dict(zip(sites, letters, strict=True)).get(k, "I") for k in reversed(range(H.n_sites))), c)
        for letters, sites, c in H.terms
    ]


def spelled(H, factor, times, identity):
    return [(times.join(map(factor.format, letters, sites)) or identity, c) for letters, sites, c in H.terms]


def labelled(H):
    return pd.DataFrame(dense(H), columns=["label", "coeff"])


def with_site_columns(H):
    rows = [
        {"op": letters or "I", **{f"site{k}": s for k, s in enumerate(sites)}, "coeff": c}
        for letters, sites, c in H.terms
    ]
    return pd.DataFrame(rows, columns=["op", *(f"site{k}" for k in range(H.n_sites)), "coeff"])


def with_qubit_columns(H):
    rows = [[*label[::-1], c] for label, c in dense(H)]
    return pd.DataFrame(rows, columns=[*(f"q{k}" for k in range(H.n_sites)), "coeff"])


SUMS = {
    "openfermion": lambda H: " +\n".join(f"{complex(c)} [{name}]" for name, c in spelled(H, "{}{}", " ", "")),
    "old pennylane": lambda H: "\n+ ".join(f"({c}) [{name}]" for name, c in spelled(H, "{}{}", " ", "I0")),
    "pennylane": lambda H: " + ".join(f"{c} * ({name})" for name, c in spelled(H, "{}({})", " @ ", "I(0)")),
    "cirq": lambda H: "".join(f"{c:+}*{name}" for name, c in spelled(H, "{}(q({}))", "*", "I")),
    "opflow": lambda H: "\n".join(f"{'-' if c < 0 else '+'} {abs(c)} * {label}" for label, c in dense(H)),
    "typed": lambda H: "\n".join(f"{c} {name}" for name, c in spelled(H, "{}{}", " ", "I")),
    "label first": lambda H: "\n".join(f"{name} {c}" for name, c in spelled(H, "{}_{}", " ", "I")),
    "yaml": lambda H: "\n".join(f"{label}: {c}" for label, c in dense(H)),
    "markdown": lambda H: "| pauli | coeff |\n|:--|--:|\n" + "\n".join(f"| {label} | {c} |" for label, c in dense(H)),
    "python list": lambda H: repr([(label, np.complex128(c)) for label, c in dense(H)]),
    "python dict": lambda H: repr(dict(dense(H))),
    "openfermion dict": lambda H: repr({tuple(zip(sites, letters, strict=True)): c for letters, sites, c in H.terms}),
    "qiskit": lambda H: "SparsePauliOp({},\n coeffs={})".format(*map(list, zip(*dense(H), strict=True))),
}
FRAMES = [labelled, with_site_columns, with_qubit_columns, lambda H: H.to_frame()]
WRITERS = {
    "csv": lambda frame: frame.to_csv(),
    "shuffled": lambda frame: frame[::-1].to_csv(),
    "no index": lambda frame: frame.to_csv(index=False),
    "european": lambda frame: frame.to_csv(sep=";", decimal=",", index=False),
    "tabs": lambda frame: frame.to_csv(sep="\t"),
    "records": lambda frame: json.dumps(frame.to_dict("records"), indent=1),
    "columns": lambda frame: json.dumps(frame.to_dict()),
    "lists": lambda frame: json.dumps(frame.to_dict("list")),
    "split": lambda frame: json.dumps(frame.to_dict("split")),
}
# Each may be a part of the operator, so none may pass in silence.
STRAY_LINES = [
    "offset,0.25",
    "scale = 2",
    "0.5 S+0 S-1",
    "J * Z0 Z1",
    "coupling * Z0",
    "0.5 Q0 Q1",
    "2 hop(0,1)",
    "1.5 eV",
]
RANDOM = hamiltonians(max_sites=4).filter(lambda H: H.terms)


def outcome(text, **arguments):
    """The terms that were read, and what the user was told."""
    try:
        reading = interpret(text.encode(), "file", **arguments)
    except ValueError as error:
        return None, str(error)
    return reading.hamiltonian.terms, "\n".join(reading.notices)


def with_stray_line(text, rng):
    lines = text.splitlines()
    lines.insert(rng.choice([0, len(lines), rng.randint(0, len(lines))]), rng.choice(STRAY_LINES))
    return "\n".join(lines)


@pytest.mark.slow
@settings(derandomize=True, deadline=None, phases=[Phase.generate], max_examples=30)
@given(RANDOM, st.integers(0, 999))
def test_printed_operators(H, seed):
    for write in SUMS.values():
        for title in ("", "Results for the new model\n"):
            terms, message = outcome(title + write(H))
            assert terms == H.terms and (not message or write is SUMS["cirq"]), write(H)
        text = with_stray_line(write(H), random.Random(seed))
        terms, message = outcome(text)
        assert message and terms in (None, H.terms), text


@pytest.mark.slow
@settings(derandomize=True, deadline=None, phases=[Phase.generate], max_examples=150)
@given(RANDOM, st.sampled_from(FRAMES), st.sampled_from(sorted(WRITERS)), st.integers(0, 999))
def test_tables(H, frame_of, form, seed):
    assume(H.terms[-1][0])  # to_frame's table of a constant alone has no letter to be known by, and is refused
    frame, write, rng = frame_of(H), WRITERS[form], random.Random(seed)
    assert outcome(write(frame)) == (H.terms, ""), write(frame)
    text = with_stray_line(write(frame), rng)
    terms, message = outcome(text)
    assert message and terms in (None, H.terms), text
    frame.insert(rng.randint(0, frame.shape[1]), "stray", rng.choice([0.5, 7, "eV"]))
    terms, message = outcome(write(frame))
    assert "'stray'" in message, write(frame)
    # Whole numbers beside labels without an I may be their sites.
    assert terms == H.terms or (frame["stray"][0] == 7 and "may hold the terms' sites" in message), write(frame)


def matrix_market(W):
    file = io.BytesIO()
    scipy.io.mmwrite(file, W)
    return file.getvalue().decode()


def edges(W, first=0):
    return [f"{i + first} {j + first} {W[i, j]}" for i, j in zip(*np.nonzero(np.triu(W)), strict=True)]


COUPLINGS = {
    "gset": lambda W: "\n".join([f"{len(W)} {len(edges(W))}", *edges(W, 1)]),
    "edges": lambda W: "\n".join(edges(W)),
    "networkx": lambda W: "\n".join(nx.generate_edgelist(nx.Graph(W))),
    "graphml": lambda W: "\n".join(nx.generate_graphml(nx.Graph(W))),
    "pandas edges": lambda W: nx.to_pandas_edgelist(nx.Graph(W)).to_csv(),
    "pandas matrix": lambda W: pd.DataFrame(np.triu(W)).to_csv(),
    "matrix": lambda W: "\n".join(" ".join(map(str, row)) for row in np.triu(W)),
    "json matrix": lambda W: json.dumps(np.triu(W).tolist()),
    "matrix market": lambda W: matrix_market(sparse.coo_array(np.triu(W))),
    "dense matrix market": lambda W: matrix_market(np.triu(W)),
    "python dict": lambda W: repr({pair: float(w) for pair, w in np.ndenumerate(np.triu(W)) if w}),
}


@pytest.mark.parametrize("size", [2, 3, 5])
@pytest.mark.parametrize("form", COUPLINGS)
def test_couplings_of_each_kind_give_the_energy_of_each_configuration(form, size):
    rng = np.random.default_rng(size)
    upper, diagonal = np.triu(rng.normal(size=(size, size)), 1), rng.normal(size=size)
    bits = (np.arange(2**size)[:, None] >> np.arange(size)) & 1
    spins = 1 - 2 * bits
    pairs, spin_pairs = ((x @ upper * x).sum(axis=1) for x in (bits, spins))
    energies = {
        "maxcut": (spin_pairs - upper.sum()) / 2,
        "ising": spin_pairs + spins @ diagonal,
        "qubo": pairs + bits @ diagonal,
        "qubo-symmetric": 2 * pairs + bits @ diagonal,
    }
    text = COUPLINGS[form](upper + upper.T + np.diag(diagonal))
    for kind, expected in energies.items():
        H = interpret(text.encode(), "file", kind=kind).hamiltonian
        np.testing.assert_allclose(dense_matrix(H), np.diag(expected), atol=1e-12)
    assert "kind=" in outcome(text)[1]
    for seed in range(8):
        terms, message = outcome(with_stray_line(text, random.Random(seed)), kind="qubo-symmetric")
        assert terms in (None, H.terms)
        assert message or form == "graphml"  # in XML, text between the elements is no data
