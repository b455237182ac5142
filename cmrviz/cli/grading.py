"""`--grade`, which `solve`, `bracket` and `verify` share."""

import argparse
from typing import Any

from cmrviz.runs.grade import Grade, checked_energy, grade
from cmrviz.runs.problems import physical_sites
from cmrviz.runs.result import Result, outcome_of


def add_grade_option(options: Any) -> None:
    options.add_argument(
        "--grade", type=energy, metavar="ENERGY", help="say how far your own total energy lies above the ground state's"
    )


def energy(text: str) -> float:
    """A number as it is typed, or copied from a paper with a true minus sign."""
    try:
        return checked_energy(float(text.replace("−", "-")))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not an energy such as -14.6") from None


def grade_of(result: Result, own_energy: float | None) -> Grade | None:
    """By the bounds that the result has now, with no search for a trial state."""
    if own_energy is None or result.lower_bound is None:
        return None
    return grade(own_energy, result.lower_bound, outcome_of(result).upper_bound, physical_sites(result.problem))


def grade_json(found: Grade | None) -> dict[str, Any]:
    names = "energy", "is_possible", "least_error", "most_error"
    return {} if found is None else {"grade": {name: getattr(found, name) for name in names}}
