"""The search for a uniform matrix product state of low energy. Nothing here needs to be trusted.

It is the variational method of Zauner-Stauber, Vanderstraeten, Fishman, Verstraete and Haegeman (arXiv:1701.07035),
with one period of the state as its site, and a sweep of DMRG to improve that site.

A tensor is (left, 2, right), an environment (bra, channel, ket), and an operator (channel before, channel after, bra,
ket). The first channel holds the terms yet to begin, and the last the sum of those that have ended.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from cmrviz.channels.blocks import hermitian_part, nearest_isometry
from cmrviz.channels.chains import LETTERS
from cmrviz.infinite.cell import Cell
from cmrviz.infinite.uniform_state import transfer
from cmrviz.numerics.arrays import Array, adjoint, standard_normal
from cmrviz.numerics.stopping import Stop, check
from cmrviz.physics.eigenpairs import lowest_ritz_pair
from cmrviz.trial_states import prefixes

_LANCZOS_STEPS = 16
_FIRST_LANCZOS_STEPS = 3  # a random state that is cooled slowly is less often trapped
_NOISE = 1e-4  # in the first round at each bond dimension: Lanczos would never leave an excited eigenstate
_GMRES_STEPS = 150
_GMRES_RESIDUAL = 1e-11


@dataclass(frozen=True, eq=False)
class _Side:
    """The half of the chain on one side of a period, as isometries that point towards it, and what they contract to."""

    operators: list[Array]
    tensors: list[Array]
    environments: list[Array]  # before each tensor


class Vumps:
    """A state whose period is so many cells. After `Stopped` it is of no further use."""

    def __init__(self, cell: Cell, cells: int, seed: int, stop: Stop) -> None:
        """The largest coefficient should be near 1."""
        self._stop, self._reach, self._generator = stop, cell.reach, np.random.default_rng([seed, cells])
        self._noise, self._rounds = _NOISE, 0
        operators = list(_operators(cell)) * cells
        mirrored = [operator.swapaxes(0, 1)[::-1, ::-1] for operator in reversed(operators)]
        empty = [np.zeros((0, 2, 0), operators[0].dtype)] * len(operators)
        self._left, self._right = _Side(operators, empty, []), _Side(mirrored, empty, [])
        self._centre = np.zeros((0, 0), operators[0].dtype)  # on the bond between two periods

    @property
    def tensors(self) -> Array:
        return np.array(self._left.tensors)

    @property
    def Y(self) -> Array:
        """The energy of all that lies to the left of the first tensor, up to a constant."""
        return self._left.environments[0][:, -1]

    def grow(self, bond: int) -> None:
        """Add random states to each bond, which the state does not use yet."""
        self._centre = np.pad(self._centre, (0, bond - len(self._centre)))
        self._centre[0, 0] += not self._centre.any()
        self._noise = _NOISE
        self._left, self._right = (
            self._solved(side.operators, [self._widened(A, bond) for A in side.tensors], np.zeros_like(self._centre))
            for side in (self._left, self._right)
        )

    def improve(self) -> None:
        self._right, mirrored = self._swept(self._right, self._centre.T, self._left)
        self._left, self._centre = self._swept(self._left, mirrored.T, self._right)
        self._noise, self._rounds = 0.0, self._rounds + 1

    def _widened(self, A: Array, bond: int) -> Array:
        wide = standard_normal(self._generator, (bond, 2, bond), np.iscomplexobj(A))
        wide[:, :, : len(A)] = np.pad(A, ((0, bond - len(A)), (0, 0), (0, 0)))
        return _qr(wide.reshape(-1, bond))[0].reshape(bond, 2, bond)

    def _swept(self, own: _Side, C: Array, other: _Side) -> tuple[_Side, Array]:
        """New isometries for one side, from the lowest state of a bond and of a period between the two sides."""
        bond, before = len(C), own.environments[0]
        C = self._lowest(before, None, other.environments[0], C)
        tensors, carried = [], C
        for operator, ahead, after in zip(own.operators, other.tensors[::-1], other.environments[::-1], strict=True):
            centre = self._lowest(before, operator, after, (carried @ ahead.T.reshape(bond, -1)).reshape(-1, bond))
            isometry, carried = _qr(centre)
            tensors.append(isometry.reshape(bond, 2, bond))
            before = _extended(before, operator, tensors[-1])
        # The last bond turns to the basis of the first.
        tensors[-1] = tensors[-1] @ (nearest_isometry(carried) @ adjoint(nearest_isometry(C)))
        return self._solved(own.operators, tensors, own.environments[0][:, -1]), C

    def _lowest(self, before: Array, operator: Array | None, after: Array, start: Array) -> Array:
        """The matrix on a bond, or with an operator the tensor on a site, of least energy between two environments."""
        bond = len(before)
        closing = after[:, ::-1].reshape(bond, -1).T

        def multiply(vector: Array) -> Array:
            check(self._stop)
            acted = before @ vector.reshape(bond, bond) if operator is None else _acted(before, operator, vector)
            return (acted.reshape(len(start), -1) @ closing).ravel()

        if self._noise:
            start = start + self._noise / bond * standard_normal(self._generator, start.shape, np.iscomplexobj(start))
        steps = min(_FIRST_LANCZOS_STEPS + self._rounds, _LANCZOS_STEPS, start.size)
        return lowest_ritz_pair(multiply, start.ravel(), steps)[1].reshape(start.shape)

    def _solved(self, operators: list[Array], tensors: list[Array], guess: Array) -> _Side:
        """The environments of half a chain of these tensors."""
        bond, identity = len(guess), np.eye(len(guess))

        def through_period(environment: Array) -> list[Array]:
            environments = [environment]
            for operator, A in zip(operators, tensors, strict=True):
                check(self._stop)
                environments.append(_extended(environments[-1], operator, A))
            return environments

        def system(vector: Array) -> Array:
            check(self._stop)
            Y = vector.reshape(bond, bond)
            return (Y - reduce(lambda Y, A: transfer(A, Y), tensors, Y) + Y.trace() / bond * identity).ravel()

        # Once each term that crosses the bond has begun, a period adds the energy G. Then Y − T(Y) + energy · I = G.
        first = np.zeros((bond, len(operators[0]), bond), guess.dtype)
        first[:, 0] = identity
        for _ in range(1 + -(-(self._reach - 1) // len(tensors))):
            first[:, -1] = 0
            first = through_period(first)[-1]
        matrix = LinearOperator((bond**2, bond**2), system, dtype=guess.dtype)
        solve = partial(gmres, rtol=0, atol=_GMRES_RESIDUAL, restart=_GMRES_STEPS, maxiter=1)
        first[:, -1] = hermitian_part(solve(matrix, first[:, -1].ravel(), guess.ravel())[0].reshape(bond, bond))
        return _Side(operators, tensors, through_period(first)[:-1])


def _acted(before: Array, operator: Array, A: Array) -> Array:
    """(left, 2, channel after, right): the tensor with each channel's operator on its site and those before it."""
    bond = len(before)
    partly = (before.reshape(-1, bond) @ A.reshape(bond, -1)).reshape(bond, -1, bond)
    return operator.transpose(2, 1, 0, 3).reshape(-1, partly.shape[1]) @ partly


