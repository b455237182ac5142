"""A sector's iterate and certificate, and their records in a result file.

Each has one case in a sector. A ring of fermions without a sector has two, one for each parity, and the lower counts.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from cmrviz.hierarchy.operator import LabelledMatrix
from cmrviz.interface.extras import HasProofLimit
from cmrviz.interface.method import Certificate, Iterate, Measures, Method, Record
from cmrviz.interface.problem import Problem
from cmrviz.physics.extension import Extension, charges_of, parities_of, shortened
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.runs.sectors.tuning import MOST_PENALISED_SITES, Tuning

KIND = "sector"


@dataclass(frozen=True, eq=False)
class Case:
    extension: Extension
    tuning: Tuning
    iterate: Iterate  # of the relaxation of the extension
    method: Method | None = None  # a case from a file has none


@dataclass(frozen=True, eq=False)
class SectorIterate:
    """It follows `interface.method.Iterate`, and shows the case that is lowest."""

    cases: tuple[Case, ...]

    @property
    def lowest(self) -> Case:
        return min(self.cases, key=lambda case: case.iterate.measures.dual)

    @property
    def measures(self) -> Measures:
        measures = self.lowest.iterate.measures
        return replace(measures, eta=max(measures.eta, self.lowest.tuning.promise))

    @property
    def S(self) -> LabelledMatrix:
        return self.lowest.iterate.S

    @property
    def M(self) -> LabelledMatrix:
        return self.lowest.iterate.M

    @property
    def J(self) -> LabelledMatrix:
        return self.lowest.iterate.J

    @property
    def nbytes(self) -> int:
        return sum(case.iterate.nbytes for case in self.cases)

    @property
    def caveats(self) -> tuple[str, ...]:
        return self.lowest.iterate.caveats

    def moment(self, name: str) -> float | complex:
        return self.lowest.iterate.moment(name)

    def record(self) -> Record:
        cases = [
            _numbers(case.extension) | {"boosts": list(case.tuning.boosts), "iterate": case.iterate.record()}
            for case in self.cases
        ]
        return {"kind": KIND, "cases": cases}


@dataclass(frozen=True, eq=False)
class SectorCertificate:
    """It follows `interface.method.Certificate`. There is a case for each of `parities_of(H)`."""

    cases: tuple[tuple[Extension, Certificate], ...]

    @property
    def bound(self) -> float:
        return min(extension.bound_from(certificate.bound) for extension, certificate in self.cases)

    @property
    def S(self) -> LabelledMatrix | None:
        return min((certificate for _, certificate in self.cases), key=lambda certificate: certificate.bound).S

    def record(self) -> Record:
        cases = [_numbers(extension) | {"certificate": certificate.record()} for extension, certificate in self.cases]
        return {"kind": KIND, "cases": cases}

    def why_no_proof(self) -> str | None:
        reasons = (own.why_no_proof() for _, own in self.cases if isinstance(own, HasProofLimit))
        return next(filter(None, reasons), None)

    def proof(self) -> Record:
        cases = [_numbers(extension) | {"proof": certificate.proof()} for extension, certificate in self.cases]
        return {"kind": KIND, "shortened": list(shortened(self.cases[0][0].H)), "cases": cases}


def own_iterate(iterate: Iterate) -> Iterate:
    """The relaxation's own iterate, which has its extras."""
    return iterate.lowest.iterate if isinstance(iterate, SectorIterate) else iterate


def read_iterate(H: Problem, record: Record, read: Callable[[Hamiltonian, Record], Iterate]) -> SectorIterate:
    cases = [
        Case(extension, Tuning(_floats(case["boosts"], extension.H)), read(extension.hamiltonian, case["iterate"]))
        for extension, case in _read_cases(H, record)
    ]
    return SectorIterate(tuple(cases))


def prove(H: Problem, record: Record, read: Callable[[Hamiltonian, Record], Certificate]) -> SectorCertificate:
    """The extensions are built again from H, so the file chooses only numbers for which any value will do."""
    cases = [
        (extension, read(extension.hamiltonian, case["certificate"])) for extension, case in _read_cases(H, record)
    ]
    return SectorCertificate(tuple(cases))


def _numbers(extension: Extension) -> Record:
    return {"parity": extension.parity, "shifts": list(extension.shifts), "penalty": extension.penalty}


def _read_cases(H: Problem, record: Record) -> list[tuple[Extension, Record]]:
    cases = record["cases"]
    if (
        not isinstance(H, Hamiltonian)
        or not (parities := parities_of(H))
        or [case["parity"] for case in cases] != list(parities)
    ):
        raise ValueError("its cases do not cover the states of its Hamiltonian.")
    if H.n_sites > MOST_PENALISED_SITES and any(case["penalty"] for case in cases):
        raise ValueError("it has a penalty on more sites than any run has.")
    return [
        (Extension(H, parity, _floats(case["shifts"], H), _finite(case["penalty"])), case)
        for parity, case in zip(parities, cases, strict=True)
    ]


def _floats(values: list[float], H: Hamiltonian) -> tuple[float, ...]:
    if len(values) != len(charges_of(H)):
        raise ValueError("its record of the sector is for another sector.")
    return tuple(map(_finite, values))


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise ValueError("its record of the sector holds a number that is not finite.")
    return float(value)
