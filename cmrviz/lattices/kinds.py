"""Which operators a set of sites offers, and the sectors that they fall into.

Under SU(2) they are the products of dots and crosses that have spin 0, and the Z components of those that have spin 1.
Otherwise they are the Pauli words. Operators in different sectors have no moment between them, and of sectors that a
turn exchanges only one is kept.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, reduce
from itertools import permutations, product
from operator import xor

from cmrviz.lattices.letters import FLIPS, LETTER_OF, LETTERS, SIGN_TURNS, Word, is_antiunitary
from cmrviz.lattices.operators import Kind, Operator, rearranged

_FACTORS: dict[str, list[tuple[Word, int]]] = {
    "{}·{}": [((1, 1), 1), ((2, 2), 1), ((3, 3), 1)],
    "{}": [((3,), 1)],
    "{}×{}": [((1, 2), 1), ((2, 1), -1)],
    "{}·{}×{}": [((x, y, z), 1 if y == x % 3 + 1 else -1) for x, y, z in permutations((1, 2, 3))],
}
_DOT, _SPIN, _CROSS, _TRIPLE = _FACTORS


@dataclass(frozen=True)
class Alphabet:
    still_turns: tuple[int, ...]
    has_su2: bool

    def sector_of(self, kind: Kind) -> int:
        return _sectors(self.still_turns)[reduce(xor, kind.words[0][0], 0)]

    def kinds(self, size: int) -> tuple[Kind, ...]:
        """Every operator on so many sites, once."""
        return _kinds(self, size)

    def containing(self, word: Word) -> list[tuple[Kind, int]]:
        """The kinds that have this word, each with its sign there."""
        return _by_word(self, len(word)).get(word, [])

    def kept(self, word: Word) -> Word:
        """The word's image in a sector that is kept."""
        images = (tuple(LETTER_OF[turn, list(word)].tolist()) for turn in self.still_turns)
        return next(image for image in images if _sectors(self.still_turns)[reduce(xor, image, 0)] >= 0)


@cache
def _sectors(still_turns: tuple[int, ...]) -> list[int]:
    """For each product of a word's letters, its sector, or −1 if that is the image of an earlier one."""
    rotations = [turn for turn in still_turns if turn < SIGN_TURNS and not is_antiunitary(turn)]
    signs = [FLIPS[rotations, letter].tolist() for letter in range(4)]
    order = [0, 3, 1, 2]  # Z before X and Y, as the spin-1 operators have it
    first = [next(other for other in order if signs[other] == signs[letter]) for letter in range(4)]
    images = [min((first[x] for x in LETTER_OF[list(still_turns), letter]), key=order.index) for letter in range(4)]
    return [first[letter] if images[letter] == first[letter] else -1 for letter in range(4)]


@cache
def _kinds(alphabet: Alphabet, size: int) -> tuple[Kind, ...]:
    """With a time reversal, the odd operators take a factor i and all moments are real. Without, each comes twice."""
    if alphabet.has_su2:
        return tuple(_multiplets(size))
    reversal = next((t for t in alphabet.still_turns if t < SIGN_TURNS and is_antiunitary(t)), None)
    kinds = [
        Kind(((word, 1),), is_imaginary)
        for word in product((1, 2, 3), repeat=size)
        for is_imaginary in ((False, True) if reversal is None else (bool(FLIPS[reversal, list(word)].sum() % 2),))
    ]
    return tuple(kind for kind in kinds if alphabet.sector_of(kind) >= 0)


@cache
def _by_word(alphabet: Alphabet, size: int) -> dict[Word, list[tuple[Kind, int]]]:
    found: dict[Word, list[tuple[Kind, int]]] = {}
    for kind in alphabet.kinds(size):
        for word, sign in kind.words:
            found.setdefault(word, []).append((kind, sign))
    return found


@cache
def _multiplets(size: int) -> dict[Kind, tuple[str, tuple[int, ...]]]:
    """Each with a pattern for its name, and the places that fill the pattern."""
    found: dict[Kind, tuple[str, tuple[int, ...]]] = {}
    for last in ([_SPIN], [_TRIPLE]) if size % 2 else ([], [_CROSS]):
        dots = (size - sum(factor.count("{") for factor in last)) // 2
        if dots < 0:
            continue
        factors = [_DOT] * dots + last
        words: list[tuple[Word, int]] = [((), 1)]
        for factor in factors:
            words = [(word + more, sign * other) for word, sign in words for more, other in _FACTORS[factor]]
        name = "".join(f"({factor})" if len(factors) > 1 and factor != _SPIN else factor for factor in factors)
        for places in permutations(range(size)):
            found.setdefault(rearranged(Kind(tuple(sorted(words)), bool(size % 2)), places)[0], (name, places))
    return found


@cache
def plainest(kind: Kind) -> tuple[Kind, tuple[int, ...]]:
    """One kind for all that differ only in the order of their sites, and the places that lead to it."""
    return min((rearranged(kind, places)[0], places) for places in permutations(range(kind.size)))


def in_plainest_order(kind: Kind, sites: tuple[int, ...]) -> Operator:
    plain, places = plainest(kind)
    return Operator(plain, tuple(site for _, site in sorted(zip(places, sites, strict=True))))


def name_of(operator: Operator) -> str:
    """Such as "X0 Z1", or "(σ0·σ1)σ5". The factor i that an operator may have is left unsaid."""
    kind, sites = operator
    if len(kind.words) > 1 and kind in _multiplets(kind.size):
        pattern, places = _multiplets(kind.size)[kind]
        return pattern.format(*(f"σ{sites[place]}" for place in places))
    names = (
        "-" * (sign < 0) + " ".join(f"{LETTERS[x]}{site}" for site, x in sorted(zip(sites, word, strict=True)))
        for word, sign in kind.words
    )
    return " + ".join(names) or "I"
