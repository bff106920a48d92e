"""From a corridor's model and history to a proposed timetable, and the evidence for it."""

from dataclasses import dataclass, replace

import polars as pl

from railopt.config.settings import Settings
from railopt.maths.model.network import Floats, Network
from railopt.maths.optimize.solve import Solution, optimize
from railopt.night.advice.verdict import evidence_notices, verdict
from railopt.night.evidence.backtest import backtest
from railopt.night.evidence.drift import drift
from railopt.night.evidence.figures import Row
from railopt.night.evidence.kpis import direction_kpis, station_kpis
from railopt.night.evidence.summary import basis, disrupted_delay_share, disturbance_table
from railopt.night.evidence.trial import Doubts, Trial, fair_trial
from railopt.night.fit.fitted import Fit, fit_disturbances
from railopt.night.problem.model import Model
from railopt.notices import Notice

# The solves that measure overfitting need only be near their optimum.
_ROUGH_GAP = 2e-3


@dataclass(frozen=True, eq=False)
class Proposal:
    fit: Fit
    solution: Solution
    disturbances_s: Floats  # those that were optimised
    tables: dict[str, pl.DataFrame]  # by name; a table with no rows is left out
    notices: tuple[Notice, ...]


def propose(model: Model, history: pl.DataFrame | None, settings: Settings) -> Proposal:
    """Fit, optimise, judge on fresh scenarios, backtest and recommend. Without a history, assume."""
    fit = fit_disturbances(model, history, settings)
    seen = fit.scenarios(settings.cycles, settings.seed)
    solution = _solve(fit.network, seen.disturbances_s, settings, settings.gap)

    def solve_roughly(disturbances_s: Floats) -> Floats:
        # A limit on delay that the whole history meets may be out of reach on half of it.
        network = replace(fit.network, delay_limits=())
        return _solve(network, disturbances_s, settings, max(settings.gap, _ROUGH_GAP)).times_s

    trial, doubts = fair_trial(fit, seen, solution.times_s, solve_roughly, settings.seed)
    checks = backtest(fit, settings.disruption_s, settings.seed)
    drifts = drift(fit)
    kpis, stations, notices = [], [], [*fit.notices, *solution.notices]
    for direction in model.directions:
        events, checked = model.direction == direction, _row_of(checks.directions, direction)
        row = _kpis(fit, solution, trial, direction, doubts[direction], settings.seed)
        kpis.append(row | verdict(row, checked, trial.changes(events)))
        stations += station_kpis(trial, direction, events, doubts[direction].overfit)
        prefix = f"{direction}: " if len(model.directions) > 1 else ""
        notices += evidence_notices(row, checked, _row_of(drifts, direction), prefix)

    tables = {
        "kpis": _table(kpis).cast({"reason": pl.String, "resolution_s": pl.Float64}),
        "station_kpis": _table(stations),
        "disturbances": disturbance_table(fit, trial.disturbances_s),
        "backtest": _table(checks.directions),
        "station_backtest": _table(checks.stations),
        "drift": _table(drifts),
        "excluded_runs": _table([each._asdict() for each in fit.exclusions]).drop(
            "corridor", "measured_delay_share", strict=False
        ),
    }
    filled = {name: table for name, table in tables.items() if not table.is_empty()}
    return Proposal(fit, solution, seen.disturbances_s, filled, tuple(notices))


def _kpis(fit: Fit, solution: Solution, trial: Trial, direction: str, doubts: Doubts, seed: int) -> Row:
    history = basis(fit, direction)
    figures = direction_kpis(trial, fit.model.direction == direction, doubts, history["resolution_s"], seed)
    return {
        "direction": direction,
        **figures,
        "gain_on_all_delay": figures["gain"] * (1 - disrupted_delay_share(fit, direction)),
        "optimality_gap": float(solution.optimality_gap),
        "step_s": float(solution.step_s),
        **history,
    }


def _solve(network: Network, disturbances_s: Floats, settings: Settings, gap: float) -> Solution:
    return optimize(
        network,
        disturbances_s,
        step_s=settings.step_s,
        gap=gap,
        time_limit_s=settings.time_limit_s,
        travel_time_weight=settings.travel_time_weight,
    )


def _row_of(rows: list[Row], direction: str) -> Row | None:
    return next((row for row in rows if row["direction"] == direction), None)


def _table(rows: list[Row]) -> pl.DataFrame:
    return pl.DataFrame(rows, infer_schema_length=None).fill_nan(None)
