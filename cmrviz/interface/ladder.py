"""What a relaxation tells `bracket`: whether it suits a Hamiltonian, what its next larger form is, and what that costs.

A relaxation offers one function, `ladder(H, stop) -> Ladder | None`, where None means that it cannot take H. Both that
and `next_form` should be quick beside a first iteration. Neither builds anything large, and both may raise `Stopped`.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from enum import IntEnum
from typing import Protocol

from cmrviz.interface.settings import Settings
from cmrviz.numerics.stopping import Stop


class Suitability(IntEnum):
    """The value is the relaxation's weight when time is shared out."""

    FAIR = 1  # it applies, and might win
    GOOD = 4  # it was made for such a Hamiltonian


@dataclass(frozen=True)
class Form:
    """One run. A relaxation that grows inside its run needs only one."""

    name: str  # to stand in a sentence: 'the paper's relaxation with the basis "bond"'
    settings: Settings  # `tol` is the first at which to ask whether to go on. The caller sets the limits and the seed.
    seconds: float  # that one core takes to a first useful bound, set-up included; counted from sizes
    continues: bool = False  # whether it should `start=` from the form before it


class Ladder(Protocol):
    """The forms of one relaxation for one Hamiltonian, from the cheapest to the tightest."""

    @property
    def methods(self) -> Collection[str]:
        """The values of `method` that belong to this relaxation."""

    @property
    def suitability(self) -> Suitability: ...

    def next_form(self, last: Settings | None, stop: Stop) -> Form | None:
        """The first form, or the one to try after a run that was asked for `last`. None if there is no larger one."""
