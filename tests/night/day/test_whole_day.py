"""From a synthetic feed to its export. Each case first shows that the optimiser wants what it may not do."""

import pytest

from railopt.cli import main
from tests.ingest.networks.folders import write_folder
from tests.night.day.feeds import feed_files, run_and_export, trips

# Trouble before B makes the optimiser give that run the whole supplement: it leaves earlier or arrives later.
LINE = "A 10, B 25/29, C 44"
TROUBLE = "processes = [{ to_station = 'B', mean_disturbance_s = 200 }]\n"
KEEPS_ITS_START = TROUBLE + "events = [{ stations = 'A', max_shift_s = 0 }]\n"


def test_left_alone_the_train_reaches_b_three_minutes_later(tmp_path):
    result = run_and_export(tmp_path, trips("R", LINE), "A B C", KEEPS_ITS_START)

    assert {result.shifts_s(trip)[2] for trip in result.before} == {180}


@pytest.mark.parametrize(
    ("hour", "service", "later_s"),
    [(9, "daily", 60), (22, "daily", 60), (9, "end", 60), (23, "daily", 180)],
    ids=["peak", "outside the hours", "at weekends", "when nothing runs"],
)
def test_a_train_outside_the_slots_stays_and_holds_its_neighbours(tmp_path, hour, service, later_s):
    feed = trips("R", LINE, range(6, 23)) + trips("X", "A 14, B 29", [hour], service)
    result = run_and_export(tmp_path, feed, "A B C", KEEPS_ITS_START)

    assert {result.shifts_s(f"R-{each}")[2] for each in range(6, 23)} == {later_s}
    assert f"X-{hour}" not in result.moved
    named = result.sql("SELECT name FROM latest_holdbacks WHERE kind = 'train'")
    assert [name.split()[1] for (name,) in named] == ([f"X-{hour}"] if later_s < 180 else [])


def test_a_train_of_another_day_does_not_hold_one_that_it_never_meets(tmp_path):
    feed = trips("R", LINE, service="week") + trips("X", "A 14, B 29", [9], "end")

    assert run_and_export(tmp_path, feed, "A B C", KEEPS_ITS_START).shifts_s("R-9")[2] == 180


def test_a_train_past_midnight_meets_the_next_days_first(tmp_path):
    feed = trips("R", LINE, [*range(6, 21), 25]) + trips("X", "A 14, B 29", [1])

    assert run_and_export(tmp_path, feed, "A B C", KEEPS_ITS_START).shifts_s("R-25")[2] == 60


def test_a_line_that_the_corridor_does_not_take_is_still_in_the_way(tmp_path):
    feed = trips("R", LINE) + trips("X", "A 14, B 29")
    result = run_and_export(tmp_path, feed, "A B C", KEEPS_ITS_START + "lines = ['R']")

    assert (result.shifts_s("R-9")[2], "X-9" in result.moved) == (60, False)


def test_a_train_that_joins_at_a_halt_is_kept_clear_of(tmp_path):
    feed = trips("R", "A 10, h 20/20, B 25/28, C 43") + trips("X", "Z 10, h 24/24, B 29")
    result = run_and_export(tmp_path, feed, "A B C", KEEPS_ITS_START)

    assert result.shifts_s("R-9")[4] == 60
    assert result.faults() == []


def test_a_cut_is_taken_from_the_long_legs_between_halts(tmp_path):
    feed = trips("R", "A 10, B 25/25, h 35/35, i 36/36, C 46")
    result = run_and_export(tmp_path, feed, "A B C", KEEPS_ITS_START)

    assert result.shifts_s("R-9") == [0, 0, 60, 60, 0, 0, 0, 0, 0, 0]


def test_the_day_timetable_has_every_train_at_the_exported_times(tmp_path):
    feed = trips("R", LINE) + trips("X", "A 50, C 75", [5, 9]) + trips("W", "A 55, C 80", [9], "end")
    result = run_and_export(tmp_path, feed, "A B C", TROUBLE)

    rows = result.sql(
        "SELECT train, slot, station, kind, optimized_s FROM latest_day_timetable "
        "WHERE option = 'least_delay'"
    )
    assert len(rows) == 15 * 4 + 2 * 2
    assert {(train[0], slot) for train, slot, *_ in rows} == {("R", "R A:10"), ("X", None)}
    assert all(result.time_s(train, station, kind) == time_s for train, _, station, kind, time_s in rows)


F_MAY_TAKE_LONGER = f"""{TROUBLE}budgets = [{{ trains = 'F', change_s = 180 }}]
events = [{{ max_shift_s = 0 }}, {{ stations = 'B', trains = 'F', max_shift_s = 180 }}]
"""


