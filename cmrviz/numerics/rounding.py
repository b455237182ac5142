"""Printing a bound so that the printed number is a bound too."""

import math
import re
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction

_FORMAT = re.compile(r".*\.(\d+)([efg])")


def rounded_down(value: float | Fraction, spec: str = ".10g") -> str:
    """`format(value, spec)`, but never above the value. `spec` ends in a precision and e, f or g."""
    return _directed(value, spec, ROUND_FLOOR)


def rounded_up(value: float | Fraction, spec: str = ".10g") -> str:
    """`format(value, spec)`, but never below the value."""
    return _directed(value, spec, ROUND_CEILING)


def typeset(numbers: str) -> str:
    """Printed numbers with true minus signs, for a page or a figure."""
    return numbers.replace("-", "−")


def _directed(value: float | Fraction, spec: str, direction: str) -> str:
    match = _FORMAT.fullmatch(spec)
    if match is None:
        raise ValueError(f"The format {spec!r} must end in a precision and e, f or g, as in '.10g'.")
    if not math.isfinite(value):
        return format(value, spec)
    precision, kind, ratio = int(match[1]), match[2], value if isinstance(value, Fraction) else Fraction(float(value))
    exact = Context(prec=precision + 400, rounding=direction).divide(ratio.numerator, ratio.denominator)
    if kind == "f":
        rounded = exact.quantize(
            Decimal(1).scaleb(-precision), context=Context(prec=precision + 400, rounding=direction)
        )
    else:
        rounded = Context(prec=max(precision + (kind == "e"), 1), rounding=direction).plus(exact)
    # A float prints in the familiar style, with no trailing zeros under g and two digits in an exponent.
    text = format(float(rounded) + 0.0, spec)
    return text if Decimal(text.replace(",", "")) == rounded else format(rounded, spec)
