"""Where the sites of a model lie."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from cmrviz.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Geometry:
    """Read-only arrays with a point or a vector in each row, and two or three columns.

    `positions` has a row for each qubit. `vectors` are the lattice's primitive vectors, and `periods` the translations
    that wrap around: one on a ring or a cylinder, and two on a torus. A geometry is for pictures and momenta. Terms may
    have been added since it was made, so it proves no symmetry.
    """

    positions: Array
    vectors: Any = ()
    periods: Any = ()

    def __post_init__(self) -> None:
        try:
            arrays = {name: np.array(rows, float) for name, rows in vars(self).items()}
        except (TypeError, ValueError, OverflowError):
            raise ValueError("positions must be rows of real numbers, all of one length") from None
        if arrays["positions"].shape[1:] not in ((2,), (3,)):
            raise ValueError(
                f"positions have shape {arrays['positions'].shape}; give (x, y) or (x, y, z) for each site"
            )
        width = arrays["positions"].shape[1]
        for name, array in arrays.items():
            rows = array if array.size else np.empty((0, width))
            if rows.shape[1:] != (width,) or not np.isfinite(rows).all():
                raise ValueError(f"{name} must be rows of {width} finite numbers")
            if name != "positions" and len(rows) and (len(rows) > 2 or np.linalg.matrix_rank(rows) < len(rows)):
                raise ValueError(f"{name} must be at most two independent vectors")
            rows.flags.writeable = False
            object.__setattr__(self, name, rows)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Geometry):
            return NotImplemented
        return all(np.array_equal(rows, getattr(other, name)) for name, rows in vars(self).items())

    @property
    def is_row(self) -> bool:
        """Whether this is a chain or a ring, as a mere number of sites gives."""
        return len(self.vectors) == 1 and not self.positions[-1, 1]

    def record(self) -> dict[str, list[list[float]]]:
        """The constructor's arguments, as JSON holds them."""
        return {field.name: getattr(self, field.name).tolist() for field in fields(self)}

    def repeated(self, qubits_per_site: int) -> "Geometry":
        """For a model that has several qubits at each site."""
        return replace(self, positions=np.repeat(self.positions, qubits_per_site, axis=0))

    def displacements(self, i: Array, j: Array) -> Array:
        """(pairs, dimensions): the shortest way from each site of i to its site of j, across the boundary or not."""
        direct = self.positions[j] - self.positions[i]
        if not len(self.periods):
            return direct
        short, *long = sorted(self.periods, key=np.linalg.norm)
        # On a skew torus the best multiple of the short period can be large, so it is found by projection.
        images = np.stack([direct, *(direct + sign * period for period in long for sign in (1, -1))])
        images -= np.round(images @ short / (short @ short))[..., None] * short
        nearest = np.argmin((images**2).sum(axis=-1), axis=0)
        return np.take_along_axis(images, nearest[None, ..., None], axis=0)[0]
