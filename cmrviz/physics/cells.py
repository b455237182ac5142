"""A lattice is a cell, its bonds and its vectors. Here are the built-in cells, and the patches that they tile."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from cmrviz.physics.geometry import Geometry

Point = tuple[float, float]


class Link(NamedTuple):
    """A bond from site `start` of each cell to site `end` of the cell that is `step` cells further on."""

    start: int
    end: int
    step: tuple[int, ...]
    kind: str = ""


@dataclass(frozen=True)
class Cell:
    """In a plane, the first vector leads to the next row, and the second to the next column.

    Each link has the length 1, and points upwards or, if it is level, to the right. A complex hopping follows it.
    """

    vectors: tuple[Point, ...]
    sites: tuple[Point, ...]
    links: tuple[Link, ...]

    def second_links(self) -> list[Link]:
        """The bonds of the second shortest length, each once."""
        sites, vectors = np.array(self.sites), np.array(self.vectors)
        by_length: dict[float, list[Link]] = {}
        for step in product(range(-2, 3), repeat=len(vectors)):
            for start, end in product(range(len(sites)), repeat=2):
                x, y = np.round(sites[end] + step @ vectors - sites[start], 9)
                if (y, x) > (0, 0):
                    by_length.setdefault(round(math.hypot(x, y), 6), []).append(Link(start, end, step))
        return by_length[sorted(by_length)[1]]


_H = math.sqrt(3) / 2  # the height of a triangle
_ORIGIN = (0.0, 0.0)
_SQUARE_LINKS = (Link(0, 0, (0, 1)), Link(0, 0, (1, 0)))

CELLS = {
    "chain": Cell(((1, 0),), (_ORIGIN,), (Link(0, 0, (1,)),)),
    "ladder": Cell(((1, 0),), (_ORIGIN, (0, 1)), (Link(0, 1, (0,)), Link(0, 0, (1,)), Link(1, 1, (1,)))),
    "square": Cell(((0, 1), (1, 0)), (_ORIGIN,), _SQUARE_LINKS),
    "triangular": Cell(((-0.5, _H), (1, 0)), (_ORIGIN,), (*_SQUARE_LINKS, Link(0, 0, (1, 1)))),
    "honeycomb": Cell(
        ((_H, 1.5), (2 * _H, 0)),
        (_ORIGIN, (_H, 0.5)),
        (Link(0, 1, (0, 0), "x"), Link(0, 1, (0, -1), "y"), Link(1, 0, (1, 0), "z")),
    ),
    "kagome": Cell(
        ((1, 2 * _H), (2, 0)),
        (_ORIGIN, (1, 0), (0.5, _H)),
        (
            *(Link(0, 1, (0, 0)), Link(0, 2, (0, 0)), Link(1, 2, (0, 0))),  # the triangle in a cell
            *(Link(1, 0, (0, 1)), Link(2, 0, (1, 0)), Link(2, 1, (1, -1))),  # and the one between three cells
        ),
    ),
}


@dataclass(frozen=True)
class Patch:
    """`shape` copies of the cell called `name`. Cells are numbered row by row, and sites cell by cell."""

    name: str
    shape: tuple[int, ...]
    wraps: tuple[bool, ...]

    @property
    def cell(self) -> Cell:
        return CELLS[self.name]

    @property
    def n_sites(self) -> int:
        return math.prod(self.shape) * len(self.cell.sites)

    def geometry(self) -> Geometry:
        vectors = np.array(self.cell.vectors, float)
        corners = (self._cells()[:, :, None] * vectors).sum(axis=1)
        periods = (np.array(self.shape)[:, None] * vectors)[list(self.wraps)]
        return Geometry((corners[:, None] + self.cell.sites).reshape(-1, 2), vectors, periods)

    def bonds(self, links: Sequence[Link] | None = None) -> Iterator[tuple[int, int, str]]:
        """(start, end, kind) of the cell's own links, or of those given, cell by cell.

        On a short periodic direction several links can wrap onto one pair of sites, and each of them is listed.
        """
        links = self.cell.links if links is None else links
        starts, ends, steps, kinds = map(np.array, zip(*links, strict=True))
        targets = self._cells()[:, None] + steps  # (cells, links, directions)
        cell, link = np.nonzero((((targets >= 0) & (targets < self.shape)) | self.wraps).all(axis=2))
        other = np.ravel_multi_index(targets[cell, link].T, self.shape, mode="wrap")
        size = len(self.cell.sites)
        columns = cell * size + starts[link], other * size + ends[link], kinds[link]
        return zip(*(column.tolist() for column in columns), strict=True)

    def _cells(self) -> np.ndarray:
        return np.indices(self.shape).reshape(len(self.shape), -1).T
