"""The results once more as Parquet, for tools that cannot open DuckDB. The database is the original."""

from pathlib import Path

import duckdb

from railopt.warehouse.engine import literal
from railopt.warehouse.files import flush, move_into_place
from railopt.warehouse.layout import Layout
from railopt.warehouse.schema import run_tables


def stage_parquet(connection: duckdb.DuckDBPyConnection, layout: Layout, staged: Path) -> set[int]:
    """Write the latest results, and each run that has no files yet. Returns the ids of all runs."""
    run_ids = {run_id for (run_id,) in connection.execute("SELECT run_id FROM runs").fetchall()}
    # An age would be wrong by tomorrow; `as_of` stays true.
    latest = "SELECT COLUMNS(lambda name: name <> 'age_days') FROM latest_{table}"
    _write_tables(connection, latest, staged / "latest")
    for run_id in run_ids - _exported(layout):
        _write_tables(connection, f"FROM {{table}} WHERE run_id = {run_id:d}", staged / "runs" / str(run_id))
    for folder in (layout.latest_parquet, layout.runs_parquet):
        folder.mkdir(parents=True, exist_ok=True)
    return run_ids


def swap_in_parquet(layout: Layout, staged: Path, run_ids: set[int]) -> None:
    for run_folder in list(staged.glob("runs/*")):
        move_into_place(run_folder, layout.runs_parquet / run_folder.name)
    for file in list((staged / "latest").iterdir()):
        file.replace(layout.latest_parquet / file.name)
    flush(layout.latest_parquet)
    for run_id in _exported(layout) - run_ids:
        (layout.runs_parquet / str(run_id)).rename(staged / f"removed-{run_id}")


def _exported(layout: Layout) -> set[int]:
    return {int(folder.name) for folder in layout.runs_parquet.glob("*") if folder.name.isdecimal()}


def _write_tables(connection: duckdb.DuckDBPyConnection, query: str, folder: Path) -> None:
    folder.mkdir(parents=True)
    for table in run_tables():
        file = folder / f"{table}.parquet"
        connection.execute(f"COPY ({query.format(table=table)}) TO {literal(str(file.absolute()))}")
    for file in folder.iterdir():
        flush(file)
