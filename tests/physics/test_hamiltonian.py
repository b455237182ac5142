import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given, settings

from cmrviz.physics.canonical import is_canonical
from cmrviz.physics.hamiltonian import Hamiltonian, couplings, is_classical, is_real
from cmrviz.physics.pauli import label, parse_label
from tests.physics.dense import dense_matrix, hamiltonians


def test_terms_become_canonical():
    H = Hamiltonian.from_terms([("XIZ", (5, 1, 2), 2), ("y", 3, 1 + 1e-14j), ("I", (0,), 0.5), ("X", (0,), 0.0)])
    assert H.terms == (("", (), 0.5), ("Y", (3,), 1.0), ("ZX", (2, 5), 2.0))
    assert (H.n_sites, H.constant) == (6, 0.5)


def test_a_repeated_term_adds_up_with_a_notice():
    with pytest.warns(UserWarning, match="'Z0 Z1' is given twice"):
        H = Hamiltonian.from_terms([("ZZ", (0, 1), 1), ("ZZ", (1, 0), 2)])
    assert H.terms == (("ZZ", (0, 1), 3.0),)


def test_imaginary_parts_may_cancel():
    with warnings.catch_warnings(action="ignore"):
        assert Hamiltonian.from_terms([("X", (0,), 1 + 1j), ("X", (0,), 1 - 1j)]).terms == (("X", (0,), 2.0),)


@pytest.mark.parametrize(
    ("terms", "n_sites", "cause"),
    [
        ([("X", (0,), np.nan)], None, "NaN"),
        ([("X", (0,), np.inf)], None, "finite"),
        ([("X", (0,), 1e-20j)], None, "not Hermitian: term 'X0'"),
        ([("X", (0,), "1")], None, "not a number"),
        ([("X", (0,), 10**400)], None, "finite"),
        ([("X", (0,), 1e308)] * 2, None, "overflows"),
        ([("XQ", (0, 1), 1)], None, "unknown letter 'Q'"),
        ([("X", (2,), 1)], 2, "site 2 is out of range"),
        ([("X", (-1,), 1)], None, "out of range"),
        ([("X", (0.5,), 1)], None, "not an integer"),
        ([("XZ", (1, 1), 1)], None, "site 1 appears twice"),
        ([("XZ", (1,), 1)], None, "2 letters for 1 sites"),
        ([("XZ", 1.0)], None, "letters, sites, coefficient"),
        ([], 0, "positive integer"),
        (3, None, "must be a list"),
    ],
)
def test_bad_terms_are_refused_by_cause(terms, n_sites, cause):
    with pytest.raises(ValueError, match=cause):
        Hamiltonian.from_terms(terms, n_sites)
    with pytest.raises(ValueError, match=cause):
        Hamiltonian(9 if n_sites is None else n_sites, tuple(terms) if isinstance(terms, list) else terms)


@pytest.mark.parametrize(
    "terms",
    [
        (("XZ", (0, 1), 1.0), ("", (), -5.0)),
        (("", (), -5.0), ("ZX", (1, 0), 1.0)),
        (("", (), -5.0), ("xz", (0, 1), 1.0)),
        (("I", (1,), -5.0), ("XZ", (0, 1), 1.0)),
        (("", (), -2.0), ("", (), -3.0), ("XZ", (0, 1), 1.0)),
        (("", (), -5.0), ("Y", (0,), 0.0), ("XZ", (0, 1), 1.0)),
        (("", (), -5), ("XZ", (0, 1), 1 + 0j)),
        (("", (), -5.0), ("XZ", (np.int64(0), 1), np.float64(1))),
        [["", [], -5.0], ["XZ", [0, 1], 1.0]],
        iter([("", (), -5.0), ("XZ", range(2), 1.0)]),
    ],
)
def test_the_constructor_makes_its_terms_canonical(terms):
    H = Hamiltonian(np.int64(2), terms)
    assert repr((H.n_sites, H.terms, H.constant)) == "(2, (('', (), -5.0), ('XZ', (0, 1), 1.0)), -5.0)"