def _extended(before: Array, operator: Array, A: Array) -> Array:
    bond = len(A)
    return (adjoint(A.reshape(-1, bond)) @ _acted(before, operator, A).reshape(2 * bond, -1)).reshape(bond, -1, bond)


def _qr(matrix: Array) -> tuple[Array, Array]:
    """With no negative number on the diagonal of R, so that an isometry is its own Q."""
    Q, R = np.linalg.qr(matrix)
    signs = np.where(R.diagonal().real < 0, -1, 1)
    return Q * signs, R * signs[:, None]


def _operators(cell: Cell) -> Iterator[Array]:
    """The cell as a matrix product operator. Terms that have begun with the same letters share a channel."""
    words = [
        (
            sites[0],
            "".join(dict(zip(sites, letters, strict=True)).get(at, "I") for at in range(sites[0], sites[-1] + 1)),
            c,
        )
        for letters, sites, c in cell.hamiltonian.terms
        if sites
    ]
    channels: list[dict[str, int]] = [{"": 0} for _ in range(cell.qubits)]  # on the bond before each place
    links: list[list[tuple[int, int, str, complex]]] = [[(0, 0, "I", 1), (-1, -1, "I", 1)] for _ in channels]
    for first, word, c in words:
        source = 0
        for length, letter in enumerate(word, 1):
            following, here = channels[(first + length) % cell.qubits], links[(first + length - 1) % cell.qubits]
            if length == len(word):
                here.append((source, -1, letter, c * 1j ** word.count("Y")))
            elif word[:length] not in following:
                following[word[:length]] = len(following)
                here.append((source, len(following) - 1, letter, 1))
            source = following.get(word[:length], -1)
    is_real = not any(word.count("Y") % 2 for _, word, _ in words)
    for place, here in enumerate(links):
        operator = np.zeros((len(channels[place]) + 1, len(channels[(place + 1) % cell.qubits]) + 1, 2, 2), complex)
        for source, target, letter, weight in here:
            operator[source, target] += weight * prefixes.LETTERS[LETTERS.index(letter)]  # XZ for Y
        yield operator.real if is_real else operator
