"""Check a lower bound on a ground-state energy, in exact arithmetic:    python check_proof.py proof.json

It needs only Python's standard library, and trusts nothing in the file but the Hamiltonian, which it prints. A float
in the Hamiltonian stands for its exact binary value. Whatever else the file holds, the printed bound is true: a poor
proof only proves a poor bound. Every proof for a finite system ends with the same step. A Pauli string has norm 1,
so what remains of H is at least its constant less the sum of its other |coefficients|.
"""

import itertools
import json
import sys
from collections import defaultdict
from decimal import ROUND_FLOOR, Context
from fractions import Fraction
from functools import cache, lru_cache
from math import frexp, ldexp
from operator import mul
from typing import Any

String = frozenset[tuple[int, str]]  # a Pauli string, as pairs of a site and its letter
Sum = defaultdict[String, Fraction]
Sites = tuple[int, ...]
Rows = list[list[int]]
Matrix = tuple[Rows, Rows]  # real and imaginary parts, in whole multiples of some unit

BITS = 80  # a proof's own numbers are rounded to this many, since any numbers will do
PAULI = {"I": (0, 1, 1), "X": (1, 1, 1), "Y": (1, -1j, 1j), "Z": (0, 1, -1)}  # flips?; the entry in row 0, in row 1


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise ValueError(complaint)


def string(letters: Any, sites: Any) -> String:
    require(set(letters) <= set("XYZ") and all(type(site) is int for site in sites), "a Pauli string is malformed")
    require(all(site >= 0 for site in sites), "a site is negative")
    require(len(letters) == len(sites) == len(set(sites)), "a Pauli string meets a site twice")
    return frozenset(zip(sites, letters, strict=True))


def product(a: String, b: String) -> tuple[int, String]:
    """k and W with a b = i^k W."""
    turns, letters = 0, dict(a)
    for site, second in b:
        first = letters.pop(site, None)
        if first is None:
            letters[site] = second
        elif first != second:
            turns += 1 if first + second in "XYZX" else 3
            (letters[site],) = set("XYZ") - {first, second}
    return turns % 4, frozenset(letters.items())


def whole(matrix: Any, exponent: int, shape: tuple[int, int] | None = None) -> Matrix:
    """A matrix of the file in units of 2^exponent. With a shape, short rows are filled with zeros."""
    real = matrix["real"]
    parts = [[[int(ldexp(x, -exponent)) for x in row] for row in part] for part in (real, matrix.get("imag") or [])]
    parts[1] = parts[1] or [[] for _ in real]
    require(len(parts[1]) == len(real), "a matrix has parts of different sizes")
    if shape:
        require(len(real) == shape[0] and all(len(row) <= shape[1] for row in parts[0] + parts[1]), "a shape is wrong")
        parts = [[row + [0] * (shape[1] - len(row)) for row in part] for part in parts]
    return parts[0], parts[1]


def inner(A: Matrix, a: int, B: Matrix, b: int) -> tuple[int, int]:
    """The real and imaginary part of (A B*)_ab, where * is the adjoint."""
    p, q, r, s = A[0][a], A[1][a], B[0][b], B[1][b]
    return sum(map(mul, p, r)) + sum(map(mul, q, s)), sum(map(mul, q, r)) - sum(map(mul, p, s))


def squares(proof: Any, rest: Sum) -> None:
    """Take weight * sum_k Q_k Q_k* off H, where Q_k = sum_a F_ak B_a. No state has a negative mean of it."""
    names = [name.removeprefix("I").split() for name in proof["strings"]]
    strings = [string([part[0] for part in name], [int(part[1:]) for part in name]) for name in names]
    F, weight = whole(proof["factor"], -BITS), Fraction(proof["weight"])
    require(weight >= 0 and len(F[0]) == len(strings), "the squares are malformed")
    total: defaultdict[String, int] = defaultdict(int)
    for a, first in enumerate(strings):
        for b in range(a + 1):  # the entries (a, b) and (b, a) together give twice the real part
            (real, imaginary), (turns, W) = inner(F, a, F, b), product(first, strings[b])
            total[W] += (1 if a == b else 2) * (real, -imaginary, -real, imaginary)[turns]
    for W, coefficient in total.items():
        rest[W] -= weight * coefficient / 4**BITS


