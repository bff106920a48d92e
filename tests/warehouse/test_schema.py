import os
import subprocess
import sys

import duckdb
import pytest

from railopt.errors import InputError
from railopt.warehouse import schema
from tests.warehouse import data_dictionary
from tests.warehouse.nights import ask, night

OURS = "NOT internal AND database_name = 'railopt'"


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    folder = tmp_path_factory.mktemp("warehouse")
    night(folder, 1)
    night(folder, 2)
    return folder


def test_every_table_view_and_column_has_a_comment(warehouse):
    for catalogue in ("duckdb_tables", "duckdb_views", "duckdb_columns"):
        assert ask(warehouse, f"FROM {catalogue}() WHERE {OURS} AND coalesce(comment, '') = ''") == []
    views = ask(warehouse, f"SELECT view_name FROM duckdb_views() WHERE {OURS} ORDER BY ALL")
    assert views == [(f"latest_{table}",) for table in sorted([*schema.run_tables(), "rejected_rows"])] + [
        ("rejected_rows",)
    ]


def test_the_data_dictionary_matches_the_schema():
    stale = "run `python -m tests.warehouse.data_dictionary`"
    assert data_dictionary.PAGE.read_text(encoding="utf-8") == data_dictionary.render(), stale


def test_the_file_has_the_storage_format_of_duckdb_1_0(warehouse):
    header = (warehouse / "railopt.duckdb").read_bytes()[8:20]
    assert (header[:4], int.from_bytes(header[4:], "little")) == (b"DUCK", 64)


@pytest.mark.skipif(
    "OLD_DUCKDB" not in os.environ, reason="needs DuckDB 1.0 in the folder named by OLD_DUCKDB"
)
def test_a_real_client_of_version_1_0_reads_every_table_and_view(warehouse):
    client = (
        "import sys, duckdb; session = duckdb.connect(sys.argv[1], read_only=True)\n"
        "for (name,) in session.execute('SHOW TABLES').fetchall(): session.table(name).fetchall()\n"
        "print(duckdb.__version__, session.execute('SELECT run_id, gain FROM latest_kpis').fetchall())"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", client, warehouse / "railopt.duckdb"],
        env=os.environ | {"PYTHONPATH": os.environ["OLD_DUCKDB"]},
        text=True,
    )
    assert printed == "1.0.0 [(2, 0.1)]\n"


def test_no_column_needs_an_extra_package_or_hides_a_views_own(warehouse):
    columns = f"FROM duckdb_columns() WHERE {OURS} AND "
    assert ask(warehouse, columns + "data_type LIKE '%TIME ZONE%'") == []
    assert ask(warehouse, columns + r"regexp_matches(column_name, '^(as_of|age_days|stale)[_:]\d')") == []


def test_a_newer_format_is_refused_and_left_untouched(tmp_path):
    night(tmp_path, 1)
    with duckdb.connect(tmp_path / "railopt.duckdb") as connection:
        connection.execute("UPDATE warehouse_format SET version = 99")
    before = (tmp_path / "railopt.duckdb").read_bytes()
    for use in (lambda: night(tmp_path, 2), lambda: ask(tmp_path, "FROM runs")):
        with pytest.raises(InputError, match=r"format version 99.*Upgrade railopt"):
            use()
    assert (tmp_path / "railopt.duckdb").read_bytes() == before


def test_an_older_format_is_migrated_once_by_a_run_and_never_by_a_reader(tmp_path, monkeypatch):
    night(tmp_path, 1, gain=0.25)
    released = schema.scripts
    migration = {"9999_double": "UPDATE kpis SET gain = 2 * gain; ALTER TABLE kpis ADD COLUMN added INTEGER"}
    monkeypatch.setattr(
        schema, "scripts", lambda kind: released(kind) | (migration if kind == "migrations" else {})
    )
    before = (tmp_path / "railopt.duckdb").read_bytes()
    assert ask(tmp_path, "SELECT gain, added FROM latest_kpis") == [(0.5, None)]
    assert (tmp_path / "railopt.duckdb").read_bytes() == before
    night(tmp_path, 2)
    night(tmp_path, 3)
    assert ask(tmp_path, "SELECT gain FROM kpis WHERE run_id = 1") == [(0.5,)]
    assert ask(tmp_path, "FROM warehouse_format") == [(len(released("migrations")) + 2,)]


def test_another_file_under_the_warehouses_name_is_not_overwritten(tmp_path):
    database = tmp_path / "railopt.duckdb"
    duckdb.connect(database).close()
    with pytest.raises(InputError, match="not a railopt warehouse"):
        night(tmp_path)
    database.write_text("notes")
    with pytest.raises(InputError, match="damaged or not a warehouse"):
        night(tmp_path)
    assert database.read_text() == "notes"
