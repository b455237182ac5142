"""The figures that only the lessons use. Each is a function of finished runs, for the page and the course alike."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from cmrviz.app.lessons.shots import CannotDraw, Picture, Shot, if_unconverged
from cmrviz.app.lessons.waves import waves
from cmrviz.figures.heatmap import heatmap
from cmrviz.figures.matrix import operator_pairs, whole_tile
from cmrviz.figures.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, band, curve, overlay, padded, points, tips
from cmrviz.hierarchy.operator import LabelledMatrix
from cmrviz.live.field import FieldFamily
from cmrviz.numerics.rounding import rounded_down, rounded_up, typeset
from cmrviz.physics.exact import exact_energy, exact_is_quick
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.lattices import chain
from cmrviz.physics.matrices import sparse_matrix
from cmrviz.physics.models import ising
from cmrviz.runs.result import Result

_MOST_SPINS, _MOST_ROWS = 7, 400  # what can be diagonalised between two frames of a page
_ACROSS = np.array([0.0, 1.0])


def _energies(H: Hamiltonian) -> np.ndarray:
    return np.linalg.eigvalsh(sparse_matrix(H.terms, H.n_sites).toarray())


def _spectrum(runs: Sequence[Result], _params: Mapping[str, Any]) -> Shot:
    H = runs[-1].problem
    family = FieldFamily(H) if isinstance(H, Hamiltonian) and H.n_sites <= _MOST_SPINS else None
    if family is None or (h := family.field_of(family.base)) is None:
        raise CannotDraw(f"This picture shows every eigenvalue, so it needs a field and at most {_MOST_SPINS} spins.")
    fields = np.linspace(min(h, 0), max(h, 2.5), 26)
    curves, now = np.array([_energies(family.at(field)) for field in fields]), _energies(family.base)
    # One line holds all the curves, with a gap after each.
    others = np.vstack([curves[:, 1:], np.full(len(now) - 1, np.nan)]).T.ravel()
    higher = {"h": np.tile(np.append(fields, np.nan), len(now) - 1), "energy": others}
    chosen = {"h": np.full(len(now), h), "energy": now, "tip": tips(("eigenvalue", now, ".6g"))}
    found = typeset(f"E₀ = {now[0]:.4g} at h = {h:g}")
    drawn = [
        curve(higher, "h", "energy", "higher eigenvalues", GREY, width=1, alpha=0.6),
        curve({"h": fields, "energy": curves[:, 0]}, "h", "energy", "the lowest, E₀", RED, width=3),
        points(chosen, "h", "energy", name="spectrum-now", width=1, size=6),
        points({"h": [h], "energy": now[:1]}, "h", "energy", found, width=3, size=16, hollow=True),
    ]
    figure = overlay("spectrum", drawn, "field h", "eigenvalue of H")
    return Shot((figure,), f"The dots are the {len(now)} eigenvalues; many coincide. {found}.")


def _two_spins(result: Result) -> np.ndarray:
    H = ising(chain(2), h=1.0)
    if result.problem != H:
        raise CannotDraw("This picture is of two Ising spins at h = 1.")
    return _energies(H)


def _guess(runs: Sequence[Result], params: Mapping[str, Any]) -> Shot:
    def energy_at(degrees: Any) -> Any:
        return -(np.cos(np.radians(degrees)) ** 2) - 2 * np.sin(np.radians(degrees))

    levels, angles, angle = _two_spins(runs[-1]), np.linspace(0, params["angle"], 40), params["angle"]
    energy, top = float(energy_at(angle)), 2.6
    excluded = {"angle": 180 * _ACROSS, "energy": [energy] * 2, "top": [top] * 2}
    higher = {"angle": np.tile([0, 180, np.nan], 3), "energy": np.repeat(levels[1:], 3)}
    # At 30° the energy is −1.75 but for the last bit, which must not count as a reason to round up.
    bound = typeset(rounded_up(round(energy, 12), ".4g"))
    now = {"angle": [angle], "energy": [energy]}
    drawn = [
        band(excluded, "angle", "energy", "top", "ruled out", ORANGE, alpha=0.25),
        curve(higher, "angle", "energy", "higher eigenvalues", GREY, width=1.5),
        curve({"angle": 180 * _ACROSS, "energy": [levels[0]] * 2}, "angle", "energy", "E₀", RED, width=3),
        curve({"angle": angles, "energy": energy_at(angles)}, "angle", "energy", "smaller tilts", dash="dashed"),
        points(now, "angle", "energy", f"this guess: {bound}", name="guess-now", size=13),
    ]
    axes: dict[str, Any] = {"xlim": (-9, 189), "ylim": (-top, top), "xticks": list(range(0, 181, 30))}
    figure = overlay("guess", drawn, "angle θ, in degrees", "energy", **axes)
    return Shot((figure,), f"With both spins tilted by {angle}°, the guess shows that E₀ ≤ {bound}.")


def _proof(runs: Sequence[Result], params: Mapping[str, Any]) -> Shot:
    lowest, squares = _two_spins(runs[-1])[0], params["squares"]
    # A square adds the squared sizes of its coefficients to c.
    by_hand = {"simple": -3 * (1 + 1) / 2, "better": -2 * (1 + 0.5**2 + 1) / 2}
    lower = by_hand.get(squares, runs[-1].lower_bound)
    assert lower is not None
    upper, bottom, top = -2.0, min(lower, -3.0) - 0.12, -1.88
    above = {"x": _ACROSS, "energy": [upper] * 2, "edge": [top] * 2}
    below = {"x": _ACROSS, "energy": [lower] * 2, "edge": [bottom] * 2}
    bound, outcome = typeset(rounded_down(lower, ".5g")), "" if squares in by_hand else if_unconverged(runs[-1])
    drawn = [
        band(above, "x", "energy", "edge", "ruled out by the guess: above −2", ORANGE, alpha=0.3),
        band(below, "x", "energy", "edge", f"ruled out by the proof: below {bound}", name="proof-below", alpha=0.45),
        curve({"x": _ACROSS, "energy": [lowest] * 2}, "x", "energy", "E₀ = −√5", RED, dash="dashed", width=1.5),
    ]
    figure = overlay("proof", drawn, "", "energy", xlim=(0, 1), ylim=(bottom, top), xaxis=None)
    return Shot((figure,), f"E₀ must lie in the clear strip: {bound} ≤ E₀ ≤ −2{outcome}.")


def _sigma(runs: Sequence[Result], _params: Mapping[str, Any]) -> Shot:
    shown = {"first": runs[0]} | (
        {"second": runs[-1]} if runs[-1].settings != runs[0].settings else {"first": runs[-1]}
    )
    drawn, sentences = [], []
    for place, run in shown.items():
        history, start = run.history, f"σ = {run.history['sigma'].iloc[0]:g}"
        sizes = {side: history[f"eta_{side}"].to_numpy() for side in ("primal", "dual")}
        style: dict[str, Any] = {"dash": "dashed", "width": 1.5, "size": 6} if place == "first" else {"width": 3}
        for side, colour, marker in (("primal", ORANGE, "triangle"), ("dual", GREEN, "square")):
            table = {"iteration": history["iteration"], side: np.where(sizes[side] > 1e-13, sizes[side], np.nan)}
            label, name = f"{side} residual, from {start}", f"sigma-{place}-{side}"
            drawn.append(curve(table, "iteration", side, label, colour, name=name, marker=marker, **style))
        first = {
            side: np.format_float_positional(size[0], 2, fractional=False, trim="-") for side, size in sizes.items()
        }
        sentences.append(
            f"From {start}, the residuals begin at {first['primal']} (primal) and {first['dual']} (dual), and σ ends at"
            f" {history['sigma'].iloc[-1]:g}{if_unconverged(run)}."
        )
    return Shot((overlay("sigma", drawn, "iteration", "residual", logy=True, whole_x=True),), " ".join(sentences))


def _rank(runs: Sequence[Result], params: Mapping[str, Any]) -> Shot:
    S = runs[-1].S
    if not isinstance(S, LabelledMatrix) or S.shape[0] > _MOST_ROWS:
        raise CannotDraw(f"This picture takes a single matrix S apart, which may have at most {_MOST_ROWS} rows.")
    whole = S.to_dense()
    values, vectors = (part[..., ::-1] for part in np.linalg.eigh(whole))
    kept, places = min(params["kept"], len(values)), np.arange(1.0, len(values) + 1)
    rebuilt = (vectors[:, :kept] * values[:kept]) @ vectors[:, :kept].conj().T
    miss = np.linalg.norm(values[kept:]) / (np.linalg.norm(values) or 1.0)
    drawn = [
        points({"place": places[:kept], "value": values[:kept]}, "place", "value", "kept", width=1, size=6),
        points(
            {"place": places[kept:], "value": values[kept:]}, "place", "value", "dropped", ORANGE, marker="x", size=6
        ),
    ]
    pair = "ZZ" if "ZZ" in operator_pairs(S.labels) else "all"
    figures = [overlay("rank", drawn, "place, largest first", "eigenvalue of S", whole_x=True)]
    for name, matrix in (("itself", whole), ("rebuilt", rebuilt)):
        tile = whole_tile(matrix, labels=S.labels, part="real", pair=pair)
        figures.append(heatmap(tile, name, f"S {name}", largest=float(np.abs(whole).max()), colour_bar=False))
    caption = f"Rebuilt from {kept} of its {len(values)} eigenvalues, S misses by {miss:.0%}{if_unconverged(runs[-1])}."
    return Shot(tuple(figures), caption)


def _bars(name: str, axis: str, kinds: Sequence[str], kind_of: Callable[[Result], Any], floor: float) -> Picture:
    """The error of the latest run of each kind, on a log axis that reaches down to `floor` percent at least."""

    def shoot(runs: Sequence[Result], _params: Mapping[str, Any]) -> Shot:
        H = runs[-1].problem
        if not isinstance(H, Hamiltonian) or not exact_is_quick(H) or not (exact := exact_energy(H)):
            raise CannotDraw("This picture compares with the exact energy, which is zero or out of reach here.")
        if kind_of(runs[-1]) not in kinds:
            raise CannotDraw(f"This picture compares only these: {', '.join(kinds)}.")
        latest = {kind_of(run): run for run in runs if kind_of(run) in kinds}
        bounds = {kind: run.lower_bound for kind, run in latest.items() if run.lower_bound is not None}
        errors = {kind: max(100 * (exact - bound) / abs(exact), 1e-12) for kind, bound in bounds.items()}
        bottom = min(floor, *(10.0 ** math.floor(math.log10(error / 1.5)) for error in errors.values()))
        top = max(100.0, *errors.values())
        drawn = []
        for index, (kind, colour) in enumerate(zip(kinds, (ORANGE, BLUE, GREEN, PURPLE), strict=False)):
            if kind in errors:
                bar = {"x": index + 0.6 * (_ACROSS - 0.5), "floor": [bottom] * 2, "error": [errors[kind]] * 2}
                label = f"{kind}: {errors[kind]:.2g}%{if_unconverged(latest[kind])}"
                drawn.append(band(bar, "x", "floor", "error", label, colour, alpha=0.85))
        listed = [f"{rounded_down(bounds[kind], '.5g')} with {kind}" for kind in kinds if kind in bounds]
        caption = typeset(f"The exact E₀ is {exact:.5g}. Certified bounds: {', '.join(listed)}.")
        axes: dict[str, Any] = {"xlim": (-0.5, len(kinds) - 0.5), "ylim": padded([bottom, top], log=True), "logy": True}
        return Shot(
            (overlay(name, drawn, axis, "error of the bound (%)", xticks=list(enumerate(kinds)), **axes),), caption
        )

    return shoot


def _kind_of_proof(run: Result) -> str:
    return "squares" if run.settings.memory is None else f"D = {run.settings.memory}"


PICTURES: dict[str, Picture] = {
    "spectrum": _spectrum,
    "guess": _guess,
    "proof": _proof,
    "sigma": _sigma,
    "rank": _rank,
    "waves": waves,
    "bases": _bars("bases", "basis", ("site", "pair", "bond"), lambda run: run.settings.basis, 0.1),
    "memories": _bars("memories", "proof", ("squares", "D = 1", "D = 2", "D = 4"), _kind_of_proof, 0.001),
}
