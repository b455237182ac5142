"""What a lesson's picture gives, and how it declines."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cmrviz.runs.result import Result


class CannotDraw(ValueError):
    """The settings have been changed to something that the picture is not about."""


@dataclass(frozen=True, eq=False)
class Shot:
    """A picture's HoloViews overlays, and the line under them."""

    figures: tuple[Any, ...]
    caption: str


# It takes the runs made so far on one problem, the present one last, and the parameters of the view.
Picture = Callable[[Sequence[Result], Mapping[str, Any]], Shot]


def if_unconverged(result: Result) -> str:
    """A few words to put after a run's numbers, so that none passes for converged."""
    return "" if result.converged else " (not converged)"
