"""A bound on the mean of another Hamiltonian in every ground state of H, from what only a ground state satisfies.

There N[a, b] = Re ⟨a† [H, b]⟩ equals Re ⟨a† (H − E0) b⟩, so the matrix N is symmetric and positive. Hence, beside the
squares of `squares.py`, one may take off Σ_j R_j† [H, R_j] for any R_j, and any multiple of N[a, b] − N[b, a]. The
group must be an exact symmetry of H, so that averaging a ground state gives a mixture of ground states.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cmrviz.interface.method import Record
from cmrviz.lattices import records
from cmrviz.lattices.group import Group
from cmrviz.lattices.operators import Cells, Kind, Operator
from cmrviz.lattices.orbits import Orbits
from cmrviz.lattices.products import multiplied
from cmrviz.lattices.squares import Products, Squares, Terms, products_of, proved_bound, terms_of
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop, check, never
from cmrviz.physics.hamiltonian import Hamiltonian

KIND = "ground states"
LONGEST = 3  # sites of a term of H, and of an operator in a condition
_UNDERFLOW = 1e-150


def allows_conditions(H: Hamiltonian, terms: Terms) -> bool:
    """Within this range of coefficients an underflow costs less than `_UNDERFLOW`."""
    is_short = all(len(sites) <= LONGEST and (not sites or 1e-100 < abs(c) < 1e100) for _, sites, c in H.terms)
    return is_short and not terms.asymmetry and H.magnetisation is None


@dataclass(frozen=True, eq=False)
class Commutators:
    """Some entries of N, then their mirror images, each as a sum of products a† g(c) with c a part of [H, b]."""

    operators: list[Operator]
    cells: Cells
    entry_of: Array  # for each product
    coefficients: Array
    growth: float  # the most by which a commutator multiplies the sum of an operator's |coefficients|


def commutators(terms: Terms, moves: Group, operators: Sequence[Operator], entries: Cells, stop: Stop) -> Commutators:
    alike = defaultdict(list)
    for (word, sites), c in zip(terms.words, terms.coefficients.tolist(), strict=True):
        alike[sites, abs(c)].append((word, 1 if c > 0 else -1))
    parts, coefficients, edges, growth = [], [], [0], 0.0
    for kind, sites in operators:
        check(stop)
        size = 0.0
        for (term_sites, c), words in alike.items():
            if set(sites).isdisjoint(term_sites):
                continue
            size += 2 * c * len(words)
            union = tuple(dict.fromkeys(sites + term_sites))
            # With C the Hermitian part of i b t, [t, b] = 2 i C.
            found = multiplied(Kind(kind.words), Kind(tuple(words), True), tuple(map(union.index, term_sites)))
            for support, sums in found.items():
                if kept := tuple(sorted(item for item in sums.items() if item[1])):
                    parts.append(Operator(Kind(kept, not kind.is_imaginary), tuple(union[i] for i in support)))
                    coefficients.append(-2 * c if kind.is_imaginary else 2 * c)
        edges.append(len(parts))
        growth = max(growth, size)
    a, b = np.concatenate([entries.a, entries.b]), np.concatenate([entries.b, entries.a])
    g, counts = np.concatenate([entries.g, moves.inverses[entries.g]]), np.diff(edges)[b]
    entry_of = np.repeat(np.arange(len(a)), counts)
    part = np.arange(len(entry_of)) + (np.array(edges)[b] - np.cumsum(counts) + counts)[entry_of]
    cells = Cells(a[entry_of], len(operators) + part, g[entry_of])
    return Commutators([*operators, *parts], cells, entry_of, np.array(coefficients)[part], growth)


@dataclass(frozen=True, eq=False)
class Condition:
    squares: Squares  # the R_j
    multipliers: Array  # of N[a, b] − N[b, a], for each of `operators.distinct_entries`


@dataclass(frozen=True, eq=False)
class GroundStateCertificate:
    """`bound` is no bound on any ground-state energy, only on a mean in the ground states of H."""

    bound: float
    group: Group
    weight: float
    sums: Sequence[Squares]
    condition_weight: float
    conditions: Sequence[Condition]

    def record(self) -> Record:
        return records.write_group(self.group) | {
            "kind": KIND,
            "weight": self.weight,
            "sums": [records.write_squares(squares) for squares in self.sums],
            "condition_weight": self.condition_weight,
            "conditions": [records.write_squares(c.squares) | {"multipliers": c.multipliers} for c in self.conditions],
        }


def certify(
    H: Hamiltonian, other: Hamiltonian, unproved: GroundStateCertificate, stop: Stop
) -> GroundStateCertificate | None:
    """The certificate with the bound that it proves on the mean of `other`; None if it proves none."""
    group, weight = unproved.group, unproved.condition_weight
    if not allows_conditions(H, terms := terms_of(H, group, stop)):
        return None
    with np.errstate(all="ignore"):
        sums = [products_of(squares, unproved.weight, group.moves, stop) for squares in unproved.sums]
        for condition in unproved.conditions:
            plain, multipliers = (
                products_of(condition.squares, weight, group.moves, stop),
                weight * condition.multipliers,
            )
            if multipliers.shape != plain.values.shape or max(len(sites) for _, sites in plain.operators) > LONGEST:
                return None
            found = commutators(terms, group.moves, plain.operators, plain.cells, stop)
            values = np.concatenate([plain.values / 2 + multipliers, plain.values / 2 - multipliers])
            words = max(len(kind.words) for kind, _ in plain.operators)
            mass = found.growth * (plain.mass + 2 * words**2 * float(np.abs(multipliers).sum())) + _UNDERFLOW
            values = values[found.entry_of] * found.coefficients
            sums.append(Products(found.operators, found.cells, values, mass, plain.roundings + 4))
        bound = proved_bound(terms_of(other, group, stop), Orbits(group), sums, stop)
    return replace(unproved, bound=bound) if math.isfinite(bound) else None


def prove(H: Hamiltonian, other: Hamiltonian, record: Record, stop: Stop = never) -> GroundStateCertificate:
    group = records.read_group(record, H.n_sites, stop)
    weight, condition_weight = (records.read_weight(record[key]) for key in ("weight", "condition_weight"))
    sums = [records.read_squares(saved, group) for saved in record["sums"]]
    conditions = [
        Condition(
            records.read_squares(c, group), records.floats(c["multipliers"], (len(c["multipliers"]),)).astype(float)
        )
        for c in record["conditions"]
    ]
    found = certify(
        H, other, GroundStateCertificate(-math.inf, group, weight, sums, condition_weight, conditions), stop
    )
    if found is None:
        raise records.malformed("its conditions do not apply to this Hamiltonian")
    return found
