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
from typing import Any, NamedTuple

import mip
import numpy as np
from mip.cbc import cbclib, ffi
from scipy.sparse import csr_array

from railopt.errors import RailoptError
from railopt.maths.model.network import Floats, Indices, Mask
from railopt.maths.optimize.rows import Inequalities

_Status = mip.OptimizationStatus
SOLVED = (_Status.OPTIMAL, _Status.FEASIBLE)
INFEASIBLE = (_Status.INFEASIBLE, _Status.INT_INFEASIBLE)

_PERTURBATION_OFF = 100
_WHOLE_TOLERANCE = 1e-6
_NODES_TIMES_ROWS = 400_000
_NO_LIMIT_S = 1e9  # python-mip takes infinity to mean the model's last limit
_FAR = sys.float_info.max  # CBC's infinity
_ONE_AT_A_TIME = RLock()

# python-mip leaves this one out.
ffi.cdef(
    "void Cbc_loadProblem(void *, int, int, int *, int *, double *, double *, double *, double *, double *, "
    "double *);",
    override=True,
)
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

    CBC holds its dual, in which each row is a column. Most rows are slack, and so stay out of the basis.
    All goes through python-mip's binding of CBC's C interface, because an expression object per row would
    cost more than the solves.
    """

    def __init__(self, lower: Floats, upper: Floats, costs: Floats, rows: Inequalities) -> None:
        self.lower, self.upper, self.costs, self.rows = lower, upper, costs, rows
        # The point counts from its lower bounds. Those then need no row, and no prices are a feasible start.
        has_lower, capped = lower > -inf, np.flatnonzero(upper < inf)
        self._origin = np.where(has_lower, lower, 0.0)
        ceilings = Inequalities.from_terms(-upper[capped], (np.arange(len(capped)), capped, -1.0))
        # CBC needs a column, so the first row is empty.
        dual = Inequalities.stacked(Inequalities.from_terms(np.zeros(1)), ceilings, rows)
        self._first_row = 1 + len(capped)
        self._model = _loaded(
            dual.widened(len(costs)),
            (np.zeros(len(dual)), np.full(len(dual), inf)),
            dual.slack(self._origin),
            (np.where(has_lower, -inf, costs), costs),
        )
        self._model.lp_method = mip.LP_Method.DUAL
        self._model.lp_reopt_method = mip.LP_Method.PRIMAL
        self._model.lp_reopt_perturbation = _PERTURBATION_OFF
        self._cbc = self._model.solver._model

    def add_rows(self, rows: Inequalities) -> None:
        self.rows = Inequalities.stacked(self.rows, rows)
        first_terms, costs = rows.matrix.indptr.tolist(), rows.slack(self._origin).tolist()
        columns, values = _ints(rows.matrix.indices), _doubles(rows.matrix.data)
        for first, end, cost in zip(first_terms, first_terms[1:], costs, strict=False):
            cbclib.Cbc_addCol(
                self._cbc, b"", 0, _FAR, cost, b"\0", end - first, columns + first, values + first
            )

    def drop_rows(self, dropped: Mask) -> None:
        self.rows = self.rows.take(~dropped)
        cbclib.Cbc_deleteCols(self._cbc, int(dropped.sum()), _ints(self._first_row + np.flatnonzero(dropped)))

    def set_floors(self, rows: Indices, floors: Floats) -> None:
        changed = rows[floors != self.rows.floor[rows]]
        if len(changed):
            floor = self.rows.floor.copy()
            floor[rows] = floors
            self.rows = self.rows.with_floor(floor)
            for row, cost in zip(
                changed.tolist(), self.rows.slack(self._origin)[changed].tolist(), strict=True
            ):
                cbclib.Cbc_setObjCoeff(self._cbc, self._first_row + row, cost)

    def solve(self, deadline: float = inf) -> Floats | None:
        """The optimal point, or None if no point meets the rows."""
        status = run(self._model, relax=True, seconds=deadline - perf_counter())
        if status == _Status.TRUNCATED:
            raise OutOfTimeError
        if status == _Status.UNBOUNDED:
            return None
        if status != _Status.OPTIMAL:
            raise RailoptError(f"CBC could not solve a linear programme: its dual is {status.name}")
        return self._origin - _array(cbclib.Cbc_getRowPrice(self._cbc), len(self.costs))

    def approach(self, rows: Indices, prices: Floats, deadline: float = inf) -> None:
        """Make most of the next solve's pivots with the prices of `rows` held.

        A binding row that spans the whole programme would make each pivot touch everything.
        """
        columns = (self._first_row + rows).tolist()
        for column, price in zip(columns, prices.tolist(), strict=True):
            cbclib.Cbc_setColUpper(self._cbc, column, price)
            cbclib.Cbc_setColLower(self._cbc, column, price)
        run(self._model, relax=True, seconds=deadline - perf_counter())
        for column in columns:
            cbclib.Cbc_setColLower(self._cbc, column, 0)
            cbclib.Cbc_setColUpper(self._cbc, column, _FAR)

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
        return _array(cbclib.Cbc_getColSolution(self._cbc) + self._first_row, len(self.rows))

    def branch_and_bound(
        self,
        integers: int,
        gap: float,
        cutoff: float = inf,
        seconds: float = inf,
        box: tuple[Floats, Floats] | None = None,
    ) -> Branching:
        """Look for a point below `cutoff` whose first `integers` columns are whole numbers.

        The search may never finish, so it stops after a number of nodes: unlike a time, that is reproducible.
        """
        rows = self.rows
        model = _loaded(
            rows.widened(len(self.costs)).T.tocsr(),
            box or (self.lower, self.upper),
            self.costs,
            (rows.floor, np.full(len(rows), inf)),
        )
        cbc = model.solver._model
        for column in range(integers):
            cbclib.Cbc_setInteger(cbc, column)
        model.lp_method, model.lp_reopt_perturbation = mip.LP_Method.DUAL, _PERTURBATION_OFF
        model.max_mip_gap, model.preprocess, model.cuts = gap, 0, 0
        for setting in (cbclib.INT_PARAM_STRONG_BRANCHING, cbclib.INT_PARAM_NUMBER_BEFORE):
            cbclib.Cbc_setIntParam(cbc, setting, 0)
        if cutoff < inf:  # With a point in hand, CBC's heuristics take ten times as long as they save.
            model.cutoff = cutoff
            cbclib.Cbc_setParam(cbc, b"heur", b"off")
        status = run(model, relax=False, seconds=seconds, nodes=_NODES_TIMES_ROWS // (len(rows) + 1))
        if status in INFEASIBLE:
            return Branching(None, cutoff)
        if status not in SOLVED:
            return Branching(None, model.objective_bound if status == _Status.NO_SOLUTION_FOUND else -inf)
        point = _array(cbclib.Cbc_getColSolution(cbc), len(self.costs))
        point[:integers] = np.round(point[:integers])
        return Branching(point, model.objective_bound)


def _loaded(
    columns: csr_array, bounds: tuple[Floats, Floats], costs: Floats, row_bounds: tuple[Floats, Floats]
) -> mip.Model:
    """A model to minimise, given the transpose of its matrix."""
    model = new_model()
    cbc = model.solver._model
    cbclib.Cbc_setIntParam(cbc, cbclib.INT_PARAM_ELAPSED_TIME, 1)
    cbclib.Cbc_storeNameIndexes(cbc, b"\0")
    numbers = (_doubles(np.clip(each, -_FAR, _FAR)) for each in (columns.data, *bounds, costs, *row_bounds))
    cbclib.Cbc_loadProblem(cbc, *columns.shape, _ints(columns.indptr), _ints(columns.indices), *numbers)
    return model


def _ints(values: Indices) -> Any:
    return ffi.from_buffer("int[]", np.ascontiguousarray(values, dtype=np.intc))


def _doubles(values: Floats) -> Any:
    return ffi.from_buffer("double[]", np.ascontiguousarray(values, dtype=np.float64))


def _array(pointer: object, length: int) -> Floats:
    return np.frombuffer(ffi.buffer(pointer, length * ffi.sizeof("double")), dtype=np.float64).copy()
