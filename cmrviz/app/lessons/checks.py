"""Checks for the notebook of exercises. Each judges an answer by what it does, and hints at what went wrong."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cmrviz.numerics.rounding import rounded_down, rounded_up
from cmrviz.physics.exact import exact_energy
from cmrviz.physics.models import heisenberg, ising
from cmrviz.runs.result import Result

_ONE = np.eye(2)
_X, _Y, _Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
# X0, Y0, Z0, X1, Y1, Z1 and the identity.
_BASIS: list[Any] = [*(np.kron(P, _ONE) for P in (_X, _Y, _Z)), *(np.kron(_ONE, P) for P in (_X, _Y, _Z)), np.eye(4)]
_H = -1.0 * np.kron(_Z, _Z) - _BASIS[0] - _BASIS[3]


@dataclass(frozen=True)
class Verdict:
    """True if the answer is right. A notebook shows its words."""

    is_right: bool
    words: str

    def __bool__(self) -> bool:
        return self.is_right

    def __repr__(self) -> str:
        return f"{'Right.' if self.is_right else 'Not yet.'} {self.words}"


class _Wrong(Exception):
    """Its message is the hint."""


def check(exercise: int, answer: Any) -> Verdict:
    """Judge the answer to an exercise, counted from 1. An error in the student's own function is raised as it is."""
    if exercise not in range(1, len(_CHECKS) + 1):
        raise ValueError(f"There is no exercise {exercise!r}; they are numbered 1 to {len(_CHECKS)}.")
    try:
        return Verdict(True, _CHECKS[exercise - 1](_given(answer)))
    except _Wrong as wrong:
        return Verdict(False, str(wrong))


def _require(condition: Any, hint: str) -> None:
    if not condition:
        raise _Wrong(hint)


def _given(answer: Any) -> Any:
    _require(answer is not ... and answer is not None, "Put your answer in place of the three dots.")
    return answer


def _numbers(answer: Any, shape: tuple[int, ...], kind: str) -> np.ndarray:
    try:
        array = np.asarray(_given(answer), complex)
    except (TypeError, ValueError):
        raise _Wrong(f"The answer should be {kind}.") from None
    _require(array.shape == shape, f"The answer should be {kind}, but its shape is {array.shape}.")
    _require(np.isfinite(array).all(), "The answer holds NaN or an infinity.")
    return array


def _called(function: Any, *arguments: Any) -> Any:
    _require(callable(function), "Pass the function itself, without calling it.")
    return function(*arguments)


def _hamiltonian(answer: Any) -> str:
    H = _numbers(answer, (4, 4), "a 4 × 4 matrix")
    _require(not np.allclose(H, -_H), "Mind the signs: every term has a minus.")
    _require(np.allclose(H.diagonal(), _H.diagonal()), "The diagonal is that of −Z0 Z1. Multiply matrices with @.")
    _require(np.allclose(H, _H), "The entries off the diagonal come from −X0 − X1.")
    return f"Its lowest eigenvalue is {np.linalg.eigvalsh(H)[0]:.4f}, which is −√5."


def _ground_energy(answer: Any) -> str:
    for n, h in ((3, 0.0), (4, 1.0), (5, 0.3), (6, 2.0)):
        energy, exact = _numbers(_called(answer, n, h), (), "one number").real, exact_energy(ising(n, h=h))
        hint = "Is the last spin joined to the first?" if h == 0 else "Does h multiply every X?"
        _require(np.isclose(energy, exact), f"For n = {n} and h = {h} you have {energy:.4f}, not {exact:.4f}. {hint}")
    return "Each further spin doubles the rows, so this way ends near 14 spins."


def _guess(answer: Any) -> str:
    state = _numbers(answer, (4,), "a vector of 4 numbers")
    _require(np.isclose(np.linalg.norm(state), 1), "A state has length 1: divide by np.linalg.norm.")
    energy = (state.conj() @ _H @ state).real / np.linalg.norm(state) ** 2
    _require(energy < -2.2, f"Its energy is {energy:.4f}. Give more weight to the entries where the spins agree.")
    return f"Your state shows that E0 ≤ {rounded_up(energy + 1e-12, '.4f')}."


