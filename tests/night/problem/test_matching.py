import polars as pl
import pytest

from railopt.errors import InputError
from tests.night.problem.railway import WEEKDAYS, as_timetable, notice, prepare, service, trains_of

PLAN = "A 5, B 15/16, C 30"


def slots(problem):
    journeys = problem.history.unique("journey", keep="first", maintain_order=True)
    return journeys.select("line", "pattern_train", "cycle", "same_plan").rows()


def recorded(line, plan, hour=9):
    return service(line, plan, [hour], WEEKDAYS[:1])


def test_journeys_take_the_nearest_free_slot():
    records = (
        recorded("R", PLAN),
        recorded("R", "A 3, B 13/14, C 28", 10),
        recorded("R", "A 8, B 18/19, C 33", 10),
    )
    (found,) = prepare("A B C", *records, timetable=as_timetable(service("R", PLAN)))

    assert sorted(slots(found), key=str) == [
        ("R", "R A:05", 10, False),
        ("R", "R A:05", 9, True),
        ("R", None, None, False),
    ]


def test_a_journey_planned_just_before_the_hour_belongs_to_the_next_cycle():
    (found,) = prepare("A C", recorded("R", "A 58, C 78"), timetable=as_timetable(service("R", "A 0, C 20")))

    assert slots(found) == [("R", "R A:00", 10, False)]


def test_an_express_does_not_take_the_slot_of_a_stopping_train():
    planned = pl.concat([service("S", "A 5, B 12/13, C 20/21, D 28"), service("X", "A 35, D 50")])
    records = recorded("X", "A 7, D 26"), recorded("S", "A 5, B 12/13, C 20/21, D 28", 12)
    (found,) = prepare("A B C D", *records, timetable=as_timetable(planned))

    assert ("X", None, None, False) in slots(found)
    assert ("recorded_line", "X", 1) in found.tables["unmatched"].select("kind", "name", "journeys").rows()
    assert "X A:35" in notice(found, "unmatched_train")


def test_sources_meet_through_codes_names_and_aliases():
    planned = as_timetable(
        service("R", "s1 5, s2 15/16, s3 30"), [("s1", "Alby"), ("s1", "AL"), ("s2", "Bree")]
    )
    aliases = '[aliases.stations]\ns3 = "CR"\n[aliases.lines]\nR = ["R-north"]'
    (found,) = prepare(
        "alby Bree CR", service("R-north", "AL 5, BR 15/16, CR 30"), timetable=planned, toml=aliases
    )

    assert trains_of(found) == ["R alby:05"]
    assert found.history.select("line", "station", "pattern_train").unique().sort("station").rows() == [
        ("R", "CR", "R alby:05"),
        ("R", "alby", "R alby:05"),
    ]
    assert "Bree" in notice(found, "unmatched_station")


def test_records_in_another_time_zone_raise_a_warning():
    (found,) = prepare(
        "A B C", service("R", "A 35, B 45/46, C 60"), timetable=as_timetable(service("R", PLAN))
    )

    assert "Only 0 of 70" in notice(found, "few_matches")


def test_an_unknown_station_gets_the_nearest_name():
    with pytest.raises(InputError, match=r"unknown station 'IPSWITCH'\. Did you mean 'IPSWICH'\?"):
        prepare("DISS IPSWITCH", service("R", "DISS 0, IPSWICH 20"))


def test_two_names_of_one_station_are_refused():
    with pytest.raises(InputError, match="'A' and 'Alby' are the same station"):
        prepare("A Alby C", timetable=as_timetable(service("R", PLAN), [("A", "Alby")]))
