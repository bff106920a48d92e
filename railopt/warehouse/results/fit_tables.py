"""The fit and its checks, as warehouse tables."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from railopt.maths.model.network import NO_EVENT, Floats
from railopt.night.advice.verdict import has_drifted, passes
from railopt.night.evidence.backtest import Match
from railopt.night.evidence.basis import Basis
from railopt.night.fit.fitted import Fit
from railopt.warehouse.results.rows import Row, place, side_by_side, table


def fit_tables(fit: Fit, bases: Sequence[Basis], disturbances_s: Floats) -> dict[str, pl.DataFrame]:
    return {
        "disturbances": disturbance_table(fit, disturbances_s),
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


def disturbance_table(fit: Fit, disturbances_s: Floats) -> pl.DataFrame:
    """A row for every entry, run and stop, and for other processes that have disturbances of their own."""
    events, processes = fit.network.events, fit.network.processes
    observations, censored = np.zeros((2, len(processes)), dtype=np.int64)
    if fit.replay is not None:
        observations[fit.replay.chains.process] = fit.replay.durations.observations
        censored[fit.replay.chains.process] = fit.replay.durations.censored
    is_stop = (processes.kind == "dwell") & fit.model.stops[processes.to_event]
    listed = np.isin(processes.kind, ("entry", "run")) | is_stop | (processes.mean_disturbance_s > 0)
    drawn_s = disturbances_s[:, listed]
    median_s, p90_s, p99_s = np.quantile(drawn_s, (0.5, 0.9, 0.99), axis=0)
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
            "source": fit.source[listed],
            "observations": observations[listed],
            "censored_share": (pl.Series(censored[listed]) / pl.Series(observations[listed])).fill_nan(None),
            "min_s": processes.min_s[listed],
            "min_source": fit.min_source[listed],
            "mean_s": drawn_s.mean(axis=0),
            "median_s": median_s,
            "p90_s": p90_s,
            "p99_s": p99_s,
        }
    )
    return pl.concat(
        whole.filter(part.events[ends]).select(
            pl.all(), **{key: pl.lit(name) for key, name in place(part).items()}
        )
        for part in fit.model.parts
    )


def _backtests(bases: Sequence[Basis]) -> Iterator[Row]:
    for basis in bases:
        if backtest := basis.backtest:
            yield place(basis.part) | {
                "days": backtest.days,
                **_match(backtest.match),
                "recombined_mean_delay_s": backtest.match.recombined.mean_delay_s,
                "worst_quarter_miss": backtest.worst_quarter_miss,
                "passed": passes(backtest.match),
            }


def _match(match: Match) -> Row:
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
