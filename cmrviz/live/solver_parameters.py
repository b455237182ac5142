"""The parameters of a Solver: one for each declared setting, and its reports on the run.

Param is asked to check none of the settings. It would check them one by one, and a refusal in the middle of
`param.update` would leave half a change. The Solver checks them together.
"""

from typing import Any

import param

from cmrviz.interface.settings import SETTINGS, Setting
from cmrviz.runs.methods import CHOICES
from cmrviz.runs.status import Status

_NO_WIDGET = -1  # a precedence: pn.Param leaves the parameter out


class Count(param.Parameter):
    """A setting that is a whole number. `widgets.py` gives each of these types its widget."""


class Real(param.Parameter):
    """A setting that is a real number."""


class Choice(param.Selector):
    """A setting that is one of several names."""

    def _validate(self, val: Any) -> None:
        """Any value passes."""


class Report(param.Parameter):
    """Something that the run says of itself. Its widget comes after those of the settings."""

    def __init__(self, default: Any, doc: str) -> None:
        super().__init__(default, doc=doc, constant=True, precedence=1)


class SolverParameters(param.Parameterized):
    problem = param.Parameter(doc="The Hamiltonian or Relaxation.", precedence=_NO_WIDGET)

    iteration = Report(0, doc="Iterations done. Its watchers see that iteration's state.")
    status = Report(Status.RUNNING, doc="How the run ended, or Status.RUNNING while it can go on.")
    running = Report(False, doc="Whether iterations are being computed now.")
    failure = Report("", doc="Why the run that start() began has stopped, if it failed.")
    state = param.Parameter(constant=True, precedence=_NO_WIDGET, doc="The latest State, or None before the first.")
    history = param.Parameter(constant=True, precedence=_NO_WIDGET, doc="A DataFrame with a row for each iteration.")
    snapshot = param.Parameter(
        constant=True, precedence=_NO_WIDGET, doc="All about the run at one moment, for any thread to read at leisure."
    )
    queue_note = param.String(
        constant=True, precedence=_NO_WIDGET, doc="Why a run that has started makes no progress, if it makes none."
    )


def _parameter(setting: Setting) -> param.Parameter:
    doc = f"{setting.help}." + f" None: {setting.unset}." * (setting.default is None)
    if setting.kind is str:
        return Choice(default=setting.default, objects=list(CHOICES[setting.name]), doc=doc)
    return (Count if setting.kind is int else Real)(setting.default, doc=doc)


for _setting in SETTINGS.values():
    SolverParameters.param.add_parameter(_setting.name, _parameter(_setting))
