"""A synthetic railway, its GTFS feed, and the polls that a real-time system would publish of its runs."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
from google.transit.gtfs_realtime_pb2 import FeedMessage, TripUpdate
from numpy.typing import NDArray

TIMEZONE = "Europe/Berlin"
RUN_S, DWELL_S = 420, 60
# "ahead" lists the stops to come with absolute times, "whole" every stop, "next" the next stop's delay.
STYLES = ("ahead", "whole", "next")
_SUPPLEMENT_S, _MEAN_DISTURBANCE_S = 30, 45
_LISTED_BEFORE_S = 600


@dataclass(frozen=True)
class SyntheticRun:
    """Times are seconds of the service date: an arrival and a departure for each stop."""

    trip: str
    day: date
    zero_s: int
    planned_s: NDArray[np.int64]
    actual_s: NDArray[np.int64]


def planned_times(starts_s: range, stops: int) -> dict[str, NDArray[np.int64]]:
    along_s = np.cumsum([0, 0, *[RUN_S, DWELL_S] * (stops - 1)])
    along_s[-1] = along_s[-2]
    return {f"t{number}": start_s + along_s for number, start_s in enumerate(starts_s)}


def clock(time_s: int) -> str:
    return f"{time_s // 3600:02}:{time_s // 60 % 60:02}:{time_s % 60:02}"


def write_feed(folder: Path, trips: dict[str, NDArray[np.int64]]) -> Path:
    stops = range(len(next(iter(trips.values()))) // 2)
    files = {
        "agency": ["agency_name,agency_url,agency_timezone", f"Synthetic,https://example.org,{TIMEZONE}"],
        "stops": ["stop_id,stop_name", *(f"S{stop},S{stop}" for stop in stops)],
        "routes": ["route_id,route_type", "R,2"],
        "calendar": [
            "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date",
            "daily,1,1,1,1,1,1,1,20250101,20251231",
        ],
        "trips": ["route_id,service_id,trip_id", *(f"R,daily,{trip}" for trip in trips)],
        "stop_times": ["trip_id,stop_sequence,stop_id,arrival_time,departure_time"]
        + [
            f"{trip},{stop + 1},S{stop},{clock(times_s[2 * stop])},{clock(times_s[2 * stop + 1])}"
            for trip, times_s in trips.items()
            for stop in stops
        ],
    }
    folder.mkdir(parents=True)
    for name, lines in files.items():
        (folder / f"{name}.txt").write_text("\n".join(lines) + "\n")
    return folder


def operate(trips: dict[str, NDArray[np.int64]], day: date) -> list[SyntheticRun]:
    """Each run and dwell has an exponential disturbance and a supplement. Trains do not hinder each other."""
    random = np.random.default_rng(day.toordinal())
    zero_s = int(datetime.combine(day, time(12), ZoneInfo(TIMEZONE)).timestamp()) - 43_200
    runs = []
    for trip, planned_s in trips.items():
        delays_s = [0, 0]
        for event in range(2, len(planned_s)):
            share = 1 / 5 if event % 2 else 1
            change_s = share * (random.exponential(_MEAN_DISTURBANCE_S) - _SUPPLEMENT_S)
            delays_s.append(max(0, round(delays_s[-1] + change_s)))
        delays_s[-1] = delays_s[-2]
        runs.append(SyntheticRun(trip, day, zero_s, planned_s, planned_s + delays_s))
    return runs


def polls(runs: list[SyntheticRun], times_s: range, style: str) -> Iterator[tuple[int, bytes]]:
    """A poll at each Unix time. It knows each train's present delay, and predicts that this will hold."""
    listed_s = np.array([run.zero_s + run.planned_s[0] - _LISTED_BEFORE_S for run in runs])
    dropped_s = np.array([run.zero_s + run.actual_s[-2] + 300 * (style == "whole") for run in runs])
    for now_s in times_s:
        poll = FeedMessage()
        poll.header.gtfs_realtime_version, poll.header.timestamp = "2.0", now_s
        for number in np.flatnonzero((listed_s <= now_s) & (now_s < dropped_s)):
            _describe(poll.entity.add(id=runs[number].trip).trip_update, runs[number], now_s, style)
        yield now_s, poll.SerializeToString()


def _describe(update: TripUpdate, run: SyntheticRun, now_s: int, style: str) -> None:
    update.trip.trip_id, update.trip.start_date, update.timestamp = run.trip, f"{run.day:%Y%m%d}", now_s
    since_s = now_s - run.zero_s
    delay_s = round(np.interp(since_s, run.actual_s, run.actual_s - run.planned_s))
    passed = int(np.searchsorted(run.actual_s, since_s, "right"))
    if style == "next":
        stop = update.stop_time_update.add(stop_sequence=passed // 2 + 1)
        stop.departure.delay = delay_s
        if passed % 2 == 0:
            stop.arrival.delay = delay_s
        return
    times_s = (
        run.zero_s + np.concatenate([run.actual_s[:passed], run.planned_s[passed:] + delay_s])
    ).tolist()
    for visit in range(0 if style == "whole" else passed // 2, len(times_s) // 2):
        stop = update.stop_time_update.add(stop_sequence=visit + 1, stop_id=f"S{visit}")
        stop.departure.time = times_s[2 * visit + 1]
        if style == "whole" or 2 * visit >= passed:
            stop.arrival.time = times_s[2 * visit]
