"""The plan and the method through which a run sees a relaxation in a sector. They follow `interface/method.py`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from cmrviz.interface.extras import HasNotices
from cmrviz.interface.method import Certificate, Earlier, Iterate, Method, Plan
from cmrviz.interface.problem import Problem
from cmrviz.interface.settings import Settings
from cmrviz.numerics.stopping import Stop, in_background
from cmrviz.physics.extension import Extension, has_closing_bond
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.runs.methods import method_for
from cmrviz.runs.sectors.records import Case, SectorCertificate, SectorIterate, own_iterate
from cmrviz.runs.sectors.tuning import Tuning, first_extensions, reviewed


def make_plan(problem: Problem, asked: Settings, earlier: Earlier | None, stop: Stop) -> Plan:
    """The plan of any run: the relaxation's own, or one around it if the problem has a sector or a closing bond."""
    plan_for = method_for(asked).plan
    if not (extensions := _extensions_for(problem, asked)):
        return plan_for(problem, asked, earlier and replace(earlier, iterate=own_iterate(earlier.iterate)), stop)
    parts, is_same = [], False
    for extension in extensions:
        tuning, before = Tuning((1.0,) * len(extension.shifts)), earlier and _earlier_case(earlier.iterate, extension)
        if before and before.extension.H.magnetisation == extension.H.magnetisation:
            extension = replace(extension, shifts=before.extension.shifts)
            if is_same := before.extension.H == extension.H:
                tuning, penalty = Tuning(before.tuning.boosts), max(extension.penalty, before.extension.penalty)
                extension = replace(extension, penalty=extension.penalty and penalty)
        own = earlier and replace(earlier, iterate=before.iterate if before else own_iterate(earlier.iterate))
        parts.append((extension, tuning, plan_for(extension.hamiltonian, asked, own, stop)))
    return SectorPlan(asked, tuple(parts), is_same)


def first_relaxed(H: Hamiltonian, settings: Settings) -> Hamiltonian:
    """What a run with these settings hands to its relaxation at first."""
    return next((extension.hamiltonian for extension in _extensions_for(H, settings)), H)


def _extensions_for(problem: Problem, settings: Settings) -> list[Extension]:
    needs_short_terms = method_for(settings).needs_short_terms
    if not isinstance(problem, Hamiltonian):
        return []
    if problem.magnetisation is None and not (needs_short_terms and has_closing_bond(problem)):
        return []
    # A basis of bonds would take in every pair of sites that the penalty joins.
    return first_extensions(problem, takes_penalty=not needs_short_terms and settings.basis != "bond")


@dataclass(frozen=True, eq=False)
class SectorPlan:
    asked: Settings
    parts: tuple[tuple[Extension, Tuning, Plan], ...]
    is_same_problem: bool  # as the earlier run's

    @property
    def settings(self) -> Settings:
        return self._first.settings

    @property
    def rows(self) -> int:
        return self._first.rows

    @property
    def bytes_needed(self) -> int:
        return sum(plan.bytes_needed for _, _, plan in self.parts)

    @property
    def keeps_certificate(self) -> bool:
        return self.is_same_problem and self._first.keeps_certificate

    @property
    def uses_blas_threads(self) -> bool:
        return self._first.uses_blas_threads

    def notices(self) -> tuple[str, ...]:
        return self._first.notices() if isinstance(self._first, HasNotices) else ()

    def prepare(self, stop: Stop) -> SectorMethod:
        parts = tuple((extension, tuning, plan.prepare(stop)) for extension, tuning, plan in self.parts)
        return SectorMethod(replace(self.asked, method=self.settings.method), self.settings, parts)

    @property
    def _first(self) -> Plan:
        return self.parts[0][2]


@dataclass(frozen=True, eq=False)
class SectorMethod:
    asked: Settings
    chosen: Settings
    parts: tuple[tuple[Extension, Tuning, Method], ...]  # as they begin

    def is_due(self, iterate: Iterate, count: int) -> bool:
        assert isinstance(iterate, SectorIterate)
        return _method_of(iterate.lowest).is_due(iterate.lowest.iterate, count)

    def begin(self, stop: Stop) -> SectorIterate:
        cases = [Case(extension, tuning, method.begin(stop), method) for extension, tuning, method in self.parts]
        return SectorIterate(tuple(cases))

    def resume(self, earlier: Iterate, stop: Stop) -> SectorIterate:
        cases = []
        for extension, tuning, method in self.parts:
            before = _earlier_case(earlier, extension)
            first = method.resume(before.iterate if before else own_iterate(earlier), stop)
            cases.append(Case(extension, tuning, first, method))
        return SectorIterate(tuple(cases))

    def step(self, iterate: Iterate, stop: Stop) -> SectorIterate:
        """Only the lowest case holds the bound down, so only that one is worked on, once each has a value."""
        assert isinstance(iterate, SectorIterate)
        due = [case for case in iterate.cases if math.isnan(case.iterate.measures.dual)] or [iterate.lowest]
        return SectorIterate(tuple(self._stepped(case, stop) if case in due else case for case in iterate.cases))

    def certify(self, iterate: Iterate, stop: Stop) -> Certificate | None:
        assert isinstance(iterate, SectorIterate)
        cases = []
        for case in iterate.cases:
            if (certificate := _method_of(case).certify(case.iterate, stop)) is None:
                return None
            cases.append((case.extension, certificate))
        return SectorCertificate(tuple(cases))

    def polish(self, iterate: Iterate, tol: float, stop: Stop) -> Iterator[Certificate]:
        """Only the channels have two cases, and they need no polish."""
        assert isinstance(iterate, SectorIterate)
        for case in iterate.cases if len(iterate.cases) == 1 else ():
            for certificate in _method_of(case).polish(case.iterate, tol, stop):
                yield SectorCertificate(((case.extension, certificate),))

    def _stepped(self, case: Case, stop: Stop) -> Case:
        if case.tuning.move:
            extension, tuning = case.tuning.move
            earlier, plan_for = Earlier(self.chosen, case.iterate), method_for(self.asked).plan
            method = in_background(
                lambda up: plan_for(extension.hamiltonian, self.asked, earlier, up).prepare(up), stop
            )
            case = Case(extension, tuning, method.resume(case.iterate, stop), method)
        iterate = _method_of(case).step(case.iterate, stop)
        is_set_back = method_for(self.asked).needs_short_terms  # the channels lose their multiplier and their σ
        return replace(case, tuning=reviewed(case.tuning, case.extension, iterate, is_set_back, stop), iterate=iterate)


def _earlier_case(earlier: Iterate, extension: Extension) -> Case | None:
    cases = earlier.cases if isinstance(earlier, SectorIterate) else ()
    return next((case for case in cases if case.extension.parity == extension.parity), None)


def _method_of(case: Case) -> Method:
    assert case.method is not None  # `begin` and `resume` give each case one
    return case.method