def _proof(answer: Any) -> str:
    kind = "a list of 4 × 4 matrices"
    _require(isinstance(answer, list | tuple) and answer, f"The answer should be {kind}.")
    left_over = sum(A.conj().T @ A for A in (_numbers(matrix, (4, 4), kind) for matrix in answer)) - _H
    lowest, *_, c = np.linalg.eigvalsh(left_over)
    _require(c - lowest < 1e-6, "The squares do not add up to H + c. Compare the coefficients of Z0 Z1 and of X0.")
    bound = rounded_down(-c, ".4f")
    _require(c < 2.24, f"That is a proof, of E0 ≥ {bound}. Now make c smaller.")
    return f"You have proved that E0 ≥ {bound}."


def _moment_matrix(answer: Any) -> str:
    generator = np.random.default_rng(0)
    for state in generator.normal(size=(3, 4)) + 1j * generator.normal(size=(3, 4)):
        state /= np.linalg.norm(state)
        M = _numbers(_called(answer, state.copy()), (7, 7), "a 7 × 7 matrix")
        moved = np.array([P @ state for P in _BASIS])
        right = moved.conj() @ moved.T
        _require(np.allclose(M.diagonal(), 1), "The diagonal should be 1. The left ψ needs its conjugate.")
        _require(not np.allclose(M, right.real), "Keep the imaginary parts: ⟨Y0 Z0⟩ = i ⟨X0⟩.")
        _require(np.allclose(M, right), "Entry (a, b) is ⟨P_a P_b⟩, in that order.")
    return "It has no negative eigenvalue, whatever the state."


def _certified(answer: Any) -> str:
    for dual, residual in ((-40.2, [0.3, 0.1]), (-7.0, [0.25, -0.5, -0.125]), (3.0, [-2.0])):
        bound = _numbers(_called(answer, dual, np.array(residual)), (), "one number").real
        _require(bound <= dual, "A residual can only lower the bound, whatever the signs of its coefficients.")
        _require(np.isclose(bound, dual - np.abs(residual).sum()), "Each term may cost the size of its coefficient.")
    return "This is how a run that is stopped early still gives a bound."


def _low_rank(answer: Any) -> str:
    columns = np.random.default_rng(0).normal(size=(9, 6, 2)) @ [1, 1j]
    S = columns @ columns.conj().T
    singular = np.linalg.svd(S, compute_uv=False)
    for rank in (1, 3, 6):
        kept = _numbers(_called(answer, S.copy(), rank), S.shape, "a matrix of the same shape as S")
        _require(np.linalg.matrix_rank(kept, tol=1e-8) <= rank, f"Asked for rank {rank}, it gave a higher one.")
        is_best = np.isclose(np.linalg.norm(S - kept), np.linalg.norm(singular[rank:]), atol=1e-7)
        _require(is_best, "A nearer matrix has that rank. eigh puts the largest last, and S is complex.")
    return "No matrix of that rank is nearer to S."


def _tight_bound(answer: Any) -> str:
    _require(isinstance(answer, Result), "The answer should be what cmrviz.solve returns.")
    _require(answer.problem == heisenberg(10), "That is a result for another problem than cmrviz.heisenberg(10).")
    error = 100 * (answer.lower_bound / exact_energy(answer.problem) - 1)
    _require(error < 1.5, f"Its error is {error:.2g}%. More iterations cannot mend a weak relaxation; what can?")
    return f"Its error is {error:.2g}%."


_CHECKS: tuple[Callable[[Any], str], ...] = (
    _hamiltonian,
    _ground_energy,
    _guess,
    _proof,
    _moment_matrix,
    _certified,
    _low_rank,
    _tight_bound,
)
