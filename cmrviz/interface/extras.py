"""What only some relaxations offer. A plan, iterate or certificate that lacks one of these has no such member."""

from typing import Any, Protocol, runtime_checkable

from numpy.typing import ArrayLike

from cmrviz.hierarchy.operator import LabelledMatrix
from cmrviz.interface.method import Iterate
from cmrviz.numerics.arrays import Array


@runtime_checkable
class HasNotices(Protocol):
    def notices(self) -> tuple[str, ...]:
        """What a user who chose these settings should hear of the plan before the run."""


@runtime_checkable
class HasProofLimit(Protocol):
    def why_no_proof(self) -> str | None:
        """A sentence, if the certificate is too large to be written as an exact proof. It is quick to find."""


@runtime_checkable
class HasResidual(Protocol):
    def residual(self) -> LabelledMatrix:
        """How far S is from dual feasible."""


@runtime_checkable
class HasMultipliers(Protocol):
    def multipliers(self) -> Any:
        """The paper's Λ, λ and γ."""


@runtime_checkable
class HasWidthBySite(Protocol):
    def width_by_site(self, term_energies: ArrayLike, width: float) -> Array:
        """(sites,) an estimate of each site's share of `width` = upper − lower bound. The shares sum to it.

        `term_energies` holds coefficient × mean in the trial state, for each of H.terms.
        """

    @property
    def sites_in_order(self) -> Array:
        """The sites as the relaxation lines them up. One may come more than once."""


def residual_of(iterate: Iterate) -> LabelledMatrix:
    if not isinstance(iterate, HasResidual):
        raise ValueError("This relaxation has no residual matrix. The paper's methods have one.")
    return iterate.residual()


def multipliers_of(iterate: Iterate) -> Any:
    if not isinstance(iterate, HasMultipliers):
        raise ValueError("This relaxation has no multipliers Λ, λ and γ. They belong to the paper's methods.")
    return iterate.multipliers()
