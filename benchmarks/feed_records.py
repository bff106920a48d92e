"""Synthetic running records for the trains of a real feed. Only headways tie them."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.feed_check import calls_in, dates_in
from railopt.maths.model.network import Floats

_WEEKS = 13
_LOGGED_S, _HEADWAY_S = 30, 180
# The mean disturbance of a run as a share of its planned time, which goes by the station where it ends.
_TROUBLE = (0.01, 0.02, 0.04, 0.3)


def write_quarter(feed: Path, day: date, out: Path) -> int:
    """The trains of `day`, on each weekday of the quarter up to it. Returns the number of records."""
    days = [each for back in range(7 * _WEEKS) if (each := day - timedelta(back)).weekday() < 5]
    calls, random = calls_in(feed), np.random.default_rng(0)
    weather = random.lognormal(0, 0.25, len(days))
    trips = [trip for trip, dates in dates_in(feed).items() if day in dates and trip in calls]
    planned_s = {trip: np.array([call[1:] for call in calls[trip]], np.float64).ravel() for trip in trips}
    actual_s = {trip: np.zeros((len(planned_s[trip]), len(days))) for trip in trips}
    ahead: dict[tuple[str, str, int], tuple[float, Floats]] = {}
    points = [(own_s[at], at, trip) for trip, own_s in planned_s.items() for at in range(1, len(own_s) - 1)]
    for due_s, point, trip in sorted(points):
        start, end = (call[0] for call in calls[trip][(point - 1) // 2 :][:2])
        takes_s, before_s = due_s - planned_s[trip][point - 1], actual_s[trip][point - 1]
        if point == 1:
            ready_s = due_s + random.exponential(30 * weather)
        elif point % 2:
            ready_s = np.maximum(before_s + min(takes_s, 40) + random.exponential(8 * weather), due_s)
        else:
            trouble = _TROUBLE[sum(end.encode()) % len(_TROUBLE)]
            ready_s = np.maximum(before_s + takes_s * (0.85 + random.exponential(trouble * weather)), due_s)
        if (place := (start, end, point % 2)) in ahead:
            ahead_due_s, ahead_s = ahead[place]
            ready_s = np.maximum(ready_s, ahead_s + min(due_s - ahead_due_s, _HEADWAY_S))
        actual_s[trip][point], ahead[place] = ready_s, (due_s, ready_s)
    frames = (
        _rows(trip, [call[0] for call in calls[trip]], days, planned_s[trip], actual_s[trip])
        for trip in trips
    )
    records = pl.concat(frames)
    records.write_parquet(out)
    return len(records)


def _rows(
    trip: str, stations: list[str], days: list[date], planned_s: Floats, actual_s: Floats
) -> pl.DataFrame:
    """Times are those of each arrival and departure in turn, and the actual ones have a column a day."""
    dates = np.array(days, "datetime64[D]")
    columns = {"service_date": np.tile(dates, len(stations)), "station": np.repeat(stations, len(days))}
    logged_s = np.rint(actual_s / _LOGGED_S) * _LOGGED_S
    for source, times_s in ("planned", planned_s[:, None]), ("actual", logged_s):
        moments = dates + (1000 * times_s).astype("timedelta64[ms]")
        moments[[0, -1]] = np.datetime64("NaT", "ms")
        columns |= {f"{source}_arrival": moments[::2].ravel(), f"{source}_departure": moments[1::2].ravel()}
    return pl.DataFrame(columns).with_columns(train=pl.lit(trip))
