"""Carrying M and S over to another basis, other scales, or a smaller group."""

from __future__ import annotations

import numpy as np

from cmrviz.lattices.group import Group
from cmrviz.lattices.operators import Operator, rearranged
from cmrviz.lattices.relaxation import Relaxation
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop, check

_FILLING_STEPS = 30


def images(moves: Group, operator: Operator) -> dict[Operator, tuple[int, int]]:
    """Each image of an operator with its sites ascending, and a permutation and a sign that give it."""
    moved = moves.sites[:, operator.sites]
    places, ascending = moved.argsort(1).argsort(1).tolist(), np.sort(moved).tolist()
    found: dict[Operator, tuple[int, int]] = {}
    for g, (order, sites) in enumerate(zip(places, ascending, strict=True)):
        kind, sign = rearranged(operator.kind, tuple(order))
        found.setdefault(Operator(kind, tuple(sites)), (g, sign))
    return found


def carried_over(old: Relaxation, M: Array, S: Array, new: Relaxation, stop: Stop) -> tuple[Array, Array]:
    """The new group must lie within the old. New rows of S are zero, and those of M are filled from the moments."""
    old_moves, new_moves = old.model.group.moves, new.model.group.moves
    inside = old_moves.numbers_of(new_moves.sites)
    new_M, new_S = np.zeros((2, new.size), np.float32)
    is_known = np.zeros(new.size, bool)
    if new.conditions is old.conditions:
        new_M[new.edges[-1] :], new_S[new.edges[-1] :] = M[old.edges[-1] :], S[old.edges[-1] :]
        is_known[new.edges[-1] :] = True
    for sector, (operators, entries) in enumerate(zip(new.operators, new.entries, strict=True)):
        check(stop)
        if new.labels[sector] not in old.labels:
            continue
        old_sector = old.labels.index(new.labels[sector])
        source, element, sign = _sources(old_moves, old.operators[old_sector], operators, len(new_moves)).T
        known = np.flatnonzero(sign[entries.a] * sign[entries.b])
        a, b = entries.a[known], entries.b[known]
        g = old_moves.times(old_moves.inverses[element[a]], old_moves.times(inside[entries.g[known]], element[b]))
        found, signs = old.entries[old_sector].at(source[a], source[b], g, old_moves)
        found, known = found + old.edges[old_sector], known + new.edges[sector]
        factor = signs * sign[a] * sign[b] * new.weights[known] / old.weights[found]
        # M grows with the scales of its row and column, and S shrinks with them.
        growth = (
            np.array([new.basis[o] for o in operators])
            / np.array([old.basis[o] for o in old.operators[old_sector]])[source]
        )
        new_M[known], new_S[known] = M[found] * factor, S[found] * factor / (growth[a] * growth[b]) ** 2
        is_known[known] = True
    no_cost = np.zeros_like(new.cost)
    for _ in range(0 if is_known.all() else _FILLING_STEPS):
        check(stop)
        new_M = np.where(is_known, new_M, new.projection.nearest(new_M, no_cost)[0])
    return new_M, new_S


def _sources(moves: Group, old: tuple[Operator, ...], new: tuple[Operator, ...], new_order: int) -> Array:
    """For each new operator: the old one, permutation and sign that give it. The sign is 0 if none does."""
    if new_order == len(moves):
        known = {operator: (index, 0, 1) for index, operator in enumerate(old)}
        return np.array([known.get(operator, (0, 0, 0)) for operator in new])
    known = {
        image: (index, *way) for index, operator in enumerate(old) for image, way in images(moves, operator).items()
    }
    rows = []
    for kind, sites in new:
        ascending, sign = rearranged(kind, tuple(sorted(sites).index(site) for site in sites))
        index, g, other_sign = known.get(Operator(ascending, tuple(sorted(sites))), (0, 0, 0))
        rows.append((index, g, sign * other_sign))
    return np.array(rows)
