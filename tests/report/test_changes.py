from railopt.report.changes import StationTimes, TimeChange, changes_of
from tests.report.railway import direction_of, results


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
