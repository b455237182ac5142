"""How hard one iteration of the ALM works. The algorithm is the same whatever is chosen here."""

from dataclasses import dataclass

SINGLE_PRECISION_ABOVE = 1e-4  # in η; below it float32 gradients are too coarse


@dataclass(frozen=True)
class Effort:
    eta: float  # the residual that the run has reached: much finer work would be wasted
    steps: int  # of L-BFGS
    plain: bool = False  # the paper's protocol: float64, no preconditioner for S, and no weights in the fit of M

    @property
    def is_single(self) -> bool:
        """Whether L-BFGS may work in float32."""
        return not self.plain and self.eta > SINGLE_PRECISION_ABOVE

    @property
    def negligible(self) -> float:
        """The size of an error that this iteration would not notice."""
        return min(self.eta, 0.01)
