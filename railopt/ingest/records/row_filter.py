"""A source's own rules for its table: the rows to `keep` or `drop`, and the `values` to read as others."""

import re
from collections.abc import Collection, Mapping

import polars as pl

from railopt.config.record_source import RecordSource
from railopt.errors import InputError
from railopt.files.table import Table
from railopt.ingest.records.formats import Format

_ZERO_FRACTION = r"\.0+$"


class RowFilter:
    """A rule names a column of the file, or one of railopt's names. `columns` are those that filters need."""

    def __init__(self, table: Table, table_format: Format, source: RecordSource) -> None:
        self._source, self._format = source, table_format
        self.columns: dict[str, int] = {}
        self._values: dict[str, Mapping[str, str]] = {}
        for key, rules in ("keep", source.keep), ("drop", source.drop):
            for name in rules:
                if name not in table_format.cells:
                    table.require([name], f"`{key}` names it.")
                    self.columns[name] = table.position(name) or 0
        read = {table.position(title): title for title in (*table_format.required, *table_format.optional)}
        for name, words in source.values.items():
            if name not in table_format.cells:
                table.require([name], "`values` names it.")
                if table.position(name) not in read:
                    raise InputError(
                        f"{table.name}: `values` names the column {name!r}, which is not read. "
                        "Give it one of railopt's names in `columns`."
                    )
                self._values[read[table.position(name)]] = words

    def cells(self, batch: pl.LazyFrame) -> tuple[pl.LazyFrame, dict[str, pl.Expr]]:
        """The batch with `values` in its own columns, and the format's cells with `values` in railopt's."""
        batch = batch.with_columns(
            _reworded(pl.col(title), words).alias(title) for title, words in self._values.items()
        )
        return batch, {
            name: _reworded(cell, self._source.values[name]) if name in self._source.values else cell
            for name, cell in self._format.cells.items()
        }

    def reasons(self) -> list[pl.Expr]:
        """Why a row of the table is left out, judged by its words as written."""
        return [
            pl.when(_is_among(self._format.cells.get(name, pl.col(name)), words) != (key == "keep")).then(
                pl.lit(f"its {name} is left out by `{key}`")
            )
            for key, rules in (("keep", self._source.keep), ("drop", self._source.drop))
            for name, words in rules.items()
        ]


def _comparable(cell: pl.Expr) -> pl.Expr:
    return cell.cast(pl.String).fill_null("").str.to_lowercase().str.replace(_ZERO_FRACTION, "")


def _spelt_alike(word: str) -> str:
    return re.sub(_ZERO_FRACTION, "", word.strip().lower())


def _is_among(cell: pl.Expr, words: Collection[str]) -> pl.Expr:
    return _comparable(cell).is_in([_spelt_alike(word) for word in words])


def _reworded(cell: pl.Expr, words: Mapping[str, str]) -> pl.Expr:
    meanings = {_spelt_alike(word): meaning.strip() or None for word, meaning in words.items()}
    return _comparable(cell).replace_strict(meanings, default=cell.cast(pl.String), return_dtype=pl.String)
