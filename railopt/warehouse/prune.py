"""Removing old runs, and taking a corridor out of the latest results. Only ever on request."""

from collections.abc import Sequence
from pathlib import Path

import duckdb

from railopt.errors import InputError, suggestion
from railopt.warehouse.lock import locked
from railopt.warehouse.reader import existing
from railopt.warehouse.revision import revising
from railopt.warehouse.schema import refresh_standing_runs, run_tables

# Each corridor's newest attempt stays too, and so does whatever has superseded a result that is kept:
# without it, that result would stand again. The highest id stays, so that no id is used twice.
_REMOVABLE = """
    WITH ranked AS (
        SELECT run_id, row_number() OVER (ORDER BY as_of DESC, run_id DESC) AS recency FROM runs
    ),
    attempts AS (
        FROM corridor_runs JOIN ranked USING (run_id)
    )
    SELECT run_id FROM ranked WHERE recency > $keep
    EXCEPT SELECT run_id FROM standing_runs
    EXCEPT SELECT arg_min(run_id, recency) FROM attempts GROUP BY corridor
    EXCEPT SELECT arg_min(run_id, recency) FROM attempts WHERE status <> 'failed' GROUP BY corridor, direction
    EXCEPT SELECT max(run_id) FROM runs
    ORDER BY run_id
"""


def prune(folder: Path, keep: int | None, retire: Sequence[str] = ()) -> list[int]:
    """Retire corridors, then remove all but the newest `keep` runs and those that `latest_*` rests on."""
    paths = existing(folder)
    with locked(folder):
        with revising(paths, shrink=keep is not None) as connection:
            for corridor in dict.fromkeys(retire):
                _retire(connection, corridor)
            refresh_standing_runs(connection)
            removed = [] if keep is None else _remove_runs(connection, keep)
        for run_id in removed:
            paths.report(run_id).unlink(missing_ok=True)
    return removed


def _retire(connection: duckdb.DuckDBPyConnection, corridor: str) -> None:
    in_newest_run = dict(
        connection.execute(
            "SELECT DISTINCT corridor, run_id IN (SELECT run_id FROM latest_runs) FROM latest_corridor_runs"
        ).fetchall()
    )
    if corridor not in in_newest_run:
        raise InputError(
            f"the latest results have no corridor {corridor!r}.{suggestion(corridor, in_newest_run)}"
        )
    if in_newest_run[corridor]:
        raise InputError(f"the newest run has {corridor!r}. Take it out of the configuration and run first.")
    connection.execute(
        "INSERT INTO corridor_runs SELECT run_id, ?, 'both', 'retired', NULL FROM latest_runs", [corridor]
    )


def _remove_runs(connection: duckdb.DuckDBPyConnection, keep: int) -> list[int]:
    removed = [run_id for (run_id,) in connection.execute(_REMOVABLE, {"keep": keep}).fetchall()]
    for table in run_tables():
        connection.execute(f"DELETE FROM {table} WHERE run_id IN (SELECT unnest(?::INTEGER[]))", [removed])
    connection.execute(
        "DELETE FROM rejected_spans AS span "
        "WHERE NOT EXISTS (FROM sources WHERE rejection_id = span.rejection_id)"
    )
    return removed
