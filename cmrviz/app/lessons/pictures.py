"""The figures that only the lessons use. Each is a function of finished runs, for the page and the course alike."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from cmrviz.figures.canvas import Drawing
from cmrviz.figures.chart import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, Chart, Frame, Series, Tip
from cmrviz.figures.drawing import draw
from cmrviz.figures.matrix import MatrixChart, matrix_frame, operator_pairs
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


class CannotDraw(ValueError):
    """The settings have been changed to something that the picture is not about."""


@dataclass(frozen=True, eq=False)
class Shot:
    """A frame for each chart of a picture, and the line under them."""

    frames: tuple[Any, ...]
    caption: str


@dataclass(frozen=True)
class Picture:
    """`shoot` takes the runs made so far on one problem, the present one last, and the parameters of the view."""

    charts: tuple[Chart | MatrixChart, ...]
    shoot: Callable[[Sequence[Result], Mapping[str, Any]], Shot]
    x_words: tuple[str, ...] = ()  # in place of the first chart's x ticks, which are 0, 1, …

    def drawings(self) -> list[Drawing[Any]]:
        drawings = [draw(chart) for chart in self.charts]
        drawings[0].plot.below[0].major_label_overrides = dict(enumerate(self.x_words))
        return drawings


def if_unconverged(result: Result) -> str:
    """A few words to put after a run's numbers, so that none passes for converged."""
    return "" if result.converged else " (not converged)"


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
    tables = {
        "spectrum-others": {"h": np.tile(np.append(fields, np.nan), len(now) - 1), "energy": others},
        "spectrum-lowest": {"h": fields, "energy": curves[:, 0]},
        "spectrum-now": {"h": np.full(len(now), h), "energy": now},
        "spectrum-ground": {"h": np.array([h]), "energy": now[:1]},
    }
    found = typeset(f"E₀ = {now[0]:.4g} at h = {h:g}")
    return Shot(
        (Frame(tables, {"chosen": found}),), f"The dots are the {len(now)} eigenvalues; many coincide. {found}."
    )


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
    tables = {
        "guess-excluded": {"angle": 180 * _ACROSS, "energy": np.full(2, energy), "top": np.full(2, top)},
        "guess-others": {"angle": np.tile([0, 180, np.nan], 3), "energy": np.repeat(levels[1:], 3)},
        "guess-lowest": {"angle": 180 * _ACROSS, "energy": np.full(2, levels[0])},
        "guess-curve": {"angle": angles, "energy": energy_at(angles)},
        "guess-now": {"angle": np.array([float(angle)]), "energy": np.array([energy])},
    }
    # At 30° the energy is −1.75 but for the last bit, which must not count as a reason to round up.
    bound = typeset(rounded_up(round(energy, 12), ".4g"))
    frame = Frame(tables, {"this guess": f"this guess: {bound}"}, (0, 180, -top, top))
    return Shot((frame,), f"With both spins tilted by {angle}°, the guess shows that E₀ ≤ {bound}.")


def _proof(runs: Sequence[Result], params: Mapping[str, Any]) -> Shot:
    lowest, squares = _two_spins(runs[-1])[0], params["squares"]
    # A square adds the squared sizes of its coefficients to c.
    by_hand = {"simple": -3 * (1 + 1) / 2, "better": -2 * (1 + 0.5**2 + 1) / 2}
    lower = by_hand.get(squares, runs[-1].lower_bound)
    assert lower is not None
    upper, bottom, top = -2.0, min(lower, -3.0) - 0.12, -1.88
    tables = {
        "proof-above": {"x": _ACROSS, "energy": np.full(2, upper), "edge": np.full(2, top)},
        "proof-below": {"x": _ACROSS, "energy": np.full(2, lower), "edge": np.full(2, bottom)},
        "proof-lowest": {"x": _ACROSS, "energy": np.full(2, lowest)},
    }
    bound, outcome = typeset(rounded_down(lower, ".5g")), "" if squares in by_hand else if_unconverged(runs[-1])
    frame = Frame(tables, {"ruled out by the proof": f"ruled out by the proof: below {bound}"}, (0, 1, bottom, top))
    return Shot((frame,), f"E₀ must lie in the clear strip: {bound} ≤ E₀ ≤ −2{outcome}.")