@pytest.mark.parametrize(
    ("second", "stand_s"),
    [("B 28, C 43", 60), ("B 28, A 43", 180), ("B 37, C 52", 600)],
    ids=["through", "reverses", "turnaround"],
)
def test_trips_of_one_block_keep_the_time_between_them(tmp_path, second, stand_s):
    feed = trips("F", "A 10, B 25", block="u") + trips("G", second, block="u")
    result = run_and_export(tmp_path, feed, "A B C" if "C" in second else "A B", F_MAY_TAKE_LONGER)

    assert result.time_s("G-9", "B", "departure") - result.time_s("F-9", "B", "arrival") == stand_s


def test_a_turnaround_rule_sets_the_minimum_of_the_blocks_own_pairs(tmp_path):
    feed = trips("F", "A 10, B 25", block="u") + trips("G", "B 28, A 43", block="u")
    result = run_and_export(
        tmp_path, feed, "A B", F_MAY_TAKE_LONGER + "turnarounds = [{ station = 'B', min_s = 120 }]"
    )

    assert result.shifts_s("F-9")[2] == 60
    assert result.sql("SELECT min_s FROM latest_supplements WHERE kind = 'turnaround'") == [(120,)]


@pytest.mark.parametrize(
    ("row", "later_s"),
    [("B,B,2,240,R-9,X-9", 60), ("B,B,2,240,,", 60), ("B,B,1,,,", 120), ("B,B,0,,,", 180)],
    ids=["two trips", "whole station", "timed", "only recommended"],
)
def test_a_transfer_that_the_feed_promises_is_kept(tmp_path, row, later_s):
    header = "from_stop_id,to_stop_id,transfer_type,min_transfer_time,from_trip_id,to_trip_id"
    feed = trips("R", LINE) + trips("X", "B 30, Z 50")

    assert (
        run_and_export(tmp_path, feed, "A B C", KEEPS_ITS_START, transfers=[header, row]).shifts_s("R-9")[2]
        == later_s
    )


def test_portions_stay_coupled_and_keep_the_stop_where_they_join(tmp_path):
    feed = trips("R", "A 10, B 25/30, C 45/48, D 63") + trips("P", "Z 10, B 22/30, C 45/48, D 63", [9])
    result = run_and_export(tmp_path, feed, "A B C D", "branches = [['Z', 'B']]\n" + TROUBLE)

    assert result.shifts_s("R-9")[3:] == result.shifts_s("P-9")[3:]
    assert result.time_s("R-9", "B", "departure") - result.time_s("R-9", "B", "arrival") >= 300


def test_a_train_listed_twice_moves_as_one(tmp_path):
    feed = trips("R", LINE) + trips("S", "A 10.5, B 25.5/29.5, C 44.5")
    result = run_and_export(tmp_path, feed, "A B C", TROUBLE)

    assert any(result.shifts_s("R-6"))
    assert all(result.shifts_s(f"S-{hour}") == result.shifts_s("R-6") for hour in range(6, 21))


@pytest.mark.parametrize(
    ("plan", "east", "shares_track"),
    [
        ("A 14, Z 29/30, B 50", 7.01, False),
        ("A 14, Z 25/26, B 37", 7.3, False),
        ("A 14, Z 25/26, B 37", 7.01, True),
    ],
    ids=["far slower", "far off the line", "a halt on the line"],
)
def test_another_route_between_neighbours_shares_no_track(tmp_path, plan, east, shares_track):
    feed = trips("R", LINE) + trips("V", plan)
    result = run_and_export(tmp_path, feed, "A B C", places={"Z": ("Z", 50.025, east)})

    assert bool(result.sql("FROM latest_timetable WHERE line = 'V'")) == shares_track


def test_of_two_stations_with_one_name_the_nearer_is_meant(tmp_path):
    feed = trips("R", LINE) + trips("F", "far 0, C 50")
    places = {"B": ("Newtown", 50.05, 7), "far": ("Newtown", 51, 8)}
    result = run_and_export(tmp_path, feed, "A Newtown C", places=places)

    assert result.sql("SELECT DISTINCT line FROM latest_timetable") == [("R",)]
    assert (
        "'far' is not"
        in result.sql("SELECT message FROM latest_notices WHERE code = 'ambiguous_station'")[0][0]
    )


TRUNK = (
    trips("T", "A 0, B 10/13, C 23/26, D 36/39, E 49")
    + trips("W", "A 30, B 40/43, C 53")
    + trips("Y", "C 10, D 20/23, F 33")
    + trips("far", "P 0, Q 10/13, R 23")
)


def corridors(**stations):
    return "".join(
        f"[[corridors]]\nname = '{name}'\nstations = {list(own[:5].strip())}\n{own[5:]}\n"
        for name, own in stations.items()
    )


