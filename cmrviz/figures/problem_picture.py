"""A Hamiltonian as a formula and as a drawing of its sites and bonds.

Both are strings of markup that need no script, font or network, and that take the colour of the text around them.
"""

import math
from collections import defaultdict
from dataclasses import dataclass

from cmrviz.physics.hamiltonian import Hamiltonian, couplings

Sites = tuple[int, ...]
Point = tuple[float, float]

_MOST_WRITTEN_OUT = 4  # a Hamiltonian of so few terms needs no sum sign
_MOST_SUMS = 5
_MOST_COEFFICIENTS = 3  # a string with more different ones gets a symbol in their place
_INDICES = "ijkl"

_WIDTH, _HEIGHT, _MARGIN = 220, 64, 8
_MOST_ON_A_CIRCLE = 20
_MOST_ALONG, _MOST_ACROSS = 11, 4
_SITE_COLOUR = "#E69F00"


@dataclass(frozen=True)
class _Sum:
    """Σ coefficient × (the sum of `strings`), over the tuples of sites in `places`."""

    strings: tuple[str, ...]
    places: frozenset[Sites]
    coefficient: float | None  # None if it differs from place to place


def hamiltonian_html(H: Hamiltonian) -> str:
    """H typeset, with like terms gathered into sums. Coefficients have four digits, and lines break between sums.

    The Ising ring reads H = −Σ⟨ij⟩ Zi Zj − Σi Xi. A sum over only some bonds or sites says over how many.
    """
    terms = [term for term in H.terms if term[0]]
    if len(terms) <= _MOST_WRITTEN_OUT and all(len(letters) <= len(_INDICES) for letters, _, _ in terms):
        parts = [(c, _product(letters, [str(site) for site in sites])) for letters, sites, c in terms]
        left_out = 0
    else:
        sums = _gathered(H)[:_MOST_SUMS]
        bonds: set[Sites] = {sites for _, sites, _ in terms if len(sites) == 2}
        parts = [(total.coefficient or 1.0, _sum_html(total, H.n_sites, bonds)) for total in sums]
        left_out = len(terms) - sum(len(total.strings) * len(total.places) for total in sums)
    if H.constant or not (parts or left_out):
        parts.append((H.constant, ""))
    pieces = [_signed(c, body, is_first=number == 0) for number, (c, body) in enumerate(parts)]
    if left_out:
        pieces.append(f"{'+ ' if pieces else ''}{left_out:,} {'other ' if pieces else ''}term{'s' * (left_out > 1)}")
    return formula_html(pieces)


def hubbard_html(t: float, U: float, mu: float) -> str:
    """The Hubbard model in the operators of its electrons."""
    i, j, spin = "<i>i</i>", "<i>j</i>", "<i>s</i>"
    hop = f"<i>c</i><sup>†</sup><sub>{i}{spin}</sub><i>c</i><sub>{j}{spin}</sub>"
    parts = [
        (-t, f"{sum_sign(f'⟨{i}{j}⟩{spin}')}({hop} + h.c.)"),
        (U, f"{sum_sign(i)}<i>n</i><sub>{i}↑</sub><i>n</i><sub>{i}↓</sub>"),
        (-mu, f"{sum_sign(i + spin)}<i>n</i><sub>{i}{spin}</sub>"),
    ]
    parts = [part for part in parts if part[0]] or [(0.0, "")]
    return formula_html([_signed(c, body, is_first=number == 0) for number, (c, body) in enumerate(parts)])


def formula_html(pieces: list[str]) -> str:
    """H = the pieces, which are markup. A line breaks only between them."""
    spans = " ".join(f'<span style="white-space:nowrap">{piece}</span>' for piece in pieces)
    style = "font-family:'STIX Two Text',Cambria,'Times New Roman',serif;font-size:1.2em"
    return f'<span class="formula" role="math" style="{style}"><i>H</i>&nbsp;=&nbsp;{spans}</span>'


def sum_sign(over: str) -> str:
    """Σ, with the markup `over` as its subscript."""
    return f'<span style="font-size:1.25em;line-height:1">Σ</span><sub>{over}</sub>&thinsp;'


def _gathered(H: Hamiltonian) -> list[_Sum]:
    """The terms on up to four sites, as sums; those over the most places come first."""
    by_letters: dict[str, dict[float, set[Sites]]] = defaultdict(lambda: defaultdict(set))
    for letters, sites, c in H.terms:
        if 0 < len(letters) <= len(_INDICES):
            by_letters[letters][c].add(sites)
    alike: dict[tuple[frozenset[Sites], float], list[str]] = defaultdict(list)
    sums = []
    for letters, places_of in by_letters.items():
        if len(places_of) > _MOST_COEFFICIENTS:
            sums.append(_Sum((letters,), frozenset().union(*places_of.values()), None))
        else:
            for c, places in places_of.items():
                alike[frozenset(places), c].append(letters)
    sums += [_Sum(tuple(strings), places, c) for (places, c), strings in alike.items()]
    return sorted(sums, key=lambda total: (len(total.strings[0]) == 1, -len(total.places)))


def _sum_html(total: _Sum, n_sites: int, bonds: set[Sites]) -> str:
    size, count = len(total.strings[0]), len(total.places)
    indices = [str(site) for site in min(total.places)] if count == 1 else [f"<i>{i}</i>" for i in _INDICES[:size]]
    body = " + ".join(_product(letters, indices) for letters in total.strings)
    if len(total.strings) > 1:
        body = f"({body})"
    if total.coefficient is None:
        body = f"<i>{'hJcc'[size - 1]}</i><sub>{''.join(indices)}</sub>&thinsp;{body}"
    if count == 1:
        return body
    if size == 1 and count == n_sites:
        return sum_sign("<i>i</i>") + body
    if total.places == bonds:
        return sum_sign("⟨<i>ij</i>⟩") + body
    return sum_sign(f"{count:,} {('sites', 'bonds', 'triples', 'quadruples')[size - 1]}") + body


