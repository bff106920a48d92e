"""Synthetic GTFS feeds, run through the job and exported, and a check of the export that knows only GTFS."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import combinations, pairwise

from railopt.export.write import export
from railopt.ingest.timetables.gtfs_calendar import WEEKDAYS
from railopt.warehouse.reader import open_warehouse
from tests.export.railway import proposals_in, rows_in, run_job
from tests.ingest.networks.folders import write_folder

DAYS = {"daily": "1111111", "week": "1111100", "end": "0000011"}


@dataclass
class Trip:
    name: str
    line: str
    calls: list  # station, arrival, departure
    service: str = "daily"
    block: str = ""


def trips(line, plan, hours=range(6, 21), service="daily", block="", name=None):
    """One an hour, from a plan in minutes such as "A 5, B 15/16, C 30"."""
    calls = [
        (station, *map(float, (minutes.split("/") * 2)[:2]))
        for station, minutes in map(str.split, plan.split(","))
    ]
    return [
        Trip(
            f"{name or line}-{hour}",
            line,
            [
                (station, round(3600 * hour + 60 * arrival), round(3600 * hour + 60 * departure))
                for station, arrival, departure in calls
            ],
            service,
            block and f"{block}{hour}",
        )
        for hour in hours
    ]


def feed_files(all_trips, places=(), **more):
    def time(seconds):
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"

    stations = dict.fromkeys(call[0] for trip in all_trips for call in trip.calls)
    stops = {station: (station, 50 + number / 20, 7) for number, station in enumerate(stations)} | dict(
        places
    )
    tables = {
        "agency": ["agency_id,agency_name,agency_url,agency_timezone", "R,Rail,https://example.org,UTC"],
        "stops": [
            "stop_id,stop_name,stop_lat,stop_lon",
            *(",".join(map(str, (id_, *own))) for id_, own in stops.items()),
        ],
        "routes": [
            "route_id,agency_id,route_short_name,route_type",
            *(f"{line},R,{line},2" for line in dict.fromkeys(trip.line for trip in all_trips)),
        ],
        "calendar": [
            f"service_id,{','.join(WEEKDAYS)},start_date,end_date",
            *(f"{name},{','.join(days)},20240301,20240331" for name, days in DAYS.items()),
        ],
        "trips": [
            "route_id,service_id,trip_id,block_id",
            *(f"{trip.line},{trip.service},{trip.name},{trip.block}" for trip in all_trips),
        ],
        "stop_times": [
            "trip_id,arrival_time,departure_time,stop_id,stop_sequence",
            *(
                f"{trip.name},{time(arrival)},{time(departure)},{station},{number}"
                for trip in all_trips
                for number, (station, arrival, departure) in enumerate(trip.calls)
            ),
        ],
    }
    return {f"{name}.txt": "\n".join([*rows, ""]) for name, rows in (tables | more).items()}


@dataclass
class Exported:
    """`before` and `after` map each trip to its calls."""

    warehouse: object
    trips: list
    after: dict
    notices: list
    before: dict = field(init=False)

    def __post_init__(self):
        self.before = {trip.name: trip.calls for trip in self.trips}

    def sql(self, query):
        with open_warehouse(self.warehouse) as connection:
            return connection.sql(query).fetchall()

    def time_s(self, trip, station, kind):
        return next(call for call in self.after[trip] if call[0] == station)[1 + (kind == "departure")]

    def shifts_s(self, trip):
        return [
            new - old
            for calls in zip(self.after[trip], self.before[trip], strict=True)
            for new, old in list(zip(*calls, strict=True))[1:]
        ]

    @property
    def moved(self):
        return {trip for trip in self.before if any(self.shifts_s(trip))}


def run_and_export(folder, all_trips, stations=None, toml="", places=(), defaults="", **more):
    """With no stations, `toml` has the corridors, or there are none."""
    write_folder(folder / "feed", feed_files(all_trips, places, **more))
    corridor = f"[[corridors]]\nname = 'line'\nstations = {stations.split()}\n" if stations else ""
    warehouse = run_job(
        folder,
        "[[timetables]]\npath = 'feed'\n[defaults]\ncycles = 48\noptions = 'least_delay'\n"
        f"{defaults}\n{corridor}{toml}",
    )
    notices = export(proposals_in(warehouse), "gtfs", folder / "out.zip", warehouse)
    return Exported(warehouse, all_trips, calls_in(folder / "out.zip"), notices)


def calls_in(archive):
    def seconds(time):
        return sum(int(part) * unit for part, unit in zip(time.split(":"), (3600, 60, 1), strict=True))

    calls = defaultdict(list)
    for row in sorted(rows_in(archive, "stop_times.txt"), key=lambda row: int(row["stop_sequence"])):
        if row["arrival_time"].strip():
            calls[row["trip_id"]].append(
                (row["stop_id"], seconds(row["arrival_time"]), seconds(row["departure_time"]))
            )
    return dict(calls)


def faults(
    before, after, meet, headway_s=180, single=(), crossing_s=60, next_stop=lambda start, end: (end, start)
):
    """What is worse than before. `next_stop` gives the first and the last neighbour on the way of a run."""
    ends, on_single = defaultdict(list), defaultdict(list)
    for trip, calls in before.items():
        if after[trip][-1][1] - after[trip][0][2] > calls[-1][1] - calls[0][2]:
            yield f"{trip} takes longer"
        for (start, end), (new_start, new_end) in zip(pairwise(calls), pairwise(after[trip]), strict=True):
            if new_end[1] - new_start[2] < 0.7 * (end[1] - start[2]) or new_end[2] - new_end[1] < min(
                end[2] - end[1], 30
            ):
                yield f"{trip} is too quick to {end[0]}"
            first, last = next_stop(start[0], end[0])
            ends["leaving", start[0], first].append((start[2], new_start[2], trip))
            ends["reaching", last, end[0]].append((end[1], new_end[1], trip))
            if {start[0], end[0]} in single:
                on_single[start[0], end[0]].append(((start[2], end[1]), (new_start[2], new_end[1]), trip))
    for place, passages in ends.items():
        for (old, new, one), (later_old, later_new, other) in combinations(sorted(passages), 2):
            if (
                later_old - old < 3600
                and old < later_old
                and later_new - new < min(later_old - old, headway_s)
                and meet(one, other)
            ):
                yield f"{other} is too close to {one}, {place}"
    for (start, end), runs in on_single.items():
        for old, new, one in runs:
            for later_old, later_new, other in on_single.get((end, start), ()):
                today_s = later_old[0] - old[1]
                if today_s >= 0 and later_new[0] - new[1] < min(today_s, crossing_s) and meet(one, other):
                    yield f"{other} meets {one} between {start} and {end}"


def share_a_day(all_trips):
    days = {trip.name: int(DAYS[trip.service], 2) for trip in all_trips}
    return lambda one, other: days[one] & days[other]