def _sigma(runs: Sequence[Result], _params: Mapping[str, Any]) -> Shot:
    shown = {"first": runs[0]} | (
        {"second": runs[-1]} if runs[-1].settings != runs[0].settings else {"first": runs[-1]}
    )
    labels: dict[str, str] = {}
    tables, sentences = {}, []
    for place, run in shown.items():
        history, start = run.history, f"σ = {run.history['sigma'].iloc[0]:g}"
        sizes = {side: history[f"eta_{side}"].to_numpy() for side in ("primal", "dual")}
        tables[f"sigma-{place}"] = {"iteration": history["iteration"].to_numpy(float)} | {
            side: np.where(size > 1e-13, size, np.nan) for side, size in sizes.items()
        }
        labels |= {f"{side} {place}": f"{side} residual, from {start}" for side in sizes}
        first = {
            side: np.format_float_positional(size[0], 2, fractional=False, trim="-") for side, size in sizes.items()
        }
        sentences.append(
            f"From {start}, the residuals begin at {first['primal']} (primal) and {first['dual']} (dual), and σ ends at"
            f" {history['sigma'].iloc[-1]:g}{if_unconverged(run)}."
        )
    return Shot((Frame(tables, labels),), " ".join(sentences))


def _rank(runs: Sequence[Result], params: Mapping[str, Any]) -> Shot:
    S = runs[-1].S
    if not isinstance(S, LabelledMatrix) or S.shape[0] > _MOST_ROWS:
        raise CannotDraw(f"This picture takes a single matrix S apart, which may have at most {_MOST_ROWS} rows.")
    whole = S.to_dense()
    values, vectors = (part[..., ::-1] for part in np.linalg.eigh(whole))
    kept, places = min(params["kept"], len(values)), np.arange(1.0, len(values) + 1)
    rebuilt = (vectors[:, :kept] * values[:kept]) @ vectors[:, :kept].conj().T
    miss = np.linalg.norm(values[kept:]) / (np.linalg.norm(values) or 1.0)
    tables = {
        "rank-kept": {"place": places[:kept], "value": values[:kept]},
        "rank-dropped": {"place": places[kept:], "value": values[kept:]},
    }
    pair = "ZZ" if "ZZ" in operator_pairs(S.labels) else "all"
    heatmap = partial(matrix_frame, labels=S.labels, part="real", pair=pair, largest=float(np.abs(whole).max()))
    frames = (Frame(tables), heatmap(whole), heatmap(rebuilt))
    caption = f"Rebuilt from {kept} of its {len(values)} eigenvalues, S misses by {miss:.0%}{if_unconverged(runs[-1])}."
    return Shot(frames, caption)


def _bars(name: str, axis: str, kinds: Sequence[str], kind_of: Callable[[Result], Any], floor: float) -> Picture:
    """The error of the latest run of each kind, on a log axis that reaches down to `floor` percent at least."""
    series = tuple(
        Series(f"{name}-{index}", "x", "floor", kind, colour, up_to="error", alpha=0.85)
        for index, (kind, colour) in enumerate(zip(kinds, (ORANGE, BLUE, GREEN, PURPLE), strict=False))
    )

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
        tables = {
            f"{name}-{index}": {
                "x": index + 0.6 * (_ACROSS - 0.5),
                "floor": np.full(2, bottom),
                "error": np.full(2, errors[kind]),
            }
            for index, kind in enumerate(kinds)
            if kind in errors
        }
        labels = {kind: f"{kind}: {error:.2g}%{if_unconverged(latest[kind])}" for kind, error in errors.items()}
        listed = [f"{rounded_down(bounds[kind], '.5g')} with {kind}" for kind in kinds if kind in bounds]
        caption = typeset(f"The exact E₀ is {exact:.5g}. Certified bounds: {', '.join(listed)}.")
        return Shot((Frame(tables, labels, (-0.5, len(kinds) - 0.5, bottom, top)),), caption)

    chart = Chart(name, axis, "error of the bound (%)", series, y_log=True, x_ticks=tuple(range(len(kinds))))
    return Picture((chart,), shoot, tuple(kinds))


