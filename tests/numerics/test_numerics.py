import numpy as np
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import rosen_der

from cmrviz.numerics import eigenvalues
from cmrviz.numerics.anderson import Anderson
from cmrviz.numerics.lanczos import extreme_eigenvalues
from cmrviz.numerics.lbfgs import InverseHessians, minimise
from cmrviz.numerics.memory import available_bytes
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


@pytest.mark.parametrize("error", [-1e-3, 1e-13, 1e-11, 1e-3])
@pytest.mark.parametrize("phase", [1, 1j])
def test_a_wrong_lapack_cannot_raise_the_dense_floor(monkeypatch, error, phase):
    A = np.array([[1.0, 2 * phase], [2 * np.conj(phase), 1]])  # its eigenvalues are −1 and 3
    monkeypatch.setattr(np.linalg, "eigvalsh", lambda A: [-1 + error])
    assert eigenvalues.dense_floor(A) <= -1
    monkeypatch.setattr(np.linalg, "cholesky", np.ones_like)
    assert eigenvalues.dense_floor(A) <= -1


def test_each_lbfgs_model_of_a_batch_is_the_textbook_one():
    """H ← (I − ρ s yᵀ) H (I − ρ y sᵀ) + ρ s sᵀ over the newest pairs. Problem 1 refuses a step, and 2 ignores one."""
    rng, curvature = np.random.default_rng(0), np.linspace(1, 9, 6)
    gradient, steps = rng.normal(size=(3, 6)), rng.normal(size=(5, 3, 6))
    model = InverseHessians(gradient, 1.0, 3)
    for k, step in enumerate(steps):
        unusable, refused = (np.arange(3) == 2) & (k == 3), (np.arange(3) == 1) & (k == 4)
        model.record(step, gradient, gradient + curvature * step, unusable, refused)
        gradient = gradient + curvature * step * ~refused[:, None]
    for problem, kept in enumerate([[2, 3, 4], [2, 3, 4], [2, 4]]):
        s, y = steps[4, problem], curvature * steps[4, problem]
        H = s @ y / (y @ y) * np.eye(6)
        for s in steps[kept, problem]:
            y = curvature * s
            V = np.eye(6) - np.outer(y, s) / (s @ y)
            H = V.T @ H @ V + np.outer(s, s) / (s @ y)
        assert model.descent(gradient, np.full(3, 0.5))[problem] == pytest.approx(-0.5 * H @ gradient[problem])


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_AS"), reason="only some systems enforce ulimit -v")
def test_the_memory_check_sees_ulimit():
    process = psutil.Process()
    before = process.rlimit(psutil.RLIMIT_AS)
    process.rlimit(psutil.RLIMIT_AS, (process.memory_info().vms + 200_000_000, before[1]))
    try:
        free = available_bytes()
    finally:
        process.rlimit(psutil.RLIMIT_AS, before)
    assert free == pytest.approx(2e8, rel=0.2)
