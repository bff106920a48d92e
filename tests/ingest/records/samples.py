"""Small synthetic files of running records."""

import random
from datetime import date, timedelta
from itertools import product

import polars as pl

from railopt.config.record_source import RecordSource
from railopt.ingest.records.read import read_records

HEADER = "service_date,train,station,planned_arrival,actual_arrival,planned_departure,actual_departure"
TIMES = ("planned_arrival_s", "actual_arrival_s", "planned_departure_s", "actual_departure_s")


def write(path, *rows, header=HEADER):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join([header, *rows, ""]), encoding="utf-8")
    return path


def run_on(day, train="1", late="01"):
    return [f"{day},{train},A,,,08:00,08:{late}", f"{day},{train},B,08:30,08:32,,"]


def read_path(path, **settings):
    records = read_records(RecordSource(path=path, **settings))
    counts = records.sources
    assert (counts["rows_read"] == counts["rows_loaded"] + counts["rows_rejected"]).all()
    assert counts["rows_rejected"].sum() == records.rejected_rows.height
    return records


def read(folder, *rows, header=HEADER, **settings):
    return read_path(write(folder / "records.csv", *rows, header=header), **settings)


def clock(seconds):
    if seconds is None:
        return "-"
    minutes, second = divmod(abs(seconds), 60)
    return f"{'-' * (seconds < 0)}{minutes // 60:02}:{minutes % 60:02}" + (f":{second:02}" if second else "")


def stops(records):
    """Each record as its station and four times, planned and actual arrival first."""
    rows = records if isinstance(records, pl.DataFrame) else records.rows
    return [
        " ".join([station, *map(clock, times)]) for station, *times in rows.select("station", *TIMES).rows()
    ]


def rejections(records):
    return records.rejected_rows.select("line_number", "reason").rows()


def codes(result):
    return [notice.code for notice in result.notices]


def week_of_calls(first=date(2025, 3, 3), hours=range(5, 24), step_s=1):
    """Synthetic hourly runs over four stations, with times as seconds. The last of a day crosses midnight."""
    draw, calls = random.Random(1), []
    for day, hour, (at, station) in product(range(5), hours, enumerate("ABCD")):
        arrival_s = 3600 * hour + 2400 + 600 * at
        plans_s = arrival_s if at else None, arrival_s + 60 if at < 3 else None
        late_s = (int(draw.expovariate(1 / 100)) - 20) // step_s * step_s
        times_s = [time for plan_s in plans_s for time in (plan_s, plan_s and plan_s + late_s)]
        calls.append((first + timedelta(days=day), str(100 + hour), station, *times_s))
    return pl.DataFrame(calls, schema=["service_date", "train", "station", *TIMES], orient="row")


def written(calls, spell=lambda _day, seconds: clock(seconds % 86_400)):
    """The calls as a native table, with each time spelt from its service date and seconds."""
    rows = [
        (*row[:3], *(None if time is None else str(spell(row[0], time)) for time in row[3:]))
        for row in calls.rows()
    ]
    return pl.DataFrame(rows, schema=HEADER.split(","), orient="row", infer_schema_length=None)


def read_frame(folder, table, **settings):
    table.write_csv(folder / "records.csv")
    return read_path(folder / "records.csv", **settings)


def warnings(records):
    return " ".join(notice.message for notice in records.notices if notice.level == "warning")
