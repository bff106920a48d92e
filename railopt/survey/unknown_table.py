"""A table in no known format: its columns, and a `columns` block to fill in."""

from pathlib import Path

from railopt.config.record_source import RecordSource
from railopt.errors import InputError, some
from railopt.ingest.records.inputs import find_inputs
from railopt.survey.toml_blocks import block, comment, facts

_COLUMNS_TO_FILL = """\
# timezone = "Europe/Amsterdam"

# Give the file's column for each of railopt's names, and delete those that it lacks.
[records.columns]
service_date = ""
train = ""
station = ""
# line = ""
# cancelled = ""

# A table with a row per stop. For delays instead of actual times, use arrival_delay_s and
# departure_delay_s, or arrival_delay_min and departure_delay_min.
planned_arrival = ""
actual_arrival = ""
planned_departure = ""
actual_departure = ""

# A table with a row per arrival or departure takes these instead, with actual, delay_s or delay_min.
# event = ""
# planned = ""
# actual = ""

# Save this as railopt.toml, fill it in, and run `railopt inspect railopt.toml` for its corridors."""


def unknown_table_blocks(path: Path) -> list[str]:
    table = find_inputs([RecordSource(path=path)])[0].open()
    titles = {title: position for position, title in enumerate(table.header) if title}
    rows = next(table.batches({str(position): position for position in titles.values()}), None)
    if rows is None or len(titles) < 3:
        raise InputError(f"{table.name}: is no timetable, network or table of running records.")
    examples = {
        title: some(
            str(cell)[:30] for cell in rows[str(position)].drop_nulls().unique(maintain_order=True)[:4]
        )
        for title, position in titles.items()
    }
    heading = comment(
        f"{table.name} is a table in no format that railopt knows. Its columns begin like this:"
    )
    return [f"{heading}\n{facts(examples)}", f"{block('records', {'path': path})}\n{_COLUMNS_TO_FILL}"]
