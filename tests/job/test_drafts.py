"""One night writes exports, and the next reads them back as drafts."""

import polars as pl
import pytest

import railopt
from benchmarks.truth.operate import records
from benchmarks.truth.railway import random_railway
from railopt.errors import InputError
from railopt.export.stored import stored_proposals
from railopt.export.write import export
from railopt.ingest.timetables.gtfs_stop_times import clock
from railopt.warehouse.reader import open_warehouse
from tests.export.railway import rows_in, run_job
from tests.ingest.networks.folders import write_folder
from tests.night.day.feeds import feed_files, trips

HOURS = range(6, 11)
LINE = "[[corridors]]\nname = 'line'\nstations = ['A', 'B', 'C', 'D']\n"
FEED = (
    "[[timetables]]\npath = 'feed'\n[defaults]\ncycles = 48\nstep_s = 6\nhours = '07:00-10:00'\n"
    f"options = ['least_delay']\n{LINE}[[corridors]]\nname = 'far'\nstations = ['P', 'Q']\n"
)
STOPPER = trips("S", "A 0, H 5/6, B 16/17, C 28/29, D 40", HOURS)
EXPRESS = trips("X", "A 12, C 32/33, D 44", HOURS)
FAR = trips("F", "P 0, Q 10", HOURS)
FIGURES = "* EXCLUDE (option, optimality_gap, advised, reason)"


def drafts(**paths):
    return "".join(f"[[drafts]]\nname = '{name}'\npath = '{path}'\n" for name, path in paths.items())


def rows(warehouse, query):
    with open_warehouse(warehouse) as connection:
        return connection.sql(query).fetchall()


def write(warehouse, file_format, out, option=None):
    with open_warehouse(warehouse) as connection:
        export(stored_proposals(connection, None, [], option), file_format, out, warehouse)


def same(warehouse, table, columns, one, other):
    found = (
        rows(warehouse, f"SELECT {columns} FROM latest_{table} WHERE option = '{name}' ORDER BY ALL")
        for name in (one, other)
    )
    first, second = found
    return len(first) > 0 and first == [pytest.approx(row, abs=1e-9) for row in second]


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    folder = tmp_path_factory.mktemp("drafts")
    write_folder(folder / "feed", feed_files([*STOPPER, *EXPRESS, *FAR]))
    warehouse = run_job(folder, FEED)
    write(warehouse, "csv", folder / "ours.csv")
    write(warehouse, "gtfs", folder / "ours.zip")
    with (folder / "ours.csv").open("a") as file:
        file.write("far,reverse,new,F,Q,departure,true,,00:30:00,,,,,,\n")
    write_folder(folder / "fewer", feed_files(STOPPER))
    write_folder(folder / "tight", feed_files([*STOPPER, *trips("X", "A 12, B 21/22, C 30/31, D 42", HOURS)]))
    write_folder(folder / "more", feed_files([*STOPPER, *EXPRESS, *trips("N", "C 50, D 61", HOURS)]))
    write_folder(folder / "abroad", feed_files(trips("S", "Y 0, Z 10", HOURS)))
    (folder / "torn.csv").write_text("corridor,train\nline,S\n")
    names = {name: name for name in ("feed", "fewer", "tight", "more", "abroad", "lost")}
    return run_job(folder, FEED + drafts(sheet="ours.csv", zip="ours.zip", torn="torn.csv", **names))


@pytest.mark.parametrize("name", ["sheet", "zip"])
def test_an_option_that_comes_back_gets_its_own_figures_and_times(warehouse, name):
    assert rows(warehouse, "SELECT max(gain) > 0.01 FROM latest_options WHERE option = 'least_delay'") == [
        (True,)
    ]
    assert same(warehouse, "options", FIGURES, name, "least_delay")
    for table in "option_stations", "option_timetable", "day_timetable":
        assert same(warehouse, table, "* EXCLUDE (option)", name, "least_delay")
    assert rows(warehouse, f"FROM latest_draft_conflicts WHERE option = '{name}'") == []


def test_the_reference_shows_no_change(warehouse):
    query = (
        "SELECT DISTINCT gain, cautious_felt_change_s, events_moved, recommended, reason FROM latest_options"
    )
    assert rows(warehouse, f"{query} WHERE option = 'feed'") == [
        (0, 0, 0, False, "It has the same times as the reference.")
    ]


def test_dropping_the_late_train_is_no_gain_like_for_like(warehouse):
    ((corridor, gain, alike, felt_s, dropped, lost, reason),) = rows(
        warehouse,
        "SELECT corridor, gain, like_for_like_gain, felt_change_s, trains_dropped, lost_trips_share, reason"
        " FROM latest_options JOIN latest_drafts USING (corridor, direction, option) WHERE option = 'fewer'",
    )
    assert gain > 0.03
    assert (corridor, alike, felt_s, dropped, lost) == pytest.approx(("line", 0, 0, 3, 3 / 9), abs=1e-6)
    assert "drops 3 train(s)" in reason
    assert "33.3% of today's trips lose their train" in reason
    assert rows(warehouse, "SELECT DISTINCT line FROM latest_option_timetable WHERE option = 'fewer'") == [
        ("S",)
    ]
    assert rows(warehouse, "FROM latest_notices WHERE message LIKE 'Draft ''fewer'' has no train on far%'")


