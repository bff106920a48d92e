"""Small synthetic files of running records."""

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
