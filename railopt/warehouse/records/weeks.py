"""Make the files in `current` from the parsed rows, for the weeks whose inputs have changed."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from pathlib import Path

import polars as pl
from pyarrow import parquet

from railopt.ingest.records.schema import READER_VERSION, SPANS, spans_of
from railopt.ingest.records.settle import Origin, settle
from railopt.warehouse.files import move_into_place
from railopt.warehouse.records.layout import Layout, by_week, scan_files, week_file
from railopt.warehouse.records.manifest import StoredFile
from railopt.warehouse.records.parsed import scan_parsed

# Quiet weeks are made together, since each step has a fixed cost.
_ROWS_AT_ONCE = 300_000


def origin_of(file: StoredFile) -> Origin:
    return Origin(file.name, file.parsed.summary, file.gone)


def week_hashes(files: Sequence[StoredFile]) -> dict[date, str]:
    """For each week with rows, a hash of all that its records depend on."""
    inputs = defaultdict(list)
    for file in files:
        for week in file.parsed.rows_by_week:
            inputs[week].append((file.name, file.parsed.key, file.gone))
    return {
        week: hashlib.sha256(repr((READER_VERSION, inputs[week])).encode()).hexdigest()
        for week in sorted(inputs)
    }


def groups_of(weeks: Collection[date], files: Sequence[StoredFile]) -> Iterator[list[date]]:
    rows: Counter[date] = Counter()
    for file in files:
        rows.update(file.parsed.rows_by_week)
    group: list[date] = []
    for week in sorted(weeks):
        if group and sum(rows[member] for member in (*group, week)) > _ROWS_AT_ONCE:
            yield group
            group = []
        group.append(week)
    if group:
        yield group


def make_weeks(layout: Layout, files: Sequence[StoredFile], weeks: Sequence[date]) -> None:
    files = [file for file in files if not file.parsed.rows_by_week.keys().isdisjoint(weeks)]
    scans = (
        scan_parsed(layout, file.parsed, weeks).with_columns(origin=pl.lit(position, pl.Int32))
        for position, file in enumerate(files)
    )
    rows = pl.concat(scans, how="diagonal")
    records, outdone = settle(rows.collect(), [origin_of(file) for file in files])
    records_of = by_week(records)
    spans_by_week = {week: spans_of(part, "file") for week, part in by_week(outdone).items()}
    for week in weeks:
        _replace(layout, layout.outdone / week_file(week), spans_by_week.get(week))
        _replace(layout, layout.current / week_file(week), records_of[week])


def scan_outdone(layout: Layout) -> pl.LazyFrame:
    return scan_files(sorted(layout.outdone.iterdir()), pl.Schema({"file": pl.String(), **SPANS}))


def _replace(layout: Layout, path: Path, frame: pl.DataFrame | None) -> None:
    if frame is None:
        path.unlink(missing_ok=True)
        return
    draft = layout.drafts / path.name
    # Polars would build a dictionary of the times too, which is slower and no smaller.
    texts = frame.select(pl.col(pl.String)).columns
    table = frame.to_arrow(compat_level=pl.CompatLevel.newest())
    parquet.write_table(
        table,
        draft,
        compression="snappy",
        use_dictionary=texts,
        column_encoding=dict.fromkeys(frame.select(pl.col(pl.Int64)).columns, "DELTA_BINARY_PACKED"),
        write_batch_size=2**16,
        write_statistics=False,
        store_schema=False,
    )
    move_into_place(draft, path)
