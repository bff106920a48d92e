"""The proposed timetable and its network, as warehouse tables."""

import numpy as np
import polars as pl

from railopt.maths.model.network import NO_EVENT, Floats
from railopt.maths.optimize.solve import Solution
from railopt.night.problem.model import Model

_PLANNING_ONLY = ("sync", "entry")


def plan_tables(model: Model, solution: Solution, budget_values_s: Floats) -> dict[str, pl.DataFrame]:
    """`model` holds the network that was solved, with its final minima."""
    return {
        "timetable": _timetable(model, solution),
        "supplements": _supplements(model, solution),
        "processes": _processes(model),
        "budgets": _budgets(model, solution, budget_values_s),
        "protected_stations": _protected_stations(model),
    }


def _timetable(model: Model, solution: Solution) -> pl.DataFrame:
    events = model.network.events
    return pl.DataFrame(
        {
            "direction": model.direction,
            "event_id": events.id,
            "position": np.arange(len(events)),
            "train": events.train,
            "line": events.line,
            "station": events.station,
            "kind": events.kind,
            "stops": model.stops,
            "reference_s": events.time_s,
            "optimized_s": solution.times_s,
            "shift_s": solution.times_s - events.time_s,
            "weight": events.weight,
            "max_shift_s": events.max_shift_s,
        }
    )


def _supplements(model: Model, solution: Solution) -> pl.DataFrame:
    network = model.network
    events, processes = network.events, network.processes
    table = pl.DataFrame(
        {
            "direction": model.direction[processes.from_event],
            "process_id": processes.id,
            "kind": processes.kind,
            "train": events.train[processes.from_event],
            "to_train": events.train[processes.to_event],
            "from_station": events.station[processes.from_event],
            "to_station": events.station[processes.to_event],
            "min_s": processes.min_s,
            "min_source": model.min_source,
            "reference_s": network.durations_s(events.time_s),
            "optimized_s": network.durations_s(solution.times_s),
            "reference_supplement_s": network.supplements_s(events.time_s),
            "optimized_supplement_s": network.supplements_s(solution.times_s),
        }
    )
    is_pass = (processes.kind == "dwell") & (processes.max_s == 0)
    return table.filter(pl.Series(~np.isin(processes.kind, _PLANNING_ONLY) & ~is_pass))


def _processes(model: Model) -> pl.DataFrame:
    events, processes = model.network.events, model.network.processes
    budgets: list[list[str]] = [[] for _ in processes.id]
    for budget in model.network.budgets:
        for process in budget.processes:
            budgets[process].append(budget.name)
    return pl.DataFrame(
        {
            "direction": model.direction[processes.to_event],
            "process_id": processes.id,
            "kind": processes.kind,
            "from_event": [
                None if event == NO_EVENT else str(events.id[event]) for event in processes.from_event
            ],
            "to_event": events.id[processes.to_event],
            "cycle_offset": processes.cycle_offset,
            "min_s": processes.min_s,
            "max_s": pl.Series(processes.max_s).replace(np.inf, None),
            "mean_disturbance_s": processes.mean_disturbance_s,
            "distribution": processes.distribution,
            "passengers": processes.passengers,
            "budgets": pl.Series(budgets, dtype=pl.List(pl.String)),
        }
    )


def _budgets(model: Model, solution: Solution, values_s: Floats) -> pl.DataFrame:
    network = model.network
    reference_s, optimized_s = (
        network.supplements_s(network.events.time_s),
        network.supplements_s(solution.times_s),
    )
    directions = (
        set(model.direction[network.processes.to_event[each.processes]]) for each in network.budgets
    )
    return pl.DataFrame(
        {
            "direction": pl.Series(
                [str(own.pop()) if len(own) == 1 else "both" for own in directions], dtype=pl.String
            ),
            "budget": pl.Series([budget.name for budget in network.budgets], dtype=pl.String),
            "total_s": network.budget_totals_s(),
            "reference_supplement_s": np.array(
                [reference_s[each.processes].sum() for each in network.budgets]
            ),
            "optimized_supplement_s": np.array(
                [optimized_s[each.processes].sum() for each in network.budgets]
            ),
            "value_of_a_minute_s": values_s,
        }
    )


def _protected_stations(model: Model) -> pl.DataFrame:
    events = model.network.events
    return pl.DataFrame(
        [
            (
                str(model.direction[limit.events[0]]),
                limit.name,
                events.id[limit.events].tolist(),
                limit.limit_s,
            )
            for limit in model.network.delay_limits
        ],
        schema={
            "direction": pl.String,
            "station": pl.String,
            "events": pl.List(pl.String),
            "limit_s": pl.Float64,
        },
        orient="row",
    )
