"""One Hamiltonian seen as a member of a family, over its field h or another of its couplings."""

from collections.abc import Callable

from cmrviz.numerics.caching import cached_property
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.pauli import PauliString
from cmrviz.reference.ground_states import ring_field

# Coarse to fine, so that the shape of the curve shows early. The paper's three come first.
FIELDS = (1.5, 1.0, 0.5, 2.0, 0.75, 1.25, 0.25, 0.9, 1.1, 1.75, 2.5)


class FieldFamily:
    """All `base.with_field(h)`, or with `at` all the values of the coupling `name`, in which H must be linear.

    For a Hamiltonian that is no model, h multiplies the one-site terms. Applying it twice would compound, so whoever
    moves along h keeps the family. A sweep goes up to 2.5 times `scale`.
    """

    def __init__(
        self, base: Hamiltonian, at: Callable[[float], Hamiltonian] | None = None, name: str = "h", scale: float = 1.0
    ) -> None:
        self.base, self.name = base, name
        self.at: Callable[[float], Hamiltonian] = at or base.with_field
        self.label = name if name != "h" else "field h" if at or base.field_letter else "multiplier h"
        self.values = tuple(round(scale * h, 9) for h in FIELDS)
        self.largest = max(self.values)

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, FieldFamily) and self._identity == other._identity)

    def __hash__(self) -> int:
        return hash((self.label, self.base.n_sites))

    @property
    def has_field(self) -> bool:
        return any(sites for _, sites in self._unit)

    def field_of(self, H: Hamiltonian) -> float | None:
        """The h for which `at(h)` is H, if there is one."""
        if H.n_sites != self.base.n_sites or not self.has_field:
            return None
        string, slope = next((string, c) for string, c in self._unit.items() if string[1])
        ratio = (_coefficient(H, string) - _coefficient(self._origin, string)) / slope
        return next((h for h in (float(f"{ratio:.12g}") + 0.0, ratio) if self.at(h) == H), None)

    @cached_property
    def is_ising_ring(self) -> bool:
        """Whether this is −ΣZZ − hΣX on a ring, for which there are closed forms."""
        return ring_field(self.at(1.0)) == 1

    @cached_property
    def observable(self) -> tuple[str, Hamiltonian]:
        """What the field acts on, per site, and words for it. For the Ising model it is the mean of X."""
        n = self.base.n_sites
        kinds = {(letters, c) for (letters, _), c in self._unit.items()}
        if self.name == "h" and len(kinds) == 1 and len(self._unit) == n:
            name, terms = f"mean of {kinds.pop()[0]}", [(*string, 1 / n) for string in self._unit]
        else:
            name = "one-site terms per site, at h = 1" if self.name == "h" else f"dE/d{self.name} per qubit"
            terms = [(*string, c / n) for string, c in self._unit.items()]
        return name, Hamiltonian.from_terms(terms, n_sites=n)

    @cached_property
    def observable_rises(self) -> bool:
        """Whether the observable's mean rises with h. It does if the field's terms are a negative multiple of it."""
        letters, sites, c = self.observable[1].terms[0]
        return c * self._unit[letters, sites] < 0

    @cached_property
    def _origin(self) -> Hamiltonian:
        return self.at(0.0)

    @cached_property
    def _unit(self) -> dict[PauliString, float]:
        """The terms of dH/dh."""
        return {(letters, sites): c for letters, sites, c in (self.at(1.0) - self._origin).terms}

    @property
    def _identity(self) -> tuple[object, ...]:
        return self.label, self.values, self._origin, self._unit


def _coefficient(H: Hamiltonian, string: PauliString) -> float:
    return next((c for letters, sites, c in H.terms if (letters, sites) == string), 0.0)


class Place:
    """The family that a problem is swept in, and its value there: `family` if it is a member, or else its own.

    They are found when they are first asked for, since most runs are never swept.
    """

    def __init__(self, problem: object, family: FieldFamily | None = None) -> None:
        self._problem, self._offered = problem, family

    @cached_property
    def found(self) -> tuple[FieldFamily | None, float | None]:
        if not isinstance(H := self._problem, Hamiltonian):
            return None, None
        if self._offered is not None and (value := self._offered.field_of(H)) is not None:
            return self._offered, value
        own = FieldFamily(H)
        return (own, own.field_of(H)) if own.has_field else (None, None)
