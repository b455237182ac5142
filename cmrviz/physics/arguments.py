"""Checks of the sizes, flags and numbers that lattices and models take."""

import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cmrviz.numerics.arrays import Array
from cmrviz.numerics.memory import require
from cmrviz.physics.pauli import excerpt

# No method could take more, and even a list of them would fill gigabytes.
_MOST_SITES = 100_000_000
# What building takes at its peak, in Python's tuples and dicts.
_BYTES_A_TERM = 800
_TERMS_A_SITE = 4
# Asking how much memory is free takes longer than building a small model.
_FEW_TERMS = 100_000


class InputNotice(UserWarning):
    """The input was accepted, but was read in a way that its author may not expect."""


def positive_integer(value: Any, name: str) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or value < 1:
        raise ValueError(f"{name} must be a positive integer, not {excerpt(value)}")
    return int(value)


def site_count(value: Any) -> int:
    """A Hamiltonian's number of sites."""
    n_sites = positive_integer(value, "n_sites")
    if n_sites > _MOST_SITES:
        raise ValueError(f"too many sites: {excerpt(n_sites)}, where the limit is {_MOST_SITES:,}. Use fewer sites.")
    return n_sites


def require_terms(count: int, purpose: str, cure: str) -> None:
    """Refuse to build more terms than the memory holds."""
    if count > _FEW_TERMS:
        require(count * _BYTES_A_TERM, purpose, cure)


def require_sites(n_sites: int) -> None:
    """Refuse a model that cannot fit, before any of it is built."""
    require_terms(site_count(n_sites) * _TERMS_A_SITE, f"A model of {n_sites:,} sites", "Use fewer sites.")


def boundaries(periodic: Any, directions: int) -> tuple[bool, ...]:
    """Whether each direction wraps around, from one flag for all or one for each. None means open."""
    is_listed = isinstance(periodic, list | tuple) or np.ndim(periodic) == 1
    flags = tuple(periodic) if is_listed else (False if periodic is None else periodic,) * directions
    if len(flags) != directions or not all(isinstance(f, numbers.Integral | np.bool_) and f in (0, 1) for f in flags):
        each = ", or one of them for the rows and one for the columns" if directions == 2 else ""
        raise ValueError(f"periodic must be True or False{each}, not {excerpt(periodic)}")
    return tuple(map(bool, flags))


def finite_values(values: ArrayLike, count: int, name: str, unit: str) -> Array:
    """A model's parameter, given once or once for each site or bond, as `count` real or complex numbers."""
    array = np.asarray(values)
    if array.dtype.kind not in "iufc":
        raise ValueError(f"{name} must be a real number or an array of them, not {excerpt(values)}")
    if array.shape not in ((), (count,)):
        each = f", or one for each of the {count} {unit}s" if count != 1 else ""
        raise ValueError(f"{name} has shape {array.shape}; give one number{each}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, not NaN or infinite")
    return np.broadcast_to(array, count)


def real_values(values: ArrayLike, count: int, name: str, unit: str) -> list[float]:
    """`finite_values` of a parameter that must be real."""
    array = finite_values(values, count, name, unit)
    if array.dtype.kind == "c":
        raise ValueError(f"{name} is complex, so the Hamiltonian would not be Hermitian; give real numbers")
    return array.astype(float).tolist()


def real_value(value: Any, name: str) -> float:
    return real_values(value, 1, name, "model")[0]


def checked_spin(spin: Any) -> float | None:
    """0.5 or 1.0, or None for Pauli matrices."""
    if spin is None:
        return None
    if isinstance(spin, bool) or not isinstance(spin, numbers.Real) or spin not in (0.5, 1):
        raise ValueError(f"spin must be 0.5 or 1, or left out for Pauli matrices, not {excerpt(spin)}")
    return float(spin)
