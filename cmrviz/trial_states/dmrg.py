"""The density matrix renormalisation group, one site at a time, with or without a conserved charge.

Bonds grow by White's perturbation of the density matrix (Phys. Rev. B 72, 180403 (2005)), which also lets the two ends
of a ring become entangled. Nothing here needs to be trusted: the energy is contracted afresh from the tensors.

A bond's channels are its prefixes and, last, the sum of the terms that have ended. A sweep always runs to the right,
and the chain is mirrored in between: the bonds keep their charges, so the steps change sign.
"""

import numpy as np

from cmrviz.numerics.arrays import Array, standard_normal
from cmrviz.numerics.stopping import Stop, check
from cmrviz.trial_states.local_problem import Channels, Environment, LocalProblem
from cmrviz.trial_states.prefixes import DOWNS_ADDED, LETTERS, Prefixes
from cmrviz.trial_states.tensor_train import TensorTrain, positions, row_charges, runs

_LANCZOS_STEPS = 4
# In the first sweep of a round, which finds new states, and in the second, which settles them.
_PERTURBATIONS = (1e-3, 1e-6)
_NEGLIGIBLE_WEIGHT = 1e-14
_FIRST_FIELD = 1e-2


class Dmrg:
    """A state that each round improves. After `Stopped` it is of no further use."""

    def __init__(self, prefixes: Prefixes, coefficients: Array, seed: int, start: TensorTrain | None = None) -> None:
        """The largest coefficient should be near 1. `start` consists of isometries, and has the prefixes' steps."""
        self._prefixes, self._generator = prefixes, np.random.default_rng(seed)
        self._weights = coefficients[prefixes.terms] * prefixes.phases
        self._is_fresh = start is None
        if start is None:
            shape = len(prefixes.counts), 1, 2, 1
            start = TensorTrain.uncharged(list(standard_normal(self._generator, shape, np.iscomplexobj(self._weights))))
        self._weights = self._weights.astype(np.result_type(self._weights, *{tensor.dtype for tensor in start.tensors}))
        self._tensors = [tensor.astype(self._weights.dtype, copy=False) for tensor in start.tensors]
        self._charges, self._steps = list(start.charges), start.steps
        self._operators: list[Array] = []
        self._in_blocks = False

    def improve(self, bond: int, stop: Stop, in_blocks: bool = False) -> TensorTrain:
        """Sweep back and forth with bond dimensions up to `bond`. The tensors that come out are isometries.

        `in_blocks` changes only the speed: the products then skip the zeros between different charges.
        """
        if not self._operators or in_blocks != self._in_blocks:
            self._in_blocks = in_blocks
            self._begin(stop)
        for perturbation in _PERTURBATIONS:
            self._mirror()
            self._sweep(bond, perturbation, stop)
        return TensorTrain(list(self._tensors), list(self._charges), self._steps)

    def _begin(self, stop: Stop) -> None:
        """Build the channels and the environments, which stand before each place and after the last."""
        shifts = np.zeros(2, np.int64)
        self._operators, self._channels = [], [positions(shifts)]
        for place, step in enumerate(self._steps.tolist()):
            check(stop)
            sources, letters = self._prefixes.extended_at(place)
            shifts = np.append(shifts[sources] + DOWNS_ADDED[letters] * step, 0)
            self._operators.append(_site_operator(self._prefixes, self._weights, place))
            self._channels.append(positions(shifts * self._in_blocks))
        self._environments = [_edge(0, [1.0, 0.0])]
        if self._is_fresh:
            # Each site follows those before it, so that there is no domain wall. Sites to come act as weak random
            # fields, so that symmetries can break.
            for operator in self._operators:
                fields = _FIRST_FIELD * self._generator.standard_normal((operator.shape[1],))
                self._environments.append(_edge(0, [0.0, *fields[1:-1], 1.0]))
            self._is_fresh = False
            self._sweep(1, 0.0, stop)
            return
        for place, tensor in enumerate(self._tensors[:-1]):
            local = self._local_problem(place, stop)
            blocks = local.split(tensor.reshape(2 * len(tensor), -1), self._block_charges(place + 1))
            self._environments.append(local.environment(blocks))
        self._environments.append(_edge(int(self._block_charges(-1)[0]), [0.0, 1.0]))

    def _mirror(self) -> None:
        self._tensors = [tensor.transpose(2, 1, 0) for tensor in reversed(self._tensors)]
        self._operators = [operator.transpose(0, 3, 2, 1) for operator in reversed(self._operators)]
        self._steps = -self._steps[::-1]
        for on_bonds in (self._environments, self._charges, self._channels):
            on_bonds.reverse()

    def _sweep(self, bond: int, perturbation: float, stop: Stop) -> None:
        tensors, charges, environments = self._tensors, self._charges, self._environments
        centre = tensors[0].reshape(2, -1)
        for place, step in enumerate(self._steps.tolist()):
            local, right = self._local_problem(place, stop), self._block_charges(place + 1)
            blocks = local.lowest(local.split(centre, right), environments[place + 1], _LANCZOS_STEPS)
            centre = np.zeros(centre.shape, centre.dtype)
            for charge, run in runs(right).items():
                if charge in blocks:
                    centre[local.rows[charge], run] = blocks[charge]
            if place == len(tensors) - 1:
                tensors[place] = centre.reshape(-1, 2, 1)
                return
            densities = _densities(local, blocks, perturbation)
            # The sites to the right cannot use more states than they have.
            most = min(bond, 2 ** min(len(tensors) - 1 - place, 30))
            isometry, charges[place + 1] = leading_states(densities, row_charges(charges[place], step), most)
            tensors[place] = isometry.reshape(-1, 2, isometry.shape[1])
            environments[place + 1] = local.environment(local.split(isometry, self._block_charges(place + 1)))
            following = tensors[place + 1]
            centre = (isometry.conj().T @ centre @ following.reshape(len(following), -1)).reshape(
                -1, following.shape[2]
            )

    def _block_charges(self, bond: int) -> Array:
        return self._charges[bond] * self._in_blocks

    def _local_problem(self, place: int, stop: Stop) -> LocalProblem:
        channels: list[Channels] = self._channels[place : place + 2]
        left, step = self._block_charges(place), int(self._steps[place]) if self._in_blocks else 0
        return LocalProblem(self._environments[place], self._operators[place], channels, left, step, stop)


