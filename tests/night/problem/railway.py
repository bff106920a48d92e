"""Small synthetic railways, written as a planner would: "A 0, B 10/11, C 20" is minutes past the hour."""

from datetime import date, timedelta
from pathlib import Path

import polars as pl

from railopt.config.file import parse_config
from railopt.ingest.schema import CALENDAR, PLANNED_CALLS, RECORDS, UNSTATED, Timetable
from railopt.night.day.sources import Sources
from railopt.night.problem.cycle import Cycle
from railopt.night.problem.prepare import prepare_corridor
from railopt.warehouse.results.day_tables import day_tables

MONDAY = date(2025, 3, 3)
WEEKDAYS = [day for day in (MONDAY + timedelta(days) for days in range(28)) if day.weekday() < 5]


def service(line, plan, hours=range(6, 20), days=WEEKDAYS[:5]):
    """Punctual records of one train an hour. A station with a star is passed."""
    calls = [call.split() for call in plan.split(",")]
    rows = []
    for day in days:
        for hour in hours:
            for position, (station, minutes) in enumerate(calls):
                times = [round(hour * 3600 + float(minute) * 60) for minute in minutes.split("/")]
                arrival = times[0] if position > 0 or len(times) == 2 else None
                departure = times[-1] if position < len(calls) - 1 or len(times) == 2 else None
                train = f"{line}{calls[0][0]}{calls[0][1]}-{hour}"
                stops = not station.endswith("*")
                name = station.rstrip("*")
                rows.append((day, train, line, name, arrival, arrival, departure, departure, stops, False))
    return pl.DataFrame(rows, schema=RECORDS, orient="row")


def as_timetable(records, names=(), **minima):
    calls = records.with_columns(**UNSTATED).with_columns(
        service=pl.col("service_date").cast(pl.String),
        train=pl.format("{} {}", "train", "service_date"),
        min_run_s=minima.get("min_run_s"),
        min_dwell_s=minima.get("min_dwell_s"),
    )
    stations = [(station, station) for station in records["station"].unique()]
    return Timetable(
        Path("feed"),
        "gtfs",
        calls.select(PLANNED_CALLS.names()).cast(dict(PLANNED_CALLS)),
        calls.select(CALENDAR.names()).unique(),
        pl.DataFrame([*stations, *names], schema=["station", "name"], orient="row"),
    )


def prepare(stations, *services, toml="", timetable=None, as_of=None, folder=Path()):
    """The problems of a corridor; `toml` continues its table."""
    listed = ", ".join(f'"{station}"' for station in stations.split())
    text = f'[[records]]\npath = "unused"\n[[corridors]]\nname = "test"\nstations = [{listed}]\n{toml}'
    config = parse_config(text, folder / "railopt.toml")
    sources = Sources.in_memory(
        pl.concat(services) if services else None, None, [timetable] if timetable else []
    )
    return prepare_corridor(config, config.corridors[0], sources, as_of)


def cycle_of(problem):
    return Cycle.of(problem.model).model


def tables_of(problem):
    return day_tables(problem, {"reference": problem.model.network.events.time_s}, "reference")


def directions_of(problem):
    return [part.direction for part in problem.model.parts]


def trains_of(problem):
    return list(dict.fromkeys(cycle_of(problem).network.events.train.tolist()))


def event_values(problem, column):
    events = cycle_of(problem).network.events
    return dict(zip(events.id.tolist(), getattr(events, column).tolist(), strict=True))


def process_values(problem, kind, column="min_s"):
    network = cycle_of(problem).network
    processes = network.processes
    values = (
        network.durations_s(network.events.time_s) if column == "planned_s" else getattr(processes, column)
    )
    return {
        name.removeprefix(f"{kind} "): value
        for name, value, own in zip(processes.id.tolist(), values.tolist(), processes.kind, strict=True)
        if own == kind
    }


def notice(problem, code):
    return next((each.notice.message for each in problem.notices if each.notice.code == code), None)
