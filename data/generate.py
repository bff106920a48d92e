"""Write the example's GTFS feed and delay history: `python -m railopt.data.generate`."""

import gzip
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from itertools import groupby
from pathlib import Path

from railopt.data.history import Train, operated_days
from railopt.data.lines import LAST_DEPARTURE_S, LINES, STATIONS

RECORD_COLUMNS = (
    "service_date,train,line,station,"
    "planned_arrival,planned_departure,actual_arrival,actual_departure,cancelled"
)
RAIL = 2
Row = Sequence[object]


def gtfs_files() -> dict[str, str]:
    trips = [
        (f"{line.number}-{way}", line, direction, line.stops(southbound=way == "south"))
        for line in LINES
        for direction, way in enumerate(("south", "north"))
    ]
    return {
        "agency.txt": _table(
            "agency_id,agency_name,agency_url,agency_timezone",
            [("example", "Example railway (a reconstruction)", "https://example.org", "Europe/Amsterdam")],
        ),
        "calendar.txt": _table(
            "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date",
            [("weekdays", 1, 1, 1, 1, 1, 0, 0, 20250901, 20251212)],
        ),
        "stops.txt": _table(
            "stop_id,stop_name,stop_lat,stop_lon", [(code, *facts) for code, facts in STATIONS.items()]
        ),
        "routes.txt": _table(
            "route_id,agency_id,route_short_name,route_desc,route_type",
            [(line.number, "example", line.number, line.kind, RAIL) for line in LINES],
        ),
        "trips.txt": _table(
            "route_id,service_id,trip_id,direction_id",
            [(line.number, "weekdays", trip, direction) for trip, line, direction, _ in trips],
        ),
        "stop_times.txt": _table(
            "trip_id,stop_sequence,stop_id,arrival_time,departure_time",
            [
                (trip, sequence, stop.station, _clock(stop.arrival_s), _clock(stop.departure_s))
                for trip, _, _, stops in trips
                for sequence, stop in enumerate(stops, start=1)
            ],
        ),
        "frequencies.txt": _table(
            "trip_id,start_time,end_time,headway_secs,exact_times",
            [
                (trip, _clock(stops[0].departure_s), _clock(LAST_DEPARTURE_S), line.interval_s, 1)
                for trip, line, _, stops in trips
            ],
        ),
    }


def records_text(days: Iterable[tuple[date, list[Train]]] | None = None) -> str:
    rows = [
        row for day, trains in days or operated_days() for train in trains for row in _record_rows(day, train)
    ]
    # By train and stop, like rows stand together and the file compresses to about half.
    return _table(RECORD_COLUMNS, sorted(rows, key=lambda row: (row[1], row[4], row[0])))


def _record_rows(day: date, train: Train) -> Iterator[tuple[str, ...]]:
    at_stops = (moment for moment in train.moments if moment.stops)
    for station, moments in groupby(at_stops, key=lambda moment: moment.station):
        by_kind = {moment.kind: moment for moment in moments}
        ends = [by_kind.get("arrival"), by_kind.get("departure")]
        planned = [_clock(end.planned_s) if end else "" for end in ends]
        actual = [_clock(end.actual_s) if end and not train.cancelled else "" for end in ends]
        identity = (day.isoformat(), str(train.number), str(train.line.number), station)
        yield *identity, *planned, *actual, str(train.cancelled).lower()


def _table(header: str, rows: Iterable[Row]) -> str:
    return "".join(f"{line}\n" for line in [header, *(",".join(map(str, row)) for row in rows)])


def _clock(time_s: float) -> str:
    minutes, seconds = divmod(round(time_s), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"


def main() -> None:
    folder = Path(__file__).parent
    (folder / "gtfs").mkdir(exist_ok=True)
    for name, text in gtfs_files().items():
        (folder / "gtfs" / name).write_bytes(text.encode())
    (folder / "records.csv.gz").write_bytes(gzip.compress(records_text().encode(), mtime=0))


if __name__ == "__main__":
    main()
