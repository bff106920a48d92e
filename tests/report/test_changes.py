from railopt.report.changes import Call, Time, changes_of
from tests.report.railway import direction_of, results


def test_only_the_calls_that_move_are_listed_and_they_wrap_past_the_hour():
    changes = changes_of(direction_of(results(["A", "B", "C"])))
    moved = Time(":00", ":01", "later")
    assert changes.trains["A:50"] == [Call("B", True, moved, moved)]
    assert changes.summary.startswith("4 of 8 planned times would move")


def test_a_train_that_keeps_its_times_is_named():
    tables = results(["A", "B", "C"])
    for event in tables["timetable"][:4]:
        event["optimized_s"] = event["reference_s"]
    changes = changes_of(direction_of(tables))
    assert (list(changes.trains), changes.unchanged) == (["A:50"], ["A:20"])
