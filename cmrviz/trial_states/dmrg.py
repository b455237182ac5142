"""The density matrix renormalisation group, one site at a time.

Bonds grow by White's perturbation of the density matrix (Phys. Rev. B 72, 180403 (2005)), which also lets the two ends
of a ring become entangled. Nothing here needs to be trusted: the energy is contracted afresh from the tensors.

A tensor is (left, 2, right). An environment is (bra, channel, ket), where a bond's channels are its prefixes and,
last, the sum of the terms that have ended. A sweep always runs to the right, and the chain is mirrored in between.
"""

from collections.abc import Sequence

import numpy as np

from cmrviz.numerics.arrays import Array, standard_normal
from cmrviz.numerics.stopping import Stop, check
from cmrviz.physics.eigenpairs import lowest_ritz_pair
from cmrviz.trial_states.prefixes import LETTERS, Prefixes

_LANCZOS_STEPS = 4
# In the first sweep of a round, which finds new states, and in the second, which settles them.
_PERTURBATIONS = (1e-3, 1e-6)
_NEGLIGIBLE_WEIGHT = 1e-14
_FIRST_FIELD = 1e-2


class Dmrg:
    """A state that each round improves. After `Stopped` it is of no further use."""

    def __init__(self, prefixes: Prefixes, coefficients: Array, seed: int, tensors: Sequence[Array] = ()) -> None:
        """The largest coefficient should be near 1. It goes on from `tensors`, which are isometries, if given."""
        self._prefixes, self._weights, self._seed = prefixes, coefficients * prefixes.phases, seed
        self._operators: list[Array] = []
        self._tensors = list(tensors)

    def _begin(self, stop: Stop) -> None:
        """Without tensors, a product state in which each site follows those before it, leaving no domain wall."""
        prefixes, weights, generator = self._prefixes, self._weights, np.random.default_rng(self._seed)
        for place in range(len(prefixes.counts)):
            check(stop)
            self._operators.append(_site_operator(prefixes, weights, place))
        # Before each place and after the last. Sites to come act as weak random fields, so that symmetries can break.
        self._environments = [np.array([1.0, 0.0]).reshape(1, 2, 1)]
        for operator in self._operators:
            fields = _FIRST_FIELD * generator.standard_normal((1, operator.shape[1], 1))
            fields[0, 0], fields[0, -1] = 0, 1
            self._environments.append(fields)
        for place, tensor in enumerate(self._tensors[:-1]):
            site = _Site(self._environments[place], self._operators[place], self._environments[place + 1], stop)
            self._environments[place + 1] = site.next_environment(tensor.reshape(2 * site.left, -1))
        if not self._tensors:
            shape = len(self._operators), 1, 2, 1
            self._tensors = list(standard_normal(generator, shape, np.iscomplexobj(weights)))
            self._sweep(1, 0.0, stop)

    def improve(self, bond: int, stop: Stop) -> list[Array]:
        """Sweep back and forth with bond dimensions up to `bond`. The tensors that come out are isometries."""
        if not self._operators:
            self._begin(stop)
        for perturbation in _PERTURBATIONS:
            self._tensors = [tensor.transpose(2, 1, 0) for tensor in reversed(self._tensors)]
            self._operators = [operator.transpose(0, 3, 2, 1) for operator in reversed(self._operators)]
            self._environments.reverse()
            self._sweep(bond, perturbation, stop)
        return list(self._tensors)

    def _sweep(self, bond: int, perturbation: float, stop: Stop) -> None:
        tensors, environments = self._tensors, self._environments
        centre = tensors[0]
        for place, operator in enumerate(self._operators):
            site = _Site(environments[place], operator, environments[place + 1], stop)
            centre = lowest_ritz_pair(site.multiply, centre.ravel(), _LANCZOS_STEPS)[1].reshape(2 * site.left, -1)
            if place == len(tensors) - 1:
                tensors[place] = centre.reshape(-1, 2, 1)
                return
            # The sites to the right cannot use more states than they have.
            isometry = site.isometry(centre, min(bond, 2 ** min(len(tensors) - 1 - place, 30)), perturbation)
            tensors[place] = isometry.reshape(site.left, 2, -1)
            environments[place + 1] = site.next_environment(isometry)
            centre = isometry.conj().T @ centre @ tensors[place + 1].reshape(centre.shape[1], -1)


class _Site:
    """The Hamiltonian as one site's tensor sees it, between its two environments."""

    def __init__(self, before: Array, operator: Array, after: Array, stop: Stop) -> None:
        self.left = len(before)
        self._before = before.reshape(-1, self.left)  # (bra · channel, ket)
        self._operator = operator.swapaxes(2, 3).reshape(2 * operator.shape[1], -1)  # (bra · after, before · ket)
        self._after = after.reshape(len(after), -1).T  # (channel · ket, bra)
        self._stop = stop

    def apply_left(self, tensor: Array) -> Array:
        """(2 left, channels · right): the tensor with each channel's operator on this site and those before it."""
        check(self._stop)
        partial = self._before @ tensor.reshape(self.left, -1)
        return (self._operator @ partial.reshape(self.left, self._operator.shape[1], -1)).reshape(2 * self.left, -1)

    def next_environment(self, isometry: Array) -> Array:
        return (isometry.conj().T @ self.apply_left(isometry)).reshape(isometry.shape[1], -1, isometry.shape[1])

    def multiply(self, tensor: Array) -> Array:
        return (self.apply_left(tensor) @ self._after).ravel()

    def isometry(self, centre: Array, bond: int, perturbation: float) -> Array:
        """(2 left, at most `bond`): the states that the centre uses, and then those that crossing terms lead to."""
        right = centre.shape[1]
        density = centre @ centre.conj().T
        if perturbation:
            crossing = self.apply_left(centre)[:, right:-right]
            reached = crossing @ crossing.conj().T
            density += reached * (perturbation / max(reached.trace().real, 1e-30))
        weights, states = np.linalg.eigh(density)
        kept = min(bond, int(np.count_nonzero(weights > _NEGLIGIBLE_WEIGHT)))
        return np.ascontiguousarray(states[:, -kept:])


def _site_operator(prefixes: Prefixes, weights: Array, place: int) -> Array:
    """(bra, channel after, ket, channel before): one tensor of the Hamiltonian as a matrix product operator."""
    sources, letters = prefixes.extended_at(place)
    before = prefixes.starts[place] - prefixes.starts[place - 1] if place else 1
    table = np.zeros((len(sources) + 1, before + 1, 4), weights.dtype)
    table[np.arange(len(sources)), sources, letters] = table[-1, -1, 0] = 1
    terms, sources, letters = prefixes.ending_at(place)
    table[-1, sources, letters] = weights[terms]
    return (table @ LETTERS.reshape(4, 4)).reshape(*table.shape[:2], 2, 2).transpose(2, 0, 3, 1)
