"""Bases: one operator of each orbit with its scale, what they cost, and where a run starts."""

from __future__ import annotations

from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from cmrviz.lattices.kinds import in_plainest_order
from cmrviz.lattices.model import Model
from cmrviz.lattices.operators import Operator, rearranged
from cmrviz.numerics.stopping import Stop, check

Basis = dict[Operator, float]

_FIRST_WORK = 0.015  # that the operators from the terms may bring the first basis to, or to twice that of the sites
DECAY = 0.45  # of the first scale, for each further site


def representatives(model: Model, operators: Sequence[Operator]) -> list[tuple[Operator, int]]:
    """For each operator, the one that stands for all that the permutations make of it, and how many those are."""
    by_size, found = defaultdict(list), [(operator, 1) for operator in operators]
    for index, (_, sites) in enumerate(operators):
        by_size[len(sites)].append(index)
    by_size.pop(0, None)
    for indices in by_size.values():
        placement = model.move_orbits.place(np.array([operators[index].sites for index in indices]))
        images = defaultdict(list)
        for row, places in zip(placement.list_of.tolist(), placement.places.tolist(), strict=True):
            images[row].append(rearranged(operators[indices[row]].kind, tuple(places))[0])
        for row, support in enumerate(placement.supports.tolist()):
            least = min(images[row])
            count = len(model.group.moves) // images[row].count(least)
            found[indices[row]] = in_plainest_order(least, tuple(support)), count
    return found


def scale_for_size(model: Model) -> float:
    """On a large lattice the longest waves make M large, and it settles sooner at smaller scales."""
    return min((36 / model.H.n_sites) ** 0.125, 1.0)


def first_scale(model: Model, operator: Operator) -> float:
    return scale_for_size(model) * (DECAY ** (len(operator.sites) - 1) if operator.sites else model.H.n_sites**0.25)


def on_shapes(model: Model, shapes: Iterable[Sequence[int]], stop: Stop) -> Basis:
    """The identity, and every operator on each site and on each of the shapes."""
    sites = [(site,) for site in np.unique(model.group.moves.sites.min(0)).tolist()]
    operators = []
    for shape in [(), *sites, *distinct_shapes(model, shapes)]:
        check(stop)
        operators += [Operator(kind, tuple(shape)) for kind in model.alphabet.kinds(len(shape))]
    return {operator: first_scale(model, operator) for operator, _ in representatives(model, operators)}


def distinct_shapes(model: Model, shapes: Iterable[Sequence[int]]) -> list[tuple[int, ...]]:
    """One of each orbit, in the order in which they first come."""
    by_size = defaultdict(list)
    for shape in shapes:
        by_size[len(shape)].append(shape)
    placed = [model.move_orbits.place(np.array(some)).supports.tolist() for size, some in by_size.items() if size]
    return list(dict.fromkeys(tuple(shape) for supports in placed for shape in supports))


def _from_terms(model: Model) -> Basis:
    """The terms on two sites, and operators whose products have the longer ones; the strongest terms' first."""
    alphabet, operators = model.alphabet, []
    for term in np.argsort(-np.abs(model.terms.coefficients), kind="stable").tolist():
        word, sites = model.terms.words[term]
        half = len(sites) // 2
        if len(sites) <= 2:
            operators += [Operator(kind, sites) for kind, _ in alphabet.containing(word)]
        elif alphabet.has_su2:
            shapes = combinations(sites, half) if half == 2 else (sites[:half], sites[half:])
            operators += [Operator(kind, shape) for shape in shapes for kind in alphabet.kinds(len(shape))]
        else:
            for part in (slice(half), slice(half, None)):
                operators += [Operator(kind, sites[part]) for kind, _ in alphabet.containing(alphabet.kept(word[part]))]
    found = representatives(model, list(dict.fromkeys(operators)))
    return {operator: first_scale(model, operator) for operator, _ in found}


@dataclass(frozen=True)
class Cost:
    """What a basis will take, counted before it is built."""

    rows: int  # of the whole moment matrix, with every image of every operator
    work: float  # about the seconds of one step on one core
    bytes: int


def cost_of(model: Model, images: Iterable[tuple[Operator, int]]) -> Cost:
    """From each operator with the number of its images."""
    counts: Counter[int] = Counter()
    rows: Counter[int] = Counter()
    for operator, count in images:
        sector = model.alphabet.sector_of(operator.kind)
        counts[sector] += 1
        rows[sector] += count
    order = len(model.group.moves)
    cells = sum(order * count**2 / 2 for count in counts.values())
    entries = sum(n**2 / (2 * order) for n in rows.values())
    # The block of a representation of dimension d has about d / order of all rows.
    sizes = [
        (len(irreps.rows), n * irreps.rows.shape[1] / order) for irreps in model.fourier.irreps for n in rows.values()
    ]
    eigenpairs = sum(count * size**2 * (6e-8 + 7e-11 * size) for count, size in sizes)
    largest = max(size for _, size in sizes)
    per_entry = 1200 if model.alphabet.has_su2 else 500
    return Cost(
        rows.total(),
        2e-3 + eigenpairs + 4e-8 * cells + 6e-8 * entries,
        int(per_entry * entries + 120 * cells + 50 * largest**2),
    )


def first_basis(model: Model, stop: Stop) -> Basis:
    """Single sites, and as many operators from the terms as keep the first iterations quick."""
    basis, more = on_shapes(model, (), stop), _from_terms(model)
    counted = representatives(model, list(basis | more))
    most = max(_FIRST_WORK, 2 * cost_of(model, counted[: len(basis)]).work)
    taken = bisect(range(len(basis) + 1, len(counted) + 1), most, key=lambda n: cost_of(model, counted[:n]).work)
    return basis | {operator: more[operator] for operator, _ in counted[len(basis) : len(basis) + taken]}
