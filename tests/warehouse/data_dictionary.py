"""Writes docs/data-dictionary.md from the schema's comments: `python -m tests.warehouse.data_dictionary`."""

import re
from collections import defaultdict
from pathlib import Path

import duckdb

from railopt.warehouse.schema import scripts

PAGE = Path(__file__).parents[2] / "docs" / "data-dictionary.md"
INTRODUCTION = """\
# Data dictionary

The tables of `railopt.duckdb`. Durations are seconds and end in `_s`; shares run from 0 to 1.
A type with `?` may be null. `run_id` is the run that published a row, and `direction` is `forward`,
`reverse` or `both`. [The warehouse](warehouse.md) explains the `latest_*` views and `records`.

This page is made from the comments in `sql/schema/` by `python -m tests.warehouse.data_dictionary`.
"""
# A table that shares several columns with an earlier one refers to it.
LEAST_SHARED = 4
FIRST = ["options", "advice", "kpis", "timetable", "supplements", "backtest", "runs"]
PLAIN_KEYS = re.compile(
    r"The run(, as in runs| that published the row)?\.|Name of the corridor\.|The corridor('s name)?\."
    r"|forward,? (or )?reverse(,? or both)?\."
)


def render():
    with duckdb.connect() as connection:
        for declaration in scripts("schema").values():
            connection.execute(declaration)
        connection.execute(scripts("views")["rejected_rows"].format(prefix=""))
        comments = dict(
            connection.execute(
                "SELECT table_name, comment FROM duckdb_tables() "
                "UNION SELECT view_name, comment FROM duckdb_views() WHERE NOT internal ORDER BY ALL"
            ).fetchall()
        )
        tables, homes = dict.fromkeys([*FIRST, *comments]), {}
        contents = ", ".join(f"[{table}](#{table})" for table in comments)
        sections = (_section(connection, table, comments[table], homes) for table in tables)
        return "\n".join([INTRODUCTION, f"{contents}\n", *sections])


def _section(connection, table, comment, homes):
    columns = connection.execute(
        "SELECT column_name, data_type, is_nullable, replace(comment, '|', '\\|') FROM duckdb_columns() "
        "WHERE table_name = ? AND NOT internal ORDER BY column_index",
        [table],
    ).fetchall()
    shared, lines = defaultdict(list), []
    own_homes = {
        name: homes.setdefault((name, kind, text), table)
        for name, kind, _, text in columns
        if not PLAIN_KEYS.fullmatch(text)
    }
    for name, kind, nullable, text in columns:
        home = own_homes.get(name)
        if home is None:
            shared["Keys"].append(f"`{name}`")
        elif home != table and list(own_homes.values()).count(home) >= LEAST_SHARED:
            shared[f"As in [{home}](#{home})"].append(f"`{name}`")
        else:
            lines.append(f"| `{name}` | {kind.lower()}{'?' * nullable} | {text} |")
    others = "".join(f"\n\n{where}: {', '.join(names)}." for where, names in shared.items())
    own = ["| column | type | meaning |", "| --- | --- | --- |", *lines, ""] if lines else []
    return "\n".join([f"## {table}\n", f"{comment}{others}\n", *own])


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8")
