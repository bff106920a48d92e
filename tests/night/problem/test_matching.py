import polars as pl
import pytest

from railopt.errors import InputError
from tests.night.problem.railway import (
    WEEKDAYS,
    as_timetable,
    notice,
    prepare,
    service,
    tables_of,
    trains_of,
)

PLAN = "A 5, B 15/16, C 30"


def hosts(problem):
    """For each recorded journey: its line, its host, whether it is a guest, and whether the same plan."""
    journeys = problem.history.calls.unique("journey", keep="first", maintain_order=True).sort("cost")
    trains = problem.model.network.events.train
    rows = journeys.select("line", "host", "guest", "same_plan").rows()
    return [(line, None if host is None else trains[host], *flags) for line, host, *flags in rows]


def recorded(line, plan, hour=9):
    return service(line, plan, [hour], WEEKDAYS[:1])


def test_journeys_go_to_the_nearest_train_and_the_nearer_of_two_takes_its_place():
    records = (
        recorded("R", PLAN),
        recorded("R", "A 3, B 13/14, C 28", 10),
        recorded("R", "A 8, B 18/19, C 33", 10),
    )
    (found,) = prepare("A B C", *records, timetable=as_timetable(service("R", PLAN)))

    assert hosts(found) == [
        ("R", "R A:05 at 09:05", False, True),
        ("R", "R A:05 at 10:05", False, False),
        ("R", "R A:05 at 10:05", False, False),
    ]
    assert found.history.calls.filter(call=0).sort("cost")["planned_departure_s"][1] == 10 * 3600 + 180


def test_a_journey_planned_just_before_the_hour_belongs_to_the_next_cycle():
    (found,) = prepare("A C", recorded("R", "A 58, C 78"), timetable=as_timetable(service("R", "A 0, C 20")))

    assert hosts(found) == [("R", "R A:00 at 10:00", False, False)]


def test_an_express_does_not_take_the_slot_of_a_stopping_train():
    planned = pl.concat([service("S", "A 5, B 12/13, C 20/21, D 28"), service("X", "A 35, D 50")])
    records = recorded("X", "A 7, D 26"), recorded("S", "A 5, B 12/13, C 20/21, D 28", 12)
    (found,) = prepare("A B C D", *records, timetable=as_timetable(planned))

    assert ("X", "X A:35 at 09:35", True, False) in hosts(found)
    assert ("recorded_line", "X", 1) in tables_of(found)["unmatched"].select(
        "kind", "name", "journeys"
    ).rows()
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
    assert found.history.calls.filter(guest=False).select("line", "station", "guest").unique().sort(
        "station"
    ).rows() == [
        ("R", "CR", False),
        ("R", "alby", False),
    ]
    assert "Bree" in notice(found, "unmatched_station")


def test_records_in_another_time_zone_raise_a_warning():
    (found,) = prepare(
        "A B C", service("R", "A 35, B 45/46, C 60"), timetable=as_timetable(service("R", PLAN))
    )

    assert "Only 0 of 60" in notice(found, "few_matches")


def test_an_unknown_station_gets_the_nearest_name():
    with pytest.raises(InputError, match=r"unknown station 'IPSWITCH'\. Did you mean 'IPSWICH'\?"):
        prepare("DISS IPSWITCH", service("R", "DISS 0, IPSWICH 20"))


def test_two_names_of_one_station_are_refused():
    with pytest.raises(InputError, match="'A' and 'Alby' are the same station"):
        prepare("A Alby C", timetable=as_timetable(service("R", PLAN), [("A", "Alby")]))
