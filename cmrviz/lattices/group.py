"""A finite group whose elements move the sites and turn the letters. It is listed in full from its generators."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cmrviz.lattices.letters import COMPOSED, INVERSE, closure
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.caching import cached_property
from cmrviz.numerics.stopping import Stop, check, never

MOST_SITES = 8192
MOST_FIXING = 48  # permutations for each site that the group may have: as many as a cubic lattice has
LARGEST_TABLE = 140_000_000  # permutations × sites


class TooLarge(ValueError):
    """The group has more elements than can be listed."""


class Symmetry(NamedTuple):
    sites: Array  # site i goes to sites[i]
    turn: int  # an index into `letters.TURNS`


@dataclass(frozen=True, eq=False)
class Group:
    """Each element is one of the permutations with its turn, followed by one of the turns that move no site."""

    generators: tuple[Symmetry, ...]
    sites: Array  # (permutations, sites), in lexicographic order, so the identity is first
    turns: Array  # for each permutation, the least turn that goes with it
    still_turns: tuple[int, ...]

    def __len__(self) -> int:
        """The number of permutations."""
        return len(self.sites)

    @property
    def n_sites(self) -> int:
        return self.sites.shape[1]

    @cached_property
    def moves(self) -> Group:
        """The subgroup that leaves the letters alone."""
        is_plain = self.turns == 0
        return Group((), self.sites if is_plain.all() else self.sites[is_plain], self.turns[is_plain], (0,))

    def times(self, g: Array | int, h: Array | int) -> Array:
        """The numbers of the permutations "first h, then g". The arguments broadcast."""
        base_images = self._index[0]
        return self._find(self.sites[np.asarray(g)[..., None], base_images[h]])

    def numbers_of(self, permutations: Array) -> Array:
        """It is wrong for one that is not in the group."""
        return self._find(permutations[:, self._index[0][0]])

    @cached_property
    def inverses(self) -> Array:
        return self._find(np.stack([(self.sites == site).argmax(1) for site in self._index[0][0]], axis=-1))

    @cached_property
    def _index(self) -> tuple[Array, Array, Array, Array]:
        """A few sites' images tell the permutations apart. Those images, their weights, and the sorted keys."""
        base = _base(self.sites)
        images = self.sites[:, base].astype(np.intp)
        weights = np.random.default_rng(0).integers(0, 2**63, len(base))
        keys = images @ weights
        assert len(np.unique(keys)) == len(keys)
        order = np.argsort(keys)
        return images, weights, keys[order], order

    def _find(self, base_images: Array) -> Array:
        _, weights, keys, order = self._index
        return order[np.searchsorted(keys[:-1], base_images @ weights)]


def generated(generators: Sequence[Symmetry], n_sites: int, stop: Stop = never) -> Group:
    """The whole group. Two ways to one permutation differ by a turn that moves no site, and all such turns arise so."""
    generators = tuple(Symmetry(np.asarray(sites, np.int16), turn) for sites, turn in generators)
    most = min(MOST_FIXING * n_sites, LARGEST_TABLE // n_sites)
    identity = np.arange(n_sites, dtype=np.int16).tobytes()
    found, waiting, still = {identity: 0}, [identity], set()
    for key in waiting:
        check(stop)
        sites = np.frombuffer(key, np.int16).astype(np.intp)
        for generator in generators:
            image, turn = generator.sites[sites].tobytes(), COMPOSED[generator.turn][found[key]]
            if image in found:
                still.add(COMPOSED[INVERSE[found[image]]][turn])
            else:
                found[image] = turn
                waiting.append(image)
        if len(found) > most:
            raise TooLarge(f"the group has over {most} permutations")
    still_turns = closure(still)
    table = np.frombuffer(b"".join(waiting), np.int16).reshape(-1, n_sites)
    order = np.lexsort(table[:, _base(table)].T[::-1])
    least = np.array(COMPOSED)[:, still_turns].min(1)
    return Group(generators, table[order], least[list(found.values())][order], still_turns)


def _base(table: Array) -> list[int]:
    """Each next site that a permutation moves while fixing those before. Only the identity fixes them all."""
    base, identity = [0], np.arange(table.shape[1])
    rest = table[table[:, 0] == 0]
    while len(rest) > 1:
        base.append(int((rest != identity).any(0).argmax()))
        rest = rest[rest[:, base[-1]] == base[-1]]
    return base
