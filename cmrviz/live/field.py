"""One Hamiltonian seen as a member of its family over the field h."""

from functools import cached_property

from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.pauli import PauliString
from cmrviz.reference.ground_states import ring_field


class FieldFamily:
    """All `base.with_field(h)`.

    For a Hamiltonian that is no model, h multiplies the one-site terms. Applying it twice would compound, so whoever
    moves along h keeps the base.
    """

    def __init__(self, base: Hamiltonian) -> None:
        self.base = base
        unit = base.with_field(1.0).terms
        self._unit: dict[PauliString, float] = {(letters, sites): c for letters, sites, c in unit if len(sites) == 1}

    @property
    def has_field(self) -> bool:
        return bool(self._unit)

    def at(self, h: float) -> Hamiltonian:
        return self.base.with_field(h)

    def field_of(self, H: Hamiltonian) -> float | None:
        """The h for which `at(h)` is H, if there is one."""
        if H.n_sites != self.base.n_sites or not self.has_field:
            return None
        letters, sites, c = next((term for term in H.terms if len(term[1]) == 1), ("", (), 0.0))
        ratio = c / self._unit.get((letters, sites), 1.0)
        return next((h for h in (float(f"{ratio:.12g}"), ratio) if self.at(h) == H), None)

    @cached_property
    def is_ising_ring(self) -> bool:
        """Whether this is −ΣZZ − hΣX on a ring, for which there are closed forms."""
        return ring_field(self.at(1.0)) == 1

    @cached_property
    def observable(self) -> tuple[str, Hamiltonian]:
        """What the field acts on, per site, and words for it. For the Ising model it is the mean of X."""
        n = self.base.n_sites
        kinds = {(letters, c) for (letters, _), c in self._unit.items()}
        if len(kinds) == 1 and len(self._unit) == n:
            name, terms = f"mean of {kinds.pop()[0]}", [(*string, 1 / n) for string in self._unit]
        else:
            name, terms = "one-site terms per site, at h = 1", [(*string, c / n) for string, c in self._unit.items()]
        return name, Hamiltonian.from_terms(terms, n_sites=n)

    @cached_property
    def observable_rises(self) -> bool:
        """Whether the observable's mean rises with h. It does if the field's terms are a negative multiple of it."""
        letters, sites, c = self.observable[1].terms[0]
        return c * self._unit[letters, sites] < 0
