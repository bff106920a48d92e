"""Other solvers on the full LP, in its best form: every row is a difference of two times.

Each returns the wall time and the CPU time of its solve alone, and the mean delay, or NaN if it was stopped.
OR-Tools wants an older protobuf than Prefect does, and its flow solver needs none:
`pip install --no-deps ortools`.
"""

import pickle
import subprocess
import sys
import time
from math import inf, nan
from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array

from railopt.maths.model.grid import on_grid
from railopt.maths.model.network import NO_EVENT, Floats, Indices, Network
from railopt.maths.optimize.cbc import LinearProgram, OutOfTimeError
from railopt.maths.optimize.rows import Inequalities
from railopt.maths.optimize.rules import Rules

LIMIT_S = 600.0
_FLOW_UNITS_PER_S = (1, 10, 100, 1000)
# OR-Tools brings its own copies of CBC's and HiGHS's libraries, so it needs a process of its own.
_FLOW = """
import pickle, sys, time
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

arcs, supplies = pickle.load(sys.stdin.buffer)
flow = SimpleMinCostFlow()
flow.add_arcs_with_capacity_and_unit_cost(*arcs)
flow.set_nodes_supplies(list(range(len(supplies))), supplies)
started, cpu_s = time.perf_counter(), time.process_time()
assert flow.solve() == flow.OPTIMAL
print(time.perf_counter() - started, time.process_time() - cpu_s, flow.optimal_cost())
"""


class Differences(NamedTuple):
    """Minimise `costs @ time / costs_per_s`, where `time[later] - time[earlier] >= least_s`.

    The times are the planned shifts, the clock, and each realised time less the reference's planned one.
    """

    later: Indices
    earlier: Indices
    least_s: Floats
    costs: Floats
    costs_per_s: float
    clock: int

    def bounds(self) -> tuple[Floats, Floats]:
        upper = np.where(np.arange(len(self.costs)) == self.clock, 0, inf)
        return -upper, upper

    def rows(self) -> Inequalities:
        return Inequalities.differences(self.later, self.earlier, self.least_s)


def differences(network: Network, disturbances_s: Floats) -> Differences:
    rules, processes = Rules.of(network, step_s=0), network.processes
    cycles, events = len(disturbances_s), len(network.events)
    planning = Inequalities.stacked(rules.budgets, rules.timing)
    planning = planning.take(planning.term_counts() > 0)
    if (planning.term_counts() != 2).any():
        raise ValueError("a budget that pools trains is no difference of two times")
    _, column, sign = planning.terms()
    realised = events + 1 + np.arange(cycles * events).reshape(cycles, events)
    links = np.union1d(processes.passing_delay(), np.flatnonzero(processes.from_event == NO_EVENT))
    cycle, process = np.repeat(np.arange(cycles), len(links)), np.tile(links, cycles)
    end_cycle = cycle + processes.cycle_offset[process]
    cycle, process, end_cycle = (
        each[(end_cycle >= 0) & (end_cycle < cycles)] for each in (cycle, process, end_cycle)
    )
    start, end = processes.from_event[process], processes.to_event[process]
    excess_s = disturbances_s[cycle, process] - network.supplements_s(network.events.time_s)[process]
    weights = network.events.weight
    return Differences(
        np.concatenate([column[sign > 0], realised.ravel(), realised[end_cycle, end]]),
        np.concatenate(
            [
                column[sign < 0],
                np.tile(np.arange(events), cycles),
                np.where(start == NO_EVENT, end, realised[cycle, start]),
            ]
        ),
        np.concatenate([planning.floor, np.zeros(realised.size), excess_s]),
        np.concatenate([-cycles * weights, [0], np.tile(weights, cycles)]),
        cycles * float(weights.sum()),
        events,
    )


def _clocks() -> Floats:
    return np.array([time.perf_counter(), time.process_time()])


def by_cbc(network: Network, disturbances_s: Floats) -> tuple[float, ...]:
    full = differences(network, disturbances_s)
    program, started = LinearProgram(*full.bounds(), full.costs, full.rows()), _clocks()
    try:
        point = program.solve(started[0] + LIMIT_S)
    except OutOfTimeError:
        point = None
    return *(_clocks() - started), nan if point is None else float(full.costs @ point) / full.costs_per_s


def by_highs(network: Network, disturbances_s: Floats) -> tuple[float, ...]:
    """The interior point method, without the crossover to a vertex."""
    full = differences(network, disturbances_s)
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in (
        ("output_flag", False),
        ("solver", "ipm"),
        ("run_crossover", "off"),
        ("time_limit", LIMIT_S),
    ):
        highs.setOptionValue(name, value)
    matrix: csr_array = full.rows().matrix
    rows, columns = len(full.least_s), len(full.costs)
    highs.addVars(columns, *full.bounds())
    highs.changeColsCost(columns, np.arange(columns, dtype=np.int32), full.costs)
    highs.addRows(
        rows, full.least_s, np.full(rows, inf), matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    )
    started = _clocks()
    highs.run()
    solved = highs.getModelStatus() != highspy.HighsModelStatus.kTimeLimit
    return *(_clocks() - started), highs.getObjectiveValue() / full.costs_per_s if solved else nan


def by_flow(network: Network, disturbances_s: Floats) -> tuple[float, ...]:
    """The dual is a minimum-cost flow. It needs whole weights, and is quickest in the coarsest exact unit."""
    full = differences(network, disturbances_s)
    supplies = -np.round(full.costs).astype(np.int64)
    if not np.array_equal(supplies, -full.costs):
        raise ValueError("a flow needs whole weights")
    exact = (units for units in _FLOW_UNITS_PER_S if on_grid(full.least_s, 1 / units).all())
    units_per_s = next(exact, _FLOW_UNITS_PER_S[-1])
    unit_costs = -np.round(full.least_s * units_per_s).astype(np.int64)
    arcs = (full.earlier, full.later, np.full(len(unit_costs), np.abs(supplies).sum()), unit_costs)
    printed = subprocess.check_output([sys.executable, "-c", _FLOW], input=pickle.dumps((arcs, supplies)))
    seconds, cpu_s, cost = map(float, printed.split())
    return seconds, cpu_s, -cost / units_per_s / full.costs_per_s


PEERS = {"cbc": by_cbc, "highs": by_highs, "flow": by_flow}
