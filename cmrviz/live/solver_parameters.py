"""The parameters of a Solver, and how their watchers are told of changes without holding up another thread."""

import threading
from dataclasses import fields
from typing import Any

import param

from cmrviz.interface.settings import PRESETS, Settings
from cmrviz.moments.bases import BASES
from cmrviz.runs.methods import METHODS
from cmrviz.runs.status import Status

LIMITS = ("tol", "max_iterations", "time_limit")
SETTINGS = tuple(setting.name for setting in fields(Settings))
# In the order in which watchers hear of them, after the problem and the settings.
OUTPUTS = ("state", "history", "status", "iteration", "failure", "running")
_REPORTED = ("problem", *SETTINGS, *OUTPUTS)
_DEFAULTS = Settings()
_NO_WIDGET = -1  # a precedence: pn.Param leaves the parameter out


class IterationCount(param.Parameter):
    """A type of its own, so that the views can give it a widget that keeps up with a run."""

    __slots__ = ()


def _optional_count(doc: str) -> param.Integer:
    return param.Integer(None, bounds=(1, None), allow_None=True, doc=f"{doc} None leaves it to cmrviz.")


class SolverParameters(param.Parameterized):
    """A change has two parts. `_store` makes it at once, and `_announce` calls the watchers, outside every other lock.

    Settings checks the values before they are stored. The types and bounds here are for the widgets of `pn.Param`.
    """

    problem = param.Parameter(doc="The Hamiltonian or Relaxation.", precedence=_NO_WIDGET)
    method: param.Selector[str] = param.Selector(default=_DEFAULTS.method, objects=list(METHODS), doc="How to solve.")
    basis: param.Selector[Any] = param.Selector(
        default=_DEFAULTS.basis,
        objects=list(BASES),
        check_on_set=False,  # lists of sites join the menu
        doc="The operators that label the rows of M. A richer basis gives a tighter bound.",
    )
    levels = _optional_count("The levels of the hierarchy.")
    rank = _optional_count("The rank of each block.")
    memory = _optional_count("The dimension D of the channel relaxation's memory.")
    sigma = param.Number(None, allow_None=True, doc="The first penalty σ. None leaves it to cmrviz.")
    inner_steps = _optional_count("The inner steps of an iteration.")
    tol = param.Number(_DEFAULTS.tol, step=1e-4, doc="The run has converged when the residual η is below this.")
    max_iterations = param.Integer(_DEFAULTS.max_iterations, bounds=(1, None), doc="The run stops after so many.")
    time_limit = param.Number(None, allow_None=True, step=1, doc="The run stops after so many seconds of work.")
    seed = param.Integer(_DEFAULTS.seed, bounds=(0, None), doc="One seed gives one history.")
    preset: param.Selector[Any] = param.Selector(
        default=_DEFAULTS.preset, objects=list(PRESETS), doc='"paper" takes the settings of the paper.'
    )

    iteration = IterationCount(0, constant=True, doc="Iterations done. Its watchers see that iteration's state.")
    state = param.Parameter(constant=True, precedence=_NO_WIDGET, doc="The latest State, or None before the first.")
    history = param.Parameter(constant=True, precedence=_NO_WIDGET, doc="A DataFrame with a row for each iteration.")
    status: param.Selector[Status] = param.Selector(
        objects={"can go on" if status is Status.RUNNING else status.value: status for status in Status},
        constant=True,
        doc="How the run ended, or Status.RUNNING while it can go on.",
    )
    running = param.Boolean(False, constant=True, doc="Whether iterations are being computed now.")
    failure = param.String("", constant=True, doc="Why the run that start() began has stopped, if it failed.")

    def __init__(self) -> None:
        super().__init__(name="Solver")
        # Replaced, never changed in place. param's own storage holds what the watchers were last told.
        self._values: dict[str, Any] = {name: getattr(self, name) for name in _REPORTED}
        self._announced = dict(self._values)
        self._announcer = threading.RLock()
        self.param.watch(lambda *events: self._protect(*(event.name for event in events)), OUTPUTS, onlychanged=False)

    def __getattribute__(self, name: str) -> Any:
        if name in _REPORTED and "_values" in vars(self):
            return self._values[name]
        return super().__getattribute__(name)

    def _is_in_a_panel(self, name: str) -> bool:
        """Whether `pn.Param` shows this parameter. Nothing else watches for it to become constant."""
        return bool(self.param[name].watchers.get("constant"))

    def _store(self, **values: Any) -> None:
        """Change these parameters all at once, and call no watcher."""
        self._values = self._values | values

    def _announce(self, *, wait: bool = False) -> None:
        """Call the watchers of whatever has changed.

        One thread does this at a time. If another is at it, that one also announces these changes, unless we `wait`.
        """
        while self._unannounced() and self._announcer.acquire(blocking=wait):
            try:
                # A watcher may change anything, so the next name is found anew each time.
                while name := self._unannounced():
                    self._announced[name] = value = self._values[name]
                    self._assign(name, value)
            finally:
                self._announcer.release()

    def _unannounced(self) -> str | None:
        values = self._values
        return next((name for name in _REPORTED if values[name] is not self._announced[name]), None)

    def _assign(self, name: str, value: Any) -> None:
        # param.edit_constant would tell the widgets, which would then be enabled for a moment in each iteration.
        object.__setattr__(self.param[name], "constant", False)
        try:
            super().__setattr__(name, value)
        finally:
            self._protect(name)

    def _protect(self, *names: str) -> None:
        for name in names:
            object.__setattr__(self.param[name], "constant", name in OUTPUTS)
