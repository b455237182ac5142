"""A result in a few lines. They are ASCII, so that they print on any console and into any redirect."""

import codecs
import unicodedata
from collections.abc import Iterator
from fractions import Fraction

from cmrviz.interface.extras import HasShapes
from cmrviz.interface.problem import Problem
from cmrviz.numerics.rounding import rounded_down, rounded_up
from cmrviz.numerics.widths import is_wide, percentage, width_of
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.magnetisation import sector_words
from cmrviz.runs.methods import method_for
from cmrviz.runs.outcome import Outcome
from cmrviz.runs.problems import physical_sites
from cmrviz.runs.status import Status

_BRACKET_ENDINGS = {
    Status.TIME_LIMIT: "Not converged: it reached time_limit.",
    Status.INTERRUPTED: "Not converged: the search was interrupted.",
}
SPELLED = "cmrviz-spelled"  # an `errors=` for any encoding
_SPELLINGS = {"−": "-", "–": "-", "×": "x", "⟨": "<", "⟩": ">", "…": "...", "≤": "<=", "≥": ">=", "Σ": "sum"}


def summary(outcome: Outcome) -> str:
    lines = [
        *_bounds(outcome),
        *_sector(outcome.problem),
        *_method(outcome),
        _ending(outcome),
        *outcome.state.caveats,
        *_advice(outcome),
    ]
    return "\n".join(lines).encode("ascii", SPELLED).decode()


def _bounds(outcome: Outcome) -> list[str]:
    lower, upper = outcome.lower_bound, outcome.upper_bound
    if lower is None:
        return ["lower bound  none"]
    lines = [f"lower bound  {rounded_down(lower, _digits(outcome))}  (certified)"]
    if not isinstance(outcome.problem, Hamiltonian):
        return lines
    sites = physical_sites(outcome.problem)
    least, count = rounded_down(Fraction(lower) / sites, ".8g"), f"({sites:,} site{'s' * (sites > 1)})"
    if upper is None:
        return [
            *lines,
            "width        unknown until result.upper_bound is asked for",
            f"per site     at least {least}  {count}",
        ]
    share = percentage(lower, upper)
    return [
        *lines,
        f"upper bound  {rounded_up(upper, _digits(outcome))}  (the energy of a state)",
        f"width        {rounded_up(width_of(lower, upper), '.3g')}" + (f"  ({share} of the energy)" if share else ""),
        f"per site     {least} to {rounded_up(Fraction(upper) / sites, '.8g')}  {count}",
    ]


def _sector(H: Problem) -> Iterator[str]:
    if isinstance(H, Hamiltonian) and H.magnetisation is not None:
        yield f"sector       {sector_words(H.magnetisation, H.n_sites)}"


def _method(outcome: Outcome) -> list[str]:
    state, method, seconds = outcome.state, f"method       {outcome.chosen.method}", f"{outcome.seconds:.3g} s"
    if not state.iteration:
        return [f"{method}: no iteration was finished in {seconds}"]
    return [
        f"primal, dual {state.primal:.8g}, {state.dual:.8g}  (estimates)",
        f"{method}: eta = {state.eta:.2g} at iteration {state.iteration}, {seconds}",
        *([state.iterate.description] if isinstance(state.iterate, HasShapes) else []),
    ]


def _advice(outcome: Outcome) -> Iterator[str]:
    lower, upper, problem = outcome.lower_bound, outcome.upper_bound, outcome.problem
    if outcome.limit:
        yield str(outcome.limit)
    if not outcome.is_bracket and lower is not None and upper is not None and is_wide(lower, upper, problem.constant):
        proviso = "" if outcome.status.is_converged else ", and may stay so once the run converges"
        yield f"The bracket is wide{proviso}. {method_for(outcome.chosen).if_wide}"
    if isinstance(problem, Hamiltonian) and outcome.why_no_proof:
        yield "The exact proof would be too large to write. `cmrviz verify` checks a saved result in floating point."


def _ending(outcome: Outcome) -> str:
    message = outcome.status.message
    return _BRACKET_ENDINGS.get(outcome.status, message) if outcome.is_bracket else message


def _digits(outcome: Outcome) -> str:
    """Ten, and more where a large constant would leave too few for the rest."""
    assert outcome.lower_bound is not None
    rest = abs(outcome.lower_bound - outcome.problem.constant)
    return ".17g" if abs(outcome.lower_bound) > 1e5 * rest > 0 else ".10g"


def _spelled(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    name = unicodedata.name(letter, "")
    greek = name.split()[-1].lower() if name.startswith("GREEK") else None
    return _SPELLINGS.get(letter) or greek or letter.encode("ascii", "backslashreplace").decode(), error.start + 1


codecs.register_error(SPELLED, _spelled)
