"""The tables and views declared in sql/, and the version of the format that they make up."""

from importlib.resources import files
from pathlib import Path

import duckdb

from railopt.errors import InputError

_SHARED_BY_RUNS = ("warehouse_format", "standing_runs", "rejected_spans")


def scripts(kind: str) -> dict[str, str]:
    """The files of sql/<kind>/ by name, in order."""
    entries = sorted((files("railopt.sql") / kind).iterdir(), key=lambda entry: entry.name)
    return {
        entry.name.removesuffix(".sql"): entry.read_text(encoding="utf-8")
        for entry in entries
        if entry.name.endswith(".sql")
    }


def format_version() -> int:
    """Each file in sql/migrations/ takes a warehouse one version further."""
    return 1 + len(scripts("migrations"))


def stored_version(connection: duckdb.DuckDBPyConnection, database: Path) -> int:
    """The format of an open warehouse, provided that this railopt can read it."""
    if "warehouse_format" not in _stored_columns(connection):
        raise InputError(f"{database} is a DuckDB file, but not a railopt warehouse.")
    [(stored,)] = connection.execute("SELECT coalesce(max(version), 1) FROM warehouse_format").fetchall()
    if stored > format_version():
        raise InputError(
            f"{database} has format version {stored}, from a newer railopt; "
            f"this one reads up to version {format_version()}. Upgrade railopt."
        )
    return int(stored)


def bring_up_to_date(connection: duckdb.DuckDBPyConnection, version: int) -> None:
    """Migrate from `version`, add the tables that are missing, and declare the views afresh."""
    for migration in list(scripts("migrations").values())[version - 1 :]:
        connection.execute(migration)
    present = _stored_columns(connection)
    for table, declaration in scripts("schema").items():
        if table not in present:
            connection.execute(declaration)
    connection.execute("DELETE FROM warehouse_format")
    connection.execute("INSERT INTO warehouse_format VALUES (?)", [format_version()])
    declare_views(connection)


def run_tables() -> list[str]:
    """The tables to which each run adds its rows. Each has a view `latest_<table>`."""
    return [table for table in scripts("schema") if table not in _SHARED_BY_RUNS]


def declare_views(connection: duckdb.DuckDBPyConnection) -> None:
    """Declare each `latest_*` from a file of its own, or else from the template for the table's keys."""
    views = scripts("views")
    columns = _stored_columns(connection)
    for table in run_tables():
        scope = next((key for key in ("direction", "corridor") if key in columns[table]), "run")
        template = views[f"by_{scope}"] + views["age_comments"]
        comments = [
            f"COMMENT ON COLUMN latest_{table}.{_identifier(column)} IS {literal(comment)};"
            for column, comment in columns[table].items()
            if comment
        ]
        connection.execute(views.get(f"latest_{table}", template.format(table=table)) + "".join(comments))
    for prefix in ("", "latest_"):
        connection.execute(views["rejected_rows"].format(prefix=prefix))


def refresh_standing_runs(connection: duckdb.DuckDBPyConnection) -> None:
    connection.execute(
        f"DELETE FROM standing_runs; INSERT INTO standing_runs {scripts('views')['standing_runs']}"
    )


def _stored_columns(connection: duckdb.DuckDBPyConnection) -> dict[str, dict[str, str | None]]:
    """The comment on each column of each table."""
    tables: dict[str, dict[str, str | None]] = {}
    rows = connection.execute(
        "SELECT table_name, column_name, duckdb_columns.comment "
        "FROM duckdb_columns() SEMI JOIN duckdb_tables() USING (table_oid) "
        "WHERE database_name = current_database() AND schema_name = 'main' ORDER BY column_index"
    ).fetchall()
    for table, column, comment in rows:
        tables.setdefault(table, {})[column] = comment
    return tables


def literal(text: str) -> str:
    """Quote text for the few statements that take no parameters."""
    return "'" + text.replace("'", "''") + "'"


def _identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
