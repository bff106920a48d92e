"""Tables whose cells have types of their own: Parquet, workbooks and the results of queries."""

import zipfile
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from io import BytesIO

import fastexcel
import polars as pl

from railopt.errors import InputError, some
from railopt.files.streams import MAX_IN_MEMORY_BYTES, Stream, check_size
from railopt.files.table import FAULT, LINE_NUMBER, MAX_TITLE_ROWS, Table, folded, header_score, trimmed

BATCH_ROWS = 400_000
MAX_ROWS = 2 * 10**9


def frames_table(
    name: str,
    header: Sequence[str],
    frames: Callable[[Collection[int]], Iterable[pl.DataFrame]],
    first_line: int = 1,
) -> Table:
    """`frames` yields the rows with the header's columns; those not at the given positions may be null."""

    def batches(wanted: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        line_number = first_line
        for frame in frames(wanted.values()):
            cells = {column: _as_cell(frame.to_series(position)) for column, position in wanted.items()}
            batch = pl.DataFrame(cells).with_columns(
                (pl.int_range(pl.len()) + line_number).alias(LINE_NUMBER),
                pl.lit(None, pl.String).alias(FAULT),
            )
            yield batch.filter(frame.select(pl.any_horizontal(pl.all().is_not_null())).to_series())
            line_number += frame.height

    return Table(name, header, batches)


def is_database(head: bytes) -> bool:
    return head.startswith(b"SQLite format") or head[8:12] == b"DUCK"


def parquet_table(stream: Stream) -> Table:
    def damaged(error: Exception) -> InputError:
        return InputError(
            f"{stream.name}: is a damaged or cut-off Parquet file ({str(error).splitlines()[0]})."
        )

    try:
        scan = pl.scan_parquet(stream.path or stream.whole(), glob=False, hive_partitioning=False)
        header, rows = scan.collect_schema().names(), scan.select(pl.len()).collect().item()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise damaged(error) from None
    if rows > MAX_ROWS:
        raise InputError(f"{stream.name}: has {rows:,} rows; the limit is {MAX_ROWS:,}.")

    def frames(positions: Collection[int]) -> Iterator[pl.DataFrame]:
        unread = {title: pl.lit(None) for position, title in enumerate(header) if position not in positions}
        try:
            for start in range(0, rows, BATCH_ROWS):
                yield scan.slice(start, BATCH_ROWS).with_columns(**unread).collect()
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
            raise damaged(error) from None

    return frames_table(stream.name, header, frames)


def sheet_table(stream: Stream, known: Collection[str], sheet: str | None) -> Table:
    """Open the named sheet of a workbook, or the only one whose header has the most `known` names."""
    names = {folded(name) for name in known}
    sheets = _sheets(stream, sheet)
    scores = {
        title: [
            header_score([cell or "" for cell in row], names) for row in cells.head(MAX_TITLE_ROWS).rows()
        ]
        for title, cells in sheets.items()
        if not cells.is_empty()
    }
    if not scores:
        raise InputError(f"{stream.name}: is empty.")
    best = max(map(max, scores.values()))
    chosen = [title for title in scores if best in scores[title]]
    if len(chosen) > 1 and best[0]:
        raise InputError(
            f"{stream.name}: the sheets {some(map(repr, chosen))} look alike. Set sheet to one of them."
        )
    cells, position = sheets[chosen[0]], scores[chosen[0]].index(best)
    header = [(cell or "").strip() for cell in cells.row(position)]
    return frames_table(stream.name, header, lambda _positions: [cells[position + 1 :]], position + 2)


def _sheets(stream: Stream, only: str | None) -> dict[str, pl.DataFrame]:
    content = stream.whole()
    try:
        with zipfile.ZipFile(BytesIO(content)) as archive:
            check_size(
                stream.name, sum(member.file_size for member in archive.infolist()), MAX_IN_MEMORY_BYTES
            )
        workbook = fastexcel.read_excel(content)
        if only is not None and only not in workbook.sheet_names:
            raise InputError(
                f"{stream.name}: has no sheet {only!r}, only {some(map(repr, workbook.sheet_names))}."
            )
        return {
            title: workbook.load_sheet(title, header_row=None, skip_rows=0, dtypes="string").to_polars()
            for title in workbook.sheet_names
            if only in (None, title)
        }
    except (fastexcel.FastExcelError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{stream.name}: cannot be read as a workbook ({str(error).splitlines()[0]})."
        ) from None


def _as_cell(values: pl.Series) -> pl.Series:
    column, dtype = pl.col(values.name), values.dtype
    if dtype in (pl.Datetime, pl.Binary) or dtype.is_nested():
        return values
    if dtype == pl.Duration:
        total_s = (column.dt.total_milliseconds().abs() + 500) // 1000
        parts = [
            part.cast(pl.String).str.zfill(2) for part in (total_s // 3600, total_s // 60 % 60, total_s % 60)
        ]
        sign = pl.when(column.dt.total_seconds() < 0).then(pl.lit("-")).otherwise(pl.lit(""))
        text = sign + pl.concat_str(parts, separator=":")
    elif dtype.is_float():  # pandas turns whole numbers into floats wherever one is missing.
        text = column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    else:
        text = trimmed(column.cast(pl.String))
    return values.to_frame().select(text).to_series()
