"""Problems for `Relaxation.from_relations`: each is (clusters, size, J, relations)."""

import numpy as np

import cmrviz


def transposition(size):
    return np.eye(size * size)[[size * (k % size) + k // size for k in range(size * size)]]


def appendix_ising(n_sites, h):
    """The operators of the paper's appendix, typed in from there."""
    i = 1j
    upper = [[0, 0, 0], [0, 0, i], [0, -i, 0], [0, 0, -i], [0, 0, 0], [i, 0, 0], [0, i, 0], [-i, 0, 0], [0, 0, 0]]
    relations = {
        "A_U": np.eye(9) / 2j,
        "A_L": -transposition(3) / 2j,
        "w": np.zeros(9),
        "D": np.vstack([np.eye(9), np.zeros((3, 9))]),
        "D_U": np.vstack([upper, np.eye(3)]) / 2,
        "D_L": np.vstack([upper, -np.eye(3)]) / 2,
        "z": np.array([1, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0]),
    }
    J = np.zeros((3 * n_sites + 1,) * 2)
    for k in range(n_sites):
        J[3 * k + 2, 3 * ((k + 1) % n_sites) + 2], J[3 * k, -1] = -0.5, -0.5 * h
    return n_sites, 3, J + J.T, relations


def double_wells(tilts, spring=0.5):
    """Σ (x_j² − 1)² + tilt_j x_j + spring Σ (x_j − x_(j+1))², in the monomials x and x²."""
    count = len(tilts)
    J = np.zeros((2 * count + 1,) * 2)
    for j, tilt in enumerate(tilts):
        J[2 * j + 1, 2 * j + 1], J[2 * j, 2 * j], J[2 * j, -1], J[-1, 2 * j] = 1, -2, tilt / 2, tilt / 2
    for j in range(count - 1):
        J[np.ix_([2 * j, 2 * j + 2], [2 * j, 2 * j + 2])] += spring * np.array([[1, -1], [-1, 1]])
    J[-1, -1] = count
    relations = {  # x · x = x², and everything is real
        "D": np.array([[1, 0, 0, 0], [0, 1, -1, 0], [0, 0, 0, 0]]),
        "D_U": np.array([[0, -1], [0, 0], [1, 0]]),
        "D_L": np.array([[0, 0], [0, 0], [-1, 0]]),
        "z": np.zeros(3),
        "A_U": np.eye(4),
        "A_L": -transposition(2),
    }
    return count, 2, J, relations


def majoranas(hoppings):
    """Σ t_k i γ_k γ_(k+1), with two Majorana operators a cluster. Different ones anticommute."""
    J = np.pad(np.diag(-0.5j * np.asarray(hoppings), 1), (0, 1))
    relations = {
        "D": np.vstack([np.eye(4) + transposition(2), np.zeros((2, 4))]),
        "D_U": np.vstack([np.zeros((4, 2)), np.eye(2)]),
        "z": np.array([2, 0, 0, 2, 0, 0]),
        "A_U": np.eye(4),
        "A_L": transposition(2),
    }
    return (len(hoppings) + 1) // 2, 2, J + J.conj().T, relations


def lopsided(clusters, seed):
    """Random complex relations that tell i < j from j < i, with w ≠ 0, and a unit diagonal."""
    rng = np.random.default_rng(seed)
    J = np.diag(rng.normal(size=2 * clusters - 1) + 1j * rng.normal(size=2 * clusters - 1), 2)
    A_U, A_L = rng.normal(size=(2, 2, 4)) + 1j * rng.normal(size=(2, 2, 4))
    relations = {"D": np.eye(4)[[0, 3]], "z": np.ones(2), "A_U": A_U, "A_L": A_L, "w": np.array([0.05, -0.02j])}
    return clusters, 2, J + J.conj().T, relations


def relaxation(example, **options):
    clusters, size, J, relations = example
    return cmrviz.Relaxation.from_relations(clusters, size, J=J, **relations, **options)
