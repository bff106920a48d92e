"""Keep a spreadsheet from running a name in a CSV file as a formula."""

import re

import polars as pl

_FORMULA = re.compile(r"[=@\t\r]|[+-](?![\d.]*$)")


def inert(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def with_inert_text(table: pl.DataFrame) -> pl.DataFrame:
    return table.with_columns(pl.col(pl.String).map_elements(inert, return_dtype=pl.String))


def as_written(text: pl.Expr) -> pl.Expr:
    """Undo `inert`."""
    return text.str.replace(r"^'([=@+-])", "$1")
