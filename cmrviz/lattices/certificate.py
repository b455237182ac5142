"""A bound that `squares.py` has proved, with what a file or an exact proof needs to prove it again."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from cmrviz.interface.method import Record
from cmrviz.lattices import records
from cmrviz.lattices.group import Group
from cmrviz.lattices.matrices import SquaresMatrix
from cmrviz.lattices.orbits import Orbits
from cmrviz.lattices.squares import Squares, Terms, products_of, proved_bound, terms_of
from cmrviz.numerics.stopping import Stop, never
from cmrviz.physics.hamiltonian import Hamiltonian

LONGEST_CHECK = 600  # seconds that the exact checker may be expected to take


@dataclass(frozen=True, eq=False)
class LatticeCertificate:
    bound: float
    group: Group
    weight: float
    sums: tuple[Squares, ...]

    @property
    def S(self) -> SquaresMatrix | None:
        return SquaresMatrix(self.group.moves, self.weight, self.sums) if self.sums else None

    def record(self) -> Record:
        sums = [records.write_squares(squares) for squares in self.sums]
        return records.write_group(self.group) | {"weight": self.weight, "sums": sums}

    def why_no_proof(self) -> str | None:
        if (seconds := self._checking_seconds) <= LONGEST_CHECK:
            return None
        return (
            f"This basis is too large for an exact proof: checking it would take about {seconds / 60:.0f} minutes. "
            "Stop the run sooner, or give it fewer shapes."
        )

    @property
    def _checking_seconds(self) -> float:
        order, seconds = len(self.group.moves), 0.0
        for squares in self.sums:
            words = sum(len(kind.words) for kind, _ in squares.operators)
            seconds += (
                order * squares.factors.size * (5e-8 + 2e-9 * len(squares.operators)) + 2e-6 * order * words**2 / 2
            )
        return seconds

    def proof(self) -> Record:
        """The factors become whole numbers."""
        record, step = self.record(), _grid_step(self.sums)
        for squares in record["sums"]:
            squares["factors"] = np.rint(squares["factors"] / step).astype(int).tolist()
        return record | {"n_sites": self.group.n_sites, "weight": str(Fraction(self.weight) * Fraction(step) ** 2)}


def _grid_step(sums: Sequence[Squares]) -> np.float64:
    largest = max((float(np.abs(squares.factors).max(initial=0)) for squares in sums), default=0.0)
    return np.float64(2.0 ** (math.frexp(largest)[1] - 32))


def certify(
    terms: Terms, orbits: Orbits, weight: float, sums: Sequence[Squares], stop: Stop
) -> LatticeCertificate | None:
    """The factors are first rounded to whole multiples of one step, so that the exact proof has the same ones."""
    step = _grid_step(sums)
    with np.errstate(all="ignore"):
        sums = [Squares(s.operators, (np.rint(s.factors / step) * step).astype(np.float32)) for s in sums]
        bound = proved_bound(terms, orbits, [products_of(s, weight, orbits.group.moves, stop) for s in sums], stop)
    return LatticeCertificate(bound, orbits.group, weight, tuple(sums)) if math.isfinite(bound) else None


def prove(H: Hamiltonian, record: Record, stop: Stop = never) -> LatticeCertificate:
    """The bound that a record's generators and factors prove for H."""
    group, weight = records.read_group(record, H.n_sites, stop), records.read_weight(record["weight"])
    sums = [records.read_squares(saved, group) for saved in record["sums"]]
    if (certificate := certify(terms_of(H, group, stop), Orbits(group), weight, sums, stop)) is None:
        raise records.malformed("its numbers are too large to prove a bound")
    return certificate
