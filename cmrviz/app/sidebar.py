"""The dashboard's widgets for choosing a problem and its settings."""

from dataclasses import replace
from typing import Any

import panel as pn

from cmrviz.app.choices import CONSTANTS, OWN, SECTORS, Choices, parse_choice
from cmrviz.app.parts import WIDE, folded, help_line, help_markup, row
from cmrviz.app.slider import Slider
from cmrviz.app.tab import Tab
from cmrviz.interface.extras import HasShapes
from cmrviz.interface.settings import SETTINGS
from cmrviz.physics.catalogue import LATTICES, MODELS
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.runs.methods import CHOICES, METHODS
from cmrviz.views.widgets import widget

_OWN_CLUSTERS = "your clusters"
_LATTICE_BASES = {"growing": "site", "bond": "bond"}  # that method begins with single sites, and adds what gains most
_SLIDER_STEPS = 50
_SYMBOLS = {"mu": "μ", "delta": "δ", "detuning": "Detuning", "radius": "Radius"}
# The label of each control, and its help where that does not depend on the choices.
_CONTROLS = {
    "model": ("Model", "The terms of H"),
    "lattice": ("Lattice", "Which sites interact"),
    "n": ("Sites N", "How many sites"),
    "h": ("Field h", "The field"),
    "electrons": ("Electrons", "Only states with so many, or any"),
    "magnetisation": ("Magnetisation", "Only states with this Σ Z, or any"),
    **{name: (_SYMBOLS.get(name, name), "") for name in CONSTANTS},
    **{name: (setting.label, setting.help) for name, setting in SETTINGS.items()},
}
_MENUS: dict[str, Any] = {
    "model": {model.title: name for name, model in MODELS.items()},
    "lattice": list(LATTICES),
    **{name: list(names) for name, names in CHOICES.items()},
    "preset": {"ours, accelerated": "auto", "the paper's": "paper"},
}
# Rows of controls. "first" stands for the model's first parameter, and "others" for the rest of them.
_ROWS = (
    ("model", "lattice"),
    ("n", "first"),
    ("others",),
    ("sector",),
    ("method", "basis"),
    ("levels", "rank", "memory"),
)
# Every other setting, two to a row.
_REST = [name for name in SETTINGS if not any(name in slots for slots in _ROWS)]
_MORE_ROWS = tuple(tuple(_REST[first : first + 2]) for first in range(0, len(_REST), 2))


