"""Read a source of running records into memory, with no warehouse."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import polars as pl

from railopt.config.record_source import RecordSource
from railopt.config.timetable_source import TimetableSource
from railopt.errors import InputError, some
from railopt.files.table import LINE_NUMBER
from railopt.ingest.realtime.archive import is_archive, read_whole
from railopt.ingest.realtime.days import PolledTable
from railopt.ingest.records.detect import detect_format
from railopt.ingest.records.inputs import find_inputs
from railopt.ingest.records.parse import TableParser
from railopt.ingest.records.readings import DISAGREES
from railopt.ingest.records.schema import PARSED, VISIT, span_length, spans_of
from railopt.ingest.records.settle import Origin, settle
from railopt.ingest.schema import RECORDS, STATION_NAMES
from railopt.ingest.timetables.read import on_feed_clock
from railopt.notices import Notice

_READINGS_DISAGREE = Notice(
    "records_repeated",
    "Some calls are listed several times with different times, and the last row of each counts. If the rows "
    "are polls, name their time in columns.polled_at: then the latest counts, and forecasts are left out.",
)
_PARTICULARS = re.compile(r"""'[^']*'(, )?|"[^"]*"|\d[\d,]*""")


@dataclass(frozen=True, eq=False)
class Records:
    """`rows` has the schema `RECORDS`. Every input row is in it, in `rejected_rows`, or of an extra run."""

    rows: pl.DataFrame
    station_names: pl.DataFrame
    rejected_rows: pl.DataFrame
    sources: pl.DataFrame
    notices: tuple[Notice, ...]
    coarseness_s: dict[date, int]


def read_records(*sources: RecordSource, timetables: Sequence[TimetableSource] = ()) -> Records:
    """`timetables` give the records their clock, and GTFS-Realtime its plan."""
    zoned, notices = on_feed_clock(sources, timetables)
    batches = [pl.DataFrame(schema={**PARSED, "origin": pl.Int32()})]
    origins, rejected, names = [], [], [pl.DataFrame(schema=STATION_NAMES)]
    for position, (name, parser) in enumerate(_parsers(zoned, timetables, notices)):
        batches += [batch.with_columns(origin=pl.lit(position, pl.Int32)) for batch in parser.batches()]
        origins.append(Origin(name, parser.summary()))
        rejected.append(parser.rejected().select(pl.lit(name).alias("file"), pl.all()))
        names.append(parser.station_names())
    rows, outdone = settle(pl.concat(batches, how="diagonal"), origins)
    spans = pl.concat([*rejected, spans_of(outdone, "file")])
    lines = pl.int_ranges("first_line_number", pl.col("last_line_number") + 1).alias(LINE_NUMBER)
    return Records(
        rows.filter(~pl.col("extra"))
        .sort(*VISIT[:2], pl.coalesce("planned_arrival_s", "planned_departure_s"), "file", LINE_NUMBER)
        .select(*RECORDS),
        pl.concat(names).unique(maintain_order=True),
        spans.select("file", lines, "reason").explode(LINE_NUMBER).sort("file", LINE_NUMBER),
        row_counts(origins, spans),
        (*notices, *notices_of(origins, spans)),
        coarseness_by_date(origins),
    )


def _parsers(
    sources: Sequence[RecordSource], timetables: Sequence[TimetableSource], notices: list[Notice]
) -> Iterator[tuple[str, TableParser | PolledTable]]:
    archives = list(filter(is_archive, sources))
    for source in archives:
        tables, own = read_whole(source, timetables)
        notices += own
        yield from tables.items()
    for table in find_inputs([source for source in sources if source not in archives]):
        yield table.name, TableParser(table.open(), table.source)


def holds_records(path: Path) -> bool:
    """Whether the first table of a file, folder or pattern is in a format of running records."""
    source = RecordSource(path=path)
    try:
        return any(detect_format(table.open(), source) for table in find_inputs([source])[:1])
    except InputError:
        return False


def row_counts(origins: Sequence[Origin], spans: pl.DataFrame) -> pl.DataFrame:
    """A row per file, from the spans of rejected rows with their `file`."""
    rejected = dict(spans.group_by("file").agg(span_length().sum()).iter_rows())
    counts = {"rows_read": pl.Int64, "rows_loaded": pl.Int64, "rows_rejected": pl.Int64}
    schema = {"file": pl.String, "format": pl.String, **counts, "first_date": pl.Date, "last_date": pl.Date}
    rows = (
        (name, it.format, it.rows_read, it.rows_read - left_out, left_out, it.first_date, it.last_date)
        for name, it, left_out in ((each.name, each.summary, rejected.get(each.name, 0)) for each in origins)
    )
    return pl.DataFrame(list(rows), schema=schema, orient="row")


def coarseness_by_date(origins: Iterable[Origin]) -> dict[date, int]:
    """Only polls are coarse in this way, and each of their tables is of one date."""
    summaries = sorted((origin.summary for origin in origins), key=lambda summary: summary.coarseness_s)
    return {it.first_date: it.coarseness_s for it in summaries if it.first_date and it.coarseness_s > 1}


def notices_of(origins: Iterable[Origin], spans: pl.DataFrame) -> tuple[Notice, ...]:
    """One notice for all the files that it applies to. Its counts and examples are those of the first."""
    disagreeing = set(spans.filter(reason=DISAGREES)["file"].unique())
    alike: dict[tuple[str, str], list[tuple[str, Notice]]] = {}
    for origin in origins:
        for notice in (*origin.summary.notices, *[_READINGS_DISAGREE] * (origin.name in disagreeing)):
            kind = notice.code, _PARTICULARS.sub("", notice.message)
            alike.setdefault(kind, []).append((Path(origin.name).name, notice))
    return tuple(map(_for_all_files, alike.values()))


def _for_all_files(found: Sequence[tuple[str, Notice]]) -> Notice:
    names, notices = zip(*found, strict=True)
    first: Notice = notices[0]
    if len(set(notices)) == 1:
        return replace(first, message=f"{some(names, 3)}: {first.message}")
    return replace(first, message=f"{names[0]} (and likewise {some(names[1:], 2)}): {first.message}")
