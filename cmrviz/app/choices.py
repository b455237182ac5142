"""What a visitor can choose in the dashboard, how that reads as text, and the problem that it stands for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any
from urllib.parse import urlencode

from cmrviz.interface.settings import SETTINGS, Setting, Settings
from cmrviz.live.field import FieldFamily
from cmrviz.physics import lattices
from cmrviz.physics.catalogue import LATTICES, MODELS, Parameter
from cmrviz.physics.hamiltonian import Hamiltonian, is_classical
from cmrviz.physics.pauli import excerpt
from cmrviz.runs.methods import CHOICES, METHODS

# The model of a problem that came from a file or from the user's own Solver.
OWN = "own"
# The parameters of all the models, but for h, which is a field of Choices.
CONSTANTS = tuple({item.name: None for model in MODELS.values() for item in model.parameters if item.name != "h"})
SECTORS = ("electrons", "magnetisation")
NAMES = ("model", "lattice", "n", "h", *CONSTANTS, *SECTORS, *SETTINGS)

# The first method of the paper that has a hierarchy, for when the paper's protocol is asked of one that has none.
PAPER_METHOD = next(
    name for name, method in METHODS.items() if method.is_timed and {"levels", "preset"} <= {*method.takes}
)
# Every pair of Rydberg atoms has a term.
_MOST_SITES = {"rydberg": 256}


@dataclass(frozen=True)
class Choices(Settings):
    """A model and the settings to solve it with. `value` and `with_values` know `NAMES`, the URL's parameters."""

    model: str = "ising"
    lattice: str = "ring"
    n: int = 64
    h: float = 1.0
    # The model's other parameters, by name, where they differ from its defaults.
    constants: tuple[tuple[str, float], ...] = ()
    # What is held fixed, in a model that has such a `sector`. None takes all states.
    electrons: int | None = None
    magnetisation: int | None = None
    # "auto" would solve a small ring densely, in a few iterations that show nothing of the hierarchy.
    method: str = field(default="compressed", kw_only=True)

    @property
    def settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in SETTINGS}

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return () if self.model == OWN else MODELS[self.model].parameters

    @property
    def values(self) -> dict[str, float]:
        """Those of the model's parameters."""
        return {item.name: self.value(item.name) for item in self.parameters}

    @property
    def sector(self) -> str | None:
        return None if self.model == OWN else MODELS[self.model].sector

    @property
    def swept(self) -> str:
        """The parameter that the slider moves and the sweeps go along; nothing if the model has none."""
        return "h" if self.model == OWN else next(iter(self.values), "")

    def value(self, name: str) -> Any:
        """A choice by its name; None for a parameter that only other models have."""
        if name not in CONSTANTS:
            return getattr(self, name)
        return ({item.name: item.default for item in self.parameters} | dict(self.constants)).get(name)

    def with_values(self, **values: Any) -> "Choices":
        """These choices with some changed. A parameter that the model lacks is left out."""
        changed = replace(self, **{name: value for name, value in values.items() if name not in CONSTANTS})
        given = (dict(changed.constants) if changed.model == self.model else {}) | values
        usual = {item.name: item.default for item in changed.parameters if item.name in CONSTANTS}
        constants = [(name, given[name]) for name in usual if given.get(name, usual[name]) != usual[name]]
        lacking: dict[str, Any] = {name: None for name in SECTORS if name != changed.sector}
        return replace(changed, constants=tuple(constants), **lacking)

    def takes(self, name: str) -> bool:
        """Whether the method makes use of this setting."""
        return name not in SETTINGS or METHODS[self.method].uses(name)

    def edited(self, name: str, value: Any) -> "Choices":
        """With one choice changed, and with those changed too that would contradict it."""
        choices = self.with_values(**{name: value})
        if name == "model":
            choices = choices.for_new_problem(keep_method=_is_quantum(self.model) and _is_quantum(value))
            # Each model starts at the field at which it is usually studied.
            choices = replace(choices, h=next((item.default for item in choices.parameters if item.name == "h"), 0.0))
            if value != OWN and choices.lattice not in MODELS[value].lattices:
                choices = replace(choices, lattice=MODELS[value].lattices[0])
        if name == "preset" and value and not choices.takes("preset"):
            choices = replace(choices, method=PAPER_METHOD)
        if choices.method != self.method:
            unused = [setting for setting in SETTINGS if not choices.takes(setting)]
            choices = replace(choices, **{setting: getattr(Choices, setting) for setting in unused})
        return choices

    def for_new_problem(self, *, keep_method: bool) -> "Choices":
        """Without the settings that were cut to fit the last problem."""
        return replace(
            self,
            method=self.method if keep_method else Settings.method,
            basis=self.basis if isinstance(self.basis, str) else Choices.basis,
            n=max(self.n, 2),
            **dict.fromkeys(("levels", "rank", "memory", "inner_steps", "time_limit")),  # type: ignore[arg-type]
        )

    def query(self, base: "Choices") -> dict[str, Any]:
        """The choices that differ from `base`, as a URL spells them. Clusters of the user's own have no spelling."""
        changed = {"model": self.model} if self.model != base.model else {}
        base = base.with_values(model=self.model)
        names = ["h", *SETTINGS] if self.model == OWN else NAMES
        changed |= {name: self.value(name) for name in names if self.value(name) != base.value(name)}
        return {name: "auto" if value is None else value for name, value in changed.items() if type(value) is not tuple}

    def hamiltonian(self) -> Hamiltonian:
        (name, length, options), model = self._lattice_call(), MODELS[self.model]
        H = model.build(getattr(lattices, name)(length, **options), **self._arguments())
        return H if self.magnetisation is None else H.in_sector(self.magnetisation)

    def family(self, H: Hamiltonian) -> FieldFamily | None:
        """The models that differ from this one, which is H, only in the swept parameter."""
        if self.swept in ("", "h") and H.field_letter:
            return FieldFamily(H)
        return FieldFamily(H, self._at, self.swept, self.parameters[0].default or 1.0) if self.swept else None

    def code(self) -> str:
        """Python for `hamiltonian()`."""
        (name, length, options), model = self._lattice_call(), MODELS[self.model]
        usual, given = model.arguments({}), self._arguments()
        stated = [key for i, key in enumerate(given) if not i or key not in self.values or given[key] != usual[key]]
        lattice = f"cmrviz.{name}({length}{', periodic=True' if options else ''})"
        call = f"cmrviz.{model.build.__name__}({', '.join([lattice, *(f'{key}={given[key]!r}' for key in stated)])})"
        return call if self.magnetisation is None else f"{call}.in_sector(magnetisation={self.magnetisation})"

    def describe(self) -> str:
        stated = "".join(f", {parameter} = {value:g}" for parameter, value in self._stated())
        return f"{MODELS[self.model].title}, {self.lattice} of {self.n} sites{stated}"

    def rounded(self) -> "Choices":
        """With the nearest number of sites that the lattice can have."""
        family, most = LATTICES[self.lattice], _MOST_SITES.get(self.model, self.n)
        return replace(self, n=family.n_sites(family.length_for(min(self.n, most))))

    def _arguments(self) -> dict[str, Any]:
        filling = {} if self.electrons is None else {"electrons": self.electrons}
        return MODELS[self.model].arguments(self.values) | filling

    def _at(self, value: float) -> Hamiltonian:
        return self.with_values(**{self.swept: value}).hamiltonian()

    def _stated(self) -> list[tuple[str, float]]:
        """The model's first parameter, any other that is not at its default, and what is held fixed."""
        values = [(item, self.value(item.name)) for item in self.parameters]
        stated = [(item.name, value) for item, value in values if item is self.parameters[0] or value != item.default]
        return stated + [(name, self.value(name)) for name in SECTORS if self.value(name) is not None]

    def _lattice_call(self) -> tuple[str, int, dict[str, bool]]:
        family = LATTICES[self.lattice]
        return self.lattice, family.length_for(self.n), {"periodic": True} if family.dimensions == 2 else {}