def _product(letters: str, indices: list[str]) -> str:
    return "".join(f"<i>{letter}</i><sub>{index}</sub>" for letter, index in zip(letters, indices, strict=True))


def _signed(coefficient: float, body: str, *, is_first: bool) -> str:
    sign = ("−" if coefficient < 0 else "") if is_first else ("− " if coefficient < 0 else "+ ")
    if body and abs(coefficient) == 1:
        return sign + body
    digits, _, exponent = f"{abs(coefficient):.4g}".partition("e")
    number = digits + (f"×10<sup>{str(int(exponent)).replace('-', '−')}</sup>" if exponent else "")
    return sign + number + (f"&thinsp;{body}" if body else "")


def lattice_svg(H: Hamiltonian) -> str:
    """The sites of H as dots and its bonds as lines, 220 × 64 pixels.

    Chains, ladders and grids that are numbered row by row keep their shape; anything else lies on a circle. Of a large
    system only a part is drawn, and dotted lines show where it goes on or wraps around.
    """
    rows, columns = couplings(H).nonzero()
    bonds = [(int(i), int(j)) for i, j in zip(rows, columns, strict=True) if i < j]
    width = _grid_width(H.n_sites, bonds)
    if width is None or (width == 1 and H.n_sites > 2 and (0, H.n_sites - 1) in bonds):
        sites, solid, dotted = _on_a_circle(H.n_sites, bonds, is_ring=width == 1)
    else:
        sites, solid, dotted = _on_a_grid(H.n_sites // width, width, bonds)
    label = f"{H.n_sites:,} sites and {len(bonds):,} bonds"
    label += f"; {len(sites)} of the sites are drawn" if len(sites) < H.n_sites else ""
    dots = "".join(f'<circle cx="{x:.1f}" cy="{y:.1f}" r="3.5"/>' for x, y in sites)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" class="lattice" role="img" aria-label="{label}" width="{_WIDTH}"'
        f' height="{_HEIGHT}" viewBox="0 0 {_WIDTH} {_HEIGHT}"><title>{label}</title>'
        f'<g stroke="currentColor" stroke-opacity="0.7" stroke-width="1.3"><path d="{_path(solid)}"/>'
        f'<path d="{_path(dotted)}" stroke-dasharray="1.5 2.5"/></g><g fill="{_SITE_COLOUR}">{dots}</g></svg>'
    )


# The sites, the bonds between them, and the lines that lead out of the picture.
_Drawing = tuple[list[Point], list[tuple[Point, Point]], list[tuple[Point, Point]]]


def _path(lines: list[tuple[Point, Point]]) -> str:
    return "".join(f"M{x0:.1f} {y0:.1f}L{x1:.1f} {y1:.1f}" for (x0, y0), (x1, y1) in lines)


def _step(start: int, end: int, length: int) -> int:
    """From start to end along a direction that may wrap around."""
    return end - start if abs(end - start) <= 1 else (end - start + 1) % length - 1


def _grid_width(n_sites: int, bonds: list[tuple[int, int]]) -> int | None:
    """The shortest row for which every bond joins neighbours on a grid, diagonal ones included."""
    for width in range(1, n_sites // 2 + 1):
        if n_sites % width == 0 and all(
            _step(i // width, j // width, n_sites // width) <= 1 and _step(i % width, j % width, width) <= 1
            for i, j in bonds
        ):
            return width
    return None


def _on_a_grid(length: int, width: int, bonds: list[tuple[int, int]]) -> _Drawing:
    along, across = min(length, _MOST_ALONG), min(width, _MOST_ACROSS)
    spacing = min(_WIDTH / (along + 0.5), _HEIGHT / (across + 0.3), 36)

    def point(row: float, column: float) -> Point:
        return _WIDTH / 2 + (row - (along - 1) / 2) * spacing, _HEIGHT / 2 + (column - (across - 1) / 2) * spacing

    solid, dotted = [], []
    for i, j in [*bonds, *((j, i) for i, j in bonds)]:
        row, column = divmod(i, width)
        if row < along and column < across:
            down, right = _step(row, j // width, length), _step(column, j % width, width)
            if not (0 <= row + down < along and 0 <= column + right < across):
                dotted.append((point(row, column), point(row + 0.65 * down, column + 0.65 * right)))
            elif i < j:
                solid.append((point(row, column), point(row + down, column + right)))
    return [point(row, column) for row in range(along) for column in range(across)], solid, dotted


def _on_a_circle(n_sites: int, bonds: list[tuple[int, int]], *, is_ring: bool) -> _Drawing:
    count = min(n_sites, _MOST_ON_A_CIRCLE)
    gap = 1.5 if count < n_sites else 0.0  # in spacings, at the top, for the sites that are left out
    radius = _HEIGHT / 2 - _MARGIN
    long_radius = min(radius * max(count / 6, 1), _WIDTH / 2 - _MARGIN)
    angles = [2 * math.pi * (site + (1 + gap) / 2) / (count + gap) for site in range(count)]
    sites = [(_WIDTH / 2 + long_radius * math.sin(angle), _HEIGHT / 2 - radius * math.cos(angle)) for angle in angles]
    solid = [(sites[i], sites[j]) for i, j in bonds if j < count]
    return sites, solid, [(sites[-1], sites[0])] if is_ring and gap else []
