"""A table in no known format: its columns, and the keys that are proposed to read it."""

from pathlib import Path

import polars as pl

from railopt.config.record_source import RecordSource
from railopt.errors import InputError, some
from railopt.ingest.records.inputs import find_inputs
from railopt.ingest.records.schema import TIMES
from railopt.survey.column_clues import Column
from railopt.survey.column_roles import propose_keys
from railopt.survey.toml_blocks import block, comment, facts

_SAMPLE_ROWS = 20_000
_ALWAYS_NEEDED = ("service_date", "train", "station")
_HOW_TO_COMPLETE = (
    "Give the file's column for each of railopt's names; \"\" means that it has none. For delays instead of "
    "actual times, use arrival_delay_s and departure_delay_s, or arrival_delay_min and departure_delay_min. "
    "A table with a row per arrival or departure takes event and planned instead, with actual, delay_s or "
    "delay_min. Then save this as railopt.toml, and run `railopt inspect railopt.toml` for its corridors."
)


def describe_table(path: Path) -> tuple[str, RecordSource]:
    """A comment with each column's first values and its proposed use, and the source that reads it so."""
    table = find_inputs([RecordSource(path=path)])[0].open()
    titles = {title: position for position, title in enumerate(table.header) if title}
    rows = next(table.batches({str(position): position for position in titles.values()}), None)
    if rows is None or rows.is_empty() or len(titles) < 3:
        raise InputError(f"{table.name}: is no timetable, network or table of running records.")
    cells = {title: rows[str(position)].head(_SAMPLE_ROWS) for title, position in titles.items()}
    cells = {
        title: each.cast(pl.String) for title, each in cells.items() if each.dtype in (pl.String, pl.Datetime)
    }
    keys, guesses = propose_keys([Column(title, each) for title, each in cells.items()])
    source = RecordSource(path=path, **keys)
    uses = {
        title: f" -> {name}"
        for name, given in source.columns.items()
        for title in ([given] if isinstance(given, str) else given)
    }
    examples = {
        title: some(cell[:30] for cell in each.drop_nulls().unique(maintain_order=True)[:3])
        + uses.get(title, "")
        for title, each in cells.items()
    }
    opening = (
        f"{table.name} is a table in no format that railopt knows. The uses after -> are proposed from "
        "its names and contents, so check them:"
    )
    advice = 'Add the railway\'s time zone to [[records]], as in timezone = "Europe/Amsterdam".'
    return "\n".join(
        [comment(opening), facts(examples or {"": ""}), *map(comment, (*guesses, advice))]
    ), source


def block_to_complete(source: RecordSource, error: InputError) -> str:
    keys = source.model_dump(exclude_defaults=True)
    needed = _ALWAYS_NEEDED if "event" in source.columns else (*_ALWAYS_NEEDED, *TIMES)
    columns = dict.fromkeys(needed, "") | keys.pop("columns", {})
    heading = f"{comment(f'This proposal does not read it yet: {error}')}\n{comment(_HOW_TO_COMPLETE)}"
    return f"{heading}\n{block('records', keys | {'columns': columns})}"
