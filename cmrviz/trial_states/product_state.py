"""An upper bound for any Hamiltonian: the energy of a product of states on small blocks of sites.

A sweep replaces each block's state by the ground state in the mean field of the others. The energy is then evaluated
from the states as they are, so it is a bound however far the sweeps got.
"""

import math
from collections import defaultdict

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from cmrviz.hierarchy.ordering import order_clusters
from cmrviz.numerics.summation import sum_upward
from cmrviz.physics.hamiltonian import Hamiltonian, Term, couplings
from cmrviz.physics.matrices import bit_masks, ground_state, parities, sparse_matrix
from cmrviz.physics.pauli import PauliString

_LARGEST_BLOCK = 12
# The factors of all terms times the states of a block: sets the blocks' size, and so the time of a sweep.
_SWEEP_WORK = 6.5e6
_MOST_SWEEPS = 20
_MOST_UPDATES = 3000
_LANCZOS_STEPS = 12
_SETTLED = 1e-6


def product_state_energy(H: Hamiltonian, seed: int) -> float:
    """The energy of a real state, rounded upward. It is the ground state if H acts on at most 12 sites."""
    terms = [term for term in H.terms if term[1]]
    if not terms:
        return H.constant
    # A power of two scales exactly.
    exponent = math.frexp(max(abs(c) for _, _, c in terms))[1]
    number = {site: k for k, site in enumerate(sorted({site for _, sites, _ in terms for site in sites}))}
    terms = [(letters, tuple(number[s] for s in sites), math.ldexp(c, -exponent)) for letters, sites, c in terms]

    if len(number) <= _LARGEST_BLOCK:
        matrix = sparse_matrix(terms, len(number))
        state = ground_state(matrix)[1]
        energy, size = np.vdot(state, matrix @ state).real / np.vdot(state, state).real, len(number)
    else:
        size = _block_size(terms)
        groups = _partition(couplings(Hamiltonian(len(number), tuple(terms))), size)
        energy = _relax(*_blocks(terms, groups, np.random.default_rng(seed)))
    # Each factor of a term's mean is a sum over a block's states, and the energy a sum over the terms.
    allowance = np.finfo(float).eps * (4 * 2**size + len(terms)) * sum(abs(c) * len(sites) for _, sites, c in terms)
    return sum_upward([H.constant, math.ldexp(energy + allowance, exponent)])


class _Block:
    """A block's state, the terms inside it, and its factors of the terms that it shares with other blocks."""

    def __init__(self, size: int, inside: list[Term], shared: dict[int, PauliString], rng: np.random.Generator) -> None:
        factors = {string: k for k, string in enumerate(dict.fromkeys(shared.values()))}
        self.shared_terms = np.array(list(shared), int)
        self.factor_of_term = np.array([factors[string] for string in shared.values()], int)
        self.inside = sparse_matrix(inside, size)
        self.inside.eliminate_zeros()

        # (factors, states): row b of a factor has this value in this column.
        masks = [bit_masks(*string) for string in factors]
        flips, signs = np.array([mask[:2] for mask in masks], np.int32).reshape(-1, 2).T[:, :, None]
        states = np.arange(2**size, dtype=np.int32)
        self.columns = states ^ flips
        self.values = np.real_if_close([mask[2] for mask in masks])[:, None] * parities(states, signs)

        self.state = rng.standard_normal(2**size).astype(np.result_type(self.inside.dtype, self.values))
        self.inside = self.inside.astype(self.state.dtype)
        # Small, so that the first sweep follows the blocks already solved, and not 0, so that symmetries can break.
        self.means = 1e-3 * rng.standard_normal(len(factors))

    def term_means(self) -> np.ndarray:
        return self.means[self.factor_of_term]

    def update(self, term_fields: np.ndarray, steps: int) -> float:
        """Move towards the ground state in the field of each shared term, and return the energy inside."""
        fields = np.bincount(self.factor_of_term, term_fields, len(self.means))
        starts = np.arange(len(self.state) + 1, dtype=np.int32) * len(fields)
        entries = (self.values.T * fields).ravel(), self.columns.T.ravel(), starts
        matrix = self.inside + sparse.csr_array(entries, shape=self.inside.shape)
        self.state = _lowest_ritz_vector(matrix, self.state, steps)
        self.means = ((self.values * self.state[self.columns]) @ self.state.conj()).real
        return np.vdot(self.state, self.inside @ self.state).real


