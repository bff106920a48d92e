"""Sparse linear inequalities."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from railopt.maths.model.network import Floats, Indices, Mask

_NEGLIGIBLE = 1e-12
_NO_TERMS = (np.empty(0, dtype=np.int64), 0, 0.0)


@dataclass(frozen=True, eq=False)
class Rows:
    """For each row, `sum(value * point[column]) >= floor`. The terms are sorted by row."""

    row: Indices
    column: Indices
    value: Floats
    floor: Floats

    def __len__(self) -> int:
        return len(self.floor)

    @classmethod
    def from_terms(cls, floor: Floats, *terms: tuple[Indices, Indices | int, Floats | float]) -> Self:
        """Gather (row, column, value) terms in any order; those of one row and column add up."""
        parts = zip(*(np.broadcast_arrays(*term) for term in (_NO_TERMS, *terms)), strict=True)
        row, column, value = (np.concatenate(part) for part in parts)
        width = int(column.max(initial=0)) + 1
        cells, cell_of_term = np.unique(row * width + column, return_inverse=True)
        sums = np.bincount(cell_of_term, value, len(cells)).astype(np.float64)
        used = np.abs(sums) > _NEGLIGIBLE
        return cls(cells[used] // width, cells[used] % width, sums[used], floor)

    @classmethod
    def differences(cls, later: Indices, earlier: Indices, floor: Floats) -> Self:
        """`point[later] - point[earlier] >= floor`."""
        row = np.arange(len(floor))
        return cls.from_terms(floor, (row, later, 1.0), (row, earlier, -1.0))

    @classmethod
    def at_most(cls, coefficients: Floats, ceiling: float) -> Self:
        """The one row `sum(coefficients * point) <= ceiling`."""
        column = np.flatnonzero(coefficients)
        return cls(np.zeros_like(column), column, -coefficients[column], np.array([-ceiling]))

    @classmethod
    def stacked(cls, *blocks: "Rows") -> Self:
        first_rows = np.cumsum([0, *map(len, blocks)])
        return cls(
            np.concatenate([block.row + first for block, first in zip(blocks, first_rows, strict=False)]),
            np.concatenate([block.column for block in blocks]),
            np.concatenate([block.value for block in blocks]),
            np.concatenate([block.floor for block in blocks]),
        )

    def take(self, kept: Mask) -> "Rows":
        terms = kept[self.row]
        renumbered = np.cumsum(kept) - 1
        return Rows(renumbered[self.row[terms]], self.column[terms], self.value[terms], self.floor[kept])

    def with_floor(self, floor: Floats) -> "Rows":
        return Rows(self.row, self.column, self.value, floor)

    def merged(self, new_column: Indices) -> "Rows":
        """The same rows, where all columns with the same `new_column` are one."""
        return Rows.from_terms(self.floor, (self.row, new_column[self.column], self.value))

    def sums(self, point: Floats) -> Floats:
        return np.bincount(self.row, self.value * point[self.column], len(self)).astype(np.float64)

    def slack(self, point: Floats) -> Floats:
        """Negative where the point breaks a row."""
        return self.sums(point) - self.floor

    def first_terms(self) -> Indices:
        """Where each row's terms start, and where the last row's end."""
        return np.searchsorted(self.row, np.arange(len(self) + 1))


def tightest(later: Indices, earlier: Indices, floor: Floats) -> tuple[Indices, Indices, Floats]:
    """Of the differences between the same two columns, keep the one with the highest floor."""
    by_floor = np.argsort(-floor, kind="stable")
    pairs = later * (earlier.max(initial=0) + 1) + earlier
    kept = by_floor[np.unique(pairs[by_floor], return_index=True)[1]]
    return later[kept], earlier[kept], floor[kept]
