import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import rosen_der

from cmrviz.numerics import eigenvalues
from cmrviz.numerics.anderson import Anderson
from cmrviz.numerics.lanczos import extreme_eigenvalues
from cmrviz.numerics.lbfgs import minimise
from cmrviz.numerics.stopping import Stopped


def symmetric(size, seed, density=0.2):
    A = sparse.random_array((size, size), density=density, random_state=seed)
    return sparse.csr_array(A + A.T - sparse.eye_array(size))


def test_lbfgs_finds_the_bottom_of_rosenbrocks_valley():
    assert minimise(rosen_der, np.array([-1.2, 1.0, 0.5]), 200)[0] == pytest.approx(1, abs=1e-8)


@pytest.mark.parametrize(("dtype", "error"), [(np.float32, 1e-4), (np.complex64, 1e-4), (np.complex128, 1e-11)])
def test_lbfgs_keeps_its_precision_and_reaches_it(dtype, error):
    curvature = np.linspace(1, 100, 60).reshape(6, 10).astype(dtype)
    target = (np.arange(60).reshape(6, 10) / 60 * (1j if np.iscomplexobj(curvature) else 1)).astype(dtype)
    found, _ = minimise(lambda x: curvature * (x - target), np.zeros_like(target), 300)
    assert found.dtype == dtype
    assert np.abs(found - target).max() < error


def test_lbfgs_reads_the_stop_flag_before_every_gradient():
    calls = []
    with pytest.raises(Stopped):
        minimise(lambda x: calls.append(1) or rosen_der(x), np.zeros(5), 100, lambda: len(calls) == 7)
    assert len(calls) == 7


def test_anderson_solves_a_slow_linear_iteration():
    rates, x = np.array([0.999, 0.99, 0.5, -0.9]), np.zeros(4)
    anderson = Anderson(x)
    for _ in range(25):
        x = anderson.next(x, rates * x + 1)
    assert x == pytest.approx(1 / (1 - rates), rel=1e-6)


@pytest.mark.parametrize("size", [1, 2, 37, 400])
def test_lanczos_matches_lapack(size):
    A = symmetric(size, size)
    expected = np.linalg.eigvalsh(A.toarray())[[0, -1]]
    assert extreme_eigenvalues(A.__matmul__, size, float, 1e-8) == pytest.approx(expected, rel=1e-6)


def test_lanczos_takes_a_zero_operator():
    assert extreme_eigenvalues(np.zeros_like, 9, complex) == (0, 0)


@given(st.integers(1, 60), st.integers(0, 99))
def test_floors_lie_just_below_the_lowest_eigenvalue(size, seed):
    A = symmetric(size, seed)
    lowest = np.linalg.eigvalsh(A.toarray())[0]
    assert lowest - 1e-10 < eigenvalues.dense_floor(A.toarray()) <= lowest
    assert lowest - 0.02 * abs(lowest) - 1e-8 < eigenvalues.sparse_floor(A) <= lowest


def test_a_wrong_lanczos_estimate_cannot_raise_the_floor(monkeypatch):
    A = symmetric(50, 0)
    lowest = np.linalg.eigvalsh(A.toarray())[0]
    monkeypatch.setattr(eigenvalues, "extreme_eigenvalues", lambda *_: (lowest / 2, 1.0))
    assert eigenvalues.sparse_floor(A) <= lowest
