"""Synthetic GTFS feeds, run through the job and exported."""

from dataclasses import dataclass, field

from benchmarks import feed_check
from railopt.export.write import export
from railopt.ingest.timetables.gtfs_calendar import WEEKDAYS
from railopt.warehouse.reader import open_warehouse
from tests.export.railway import proposals_in, run_job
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

    def faults(self, **track):
        folder = self.warehouse.parent
        return list(feed_check.faults(folder / "feed", folder / "out.zip", **track))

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
    return Exported(warehouse, all_trips, feed_check.calls_in(folder / "out.zip"), notices)
