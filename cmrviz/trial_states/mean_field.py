"""A good product state for any Hamiltonian.

A sweep replaces each block's state by the ground state in the mean field of the others.
"""

import math
from collections import defaultdict
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components, depth_first_order

from cmrviz.hierarchy.ordering import order_clusters
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop, abandonable, check, never
from cmrviz.numerics.watching import watched
from cmrviz.physics.eigenpairs import ground_state, lowest_ritz_pair
from cmrviz.physics.hamiltonian import Hamiltonian, Term, couplings
from cmrviz.physics.magnetisation import basis_states
from cmrviz.physics.matrices import bit_masks, parities, sector_matrix, sparse_matrix
from cmrviz.physics.pauli import PauliString
from cmrviz.trial_states.product_state import ProductState
from cmrviz.trial_states.state import Factors, held_sites

LARGEST_BLOCK = 12
# The factors of all terms times the states of a block: sets the blocks' size, and so the time of a sweep.
_SWEEP_WORK = 6.5e6
_MOST_SWEEPS = 20
_MOST_UPDATES = 3000
_LANCZOS_STEPS = 12
_SETTLED = 1e-6
_MOST_SITES_TO_CLUSTER = 5000


def state_vector(H: Hamiltonian, factors: Factors, most_steps: int, stop: Stop) -> ProductState:
    """All sites in one block: the ground state, if so many Lanczos steps find it. It lies in the sector of H."""
    active, terms = _renumbered(H, factors, stop)
    if H.magnetisation is None:
        vector = ground_state(sparse_matrix(terms, len(active), stop), most_steps, stop).vector
    else:
        matrix = abandonable(partial(sector_matrix, terms, H.n_sites, H.magnetisation), stop)
        vector = np.zeros(2**H.n_sites, matrix.dtype)
        vector[basis_states(H.magnetisation, H.n_sites)] = ground_state(matrix, most_steps, stop).vector
    # A small vector is evaluated in a moment, and so is kept even if `stop` is up.
    is_small = len(vector) * len(terms) < 1e7
    return ProductState.evaluate(factors, active, np.array([len(active)]), vector, never if is_small else stop)


def mean_field_state(H: Hamiltonian, factors: Factors, seed: int, stop: Stop) -> ProductState:
    """Blocks as large as about a second allows. It raises `Stopped` only before there is any state."""
    active, terms = _renumbered(H, factors, stop)
    graph = couplings(H)[active][:, active]
    groups = _partition(graph / graph.data.max(initial=1e-300), _block_size(len(factors.site)), stop)
    blocks, coefficients = _blocks(terms, groups, np.random.default_rng(seed), stop)
    _relax(blocks, coefficients, stop)
    sizes, amplitudes = np.array([len(group) for group in groups]), np.concatenate([block.state for block in blocks])
    return ProductState.evaluate(factors, active[np.concatenate(groups)], sizes, amplitudes)


def _renumbered(H: Hamiltonian, factors: Factors, stop: Stop) -> tuple[Array, list[Term]]:
    """The sites that a state must hold, and the terms on their places in that list, with the largest coefficient 1."""
    active = held_sites(H, factors)
    number = {site: k for k, site in enumerate(active.tolist())}
    largest = float(np.abs(factors.coefficients[factors.term]).max())
    terms = (term for term in watched(H.terms, stop) if term[1])
    return active, [(letters, tuple([number[s] for s in sites]), c / largest) for letters, sites, c in terms]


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
        self.state /= np.linalg.norm(self.state)
        self.inside = self.inside.astype(self.state.dtype)
        # Small, so that the first sweep follows the blocks already solved, and not 0, so that symmetries can break.
        self.means = 1e-3 * rng.standard_normal(len(factors))

    def term_means(self) -> Array:
        return self.means[self.factor_of_term]

    def update(self, term_fields: Array, steps: int) -> float:
        """Move towards the ground state in the field of each shared term, and return the energy inside."""
        fields = np.bincount(self.factor_of_term, term_fields, len(self.means))
        starts = np.arange(len(self.state) + 1, dtype=np.int32) * len(fields)
        entries = (self.values.T * fields).ravel(), self.columns.T.ravel(), starts
        matrix = self.inside + sparse.csr_array(entries, shape=self.inside.shape)
        self.state = lowest_ritz_pair(matrix.dot, self.state, steps)[1]
        self.means = ((self.values * self.state[self.columns]) @ self.state.conj()).real
        return np.vdot(self.state, self.inside @ self.state).real


