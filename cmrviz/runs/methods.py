"""The one table of methods. Runs, result files, the command line, the sidebar and the timing view all read it."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

from cmrviz.channels import plan as channel_plan
from cmrviz.channels import records as channel_records
from cmrviz.interface.method import Certificate, Earlier, Iterate, Plan, Record
from cmrviz.interface.settings import PRESETS, SETTINGS, Settings, one_of
from cmrviz.lattices import certificate as lattice_certificate
from cmrviz.lattices import iterate as lattice_iterate
from cmrviz.lattices import plan as lattice_plan
from cmrviz.lattices import records as lattice_records
from cmrviz.moments import iterates as moment_iterates
from cmrviz.moments import plan as moment_plan
from cmrviz.moments.bases import BASES
from cmrviz.moments.recipes import RECIPES
from cmrviz.numerics.stopping import Stop

_TIGHTER_MOMENTS = (
    'Try a larger basis, method="channel" for a chain, method="lattice" for a plane, or cmrviz.bracket, which chooses.'
)


@dataclass(frozen=True)
class MethodRecord:
    summary: str  # a line of help
    takes: tuple[str, ...]  # the settings that shape it; tol, the limits and the seed apply to all
    # Fills in the defaults and estimates the memory. The plan then builds the method.
    plan: Callable[[Any, Settings, Earlier | None, Stop], Plan] = moment_plan.make_plan
    is_timed: bool = False  # whether the timing view measures it on the Ising ring
    has_chain_state: bool = False  # whether its upper bound is a matrix product state's, which takes a while
    needs_short_terms: bool = False  # whether it takes only terms on a few neighbouring sites
    if_wide: str = _TIGHTER_MOMENTS  # what to try if its bracket is wide

    def uses(self, setting: str) -> bool:
        return SETTINGS[setting].for_every_method or setting in self.takes


@dataclass(frozen=True)
class Reader:
    """Turns one relaxation's records in a result file back into objects, given the problem."""

    iterate: Callable[[Any, Record, Stop], Iterate]
    prove: Callable[[Any, Record, Stop], Certificate]


METHODS = {
    "auto": MethodRecord(
        "The quickest solver of the paper's relaxation for this problem",
        ("basis", "levels", "rank", "sigma", "inner_steps", "preset"),
    ),
    **{name: MethodRecord(r.summary, r.takes, is_timed=not r.is_classical) for name, r in RECIPES.items()},
    "channel": MethodRecord(
        "Channels with a memory: a far tighter relaxation, for chains, rings and ladders",
        ("memory", "sigma", "inner_steps"),
        channel_plan.make_plan,
        has_chain_state=True,
        needs_short_terms=True,
        if_wide="Try a larger memory, a smaller tol, or cmrviz.bracket, which chooses.",
    ),
    "lattice": MethodRecord(
        "Longer words, made small by symmetry: the tightest relaxation in two dimensions",
        ("basis", "sigma", "inner_steps"),
        lattice_plan.make_plan,
        has_chain_state=True,
        if_wide="Try a smaller tol, which lets the basis grow further, or cmrviz.bracket, which chooses.",
    ),
}

# The names that a setting of the kind str may have. A basis may be lists of sites instead.
CHOICES: dict[str, Collection[str | None]] = {"method": METHODS, "basis": BASES, "preset": PRESETS}

# By the "kind" of a record.
READERS = {
    moment_iterates.KIND: Reader(moment_iterates.read_iterate, moment_iterates.prove),
    channel_records.KIND: Reader(channel_plan.read_iterate, channel_plan.prove),
    lattice_records.KIND: Reader(lattice_iterate.read_iterate, lattice_certificate.prove),
}


def method_for(settings: Settings) -> MethodRecord:
    """The method that the settings name. It refuses a name that no table has."""
    one_of("method", settings.method, METHODS)
    if isinstance(settings.basis, str):
        one_of("basis", settings.basis, BASES)
    return METHODS[settings.method]


def setting_help(name: str) -> str:
    """What a setting does, the names that it takes and its default, for `help(solve)` and `cmrviz solve --help`."""
    setting, names = SETTINGS[name], list(filter(None, CHOICES.get(name, ())))
    if name == "basis":
        names.append("or lists of sites such as [[0,1],[2,3]]")
    choices = f" Choices: {', '.join(names)}." if names else ""
    return f"{setting.help}.{choices} Default: {setting.unset if setting.default is None else setting.default}."
