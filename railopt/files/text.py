"""Delimited text: find the header and the separator, and split the rows."""

import csv
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from io import StringIO

import numpy as np
import polars as pl

from railopt.errors import InputError
from railopt.files.decoding import MAX_LINE_BYTES, line_blocks
from railopt.files.streams import Stream
from railopt.files.table import FAULT, LINE_NUMBER, MAX_TITLE_ROWS, Table, folded, header_score, trimmed
from railopt.notices import Notice

BLOCK_BYTES = 2**24
_PIECE_BYTES = 2**17
_HEAD_BYTES = 2**16
_SEPARATORS = ",;\t|"
_SURE_MATCHES = 4
_MAX_LINES_IN_A_ROW = 100
_GUESSED_ENCODING = Notice(
    "encoding_guessed", "It is not UTF-8 and was read as Windows-1252. If names look wrong, save it as UTF-8."
)


@dataclass(frozen=True)
class _Layout:
    separator: str
    header: Sequence[str]
    lines_before_rows: int
    comment: str | None


def text_table(
    stream: Stream,
    known: Collection[str] = (),
    *,
    header: Sequence[str] | None = None,
    comment: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Open delimited text whose header holds some of the `known` names, or that has none but `header`."""
    head = next(line_blocks(stream, _HEAD_BYTES, encoding), b"").decode()
    if "\0" in head.partition("\n")[0] or head.rstrip("\0").count("\0") > head.count("\n"):
        raise InputError(f"{stream.name}: is not text, so it cannot be read as a table.")
    lines = head.split("\n", MAX_TITLE_ROWS)[:MAX_TITLE_ROWS]
    layout = _given_layout(lines, header, comment) if header else _found_layout(lines, known, comment)
    notices: set[Notice] = set()

    def batches(wanted: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        blocks = line_blocks(stream, BLOCK_BYTES, encoding, on_guess=partial(notices.add, _GUESSED_ENCODING))
        return _batches(_row_blocks(blocks, layout), layout, wanted)

    return Table(stream.name, layout.header, batches, notices)


def _found_layout(lines: Sequence[str], known: Collection[str], comment: str | None) -> _Layout:
    names = {folded(name) for name in known}
    best_score, best = (0, 0), _Layout(_SEPARATORS[0], [], 0, comment)
    for number, line in enumerate(lines, start=1):
        for separator in _SEPARATORS:
            cells = _cells(line, separator)
            if (score := header_score(cells, names)) > best_score:
                best_score, best = score, _Layout(separator, cells, number, comment)
        if best_score[0] >= _SURE_MATCHES:
            break
    return best


def _given_layout(lines: Sequence[str], header: Sequence[str], comment: str | None) -> _Layout:
    rows = [line for line in lines if not (comment and line.lstrip().startswith(comment))]
    separator = max(_SEPARATORS, key=lambda separator: sum(separator in row for row in rows))
    return _Layout(separator, header, 0, comment)


def _cells(line: str, separator: str) -> list[str]:
    line = line.replace("\r", "")[: csv.field_size_limit()]
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def _batches(blocks: Iterable[bytes], layout: _Layout, wanted: Mapping[str, int]) -> Iterator[pl.DataFrame]:
    first_line = layout.lines_before_rows + 1
    for block in blocks:
        lines = _count_lines(block)
        cells = _split_quickly(block, lines, layout)
        needs_trimming = cells is None or _may_be_padded(block, layout)
        if cells is None:
            cells = _split_in_pieces(block, layout)
        if _is_cut_off(block, lines, layout):
            is_last = pl.col(LINE_NUMBER) == lines - 1
            fault = pl.when(is_last).then(pl.lit("the file ends in the middle of this row")).otherwise(FAULT)
            cells = cells.with_columns(fault.alias(FAULT))
        yield _tidied(cells, wanted, first_line, layout, trim=needs_trimming)
        first_line += lines


def _row_blocks(blocks: Iterable[bytes], layout: _Layout) -> Iterator[bytes]:
    """Blocks of the lines below the header, none ending inside a quoted cell."""
    to_skip, held = layout.lines_before_rows, b""
    for block in blocks:
        while to_skip and block:
            block, to_skip = block.partition(b"\n")[2], to_skip - 1
        if layout.comment:
            block = re.sub(rb"(?m)^[ \t]*" + re.escape(layout.comment.encode()) + rb".*", b"", block)
        is_quote_open = b'"' in held and held.count(b'"') % 2 and len(held) < 2 * MAX_LINE_BYTES
        if is_quote_open or b"\n" not in block:  # An unfinished last line is judged with the rows before it.
            block = held + block
        elif held:
            yield held
        held = block
    if held:
        yield held


def _split_quickly(block: bytes, lines: int, layout: _Layout) -> pl.DataFrame | None:
    """Split a block in which each line is one well-formed row; return None for any other."""
    if b'"' in block and f'{layout.separator} "'.encode() in block:
        return None
    schema = {**_cell_schema(layout), "surplus": pl.String()}  # Many exports end each row with a separator.
    try:
        cells = pl.read_csv(
            block, has_header=False, separator=layout.separator, schema=schema, missing_columns="insert"
        )
    except pl.exceptions.PolarsError:
        return None
    if cells.height != lines or cells["surplus"].str.len_bytes().sum():
        return None
    return cells.with_row_index(LINE_NUMBER).with_columns(pl.lit(None, pl.String).alias(FAULT))


def _split_in_pieces(block: bytes, layout: _Layout) -> pl.DataFrame:
    """Leave to the slow splitter only the stretches around the odd rows."""
    pieces, start, first_line = [], 0, 0
    while start < len(block):
        end = block.find(b"\n", start + _PIECE_BYTES) + 1 or len(block)
        for _ in range(_MAX_LINES_IN_A_ROW):
            if block.count(b'"', start, end) % 2 == 0:
                break
            end = block.find(b"\n", end) + 1 or len(block)
        piece = block[start:end]
        lines = _count_lines(piece)
        cells = _split_quickly(piece, lines, layout)
        cells = _split_carefully(piece, layout) if cells is None else cells
        pieces.append(cells.select(*_cell_schema(layout), pl.col(LINE_NUMBER) + first_line, FAULT))
        start, first_line = end, first_line + lines
    return pl.concat(pieces, rechunk=True)


def _count_lines(block: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n"))) + (not block.endswith(b"\n"))


def _split_carefully(block: bytes, layout: _Layout) -> pl.DataFrame:
    """Split a block with line breaks in cells, stray quotes or rows that are too long."""
    lines = StringIO(block.decode(), newline="\n").readlines()
    width = len(layout.header)
    rows = []
    for start, cells, fault in _parsed_rows(lines, layout.separator):
        if any(cell.strip() for cell in cells[width:]):
            fault = f"has {len(cells)} cells where the header has {width}"
        rows.append((*cells[:width], *[None] * (width - len(cells)), start, fault))
    schema = {**_cell_schema(layout), LINE_NUMBER: pl.UInt32(), FAULT: pl.String()}
    return pl.DataFrame(rows, schema=schema, orient="row")


def _parsed_rows(lines: Sequence[str], separator: str) -> Iterator[tuple[int, list[str], str | None]]:
    """Yield each row's first line, cells and fault. A quote that never closes spoils only its own line."""
    start = 0
    while start < len(lines):
        line, length, fault = lines[start], 1, None
        if '"' not in line:
            cells = line.split(separator)
        else:
            following = lines[start : start + _MAX_LINES_IN_A_ROW]
            reader = csv.reader(following, delimiter=separator, skipinitialspace=True, strict=True)
            try:
                cells, length = next(reader), reader.line_num
            except csv.Error:
                cells = _cells(line, separator)
                fault = "has a quote that is never closed" if line.count('"') % 2 else None
        yield start, cells, fault
        start += length


def _cell_schema(layout: _Layout) -> dict[str, pl.DataType]:
    return {str(position): pl.String() for position in range(len(layout.header))}


def _is_cut_off(block: bytes, lines: int, layout: _Layout) -> bool:
    """Short rows are common, but one alone, at the end and with no line break, was cut off."""
    if block.endswith(b"\n") or lines == 1:
        return False
    separator, expected = layout.separator.encode(), len(layout.header) - 1
    others, _, last = block.rpartition(b"\n")
    is_short = bool(last.strip()) and last.count(separator) < expected
    return is_short and others.count(separator) >= expected * (lines - 1)


def _may_be_padded(block: bytes, layout: _Layout) -> bool:
    marks = {b" ", b"\t", b'"'} - {layout.separator.encode()}
    has_doubled_returns = b"\r\r" in block[:_HEAD_BYTES]
    return has_doubled_returns or not block.isascii() or any(mark in block for mark in marks)


def _tidied(
    cells: pl.DataFrame, wanted: Mapping[str, int], first_line: int, layout: _Layout, *, trim: bool
) -> pl.DataFrame:
    texts = {name: pl.col(str(position)) for name, position in wanted.items()}
    tidy = cells.select(
        *((trimmed(text) if trim else text).alias(name) for name, text in texts.items()),
        pl.col(LINE_NUMBER).cast(pl.Int64) + first_line,
        FAULT,
    )
    is_blank = pl.all_horizontal(pl.col(name).is_null() for name in (*wanted, FAULT))
    if not tidy.select(is_blank.any()).item():
        return tidy
    has_text = pl.any_horizontal(
        trimmed(pl.col(name)).is_not_null() for name in (*_cell_schema(layout), FAULT)
    )
    return tidy.filter(cells.select(has_text).to_series())
