"""CBC, through python-mip: silent, and fed with arrays."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from math import inf
from threading import RLock
from time import perf_counter
from typing import NamedTuple

import mip
import numpy as np
from mip.cbc import cbclib, ffi

from railopt.errors import RailoptError
from railopt.maths.model.network import Floats, Indices, Mask
from railopt.maths.optimize.rows import Inequalities

_Status = mip.OptimizationStatus
SOLVED = (_Status.OPTIMAL, _Status.FEASIBLE)
INFEASIBLE = (_Status.INFEASIBLE, _Status.INT_INFEASIBLE)

_PERTURBATION_OFF = 100
_DANTZIG = 1
_WHOLE_TOLERANCE = 1e-6
_NODES_TIMES_ROWS = 400_000
_NO_LIMIT_S = 1e9  # python-mip takes infinity to mean the model's last limit
_ONE_AT_A_TIME = RLock()

ffi.cdef("void Cbc_setDualPivot(void *model, int rule);", override=True)  # python-mip leaves this one out.
# cffi takes a lock to look a function up for the first time. Garbage collection may delete a model while
# cffi holds that lock, and the process would then wait for itself for ever.
_ = cbclib.Cbc_deleteModel


class OutOfTimeError(Exception):
    """A linear programme was stopped at its deadline."""


class Branching(NamedTuple):
    """The end of a branch and bound: its best point, if any, and a bound that no point is below."""

    point: Floats | None
    bound: float


def new_model() -> mip.Model:
    with _silently():  # A model keeps the stream that it finds when it is made.
        model = mip.Model(solver_name=mip.CBC)
    model.verbose = 0
    return model


def run(
    model: mip.Model, *, relax: bool, seconds: float = inf, nodes: int = mip.INT_MAX
) -> mip.OptimizationStatus:
    with _silently():
        return model.optimize(relax=relax, max_seconds=min(max(seconds, 0.01), _NO_LIMIT_S), max_nodes=nodes)


@contextmanager
def _silently() -> Iterator[None]:
    """CBC prints even with `verbose = 0`, so point C's `stdout` at the null device while it runs.

    Python does not write through that stream. Redirecting the file descriptor instead would swallow what
    other threads print meanwhile. The stream is global, like some of CBC's state, so threads take turns.
    """
    with _ONE_AT_A_TIME:
        stream, null_device = _c_streams()
        usual, stream.value = stream.value, null_device
        try:
            yield
        finally:
            stream.value = usual


@cache
def _c_streams() -> tuple[ctypes.c_void_p, int]:
    libc = ctypes.CDLL(None)
    libc.fopen.restype = ctypes.c_void_p
    stream = ctypes.c_void_p.in_dll(libc, "__stdoutp" if sys.platform == "darwin" else "stdout")
    return stream, libc.fopen(os.fsencode(os.devnull), b"w")


class LinearProgram:
    """A minimisation that gains and loses rows between solves, each of which starts from the last basis.

    Rows and columns go through python-mip's binding of CBC's C interface, because an expression object
    per row would cost more than the solves.
    """

    def __init__(
        self, lower: Floats, upper: Floats, costs: Floats, rows: Inequalities, integers: int = 0
    ) -> None:
        self.lower, self.upper, self.costs, self.rows = lower, upper, costs, rows
        self._model = new_model()
        self._model.lp_method = mip.LP_Method.DUAL
        self._model.lp_reopt_perturbation = _PERTURBATION_OFF
        self._cbc = self._model.solver._model
        cbclib.Cbc_setIntParam(self._cbc, cbclib.INT_PARAM_ELAPSED_TIME, 1)
        cbclib.Cbc_storeNameIndexes(self._cbc, b"\0")
        for column, (least, most, cost) in enumerate(np.column_stack([lower, upper, costs]).tolist()):
            is_integer = b"\1" if column < integers else b"\0"
            cbclib.Cbc_addCol(self._cbc, b"", least, most, cost, is_integer, 0, ffi.NULL, ffi.NULL)
        self._load(rows)

    def pivot_cheaply(self) -> None:
        """Choose pivots by Dantzig's rule. In a large programme, steepest edge costs more than it saves."""
        cbclib.Cbc_setDualPivot(self._cbc, _DANTZIG)

    def add_rows(self, rows: Inequalities) -> None:
        self.rows = Inequalities.stacked(self.rows, rows)
        self._load(rows)

    def drop_rows(self, dropped: Mask) -> None:
        self.rows = self.rows.take(~dropped)
        cbclib.Cbc_deleteRows(self._cbc, int(dropped.sum()), np.flatnonzero(dropped).tolist())

    def set_floors(self, rows: Indices, floors: Floats) -> None:
        floor = self.rows.floor.copy()
        floor[rows] = floors
        for row in np.flatnonzero(floor != self.rows.floor).tolist():
            cbclib.Cbc_setRowRHS(self._cbc, row, floor[row])
        self.rows = self.rows.with_floor(floor)

    def solve(self, deadline: float = inf) -> Floats | None:
        """The optimal point, or None if no point meets the rows."""
        status = run(self._model, relax=True, seconds=deadline - perf_counter())
        if status == _Status.TRUNCATED:
            raise OutOfTimeError
        if status == _Status.INFEASIBLE:
            return None
        if status != _Status.OPTIMAL:
            raise RailoptError(f"CBC could not solve a linear programme: its status is {status.name}")
        return _array(cbclib.Cbc_getColSolution(self._cbc), len(self.costs))

    def solve_whole(self, integers: int, deadline: float = inf) -> Floats | None:
        """As `solve`, with whole numbers in the first `integers` columns. It branches only if it must."""
        point = self.solve(deadline)
        if point is None:
            return None
        whole = np.round(point[:integers])
        if np.abs(point[:integers] - whole).max(initial=0) > _WHOLE_TOLERANCE:
            return self.branch_and_bound(integers, gap=0, seconds=deadline - perf_counter()).point
        return np.concatenate([whole, point[integers:]])

    def prices(self) -> Floats:
        """For each row of the last solve, how fast the optimum rises with its floor."""
        return _array(cbclib.Cbc_getRowPrice(self._cbc), len(self.rows))

    def branch_and_bound(
        self, integers: int, gap: float, cutoff: float = inf, seconds: float = inf
    ) -> Branching:
        """Look for a point below `cutoff` whose first `integers` columns are whole numbers.

        The search may never finish, so it stops after a number of nodes: unlike a time, that is reproducible.
        """
        copy = LinearProgram(self.lower, self.upper, self.costs, self.rows, integers)
        model = copy._model
        model.max_mip_gap, model.preprocess, model.cuts = gap, 0, 0
        for setting in (cbclib.INT_PARAM_STRONG_BRANCHING, cbclib.INT_PARAM_NUMBER_BEFORE):
            cbclib.Cbc_setIntParam(copy._cbc, setting, 0)
        if cutoff < inf:  # With a point in hand, CBC's heuristics take ten times as long as they save.
            model.cutoff = cutoff
            cbclib.Cbc_setParam(copy._cbc, b"heur", b"off")
        status = run(model, relax=False, seconds=seconds, nodes=_NODES_TIMES_ROWS // (len(self.rows) + 1))
        if status in INFEASIBLE:
            return Branching(None, cutoff)
        if status not in SOLVED:
            return Branching(None, model.objective_bound if status == _Status.NO_SOLUTION_FOUND else -inf)
        point = _array(cbclib.Cbc_getColSolution(copy._cbc), len(self.costs))
        point[:integers] = np.round(point[:integers])
        return Branching(point, model.objective_bound)

    def _load(self, rows: Inequalities) -> None:
        first_terms = rows.matrix.indptr.tolist()
        column_array, value_array = (
            rows.matrix.indices.astype(np.intc),
            np.ascontiguousarray(rows.matrix.data),
        )
        columns, values = ffi.from_buffer("int[]", column_array), ffi.from_buffer("double[]", value_array)
        for first, end, floor in zip(first_terms, first_terms[1:], rows.floor.tolist(), strict=False):
            # CBC skips a row with no terms, which would renumber the rest.
            terms = (end - first, columns + first, values + first) if end > first else (1, [0], [0.0])
            cbclib.Cbc_addRow(self._cbc, b"", *terms, b"G", floor)


def _array(pointer: object, length: int) -> Floats:
    return np.frombuffer(ffi.buffer(pointer, length * ffi.sizeof("double")), dtype=np.float64).copy()
