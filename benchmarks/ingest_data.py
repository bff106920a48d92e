"""Synthetic running records in the native format, for timing ingest."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

CORRIDORS = 20
STATIONS = 20
FIRST_DAY = date(2025, 1, 1)
TIME_STYLES = ("clock", "local", "offset")
TIMEZONE = "Europe/Amsterdam"


def stations_of(corridor: int) -> list[str]:
    return [f"C{corridor:02}S{stop:02}" for stop in range(STATIONS)]


def one_day(number: int, trains: int, style: str) -> pl.DataFrame:
    """Trains spread over the corridors and the day; the last ones cross midnight."""
    train, stop = np.divmod(np.arange(trains * STATIONS), STATIONS)
    arrival_s = 5 * 3600 + train * 1110 // trains * 60 + stop * 300
    delays_s = np.random.default_rng(number).exponential(90, (2, len(train))).astype(np.int64)
    day = FIRST_DAY + timedelta(days=number)
    names = pl.Series([name for corridor in range(CORRIDORS) for name in stations_of(corridor)])

    def written(time_s: np.ndarray, applies: np.ndarray) -> pl.Expr:
        moment = pl.lit(day).cast(pl.Datetime("ms")) + pl.duration(
            seconds=pl.lit(pl.Series(time_s)), time_unit="ms"
        )
        if style == "offset":
            moment = moment.dt.replace_time_zone("UTC").dt.convert_time_zone(TIMEZONE)
        layout = {"clock": "%T", "local": "%FT%T", "offset": "%FT%T%:z"}[style]
        return pl.when(pl.Series(applies)).then(moment.dt.to_string(layout))

    return pl.select(
        service_date=pl.lit(day),
        train=pl.Series(train + 1000),
        line="IC" + pl.Series(train % CORRIDORS).cast(pl.String),
        station=names.gather(train % CORRIDORS * STATIONS + stop),
        planned_arrival=written(arrival_s, stop > 0),
        actual_arrival=written(arrival_s + delays_s[0], stop > 0),
        planned_departure=written(arrival_s + 60, stop < STATIONS - 1),
        actual_departure=written(arrival_s + 60 + delays_s[1], stop < STATIONS - 1),
    )


def write_days(folder: Path, days: range, trains: int, style: str, *, one_file: bool) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for number in days:
        path = folder / ("records.csv" if one_file else f"{FIRST_DAY + timedelta(days=number)}.csv")
        is_new = not path.exists()
        with path.open("ab") as file:
            one_day(number, trains, style).write_csv(file, include_header=is_new)