def norm(entries: dict[tuple[int, int], tuple[Any, Any]]) -> Any:
    """The largest absolute row sum, which is at least the norm of a Hermitian matrix."""
    rows: defaultdict[int, Any] = defaultdict(int)
    for (a, _), (real, imaginary) in entries.items():
        rows[a] += abs(real) + abs(imaginary)
    return max(rows.values(), default=0)


def channels(proof: Any, rest: Sum) -> None:
    """Take each chain's terms off H, and add a lower bound on their sum."""
    for chain in proof["chains"]:
        place = {site: i for i, site in enumerate(chain["sites"])}
        require(len(place) == len(chain["sites"]), "a chain meets a site twice")
        h: list[list[tuple[str, Fraction]]] = [[] for _ in place]
        for letters, sites, coefficient in chain["terms"]:
            rest[term := string(letters, sites)] -= Fraction(coefficient)
            first, word = in_window({place[site]: letter for site, letter in term}, chain["reach"])
            h[first].append((word, Fraction(coefficient)))
        X = [None, *chain["X"][: len(place) - 1], None]
        for i in range(len(place)):
            rest[frozenset()] += block_floor(chain, i, h[i], X[i], X[i + 1])


def per_site(document: Any, terms: Sum) -> Fraction:
    """A bound on the energy per site of the infinite chain that repeats the terms, shifted by a cell each time.

    The blocks repeat too, so the X cancel but for the two at the chain's ends, whose share of each site tends to zero.
    """
    chain, qubits, sites = document["proof"], document["cell"]["qubits"], document["cell"]["sites"]
    require(type(qubits) is int and type(sites) is int and qubits >= 1 and sites >= 1, "the cell is malformed")
    X, constant = chain["X"], terms.pop(frozenset(), Fraction())
    require(X and len(X) % qubits == 0, "the blocks do not fill a whole number of cells")
    h: list[list[tuple[str, Fraction]]] = [[] for _ in range(qubits)]
    for term, coefficient in terms.items():
        first, word = in_window(dict(term), chain["reach"])
        h[first % qubits].append((word, coefficient))
    chain = chain | {"terms": document["terms"]}
    floors = [block_floor(chain, i, h[i % qubits], X[i], X[(i + 1) % len(X)]) for i in range(len(X))]
    return (constant + sum(floors) * Fraction(qubits, len(X))) / sites


def in_window(letter_at: dict[int, str], reach: int) -> tuple[int, str]:
    """A term's first place, and its letters on the `reach` places from there."""
    first = min(letter_at, default=0)
    require(max(letter_at, default=0) < first + reach, "a term is longer than its chain's reach")
    return first, "".join(letter_at.get(first + j, "I") for j in range(reach))


