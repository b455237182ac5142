"""Maps of a lattice and of its momenta: the Brillouin zone, the structure factor and the correlations."""

from dataclasses import dataclass
from typing import Any

import holoviews as hv
import numpy as np
from scipy.spatial import KDTree

from cmrviz.figures.heatmap import BAR, SIGNED
from cmrviz.figures.style import BLUE, GREY, RED, curve, overlay, padded, points, styled, tips
from cmrviz.interface.extras import HasMomenta, Zone
from cmrviz.numerics.rounding import typeset
from cmrviz.physics.hamiltonian import Hamiltonian

LETTERS = ("XYZ", "X", "Y", "Z")
ESTIMATES = "Estimates, not bounds: S(q) = Σ cos(q·(rᵢ − rⱼ)) ⟨σᵢ σⱼ⟩ / N², and ⟨σᵢ σⱼ⟩ from the ringed site."
_FACTOR, _PAIR = "estimated S(q)", "estimated ⟨σᵢ σⱼ⟩"
_MOST_SITES = 1024  # for which every pair is read from M


@dataclass(frozen=True, eq=False)
class Structure:
    """Estimates, summed over `letters`: S(q) at each momentum, and the correlation of `site` with each position."""

    letters: str
    momenta: np.ndarray
    factors: np.ndarray
    site: int
    positions: np.ndarray
    correlations: np.ndarray

    @property
    def peak(self) -> str:
        at = max(range(len(self.factors)), key=lambda at: (round(self.factors[at], 9), *self.momenta[at].round(9)))
        where = f"S(q) is largest at q = {in_pi(self.momenta[at])}, where it is about {self.factors[at]:.3g}."
        return f"σᵢ σⱼ is {' + '.join(2 * letter for letter in self.letters)}. {where}"


def structure_of(state: Any, H: Any, letters: str = "XYZ", site: int = 0) -> Structure:
    """From a run of the lattice relaxation, or of the paper's on a Hamiltonian that has positions."""
    iterate, geometry = state.iterate, getattr(H, "geometry", None)
    if letters not in LETTERS:
        raise ValueError(f"Unknown letters {letters!r}. Choose one of {', '.join(map(repr, LETTERS))}.")
    if not isinstance(H, Hamiltonian) or not (geometry or isinstance(iterate, HasMomenta)):
        raise ValueError('This problem has no positions. Choose a built-in lattice, or the method "lattice".')
    positions = iterate.zone.positions if isinstance(iterate, HasMomenta) else H.positions
    if positions is None or positions.shape[1] != 2 or len(np.unique(positions, axis=0)) < H.n_sites:
        raise ValueError("The structure factor is drawn for one spin ½ at each site of a line or a plane.")
    if not 0 <= site < H.n_sites:
        raise ValueError(f"There is no site {site}; choose one from 0 to {H.n_sites - 1}.")
    momenta = _allowed(positions, geometry.periods) if geometry else iterate.zone.momenta
    if isinstance(iterate, HasMomenta):
        row = iterate.correlations(site)[["XYZ".index(letter) for letter in letters]].sum(0)
        return Structure(letters, momenta, iterate.structure_factor(momenta, letters), site, positions, row)
    places = {label: row for row, label in enumerate(state.M.labels)}
    rows = [[places.get(f"{letter}{j}") for j in range(H.n_sites)] for letter in letters]
    if H.n_sites > _MOST_SITES or any(None in one for one in rows):
        raise ValueError(f'This run cannot estimate ⟨σ σ⟩ in {letters} for all pairs. Choose the method "lattice".')
    pairs = np.sum([state.M[np.array(one), np.array(one)].real for one in rows], axis=0)
    waves = np.exp(1j * momenta @ positions.T)
    factors = (waves.conj() * (waves @ pairs)).sum(axis=1).real / H.n_sites**2
    return Structure(letters, momenta, factors, site, positions, pairs[site])


