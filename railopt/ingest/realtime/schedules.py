"""The GTFS feeds that polls refer to, and which of them a trip update means."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property, lru_cache
from hashlib import sha256
from zoneinfo import ZoneInfo

import polars as pl
from google.transit.gtfs_realtime_pb2 import TripDescriptor, TripUpdate

from railopt.config.timetable_source import TimetableSource
from railopt.errors import InputError
from railopt.ingest.realtime.polls import unix_s
from railopt.ingest.schema import DAY_S
from railopt.ingest.timetables.calls import ARRIVAL, DEPARTURE, IS_FIRST
from railopt.ingest.timetables.gtfs import read_feed, read_stops, read_trips
from railopt.ingest.timetables.gtfs_feed import Feed, dates, open_feed
from railopt.notices import Notice

UNKNOWN = "its trip is in no GTFS feed for that date"
NO_TRAIN = "its trip is not read as a train"
# With no date and no absolute time, an update further than this from a run could be of either day.
_UNDATED_REACH_S = 3 * 3600
# A time less its delay is the planned time, but for rounding.
_SAME_PLAN_S = 60
_FEEDS_IN_MEMORY = 6
_DATE_IN_NAME = re.compile(r"(?<!\d)(20\d\d)[-_.]?(\d\d)[-_.]?(\d\d)")


@dataclass(frozen=True, eq=False)
class TripPlan:
    """A train's visits: rows `first` onwards of its schedule's. Visit v has the events 2v and 2v + 1.

    `key` is the same for the same train, stations and times in any feed.
    """

    schedule: "Schedule"
    train: str
    service: str
    key: int
    first: int
    times_s: list[int | None]
    by_sequence: dict[int, int]
    by_stop: dict[str, list[int]]

    def visit_of(self, update: TripUpdate.StopTimeUpdate, after: int, near_s: int) -> int | None:
        """The stop decides, since feeds renumber sequences; the sequence tells two calls at it apart."""
        numbered = self.by_sequence.get(update.stop_sequence)
        if numbered is not None and not (update.stop_sequence or update.HasField("stop_sequence")):
            numbered = None
        if not (stop := update.stop_id):
            return numbered
        visits = self.by_stop.get(stop) or self.by_stop.get(self.schedule.stations.get(stop, "")) or []
        if len(visits) < 2:
            return visits[0] if visits else None
        if numbered in visits:
            return numbered
        later = [visit for visit in visits if visit > after]
        if after >= 0:
            return next(iter(later), None)
        return min(later, key=lambda visit: abs((self.times_s[2 * visit] or 0) - near_s))


class Schedule:
    def __init__(self, source: TimetableSource, timezone: str | None) -> None:
        feed = open_feed(source.path)
        timetable, visits = read_feed(feed, source.route_types)
        if not (zone := timetable.timezone or timezone):
            raise InputError(f"{source.path}: states no agency_timezone. Set `timezone` in [[records]].")
        assert timetable.calendar is not None
        self.zone, self.visits, self.names = ZoneInfo(zone), visits, timetable.station_names
        self._calendar = timetable.calendar
        self._trips = read_trips(feed, source.route_types)
        self.version, start = _edition(feed)
        self.start: date = max(start, self._calendar["service_date"].sort()[0])
        self.stations = dict(read_stops(feed).select("stop_id", "station").rows())
        extents = visits.with_row_index().group_by("train").agg(pl.col("index").min(), pl.len())
        self._extents = {train: (first, count) for train, first, count in extents.iter_rows()}
        self.others = set(self._trips["train"]).difference(visits["trip_id"].unique())
        self.plan = lru_cache(20_000)(self._plan)
        self.services_on = lru_cache(8)(self._services_on)

    def plans(self, trip: TripDescriptor) -> list[TripPlan]:
        """The trains that a trip may be: by its id, its id and start, or its route, direction and start."""
        start = trip.start_time.strip().zfill(8)
        if trip.trip_id:
            trains = [trip.trip_id.strip(), f"{trip.trip_id.strip()}@{start}"]
        else:
            starts = self._by_start.get((trip.route_id, _seconds(start)), [])
            direction = str(trip.direction_id) if trip.HasField("direction_id") else None
            trains = [train for train, way in starts if None in (way, direction) or way == direction]
        return [self.plan(train) for train in trains if train in self._extents]

    def zero_s(self, day: date) -> int:
        """The Unix time from which the times of a service date count."""
        return int(datetime.combine(day, time(12), self.zone).timestamp()) - DAY_S // 2

    def _services_on(self, day: date) -> set[str]:
        return set(self._calendar.filter(service_date=day)["service"])

    def _plan(self, train: str) -> TripPlan:
        first, count = self._extents[train]
        visits = self.visits.slice(first, count)
        columns = (
            "stop_id",
            "station",
            "stop_sequence",
            "planned_arrival_s",
            "planned_departure_s",
            "service",
        )
        stops, stations, sequences, arrivals_s, departures_s, services = (
            visits[it].to_list() for it in columns
        )
        times_s = [time_s for pair in zip(arrivals_s, departures_s, strict=True) for time_s in pair]
        by_stop = defaultdict(list)
        for visit, names in enumerate(zip(stops, stations, strict=True)):
            for name in set(names):
                by_stop[name].append(visit)
        key = short_hash(repr((train, stations, times_s)).encode())
        by_sequence = {sequence: visit for visit, sequence in enumerate(sequences)}
        return TripPlan(self, train, services[0], key, first, times_s, by_sequence, dict(by_stop))

    @cached_property
    def _by_start(self) -> dict[tuple[str, int | None], list[tuple[str, str | None]]]:
        trips = self._trips.select("route_id", "direction_id", trip_id="train")
        firsts = self.visits.filter(IS_FIRST).join(trips, on="trip_id")
        found = defaultdict(list)
        for route, train, way, *starts_s in firsts.select(
            "route_id", "train", "direction_id", ARRIVAL, DEPARTURE
        ).rows():
            for start_s in set(starts_s):
                found[route, start_s].append((train, way))
        return dict(found)


def _edition(feed: Feed) -> tuple[str | None, date]:
    """The feed's own name for its version, and the first date that it vouches for."""
    version, start = None, date.min
    with suppress(InputError, IndexError):
        rows = feed.all_rows("feed_info.txt", (), ("feed_version", "feed_start_date"))
        version = rows.frame["feed_version"][0]
        start = dates(rows, "feed_start_date")[0]
    return version, start


