"""Synthetic runs for the warehouse's tests: any table of the schema, with only the telling values given."""

import subprocess
import sys
from contextlib import contextmanager
from datetime import UTC, date, datetime
from functools import cache

import duckdb
import polars as pl

from railopt.warehouse.lock import locked
from railopt.warehouse.publish import publish
from railopt.warehouse.reader import open_warehouse
from railopt.warehouse.run import Outcome, Run
from railopt.warehouse.schema import scripts

_FILLERS = {"VARCHAR": "", "BOOLEAN": False, "DATE": date(2025, 1, 1), "TIMESTAMP": datetime(2025, 1, 1)}


@cache
def _required(table):
    with duckdb.connect() as connection:
        connection.execute(scripts("schema")[table])
        columns = connection.execute(f"DESCRIBE {table}").fetchall()
    return {
        name: [] if kind.endswith("[]") else _FILLERS.get(kind, 0)
        for name, kind, nullable, *_ in columns
        if nullable == "NO" and name != "run_id"
    }


def rows(table, *given, **shared):
    """A frame for `table`; required columns that are not given get a filler."""
    base = {**_required(table), **shared}
    return pl.DataFrame([{**base, **row} for row in given], infer_schema_length=None, strict=False)


def night(folder, day=1, *outcomes, gain=0.1, tables=None, **run):
    """Publish a run as of that day of March 2025. An outcome is written "corridor direction status"."""
    parsed = [Outcome(*words.split(maxsplit=3)) for words in outcomes or ["a forward succeeded"]]
    if "cause" in run:
        parsed = []
    kpis = [
        {"corridor": outcome.corridor, "direction": outcome.direction, "gain": gain}
        for outcome in parsed
        if outcome.status == "succeeded"
    ]
    started_at = datetime(2025, 3, day, 2, tzinfo=UTC)
    with locked(folder):
        return publish(
            folder,
            Run(started_at, started_at.date(), "# synthetic", 1, parsed, **run),
            {"kpis": rows("kpis", *kpis), **(tables or {})},
        )


def ask(folder, query):
    with open_warehouse(folder) as connection:
        return connection.execute(query).fetchall()


def shown(folder):
    return ask(folder, "SELECT corridor, direction, run_id, stale FROM latest_kpis ORDER BY ALL")


_SESSION = """
import sys, duckdb
connection = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "True")
for line in sys.stdin:
    print(connection.execute(line).fetchall(), flush=True)
connection.close()
"""


class Session:
    """An analyst's DuckDB client, in a process of its own."""

    def __init__(self, process):
        self.process = process

    def ask(self, statement):
        print(statement, file=self.process.stdin, flush=True)
        answer = self.process.stdout.readline().strip()
        assert answer, "the session has died"
        return answer


@contextmanager
def session(folder, *, read_only):
    command = [sys.executable, "-c", _SESSION, folder / "railopt.duckdb", str(read_only)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        analyst = Session(process)
        analyst.ask("SELECT 1")
        yield analyst