def _relax(blocks: list[_Block], coefficients: np.ndarray) -> float:
    """The energy once the sweeps settle. `coefficients` are those of the shared terms."""
    previous, reached = math.inf, np.zeros(len(coefficients), bool)
    for sweep in range(min(_MOST_SWEEPS, max(3, _MOST_UPDATES // len(blocks)))):
        # A shared term's field is its coefficient times its means in the earlier blocks and in the later ones.
        product, later = np.ones(len(coefficients)), []
        for block in reversed(blocks):
            later.append(product[block.shared_terms])
            product[block.shared_terms] *= block.term_means()
        product, energy = coefficients.copy(), 0.0
        for block in blocks:
            others = later.pop()
            if not reached[block.shared_terms].any():
                others[:1] = 1  # one firm push, for the other blocks to follow; two might disagree
            reached[block.shared_terms] = True
            energy += block.update(product[block.shared_terms] * others, _LANCZOS_STEPS * (1 if sweep else 3))
            product[block.shared_terms] *= block.term_means()
        energy += product.sum()
        if previous - energy < _SETTLED * abs(energy):
            break
        previous = energy
    return energy


def _lowest_ritz_vector(matrix: sparse.csr_array, start: np.ndarray, steps: int) -> np.ndarray:
    """The unit vector of lowest energy in a Krylov space. A fixed few steps cost far less than a call of ARPACK."""
    basis = np.empty((steps, len(start)), start.dtype)
    projected = np.zeros((steps, steps))
    vector, norm = start, np.linalg.norm(start)
    for k in range(steps):
        basis[k] = vector * (1 / norm)
        vector = matrix @ basis[k]
        for _ in range(2):  # near an eigenvector, one pass of Gram–Schmidt cancels too much
            overlaps = (basis[: k + 1] @ vector.conj()).conj()
            projected[k, : k + 1] += overlaps.real
            vector -= overlaps @ basis[: k + 1]
        norm = np.sqrt(np.vdot(vector, vector).real)
        if norm < 1e-7:
            break
    lowest = np.linalg.eigh(projected[: k + 1, : k + 1])[1][:, 0] @ basis[: k + 1]
    return lowest / np.linalg.norm(lowest)


def _block_size(terms: list[Term]) -> int:
    affordable = int(math.log2(_SWEEP_WORK / sum(len(sites) for _, sites, _ in terms)))
    return min(_LARGEST_BLOCK, max(2, affordable - affordable % 2))


def _partition(graph: sparse.csr_array, size: int) -> list[np.ndarray]:
    """Cut the sites' order into runs of at most `size` that keep the most coupling inside, by dynamic programming."""
    order = order_clusters(graph)
    ordered = graph[order][:, order]
    count = len(order)
    # inside[length, stop] is the coupling within the run that ends before `stop`.
    inside, to_last = np.zeros((size + 1, count + 1)), np.zeros(count + 1)
    for length in range(2, size + 1):
        to_last[length:] += ordered.diagonal(length - 1)
        inside[length, 1:] = inside[length - 1, :-1] + to_last[1:]
    # Between equal cuts prefer even blocks, which can be singlets, and few blocks.
    inside -= 1e-6 * graph.data.max(initial=1e-9) * (1 + 2 * (np.arange(size + 1) % 2))[:, None]
    best = [(0.0, 0)]
    for stop, gains in enumerate(inside.T[1:].tolist(), 1):
        best.append(max((best[stop - k][0] + gains[k], stop - k) for k in range(1, min(size, stop) + 1)))
    runs = []
    while count:
        runs.append(order[best[count][1] : count])
        count = best[count][1]
    return _spreading_order(graph, runs[::-1])


def _spreading_order(graph: sparse.csr_array, groups: list[np.ndarray]) -> list[np.ndarray]:
    """Breadth first, so that a broken symmetry spreads from one block and leaves no domain walls."""
    group_of = np.repeat(np.arange(len(groups), dtype=np.int32), [len(group) for group in groups])
    group_of = group_of[np.argsort(np.concatenate(groups))]
    edges = graph.tocoo()
    between = sparse.csr_array((edges.data, (group_of[edges.row], group_of[edges.col])), shape=(len(groups),) * 2)
    roots = np.unique(connected_components(between)[1], return_index=True)[1]
    return [groups[k] for root in roots for k in breadth_first_order(between, root, return_predecessors=False)]


def _blocks(terms: list[Term], groups: list[np.ndarray], rng: np.random.Generator) -> tuple[list[_Block], np.ndarray]:
    """The blocks, and the coefficients of the terms that reach into more than one."""
    place = {site: (block, k) for block, group in enumerate(groups) for k, site in enumerate(group.tolist())}
    inside: dict[int, list[Term]] = defaultdict(list)
    shared: dict[int, dict[int, PauliString]] = defaultdict(dict)
    coefficients: list[float] = []
    for letters, sites, c in terms:
        factors: dict[int, PauliString] = {}
        for letter, site in zip(letters, sites, strict=True):
            block, k = place[site]
            so_far = factors.get(block, ("", ()))
            factors[block] = so_far[0] + letter, (*so_far[1], k)
        if len(factors) == 1:
            inside[block].append((*factors[block], c))
        else:
            for block, factor in factors.items():
                shared[block][len(coefficients)] = factor
            coefficients.append(c)
    return [_Block(len(group), inside[k], shared[k], rng) for k, group in enumerate(groups)], np.array(coefficients)
