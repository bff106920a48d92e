"""A warehouse of any released format must work for ever."""

import json
import tarfile

import pytest

from railopt.report.write import write_report
from tests.warehouse.nights import ask, night
from tests.warehouse.released_formats import ARCHIVES, row_counts

COLUMNS = """
    SELECT table_name, column_name, data_type, is_nullable FROM duckdb_columns()
    WHERE database_name = 'railopt' AND NOT internal ORDER BY ALL
"""


@pytest.fixture(params=ARCHIVES, ids=lambda path: path.name)
def old(request, tmp_path):
    with tarfile.open(request.param) as archive:
        archive.extractall(tmp_path / "old", filter="data")
    return tmp_path / "old"


def test_it_opens_whole_and_its_report_can_be_rebuilt(old):
    counts = json.loads((old / "row-counts.json").read_text())
    assert min(counts[table] for table in ("latest_kpis", "rejected_rows", "records")) > 0
    assert row_counts(old, list(counts)) == counts
    assert "haarlem-utrecht" in write_report(old, 1).read_text(encoding="utf-8")


def test_a_run_brings_it_to_the_schema_of_a_new_warehouse_and_keeps_its_results(old, tmp_path):
    first_run = "SELECT direction, gain FROM kpis WHERE run_id = 1 ORDER BY ALL"
    gains = ask(old, first_run)
    assert night(old) == 3
    night(tmp_path / "new")
    assert ask(old, COLUMNS) == ask(tmp_path / "new", COLUMNS), (
        "a changed table needs a file in sql/migrations/"
    )
    assert ask(old, first_run) == gains
