"""One run, read from the warehouse and sorted by problem, corridor and direction."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import duckdb

from railopt.errors import InputError
from railopt.report.wording import isolated
from railopt.warehouse.schema import run_tables, scripts

StoredRow = dict[str, Any]

_NOT_SHOWN = ("day_timetable", "moved_trains", "left_out_trains", "advised_shifts", "budgets")
# Most of their rows are headways, which the page does not show.
_SHOWN_ROWS = dict.fromkeys(("processes", "supplements"), "kind IN ('run', 'dwell')")
_STATION_COLUMNS = ("station", "from_station", "to_station", "worst_station")

# The results that stood once this run was published, from before it.
_STALE_RESULTS = """
    WITH runs AS (
        FROM railopt.runs
        WHERE run_id <= $run_id AND as_of <= (SELECT as_of FROM railopt.runs WHERE run_id = $run_id)
    )
    SELECT kpis.*, as_of, option, since
    FROM ({standing_runs})
    JOIN kpis USING (run_id, corridor, direction)
    LEFT JOIN advice USING (run_id, corridor, direction)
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

    def option(self, name: str | None) -> StoredRow:
        """Empty if it has no such option."""
        return next((row for row in self.tables["options"] if row["option"] == name), {})

    @property
    def title(self) -> str:
        return f"{isolated(self.corridor)} {self.name}"

    @property
    def kpis(self) -> StoredRow:
        return self.tables["kpis"][0]

    @property
    def period_s(self) -> float:
        return float(self.tables["patterns"][0]["period_s"])


@dataclass(frozen=True)
class ProblemResult:
    """What was solved together. In a run of format 1, that is one direction, with no options or advice."""

    name: str
    directions: list[Direction]

    @cached_property
    def options(self) -> list[StoredRow]:
        """With the figures of the problem as a whole."""
        rows = self.directions[0].tables["options"]
        if len(self.directions) == 1:
            return rows
        return [
            row | {key.removeprefix("problem_"): row[key] for key in row if key.startswith("problem_")}
            for row in rows
        ]

    def rows(self, table: str) -> list[StoredRow]:
        """A row that belongs to a whole corridor comes once."""
        return list({id(row): row for each in self.directions for row in each.tables[table]}.values())

    def under(self, option: str | None) -> list[Direction]:
        """The directions as if this option were the run's aim, with its cautious delays."""
        if option is None:
            return self.directions
        events = (row for row in self.rows("option_timetable") if row["option"] == option)
        shifts_s = {event["event_id"]: event["shift_s"] or 0 for event in events}
        changes_s = {
            row["process_id"]: shifts_s.get(row["to_event"], 0) - shifts_s.get(row["from_event"], 0)
            for row in self.rows("processes")
        }
        return [
            replace(each, tables=each.tables | _as_aim(each, option, changes_s)) for each in self.directions
        ]

    def whole(self, option: str) -> Direction:
        """All directions as one, so that a train can be followed from corridor to corridor."""
        under = replace(self, directions=self.under(option))
        keys = {"timetable": "event_id", "processes": "process_id", "supplements": "process_id"}
        tables = {
            table: list({row[key]: row for row in under.rows(table)}.values()) for table, key in keys.items()
        }
        stations = [
            row | {"station": f"{row['station']} on {each.title}"} if len(self.directions) > 1 else row
            for each in under.directions
            for row in each.tables["station_kpis"]
        ]
        return Direction(self.name, "both", self.directions[0].tables | tables | {"station_kpis": stations})


@dataclass(frozen=True)
class Results:
    run: StoredRow
    problems: list[ProblemResult]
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
    tables = {
        table: ask(f"FROM {table} WHERE run_id = $run_id AND {_SHOWN_ROWS.get(table, 'true')}")
        for table in run_tables()
        if table not in _NOT_SHOWN
    }
    with_result = {kpis["corridor"] for kpis in tables["kpis"]}
    return Results(
        run=tables["runs"][0],
        problems=problems_of(tables),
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


def problems_of(tables: dict[str, list[StoredRow]]) -> list[ProblemResult]:
    placed: defaultdict[tuple[str, str | None, str], list[StoredRow]] = defaultdict(list)
    for table, rows in tables.items():
        for row in rows:
            placed[table, row.get("corridor"), row.get("direction") or "both"].append(row)

    def rows_of(table: str, corridor: str, name: str) -> list[StoredRow]:
        return [row for part in dict.fromkeys([name, "both"]) for row in placed[table, corridor, part]]

    problems: defaultdict[str, list[Direction]] = defaultdict(list)
    for kpis in tables["kpis"]:
        key = kpis["corridor"], kpis["direction"]
        direction = Direction(*key, {table: rows_of(table, *key) for table in tables})
        problems[kpis["problem"] or " ".join(key)].append(direction)
    return [_with_station_names(ProblemResult(*each)) for each in problems.items()]


def _with_station_names(problem: ProblemResult) -> ProblemResult:
    """Put names for codes. A name that two stations of a corridor share keeps the code beside it."""
    names: dict[str, str] = {}
    for direction in problem.directions:
        own = {row["station"]: row["name"] or row["station"] for row in direction.tables["corridor_stations"]}
        uses = Counter(own.values())
        names |= {code: name for code, name in own.items() if uses[name] == 1 and code not in names}
        names |= {code: f"{name} ({code})" for code, name in own.items() if uses[name] > 1 and name != code}
    for table in problem.directions[0].tables:
        rows = problem.rows(table)
        for column in (column for column in _STATION_COLUMNS if rows and column in rows[0]):
            for row in rows:
                row[column] = names.get(row[column], row[column])
    for row in problem.rows("corridor_stations"):
        row["previous_stations"] = [names.get(code, code) for code in row["previous_stations"]]
    return problem


def _as_aim(direction: Direction, option: str, changes_s: dict[str, float]) -> dict[str, list[StoredRow]]:
    tables = direction.tables
    events = {row["event_id"]: row for row in tables["option_timetable"] if row["option"] == option}
    # A draft has no row for an event that it drops, and no reference time for one that it adds.
    dropped = (row | {"optimized_s": None} for row in tables["timetable"] if row["event_id"] not in events)
    return {
        "timetable": [*events.values(), *dropped],
        "station_kpis": [
            row | {"optimized_mean_delay_s": row["cautious_mean_delay_s"]}
            for row in tables["option_stations"]
            if row["option"] == option
        ],
        "supplements": [
            row
            | {"optimized_s": row["reference_s"] + change_s}
            | {"optimized_supplement_s": row["reference_supplement_s"] + change_s}
            for row in tables["supplements"]
            for change_s in [changes_s.get(row["process_id"], 0)]
        ],
    }
