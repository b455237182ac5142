"""The state of one dashboard: the choices, the Solver that follows them, and what went wrong."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import param

from cmrviz.app.choices import OWN, Choices
from cmrviz.app.uploaded_result import is_archive, open_result
from cmrviz.app.wording import for_the_page
from cmrviz.files.errors import AmbiguousFile
from cmrviz.files.reading import interpret
from cmrviz.interface.problem import Problem
from cmrviz.interface.settings import LIMITS, Settings, SiteLists
from cmrviz.live.field import FieldFamily, Place
from cmrviz.live.memory import MEMORY
from cmrviz.live.queue import Job, Latest, nobody
from cmrviz.live.snapshot import Snapshot
from cmrviz.live.solver import Solver
from cmrviz.physics.hamiltonian import Hamiltonian

_NOTICED_SECONDS = 0.25  # a shorter wait gets no notice, which would only flicker


@dataclass(frozen=True, eq=False)
class OwnProblem:
    """A problem that is none of the built-in models."""

    name: str
    problem: Problem
    family: FieldFamily | None
    h: float | None  # None if it has no uniform field
    clusters: SiteLists | None = None  # the basis that it came with, if that has no name

    @classmethod
    def of(cls, name: str, problem: Problem, place: Place, basis: str | SiteLists = "site") -> "OwnProblem":
        return cls(name, problem, *place.found, None if isinstance(basis, str) else basis)

    def at(self, h: float) -> Problem:
        return self.family.at(h) if self.family and h != self.field else self.problem

    @property
    def field(self) -> float:
        return 1.0 if self.h is None else self.h


@dataclass(frozen=True, eq=False)
class _Plan:
    """A request that has been checked."""

    choices: Choices
    own: OwnProblem | None
    snapshot: Snapshot
    notice: str = ""


class Tab(param.Parameterized):
    """Building and checking a problem can take seconds, so a request is planned in the background.

    That work calls `on_news`. `catch_up` then hands it to the solver, or puts the choices back and says why. Whenever
    nothing is `pending`, `choices` describes what the solver holds.
    """

    choices: Any = param.Parameter(doc="The Choices that were asked for last.")
    problem: Any = param.Parameter(doc="That of the choices that were accepted last.")
    notice = param.String(doc="What the visitor should know about the last request.")
    wants_upload = param.Boolean(doc="Whether the last request was for a Hamiltonian from a file, or is about one.")

    def __init__(self, solver: Solver | None, max_sites: int, on_news: Callable[[], None] = nobody) -> None:
        super().__init__(choices=Choices(n=min(Choices.n, max_sites)))
        self.max_sites = max_sites
        self.own: OwnProblem | None = None
        self.accepted: Choices = self.choices
        self.solver = solver or Solver(self.choices.hamiltonian(), **self.choices.settings)
        self.is_slow = False  # whether the wait has lasted long enough to be noticed
        self._on_news = on_news
        self._planning: Latest[_Plan] = Latest(on_news)
        self._job: Job[_Plan] | None = None
        self._steps: int | None = None
        self._resumes = False  # whether the run goes on if the request is refused
        self._is_new = solver is None
        self._started: object = None  # the epoch of the run that this tab began last
        self._known = self.solver.snapshot
        if solver is not None:
            self._adopt(self._known, is_stranger=True)
        self.problem = self._known.problem

    @property
    def pending(self) -> str:
        """What the tab is waiting for, or nothing."""
        return (self._job.note or "Preparing the new settings…") if self._job else ""

    @property
    def began_the_run(self) -> bool:
        return self._started is self.solver.snapshot.epoch

    @property
    def description(self) -> str:
        if self.accepted.model != OWN or self.own is None:
            return self.accepted.describe()
        h = self.accepted.h
        return self.own.name + (f", h = {h:g}" if h != self.own.field else "")

    def choose(self, choices: Choices, notice: str = "", *, steps: int | None = None, afresh: bool = False) -> None:
        """Run with these choices, to the end or for so many `steps`.

        A change of the limits alone goes on with the present run, unless asked to begin `afresh`.
        """
        asked, choices, own = choices.n, choices if choices.model == OWN else choices.rounded(), self.own
        if choices.n != asked:
            notice += f" This model on a {choices.lattice} lattice cannot have {asked} sites, so it has {choices.n}."
        self.param.update(
            choices=choices, notice=notice.strip(), wants_upload=self.wants_upload and choices.model == OWN
        )
        limits = {name: getattr(choices, name) for name in LIMITS}
        unbegun = self.solver.snapshot.shown is None
        goes_on = unbegun or (choices != self.accepted and not afresh)
        self._steps = steps
        if self._job is None and goes_on and choices == replace(self.accepted, **limits):
            self.solver.param.update(**limits)
            self.accepted, self._known = choices, self.solver.snapshot
            self._start()
        else:
            self._plan(lambda _: self._planned(choices, own))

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
                own = OwnProblem.of(name, H, Place(H))
                plan = self._planned(replace(choices, h=own.field), own)
            sentences = [f"Read {name}: {H.n_sites} sites, {len(H.terms)} terms", reading.summary, *reading.notices]
            return replace(plan, notice=for_the_page(" ".join(f"{one.rstrip('.')}." for one in sentences if one)))

        self._plan(read)
        self._on_news()

    def catch_up(self) -> None:
        """Take up a plan that is ready, and whatever has been done to the solver by a view or by the user's code."""
        job = self._job
        if job is not None and job.done:
            self._job = None
            if job.value is not None:
                self._carry_out(job.value)
            else:
                refusal = f"Refused: {for_the_page(job.failure).rstrip('.')}. The earlier settings are back."
                self.param.update(choices=self.accepted, notice=refusal)
                if self._resumes:
                    self.solver.start()
        now, known = self.solver.snapshot, self._known
        if self._job is None and (now.problem is not known.problem or now.asked != known.asked):
            is_kin = now.problem == known.problem or (now.value is not None and now.family is known.family)
            self._adopt(now, is_stranger=not is_kin)

    def cancel(self) -> None:
        self._planning.cancel()
        MEMORY.release(self)
        self._job, self.choices = None, self.accepted

    def _plan(self, plan: Callable[[Job], _Plan]) -> None:
        def work(job: Job) -> Iterator[_Plan]:
            yield plan(job)

        def notice_wait() -> None:
            if job is self._job:
                self.is_slow = True
                self._on_news()

        if self._job is None:
            # A new tab has not begun, but should if its URL is refused.
            self._resumes = self.solver.running or self._is_new
        self.solver.pause()
        self.is_slow = self._is_new = False
        self._job = job = self._planning.want(object(), work)
        threading.Timer(_NOTICED_SECONDS, notice_wait).start()

    def _planned(self, choices: Choices, own: OwnProblem | None) -> _Plan:
        problem: Problem
        if own and choices.model == OWN:
            problem, family = own.at(choices.h), own.family
            choices = replace(choices, n=problem.n_sites)
        else:
            problem = choices.hamiltonian()
            self._check_size(problem)
            family = choices.family(problem)
        snapshot = Snapshot.planned(problem, Settings(**choices.settings), family=family)
        MEMORY.grant(self, snapshot.run.bytes_needed, at_least=snapshot.run.bytes_needed)
        _ = snapshot.family  # found now, it holds up no frame
        return _Plan(choices, own, snapshot)

    def _planned_result(self, data: bytes, name: str, job: Job) -> _Plan:
        result, notice = open_result(data, name, self._check_size, job.share)
        opened = Snapshot.saved(result)
        own = OwnProblem.of(name, opened.problem, opened.place, opened.asked.basis)
        choices = _following(self.choices, opened.asked, own)
        return _Plan(choices, own, opened, notice)

    def _carry_out(self, plan: _Plan) -> None:
        self.own, self.accepted, self._known = plan.own, plan.choices, plan.snapshot
        self.solver.install(plan.snapshot)
        self.param.update(choices=plan.choices, problem=plan.snapshot.problem, notice=plan.notice or self.notice)
        if not plan.snapshot.opened:
            self._start()

    def _start(self) -> None:
        self._is_new = False
        if self._steps != 0:
            self._started = self.solver.snapshot.epoch
            self.solver.start(self._steps)

    def _check_size(self, problem: Problem) -> None:
        if isinstance(problem, Hamiltonian) and problem.n_sites > self.max_sites:
            raise ValueError(
                f"this problem has {problem.n_sites} sites, and the limit here is {self.max_sites}; choose fewer"
            )

    def _adopt(self, now: Snapshot, *, is_stranger: bool) -> None:
        """Follow the solver to a problem that is new to this tab, or else along the family that it had."""
        if is_stranger:
            self.own = OwnProblem.of("Your problem", now.problem, now.place, now.asked.basis)
        choices = _following(self.accepted, now.asked, self.own if is_stranger else None)
        if not is_stranger and now.problem != self._known.problem:
            choices = choices.with_values(**{choices.swept: now.value})
        self.accepted, self._known = choices, now
        self.param.update(choices=choices, problem=now.problem, notice="")


def _following(choices: Choices, settings: Settings, own: OwnProblem | None) -> Choices:
    choices = replace(choices, **vars(settings))
    return choices if own is None else choices.with_values(model=OWN, h=own.field, n=own.problem.n_sites)
