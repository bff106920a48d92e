import polars as pl
import pytest

from railopt.cli import main
from railopt.errors import InputError
from railopt.warehouse.prune import prune
from railopt.warehouse.schema import run_tables
from tests.warehouse.nights import ask, night, rows, session, shown

UNCOMMENTED = "FROM duckdb_columns() WHERE comment IS NULL AND NOT internal AND database_name = 'railopt'"


def latest(folder):
    return [
        ask(
            folder,
            " UNION ALL ".join(f"SELECT row::VARCHAR FROM latest_{table} row" for table in run_tables())
            + " ORDER BY 1",
        )
    ]


def test_old_runs_go_with_their_files_but_the_latest_results_stay(tmp_path, capsys):
    night(tmp_path, 1, "a forward succeeded", "b forward succeeded")
    night(tmp_path, 2, "a forward succeeded", "b forward succeeded")
    night(tmp_path, 3, "a forward succeeded", "b both failed")
    night(tmp_path, 4, "a forward succeeded", "b both failed")
    (tmp_path / "reports").mkdir()
    for run_id in (1, 2):
        (tmp_path / f"reports/run-{run_id}.html").touch()
    before = latest(tmp_path)
    assert main(["prune", "--keep", "1", "--warehouse", str(tmp_path)]) == 0
    assert capsys.readouterr().out == "removed runs: 1, 3\n"
    assert latest(tmp_path) == before
    assert ask(tmp_path, "SELECT DISTINCT run_id FROM kpis ORDER BY ALL") == [(2,), (4,)]
    assert sorted(path.name for path in tmp_path.glob("parquet/runs/*")) == ["2", "4"]
    assert [path.name for path in tmp_path.glob("reports/*")] == ["run-2.html"]
    assert ask(tmp_path, UNCOMMENTED) == []


def test_pruning_revives_no_result_and_frees_no_id(tmp_path):
    night(tmp_path, 2, "a forward succeeded", "a reverse succeeded", "b forward succeeded")
    night(tmp_path, 3, "a forward succeeded", "b both failed")
    night(tmp_path, 4, "a forward succeeded", "b both failed")
    night(tmp_path, 5, "a both failed", "b both failed")
    night(tmp_path, 1)
    before = shown(tmp_path)
    assert prune(tmp_path, keep=1) == [2]
    assert shown(tmp_path) == before == [("a", "forward", 3, True), ("b", "forward", 1, True)]
    assert night(tmp_path, 6) == 6


def test_pruning_gives_room_back_and_keeps_what_analysts_saved(tmp_path):
    many = rows("kpis", {}).join(pl.select(gain=pl.int_range(300_000).hash() / 2**64), how="cross")
    night(tmp_path, 1, tables={"kpis": many})
    night(tmp_path, 2)
    with session(tmp_path, read_only=False) as analyst:
        analyst.ask("CREATE TABLE mine AS SELECT 7; CREATE VIEW ours AS SELECT * FROM mine, latest_runs")
    size = (tmp_path / "railopt.duckdb").stat().st_size
    prune(tmp_path, keep=1)
    assert (tmp_path / "railopt.duckdb").stat().st_size < size - 1_000_000
    assert ask(tmp_path, "SELECT #1, run_id FROM ours") == [(7, 2)]


def test_only_a_corridor_that_has_left_the_configuration_can_be_retired(tmp_path):
    night(tmp_path, 1, "a forward succeeded", "old forward succeeded")
    night(tmp_path, 2, "a forward succeeded")
    with pytest.raises(InputError, match="Take it out of the configuration"):
        prune(tmp_path, None, ["a"])
    with pytest.raises(InputError, match="Did you mean 'old'"):
        prune(tmp_path, None, ["olde"])
    assert prune(tmp_path, None, ["old"]) == []
    night(tmp_path, 3, "a forward succeeded")
    assert shown(tmp_path) == [("a", "forward", 3, False)]
    assert ask(tmp_path, "SELECT corridor FROM latest_corridor_runs") == [("a",)]
    assert ask(tmp_path, "SELECT run_id FROM kpis WHERE corridor = 'old'") == [(1,)]


@pytest.mark.parametrize("options", [[], ["--keep", "0"]])
def test_nothing_is_removed_without_a_clear_request(tmp_path, options):
    night(tmp_path, 1)
    night(tmp_path, 2)
    assert main(["prune", "--warehouse", str(tmp_path), *options]) == 2
    assert ask(tmp_path, "SELECT count(*) FROM runs") == [(2,)]


def test_rejected_rows_are_stored_once_listed_for_each_run_and_pruned_with_the_last(tmp_path):
    for day, rejection_id, last_line in [(1, "old", 2), (2, "new", 3), (3, "new", 3)]:
        tables = {
            "sources": rows("sources", {"file": "a.csv"}, rejection_id=rejection_id),
            "rejected_spans": rows(
                "rejected_spans",
                {"first_line_number": 2, "last_line_number": last_line},
                rejection_id=rejection_id,
            ),
        }
        night(tmp_path, day, tables=tables)
    lines = "SELECT run_id, line_number FROM rejected_rows ORDER BY ALL"
    assert ask(tmp_path, lines) == [(1, 2), (2, 2), (2, 3), (3, 2), (3, 3)]
    prune(tmp_path, keep=1)
    assert ask(tmp_path, lines) == [(3, 2), (3, 3)]
    assert ask(tmp_path, "SELECT rejection_id FROM rejected_spans") == [("new",)]
