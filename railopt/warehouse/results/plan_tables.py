"""The cycle of a problem and its timetables, as warehouse tables."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from railopt.maths.model.network import NO_EVENT, Floats
from railopt.night.problem.cycle import Cycle
from railopt.night.problem.model import Model
from railopt.warehouse.results.rows import in_parts

_PLANNING_ONLY = ("sync", "entry")


def plan_tables(
    cycle: Cycle, timetables: Mapping[str, Floats], aim: str, budget_values_s: Floats
) -> dict[str, pl.DataFrame]:
    """The timetables and the budgets' values are those of the day, with its final minima."""
    model, times_s = cycle.model, cycle.times_s(timetables[aim])
    options = (
        _timetable(cycle, own_s).with_columns(option=pl.lit(name)) for name, own_s in timetables.items()
    )
    return {
        "timetable": _timetable(cycle, timetables[aim]),
        "option_timetable": pl.concat(options),
        "supplements": _supplements(model, times_s),
        "processes": _processes(model),
        "budgets": _budgets(model, times_s, budget_values_s[cycle.budgets]),
        "protected_stations": _protected_stations(model),
    }


def _timetable(cycle: Cycle, day_times_s: Floats) -> pl.DataFrame:
    model, pattern, times_s = cycle.model, cycle.day.pattern, cycle.times_s(day_times_s)
    events = model.network.events
    table = pl.DataFrame(
        {
            "event_id": events.id,
            "position": np.arange(len(events)),
            "train": events.train,
            "line": events.line,
            "station": events.station,
            "kind": events.kind,
            "stops": model.stops,
            "reference_s": events.time_s,
            "optimized_s": times_s,
            "shift_s": times_s - events.time_s,
            "weight": events.weight,
            "max_shift_s": events.max_shift_s,
            "every_s": model.network.period_s
            if pattern is None
            else pattern.every_s[cycle.events].astype(np.float64),
        }
    )
    return in_parts(table, model.parts, np.arange(len(events)))


def _supplements(model: Model, times_s: Floats) -> pl.DataFrame:
    network = model.network
    events, processes = network.events, network.processes
    table = pl.DataFrame(
        {
            "process_id": processes.id,
            "kind": processes.kind,
            "train": events.train[processes.from_event],
            "to_train": events.train[processes.to_event],
            "from_station": events.station[processes.from_event],
            "to_station": events.station[processes.to_event],
            "min_s": processes.min_s,
            "min_source": model.min_source,
            "reference_s": network.durations_s(events.time_s),
            "optimized_s": network.durations_s(times_s),
            "reference_supplement_s": network.supplements_s(events.time_s),
            "optimized_supplement_s": network.supplements_s(times_s),
        }
    )
    is_pass = (processes.kind == "dwell") & (processes.max_s == 0)
    listed = ~np.isin(processes.kind, _PLANNING_ONLY) & ~is_pass
    return in_parts(table.filter(listed), model.parts, processes.from_event[listed])


def _processes(model: Model) -> pl.DataFrame:
    events, processes = model.network.events, model.network.processes
    budgets: list[list[str]] = [[] for _ in processes.id]
    for budget in model.network.budgets:
        for process in budget.processes:
            budgets[process].append(budget.name)
    entries = np.flatnonzero(processes.from_event == NO_EVENT)
    table = pl.DataFrame(
        {
            "process_id": processes.id,
            "kind": processes.kind,
            "from_event": pl.Series(events.id[processes.from_event]).scatter(entries, None),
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
    return in_parts(table, model.parts, processes.to_event)


def _budgets(model: Model, times_s: Floats, values_s: Floats) -> pl.DataFrame:
    """A budget stands once under each corridor that it reaches."""
    network = model.network
    reference_s, optimized_s = network.supplements_s(network.events.time_s), network.supplements_s(times_s)
    rows = []
    for budget, total_s, value_s in zip(network.budgets, network.budget_totals_s(), values_s, strict=True):
        directions: dict[str, str] = {}
        for part in model.parts:
            if part.events[network.processes.to_event[budget.processes]].any():
                directions[part.corridor] = "both" if part.corridor in directions else part.direction
        spent_s = reference_s[budget.processes].sum(), optimized_s[budget.processes].sum()
        rows += [(*place, budget.name, total_s, *spent_s, value_s) for place in directions.items()]
    figures = ("total_s", "reference_supplement_s", "optimized_supplement_s", "value_of_a_minute_s")
    schema = dict.fromkeys(("corridor", "direction", "budget"), pl.String()) | dict.fromkeys(
        figures, pl.Float64()
    )
    return pl.DataFrame(rows, schema, orient="row")


def _protected_stations(model: Model) -> pl.DataFrame:
    events, limits = model.network.events, model.network.delay_limits
    table = pl.DataFrame(
        [(limit.name, events.id[limit.events].tolist(), limit.limit_s) for limit in limits],
        schema={"station": pl.String, "events": pl.List(pl.String), "limit_s": pl.Float64},
        orient="row",
    )
    return in_parts(table, model.parts, np.array([limit.events[0] for limit in limits], np.int64))
