"""Writes docs/data-dictionary.md from the schema's comments: `python -m tests.warehouse.data_dictionary`."""

from pathlib import Path

import duckdb

from railopt.warehouse.schema import scripts

PAGE = Path(__file__).parents[2] / "docs" / "data-dictionary.md"
INTRODUCTION = """\
# Data dictionary

The tables of `railopt.duckdb`. Durations are seconds and end in `_s`; shares run from 0 to 1.
A type with `?` may be null. [The warehouse](warehouse.md) explains the `latest_*` views and `records`.

This page is made from the comments in `sql/schema/` by `python -m tests.warehouse.data_dictionary`.
"""


def render():
    with duckdb.connect() as connection:
        for declaration in scripts("schema").values():
            connection.execute(declaration)
        connection.execute(scripts("views")["rejected_rows"].format(prefix=""))
        tables = connection.execute(
            "SELECT table_name, comment FROM duckdb_tables() "
            "UNION SELECT view_name, comment FROM duckdb_views() WHERE NOT internal ORDER BY ALL"
        ).fetchall()
        contents = ", ".join(f"[{table}](#{table})" for table, _ in tables)
        return "\n".join([INTRODUCTION, f"{contents}\n", *(_section(connection, *table) for table in tables)])


def _section(connection, table, comment):
    columns = connection.execute(
        "SELECT column_name, data_type, is_nullable, replace(comment, '|', '\\|') FROM duckdb_columns() "
        "WHERE table_name = ? AND NOT internal ORDER BY column_index",
        [table],
    ).fetchall()
    lines = [
        f"| `{name}` | {kind.lower()}{'?' * nullable} | {text} |" for name, kind, nullable, text in columns
    ]
    return "\n".join(
        [f"## {table}\n", f"{comment}\n", "| column | type | meaning |", "| --- | --- | --- |", *lines, ""]
    )


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8")
