"""`railopt sql`: one read-only query on the warehouse."""

import argparse
import re
import shutil
import sys
from itertools import chain, islice

import duckdb

from railopt.cli.options import add_warehouse_option, warehouse_folder
from railopt.cli.terminal import print_notices, print_table
from railopt.notices import Notice
from railopt.warehouse.query import named_queries, querying, text_rows, write_csv, write_json

_MOST_TABLE_ROWS = 2000
_WIDEST_UNWRAPPED, _COLUMN_GAP = 30, 3
_NUMBER = re.compile(r"\d[\d.]*(e[+-]?\d+)?")
_CONTROL_CHARACTERS = {code: " " for code in [*range(32), *range(127, 160)] if chr(code) != "\n"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "query", nargs="?", metavar="QUERY", help="SQL, or the name of a query; leave out to list the names"
    )
    add_warehouse_option(parser)
    parser.add_argument(
        "--format",
        choices=("table", "csv", "json"),
        default="table",
        help="default: table, which alone rounds",
    )
    parser.add_argument(
        "--param",
        type=_name_and_value,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="the value of $NAME in the query; may be repeated",
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.query is None:
        print_table(["query", "answers"], named_queries().items(), text_columns=2)
        return 0
    with querying(warehouse_folder(arguments), arguments.query, dict(arguments.param)) as result:
        if arguments.format == "table":
            _print_result(result)
        else:
            {"csv": write_csv, "json": write_json}[arguments.format](result, sys.stdout)
    return 0


def _name_and_value(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"write NAME=VALUE, not {text!r}")
    return name, value


def _print_result(result: duckdb.DuckDBPyRelation) -> None:
    rows = list(islice(text_rows(result), _MOST_TABLE_ROWS + 1))
    is_float = [
        str(column_type).rstrip("[]0123456789") in ("FLOAT", "DOUBLE") for column_type in result.types
    ]
    cells = [list(map(_readable, row, is_float)) for row in rows[:_MOST_TABLE_ROWS]]
    if cells and _is_too_wide([result.columns, *cells]):
        blocks = ([("", ""), *zip(result.columns, row, strict=True)] for row in cells)
        print_table(["column", "value"], list(chain(*blocks))[1:], text_columns=2)
    else:
        print_table(result.columns, cells, text_columns=len(result.columns))
    if len(rows) > _MOST_TABLE_ROWS:
        message = f"these are the first {_MOST_TABLE_ROWS} rows; --format csv or json gives all."
        print_notices([Notice("table_cut", message)])


def _is_too_wide(rows: list[list[str]]) -> bool:
    """Whether a terminal would have to fold names and figures, and not only wrap long text."""
    widths = (min(max(map(len, column)), _WIDEST_UNWRAPPED) for column in zip(*rows, strict=True))
    needed = sum(width + _COLUMN_GAP for width in widths) - _COLUMN_GAP
    return sys.stdout.isatty() and needed > shutil.get_terminal_size().columns


def _readable(cell: str | None, is_float: bool) -> str:
    """A float column may hold lists."""
    return _NUMBER.sub(_rounded, cell or "") if is_float else (cell or "").translate(_CONTROL_CHARACTERS)


def _rounded(match: re.Match[str]) -> str:
    """Four significant digits, so that nothing small reads as 0, but always the tenths."""
    number = float(match[0])
    return repr(round(number, 1) if number >= 100 else float(f"{number:.4g}"))