def _kind_of_proof(run: Result) -> str:
    return "squares" if run.settings.memory is None else f"D = {run.settings.memory}"


_SPECTRUM = Chart(
    "spectrum",
    "field h",
    "eigenvalue of H",
    (
        Series("spectrum-others", "h", "energy", "higher eigenvalues", GREY, width=1, alpha=0.6),
        Series("spectrum-lowest", "h", "energy", "the lowest, E₀", RED, width=3),
        Series("spectrum-now", "h", "energy", "", BLUE, None, "circle", 1, 6),
        Series("spectrum-ground", "h", "energy", "chosen", BLUE, None, "circle", 3, 16, fill=0.0),
    ),
    tips=(Tip("h", "h"), Tip("eigenvalue", "energy")),
    hovered=("spectrum-now",),
)
_GUESS = Chart(
    "guess",
    "angle θ, in degrees",
    "energy",
    (
        Series("guess-excluded", "angle", "energy", "ruled out", ORANGE, up_to="top", alpha=0.25),
        Series("guess-others", "angle", "energy", "higher eigenvalues", GREY, width=1.5),
        Series("guess-lowest", "angle", "energy", "E₀", RED, width=3),
        Series("guess-curve", "angle", "energy", "smaller tilts", BLUE, "dashed"),
        Series("guess-now", "angle", "energy", "this guess", BLUE, None, "circle", size=13),
    ),
    x_ticks=(0, 30, 60, 90, 120, 150, 180),
)
_PROOF = Chart(
    "proof",
    "",
    "energy",
    (
        Series("proof-above", "x", "energy", "ruled out by the guess: above −2", ORANGE, up_to="edge", alpha=0.3),
        Series("proof-below", "x", "energy", "ruled out by the proof", BLUE, up_to="edge", alpha=0.45),
        Series("proof-lowest", "x", "energy", "E₀ = −√5", RED, "dashed", width=1.5),
    ),
    x_ticks=(0,),
)
_SIGMA = Chart(
    "sigma",
    "iteration",
    "residual",
    tuple(
        Series(f"sigma-{place}", "iteration", side, f"{side} {place}", colour, dash, marker, width, 9, fill=fill)
        for place, dash, width, fill in (("first", "dashed", 1.5, 0.0), ("second", "solid", 3.0, 1.0))
        for side, colour, marker in (("primal", ORANGE, "triangle"), ("dual", GREEN, "square"))
    ),
    y_log=True,
    whole_x=True,
)
_EIGENVALUES = Chart(
    "rank",
    "place, largest first",
    "eigenvalue of S",
    (
        Series("rank-kept", "place", "value", "kept", BLUE, None, "circle", 1, 6),
        Series("rank-dropped", "place", "value", "dropped", ORANGE, None, "x", 1.2, 6),
    ),
    whole_x=True,
)
_ITSELF_AND_REBUILT = [MatrixChart(name, f"S {name}", colour_bar=False) for name in ("itself", "rebuilt")]

PICTURES = {
    "spectrum": Picture((_SPECTRUM,), _spectrum),
    "guess": Picture((_GUESS,), _guess),
    "proof": Picture((_PROOF,), _proof, x_words=("",)),
    "sigma": Picture((_SIGMA,), _sigma),
    "rank": Picture((_EIGENVALUES, *_ITSELF_AND_REBUILT), _rank),
    "bases": _bars("bases", "basis", ("site", "pair", "bond"), lambda run: run.settings.basis, 0.1),
    "memories": _bars("memories", "proof", ("squares", "D = 1", "D = 2", "D = 4"), _kind_of_proof, 0.001),
}
