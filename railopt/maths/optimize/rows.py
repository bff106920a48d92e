"""Sparse linear inequalities."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array, vstack

from railopt.maths.model.network import Floats, Indices, Mask

_NEGLIGIBLE = 1e-12
_NO_TERMS = (np.empty(0, dtype=np.int64), 0, 0.0)


@dataclass(frozen=True, eq=False)
class Inequalities:
    """`matrix @ point >= floor`. A point may go on beyond the matrix's last column."""

    matrix: csr_array
    floor: Floats

    def __len__(self) -> int:
        return len(self.floor)

    @classmethod
    def from_terms(cls, floor: Floats, *terms: tuple[Indices, Indices | int, Floats | float]) -> Self:
        """Gather (row, column, value) terms in any order; those of one row and column add up."""
        parts = zip(*(np.broadcast_arrays(*term) for term in (_NO_TERMS, *terms)), strict=True)
        row, column, value = (np.concatenate(part) for part in parts)
        matrix = csr_array((value, (row, column)), shape=(len(floor), column.max(initial=0) + 1))
        matrix.data[np.abs(matrix.data) <= _NEGLIGIBLE] = 0
        matrix.eliminate_zeros()
        return cls(matrix, floor)

    @classmethod
    def differences(cls, later: Indices, earlier: Indices, floor: Floats) -> Self:
        """`point[later] - point[earlier] >= floor`."""
        row = np.arange(len(floor))
        return cls.from_terms(floor, (row, later, 1.0), (row, earlier, -1.0))

    @classmethod
    def at_most(cls, coefficients: Floats, ceiling: float) -> Self:
        """The one row `sum(coefficients * point) <= ceiling`."""
        return cls(csr_array(-coefficients[np.newaxis]), np.array([-ceiling]))

    @classmethod
    def stacked(cls, *blocks: "Inequalities") -> Self:
        width = max(block.matrix.shape[1] for block in blocks)
        matrix = vstack([block.widened(width) for block in blocks], format="csr")
        return cls(matrix, np.concatenate([block.floor for block in blocks]))

    def widened(self, width: int) -> csr_array:
        matrix = self.matrix
        if matrix.shape[1] == width:
            return matrix
        return csr_array((matrix.data, matrix.indices, matrix.indptr), shape=(len(self), width))

    def take(self, kept: Mask) -> "Inequalities":
        return Inequalities(self.matrix[kept], self.floor[kept])

    def with_floor(self, floor: Floats) -> "Inequalities":
        return Inequalities(self.matrix, floor)

    def merged(self, new_column: Indices) -> "Inequalities":
        """The same rows, where all columns with the same `new_column` are one."""
        row, column, value = self.terms()
        return Inequalities.from_terms(self.floor, (row, new_column[column], value))

    def terms(self) -> tuple[Indices, Indices, Floats]:
        """The row, the column and the value of each term, sorted by row."""
        row = np.repeat(np.arange(len(self)), self.term_counts())
        return row, self.matrix.indices.astype(np.int64), self.matrix.data

    def term_counts(self) -> Indices:
        return np.asarray(np.diff(self.matrix.indptr))

    def sums(self, point: Floats) -> Floats:
        return np.asarray(self.matrix @ point[: self.matrix.shape[1]])

    def slack(self, point: Floats) -> Floats:
        """Negative where the point breaks a row."""
        return self.sums(point) - self.floor


def tightest(later: Indices, earlier: Indices, floor: Floats) -> tuple[Indices, Indices, Floats]:
    """Of the differences between the same two columns, keep the one with the highest floor."""
    by_floor = np.argsort(-floor, kind="stable")
    pairs = later * (earlier.max(initial=0) + 1) + earlier
    kept = by_floor[np.unique(pairs[by_floor], return_index=True)[1]]
    return later[kept], earlier[kept], floor[kept]


def total(costs: Floats, amounts: Floats) -> float:
    """A dot product that, unlike BLAS, gives the same bits on any number of threads."""
    return float(np.sum(costs * amounts))