def _edge(charge: int, values: list[float]) -> Environment:
    return {(charge, charge): np.array(values).reshape(1, -1, 1)}


def _densities(local: LocalProblem, state: dict[int, Array], perturbation: float) -> list[tuple[Array, Array]]:
    """The rows and the density matrix of each block: the state's own, and a little of what crossing terms lead to."""
    densities = {charge: block @ block.conj().T for charge, block in state.items()}
    if perturbation:
        reached = local.reached(state)
        scale = perturbation / max(sum(density.trace().real for density in reached.values()), 1e-30)
        densities = {charge: densities.get(charge, 0) + scale * density for charge, density in reached.items()}
    return [(local.rows[charge], density) for charge, density in densities.items()]


def leading_states(densities: list[tuple[Array, Array]], charges: Array, most: int) -> tuple[Array, Array]:
    """The weightiest eigenvectors of definite charge, as the columns of a matrix, and their charges in ascending order.

    `densities` holds pairs of some rows and the density matrix on them. `charges` has the charge of each row.
    """
    spectra = {}
    for rows, density in densities:
        for charge, chosen in positions(charges[rows]).items():
            spectra[charge] = rows[chosen], *np.linalg.eigh(density.take(chosen, 0).take(chosen, 1))
    weights = np.concatenate([weights for _, weights, _ in spectra.values()])
    owners = np.repeat(list(spectra), [len(rows) for rows, _, _ in spectra.values()])
    kept = np.sort(owners[np.argsort(-weights)[: min(most, np.count_nonzero(weights > _NEGLIGIBLE_WEIGHT))]])
    isometry = np.zeros((len(charges), len(kept)), densities[0][1].dtype)
    for charge, run in runs(kept).items():
        rows, _, states = spectra[charge]
        isometry[rows, run] = states[:, run.start - run.stop :]
    return isometry, kept


def _site_operator(prefixes: Prefixes, weights: Array, place: int) -> Array:
    """(bra, channel after, ket, channel before): one tensor of the Hamiltonian as a matrix product operator."""
    sources, letters = prefixes.extended_at(place)
    before = prefixes.starts[place] - prefixes.starts[place - 1] if place else 1
    table = np.zeros((len(sources) + 1, before + 1, len(LETTERS)), weights.dtype)
    table[np.arange(len(sources)), sources, letters] = table[-1, -1, 0] = 1
    strings, sources, letters = prefixes.ending_at(place)
    np.add.at(table[-1], (sources, letters), weights[strings])
    return (table @ LETTERS.reshape(-1, 4)).reshape(*table.shape[:2], 2, 2).transpose(2, 0, 3, 1)
