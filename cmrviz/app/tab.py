"""The state of one dashboard: the choices, the Solver that follows them, and what went wrong."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from cmrviz.app.choices import OWN, SETTINGS, Choices
from cmrviz.app.uploaded_result import is_archive, open_result
from cmrviz.files.errors import AmbiguousFile
from cmrviz.files.reading import interpret
from cmrviz.interface.settings import Settings
from cmrviz.live.field import FieldFamily
from cmrviz.live.queue import Job, Latest
from cmrviz.live.solver import Problem, Snapshot, Solver
from cmrviz.moments.bases import SiteLists
from cmrviz.physics.hamiltonian import Hamiltonian


@dataclass(frozen=True, eq=False)
class OwnProblem:
    """A problem that is none of the built-in models."""

    name: str
    problem: Problem
    family: FieldFamily | None
    h: float | None  # None if it has no uniform field
    clusters: SiteLists | None = None  # the basis that it came with, if that has no name

    @classmethod
    def of(cls, name: str, problem: Problem, basis: str | SiteLists = "site") -> "OwnProblem":
        family = FieldFamily(problem) if isinstance(problem, Hamiltonian) else None
        h = family.field_of(family.base) if family else None
        return cls(name, problem, family, h, None if isinstance(basis, str) else basis)

    def at(self, h: float) -> Problem:
        return self.family.at(h) if self.family and self.family.has_field and h != self.field else self.problem

    @property
    def field(self) -> float:
        return 1.0 if self.h is None else self.h

    @property
    def h_multiplies(self) -> bool:
        """Whether h is a factor on the one-site terms, and not the field of a model."""
        return isinstance(self.problem, Hamiltonian) and self.problem.field_letter is None


@dataclass(frozen=True, eq=False)
class _Plan:
    """A request that has been checked."""

    choices: Choices
    own: OwnProblem | None
    snapshot: Snapshot
    notice: str = ""


class Tab:
    """Building and checking a problem can take seconds, so a request is planned in the background.

    `poll` then hands it to the solver, or puts the choices back and says why. Whenever nothing is `pending`, `choices`
    describes what the solver holds.
    """

    def __init__(self, solver: Solver | None, max_sites: int) -> None:
        self.max_sites = max_sites
        self.notice = ""
        self.wants_upload = False  # whether the last request was for a Hamiltonian from a file, or is about one
        self.own: OwnProblem | None = None
        self.choices = self.accepted = Choices(n=min(Choices.n, max_sites))
        self.solver = solver or Solver(self.choices.hamiltonian(), **self.choices.settings)
        self._planning: Latest[_Plan] = Latest()
        self._job: Job[_Plan] | None = None
        self._asked_at = 0.0
        self._steps: int | None = None
        self._was_running = False
        self._known = self.solver.snapshot
        if solver is not None:
            self._adopt(self._known, new_problem=True)

    @property
    def pending(self) -> str:
        """What the tab is waiting for, or nothing."""
        return (self._job.note or "Preparing the new settings…") if self._job else ""

    @property
    def is_slow(self) -> bool:
        """Whether the wait has lasted long enough to be noticed."""
        return time.monotonic() - self._asked_at > 0.25

    @property
    def description(self) -> str:
        if self.accepted.model != OWN or self.own is None:
            return self.accepted.describe()
        h = self.accepted.h
        return self.own.name + (f", h = {h:g}" if h != self.own.field else "")

    def choose(self, choices: Choices, notice: str = "", *, steps: int | None = None, afresh: bool = False) -> None:
        """Run with these choices, to the end or for so many `steps`.

        A change of `tol` or `max_iterations` alone goes on with the present run, unless asked to begin `afresh`.
        """
        asked, choices, own = choices.n, choices if choices.model == OWN else choices.rounded(), self.own
        if choices.n != asked:
            notice += f" A {choices.lattice} lattice cannot have {asked} sites, so it has {choices.n}."
        self.choices, self.notice = choices, notice.strip()
        self.wants_upload &= choices.model == OWN
        limits = {name: getattr(choices, name) for name in ("tol", "max_iterations")}
        unbegun = self.solver.snapshot.shown is None
        goes_on = unbegun or (choices != self.accepted and not afresh)
        self._steps = steps
        if self._job is None and goes_on and choices == replace(self.accepted, **limits):
            self.solver.param.update(**limits)
            self._asked_at = time.monotonic()
            self.accepted, self._known = choices, self.solver.snapshot
            self._start()
        else:
            self._plan(lambda _: self._planned(choices, own))

    def choose_field(self, h: float) -> None:
        """Run at the h that was clicked in a plot."""
        if self.choices.model == OWN or any(item.name == "h" for item in self.choices.parameters):
            self.choose(replace(self.choices, h=h))
        else:
            self.notice = "This model has no field h among its settings, so that point cannot be loaded."

    def upload(self, data: bytes, name: str, **answers: str | None) -> None:
        """Open a Hamiltonian or a saved result; the content tells which. `answers` are key, kind and decimal."""
        self.notice, self._steps = "", None
        self.wants_upload = not is_archive(data)
        choices = self.choices.edited("method", Settings.method).edited("model", OWN)

        def read(job: Job) -> _Plan:
            with job.turn():
                if is_archive(data):
                    return self._planned_result(data, name, job)
                try:
                    reading = interpret(data, name, **answers)
                except AmbiguousFile as error:
                    raise ValueError(error.advice(f"the {error.argument.capitalize()} box")) from None
                H = reading.hamiltonian
                self._check_size(H)
                own = OwnProblem.of(name, H)
                plan = self._planned(replace(choices, h=own.field), own)
            sentences = [f"Read {name}: {H.n_sites} sites, {len(H.terms)} terms", reading.summary, *reading.notices]
            return replace(plan, notice=" ".join(f"{sentence.rstrip('.')}." for sentence in sentences if sentence))

        self._plan(read)

    def poll(self) -> None:
        """Called before each frame."""
        job = self._job
        if job is not None and job.done:
            self._job = None
            if job.value is not None:
                self._carry_out(job.value)
            else:
                self.choices = self.accepted
                self.notice = f"Refused: {job.failure.rstrip('.')}. The earlier settings are back."
                if self._was_running:
                    self.solver.start()
        now = self.solver.snapshot
        if self._job is None and (now.problem is not self._known.problem or now.asked != self._known.asked):
            self._adopt(now, new_problem=now.problem is not self._known.problem)

    def cancel(self) -> None:
        self._planning.cancel()
        self._job, self.choices = None, self.accepted

    def _plan(self, plan: Callable[[Job], _Plan]) -> None:
        def work(job: Job) -> Iterator[_Plan]:
            yield plan(job)

        if self._job is None:
            # A new tab has not begun, but should if its URL is refused.
            self._was_running = self.solver.running or not self._asked_at
        self.solver.pause()
        self._asked_at = time.monotonic()
        self._job = self._planning.want(object(), work)

    def _planned(self, choices: Choices, own: OwnProblem | None) -> _Plan:
        problem = own.at(choices.h) if own and choices.model == OWN else choices.hamiltonian()
        if choices.model != OWN:
            self._check_size(problem)
        elif isinstance(problem, Hamiltonian):
            choices = replace(choices, n=problem.n_sites)
        return _Plan(choices, own, Snapshot.planned(problem, Settings(**choices.settings)))

    def _planned_result(self, data: bytes, name: str, job: Job) -> _Plan:
        result, notice = open_result(data, name, self._check_size, job.share)
        opened = Snapshot.saved(result)
        own = OwnProblem.of(name, opened.problem, opened.asked.basis)
        choices = _following(self.choices, opened.asked, own)
        return _Plan(choices, own, opened, notice)

    def _carry_out(self, plan: _Plan) -> None:
        self.own, self.notice = plan.own, plan.notice or self.notice
        self.choices = self.accepted = plan.choices
        self._known = plan.snapshot
        self.solver.install(plan.snapshot)
        if not plan.snapshot.opened:
            self._start()

    def _start(self) -> None:
        if self._steps != 0:
            self.solver.start(self._steps)

    def _check_size(self, problem: Problem) -> None:
        if isinstance(problem, Hamiltonian) and problem.n_sites > self.max_sites:
            raise ValueError(
                f"this problem has {problem.n_sites} sites, and the limit here is {self.max_sites};"
                " choose fewer, or run your own `cmrviz app --max-sites`"
            )

    def _adopt(self, now: Snapshot, *, new_problem: bool) -> None:
        """Follow a Solver that was changed from outside, in a notebook say."""
        if new_problem:
            self.own = OwnProblem.of("Your problem", now.problem, now.asked.basis)
        self.choices = self.accepted = _following(self.accepted, now.asked, self.own if new_problem else None)
        self._known = now


def _following(choices: Choices, settings: Settings, own: OwnProblem | None) -> Choices:
    choices = replace(choices, **{name: getattr(settings, name) for name in SETTINGS})
    if own is None:
        return choices
    return choices.with_values(model=OWN, h=own.field, n=getattr(own.problem, "n_sites", choices.n))
