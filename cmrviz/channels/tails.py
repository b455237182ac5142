"""What stands in for the terms that reach too far for the blocks.

Any term c W is at least −|c|. For a term c P Q on two sites and signs with s t = sign(c), (1 − s P)(1 − t Q) ≥ 0 gives

    c P Q ≥ |c| (s P + t Q − 1),

which is exact in a state where either site has its sign. Either s gives a true bound, so it may be chosen by any means.
"""

from __future__ import annotations

import math

import numpy as np

from cmrviz.channels.chains import LETTERS, stand_ins, window_operator, with_stand_ins
from cmrviz.interface.method import Record
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop, check
from cmrviz.physics.canonical import Term
from cmrviz.physics.hamiltonian import Hamiltonian, assemble
from cmrviz.storage.proof_file import matrix_json
from cmrviz.trial_states.search import rough_state

_NEGLIGIBLE = 1e-7  # of Σ|coefficient|


def relaxed(H: Hamiltonian, signs: Array) -> Hamiltonian:
    return assemble((((letters, sites), c) for letters, sites, c in with_stand_ins(H, signs)), H.n_sites)


def choose_signs(H: Hamiltonian, is_far: Array, seed: int, stop: Stop) -> Array | None:
    """(terms,) s for each far term, or 0 where −|c| stands in for it. None if that is best for all.

    One candidate follows the means in a rough ground state, and one the fields alone. Signs that suit one state can
    favour a rival state too much, so the candidates are judged by the lowest energy found with each.
    """
    sizes = np.array([abs(c) if sites else 0.0 for _, sites, c in H.terms])
    fields = {(letters, sites[0]): k for k, (letters, sites, _) in enumerate(H.terms) if len(sites) == 1}
    far = [k for k in np.flatnonzero(is_far).tolist() if len(H.terms[k][1]) == 2]
    # The index of the one-site term for each factor. Without one, −1 picks the mean of 0 that is appended below.
    factors = np.array([[fields.get(factor, -1) for factor in zip(*H.terms[k][:2], strict=True)] for k in far], int)
    if sizes[far].sum() <= _NEGLIGIBLE * sizes.sum() or factors.max() < 0:
        return None
    coefficients = np.array([c for _, _, c in H.terms])

    def signs_for(means: Array) -> Array:
        first, second = np.append(means, 0.0)[factors.T]
        signs = np.zeros(len(H.terms), np.int8)
        signs[far] = np.sign(np.round(first + np.sign(coefficients[far]) * second, 1))
        return signs

    def lowest_energy(signs: Array) -> float:
        kept = ~is_far | (signs != 0)
        near = Hamiltonian(H.n_sites, tuple(term for term, is_kept in zip(H.terms, kept, strict=True) if is_kept))
        energy = rough_state(relaxed(near, signs[kept]), seed, stop).energy
        check(stop)
        return energy

    means = rough_state(H, seed, stop).term_energies() / coefficients
    candidates = np.unique([signs_for(m) for m in (0 * means, -np.sign(coefficients), means)], axis=0)
    best = max(candidates, key=lowest_energy)
    return best if best.any() else None


def proof_chain(term: Term, s: int) -> Record:
    """A chain of two sites without memory, by which the exact checker proves c P Q − its stand-ins ≥ −|c|.

    X moves the second stand-in to the first block. That is then |c| (1 − s P)(1 − t Q) − |c|, and the second is zero.
    """
    letters, sites, c = term
    replaced = stand_ins(term, s)
    P, Q = (np.sign(size) * window_operator(LETTERS.index(letter), 1) for letter, _, size in replaced)
    projector = np.kron(np.eye(2) - P, np.eye(2) - Q) / 4
    identity = matrix_json(np.eye(2))
    return {
        "sites": list(sites),
        "reach": 2,
        "memory": 1,
        "terms": [[letters, list(sites), c], *([letter, list(site), -size] for letter, site, size in replaced)],
        "V": [identity, identity],
        "X": [matrix_json(abs(c) * Q)],
        "floors": [-abs(c), 0.0],
        "factors": [matrix_json(2 * math.sqrt(abs(c)) * projector), matrix_json(np.zeros((4, 4)))],
    }
