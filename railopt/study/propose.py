"""From a corridor's model and history to a proposed timetable, and the evidence for it."""

from dataclasses import dataclass

import polars as pl

from railopt.config.settings import Settings
from railopt.corridor.types import CorridorModel
from railopt.fit.backtest import backtest
from railopt.fit.drift import drift
from railopt.fit.figures import Row
from railopt.fit.fitted import Fit, fit_disturbances
from railopt.fit.summary import basis, disturbance_table
from railopt.model.network import Floats
from railopt.notices import Notice
from railopt.optimize.solution import Solution
from railopt.optimize.solve import optimize
from railopt.study.kpis import direction_kpis, station_kpis
from railopt.study.trial import fair_trial
from railopt.study.verdict import evidence_notices, verdict

# The solves that measure overfitting need only be near their optimum.
_ROUGH_GAP = 2e-3


@dataclass(frozen=True, eq=False)
class Proposal:
    fit: Fit
    solution: Solution
    disturbances_s: Floats  # those that were optimised
    tables: dict[str, pl.DataFrame]  # by name; a table with no rows is left out
    notices: tuple[Notice, ...]


def propose(model: CorridorModel, history: pl.DataFrame | None, settings: Settings) -> Proposal:
    """Fit, optimise, judge on fresh scenarios, backtest and recommend. Without a history, assume."""
    fit = fit_disturbances(model, history, settings)
    seen = fit.scenarios(settings.cycles, settings.seed)
    solution = _solve(fit, seen.disturbances_s, settings, settings.gap)

    def solve_roughly(disturbances_s: Floats) -> Floats:
        return _solve(fit, disturbances_s, settings, max(settings.gap, _ROUGH_GAP)).times_s

    trial, doubts = fair_trial(fit, seen, solution.times_s, solve_roughly, settings.seed)
    checks = backtest(fit, settings.disruption_s, settings.seed)
    rows = {
        "kpis": [],
        "station_kpis": [],
        "backtest": checks.directions,
        "station_backtest": checks.stations,
        "drift": drift(fit),
    }
    notices = [*fit.notices, *solution.notices]
    for direction in model.directions:
        events = model.direction == direction
        kpis = basis(fit, direction) | {
            "optimality_gap": solution.optimality_gap,
            "step_s": float(solution.step_s),
        }
        kpis |= direction_kpis(trial, events, doubts[direction], kpis["resolution_s"], settings.seed)
        checked, drifted = (_row_of(rows[name], direction) for name in ("backtest", "drift"))
        changed = bool((solution.times_s != model.network.events.time_s)[events].any())
        rows["kpis"].append({"direction": direction, **kpis, **verdict(kpis, checked, changed)})
        rows["station_kpis"] += [
            {"direction": direction, **row} for row in station_kpis(trial, events, doubts[direction].overfit)
        ]
        notices += evidence_notices(
            kpis, checked, drifted, f"{direction}: " if len(model.directions) > 1 else ""
        )

    tables = {name: _table(table) for name, table in rows.items() if table}
    tables["disturbances"] = disturbance_table(fit, trial.disturbances_s)
    if fit.excluded_runs is not None and not fit.excluded_runs.is_empty():
        tables["excluded_runs"] = fit.excluded_runs
    return Proposal(fit, solution, seen.disturbances_s, tables, tuple(notices))


def _solve(fit: Fit, disturbances_s: Floats, settings: Settings, gap: float) -> Solution:
    return optimize(
        fit.network,
        disturbances_s,
        step_s=settings.step_s,
        gap=gap,
        time_limit_s=settings.time_limit_s,
        travel_time_weight=settings.travel_time_weight,
    )


def _row_of(rows: list[Row], direction: str) -> Row | None:
    return next((row for row in rows if row["direction"] == direction), None)


def _table(rows: list[Row]) -> pl.DataFrame:
    """Columns that may be wholly null still get their type, so that corridors can be stacked."""
    types = {"reason": pl.String(), "resolution_s": pl.Float64()}
    return pl.DataFrame(
        rows, schema_overrides={name: types[name] for name in types if name in rows[0]}
    ).fill_nan(None)
