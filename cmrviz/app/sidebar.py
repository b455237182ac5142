"""The dashboard's widgets for choosing a problem and its settings."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import panel as pn
import panel_material_ui as pmui

from cmrviz.app.choices import LATTICES, MODELS, OWN, Choices, parse_choice
from cmrviz.app.tab import Tab
from cmrviz.files.errors import MAX_BYTES
from cmrviz.moments.bases import BASES
from cmrviz.runs.methods import METHODS
from cmrviz.views.text import one_line, text_pane
from cmrviz.views.widgets import button, widget

WIDE: dict[str, Any] = {"sizing_mode": "stretch_width", "min_width": 60}
# Only Material widgets send and receive files in pieces, which large ones need.
FILE_BUTTON: dict[str, Any] = {"size": "small", "variant": "outlined", "sizing_mode": "stretch_width", "margin": (2, 5)}
_OWN_CLUSTERS = "your clusters"
_PAPER_METHODS = ("auto", "dense", "dual", "primal-dual")


class Sidebar:
    """A widget asks the tab for a change, and `refresh` makes every widget show what the tab then holds."""

    def __init__(self, tab: Tab, hurry: Callable[[], None]) -> None:
        self._tab, self._hurry = tab, hurry
        self._widgets: dict[str, Any] = {}
        self._showing = False
        self._shown: object = None
        self._slider = widget(
            pn.widgets.FloatSlider, start=0, end=2.5, step=0.05, show_value=False, margin=(6, 14), **WIDE
        )
        self._slider.param.watch(lambda event: self._edited("h", f"{event.new:.4g}"), "value_throttled")
        self._in_use = text_pane(height=20)
        self.parts = [
            _row(self._select("model", "Model", MODELS), self._select("lattice", "Lattice", list(LATTICES))),
            _row(self._text("n", "Sites N"), self._text("h", "Field h")),
            self._slider,
            _row(self._select("method", "Method", list(METHODS)), self._select("basis", "Basis", list(BASES))),
            _row(self._text("levels", "Levels"), self._text("rank", "Rank")),
            self._in_use,
            folded("More", self._more),
            folded("Open a file", self._upload),
        ]

    def refresh(self, in_use: str) -> None:
        self._in_use.object = one_line(in_use)
        choices, own = self._tab.choices, self._tab.own
        if self._shown == (choices, own, len(self._widgets)):
            return
        self._shown = (choices, own, len(self._widgets))
        self._showing = True
        try:
            self._show(choices)
        finally:
            self._showing = False

    def _show(self, choices: Choices) -> None:
        widgets, own = self._widgets, self._tab.own
        widgets["model"].options = MODELS | ({"Your own": OWN} if own else {})
        named_basis = isinstance(choices.basis, str)
        widgets["basis"].options = list(BASES) + [_OWN_CLUSTERS] * (not named_basis)
        for name, control in widgets.items():
            value = getattr(choices, name)
            if isinstance(control, pn.widgets.TextInput):
                control.value = "auto" if value is None else f"{value:.12g}"
            else:
                control.value = _OWN_CLUSTERS if name == "basis" and not named_basis else value or "auto"
        is_own = choices.model == OWN
        has_field = bool(own and own.family and own.family.has_field) if is_own else choices.model != "maxcut"
        widgets["lattice"].disabled = widgets["n"].disabled = is_own
        widgets["basis"].disabled = bool(is_own and own and own.family is None)
        widgets["h"].disabled = self._slider.disabled = not has_field
        self._slider.value = min(max(choices.h, self._slider.start), self._slider.end)

    def _edited(self, name: str, text: str) -> None:
        if self._showing or text == _OWN_CLUSTERS:
            return
        tab = self._tab
        try:
            value = OWN if (name, text) == ("model", OWN) else parse_choice(name, text, tab.max_sites)
        except ValueError as error:
            tab.notice = f"{error} The earlier value is back."
        else:
            if value != getattr(tab.choices, name):
                tab.choose(_with(tab, name, value))
        self._shown = None
        self._hurry()

    def _select(self, name: str, label: str, options: Any) -> pn.widgets.Select:
        return self._add(name, widget(pn.widgets.Select, label=label, options=options, **WIDE))

    def _text(self, name: str, label: str) -> pn.widgets.TextInput:
        return self._add(name, widget(pn.widgets.TextInput, label=label, max_length=30, **WIDE))

    def _add(self, name: str, control: Any) -> Any:
        control.param.watch(lambda event: self._edited(name, event.new), "value")
        self._widgets[name] = control
        return control

    def _more(self) -> list[Any]:
        parts = [
            _row(self._text("sigma", "σ at the start"), self._text("tol", "Tolerance tol")),
            _row(self._text("max_iterations", "Most iterations"), self._text("seed", "Seed")),
            self._select("preset", "Protocol", {"ours, accelerated": "auto", "the paper's": "paper"}),
        ]
        self.refresh("")
        return parts

    def _upload(self) -> list[Any]:
        label = "Choose a file"
        file = pmui.FileInput(label=label, uploaded_label=label, max_file_size=MAX_BYTES, **FILE_BUTTON)
        key = widget(pn.widgets.TextInput, label="Key", max_length=200, **WIDE)
        decimal = widget(pn.widgets.Select, label="Decimal", options=["auto", ".", ","], **WIDE)

        def read(*_: Any) -> None:
            if file.value is not None:
                mark = None if decimal.value == "auto" else decimal.value
                self._tab.upload(bytes(file.value), str(file.filename)[:80], key.value.strip() or None, mark)
                self._hurry()

        file.param.watch(read, "value", onlychanged=False)
        key.param.watch(read, "value")
        decimal.param.watch(read, "value")
        return [text_pane("A Hamiltonian, a graph or a saved result."), file, _row(key, decimal)]


def folded(title: str, build: Callable[[], list[Any]]) -> pn.Column:
    """A heading that opens to show more. The contents are built when they are first wanted."""
    contents = pn.Column(visible=False, sizing_mode="stretch_width", margin=0)

    def toggle() -> None:
        if not contents.objects:
            contents.extend(build())
        contents.visible = not contents.visible
        heading.label = f"{'▾' if contents.visible else '▸'} {title}"

    heading = button(f"▸ {title}", toggle, "plain", align="start", margin=0)
    return pn.Column(heading, contents, sizing_mode="stretch_width", margin=0)


def _row(*widgets: Any) -> pn.Row:
    return pn.Row(*widgets, sizing_mode="stretch_width", margin=0)


def _with(tab: Tab, name: str, value: Any) -> Choices:
    """The tab's choices with one changed, and with those changed too that would contradict it."""
    choices = replace(tab.choices, **{name: value})
    if name == "method":
        if "levels" not in METHODS[value].takes:
            choices = replace(choices, levels=None, rank=None)
        return choices if value in _PAPER_METHODS else replace(choices, preset=None)
    if name == "preset" and value and choices.method not in _PAPER_METHODS:
        return replace(choices, method="dual")
    if name != "model":
        return choices
    method = "auto" if value == "maxcut" or choices.method == "low-rank" else choices.method
    # Each model starts at the field at which it is usually studied.
    h = tab.own.field if value == OWN and tab.own else 1.0 if value == "ising" else 0.0
    basis = choices.basis if isinstance(choices.basis, str) else Choices.basis
    return replace(choices, h=h, method=method, basis=basis, levels=None, rank=None, n=max(choices.n, 2))
