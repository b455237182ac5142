"""Choosing the next basis from the last S.

The squares that S stands for nearly annihilate the ground state, and so do their commutators with H. So an operator is
promising if the commutators of operators with much weight in S lead to it. So is one that differs from such an
operator by one step of one site.
"""

from __future__ import annotations

from bisect import bisect
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from cmrviz.lattices.basis import Basis, cost_of, representatives, scale_for_size
from cmrviz.lattices.letters import Word
from cmrviz.lattices.model import Model
from cmrviz.lattices.operators import LARGEST_SHAPE, Kind, Operator
from cmrviz.lattices.products import multiplied
from cmrviz.lattices.relaxation import Relaxation
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop, check

GROWTH = 2.2  # of the work of a step, from one basis to the next
_LEAST_WORK = 6e-3
# The share of an operator's weight that is expected of those with one site moved. Far pairs fade slowly.
STEP_SHARE, PAIR_SHARE = 0.1, 0.4
_LEAST_SCALE = 1e-3
_MOST_TERMS = 40  # on one site, that commutators are taken with


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """The strongest terms on each site, with their shares of that site's strength."""

    terms: list[list[tuple[Word, tuple[int, ...], float]]]
    strengths: Array  # the root of the sum of the squared coefficients on each site

    @classmethod
    def of(cls, model: Model) -> Neighbourhood:
        terms: list[list[tuple[Word, tuple[int, ...], float]]] = [[] for _ in range(model.H.n_sites)]
        coefficients = model.terms.coefficients * model.H.n_sites / model.unit
        for term in np.argsort(-np.abs(coefficients), kind="stable").tolist():
            word, sites = model.terms.words[term]
            for site in sites:
                terms[site].append((word, sites, float(coefficients[term])))
        strengths = np.array([sum(c * c for _, _, c in some) ** 0.5 for some in terms])
        return cls([some[:_MOST_TERMS] for some in terms], strengths)


def rebalanced(relaxation: Relaxation, M: Array, S: Array) -> Basis:
    """Scales at which each operator's rows have about the same norm in M and in S. They matter more than σ does."""
    in_M, in_S = (np.maximum(relaxation.row_norms(vector), 1e-30) for vector in (M, S))
    factors = np.clip((in_S / in_M) ** 0.25 * scale_for_size(relaxation.model), 0.5, 2).tolist()
    scales = zip(relaxation.diagonal, factors, strict=True)
    return {operator: max(relaxation.basis[operator] * factor, _LEAST_SCALE) for operator, factor in scales}


def grown(relaxation: Relaxation, M: Array, S: Array, most_bytes: float, stop: Stop) -> Basis | None:
    """None if no operator is left to add, or none fits."""
    model, counts = relaxation.model, relaxation.image_counts
    in_S = np.maximum(relaxation.diagonal_of(S), 0).tolist()
    weights = {o: weight * relaxation.basis[o] ** 2 for o, weight in zip(relaxation.diagonal, in_S, strict=True)}
    promise, new_counts = _promise(model, weights, counts, stop)
    candidates = sorted((o for o in promise if o not in counts), key=lambda o: -promise[o])
    budget = max(GROWTH * cost_of(model, counts.items()).work, _LEAST_WORK)

    def is_too_many(taken: int) -> bool:
        cost = cost_of(model, [*counts.items(), *((o, new_counts[o]) for o in candidates[:taken])])
        return (cost.work > budget and taken > 1) or cost.bytes > most_bytes

    taken = bisect(range(1, len(candidates) + 1), False, key=is_too_many)
    new = {o: max(scale_for_size(model) * promise[o] ** 0.25, _LEAST_SCALE) for o in candidates[:taken]}
    return rebalanced(relaxation, M, S) | new if new else None


def _promise(
    model: Model, weights: dict[Operator, float], counts: dict[Operator, int], stop: Stop
) -> tuple[dict[Operator, float], dict[Operator, int]]:
    """The weight in S that is expected of each operator near those that are there; and the number of its images."""
    near = Neighbourhood.of(model)
    total: dict[Operator, float] = defaultdict(float)
    for parent, weight in weights.items():
        check(stop)
        if strength := float(near.strengths[list(parent.sites)].sum()):
            for child, share in _commutator(model, near, parent).items():
                total[child] += weight * counts[parent] * (share / strength) ** 2
            for child, share in _steps(near, parent).items():
                total[child] += (PAIR_SHARE if len(parent.sites) == 2 else STEP_SHARE) * weight * counts[parent] * share
    promise: dict[Operator, float] = defaultdict(float)
    new_counts = {}
    for weight, (child, count) in zip(total.values(), representatives(model, list(total)), strict=True):
        promise[child] += weight / count
        new_counts[child] = count
    return {child: weight for child, weight in promise.items() if weight > 0}, new_counts


def _commutator(model: Model, near: Neighbourhood, parent: Operator) -> dict[Operator, float]:
    """The overlap of [H, parent] / 2 with each operator, if both have norm 1."""
    kind, sites = parent
    overlaps: dict[Operator, float] = defaultdict(float)
    for word, term_sites, c in dict.fromkeys(term for site in sites for term in near.terms[site]):
        union = tuple(dict.fromkeys(sites + term_sites))
        places = tuple(map(union.index, term_sites))
        for support, words in multiplied(Kind(kind.words), Kind(((word, 1),), True), places).items():
            if len(support) <= LARGEST_SHAPE:
                order = sorted(range(len(support)), key=lambda i: union[support[i]])
                ascending = tuple(union[support[i]] for i in order)
                for letters, coefficient in words.items():
                    for child, sign in model.alphabet.containing(tuple(letters[i] for i in order)):
                        norms = (len(child.words) * len(kind.words)) ** 0.5
                        overlaps[Operator(child, ascending)] += c * coefficient * sign / norms
    return {child: overlap for child, overlap in overlaps.items() if abs(overlap) > 1e-9}


def _steps(near: Neighbourhood, parent: Operator) -> dict[Operator, float]:
    """The operator with one site moved to a neighbour, and that neighbour's share of the site's bonds."""
    kind, sites = parent
    shares: dict[Operator, float] = defaultdict(float)
    for place, site in enumerate(sites):
        bonds = [(other, c * c) for _, others, c in near.terms[site] for other in others if other != site]
        whole = sum(square for _, square in bonds) * len(sites)
        for other, square in bonds:
            if other not in sites and square:
                shares[Operator(kind, (*sites[:place], other, *sites[place + 1 :]))] += square / whole
    return shares