def _relax(blocks: list[_Block], coefficients: Array, stop: Stop) -> None:
    """Sweep until the energy settles, or `stop` is up. `coefficients` are those of the shared terms."""
    previous, reached = math.inf, np.zeros(len(coefficients), bool)
    for sweep in range(min(_MOST_SWEEPS, max(3, _MOST_UPDATES // len(blocks)))):
        # A shared term's field is its coefficient times its means in the earlier blocks and in the later ones.
        product, later = np.ones(len(coefficients)), []
        for block in reversed(blocks):
            later.append(product[block.shared_terms])
            product[block.shared_terms] *= block.term_means()
        product, energy = coefficients.copy(), 0.0
        for block in blocks:
            if stop():
                return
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


def _block_size(n_factors: int) -> int:
    affordable = int(math.log2(_SWEEP_WORK / n_factors))
    return min(LARGEST_BLOCK, max(2, affordable - affordable % 2))


def _site_order(graph: sparse.csr_array) -> Array:
    """An order in which coupled sites are near each other. On a large graph, a walk: that is quick."""
    if graph.shape[0] <= _MOST_SITES_TO_CLUSTER:
        return order_clusters(graph)
    return depth_first_order(_with_hub(graph), graph.shape[0], return_predecessors=False)[1:]


def _with_hub(graph: sparse.csr_array) -> sparse.csr_array:
    """The graph with a last vertex that leads to the first of each connected part, so that one search finds all."""
    roots = np.unique(connected_components(graph)[1], return_index=True)[1]
    indices, starts = np.append(graph.indices, roots), np.append(graph.indptr, graph.nnz + len(roots))
    entries = np.ones(len(indices)), indices.astype(np.int32), starts.astype(np.int32)
    return sparse.csr_array(entries, shape=(graph.shape[0] + 1,) * 2)


def _partition(graph: sparse.csr_array, size: int, stop: Stop) -> list[Array]:
    """Cut the sites' order into runs of at most `size` that keep the most coupling inside, by dynamic programming."""
    check(stop)
    order = _site_order(graph)
    check(stop)
    ordered = graph[order][:, order]
    count = len(order)
    # inside[length, end] is the coupling within the run that ends before `end`.
    inside, to_last = np.zeros((size + 1, count + 1)), np.zeros(count + 1)
    for length in range(2, size + 1):
        to_last[length:] += ordered.diagonal(length - 1)
        inside[length, 1:] = inside[length - 1, :-1] + to_last[1:]
    # Between equal cuts prefer even blocks, which can be singlets, and few blocks.
    inside -= 1e-6 * graph.data.max(initial=1e-9) * (1 + 2 * (np.arange(size + 1) % 2))[:, None]
    best = [(0.0, 0)]
    for end, gains in enumerate(inside.T[1:].tolist(), 1):
        best.append(max((best[end - k][0] + gains[k], end - k) for k in range(1, min(size, end) + 1)))
    runs = []
    while count:
        runs.append(order[best[count][1] : count])
        count = best[count][1]
    return _spreading_order(graph, runs[::-1])


def _spreading_order(graph: sparse.csr_array, groups: list[Array]) -> list[Array]:
    """Breadth first, so that a broken symmetry spreads from one block and leaves no domain walls."""
    group_of = np.repeat(np.arange(len(groups), dtype=np.int32), [len(group) for group in groups])
    group_of = group_of[np.argsort(np.concatenate(groups))]
    edges = graph.tocoo()
    between = sparse.csr_array((edges.data, (group_of[edges.row], group_of[edges.col])), shape=(len(groups),) * 2)
    return [groups[k] for k in breadth_first_order(_with_hub(between), len(groups), return_predecessors=False)[1:]]


def _blocks(terms: list[Term], groups: list[Array], rng: np.random.Generator, stop: Stop) -> tuple[list[_Block], Array]:
    """The blocks, and the coefficients of the terms that reach into more than one."""
    place = {site: (block, k) for block, group in enumerate(groups) for k, site in enumerate(group.tolist())}
    inside: dict[int, list[Term]] = defaultdict(list)
    shared: dict[int, dict[int, PauliString]] = defaultdict(dict)
    coefficients: list[float] = []
    for letters, sites, c in watched(terms, stop):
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
    blocks = [_Block(len(group), inside[k], shared[k], rng) for k, group in watched(enumerate(groups), stop, every=1)]
    return blocks, np.array(coefficients)