def test_corridors_that_share_a_train_are_one_problem_with_one_timetable(tmp_path):
    result = run_and_export(tmp_path, TRUNK, toml=corridors(west="ABCD", far="PQR", east="EDC"))

    assert result.sql("SELECT corridor, direction, problem FROM latest_kpis ORDER BY ALL") == [
        ("east", "reverse", "west + east"),
        ("far", "forward", "far"),
        ("west", "forward", "west + east"),
    ]
    shifts = result.sql(
        "SELECT count(*), count(DISTINCT shift_s) FROM latest_timetable "
        "WHERE line = 'T' AND station = 'D' AND kind = 'arrival'"
    )
    assert shifts == [(2, 1)]
    assert "T-9" in result.moved


@pytest.mark.parametrize("second", ["ABCD", "CDE  alone = true", "CDE  hours = '07:00-12:00'"])
def test_variants_and_other_hours_stay_apart(tmp_path, second):
    both = corridors(one="ABCD max_shift_s = 0", two=second)
    result = run_and_export(tmp_path, TRUNK, toml=both)

    assert result.sql("SELECT problem FROM latest_kpis ORDER BY ALL") == [("one",), ("two",)]
    assert "solved_apart" in {notice.code for notice in result.notices}


def test_each_corridor_keeps_its_own_spelling_and_is_told_of_settings_that_it_loses(tmp_path):
    both = corridors(west="ABC") + "[[corridors]]\nname = 'east'\nstations = ['Central', 'D', 'E']\nseed = 5"
    result = run_and_export(tmp_path, TRUNK, toml=both, places={"C": ("Central", 50.1, 7)})

    stations = result.sql(
        "SELECT DISTINCT corridor, station FROM latest_timetable WHERE station LIKE 'C%' ORDER BY ALL"
    )
    assert stations == [("east", "Central"), ("west", "C")]
    assert (
        "seed hold here too"
        in result.sql("SELECT message FROM latest_notices WHERE code = 'shared_settings'")[0][0]
    )


def test_with_no_corridors_the_network_is_divided(tmp_path):
    result = run_and_export(tmp_path, TRUNK)

    problems = dict(result.sql("SELECT corridor, problem FROM latest_kpis"))
    assert problems == {"a-e": "a-e + c-f", "c-f": "a-e + c-f", "p-r": "p-r"}
    assert result.moved == set(result.before)


def test_a_divided_network_skips_lines_that_run_only_at_other_times(tmp_path):
    night, sunday = trips("N", "P 0, Q 20", [22, 23]), trips("S", "U 0, V 20", service="end")
    result = run_and_export(tmp_path, trips("R", LINE) + night + sunday)

    outcomes = result.sql("SELECT corridor, status FROM latest_corridor_runs WHERE direction = 'forward'")
    assert dict(outcomes) == {"a-c": "succeeded", "p-q": "skipped", "u-v": "skipped"}
    why = dict(result.sql("SELECT corridor, message FROM latest_notices WHERE message LIKE 'It is skipped%'"))
    assert "within 07:00-19:00" in why["p-q"] and "no train runs on mon" in why["u-v"]


def test_a_network_with_no_train_at_all_in_the_hours_is_an_error(tmp_path, capsys):
    write_folder(tmp_path / "feed", feed_files(trips("N", "P 0, Q 20", [22, 23])))
    (tmp_path / "railopt.toml").write_text("[[timetables]]\npath = 'feed'")

    assert main(["run", str(tmp_path / "railopt.toml"), "--no-prefect"]) == 2
    assert "no train sets out within 07:00-19:00" in capsys.readouterr().err


@pytest.mark.parametrize("stations", [None, "A B C"], ids=["divided", "listed"])
def test_only_a_divided_network_guesses_where_the_track_is_single(tmp_path, stations):
    feed = trips("R", LINE) + trips("ahead", "A 7, B 17", [9]) + trips("X", "B 27, A 42", [8, 12, 17])
    defaults = "assumed_disturbance = 0.3\nhours = '07:00-19:00'"
    result = run_and_export(
        tmp_path, feed + trips("X", "C 0, B 10", range(6, 21), name="Y"), stations, defaults=defaults
    )

    crossing_s = result.time_s("X-8", "B", "departure") - result.time_s("R-8", "B", "arrival")
    assert (crossing_s >= 60) == (stations is None)


@pytest.mark.parametrize(("odd", "on_the_step"), [(range(0), True), (range(9, 10), False)])
def test_a_step_coarser_than_the_reference_rounds_it_where_the_slot_allows(tmp_path, odd, on_the_step):
    hours = [hour for hour in range(6, 21) if hour not in odd]
    feed = trips("R", "A 10, B 25.5/29, C 44", hours) + trips("R", LINE, odd)
    result = run_and_export(tmp_path, feed, "A B C", TROUBLE + "step_s = 60")

    assert result.moved
    assert (result.time_s("R-8", "B", "arrival") % 60 == 0) == on_the_step
