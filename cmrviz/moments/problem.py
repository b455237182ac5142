"""A Hamiltonian in a basis, or a user's own relaxation, as the solvers see it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from cmrviz.hierarchy.operator import LabelledMatrix
from cmrviz.hierarchy.ordering import order_clusters
from cmrviz.interface.problem import Problem
from cmrviz.interface.settings import Settings
from cmrviz.moments.bases import Basis, EntryCounts, choose_basis
from cmrviz.moments.pauli_ties import cluster_adjacency, pauli_relaxation
from cmrviz.moments.relations import Relations, pauli_site_relations
from cmrviz.moments.relaxation import Relaxation
from cmrviz.numerics import memory
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.caching import cached_property
from cmrviz.numerics.stopping import Stop, never
from cmrviz.physics.hamiltonian import Hamiltonian, is_classical, is_real
from cmrviz.physics.pauli import excerpt, parse_label
from cmrviz.physics.sectors import symmetry_sectors

BYTES_PER_ROW = 2000  # labels, strings and listed entries
BYTES_PER_CANDIDATE = 160  # while the tied entries are searched for


@dataclass(frozen=True, eq=False)
class PauliProblem:
    """Its sizes are known before the relaxation is built, so that a run can be refused in time."""

    source: Hamiltonian
    basis: Basis
    allow_real_form: bool = True

    may_reorder = True

    @property
    def size(self) -> int:
        return len(self.basis.strings) + 1

    @property
    def n_sites(self) -> int:
        return self.source.n_sites

    @cached_property
    def real_form(self) -> bool:
        return self.allow_real_form and is_real(self.source)

    @cached_property
    def has_unit_diagonal_only(self) -> bool:
        """Whether nothing but its diagonal constrains M."""
        return is_classical(self.source) and self.size == self.n_sites + 1

    @cached_property
    def entry_counts(self) -> EntryCounts:
        return self.basis.entry_counts()

    @cached_property
    def adjacency(self) -> csr_array:
        return cluster_adjacency(self.source, self.basis)

    @cached_property
    def order(self) -> Array:
        return order_clusters(self.adjacency)

    @cached_property
    def sector_of(self) -> Array:
        return symmetry_sectors(self.source, self.basis.letters)

    def relaxation(self, stop: Stop = never) -> Relaxation:
        relaxation = replace(pauli_relaxation(self.source, self.basis, stop), sector_of=self.sector_of)
        return relaxation if self.real_form else replace(relaxation, odd=None)

    def relations(self) -> Relations:
        if self.size != 3 * self.n_sites + 1 or any(len(sites) > 1 for _, sites in self.basis.strings):
            raise ValueError(
                "The paper's multipliers need X, Y and Z on each site and no other strings, "
                "or a problem from Relaxation.from_relations."
            )
        return pauli_site_relations()

    def moment(self, M: LabelledMatrix, name: str) -> float:
        string = parse_label(name)
        if string[1] and string[1][-1] >= self.n_sites:
            raise ValueError(f"Site {string[1][-1]} is out of range: the sites are 0 to {self.n_sites - 1}.")
        place = self.basis.factors(string)
        if place is None:
            raise ValueError(
                f"M does not hold {excerpt(name)}, which is not a product of two basis strings. Use a larger basis."
            )
        return float(M[place].real)

    def same_as(self, other: PosedProblem) -> bool:
        return isinstance(other, PauliProblem) and (other.source, other.basis.strings) == (
            self.source,
            self.basis.strings,
        )


@dataclass(frozen=True, eq=False)
class GeneralProblem:
    source: Relaxation

    real_form = False
    has_unit_diagonal_only = False
    entry_counts = EntryCounts()

    @property
    def size(self) -> int:
        return self.source.size

    @property
    def n_sites(self) -> int:
        return self.source.n_clusters

    @property
    def adjacency(self) -> csr_array:
        return self.source.adjacency

    @property
    def may_reorder(self) -> bool:
        """The clusters keep the user's order if the relations tell i < j from j < i."""
        return self.source.pair_map.symmetric

    @cached_property
    def order(self) -> Array:
        return order_clusters(self.adjacency) if self.may_reorder else np.arange(self.n_sites)

    @property
    def sector_of(self) -> Array:
        return np.zeros(self.size, int)

    def relaxation(self, stop: Stop = never) -> Relaxation:
        return self.source

    def relations(self) -> Relations:
        assert self.source.relations is not None
        return self.source.relations

    def moment(self, M: LabelledMatrix, name: str) -> float | complex:
        row_of = {label: row for row, label in enumerate(M.labels)}
        halves = [(name, "I"), *((name[:k], name[k + 1 :]) for k, letter in enumerate(name) if letter == " ")]
        for a, b in halves:
            if a in row_of and b in row_of:
                value = complex(M[row_of[a], row_of[b]])
                return value if value.imag else value.real
        raise ValueError(f"{excerpt(name)} is not a label of M, such as {M.labels[0]!r}, or two with a space between.")

    def same_as(self, other: PosedProblem) -> bool:
        return isinstance(other, GeneralProblem) and self.source.same_as(other.source)


PosedProblem = PauliProblem | GeneralProblem


def equivalent_rows(problem: PosedProblem) -> float:
    """The size of one matrix whose eigendecomposition costs as much as those of all the symmetry sectors."""
    return float((np.bincount(problem.sector_of) ** 3.0).sum() ** (1 / 3))


def problem_in_basis(source: Problem, settings: Settings) -> PosedProblem:
    """The problem that the settings make of the user's object."""
    if isinstance(source, Relaxation):
        if settings.basis != "site":
            raise ValueError("basis does not apply to a Relaxation, whose clusters are already chosen. Leave it out.")
        return GeneralProblem(source)
    assert isinstance(source, Hamiltonian)
    rows = source.n_sites * (1 if is_classical(source) else 3)
    memory.require(rows * BYTES_PER_ROW, f"A problem of {source.n_sites:,} sites", "No method fits; use fewer sites.")
    return PauliProblem(source, choose_basis(source, settings.basis), settings.preset != "paper")
