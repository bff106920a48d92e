"""Adding one run to the warehouse, all at once."""

from collections.abc import Mapping
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

import duckdb
import polars as pl
import polars.selectors as cs

from railopt.errors import some
from railopt.warehouse.files import WarehousePaths
from railopt.warehouse.revision import revising
from railopt.warehouse.run import Run
from railopt.warehouse.schema import run_tables


def publish(folder: Path, run: Run, tables: Mapping[str, pl.DataFrame] | None = None) -> int:
    """Store a run with its tables, which have no `run_id` yet, and return its id. Call under the lock."""
    frames = {**(tables or {}), **_own_tables(run)}
    spans = frames.pop("rejected_spans", pl.DataFrame())
    if unknown := frames.keys() - run_tables():
        raise ValueError(f"sql/schema declares no table {some(sorted(unknown))}")
    with revising(WarehousePaths(folder)) as connection:
        [(run_id,)] = connection.execute("SELECT coalesce(max(run_id), 0) + 1 FROM runs").fetchall()
        for table, frame in frames.items():
            if not frame.is_empty():
                _insert(connection, table, frame.with_columns(run_id=run_id))
        if not spans.is_empty():
            stored = connection.sql("SELECT DISTINCT rejection_id FROM rejected_spans").pl()
            _insert(
                connection,
                "rejected_spans",
                spans.join(stored, on="rejection_id", how="anti").unique(maintain_order=True),
            )
    return int(run_id)


def _own_tables(run: Run) -> dict[str, pl.DataFrame]:
    row = {
        "started_at": _plain_utc(run.started_at),
        "finished_at": _plain_utc(datetime.now(UTC)),
        "as_of": run.as_of,
        "status": run.status,
        "cause": run.cause or _failed_corridors(run),
        "description": run.description,
        "seed": run.seed,
        "version": version("railopt"),
        "configuration": run.configuration,
    }
    notices = [
        {"corridor": placed.corridor, "direction": placed.direction, **placed.notice.as_row()}
        for placed in run.notices
    ]
    return {
        "runs": pl.DataFrame([row]),
        "corridor_runs": pl.DataFrame(
            [asdict(outcome) for outcome in run.outcomes], infer_schema_length=None
        ),
        "notices": pl.DataFrame(notices, infer_schema_length=None),
    }


def _failed_corridors(run: Run) -> str | None:
    return some(f"{failed.corridor} ({failed.direction}): {failed.cause}" for failed in run.failures) or None


def _plain_utc(moment: datetime) -> datetime:
    """Python clients need an extra package to fetch a timestamp that has a zone."""
    return moment.astimezone(UTC).replace(tzinfo=None)


def _insert(connection: duckdb.DuckDBPyConnection, table: str, frame: pl.DataFrame) -> None:
    # In SQL a NaN is larger than any number, so `gain_low > 0` would hold for an unknown gain.
    connection.register("new_rows", frame.with_columns(cs.float().fill_nan(None)).to_arrow())
    connection.execute(f"INSERT INTO {table} BY NAME FROM new_rows")
    connection.unregister("new_rows")
