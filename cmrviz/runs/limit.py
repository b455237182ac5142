"""What keeps a bracket from being narrower."""

from __future__ import annotations

from dataclasses import asdict, dataclass

from cmrviz.interface.method import Record
from cmrviz.interface.settings import one_of

ENDS = ("lower", "upper", "both")
CAUSES = ("time", "relaxation", "trial state", "precision")


@dataclass(frozen=True)
class Limit:
    """What `bracket` concluded from its measurements. It is advice, and is not certified. It prints as sentences."""

    end: str  # which lies farther from the energy: "lower", "upper", or "both" if they are alike or it cannot tell
    cause: str  # "time" if more of it could help; otherwise "relaxation", "trial state" or "precision"
    explanation: str

    def __post_init__(self) -> None:
        one_of("end", self.end, ENDS)
        one_of("cause", self.cause, CAUSES)
        if not isinstance(self.explanation, str) or not self.explanation.isprintable():
            raise ValueError("the explanation of the bracket's limit is not one line of text.")

    def __str__(self) -> str:
        return self.explanation

    def record(self) -> Record:
        """`Limit(**record)` reads it."""
        return asdict(self)