def block_floor(chain: Any, i: int, h: list[tuple[str, Fraction]], own_X: Any, next_X: Any) -> Fraction:
    """A number below the lowest eigenvalue of B = 1 x h + X_i x 1 - sum_a (K_a x 1)* X_(i+1) (K_a x 1).

    For true channels the X cancel along the chain, so these numbers sum to a bound. B - floor is L L* plus a remainder,
    whose norm is charged. So is the distance e of V from an isometry, which moves B by at most (2e + e^2) |X_(i+1)|.
    """
    D, window = chain["memory"], 2 ** chain["reach"]
    m, size, floor = window // 2, D * window, Fraction(chain["floors"][i])
    require(type(D) is int and type(window) is int and D >= 1 and m >= 1, "a chain's memory or reach is wrong")
    half = frexp(max((abs(term[2]) for term in chain["terms"]), default=1))[1] // 2 - BITS  # X has the unit of L L*
    X, following = (whole(Y or {"real": [[]] * (D * m)}, 2 * half, (D * m, D * m)) for Y in (own_X, next_X))
    for real, imaginary in (X, following):  # each is made Hermitian from its lower triangle
        for a in range(D * m):
            imaginary[a][a] = 0
            for b in range(a):
                real[b][a], imaginary[b][a] = real[a][b], -imaginary[a][b]
    height = len(chain["V"][i]["real"])
    require(height % D == 0, "a channel's shape is wrong")
    V, L = whole(chain["V"][i], -BITS, (height, 2 * D)), whole(chain["factors"][i], half, (size, size))
    columns = [[[row[c] for row in part] for c in range(2 * D)] for part in V]
    adjoint = columns[0], [[-x for x in row] for row in columns[1]]
    defect = {(a, b): inner(adjoint, a, adjoint, b) for a in range(2 * D) for b in range(2 * D)}
    e = Fraction(norm({(a, b): (x - (a == b) * 4**BITS, y) for (a, b), (x, y) in defect.items()}), 4**BITS)
    require(e < 1, "a channel is far from an isometry")

    # The rows of (K_a x 1)* and of (K_a x 1)* X_(i+1), with the Kraus operators side by side.
    K: Matrix = [], []
    KX: Matrix = [], []
    for row in range(size):
        for part in (0, 1):
            K[part].append([x * (s == row % m) for x in adjoint[part][row // m] for s in range(m)])
        pieces = [([K[0][row][k : k + D * m]], [K[1][row][k : k + D * m]]) for k in range(0, height * m, D * m)]
        entries = [inner(piece, 0, following, b) for piece in pieces for b in range(D * m)]
        for part in (0, 1):
            KX[part].append([entry[part] for entry in entries])

    unit = Fraction(4) ** half / 4**BITS
    remainder: dict[tuple[int, int], Any] = {}
    for a in range(size):
        for b in range(size):
            own = [X[part][a // 2][b // 2] * (a % 2 == b % 2) for part in (0, 1)]
            parts = zip(own, inner(L, a, L, b), inner(KX, a, K, b), strict=True)
            remainder[a, b] = [(x - square) * 4**BITS - pulled for x, square, pulled in parts]
        for letters, coefficient in [*h, ("", -floor)]:
            b, phase = a, 1 + 0j
            for bit, letter in enumerate(reversed(letters)):
                b, phase = b ^ int(PAULI[letter][0].real) << bit, phase * PAULI[letter][1 + (a >> bit & 1)]
            remainder[a, b][bool(phase.imag)] += int(phase.real + phase.imag) * coefficient / unit
    following_norm = norm(
        {(a, b): (following[0][a][b], following[1][a][b]) for a in range(D * m) for b in range(D * m)}
    )
    return floor - unit * (norm(remainder) + (2 * e + e * e) * following_norm * 4**BITS)


class Group:
    """All products of some generators. Each permutes the sites, and takes X, Y and Z to plus or minus each other.

    That is a rotation of every spin, perhaps with complex conjugation, so it changes no operator's spectrum.
    """

    def __init__(self, generators: Any, n: int) -> None:
        for g in generators:
            require(sorted(g["sites"]) == [*range(n)], "a generator does not permute the sites")
            require(sorted(map(abs, g["letters"])) == [1, 2, 3], "a generator does not permute the letters")
        elements: list[tuple[Sites, Sites]] = [(tuple(range(n)), (1, 2, 3))]
        self.turns = defaultdict(set, {elements[0][0]: {(1, 2, 3)}})  # what goes with each permutation of the sites
        for sites, turn in elements:
            for g in generators:
                moved = tuple(g["sites"][site] for site in sites)
                turned = tuple(g["letters"][abs(x) - 1] * (1 if x > 0 else -1) for x in turn)
                if turned not in self.turns[moved]:
                    self.turns[moved].add(turned)
                    elements.append((moved, turned))
        self.ways = [(sites, frozenset(turns)) for sites, turns in self.turns.items()]
        self.bits = [[1 << sites[site] for sites, _ in self.ways] for site in range(n)]
        self.least_ways = lru_cache(2**20)(self._least_ways)

    def orbit(self, word: String) -> set[tuple[String, int]]:
        """Every image of a string, with its sign."""
        letters = "".join(letter for _, letter in word)
        return {
            (frozenset(zip([sites[site] for site, _ in word], image, strict=True)), sign)
            for sites, turns in self.ways
            for image, sign in turned_words(letters, turns)
        }

    def _least_ways(self, support: frozenset[int]) -> Any:
        masks = [*map(sum, zip(*(self.bits[site] for site in support), strict=True))] or [0]
        least = min(masks)
        return [self.ways[index] for index, mask in enumerate(masks) if mask == least]

    def add(self, total: Any, sites: Any, words: Any, factor: Any) -> None:
        """Add words on some sites to a total, each as its least image, which has the same average over the group."""
        ways = []
        for moved, turns in self.least_ways(frozenset(sites)):
            ways.append((sorted(range(len(sites)), key=lambda i: moved[sites[i]]), turns))
        sums = total[tuple(sorted(moved[site] for site in sites))]
        for letters, coefficient in words:
            images = [least_word("".join([letters[i] for i in order]), turns) for order, turns in ways]
            image, sign = min(images)
            if (image, -sign) not in images:  # a string that the group negates has the average zero
                sums[image] = sums.get(image, 0) + sign * coefficient * factor


def turned_words(letters: str, turns: frozenset[Sites]) -> set[tuple[str, int]]:
    images = [[turn["XYZ".index(letter)] for letter in letters] for turn in turns]
    return {("".join("XYZ"[abs(x) - 1] for x in image), (-1) ** sum(x < 0 for x in image)) for image in images}


@cache
def least_word(letters: str, turns: frozenset[Sites]) -> tuple[str, int]:
    images = turned_words(letters, turns)
    image, sign = min(images)
    return image, 0 if (image, -sign) in images else sign


@cache
def hermitian_part(a: Any, b: Any, places: Sites, quarters: int, turns: frozenset[Sites]) -> Any:
    """Of i^quarters a b, for sums of words on the places 0, 1, 2, ... and on `places`: the words on each support."""
    found: Any = defaultdict(lambda: defaultdict(int))
    for (left, left_sign), (right, right_sign) in itertools.product(a, b):
        k, word = product(frozenset(enumerate(left)), frozenset(zip(places, right, strict=True)))
        image, sign = least_word("".join(letter for _, letter in sorted(word)), turns)
        real_part = (1, 0, -1, 0)[(k + quarters) % 4]
        found[tuple(sorted(place for place, _ in word))][image] += real_part * sign * left_sign * right_sign
    kept = {support: [item for item in words.items() if item[1]] for support, words in found.items()}
    return [item for item in kept.items() if item[1]]


def gram_rows(F: Any, moves: list[Sites]) -> Any:
    """For one of each g and 1/g: g, a, and for each b the sum over h, j of F[h][a][j] F[h g][b][j], counted for both.

    To be quick, the numbers for all b are the digits of one long integer.
    """
    count, columns, number = len(F[0]), len(F[0][0]), {sites: index for index, sites in enumerate(moves)}
    entries = [x for rows in F for row in rows for x in row]
    is_whole = all(len(rows) == count and {*map(len, rows)} == {columns} for rows in F) and {*map(type, entries)} == {
        int
    }
    require(len(F) == len(moves) and is_whole, "the factors are not a table of whole numbers")
    width = sum(x * x for x in entries).bit_length() + 1
    half, zero = 1 << width - 1, sum(1 << width * (b + 1) - 1 for b in range(count))
    packed = [[sum(row[j] << width * b for b, row in enumerate(rows)) for j in range(columns)] for rows in F]
    lefts = [[x for rows in F for x in rows[a]] for a in range(count)]
    for g in moves:
        inverse = tuple(sorted(range(len(g)), key=g.__getitem__))
        right = [x for h in moves for x in packed[number[tuple(h[site] for site in g)]]]
        for a, left in enumerate(lefts if g <= inverse else ()):
            digits = sum(map(mul, left, right), zero)
            yield g, a, [(1 + (g != inverse)) * ((digits >> width * b) % (2 * half) - half) for b in range(count)]


def lattice(proof: Any, rest: Sum) -> None:
    """Take weight * sum_j Q_j* Q_j off H, where Q_j = sum_(g, a) F[g][a][j] g(a), and average what remains.

    Here g runs over the permutations that leave the letters alone, in ascending order, and a over some operators.
    Averaging the squares keeps them positive. Averaging H changes it, by no more than is charged for that.
    """
    group, weight = Group(proof["generators"], proof["n_sites"]), Fraction(proof["weight"])
    require(weight >= 0, "the weight is negative")
    moves = sorted(sites for sites, turns in group.ways if (1, 2, 3) in turns)
    squared: Any = defaultdict(dict)
    longest = 0
    for part in proof["sums"]:
        operators = [(tuple(o["words"].items()), o["sites"], int(o["imaginary"] is True)) for o in part["operators"]]
        for words, sites, _ in operators:
            for word, sign in words:
                string(word, sites)  # which refuses a malformed one
                require(type(sign) is int, "a word's coefficient is not a whole number")
            longest = max(longest, 2 * len(sites))
        for g, a, row in gram_rows(part["factors"], moves):
            left, left_sites, left_i = operators[a]
            for (right, right_sites, right_i), factor in zip(operators, row, strict=True):
                union = [*dict.fromkeys(left_sites + [g[site] for site in right_sites])]
                places = tuple([union.index(g[site]) for site in right_sites])
                for support, words in hermitian_part(left, right, places, right_i - left_i, group.ways[0][1]):
                    group.add(squared, [union[place] for place in support], words, factor)
    short = {word: rest.pop(word) for word in [*rest] if 0 < len(word) <= longest}
    averaged: Any = defaultdict(dict)
    for word, coefficient in short.items():
        group.add(averaged, [site for site, _ in word], [("".join(letter for _, letter in word), 1)], coefficient)
    while short:
        orbit = group.orbit(next(iter(short)))
        mean = sum((sign * short.get(word, Fraction()) for word, sign in orbit), Fraction()) / len(orbit)
        rest[frozenset()] -= sum(abs(short.pop(word, 0) - sign * mean) for word, sign in dict(orbit).items())
    for sites, sums in averaged.items():
        for letters, coefficient in sums.items():
            rest[frozenset(zip(sites, letters, strict=True))] += coefficient - weight * squared[sites].pop(letters, 0)
    constant = squared.pop((), {}).get("", 0)
    rest[frozenset()] -= weight * (constant + sum(abs(x) for sums in squared.values() for x in sums.values()))


def remainder_bound(proof: Any, rest: Sum) -> Fraction:
    {"squares": squares, "channels": channels, "lattice": lattice}[proof["kind"]](proof, rest)
    return rest.pop(frozenset(), Fraction()) - sum(map(abs, rest.values()))


def sector(document: Any, terms: Sum) -> Fraction:
    """The least of some bounds over all states, each for an operator that agrees with H where Z0 Z1 Z2 ... = s.

    There a term W may be replaced by s W Z0 Z1 Z2 .... With a magnetisation, any multiples of Q - m and of its square
    may be added too, where Q is the sum of Z over all qubits, or over the even or the odd ones, and m is its value.
    """
    n, m, proof = document["n_sites"], document.get("magnetisation"), document["proof"]
    values = [] if m is None else m if type(m) is list else [m]
    require(all(type(x) is int for x in [n, *values]), "the sector is malformed")
    require(all(site < n for W in terms for site, _ in W), "a term lies outside the sites")
    every_Z = string("Z" * n, range(n))
    require(values or all(product(W, every_Z)[0] % 2 == 0 for W in terms), "H does not conserve the parity")
    bounds = []
    for s in [(-1) ** ((n - sum(values)) // 2 % 2)] if values else [1, -1]:
        case: Any = next((case for case in proof["cases"] if case["parity"] == s), None)
        require(case and len(case["shifts"]) == len(values), "the proof has no case for some of the states")
        rest, penalty = terms.copy(), Fraction(case["penalty"])
        for letters, sites, coefficient in (document["terms"][index] for index in proof["shortened"]):
            turns, short = product(W := string(letters, sites), every_Z)
            require(turns % 2 == 0, "a shortened term does not conserve the parity")
            rest[W] -= Fraction(coefficient)
            rest[short] += s * (1 - turns) * Fraction(coefficient)
        for first, (value, shift) in enumerate(zip(values, map(Fraction, case["shifts"]), strict=True)):
            excess: Any = {string("Z", [site]): 1 for site in range(first, n, len(values))} | {frozenset(): -value}
            for A, a in excess.items():
                rest[A] += shift * a
                for B, b in excess.items() if penalty else ():
                    rest[A ^ B] += penalty * a * b
        bounds.append(remainder_bound(case["proof"], defaultdict(Fraction, {W: c for W, c in rest.items() if c})))
    return min(bounds)


def proved_bound(document: Any) -> Fraction:
    is_known = document["format"] == "cmrviz proof" and document["version"] in (1, 2)
    require(is_known, "this is no cmrviz proof of version 1 or 2")
    rest: Sum = defaultdict(Fraction)
    for letters, sites, coefficient in document["terms"]:
        rest[string(letters, sites)] += Fraction(coefficient)
    require(("cell" in document) == (document["proof"]["kind"] == "cell"), "the proof is for another kind of system")
    if "cell" in document:
        return per_site(document, rest)
    return sector(document, rest) if document["proof"]["kind"] == "sector" else remainder_bound(document["proof"], rest)


def main(path: str) -> None:
    try:
        with open(path, encoding="utf-8") as file:
            document = json.load(file)
        bound, terms = proved_bound(document), document["terms"]
    except (OSError, ValueError, LookupError, TypeError, AttributeError, ArithmeticError) as error:
        sys.exit(f"Nothing is proved: {error!a}")
    if cell := document.get("cell"):
        print(f"H is an infinite chain. A cell has {cell['qubits']} qubits, and counts as {cell['sites']} sites.")
        print(f"These {len(terms)} terms repeat in every cell:")
    else:
        print(f"H has {len(terms)} terms on {len({site for _, sites, _ in terms for site in sites})} sites:")
    for letters, sites, coefficient in terms[:12]:
        print(f"  {coefficient!a:>24} {' '.join(f'{x}{site}' for x, site in zip(letters, sites, strict=True))}")
    if len(terms) > 12:
        print(f"  and {len(terms) - 12} more, which the file lists a term a line")
    if (m := document.get("magnetisation")) is not None:
        over = "the even and over the odd ones" if type(m) is list else "all"
        print(f"Only states count in which, of {document['n_sites']!a} qubits, the sum of Z over {over} is {m!a}.")
    decimal = Context(prec=20, rounding=ROUND_FLOOR).divide(bound.numerator, bound.denominator)
    print(f"Proved: the ground-state energy {'per site ' if cell else ''}is at least {decimal}")


if __name__ == "__main__":
    main(sys.argv[1]) if len(sys.argv) == 2 else sys.exit("Usage: python check_proof.py proof.json")
