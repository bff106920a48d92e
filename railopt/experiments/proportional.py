"""The usual practice, as a baseline: running time supplements in proportion to minimum running time."""

from dataclasses import replace
from math import inf

import numpy as np

from railopt.maths.model.network import Budget, Event, Floats, Indices, Network, Process
from railopt.maths.optimize.solve import optimize

# A baseline needs no finer optimum than this, and on a step a finer one can take long to prove.
_GAP = 1e-3


def proportional_times_s(network: Network, step_s: float | None = None, time_limit_s: float = inf) -> Floats:
    """The feasible timetable whose runs and dwells fall least short of their proportional supplements.

    Headways, fixed events and the step often rule out exact proportions. Protected stations are ignored.
    """
    network = _with_every_train_budgeted(network)
    carrying = np.flatnonzero(network.processes.along_trains())
    gauged = _with_gauges(network, carrying)
    disturbances_s = np.zeros((1, len(gauged.processes)))
    disturbances_s[0, gauged.processes.kind != "sync"] = proportional_supplements_s(network)[carrying]
    solution = optimize(gauged, disturbances_s, step_s=step_s, gap=_GAP, time_limit_s=time_limit_s)
    return solution.times_s[: len(network.events)]


def proportional_supplements_s(network: Network) -> Floats:
    """The supplement that the usual practice aims at, per process. All but runs keep the reference's.

    The runs of a budget share what its other processes leave of its total, and a run in several follows
    the smallest.
    """
    processes = network.processes
    reference_s = network.supplements_s(network.events.time_s)
    is_run = processes.kind == "run"
    targets_s = reference_s.copy()
    totals_s = zip((budget.processes for budget in network.budgets), network.budget_totals_s(), strict=True)
    for members, total_s in sorted(totals_s, key=lambda pool: -len(pool[0])):
        runs = members[is_run[members]]
        if (running_s := processes.min_s[runs].sum()) > 0:
            left_s = max(total_s - reference_s[members[~is_run[members]]].sum(), 0)
            targets_s[runs] = left_s * processes.min_s[runs] / running_s
    return targets_s


def _with_every_train_budgeted(network: Network) -> Network:
    """Runs and dwells that are in no budget keep their present total, train by train."""
    free = network.processes.along_trains()
    for budget in network.budgets:
        free[budget.processes] = False
    trains = network.events.train[network.processes.to_event]
    added = [
        Budget(f"{train} (present total)", np.flatnonzero(free & (trains == train)))
        for train in np.unique(trains[free])
    ]
    return replace(network, budgets=(*network.budgets, *added))


def _with_gauges(network: Network, carrying: Indices) -> Network:
    """The same planning problem, whose only delay is how far each supplement falls short of its aim.

    Every process becomes a sync, which binds the plan and passes no delay on. Each of `carrying` gets a
    gauge: a measured twin of its end, reached by a twin of the process.
    """
    events, processes = network.events, network.processes
    event_rows = [
        Event(str(event), "", "", "", "arrival", time_s, 0, max_shift_s)
        for event, (time_s, max_shift_s) in enumerate(zip(events.time_s, events.max_shift_s, strict=True))
    ]
    process_rows = [
        # An entry plans nothing; as a sync from its event to itself it keeps its place in the budgets.
        Process(name, "sync", end, end)
        if kind == "entry"
        else Process(name, "sync", start, end, offset, min_s, max_s)
        for name, kind, start, end, offset, min_s, max_s in zip(
            processes.id,
            processes.kind,
            processes.from_event,
            processes.to_event,
            processes.cycle_offset,
            processes.min_s,
            processes.max_s,
            strict=True,
        )
    ]
    for process in (process_rows[position] for position in carrying):
        gauge, end = len(event_rows), event_rows[process.to_event]
        time_s = end.time_s + process.cycle_offset * network.period_s
        event_rows.append(end._replace(id=str(gauge), time_s=time_s, weight=1))
        process_rows += [
            Process(f"{process.id} (end)", "sync", process.to_event, gauge, -process.cycle_offset, max_s=0),
            Process(f"{process.id} (gauge)", "run", process.from_event, gauge, min_s=process.min_s),
        ]
    return replace(Network.from_rows(network.period_s, event_rows, process_rows), budgets=network.budgets)
