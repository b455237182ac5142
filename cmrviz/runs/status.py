"""How a run ended."""

from enum import Enum

_NO_BOUND = (
    "There is no lower bound, because nothing limits the size of M: "
    "give entry_bound or trace_bound to Relaxation.from_relations."
)


class Status(Enum):
    """The outcome of a run. `message` says what to try next."""

    RUNNING = "running"
    CONVERGED = "converged"
    ITERATION_LIMIT = "iteration limit"
    TIME_LIMIT = "time limit"
    INTERRUPTED = "interrupted"
    DIVERGED = "diverged"
    CONVERGED_WITHOUT_BOUND = "converged without bound"
    STOPPED_WITHOUT_BOUND = "stopped without bound"
    NARROW_ENOUGH = "narrow enough"
    EXHAUSTED = "exhausted"
    NEEDS_MORE_TIME = "needs more time"

    @property
    def is_converged(self) -> bool:
        return self in (Status.CONVERGED, Status.CONVERGED_WITHOUT_BOUND, Status.NARROW_ENOUGH, Status.EXHAUSTED)

    @property
    def message(self) -> str:
        return _MESSAGES[self]


_MESSAGES = {
    Status.RUNNING: "Not converged yet: the run can go on.",
    Status.CONVERGED: "Converged: the residual is within the tolerance.",
    Status.ITERATION_LIMIT: (
        "Not converged: it reached max_iterations. Raise that, rank or inner_steps, or go on with start=result."
    ),
    Status.TIME_LIMIT: "Not converged: it reached time_limit. Raise that, or go on with start=result.",
    Status.INTERRUPTED: "Not converged: the run was interrupted. Go on with start=result.",
    Status.DIVERGED: (
        'Not converged: the run diverged, and keeps its best bound. Try the default sigma, or method="admm".'
    ),
    Status.CONVERGED_WITHOUT_BOUND: f"Converged. {_NO_BOUND}",
    Status.STOPPED_WITHOUT_BOUND: f"Not converged: the run stopped early. {_NO_BOUND}",
    Status.NEEDS_MORE_TIME: "Not converged: the next larger relaxation or trial state needs a larger time_limit.",
    Status.NARROW_ENOUGH: "The bracket is as narrow as was asked for.",
    Status.EXHAUSTED: "More time would not narrow the bracket: both ends have converged, as far as memory allows.",
}