def _is_quantum(model: str) -> bool:
    return model != OWN and not is_classical(Choices(model, MODELS[model].lattices[0], 8).hamiltonian())


def _one_of(*options: str, optional: bool = False) -> Callable[[str], str | None]:
    def parse(text: str) -> str | None:
        if optional and text in ("", "auto"):
            return None
        if text not in options:
            raise ValueError(f"choose from {', '.join(options + ('auto',) * optional)}")
        return text

    return parse


def number_parser(kind: type, low: float, high: float, *, optional: bool = False) -> Callable[[str], Any]:
    """Reads an int or a float from `low` to `high`, and "auto" as None if that is `optional`."""

    def parse(text: str) -> Any:
        if optional and text.lower() in ("", "auto", "none", "any"):
            return None
        try:
            if low <= kind(text) <= high:
                return kind(text)
        except ValueError:
            pass
        wanted = f"give a {'whole ' if kind is int else ''}number from {low:g} to {high:g}"
        raise ValueError(wanted + (", or auto" if optional else ""))

    return parse


def _parser(setting: Setting) -> Callable[[str], Any]:
    if setting.kind is str:
        return _one_of(*filter(None, CHOICES[setting.name]), optional=setting.default is None)
    return number_parser(setting.kind, *setting.span, optional=setting.default is None)


_PARSERS: dict[str, Callable[[str], Any]] = {
    "model": _one_of(*MODELS),
    "lattice": _one_of(*LATTICES),
    **dict.fromkeys(("h", *CONSTANTS), number_parser(float, -100, 100)),
    **dict.fromkeys(SECTORS, number_parser(int, -100_000, 100_000, optional=True)),
    **{name: _parser(setting) for name, setting in SETTINGS.items()},
}


def parse_choice(name: str, text: str, max_sites: int, label: str = "") -> Any:
    """The value that a URL spells as `text`, or the box that has this `label`."""
    parse = number_parser(int, 2, max_sites) if name == "n" else _PARSERS[name]
    try:
        return parse(text.strip())
    except ValueError as error:
        limit = f" (the limit here is {max_sites} sites)" if name == "n" else ""
        raise ValueError(f"{label or name} = {excerpt(text)} was refused: {error}{limit}.") from None


def read_query(query: Mapping[str, str], base: Choices, max_sites: int) -> tuple[Choices, list[str]]:
    """`base` with each valid parameter of the query, and a notice for each of the others."""
    values, notices = {}, []
    for name, text in query.items():
        try:
            if name not in NAMES:
                raise ValueError(f"{excerpt(name)} is not a setting; the settings are {', '.join(NAMES)}.")
            values[name] = parse_choice(name, text, max_sites)
        except ValueError as error:
            notices.append(f"In the URL, {error}")
    chosen = base.with_values(**values)
    notices += [
        f"In the URL, {name} was left out: this model has no such parameter."
        for name in values
        if name in (*CONSTANTS, *SECTORS) and values[name] is not None and chosen.value(name) is None
    ]
    if "lattice" not in values and chosen.model != OWN and chosen.lattice not in MODELS[chosen.model].lattices:
        chosen = replace(chosen, lattice=MODELS[chosen.model].lattices[0])
    if "method" not in values and values.get("preset") and not chosen.takes("preset"):
        chosen = replace(chosen, method=PAPER_METHOD)
    return chosen, notices


def write_query(values: Mapping[str, Any]) -> str:
    return "?" + urlencode(values, safe=",:") if values else ""