def test_what_is_new_has_no_reference_time_and_is_said_to_be_borrowed(warehouse):
    new = "SELECT option, train, station, optimized_s FROM latest_option_timetable WHERE reference_s IS NULL"
    assert rows(warehouse, f"{new} ORDER BY ALL") == [
        ("more", "N C:50 (new)", "C", 3000),
        ("more", "N C:50 (new)", "D", 3660),
        ("tight", "X A:12", "B", 1260),
        ("tight", "X A:12", "B", 1320),
    ]
    query = "SELECT trains_added, stops_added, borrowed_share FROM latest_drafts"
    assert rows(warehouse, f"{query} WHERE option IN ('more', 'tight') ORDER BY option") == [
        (3, 0, pytest.approx(11 / (40 + 32 + 11))),
        (0, 3, pytest.approx(18 / (40 + 30))),
    ]


def test_a_draft_with_conflicts_is_judged_and_they_are_named(warehouse):
    ((gain, reason),) = rows(warehouse, "SELECT gain, reason FROM latest_options WHERE option = 'tight'")
    assert gain < 0
    assert "Train X-6 is only 120 s behind train S-6, reaching C" in reason
    kinds = (
        "SELECT kind, count(*) FROM latest_draft_conflicts WHERE option = 'tight' GROUP BY ALL ORDER BY ALL"
    )
    assert rows(warehouse, kinds) == [("headway", 5), ("minimum", 6)]


def test_drafts_that_fail_cost_only_themselves(warehouse):
    messages = [
        row[0]
        for row in rows(
            warehouse, "SELECT message FROM latest_notices WHERE code = 'draft_failed' ORDER BY 1"
        )
    ]
    causes = "abroad has no train that matches", "lost: no such file", "torn.csv: has no column 'direction'"
    assert [cause in message for cause, message in zip(causes, messages, strict=True)] == [True] * 3


def test_rows_for_a_direction_with_no_trains_are_not_lost_silently(warehouse):
    ((message,),) = rows(warehouse, "SELECT message FROM latest_notices WHERE code = 'draft_rows_unused'")
    assert message.startswith("Draft 'sheet': lines 14 are left out")


def test_only_a_draft_of_shifts_is_exported(warehouse, tmp_path):
    write(warehouse, "gtfs", tmp_path / "again.zip", "sheet")
    again, ours = (
        rows_in(each, "stop_times.txt") for each in (tmp_path / "again.zip", warehouse.parent / "ours.zip")
    )
    assert again == ours
    with open_warehouse(warehouse) as connection, pytest.raises(InputError, match="is not exported"):
        stored_proposals(connection, None, ["line"], "more")


def test_on_a_short_history_an_option_that_comes_back_is_charged_and_recommended_alike(tmp_path):
    recorded = records(random_railway(0), 30, "seconds", 1)
    recorded = recorded.with_columns(pl.col("service_date").dt.offset_by("-104w"))
    times = {name.removesuffix("_s"): clock(pl.col(name)) for name in recorded.columns if name.endswith("_s")}
    recorded.select("service_date", "train", "line", "station", **times).write_csv(tmp_path / "records.csv")
    stations = recorded["station"].unique().sort().to_list()
    config = (
        "[[records]]\npath = 'records.csv'\n[defaults]\noptions = ['passengers']\naim = 'passengers'\n"
        f"hours = '07:00-11:00'\n[[corridors]]\nname = 'line'\nstations = {stations}\n"
    )
    warehouse = run_job(tmp_path, config)
    write(warehouse, "csv", tmp_path / "ours.csv")
    judged = railopt.judge_draft(tmp_path / "railopt.toml", tmp_path / "ours.csv")
    columns = "gain", "gain_low", "cautious_gain", "cautious_felt_change_s", "recommended"
    assert rows(warehouse, "SELECT overfit > 0, recommended FROM latest_kpis") == [(True, True)]
    assert rows(warehouse, f"SELECT {', '.join(columns)} FROM latest_options") == [
        pytest.approx(judged.select(columns).row(0))
    ]
    assert judged.select("advised", "conflicts").row(0) == (False, [])


@pytest.mark.parametrize(
    ("toml", "message"),
    [(drafts(passengers="a"), "is the name of an option"), (drafts(a="a") * 2, "2 drafts are named 'a'")],
)
def test_a_draft_needs_a_name_of_its_own(tmp_path, toml, message):
    with pytest.raises(InputError, match=message):
        run_job(tmp_path, FEED + toml)
