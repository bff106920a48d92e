"""One run, read from the warehouse and sorted by corridor and direction."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import duckdb

from railopt.errors import InputError
from railopt.warehouse.schema import run_tables, scripts

StoredRow = dict[str, Any]

# The results that stood once this run was published, from before it.
_STALE_RESULTS = """
    WITH runs AS (
        FROM railopt.runs
        WHERE run_id <= $run_id AND as_of <= (SELECT as_of FROM railopt.runs WHERE run_id = $run_id)
    )
    SELECT kpis.*, as_of
    FROM ({standing_runs}) JOIN kpis USING (run_id, corridor, direction)
    WHERE stale
    ORDER BY corridor, direction
"""
_REJECTIONS = """
    SELECT
        reason,
        sum(last_line_number - first_line_number + 1)::BIGINT AS rows,
        count(DISTINCT file) AS files
    FROM sources JOIN rejected_spans USING (rejection_id)
    WHERE run_id = $run_id
    GROUP BY reason
    ORDER BY rows DESC, reason
"""


@dataclass(frozen=True)
class Direction:
    """The rows of one direction of a corridor, with those that belong to the whole corridor."""

    corridor: str
    name: str
    tables: dict[str, list[StoredRow]]

    def row(self, table: str) -> StoredRow | None:
        return next(iter(self.tables[table]), None)

    @property
    def kpis(self) -> StoredRow:
        return self.tables["kpis"][0]

    @property
    def period_s(self) -> float:
        return float(self.tables["patterns"][0]["period_s"])


@dataclass(frozen=True)
class Results:
    run: StoredRow
    directions: list[Direction]
    without_result: list[StoredRow]  # of corridor_runs
    stale_kpis: list[StoredRow]
    notices: list[StoredRow]  # on no corridor that has a result
    sources: list[StoredRow]
    rejections: list[StoredRow]


def read_results(connection: duckdb.DuckDBPyConnection, run_id: int | None) -> Results:
    """The run with this id, or else the newest."""

    def ask(query: str) -> list[StoredRow]:
        rows: list[StoredRow] = connection.sql(query, params={"run_id": run_id}).pl().to_dicts()
        return rows

    run_id = _checked(connection, run_id)
    tables = {table: ask(f"FROM {table} WHERE run_id = $run_id") for table in run_tables()}
    directions = _directions(tables)
    with_result = {direction.corridor for direction in directions}
    return Results(
        run=tables["runs"][0],
        directions=directions,
        without_result=[row for row in tables["corridor_runs"] if row["status"] in ("failed", "skipped")],
        stale_kpis=ask(_STALE_RESULTS.format(standing_runs=scripts("views")["standing_runs"])),
        notices=[notice for notice in tables["notices"] if notice["corridor"] not in with_result],
        sources=tables["sources"],
        rejections=ask(_REJECTIONS),
    )


def _checked(connection: duckdb.DuckDBPyConnection, run_id: int | None) -> int:
    ids: list[int] = connection.sql("SELECT run_id FROM runs ORDER BY as_of, run_id").pl()["run_id"].to_list()
    if run_id is None:
        return ids[-1]
    if run_id not in ids:
        raise InputError(
            f"the warehouse has no run {run_id}; its {len(ids)} run(s) go from {min(ids)} to {max(ids)}."
        )
    return run_id


def _directions(tables: dict[str, list[StoredRow]]) -> list[Direction]:
    placed: defaultdict[tuple[str, str | None, str], list[StoredRow]] = defaultdict(list)
    for table, rows in tables.items():
        for row in rows:
            placed[table, row.get("corridor"), row.get("direction") or "both"].append(row)

    def rows_of(table: str, corridor: str, name: str) -> list[StoredRow]:
        return [row for part in dict.fromkeys([name, "both"]) for row in placed[table, corridor, part]]

    keys = [(kpis["corridor"], kpis["direction"]) for kpis in tables["kpis"]]
    return [Direction(*key, {table: rows_of(table, *key) for table in tables}) for key in keys]
