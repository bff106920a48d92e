"""What the fit rests on, as tables and figures for the user."""

import numpy as np
import polars as pl

from railopt.maths.model.network import NO_EVENT, Floats
from railopt.night.evidence.figures import Row
from railopt.night.fit.fitted import Fit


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
    return pl.DataFrame(
        {
            "direction": fit.model.direction[ends],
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


def disrupted_delay_share(fit: Fit, direction: str) -> float:
    """The share of all recorded delay that lies in runs which were cancelled or disrupted."""
    own = (each for each in fit.exclusions if each.direction == direction)
    return sum(each.delay_share or 0.0 for each in own if each.reason in ("cancelled", "disrupted"))


def basis(fit: Fit, direction: str) -> Row:
    """How much of a history stands behind one direction."""
    network, events = fit.network, fit.model.direction == direction
    runs = (network.processes.kind == "run") & events[network.processes.to_event]
    running_s = network.durations_s(network.events.time_s)[runs]
    is_assumed = np.isin(fit.source[runs], ("assumed", "configured"))
    assumed_share = float(running_s[is_assumed].sum() / running_s.sum()) if running_s.any() else 1.0
    row: Row = {"history_days": 0, "history_runs": 0, "resolution_s": None, "assumed_share": assumed_share}
    if fit.replay is None:
        return row
    log = fit.replay.log
    present = log.present[:, events & fit.replay.chains.is_first]
    resolutions_s = log.resolution_s[~np.isnan(log.logged_s) & events].astype(np.int64)
    return row | {
        "history_days": len(np.unique(log.day[present.any(axis=1)])),
        "history_runs": int(present.sum()),
        "resolution_s": float(np.bincount(resolutions_s).argmax()) if len(resolutions_s) else None,
    }
