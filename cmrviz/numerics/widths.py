"""How wide a bracket is. Every percentage of an energy that cmrviz shows comes from `share_of_energy`."""

from cmrviz.numerics.rounding import rounded_up
from cmrviz.numerics.summation import sum_upward

WIDE = 0.01  # of the energy


def width_of(lower: float, upper: float) -> float:
    """upper − lower, rounded up."""
    return sum_upward([upper, -lower])


def share_of_energy(lower: float, upper: float, amount: float | None = None, most: float = 1) -> float | None:
    """The bracket's width, or another amount, over the size of the energy, with H's constant included.

    The size is that of the end nearer to zero, so the share of the true energy is at most this. It is None where the
    energy may be no farther from zero than the amount: a percentage then says nothing, and the amount stands alone.
    A plot, which has no other way to show a very wide bracket, raises `most`.

    >>> share_of_energy(-11, -10), share_of_energy(-0.3, 0.1)
    (0.1, None)
    """
    amount, size = width_of(lower, upper) if amount is None else amount, max(lower, -upper)
    return amount / size if abs(amount) < most * size else None


def percentage(lower: float, upper: float, amount: float | None = None) -> str | None:
    """`share_of_energy` as text such as "0.24%"."""
    share = share_of_energy(lower, upper, amount)
    return None if share is None else f"{rounded_up(float(f'{100 * share:.12g}'), '.3g')}%"


def is_wide(lower: float, upper: float, constant: float = 0.0) -> bool:
    """Whether to advise a tighter method: if the width is over 1% of the energy, with H's constant or without it."""
    shares = [share_of_energy(lower, upper), share_of_energy(lower - constant, upper - constant)]
    return max((share for share in shares if share is not None), default=float(upper > lower)) > WIDE