def test_the_constructor_adds_repeats_and_checks_the_rest():
    with pytest.warns(UserWarning, match="given twice") as caught:
        assert Hamiltonian(1, (("X", (0,), 1.0),) * 2).terms == (("X", (0,), 2.0),)
    assert caught[0].filename == __file__
    for arguments, cause in [((1, (("X", (1,), 1.0),)), "out of range"), ((1, (), "Q"), "field_letter")]:
        with pytest.raises(ValueError, match=cause):
            Hamiltonian(*arguments)


@settings(derandomize=True, deadline=None)
@given(hamiltonians(max_sites=3), hamiltonians(max_sites=3))
def test_arithmetic_is_that_of_the_matrices(H, G):
    size = max(H.n_sites, G.n_sites)
    A, B = (dense_matrix(Hamiltonian(size, part.terms)) for part in (H, G))
    total = 2 - sum([H, np.float64(0.3) * G, -H / 4]) - G * 2 - 1
    assert is_canonical(total.terms, size)
    np.testing.assert_allclose(dense_matrix(total), np.eye(2**size) - 0.75 * A - 2.3 * B, atol=1e-12)
    np.testing.assert_allclose(total.to_sparse().toarray(), dense_matrix(total), atol=1e-12)
    assert (H - H).terms == (0 * H).terms == ()
    assert Hamiltonian(H.n_sites, H.to_frame().itertuples(index=False)) == H


def test_arithmetic_refuses_what_is_no_hamiltonian():
    H = Hamiltonian.from_terms([("X", (0,), 1e308)])
    for operation, cause in [(lambda: 1j * H, "Hermitian"), (lambda: H + np.nan, "NaN"), (lambda: H + H, "overflows")]:
        with pytest.raises(ValueError, match=cause):
            operation()
    with pytest.raises(ValueError, match="finite"):
        H * 10
    with pytest.raises(TypeError):
        H * H
    with pytest.raises(ValueError, match="fewer sites"):
        Hamiltonian(100_000, ()).to_sparse()


def test_with_field_scales_one_site_terms():
    H = Hamiltonian.from_terms([("", (), 1), ("X", (0,), 2), ("Z", (1,), 1), ("ZZ", (0, 1), 3)])
    assert [c for _, _, c in H.with_field(1.5).terms] == [1, 3, 1.5, 3]
    assert [c for _, _, c in H.with_field([0, 2]).terms] == [1, 2, 3]


def test_couplings_sum_magnitudes_and_chain_long_terms():
    H = Hamiltonian.from_terms([("XX", (0, 2), -1), ("ZZ", (0, 2), 2), ("X", (1,), 9), ("Z" * 99, range(3, 102), 1)])
    matrix = couplings(H)
    assert matrix[0, 2] == matrix[2, 0] == 3
    assert matrix.nnz == 2 * (1 + 98)
    assert couplings(Hamiltonian.from_terms([], 3)).shape == (3, 3)


@settings(derandomize=True, deadline=None)
@given(hamiltonians(max_sites=4))
def test_value_semantics_and_kinds(H):
    same = Hamiltonian.from_terms(H.terms[::-1], H.n_sites)
    assert same == H == pickle.loads(pickle.dumps(H))  # noqa: S301, as a process pool does
    assert hash(same) == hash(H)
    matrix = dense_matrix(H)
    assert is_real(H) == np.allclose(matrix.imag, 0)
    assert is_classical(H) == np.allclose(matrix, np.diag(matrix.diagonal()))
    for letters, sites, _ in H.terms:
        assert parse_label(label((letters, sites))) == (letters, sites)


def test_labels_in_other_spellings():
    assert parse_label("X_3") == ("X", (3,))
    assert parse_label(" z5*y0") == parse_label("Y0Z5") == ("YZ", (0, 5))


@pytest.mark.parametrize("text", ["ZZ", "Q1", "Z0 Z0", "Z-1", "3", None])
def test_bad_labels(text):
    with pytest.raises(ValueError, match=r"not a Pauli string|twice"):
        parse_label(text)
