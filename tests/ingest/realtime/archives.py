"""A synthetic feed with one train, and polls of it. 3 March 2025 is a Monday."""

from datetime import UTC, date, datetime, timedelta

from google.protobuf.json_format import ParseDict
from google.transit.gtfs_realtime_pb2 import FeedMessage

from benchmarks import realtime_data as synthetic
from railopt.config.record_source import RecordSource
from railopt.config.timetable_source import TimetableSource
from railopt.ingest.records.read import read_records
from tests.ingest.networks.folders import write_folder
from tests.ingest.timetables.feeds import FEED as SMALL_FEED
from tests.ingest.timetables.feeds import write_zip

FEED = SMALL_FEED | {
    "trips.txt": "route_id,service_id,trip_id,direction_id\nre,week,t1,0\nre,week,late,1\nbus,week,b1,0\n",
    "stop_times.txt": """\
trip_id,arrival_time,departure_time,stop_id,stop_sequence,timepoint
t1,8:00:00,8:00:00,A1,10,1
t1,8:10:00,8:12:00,B,20,1
t1,8:20:00,8:20:00,C,30,1
t1,8:30:00,8:30:00,D,40,1
late,24:10:00,24:10:00,C,1,1
late,24:20:00,24:20:00,B,2,1
b1,9:00:00,9:00:00,C,1,1
b1,9:30:00,9:30:00,D,2,1
""",
    "calendar.txt": SMALL_FEED["calendar.txt"].replace("20240301,20240305", "20250301,20250331"),
}


def at(clock, day=3):
    """The Unix time of a clock time in Berlin, in winter."""
    hours, minutes, seconds = map(int, f"{clock}:00".split(":")[:3])
    return int(datetime(2025, 3, day, tzinfo=UTC).timestamp()) + (hours - 1) * 3600 + minutes * 60 + seconds


def stop(place, arrival=None, departure=None, **fields):
    """A place is a stop_id or a stop_sequence, and an event a delay, a clock time or its fields."""
    for kind, event in ("arrival", arrival), ("departure", departure):
        if event is not None:
            fields[kind] = {"time": at(event)} if isinstance(event, str) else event
            fields[kind] = {"delay": event} if isinstance(event, int) else fields[kind]
    return {"stop_id" if isinstance(place, str) else "stop_sequence": place, **fields}


def update(*stops, trip=None, **fields):
    descriptor = {"trip_id": "t1", "start_date": "20250303"} | (trip or {})
    return {"trip": descriptor, "stop_time_update": list(stops), **fields}


def poll(time_s, *updates, **header):
    message = {
        "header": {"gtfs_realtime_version": "2.0", "timestamp": time_s, **header},
        "entity": [{"id": str(number), "trip_update": it} for number, it in enumerate(updates)],
    }
    return ParseDict(message, FeedMessage()).SerializeToString()


def write_polls(folder, polls):
    """`polls` go by their clock time or Unix time, and each is an update or a list of them."""
    folder.mkdir(parents=True, exist_ok=True)
    for when, updates in polls.items():
        time_s = at(when) if isinstance(when, str) else when
        (folder / f"{time_s}.pb").write_bytes(
            poll(time_s, *(updates if isinstance(updates, list) else [updates]))
        )
    return folder


def read(folder, polls, keys=None, **changes):
    feed = TimetableSource(path=write_folder(folder / "gtfs", FEED, **changes))
    source = RecordSource(path=write_polls(folder / "polls", polls), **keys or {})
    return read_records(source, timetables=[feed])


def delays_of(rows, train="t1", day=3):
    """Each call as "station arrival departure": the delays, a dash for none, or an x if cancelled."""
    words = []
    calls = rows.filter(train=train, service_date=datetime(2025, 3, day).date())
    for call in sorted(calls.to_dicts(), key=lambda it: it["planned_arrival_s"] or it["planned_departure_s"]):
        pairs = [(call[f"actual_{kind}_s"], call[f"planned_{kind}_s"]) for kind in ("arrival", "departure")]
        delays = ["-" if actual_s is None else str(actual_s - planned_s) for actual_s, planned_s in pairs]
        words.append(" ".join([call["station"], *(["x"] if call["cancelled"] else delays)]))
    return ", ".join(words)


def messages_of(found):
    return "\n".join(notice.message for notice in found.notices)


def synthetic_archive(folder, style, days, trips):
    synthetic.write_feed(folder / "gtfs", trips)
    (folder / "polls").mkdir()
    runs = [synthetic.operate(trips, date(2025, 3, 3) + timedelta(later)) for later in range(days)]
    for of_day in runs:
        start_s = of_day[0].zero_s + of_day[0].planned_s[0] - 307
        times_s = range(start_s, of_day[-1].zero_s + of_day[-1].actual_s[-1] + 300, 30)
        polls = {str(now_s): content for now_s, content in synthetic.polls(of_day, times_s, style)}
        write_zip(folder / f"polls/{start_s}.zip", polls)
    return [run for of_day in runs for run in of_day]
