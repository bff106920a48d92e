"""A small synthetic GTFS feed, and ways to look at a timetable."""

import zipfile

from railopt.config.timetable_source import TimetableSource
from railopt.ingest.timetables.read import read_timetable
from railopt.night.day.trains import clock

FEED = {
    "agency.txt": """\
agency_id,agency_name,agency_url,agency_timezone
R,Rail,https://example.org,Europe/Berlin
""",
    "stops.txt": """\
stop_id,stop_code,stop_name,stop_lat,stop_lon,location_type,parent_station
A,AH,Ahaus,52.0,7.0,1,
A1,,Ahaus track 1,52.0,7.0,0,A
A2,,Ahaus track 2,52.0,7.0,0,A
B,,Bühl,52.1,7.0,0,
C,,Celle,52.2,7.0,0,
D,,Dorf,52.3,7.0,0,
""",
    "routes.txt": """\
route_id,agency_id,route_short_name,route_long_name,route_type
re,R,RE1,,106
bus,R,,Bus,3
""",
    "trips.txt": "route_id,service_id,trip_id\nre,week,t1\nre,week,t2\nbus,week,b1\n",
    "stop_times.txt": """\
trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type,drop_off_type
t1,8:30:00,8:30:00,C,10,,
t1,7:58:00,8:00:00,A1,1,,
t1,8:10:00,8:11:30,B,2,,
t2,23:50:00,23:50:00,C,1,,
t2,23:59:00,24:01:00,B,2,,
t2,24:20:00,24:20:00,A2,3,,
b1,9:00:00,9:00:00,C,1,,
b1,9:30:00,9:30:00,D,2,,
""",
    "calendar.txt": """\
service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date
week,1,1,1,1,1,0,0,20240301,20240305
""",
    "calendar_dates.txt": "service_id,date,exception_type\nweek,20240304,2\nweek,20240309,1\n",
}


def write_zip(path, files, folder=""):
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in files.items():
            archive.writestr(folder + name, text)
    return path


def timetable_at(path, **keys):
    return read_timetable(TimetableSource(path=path, **keys))


def calls_of(timetable, train):
    """Each call as "station arrival departure", with a dash for no time and brackets round a pass."""
    calls = timetable.calls.filter(train=train)
    return [
        " ".join(
            [
                station if stops else f"({station})",
                *("-" if time_s is None else clock(time_s) for time_s in times_s),
            ]
        )
        for station, stops, *times_s in calls.select("station", "stops", "^planned_.*$").rows()
    ]


def days_of(timetable, train):
    service = timetable.calls.filter(train=train)["service"][0]
    return [day.day for day in timetable.calendar.filter(service=service)["service_date"]]


def messages_of(timetable):
    return "\n".join(notice.message for notice in timetable.notices)


def links_of(timetable):
    """Each link as "kind train/line/station train/line/station min_s", without what is null."""
    words = []
    for link in timetable.links.iter_rows(named=True):
        ends = [
            "/".join(filter(None, (link[f"{end}_{name}"] for name in ("train", "line", "station"))))
            for end in ("from", "to")
        ]
        words.append(
            " ".join([link["kind"], *ends, *([] if link["min_s"] is None else [f"{link['min_s']:g}"])])
        )
    return sorted(words)


def kept_dwells_of(timetable):
    return sorted(map("/".join, timetable.calls.filter("keeps_dwell").select("train", "station").rows()))
