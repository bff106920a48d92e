"""A synthetic railway: on each corridor, express and stopping trains that hinder each other, both ways."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

LAST_DAY = date(2025, 12, 31)
HEADWAY_S = 150
MIN_DWELL_S = 35
FIRST_HOUR = 5
# The minute at which each train of the hour leaves, and every how many stations it stops.
TRAINS = ((0, 2), (5, 1), (30, 2), (35, 1))
_DAYS_AT_ONCE = 32

Times = NDArray[np.float64]


@dataclass(frozen=True)
class Railway:
    """The defaults give 56,000 records a day. Expresses serve both ends, so `stations` is odd."""

    corridors: int = 20
    stations: int = 23
    hours: int = 20

    def stations_of(self, corridor: int) -> list[str]:
        return [f"C{corridor:02}S{stop:02}" for stop in range(self.stations)]

    def config(self, records: str = "records", more: str = "") -> str:
        """`more` holds further tables, such as [job]."""
        source = f'[[records]]\npath = "{records}"\ntimezone = "UTC"\n'
        corridors = (
            f'[[corridors]]\nname = "corridor-{number:02}"\nstations = {self.stations_of(number)}\n'
            for number in range(self.corridors)
        )
        return "\n".join([source, more, *corridors])

    def write_days(self, folder: Path, days: list[date]) -> None:
        """One CSV file a day, in the native format."""
        folder.mkdir(parents=True, exist_ok=True)
        for start in range(0, len(days), _DAYS_AT_ONCE):
            records = pl.concat(self._calls(days[start : start + _DAYS_AT_ONCE]))
            for (day,), rows in records.partition_by("service_date", as_dict=True).items():
                rows.sort("train", maintain_order=True).write_csv(
                    folder / f"{day}.csv", datetime_format="%FT%T"
                )

    def _calls(self, days: list[date]) -> Iterator[pl.DataFrame]:
        """Times are arrays of (station, day, corridor direction). Trains leave in order and keep it."""
        random = np.random.default_rng(days[0].toordinal())
        shape = (self.stations, len(days), 2 * self.corridors)
        layout = np.random.default_rng(0)
        section_s = layout.integers(3, 7, (self.stations, 1, shape[2])) * 60.0
        trouble_s = layout.uniform(4, 28, section_s.shape) * random.lognormal(0, 0.25, (1, *shape[1:]))
        ahead_s = np.full((2, *shape), -np.inf)
        for number in range(self.hours * len(TRAINS)):
            hour, slot = divmod(number, len(TRAINS))
            minute, every = TRAINS[slot]
            stops = np.arange(self.stations) % every == 0
            planned_departure_s = (
                (FIRST_HOUR + hour) * 3600
                + minute * 60
                + np.cumsum(section_s + 60 * stops[:, None, None], axis=0)
            )
            planned_departure_s -= section_s[0] + 60
            planned_s = np.stack([planned_departure_s - 60 * stops[:, None, None], planned_departure_s])
            running_s = 0.92 * section_s + random.exponential(trouble_s)
            ahead_s = _drive(planned_s, running_s, stops, ahead_s, random)
            yield self._rows(days, number, every, np.broadcast_to(planned_s, ahead_s.shape), ahead_s)

    def _rows(
        self, days: list[date], number: int, every: int, planned_s: Times, actual_s: Times
    ) -> pl.DataFrame:
        planned_s, actual_s = planned_s[:, ::every], actual_s[:, ::every]
        call, day, way = np.indices(actual_s.shape[1:]).reshape(3, -1)
        corridor, reverse = np.divmod(way, 2)
        along = call * every
        names = pl.Series([name for each in range(self.corridors) for name in self.stations_of(each)])
        service_date = pl.Series(days).gather(day)

        def moment(times_s: Times, applies: NDArray[np.bool_]) -> pl.Expr:
            since_midnight = pl.duration(seconds=pl.lit(times_s.ravel().round().astype(np.int64)))
            return pl.when(pl.Series(applies)).then(service_date.cast(pl.Datetime) + since_midnight)

        return pl.select(
            service_date=service_date,
            train=pl.Series(1000 * (way + 1) + number),
            line=pl.format("{}{}", pl.lit("IC" if every > 1 else "S"), pl.Series(corridor)),
            station=names.gather(
                corridor * self.stations + np.where(reverse, self.stations - 1 - along, along)
            ),
            planned_arrival=moment(planned_s[0], along > 0),
            actual_arrival=moment(actual_s[0], along > 0),
            planned_departure=moment(planned_s[1], along < self.stations - 1),
            actual_departure=moment(actual_s[1], along < self.stations - 1),
        )


def last_days(count: int, last: date = LAST_DAY) -> list[date]:
    return [last - timedelta(days=back) for back in reversed(range(count))]


def _drive(
    planned_s: Times, running_s: Times, stops: NDArray[np.bool_], ahead_s: Times, random: np.random.Generator
) -> Times:
    """The arrivals and departures of one train, which keeps a headway behind the one ahead."""
    actual_s = np.empty_like(ahead_s)
    arrival_s, departure_s = actual_s
    arrival_s[0] = planned_s[0, 0] + random.exponential(45, arrival_s[0].shape)
    for station, stop in enumerate(stops):
        if station:
            unhindered_s = departure_s[station - 1] + running_s[station]
            arrival_s[station] = np.maximum(unhindered_s, ahead_s[0, station] + HEADWAY_S)
        ready_s = arrival_s[station]
        if stop:
            dwell_s = MIN_DWELL_S + random.exponential(15, ready_s.shape)
            ready_s = np.maximum(ready_s + dwell_s, planned_s[1, station])
        departure_s[station] = np.maximum(ready_s, ahead_s[1, station] + HEADWAY_S)
    return actual_s
