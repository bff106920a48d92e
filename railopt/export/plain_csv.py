"""CSV for people and spreadsheets."""

import polars as pl

from railopt.files.values import with_inert_text


def csv_bytes(table: pl.DataFrame) -> bytes:
    """Whole numbers have no decimals, and no text can run as a formula."""
    numbers = pl.col(pl.Float64).cast(pl.String).str.strip_suffix(".0")
    text = with_inert_text(table.with_columns(pl.col(pl.String).replace("", None)))
    return text.with_columns(numbers).write_csv().encode()
