"""Random fermion Hamiltonians that conserve the particles, and their energies from the occupation numbers alone."""

from types import SimpleNamespace

import numpy as np

import cmrviz


def fermion_operator(terms):
    """As much of OpenFermion's class as cmrviz reads."""
    return SimpleNamespace(actions=(1, 0), different_indices_commute=False, terms=terms)


def random_operator(seed, n_modes, step=1):
    """A ring with complex hoppings over `step` modes, attractions and repulsions, and one far hopping of a pair."""
    rng, terms = np.random.default_rng(seed), {}

    def add(factors, value):
        adjoint = tuple((mode, 1 - creates) for mode, creates in reversed(factors))
        for key, share in ((tuple(factors), value), (adjoint, np.conj(value))):
            terms[key] = terms.get(key, 0) + share

    is_complex, attraction = rng.random() < 0.3, rng.choice([0, 3])
    for p in range(n_modes):
        if (q := (p + step) % n_modes) != p:
            add([(p, 1), (q, 0)], rng.normal(1, 0.3) + 1j * is_complex * rng.normal())
        add([(p, 1), (p, 0)], rng.normal(0, 0.3))
        add([(p, 1), (p, 0), ((p + 1) % n_modes, 1), ((p + 1) % n_modes, 0)], rng.normal() - attraction)
    if n_modes >= 4 and rng.random() < 0.3:
        add([(0, 1), (1, 1), (n_modes - 1, 0), (n_modes - 2, 0)], rng.normal(0, 0.3))
    return fermion_operator(terms)


def hubbard_operator(n_sites, U, mu=0.0):
    """The ring."""
    terms = {((2 * i, 1), (2 * i, 0), (2 * i + 1, 1), (2 * i + 1, 0)): U for i in range(n_sites)}
    for p in range(2 * n_sites):
        q = (p + 2) % (2 * n_sites)
        terms |= {((p, 1), (q, 0)): -1, ((q, 1), (p, 0)): -1, ((p, 1), (p, 0)): -mu}
    return fermion_operator(terms)


def fock_matrix(operator, n_modes, electrons):
    def count(state):
        bits = [state >> mode & 1 for mode in range(n_modes)]
        return sum(bits) if isinstance(electrons, int) else (sum(bits[::2]), sum(bits[1::2]))

    index = {state: k for k, state in enumerate(s for s in range(2**n_modes) if count(s) == electrons)}
    matrix = np.zeros((len(index), len(index)), complex)
    for factors, value in operator.terms.items():
        for first, column in index.items():
            state, amplitude = first, value
            for mode, creates in reversed(factors):
                if (state >> mode & 1) == creates:
                    break
                amplitude *= (-1) ** (state % 2**mode).bit_count()
                state ^= 1 << mode
            else:
                matrix[index[state], column] += amplitude
    return matrix


def fock_energy(operator, n_modes, electrons):
    return np.linalg.eigvalsh(fock_matrix(operator, n_modes, electrons))[0]


def with_energy(operator, n_modes, electrons):
    return cmrviz.from_openfermion(operator, n_modes, electrons=electrons), fock_energy(operator, n_modes, electrons)
