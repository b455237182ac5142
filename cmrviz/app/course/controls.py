"""The controls of each lesson in the static course. A frame is computed for every combination of their options."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

from cmrviz.app.lessons import LESSONS
from cmrviz.app.lessons.lesson import Setup
from cmrviz.live.sweeps import FIELDS


@dataclass(frozen=True)
class Control:
    label: str
    options: Mapping[str, Mapping[str, Any]]  # what the student reads -> changes of the lesson's opening
    is_slider: bool = False


def _slider(label: str, name: str, values: Iterable[float], unit: str = "") -> Control:
    return Control(label, {f"{value:g}{unit}": {name: value} for value in values}, is_slider=True)


def _choice(label: str, name: str, values: Mapping[str, Any]) -> Control:
    return Control(label, {text: {name: value} for text, value in values.items()})


def _trials(label: str, lesson: str, *texts: str) -> Control:
    """A choice between the lesson's opening and each of its trials."""
    changes = [{}, *(trial.changes for trial in LESSONS[lesson].trials)]
    return Control(label, dict(zip(texts, changes, strict=True)))


_ITERATIONS = {str(step): {"steps": step} for step in range(1, 13)} | {"12, then the polish": {"steps": None}}
_RINGS = {str(n): {"lattice": "ring", "n": n} for n in (4, 8, 16, 32)}

CONTROLS: dict[str, tuple[Control, ...]] = {
    "problem": (_slider("Field h", "h", [step / 4 for step in range(11)]),),
    "guess": (_slider("Angle θ", "angle", range(0, 181, 15), "°"),),
    "proof": (_trials("Squares", "proof", "the first three", "A and B", "the computer's"),),
    "squares": (Control("Spins N", {"2": {}} | _RINGS, is_slider=True),),
    "moments": (
        _slider("Field h", "h", (0.2, 0.5, 0.75, 1.0, 1.25, 1.5, 2.0, 2.5)),
        _choice("Entries", "pair", {"all": "all", "⟨ZZ⟩ only": "ZZ", "⟨XX⟩ only": "XX"}),
    ),
    "dual": (Control("Iteration", _ITERATIONS, is_slider=True),),
    "sigma": (_slider("σ at the start", "sigma", (1.0, 10.0, 100.0)),),
    "rank": (
        _slider("Rank kept", "kept", (1, 4, 8, 16, 24, 32, 48, 64)),
        _choice("Spins N", "n", {"32": 32, "64": 64}),
    ),
    "levels": (_choice("Show", "level", {"level 3": 3, "level 2": 2, "level 1": 1, "their sum": 0}),),
    "critical": (_slider("Field h", "h", sorted(FIELDS)), _trials("Solver", "critical", "accurate", "starved")),
    "tighten": (_trials("Basis", "tighten", "site", "pair", "bond"),),
    "channel": (_trials("Proof", "channel", "squares", "D = 1", "D = 2", "D = 4"),),
    "phase": (_trials("Show", "phase", "the estimates", "the certified band too"),),
    "symmetry": (_trials("Show", "symmetry", "spins", "waves", "a plane", "a plane, with products"),),
}


def setups_of(name: str) -> dict[tuple[int, ...], Setup]:
    """The lesson's setup for each position of its controls. The last control varies fastest."""
    options = [list(control.options.values()) for control in CONTROLS[name]]
    setups = {}
    for position in product(*(range(len(choices)) for choices in options)):
        setup = LESSONS[name].opening
        for choices, index in zip(options, position, strict=True):
            setup = setup.changed(choices[index])
        setups[position] = setup
    return setups


def position_of(name: str, changes: Mapping[str, Any]) -> tuple[int, ...]:
    """Where the controls must stand to show these changes of the lesson's opening."""
    wanted = LESSONS[name].opening.changed(changes)
    return next(position for position, setup in setups_of(name).items() if setup == wanted)