def _seconds(clock: str) -> int | None:
    match = re.fullmatch(r"(\d+):(\d\d):(\d\d)", clock)
    return None if match is None else int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3])


def short_hash(content: bytes) -> int:
    return int.from_bytes(sha256(content).digest()[:8], signed=True)


@dataclass(frozen=True)
class TripMatch:
    """`is_doubtful` if the update contradicts the plan, and no other feed fits better."""

    plan: TripPlan
    day: date
    is_doubtful: bool


class Schedules:
    """`current` feeds are configured or lie in the archive. `earlier` ones were configured before."""

    def __init__(
        self, current: Sequence[TimetableSource], earlier: Sequence[TimetableSource], timezone: str | None
    ) -> None:
        self.notices: list[Notice] = []
        self._current, self._earlier, self._timezone = current, earlier, timezone
        undated = sum(_date_in(source.path.name) is None for source in current)
        self.load = lru_cache(_FEEDS_IN_MEMORY + undated)(self._load)
        self._ranked = lru_cache(16)(self._rank)

    def _load(self, source: TimetableSource) -> Schedule | None:
        try:
            return Schedule(source, self._timezone)
        except InputError as error:
            if len(self._current) == 1 and source in self._current:
                raise
            self.notices.append(Notice("unread_feed", f"{error} No poll is read against this feed."))
            return None

    def _rank(self, day: date) -> list[TimetableSource]:
        """The feeds that may hold a date, the one that came into force last first."""
        starts = {}
        for source in self._current:
            if start := _date_in(source.path.name) or getattr(self.load(source), "start", None):
                starts[source] = start
        latest_first = sorted(starts, key=starts.__getitem__)[::-1]
        in_force = [source for source in latest_first if starts[source] <= day]
        # An archive may hold a feed for every day, and only the nearest can matter.
        dated = [source for source in in_force if _date_in(source.path.name)]
        coming = [source for source in reversed(latest_first) if starts[source] > day]
        return [*(source for source in in_force if source not in dated[3:]), *self._earlier, *coming[:1]]

    def _on(self, day: date) -> Iterator[Schedule]:
        return filter(None, map(self.load, self._ranked(day)))

    def local_date(self, time_s: int) -> date:
        schedule = next(self._on(date(1970, 1, 1) + timedelta(seconds=time_s)), None)
        if schedule is None:
            raise InputError(" ".join(notice.message for notice in self.notices))
        return datetime.fromtimestamp(time_s, schedule.zone).date()

    def match(self, update: TripUpdate, polled_s: int, version: str) -> TripMatch | str | None:
        """The run that an update is about, the reason why there is none, or None if its day is in doubt."""
        event_s = first_time_s(update)
        near_s = event_s or polled_s
        today = self.local_date(near_s)
        days = [today + timedelta(later) for later in (0, -1, 1, -2)]
        if stated := stated_date(update.trip):
            found = self._match_on(stated, update, version)
            # Past midnight, some publishers give the calendar date. Their times show it.
            if not event_s or (found and _distance_s(found, event_s) < DAY_S // 2):
                days = [stated]
        matches = [found for day in days if (found := self._match_on(day, update, version))]
        if not matches:
            trip = update.trip.trip_id
            return NO_TRAIN if any(trip in it.others for it in self._on(stated or today)) else UNKNOWN
        nearest = min(matches, key=lambda found: _distance_s(found, near_s))
        if days == [stated] or _distance_s(nearest, near_s) <= (DAY_S // 2 if event_s else _UNDATED_REACH_S):
            return nearest
        return UNKNOWN if event_s else None

    def _match_on(self, day: date, update: TripUpdate, version: str) -> TripMatch | None:
        doubtful = []
        for schedule in self._on(day):
            for plan in schedule.plans(update.trip):
                if plan.service in schedule.services_on(day):
                    is_named = not (version and schedule.version) or version == schedule.version
                    fits = (*_agreement(plan, schedule.zero_s(day), update), is_named)
                    if all(fits):
                        return TripMatch(plan, day, False)
                    doubtful.append((fits, TripMatch(plan, day, True)))
        return max(doubtful, key=lambda it: it[0])[1] if doubtful else None


def stated_date(trip: TripDescriptor) -> date | None:
    try:
        day = date.fromisoformat(trip.start_date.strip())
    except ValueError:
        return None
    return day if 2000 <= day.year <= 2100 else None


def first_time_s(update: TripUpdate) -> int:
    """The absolute time of the first stop in an update, or 0."""
    stops = update.stop_time_update
    time_s = unix_s(stops[0].arrival.time or stops[0].departure.time) if stops else 0
    return time_s if 10**9 < time_s < 4 * 10**9 else 0


def _distance_s(found: TripMatch, time_s: int) -> int:
    since_s = time_s - found.plan.schedule.zero_s(found.day)
    return max(0, (found.plan.times_s[0] or 0) - since_s, since_s - (found.plan.times_s[-1] or 0))


def _agreement(plan: TripPlan, zero_s: int, update: TripUpdate) -> tuple[bool, bool]:
    """Whether most stops of an update are the plan's, and whether most planned times that it implies are."""
    visit, stops, times = -1, [], []
    for stop in update.stop_time_update:
        found = plan.visit_of(stop, visit, first_time_s(update) - zero_s)
        stops.append(found is not None)
        if found is None:
            continue
        visit = found
        for planned_s, event in zip(plan.times_s[2 * visit :], (stop.arrival, stop.departure), strict=False):
            # A delay of 0 beside a time is often just a default.
            implied_s = event.scheduled_time or (
                event.time and event.delay and unix_s(event.time) - event.delay
            )
            if implied_s and planned_s is not None:
                times.append(abs(implied_s - zero_s - planned_s) < _SAME_PLAN_S)
    return 2 * sum(stops) >= len(stops), 2 * sum(times) >= len(times)


def _date_in(name: str) -> date | None:
    with suppress(ValueError):
        if match := _DATE_IN_NAME.search(name):
            return date(*map(int, match.groups()))
    return None
