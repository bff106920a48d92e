"""The fit and its checks, as warehouse tables."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from railopt.maths.model.network import NO_EVENT, Floats
from railopt.night.advice.verdict import has_drifted, misses, passes
from railopt.night.evidence.backtest import Agreement
from railopt.night.evidence.basis import Basis
from railopt.night.fit.fitted import Fit
from railopt.night.problem.cycle import Cycle
from railopt.warehouse.results.rows import Row, in_parts, place, side_by_side, table


def fit_tables(
    fit: Fit, cycle: Cycle, bases: Sequence[Basis], disturbances_s: Floats
) -> dict[str, pl.DataFrame]:
    return {
        "disturbances": disturbance_table(fit, cycle, disturbances_s),
        "backtest": table(_backtests(bases)),
        "station_backtest": table(
            place(basis.part) | {"station": station} | _match(match)
            for basis in bases
            if basis.backtest
            for station, match in basis.backtest.stations.items()
        ),
        "drift": table(_drifts(bases)),
        "excluded_runs": table(each._asdict() for each in fit.exclusions).drop(
            "measured_delay_share", strict=False
        ),
    }


def disturbance_table(fit: Fit, cycle: Cycle, disturbances_s: Floats) -> pl.DataFrame:
    """A row for every entry, run and stop of the cycle, and for its other processes that are disturbed."""
    model = cycle.model
    events, processes = model.network.events, model.network.processes
    counts = np.zeros((2, len(fit.network.processes)), dtype=np.int64)
    if fit.replay is not None:
        counts[:, fit.replay.chains.process] = (
            fit.replay.durations.observations,
            fit.replay.durations.censored,
        )
    is_stop = (processes.kind == "dwell") & model.stops[processes.to_event]
    listed = np.flatnonzero(
        np.isin(processes.kind, ("entry", "run")) | is_stop | (processes.mean_disturbance_s > 0)
    )
    instances = [cycle.instances[process] for process in listed]
    observations, censored = np.array([counts[:, own].sum(axis=1) for own in instances]).reshape(-1, 2).T
    figures_s, sizes = np.empty((len(listed), 4)), np.array(list(map(len, instances)))
    for alike in (np.flatnonzero(sizes == size) for size in np.unique(sizes)):
        own = np.array([instances[each] for each in alike])
        # Trains of one slot may have different minima, and a disturbance counts from the cycle's.
        above_s = fit.network.processes.min_s[own] - processes.min_s[listed[alike], None]
        drawn_s = (disturbances_s.T[own] + above_s[..., None]).reshape(len(alike), -1)
        figures_s[alike] = np.vstack([drawn_s.mean(axis=1), np.quantile(drawn_s, (0.5, 0.9, 0.99), axis=1)]).T
    starts, ends = processes.from_event[listed], processes.to_event[listed]
    whole = pl.DataFrame(
        {
            "process_id": processes.id[listed],
            "kind": processes.kind[listed],
            "train": events.train[ends],
            "from_station": pl.Series(events.station[starts]).scatter(
                np.flatnonzero(starts == NO_EVENT), None
            ),
            "to_station": events.station[ends],
            "source": fit.source[[own[0] for own in instances]],
            "observations": observations,
            "censored_share": (pl.Series(censored) / pl.Series(observations)).fill_nan(None),
            "min_s": processes.min_s[listed],
            "min_source": model.min_source[listed],
            **dict(zip(("mean_s", "median_s", "p90_s", "p99_s"), figures_s.T, strict=True)),
        }
    )
    return in_parts(whole, model.parts, ends)


def _backtests(bases: Sequence[Basis]) -> Iterator[Row]:
    for basis in bases:
        if backtest := basis.backtest:
            yield place(basis.part) | {
                "days": backtest.days,
                **_match(backtest.match),
                "recombined_mean_delay_s": backtest.match.recombined.mean_delay_s,
                "worst_quarter_miss": backtest.worst_quarter_miss,
                "passed": passes(backtest.match) and not misses(basis.own_plan),
                "own_plan_observed_s": basis.own_plan and basis.own_plan.observed_s,
                "own_plan_simulated_s": basis.own_plan and basis.own_plan.simulated_s,
            }


def _match(match: Agreement) -> Row:
    both = {"observed": match.observed, "simulated": match.simulated}
    return {"observations": match.observations, **side_by_side(both, "mean_delay_s", "punctuality")}


def _drifts(bases: Sequence[Basis]) -> Iterator[Row]:
    for basis in bases:
        if drift := basis.drift:
            yield place(basis.part) | {
                "recent_from": drift.recent_dates[0],
                "recent_to": drift.recent_dates[-1],
                "recent_days": len(drift.recent_dates),
                "earlier_days": drift.earlier_days,
                **side_by_side(
                    {"recent": drift.recent, "earlier": drift.earlier}, "mean_delay_s", "punctuality"
                ),
                "drifted": has_drifted(drift),
            }
