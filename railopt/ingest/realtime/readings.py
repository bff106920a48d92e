"""What polls say of each event of each run.

Only the last word on an event counts, so polls are best given newest first: an event that a later poll has
settled is then not even looked at. Any other order gives the same readings more slowly.
"""

from array import array
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import polars as pl
from google.transit.gtfs_realtime_pb2 import FeedMessage, TripDescriptor, TripUpdate

from railopt.ingest.realtime.polls import unix_s
from railopt.ingest.realtime.schedules import (
    UNKNOWN,
    Schedule,
    Schedules,
    TripMatch,
    first_time_s,
    stated_date,
)
from railopt.ingest.schema import STATION_NAMES

# What a reading says. The first three are stated for the event itself.
STATED, UNCERTAIN, SKIPPED, PROPAGATED, RUNS, CANCELLED = range(6)
OF_THE_RUN = -1

# `event` counts two for each visit, or is OF_THE_RUN. `lead_s` is by how long the reading came before it.
READINGS = pl.Schema(dict.fromkeys(("plan", "event", "says", "polled_s", "delay_s", "lead_s"), pl.Int64()))
# The planned visits of the runs that were read. `plan` is the key of a `TripPlan`.
VISIT_COLUMNS = ("train", "line", "station", "planned_arrival_s", "planned_departure_s", "stops", "exact")
# Runs that give no record, or, with no reason, whose `plan` is in doubt.
UNMATCHED = pl.Schema(
    {
        "service_date": pl.Date(),
        "trip": pl.Binary(),  # its TripDescriptor
        "name": pl.String(),
        "reason": pl.String(),
        "plan": pl.Int64(),
    }
)

_ADDED = "its trip is added or replaced, and has no plan in the feed"
_Trip, _Stop = TripDescriptor, TripUpdate.StopTimeUpdate
_CANCELLING = (_Trip.CANCELED, _Trip.DELETED)
_PLANNED = frozenset((_Trip.SCHEDULED, _Trip.UNSCHEDULED, *_CANCELLING))
_MAX_DELAY_S = 12 * 3600


@dataclass(slots=True, eq=False)
class _Run:
    """`times_s` are planned Unix times. No earlier poll can change an event that is not `is_open`."""

    number: int
    match: TripMatch
    zero_s: int
    times_s: list[int | None]
    oldest_s: int = 0
    last_open: int = -1
    is_open: list[bool] = field(default_factory=list)
    has_hindsight: list[bool] = field(default_factory=list)


