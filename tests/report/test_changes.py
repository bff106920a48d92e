from railopt.report.changes import StationTimes, TimeChange, changes_of
from tests.report.railway import direction_of, problem_of, results, with_options


def test_a_changed_train_is_listed_whole_and_wraps_past_the_hour():
    changes = changes_of(direction_of(results(["A", "B", "C"])))
    moved = TimeChange(":00", ":01", "later")
    assert dict(changes.trains)["A:50"] == [
        StationTimes("A", True, None, TimeChange(":50", ":50", "")),
        StationTimes("B", True, moved, moved),
        StationTimes("C", True, TimeChange(":10", ":10", ""), None),
    ]
    assert changes.summary.startswith("4 of 8 planned times would move")


def test_a_train_that_keeps_its_times_is_named():
    tables = results(["A", "B", "C"])
    for event in tables["timetable"][:4]:
        event["optimized_s"] = event["reference_s"]
    changes = changes_of(direction_of(tables))
    assert (list(dict(changes.trains)), changes.unchanged) == (["A:50"], ["A:20"])


def test_a_two_hourly_train_says_so_and_fixed_trains_are_not_listed():
    tables = results(["A", "B", "C"])
    for event in tables["timetable"]:
        event["every_s"] = 7200 if event["train"] == "A:20" else 3600
    assert list(dict(changes_of(direction_of(tables)).trains)) == ["A:20, every 120 minutes", "A:50"]
    assert "outside the pattern" in changes_of(direction_of(tables | {"timetable": []})).summary


def test_a_train_that_comes_from_another_corridor_is_listed_in_one_piece():
    tables = results(["A", "B", "C"])
    tables["timetable"] = tables["timetable"][3:0:-1]
    [(_, calls)] = changes_of(direction_of(tables)).trains
    assert [call.station for call in calls] == ["B", "C"]


def test_a_draft_shows_the_stops_that_it_adds_and_drops():
    tables = with_options(results(["A", "B", "C"]))
    kept = [event | {"option": "may"} for event in tables["timetable"][:4] if event["station"] != "B"]
    new = {"event_id": "new", "station": "N", "kind": "arrival", "reference_s": None, "shift_s": None}
    tables["option_timetable"] += [*kept, kept[0] | new | {"optimized_s": 2100}]
    [direction] = problem_of(tables).under("may")
    dropped = TimeChange(":30", "", "dropped")
    assert dict(changes_of(direction).trains)["A:20"] == [
        StationTimes("A", True, None, TimeChange(":20", ":20", "")),
        StationTimes("B", True, dropped, dropped),
        StationTimes("N", True, TimeChange("", ":35", "added"), None),
        StationTimes("C", True, TimeChange(":40", ":40", ""), None),
    ]
