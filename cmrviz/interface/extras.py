"""What only some relaxations offer. A plan, iterate or certificate that lacks one of these has no such member."""

from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

from numpy.typing import ArrayLike

from cmrviz.hierarchy.operator import LabelledMatrix
from cmrviz.interface.method import Iterate
from cmrviz.numerics.arrays import Array
from cmrviz.physics.hamiltonian import Hamiltonian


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

        `term_energies` holds coefficient × mean in the trial state, for each term of `relaxed`.
        """

    @property
    def relaxed(self) -> Hamiltonian:
        """H, or in a sector the extension of it that was relaxed."""

    @property
    def sites_in_order(self) -> Array:
        """The sites as the relaxation lines them up. One may come more than once."""


@runtime_checkable
class HasShapes(Protocol):
    @property
    def description(self) -> str:
        """The symmetry and the basis, in words that a paper could quote."""

    @property
    def shapes(self) -> tuple[tuple[int, ...], ...]:
        """The sites of the basis's operators, one set of each orbit."""


@dataclass(frozen=True, eq=False)
class Zone:
    """The Brillouin zone, for pictures. No bound depends on it."""

    positions: Array  # (sites, 2): those of H, or else a square grid that follows the translations
    momenta: Array  # (translations, 2), each as near to zero as it can be
    star_numbers: Array  # for each momentum, the number of its star. Symmetry gives a star's momenta the same blocks.
    is_shifted: bool  # whether the translations shift these positions, so that the momenta are the true ones


@runtime_checkable
class HasMomenta(Protocol):
    """Its S, M and J have `at_momentum(index)`, which gives the blocks of `zone.momenta[index]` as a matrix."""

    @property
    def zone(self) -> Zone: ...

    def correlations(self, site: int) -> Array:
        """(3, sites): the estimates of ⟨X X⟩, ⟨Y Y⟩ and ⟨Z Z⟩ between one site and each."""

    def structure_factor(self, momenta: Array, letters: str = "XYZ") -> Array:
        """The estimate of `cmrviz.structure_factor` at each of some momenta (count, 2) that the periods allow."""


def residual_of(iterate: Iterate) -> LabelledMatrix:
    if not isinstance(iterate, HasResidual):
        raise ValueError("This relaxation has no residual matrix. The paper's methods have one.")
    return iterate.residual()


def multipliers_of(iterate: Iterate) -> Any:
    if not isinstance(iterate, HasMultipliers):
        raise ValueError("This relaxation has no multipliers Λ, λ and γ. They belong to the paper's methods.")
    return iterate.multipliers()
