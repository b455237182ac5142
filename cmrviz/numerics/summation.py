"""Summation that errs in one direction only."""

import math
from collections.abc import Sequence


def sum_upward(values: Sequence[float]) -> float:
    """The smallest float that is not below the exact sum."""
    nearest = math.fsum(values)
    return math.nextafter(nearest, math.inf) if math.fsum([*values, -nearest]) > 0 else nearest