class Sidebar:
    """A widget asks the tab for a change, and `refresh` makes every widget show what the tab then holds.

    A row holds only the controls that apply to the model and the method, with their help under it.
    """

    def __init__(self, tab: Tab) -> None:
        self._tab = tab
        self.widgets: dict[str, Any] = {}
        self._rows: dict[tuple[str, ...], tuple[pn.Row, pn.pane.HTML]] = {}
        self._showing = False
        self._shown: object = None
        self._slider = Slider(margin=(0, 7, 2, 7), **WIDE)
        self._slider.param.watch(lambda event: self._edited(self._first(), f"{event.new:.4g}"), "value")
        self._in_use = help_line()
        self.parts = [
            *self._new_rows(_ROWS[:2]),
            self._slider,
            *self._new_rows(_ROWS[2:]),
            self._in_use,
            folded("More", self._more),
        ]

    def refresh(self) -> None:
        tab = self._tab
        self._in_use.object = help_markup(self._settings_in_use())
        if self._shown == (tab.choices, tab.problem, len(self._rows)):
            return
        self._shown = (tab.choices, tab.problem, len(self._rows))
        self._showing = True
        try:
            for slots, (controls, help_pane) in self._rows.items():
                names = [name for slot in slots for name in self._names_in(slot)]
                widgets = [self._showing_choice(name) for name in names]
                if controls.objects != widgets:
                    controls.objects = widgets
                controls.visible = help_pane.visible = bool(names)
                help_pane.object = help_markup(*map(self._help, names))
            self._show_slider()
        finally:
            self._showing = False

    def _new_rows(self, rows: tuple[tuple[str, ...], ...]) -> list[Any]:
        self._rows |= {slots: (row(), help_line()) for slots in rows}
        return [part for slots in rows for part in self._rows[slots]]

    def _more(self) -> list[Any]:
        parts = self._new_rows(_MORE_ROWS)
        self.refresh()
        return parts

    def _first(self) -> str:
        """The parameter beside N, which the slider moves; nothing if there is none."""
        choices, own = self._tab.choices, self._tab.own
        return "" if choices.model == OWN and not (own and own.family) else choices.swept

    def _names_in(self, slot: str) -> list[str]:
        choices = self._tab.choices
        if slot == "first":
            return [self._first()] if self._first() else []
        if slot == "others":
            # A plain J only scales the others, so it has a box only if the URL has set it.
            others = [item for item in choices.parameters[1:] if item.name != "J" or choices.value("J") != item.default]
            return [item.name for item in others]
        if slot == "sector":
            return [choices.sector] if choices.sector else []
        # A setting that is given stays in sight, so that it can be taken back.
        applies = slot == "preset" or choices.takes(slot) or choices.value(slot) != getattr(Choices, slot)
        return [slot] if applies else []

    def _showing_choice(self, name: str) -> Any:
        """The widget of a choice, set to its value."""
        choices, own = self._tab.choices, self._tab.own
        control, value = self._widget(name), choices.value(name)
        if name == "model":
            control.options = _MENUS[name] | ({"Your own": OWN} if own else {})
        elif name == "lattice":
            offered = LATTICES if choices.model == OWN else MODELS[choices.model].lattices
            control.options = list(dict.fromkeys([*offered, value]))
        elif name == "basis":
            value = value if isinstance(value, str) else _OWN_CLUSTERS
            bases = _LATTICE_BASES if choices.method == "lattice" else {basis: basis for basis in _MENUS[name]}
            control.options = bases | ({} if value in bases.values() else {value: value})
        elif name == "h":
            control.label = "Multiplier h" if self._is_multiplier() else _CONTROLS[name][0]
        unset = "any" if name in SECTORS else "auto"
        control.value = unset if value is None else value if name in _MENUS else f"{value:.12g}"
        is_fixed = name in ("lattice", "n") or (name == "basis" and not isinstance(self._tab.problem, Hamiltonian))
        control.disabled = choices.model == OWN and is_fixed
        return control

    def _widget(self, name: str) -> Any:
        if name not in self.widgets:
            label = _CONTROLS[name][0]
            if name in _MENUS:
                control = widget(pn.widgets.Select, label=label, options=_MENUS[name], **WIDE)
            else:
                control = widget(pn.widgets.TextInput, label=label, max_length=30, **WIDE)
            control.param.watch(lambda event: self._edited(name, event.new), "value")
            self.widgets[name] = control
        return self.widgets[name]

    def _is_multiplier(self) -> bool:
        own = self._tab.own
        return self._tab.choices.model == OWN and bool(own and own.family and own.family.label == "multiplier h")

    def _help(self, name: str) -> str:
        choices = self._tab.choices
        if name == "method":
            return METHODS[choices.method].summary
        if name == "h" and self._is_multiplier():
            return "Multiplies the one-site terms; 1 leaves them as they are"
        summary = next((item.summary for item in choices.parameters if item.name == name), _CONTROLS[name][1])
        return summary[0].upper() + summary[1:]

    def _show_slider(self) -> None:
        name, family = self._first(), self._tab.solver.snapshot.family
        self._slider.visible = bool(name and family)
        if name and family:
            end, label = family.largest, f"Slider for {family.name}"
            value = min(max(self._tab.choices.value(name), 0), end)
            self._slider.param.update(label=label, end=end, step=end / _SLIDER_STEPS, value=value)

    def _settings_in_use(self) -> str:
        """What "auto" stands for, and the limits that lie folded away under More."""
        now = self._tab.solver.snapshot
        settings = now.settings
        shaping = [name for name in ("levels", "rank", "memory") if name in METHODS[settings.method].takes]
        words = [f"{name} {value}" for name in shaping if (value := getattr(settings, name))]
        words += [f"{now.asked.inner_steps} inner steps"] if now.asked.inner_steps else []
        words += [f"at most {now.asked.time_limit:g} s"] if now.asked.time_limit else []
        iterate = now.shown.iterate if now.shown else None
        if isinstance(iterate, HasShapes):  # its rows change as it goes
            return " ".join([iterate.description, *words])
        return "In use: " + " · ".join([f"{now.rows} rows", *words])

    def _edited(self, name: str, text: str) -> None:
        if self._showing or text == _OWN_CLUSTERS or not name:
            return
        tab, label = self._tab, self.widgets[name].label
        try:
            value = OWN if (name, text) == ("model", OWN) else parse_choice(name, text, tab.max_sites, label)
        except ValueError as error:
            tab.notice = f"{error} The earlier value is back."
        else:
            if value != tab.choices.value(name):
                choices = tab.choices.edited(name, value)
                tab.choose(replace(choices, h=tab.own.field) if value == OWN and tab.own else choices)
        self._shown = None
        self.refresh()
