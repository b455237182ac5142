"""Importing this tells `pn.Param` which widgets to give a Solver's parameters.

Each wraps a widget of Panel's. Those of the settings turn a refusal into a line of text. Those of the reports take
nothing back from the browser, which in a notebook echoes each value that it is sent.
"""

from html import escape
from typing import Any, ClassVar

import panel as pn
import param
from panel.custom import PyComponent
from panel.widgets.base import WidgetBase

from cmrviz.live.solver_parameters import Choice, Count, Real, Report
from cmrviz.runs.status import Status


class _SettingBox(WidgetBase, PyComponent):
    value = param.Parameter()
    options = param.Dict({})
    description = param.String()
    disabled = param.Boolean(False)

    kind: ClassVar[Any]

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        shared = {name: self.param[name] for name in ("label", "description", "disabled")}
        self.box = self.kind(**shared, **self._contents())
        self._is_following = False
        self.refusal = pn.pane.HTML(visible=False, width=300, margin=(0, 10), styles={"color": "#D55E00"})
        self.box.param.watch(self._edited, "value")

    def __panel__(self) -> pn.Column:
        return pn.Column(self.box, self.refusal, margin=0)

    def _contents(self) -> dict[str, Any]:
        return {"value": self.value, "placeholder": "auto"}

    @param.depends("value", "options", watch=True)
    def _follow(self) -> None:
        self._is_following = True
        try:
            self.box.param.update(self._contents())
        finally:
            self._is_following = False

    def _edited(self, event: param.parameterized.Event) -> None:
        if self._is_following:
            return
        try:
            self.value = event.new
        except ValueError as error:  # pn.Param has put the earlier value back
            self.refusal.param.update(object=f'<span role="alert">{escape(str(error))}</span>', visible=True)
        else:
            self.refusal.visible = False


class CountBox(_SettingBox):
    kind = pn.widgets.IntInput


class RealBox(_SettingBox):
    kind = pn.widgets.FloatInput


class ChoiceBox(_SettingBox):
    kind = pn.widgets.Select

    def _contents(self) -> dict[str, Any]:
        # Lists of sites are offered in their plain form, as tuples.
        return {"options": self.options} | ({"value": self.value} if self.value in self.options.values() else {})


class ReportLine(WidgetBase, PyComponent):
    value = param.Parameter()
    disabled = param.Boolean(True)

    def __panel__(self) -> pn.widgets.StaticText:
        return pn.widgets.StaticText(label=self.param.label, value=pn.bind(_in_words, self.param.value))


def _in_words(value: object) -> str:
    if isinstance(value, Status):
        return "can go on" if value is Status.RUNNING else value.value
    return escape(str(value))


pn.Param.mapping.update({Count: CountBox, Real: RealBox, Choice: ChoiceBox, Report: ReportLine})
