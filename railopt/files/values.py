"""Numbers and yes-or-no answers, however they are spelt, and text that no spreadsheet runs as a formula."""

import re

import polars as pl

from railopt.errors import InputError
from railopt.files.table import LINE_NUMBER

# What R, pandas, databases and spreadsheets write for no value. Never applied to names: NA is a station.
_MISSING_WORDS = "na n/a #n/a nan nat <na> null none nil \\n - -- \u2013 \u2014"
_MISSING_SPELLINGS = f"{_MISSING_WORDS} {_MISSING_WORDS.upper()} {_MISSING_WORDS.title()} NaN NaT".split()
_YES = "true t yes y 1 1.0 1,0 x ja j wahr waar oui vrai si sì sí"
_NO = "false f no n 0 0.0 0,0 nein nee falsch onwaar non faux"
_FORMULA = re.compile(r"[=@\t\r]|[+-](?![\d.]*$)")


def is_missing(text: pl.Expr) -> pl.Expr:
    return text.is_null() | text.is_in(_MISSING_SPELLINGS)


def flag(text: pl.Expr) -> pl.Expr:
    """True, false, or null for any other text."""
    answers = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
    return text.str.to_lowercase().replace_strict(answers, default=None, return_dtype=pl.Boolean)


def number(text: pl.Expr) -> pl.Expr:
    """A finite Float64, or null. A decimal comma is read, but not "1,234", which may be over a thousand."""
    bare = (
        text.str.normalize("NFKC")
        .str.replace(r"^(?:[\u2212\u2013](.*)|\((.*)\)|(.*)-)$", "-${1}${2}${3}")
        .str.replace_all(r"(\d)[\s'\u2019](\d{3})", "${1}${2}")
    )
    plain = (
        pl.when(bare.str.contains(r"^[+-]?[1-9]\d{0,2},\d{3}$"))
        .then(None)
        .when(bare.str.contains(r"^[+-]?\d{1,3}(,\d{3})+(\.\d*|,\d{3})$"))
        .then(bare.str.replace_all(",", "", literal=True))
        .when(bare.str.contains(r"^[+-]?\d{1,3}(\.\d{3})+(,\d*|\.\d{3})$"))
        .then(bare.str.replace_all(".", "", literal=True).str.replace(",", ".", literal=True))
        .otherwise(bare.str.replace(",", ".", literal=True))
    )
    value = plain.cast(pl.Float64, strict=False)
    return pl.when(value.is_finite()).then(value)


def numbers(table: pl.DataFrame, column: str, name: str) -> pl.Series:
    """A column of `read_table` as Float64, null where it is empty. Any other text is an error."""
    values = table[column].cast(pl.Float64, strict=False)
    if values.is_finite().sum() == table[column].count():
        return values
    values = table.lazy().select(number(pl.col(column)).alias(column)).collect().to_series()
    unread = table.filter(values.is_null() & ~is_missing(pl.col(column)))
    if unread.height:
        raise InputError(
            f"{name}, line {unread[LINE_NUMBER][0]}: {column} is {unread[column][0]!r}, "
            "which is not a plain number such as 1234 or 12.5."
        )
    return values


def inert(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def with_inert_text(table: pl.DataFrame) -> pl.DataFrame:
    return table.with_columns(pl.col(pl.String).map_elements(inert, return_dtype=pl.String))


def as_written(text: pl.Expr) -> pl.Expr:
    """Undo `inert`."""
    return text.str.replace(r"^'([=@+-])", "$1")
