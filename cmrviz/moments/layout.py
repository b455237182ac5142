"""The solver's coordinates: cluster order, padding, the real form's phases, and units in which |J| is at most 1."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array, diags_array

from cmrviz.hierarchy.operator import LabelledMatrix, RowFrame, Stored
from cmrviz.hierarchy.tree import Tree, build_tree
from cmrviz.moments.entries import Entries
from cmrviz.moments.relaxation import Relaxation
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.caching import cached_property


class Layout:
    """A relaxation placed on a tree. Everything below it works in these coordinates, and never sees the user's."""

    def __init__(
        self, relaxation: Relaxation, levels: int, order: Array, seating: tuple[Tree, Array] | None = None
    ) -> None:
        """`order` lists the clusters. A saved result brings its own `seating`: the tree, and each row's position."""
        self.relaxation, self.order = relaxation, order
        self.dtype: type = complex if relaxation.odd is None else float
        self.columns_per_rank = 1 if relaxation.odd is None else 2  # the paper's r counts complex columns
        odd = np.zeros(relaxation.size, bool) if relaxation.odd is None else relaxation.odd
        place_of = np.argsort(order)[relaxation.cluster_of]
        self.tree, self.position = seating or build_tree(place_of, odd[:-1], levels)
        self.frame = RowFrame(self.tree, relaxation.labels, self.position, np.where(odd, 1j, 1), place_of)
        listed = relaxation.entries
        self.scale = float(np.abs(listed.multiplicity * listed.J).max()) or 1.0
        if not 1e-290 < self.scale < 1e290:
            raise ValueError(f"The largest coefficient, {self.scale:g}, is too near the end of float64. Change units.")

    @cached_property
    def entries(self) -> Entries:
        """The relaxation's entries with row ≤ column: those inside leaves, then the border, then the links."""
        listed, phases = self.relaxation.entries, self.frame.phases
        rows, columns = self.position[listed.rows], self.position[listed.columns]
        turn = phases[listed.rows].conj() * phases[listed.columns]
        ties, M0, J = csr_array(diags_array(turn) @ listed.ties), turn * listed.M0, turn * listed.J.real / self.scale
        J += 1j * turn * (listed.J.imag / self.scale)
        mirrored = rows > columns
        ties.data = np.where(np.repeat(mirrored, np.diff(ties.indptr)), ties.data.conj(), ties.data)
        M0, J = (np.where(mirrored, values.conj(), values) for values in (M0, J))
        rows, columns = np.minimum(rows, columns), np.maximum(rows, columns)
        if self.dtype is float:  # each free number is real or imaginary on all its entries; an imaginary one can be 0
            ties, M0, J = csr_array(ties.real.copy()), M0.real, J.real
            ties.eliminate_zeros()
        kind = np.where(columns == self.tree.size - 1, 1, 2 * (self.tree.leaf_of(rows) != self.tree.leaf_of(columns)))
        order = np.lexsort((columns, rows, kind))
        return Entries(rows[order], columns[order], ties[order], M0[order], J[order])

    def padded(self, values: Array) -> Array:
        """A vector over the user's rows, moved to the tree's rows."""
        out = np.zeros(self.tree.size, values.dtype)
        out[self.position] = values
        return out

    def internal(self, values: Array, rows: Array, columns: Array) -> Array:
        """Entries of a matrix at the user's rows and columns, in the solver's phases."""
        values = values * self.frame.phases[rows].conj() * self.frame.phases[columns]
        return values.real if self.dtype is float else values

    def energy(self, value: float) -> float:
        """An objective's value in the user's units, with the constant."""
        return self.scale * value + self.relaxation.constant

    def view(self, stored: Stored, is_energy: bool) -> LabelledMatrix:
        """A stored matrix in the user's order and basis, and in the user's units if it is an energy."""
        return LabelledMatrix(stored, self.frame, self.scale if is_energy else 1.0)