def _allowed(positions: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """The momenta that the periods allow, as far out as the order between neighbours peaks. Open sides allow any."""
    sides = list(periods) or [np.array([2 * np.ceil(np.ptp(positions[:, 0]) + 1), 0])]
    across = np.array([-sides[0][1], sides[0][0]]) / np.linalg.norm(sides[0])
    depth = np.ptp(positions @ across)
    cell = np.array([*sides, 2 * np.ceil(depth + 1) * across if depth else 1e-3 * across][:2])
    reach = np.pi * (1 if np.allclose(positions, positions.round()) else 1.5) + 1e-9
    counts = (reach * np.abs(cell).sum(axis=1) / (2 * np.pi)).astype(int)
    whole = np.mgrid[-counts[0] : counts[0] + 1, -counts[1] : counts[1] + 1].reshape(2, -1)
    momenta = 2 * np.pi * np.linalg.solve(cell, whole).T
    return momenta[np.abs(momenta).max(axis=1) <= reach]


def structure_maps(found: Structure | None) -> list[hv.Overlay]:
    """The structure factor, and the correlations on the lattice."""
    found = found or Structure("", np.eye(2), np.full(2, np.nan), 0, np.eye(2), np.full(2, np.nan))
    factor = tips(("q", map(in_pi, found.momenta), ""), (_FACTOR, found.factors, ".4g"))
    sites = tips(("site", range(len(found.positions)), "d"), (_PAIR, found.correlations, ".4g"))
    most, others = (np.nanmax([1e-9, *np.abs(z)]) for z in (found.factors, np.delete(found.correlations, found.site)))
    ring = dict(zip("xy", found.positions[[found.site]].T, strict=True))
    ringed = [points(ring, "x", "y", colour=RED, name="lattice-site", size=16, width=2.5, hollow=True)]
    q, labels = found.momenta / np.pi, ("qx / π", "qy / π", _FACTOR)
    return [
        _discs("structure-factor", q, found.factors, factor, labels, [], cmap="cividis", clim=(0, most)),
        _discs(
            "lattice", found.positions, found.correlations, sites, ("x", "y", _PAIR), ringed, clim=(-others, others)
        ),
    ]


def zone_map(zone: Zone, chosen: int | None) -> hv.Overlay:
    """The momenta, with the chosen one ringed and the rest of its star, which has the same blocks, in blue."""
    x, y = zone.momenta.T / np.pi
    table = {"x": x, "y": y, "tip": [f"momentum {at}: {in_pi(k)}" for at, k in enumerate(zone.momenta)]}
    drawn = [points(table, "x", "y", colour=GREY, name="zone", size=min(8, 90 / len(x) ** 0.5))]
    if chosen is not None:
        star = zone.star_numbers == zone.star_numbers[chosen]
        drawn.append(points({"x": x[star], "y": y[star]}, "x", "y", colour=BLUE, name="zone-star", size=9))
        ring = {"x": [x[chosen]], "y": [y[chosen]]}
        drawn.append(points(ring, "x", "y", colour=RED, name="zone-chosen", size=18, width=2.5, hollow=True))
    return _map("zone", drawn, np.array([x, y]).T, "kx / π", "ky / π", room=12, title="Click to choose a momentum")


def momentum_number(zone: Zone, momentum: Any) -> int:
    """The place in `zone.momenta` of a momentum, given as that place or as (kx, ky)."""
    if isinstance(momentum, int | np.integer) and 0 <= momentum < len(zone.momenta):
        return int(momentum)
    if isinstance(momentum, tuple | list | np.ndarray) and np.shape(momentum) == (2,):
        overlaps = np.abs(np.exp(1j * (zone.momenta - np.asarray(momentum, float)) @ zone.positions.T).mean(axis=1))
        if overlaps.max() > 0.999:
            return int(overlaps.argmax())
    last = len(zone.momenta) - 1
    raise ValueError(f"There is no momentum {momentum!r}. Give 0 to {last}, or a (kx, ky) that the lattice allows.")


def in_pi(momentum: np.ndarray) -> str:
    return typeset("({:.3g}, {:.3g}) π".format(*(momentum / np.pi).round(9) + 0.0))


def _discs(name: str, xy: np.ndarray, z: Any, tip: Any, labels: Any, above: list[Any], **scale: Any) -> Any:
    """Discs that nearly touch, coloured by z. Along a line, a curve."""
    table = {"x": xy[:, 0], "y": xy[:, 1], "estimate": z, "tip": tip}
    if not np.ptp(xy[:, 1]) > 1e-9:
        return overlay(name, [curve(table, "x", "estimate", name=name, marker="circle", size=5)], *labels[::2])
    spacing = KDTree(xy).query(xy, 2)[0][:, 1].min()
    discs = hv.Points(table, ["x", "y"], "estimate", group=f"{name}-discs")
    bokeh = {
        "radius": 0.48 * spacing,
        "line_color": GREY,
        "alpha": float(np.isfinite(z).any()),
        "colorbar_opts": dict(BAR),
    }
    printed = {"s": (200 * spacing / (np.ptp(xy, axis=0).max() + 2 * spacing)) ** 2, "edgecolors": GREY}
    shades = {"color": "estimate", "cmap": SIGNED, "colorbar": True, "clabel": labels[2], "framewise": True} | scale
    drawn = [points(table, "x", "y", name=name, size=14, alpha=0), styled(discs, bokeh, printed, **shades), *above]
    return _map(name, drawn, xy, *labels[:2], room=102, margin=spacing)


def _map(name: str, drawn: list[Any], xy: np.ndarray, *labels: str, room: int, margin: float = 0.1, **axes: Any) -> Any:
    """Square axes of one scale, with `room` pixels to their right."""
    middle, half = (xy.min(axis=0) + xy.max(axis=0)) / 2, (np.ptp(xy, axis=0).max() + margin) / 2
    xlim, ylim = (padded([at - half, at + half]) for at in middle)
    return overlay(name, drawn, *labels, square=(room, 52), xlim=xlim, ylim=ylim, show_grid=False, **axes)
