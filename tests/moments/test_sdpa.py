"""The exported file, read by the format's definition and solved by CVXPY."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

import cmrviz
from cmrviz.moments.sdpa import write_sdpa
from tests.oracles import random_chain


def sdpa_minimum(path):
    """The least c·x with Σ x_k F_k − F_0 ⪰ 0."""
    lines = [line.split() for line in path.read_text(encoding="utf-8").splitlines() if not line.startswith('"')]
    count, sizes, costs = int(lines[0][0]), [abs(int(size)) for size in lines[2]], np.array(lines[3], float)
    table = np.array(lines[4:], float)
    assert (len(costs), len(sizes)) == (count, int(lines[1][0]))
    assert set(table[:, 0]) == set(range(count + 1))
    assert (table[:, 2] <= table[:, 3]).all()
    assert len(np.unique(table[:, :4], axis=0)) == len(table)
    x = cp.Variable(count)
    constraints = []
    for block, size in enumerate(sizes, 1):
        part = table[table[:, 1] == block]
        k, _, i, j = part[:, :4].T.astype(int)
        halves = np.where(i == j, 0.5, 1) * part[:, 4]
        F = sparse.csr_array((halves, ((i - 1) * size + j - 1, k)), shape=(size * size, count + 1))
        upper = cp.reshape(F @ cp.hstack([-np.ones(1), x]), (size, size), order="C")
        constraints.append(upper + upper.T >> 0)
    return cp.Problem(cp.Minimize(costs @ x), constraints).solve(solver=cp.SCS, eps=1e-8)


@pytest.mark.parametrize(
    ("H", "basis"),
    [
        (cmrviz.ising(5, h=0.9) - 2.5, "site"),
        (cmrviz.j1j2(4, J2=0.3), "pair"),
        (random_chain(4, seed=0, is_complex=True, long_terms=1) + 7, "site"),
        (random_chain(3, seed=1, is_complex=True), [[0, 1], [1, 2]]),
        (random_chain(4, seed=2, is_complex=False, long_terms=2), "site"),
    ],
)
def test_another_solver_finds_our_optimum(H, basis, tmp_path):
    write_sdpa(H, tmp_path / "H.dat-s", basis=basis)
    ours = cmrviz.solve(H, basis=basis, method="admm", tol=1e-7, max_iterations=5000)
    assert sdpa_minimum(tmp_path / "H.dat-s") == pytest.approx(ours.lower_bound, abs=1e-4)


@pytest.mark.parametrize(("H", "value"), [(cmrviz.maxcut(cmrviz.ring(3)), -2.25), (cmrviz.Hamiltonian(1, ()) + 3, 3)])
def test_known_values(H, value, tmp_path):
    write_sdpa(H, tmp_path / "H.dat-s")
    assert sdpa_minimum(tmp_path / "H.dat-s") == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize(
    ("H", "basis", "cause"),
    [
        (cmrviz.ising(1000), "site", "over 3000 rows"),
        (cmrviz.ising(3), "sites", "Unknown basis"),
        ("a", "site", "not str"),
    ],
)
def test_refusals_write_nothing(H, basis, cause, tmp_path):
    with pytest.raises(ValueError, match=cause):
        write_sdpa(H, tmp_path / "H.dat-s", basis=basis)
    assert not list(tmp_path.iterdir())
