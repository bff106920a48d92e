"""Sparse linear inequalities."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array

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
        filled = (
            [each if isinstance(each, np.ndarray) else np.full(len(term[0]), each) for each in term]
            for term in (_NO_TERMS, *terms)
        )
        row, column, value = map(np.concatenate, zip(*filled, strict=True))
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
        parts = ((each.floor, each.term_counts(), each.matrix.indices, each.matrix.data) for each in blocks)
        width = max(block.matrix.shape[1] for block in blocks)
        return cls._of(width, *map(np.concatenate, zip(*parts, strict=True)))

    @classmethod
    def _of(cls, width: int, floor: Floats, term_counts: Indices, column: Indices, value: Floats) -> Self:
        """A search stacks and takes rows in every round, and SciPy's own ways have more overhead."""
        first_terms = np.zeros(len(floor) + 1, dtype=column.dtype)
        np.cumsum(term_counts, out=first_terms[1:])
        return cls(csr_array((value, column, first_terms), shape=(len(floor), width)), floor)

    def widened(self, width: int) -> csr_array:
        matrix = self.matrix
        if matrix.shape[1] == width:
            return matrix
        return csr_array((matrix.data, matrix.indices, matrix.indptr), shape=(len(self), width))

    def take(self, kept: Mask) -> "Inequalities":
        matrix, counts = self.matrix, self.term_counts()
        terms = np.repeat(kept, counts)
        return self._of(
            matrix.shape[1], self.floor[kept], counts[kept], matrix.indices[terms], matrix.data[terms]
        )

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
        return np.asarray(self.matrix.indptr[1:] - self.matrix.indptr[:-1])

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
