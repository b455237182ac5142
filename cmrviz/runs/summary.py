"""A result in a few lines. They are ASCII, so that they print on any console and into any redirect."""

import codecs
import unicodedata

from cmrviz.numerics.rounding import rounded_down, rounded_up
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.runs.methods import method_for
from cmrviz.runs.outcome import Outcome
from cmrviz.runs.status import Status

WIDE = 0.01  # of the energy
_BRACKET_ENDINGS = {
    Status.TIME_LIMIT: "Not converged: it reached time_limit. More time may narrow the bracket.",
    Status.INTERRUPTED: "Not converged: the search was interrupted.",
}
SPELLED = "cmrviz-spelled"  # an `errors=` for any encoding
_SPELLINGS = {"−": "-", "–": "-", "×": "x", "⟨": "<", "⟩": ">", "…": "...", "≤": "<=", "≥": ">=", "Σ": "sum"}


def summary(outcome: Outcome) -> str:
    state, lower = outcome.state, outcome.lower_bound
    lines = [f"lower bound  {'none' if lower is None else rounded_down(lower, _digits(outcome)) + '  (certified)'}"]
    advice = []
    if outcome.trial_state is not None and lower is not None:
        upper, constant = outcome.trial_state.energy, outcome.problem.constant
        # A constant can make the energy any size, so the share is of the rest.
        share = (upper - lower) / (max(abs(upper - constant), abs(lower - constant)) or 1.0)
        whole = "the energy, its constant aside" if constant else "the energy"
        lines += [
            f"upper bound  {rounded_up(upper, _digits(outcome))}  (the energy of a state)",
            f"width        {rounded_up(upper - lower, '.3g')}  ({100 * share:.2g}% of {whole})",
        ]
        if share > WIDE and not outcome.is_bracket:
            advice = [f"The bracket is wide. {method_for(outcome.chosen).if_wide}"]
    elif isinstance(outcome.problem, Hamiltonian):
        lines.append("width        unknown until result.upper_bound is asked for")
    if state.iteration:
        lines += [
            f"primal, dual {state.primal:.8g}, {state.dual:.8g}  (estimates)",
            f"method       {outcome.chosen.method}: eta = {state.eta:.2g} at iteration {state.iteration}, "
            f"{outcome.seconds:.3g} s",
        ]
    else:
        lines.append(f"method       {outcome.chosen.method}: no iteration was finished in {outcome.seconds:.3g} s")
    return "\n".join([*lines, _ending(outcome), *state.caveats, *advice]).encode("ascii", SPELLED).decode()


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
