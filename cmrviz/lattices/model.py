"""All that depends on H but not on the basis: its group, its terms, and the Fourier transform."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cmrviz.interface.extras import Zone
from cmrviz.lattices.fourier import Fourier
from cmrviz.lattices.group import Group
from cmrviz.lattices.kinds import Alphabet
from cmrviz.lattices.orbits import Orbits
from cmrviz.lattices.pairings import has_su2
from cmrviz.lattices.squares import Terms, terms_of
from cmrviz.lattices.symmetry import Translations, find_translations
from cmrviz.lattices.zone import zone_of
from cmrviz.numerics.caching import cached_property
from cmrviz.numerics.stopping import Stop
from cmrviz.physics.hamiltonian import Hamiltonian


@dataclass(frozen=True, eq=False)
class Model:
    H: Hamiltonian
    group: Group
    terms: Terms
    alphabet: Alphabet
    orbits: Orbits
    translations: Translations
    fourier: Fourier

    @cached_property
    def move_orbits(self) -> Orbits:
        """Under the permutations that leave the letters alone."""
        return Orbits(self.group.moves)

    @cached_property
    def zone(self) -> Zone:
        return zone_of(self.H, self.group.moves, self.translations, self.fourier.star_of)

    @cached_property
    def unit(self) -> float:
        """The energy that the solver calls 1: the number of sites times a typical coefficient."""
        return self.H.n_sites * float(np.abs(self.terms.coefficients).max(initial=0.0)) or 1.0


def model_of(H: Hamiltonian, group: Group, stop: Stop) -> Model:
    terms, translations = terms_of(H, group, stop), find_translations(group.moves, H)
    alphabet = Alphabet(group.still_turns, has_su2(terms, group.still_turns))
    return Model(H, group, terms, alphabet, Orbits(group), translations, Fourier(group.moves, translations, stop))
