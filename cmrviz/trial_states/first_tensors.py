"""Where the sweeps start if they conserve a charge."""

from collections.abc import Sequence

import numpy as np

from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop, check
from cmrviz.trial_states.dmrg import leading_states
from cmrviz.trial_states.tensor_train import TensorTrain, positions, row_charges


def random_train(steps: Array, is_down: Array, spread: float, seed: int, stop: Stop) -> TensorTrain:
    """A random state whose charge stays within one spin of that of `is_down` on each bond, and ends as that does.

    Other amplitudes than that of `is_down` have about the size `spread`, for each spin that differs.
    A product state would not do: the sweeps keep whatever else H conserves, such as the electrons' total spin.
    """
    generator = np.random.default_rng(seed)
    path = np.cumsum(steps * is_down)
    strays = np.array([0, *np.unique(steps), *-np.unique(steps)])
    tensors, charges = [], [np.zeros(1, np.int64)]
    for place, step in enumerate(steps.tolist()):
        check(stop)
        rows = row_charges(charges[-1], step)
        charges.append(np.intersect1d(rows, path[place] + strays * (place < len(steps) - 1)))
        is_followed = (rows == path[place]) & (np.arange(len(rows)) % 2 == is_down[place])
        amplitudes = generator.standard_normal(len(rows))
        amplitudes = np.where(is_followed, np.sign(amplitudes), spread * amplitudes)
        tensor = amplitudes[:, None] * (rows[:, None] == charges[-1])
        tensors.append((tensor / np.linalg.norm(tensor, axis=0)).reshape(-1, 2, len(charges[-1])))
    return TensorTrain(tensors, charges, steps)


def likeliest_part(train: TensorTrain, bond: int, stop: Stop) -> TensorTrain:
    """The part of an uncharged state that has its likeliest Σ Z, with bond dimensions up to `bond`.

    The first pass runs backwards, because there the sites to come have orthonormal states. It sorts each bond's states
    by their charge. The second makes isometries of the tensors again.
    """
    steps = np.ones(len(train.tensors), np.int64)
    backwards = _sorted_by_charge(_mirrored(train.tensors), -steps, bond, stop)
    return _sorted_by_charge(_mirrored(backwards.tensors), steps, bond, stop)


def _mirrored(tensors: Sequence[Array]) -> list[Array]:
    return [tensor.transpose(2, 1, 0) for tensor in reversed(tensors)]


def _sorted_by_charge(tensors: list[Array], steps: Array, bond: int, stop: Stop) -> TensorTrain:
    isometries, charges, carried = [], [np.zeros(1, np.int64)], np.ones((1, 1))
    for place, tensor in enumerate(tensors):
        check(stop)
        centre = (carried @ tensor.reshape(len(tensor), -1)).reshape(-1, tensor.shape[2])
        centre /= np.linalg.norm(centre)
        of_rows = row_charges(charges[-1], steps[place])
        densities = [(rows, centre[rows] @ centre[rows].conj().T) for rows in positions(of_rows).values()]
        isometry, kept = leading_states(densities, of_rows, bond if place < len(tensors) - 1 else 1)
        isometries.append(isometry.reshape(-1, 2, len(kept)))
        charges.append(kept)
        carried = isometry.conj().T @ centre
    return TensorTrain(isometries, charges, steps)