class PollReader:
    def __init__(self, schedules: Schedules, max_lead_s: int) -> None:
        self._schedules, self._max_lead_s = schedules, max_lead_s
        self._runs: dict[tuple[date, int], _Run] = {}
        self._known: dict[tuple[object, ...], _Run | None] = {}
        self._unmatched: dict[tuple[object, ...], tuple[object, ...]] = {}
        self._cells = array("q")

    def __len__(self) -> int:
        return len(self._cells) // len(READINGS)

    def read(self, poll: FeedMessage, polled_s: int) -> None:
        version, known = poll.header.feed_version, self._known
        for entity in poll.entity:
            update = entity.trip_update
            trip = update.trip
            relationship = trip.schedule_relationship
            name = trip.trip_id or (trip.route_id, trip.direction_id)
            when = trip.start_date or (first_time_s(update) or polled_s) // 900
            key = name, when, trip.start_time, relationship in _PLANNED, version
            if key not in known:
                if not entity.HasField("trip_update"):
                    continue
                known[key] = self._run_of(update, polled_s, version)
            if (run := known[key]) is None:
                continue
            if polled_s > run.oldest_s:
                self._reopen(run, polled_s, relationship in _CANCELLING)
            run.oldest_s = polled_s
            if run.last_open >= 0 and relationship not in _CANCELLING:
                self._read_events(run, update, polled_s)

    def _run_of(self, update: TripUpdate, polled_s: int, version: str) -> _Run | None:
        trip = update.trip
        is_planned = trip.schedule_relationship in _PLANNED
        found = self._schedules.match(update, polled_s, version) if is_planned else _ADDED
        if found is None:
            return None
        name = trip.trip_id or f"{trip.route_id} at {trip.start_time}"
        if isinstance(found, str):
            day = stated_date(trip) or self._schedules.local_date(first_time_s(update) or polled_s)
            self._unmatched[day, name, found] = day, trip.SerializeToString(), name, found, None
            return None
        plan = found.plan
        if found.is_doubtful:
            self._unmatched[found.day, name, None] = found.day, trip.SerializeToString(), name, None, plan.key
        if (found.day, plan.key) not in self._runs:
            zero_s = plan.schedule.zero_s(found.day)
            times_s = [None if time_s is None else zero_s + time_s for time_s in plan.times_s]
            self._runs[found.day, plan.key] = _Run(len(self._runs), found, zero_s, times_s)
        return self._runs[found.day, plan.key]

    def _reopen(self, run: _Run, polled_s: int, is_cancelled: bool) -> None:
        self._cells.extend((run.number, OF_THE_RUN, CANCELLED if is_cancelled else RUNS, polled_s, 0, 0))
        run.is_open = [time_s is not None for time_s in run.times_s]
        run.has_hindsight = [False] * len(run.times_s)
        run.last_open = len(run.times_s) - 1

    def _read_events(self, run: _Run, update: TripUpdate, polled_s: int) -> None:
        plan, times_s, is_open, max_lead_s = run.match.plan, run.times_s, run.is_open, self._max_lead_s
        made_s = min(unix_s(update.timestamp) or polled_s, polled_s)
        # The delay that holds from the event `start` on. That of the whole trip tells nothing of the past.
        delay_s = update.delay if update.HasField("delay") else None
        start, visit, is_of_trip = 0, -1, True
        for stop in update.stop_time_update:
            found = plan.visit_of(stop, visit, made_s - run.zero_s)
            if found is None:
                continue
            visit, arrival = found, 2 * found
            if delay_s is not None and start < arrival:
                self._propagate(run, range(start, arrival), delay_s, polled_s, made_s, is_of_trip)
            start = arrival + 2
            if arrival > run.last_open:
                break
            relationship = stop.schedule_relationship
            if relationship == _Stop.NO_DATA:
                delay_s = None
                continue
            for event in (arrival, arrival + 1):
                planned_s = times_s[event]
                if relationship == _Stop.SKIPPED:
                    if is_open[event]:
                        self._cells.extend((run.number, event, SKIPPED, polled_s, 0, 0))
                        is_open[event] = False
                    continue
                reading = stop.departure if event % 2 else stop.arrival
                if (time_s := reading.time) and planned_s is not None:
                    own_s = unix_s(time_s) - planned_s
                elif reading.HasField("delay"):
                    own_s = reading.delay
                else:
                    # With no planned dwell, the arrival's delay is the departure's. A dwell may absorb it.
                    start -= event % 2 and times_s[arrival] == planned_s and not is_of_trip
                    continue
                is_usable = abs(own_s) <= _MAX_DELAY_S and reading.uncertainty <= max_lead_s
                delay_s, is_of_trip = own_s if is_usable else None, False
                if is_open[event] and planned_s is not None:
                    own_s = own_s if is_usable else 0
                    says = STATED if is_usable else UNCERTAIN
                    self._cells.extend((run.number, event, says, polled_s, own_s, planned_s + own_s - made_s))
                    is_open[event] = False
        if delay_s is not None and start <= run.last_open:
            self._propagate(run, range(start, run.last_open + 1), delay_s, polled_s, made_s, is_of_trip)
        while run.last_open >= 0 and not is_open[run.last_open]:
            run.last_open -= 1

    def _propagate(
        self, run: _Run, events: range, delay_s: int, polled_s: int, made_s: int, is_of_trip: bool
    ) -> None:
        is_open, max_lead_s = run.is_open, self._max_lead_s
        for event in events:
            if is_open[event]:
                lead_s = (run.times_s[event] or 0) + delay_s - made_s
                if lead_s > max_lead_s:
                    is_open[event] = False
                elif lead_s >= -max_lead_s or not (is_of_trip or run.has_hindsight[event]):
                    self._cells.extend((run.number, event, PROPAGATED, polled_s, delay_s, lead_s))
                    run.has_hindsight[event] = True

    def readings(self) -> pl.DataFrame:
        """READINGS with their `service_date`."""
        cells = np.frombuffer(self._cells, np.int64).reshape(-1, len(READINGS))
        readings = pl.DataFrame(cells, READINGS, orient="row")
        runs = pl.DataFrame(list(self._runs), {"service_date": pl.Date, "plan": pl.Int64}, orient="row")
        return readings.with_columns(runs[readings["plan"]])

    def visits(self) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The VISIT_COLUMNS of each run by `service_date`, `plan` and `visit`; and STATION_NAMES."""
        of_schedule: dict[Schedule, list[tuple[object, ...]]] = defaultdict(list)
        for (day, key), run in self._runs.items():
            plan = run.match.plan
            extent = plan.first, len(plan.times_s) // 2
            about = day, key, run.match.is_doubtful, plan.schedule.zone.key, run.zero_s
            of_schedule[plan.schedule].append((*about, *extent))
        frames = []
        for schedule, rows in of_schedule.items():
            columns = ["service_date", "plan", "is_doubtful", "timezone", "zero_s", "first", "count"]
            runs = pl.DataFrame(rows, columns, orient="row", schema_overrides={"plan": pl.Int64})
            runs = runs.with_columns(visit=pl.int_ranges("count")).explode("visit")
            visits = schedule.visits.select(VISIT_COLUMNS)[runs["first"] + runs["visit"]]
            frames.append(runs.drop("first").with_columns(visits))
        names = pl.concat([STATION_NAMES.to_frame(), *(schedule.names for schedule in of_schedule)])
        return pl.concat(frames) if frames else pl.DataFrame(schema={"service_date": pl.Date}), names

    def unmatched(self) -> pl.DataFrame:
        return pl.DataFrame(list(self._unmatched.values()), UNMATCHED, orient="row")


def awaits_a_feed() -> pl.Expr:
    """Of UNMATCHED: whether another feed could change it."""
    return pl.col("reason").is_null() | (pl.col("reason") == UNKNOWN)


def last_words(readings: pl.DataFrame, max_lead_s: int) -> pl.DataFrame:
    """Keep for each event the latest reading that is stated, and the best that is propagated.

    The best is the nearest to the event, since a delay carried along the trip changes as the train goes on.
    Failing a near one, it is the latest.
    """
    is_propagated, distance_s = pl.col("says") == PROPAGATED, pl.col("lead_s").abs()
    farness = pl.when(is_propagated).then(distance_s.clip(0, max_lead_s + 1)).otherwise(0)
    ranked = readings.sort("plan", "event", is_propagated, farness, -pl.col("polled_s"), "says", "delay_s")
    return ranked.filter(pl.struct("plan", "event", is_propagated).is_first_distinct())
