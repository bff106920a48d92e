"""A synthetic hourly line as a GTFS feed, run through the job and exported with chosen shifts."""

import csv
import zipfile
from collections import Counter
from dataclasses import replace
from datetime import date
from io import StringIO
from pkgutil import resolve_name

import gtfs_guru
import polars as pl

from railopt.config.file import load_config
from railopt.export.stored import stored_proposals
from railopt.ingest.timetables.gtfs_calendar import WEEKDAYS
from railopt.job.nightly import run_night
from railopt.job.orchestrator import STUDY
from railopt.night.day.trains import clock
from railopt.warehouse.reader import open_warehouse
from tests.ingest.networks.folders import write_folder

# Station, arrival and departure in minutes past the hour. The corridor does not list the halt H.
STOPPER = (("A", 0, 0), ("H", 10, 11), ("B", 21, 24), ("C", 40, 40))
HOURS = range(7, 19)
CORRIDOR = '[[corridors]]\nname = "line"\nstations = ["A", "B", "C"]\n'


class InProcess:
    """An orchestrator with no workers, which would each take a second to start."""

    slots = 1

    def step(self, name, work):
        return work()

    def study(self, problem):
        return resolve_name(STUDY)(problem)


def trip(name, hour, calls=STOPPER, route="S", service="week"):
    def time(minutes):
        return "" if minutes is None else f"{clock(hour * 3600 + minutes * 60)}:00"

    stop_times = (
        f'{name},{time(arrival)},{time(departure)},{station},{place},"to C, fast"\n'
        for place, (station, arrival, departure) in enumerate(calls)
    )
    return f"{route},{service},{name}\n", "".join(stop_times)


def feed_files(*others, hours=HOURS):
    trips = [*(trip(f"s{hour}", hour) for hour in hours), *others]
    stops = (f"{name},{name} town,{52 + place / 20},7\n" for place, name in enumerate("ZAHBCD"))
    return {
        "agency.txt": "agency_id,agency_name,agency_url,agency_timezone\nR,Rail,https://example.org,UTC\n",
        "stops.txt": "stop_id,stop_name,stop_lat,stop_lon\n" + "".join(stops),
        "routes.txt": "route_id,agency_id,route_short_name,route_type\nS,R,S,2\nX,R,X,2\nbus,R,9,3\n",
        "calendar.txt": f"service_id,{','.join(WEEKDAYS)},start_date,end_date\n"
        "week,1,1,1,1,1,0,0,20240301,20240331\nend,0,0,0,0,0,1,1,20240301,20240331\n",
        "trips.txt": "route_id,service_id,trip_id\n" + "".join(row for row, _ in trips),
        "stop_times.txt": "trip_id,arrival_time,departure_time,stop_id,stop_sequence,stop_headsign\n"
        + "".join(rows for _, rows in trips),
    }


def run_job(folder, configuration):
    """Return the warehouse."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "railopt.toml").write_text(configuration, encoding="utf-8")
    night = run_night(load_config(folder / "railopt.toml"), date(2024, 3, 4), InProcess())
    for error in night.errors:
        raise error
    return night.warehouse


def run_on_feed(folder, files, corridors=CORRIDOR):
    write_folder(folder / "feed", files)
    return run_job(
        folder,
        f'[[timetables]]\npath = "feed"\n[defaults]\ncycles = 20\noptions = "least_delay"\n{corridors}',
    )


def proposals_in(warehouse):
    with open_warehouse(warehouse) as connection:
        return stored_proposals(connection, None, [])


def shifted(proposal, **minutes):
    """As a run that stored only its cycle, with these forward shifts, as in B_arrival=2."""
    shift_s = pl.format("{}_{}", "station", "kind").replace_strict(minutes, default=0) * 60.0
    events = proposal.tables["timetable"].with_columns(
        shift_s=pl.when(direction="forward").then(shift_s).otherwise(0.0)
    )
    events = events.with_columns(optimized_s=pl.col("reference_s") + pl.col("shift_s"))
    return replace(
        proposal,
        tables=proposal.tables | {"timetable": events},
        moved=proposal.moved.clear(),
        day=proposal.day.clear(),
    )


def rows_in(archive, name):
    with zipfile.ZipFile(archive) as files:
        return list(csv.DictReader(StringIO(files.read(name).decode())))


def validation_errors(feed):
    return Counter(error.code for error in gtfs_guru.validate(str(feed), date="2024-03-04").errors())
