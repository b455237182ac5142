"""A Hamiltonian as a formula and as a drawing of its sites and bonds.

Both are strings of markup that need no script, font or network, and that take the colour of the text around them.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from cmrviz.physics.geometry import Geometry
from cmrviz.physics.hamiltonian import Hamiltonian, couplings

Sites = tuple[int, ...]

_MOST_WRITTEN_OUT = 4  # a Hamiltonian of so few terms needs no sum sign
_MOST_SUMS = 5
_MOST_COEFFICIENTS = 3  # a string with more different ones gets a symbol in their place
_INDICES = "ijkl"

_WIDTH, _HEIGHT, _MARGIN = 220, 64, 8
_MOST_ON_A_CIRCLE = 20
_WINDOW = np.array([10.6, 3.6])  # of a large lattice, in bonds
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

    The sites lie at their positions. Those of a ring, or with no positions, lie on a circle. Of a large system only a
    part is drawn, and dotted lines show where it goes on or wraps around.
    """
    bonds = np.array(couplings(H).nonzero()).T
    is_ring = H.geometry is not None and H.geometry.is_row and len(H.geometry.periods) > 0
    drawn = _on_a_circle(H.n_sites, bonds) if H.geometry is None or is_ring else _in_place(H.geometry, bonds)
    sites, solid, dotted, count = drawn
    label = f"{H.n_sites:,} sites and {len(bonds) // 2:,} bonds"
    label += f"; {count} of the sites are drawn" if count < H.n_sites else ""
    dots = "".join(f'<circle cx="{x:.1f}" cy="{y:.1f}" r="3.5"/>' for x, y in sites)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" class="lattice" role="img" aria-label="{label}" width="{_WIDTH}"'
        f' height="{_HEIGHT}" viewBox="0 0 {_WIDTH} {_HEIGHT}"><title>{label}</title>'
        f'<g stroke="currentColor" stroke-opacity="0.7" stroke-width="1.3"><path d="{_path(solid)}"/>'
        f'<path d="{_path(dotted)}" stroke-dasharray="1.5 2.5"/></g><g fill="{_SITE_COLOUR}">{dots}</g></svg>'
    )


# The dots, the bonds between them, the lines that lead out of the picture, and how many sites the dots stand for.
_Drawing = tuple[np.ndarray, np.ndarray, np.ndarray, int]


def _path(lines: np.ndarray) -> str:
    return "".join(f"M{x0:.1f} {y0:.1f}L{x1:.1f} {y1:.1f}" for (x0, y0), (x1, y1) in lines)


def _in_place(geometry: Geometry, bonds: np.ndarray) -> _Drawing:
    """`bonds` has each in both directions. The longer side lies along the page."""
    sides = [1, 0] if np.ptp(geometry.positions[:, 1]) > np.ptp(geometry.positions[:, 0]) else [0, 1]
    places, steps = geometry.positions[:, sides], geometry.displacements(*bonds.T)[:, sides]
    lengths = np.linalg.norm(steps, axis=1)
    unit = lengths[lengths > 0].min() if lengths.any() else 1.0
    places, steps = (places - places[np.linalg.norm(places - places.min(axis=0), axis=1).argmin()]) / unit, steps / unit
    corner = np.where(np.ptp(places, axis=0) <= _WINDOW, places.min(axis=0), 0) - 1e-9
    is_drawn = ((places >= corner) & (places <= corner + _WINDOW)).all(axis=1)
    low, high = places[is_drawn].min(axis=0), places[is_drawn].max(axis=0)
    scale = min(*(np.array([_WIDTH, _HEIGHT]) / (high - low + 1.3)), 36)
    points = (places - (low + high) / 2) * scale + np.array([_WIDTH, _HEIGHT]) / 2
    i, j = bonds.T
    is_inside = is_drawn[j] & np.isclose(places[i] + steps, places[j]).all(axis=1)
    lines = np.stack([points[i], points[i] + steps * scale * np.where(is_inside, 1, 0.6)[:, None]], axis=1)
    is_near = is_drawn[i] & (lengths > 0) & (lengths <= 2 * unit)  # long tails would hide the lattice
    dots = np.unique(points[is_drawn], axis=0)
    return dots, lines[is_near & is_inside & (i < j)], lines[is_near & ~is_inside], int(is_drawn.sum())


def _on_a_circle(n_sites: int, bonds: np.ndarray) -> _Drawing:
    count = min(n_sites, _MOST_ON_A_CIRCLE)
    left_out = 1.5 if count < n_sites else 0.0  # in spacings, at the top
    radius = _HEIGHT / 2 - _MARGIN
    long_radius = min(radius * max(count / 6, 1), _WIDTH / 2 - _MARGIN)
    angles = 2 * np.pi * (np.arange(count) + (1 + left_out) / 2) / (count + left_out)
    sites = np.array([_WIDTH / 2 + long_radius * np.sin(angles), _HEIGHT / 2 - radius * np.cos(angles)]).T
    goes_round = left_out and (bonds == (0, n_sites - 1)).all(axis=1).any()
    inside = bonds[(bonds[:, 0] < bonds[:, 1]) & (bonds[:, 1] < count)]
    return sites, sites[inside], sites[np.array([[-1, 0]])][: bool(goes_round)], count
