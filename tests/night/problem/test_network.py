from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from railopt.maths.model.distributions import draw_disturbances
from railopt.maths.model.verify import violations
from railopt.maths.optimize.solve import optimize
from railopt.maths.simulate.propagate import simulate
from railopt.night.evidence.check import conflicts
from railopt.night.problem.cycle import Cycle
from tests.night.problem.railway import (
    WEEKDAYS,
    as_timetable,
    cycle_of,
    directions_of,
    event_values,
    notice,
    prepare,
    process_values,
    service,
)

SINGLE_TRACK = '[[corridors.sections]]\nfrom_station = "A"\nto_station = "C"\ntracks = 1'


def test_arrivals_at_stops_are_measured_and_passes_cannot_wait():
    (found,) = prepare("A B C D", service("R", "A 0, B* 5, C 10/12, D 20"))

    assert list(event_values(found, "weight").values()) == [0, 0, 0, 1, 0, 1]
    assert process_values(found, "dwell", "max_s") == {"R A:00/B": 0, "R A:00/C": np.inf}


def test_times_are_fixed_only_where_a_train_enters_or_leaves_mid_journey():
    (found,) = prepare("B C", service("In", "A 0, B 9/10, C 20"), service("Out", "B 25, C 40/41, D 50"))

    assert list(event_values(found, "max_shift_s").values()) == [0, 180, 180, 0]


def test_headways_keep_the_order_and_link_to_the_next_cycle():
    (found,) = prepare("A B", service("S", "A 10, B 40"), service("X", "A 50, B 65"))

    assert process_values(found, "headway", "planned_s") == {
        "S A:10/A/dep > X A:50/A/dep": 2400,
        "X A:50/A/dep > S A:10/A/dep +1": 1200,
        "X A:50/B/arr > S A:10/B/arr +1": 2100,
        "S A:10/B/arr > X A:50/B/arr": 1500,
    }


def test_an_overtaking_at_a_station_is_kept():
    (found,) = prepare("A B C", service("S", "A 0, B 10/18, C 30"), service("X", "A 6, B 13/14, C 22"))

    headways = process_values(found, "headway")
    assert {"S A:00/B/arr > X A:06/B/arr", "X A:06/B/dep > S A:00/B/dep"} <= headways.keys()
    assert notice(found, "overtaking_on_open_line") is None


def test_an_untimed_express_overtakes_where_the_stopping_train_waits():
    stopping = service("S", "A 0, B 6/7, C 13/20, D 26/27, E 33")
    (found,) = prepare("A B C D E", stopping, service("X", "A 5, E 23"))

    # Plain interpolation has it pass C at :14, one minute behind the stopping train.
    assert process_values(found, "headway")["S A:00/C/arr > X A:05/E/arr"] == 180 + 7 * 60
    assert process_values(found, "headway")["X A:05/A/dep > S A:00/C/dep"] == 11 * 60 + 180
    assert [each for each in found.notices if each.notice.level == "warning"] == []


def test_a_stop_with_blank_times_has_no_events_and_is_mentioned():
    timed = pl.when(pl.col("station") != "B").then(pl.col("planned_arrival_s", "planned_departure_s"))
    (found,) = prepare("A B C", timetable=as_timetable(service("R", "A 0, B 10, C 20").with_columns(timed)))

    assert list(process_values(found, "run")) == ["R A:00/A-C"]
    assert "no time for 70 stops at B" in notice(found, "blank_times")


def test_interpolation_invents_no_overtaking():
    stopping = service("S", "A 0, B 3/12, C 24")
    (found,) = prepare("A B C", stopping, service("X", "A 4, C 27"))

    headways = process_values(found, "headway")
    assert headways["S A:00/B/dep > X A:04/C/arr"] == 15 * 60
    assert "X A:04/A/dep > S A:00/B/dep" not in headways


def test_overtaking_on_open_line_is_reported_until_more_tracks_are_declared():
    services = service("S", "A 0, B 10, C 20"), service("X", "A 4, C 14")
    four_tracks = '[[corridors.sections]]\nfrom_station = "A"\nto_station = "C"\ntracks = 4'

    assert "S A:00 and X A:04" in notice(prepare("A B C", *services)[0], "overtaking_on_open_line")
    (apart,) = prepare("A B C", *services, toml=four_tracks)
    assert notice(apart, "overtaking_on_open_line") is None
    assert not any("S A:00" in name and "X A:04" in name for name in process_values(apart, "headway"))


def test_trains_to_different_branches_do_not_hinder_each_other_there():
    services = service("1", "A 0, B 10/11, C 20"), service("2", "A 5, B 15/16, D 21")
    (found,) = prepare("A B C", *services, toml='branches = [["B", "D"]]')

    between = [name for name in process_values(found, "headway") if "1 A:00" in name and "2 A:05" in name]
    assert {name.split("/", 1)[1][:5] for name in between} == {"A/dep", "B/arr"}


def test_single_track_ties_the_directions_together():
    services = service("R", "A 0, B 10/13, C 23"), service("R", "C 1, B 11/14, A 24")
    (both,) = prepare("A B C", *services, toml=SINGLE_TRACK)

    assert directions_of(both) == ["forward", "reverse"]
    assert process_values(both, "headway")["R C:01/B/arr > R A:00/B/dep"] == 60
    assert process_values(both, "headway", "planned_s")["R A:00/B/arr > R C:01/B/dep"] == 240
    assert len(prepare("A B C", *services)) == 2


def test_a_crossing_where_no_station_is_listed_is_reported():
    found = prepare("A C", service("R", "A 0, C 20"), service("R", "C 5, A 25"), toml=SINGLE_TRACK)

    assert "R A:00 and R C:05 between A and C" in notice(found[0], "crossing_on_single_track")


def test_two_lines_stay_an_exact_half_hour_on_the_part_they_share():
    services = (
        service("1", "A 0, B 10/11, C 20"),
        service("2", "A 30, B 40/41, D 55"),
        service("3", "A 14, B 24"),
    )
    (found,) = prepare("A B C", *services, toml='branches = [["B", "D"]]')

    assert process_values(found, "sync", "max_s") == {
        "1 A:00/A/dep > 2 A:30/A/dep": 1800,
        "1 A:00/B/arr > 2 A:30/B/arr": 1800,
    }


def test_coupled_portions_stay_together():
    services = service("1", "A 0, B 10/11, C 20"), service("2", "A 0, B 10/15, D 25")
    (found,) = prepare("A B C", *services, toml='branches = [["B", "D"]]')

    assert process_values(found, "sync", "max_s") == {
        "1 A:00/A/dep > 2 A:00/A/dep": 0,
        "1 A:00/B/arr > 2 A:00/B/arr": 0,
    }


def test_a_tight_reference_keeps_its_value_with_a_warning():
    trains = service("S", "A 0, B 10, C 20"), service("T", "A 2, B 14/15, C 25")
    (found,) = prepare("A B C", *trains, toml="headway_s = 180")  # Else the records would show a shorter one.

    assert process_values(found, "headway")["S A:00/A/dep > T A:02/A/dep"] == 120
    assert "120 s against 180 s" in notice(found, "tight_headway")
    assert "S A:00/B (0 s against 30 s)" in notice(found, "tight_dwell")


def test_minima_of_a_timetable_add_up_over_unlisted_stations():
    planned = as_timetable(service("R", "A 0, B 10/12, C 22"), min_run_s=540.0, min_dwell_s=60.0)
    (found,) = prepare("A C", timetable=planned)

    assert process_values(found, "run") == {"R A:00/A-C": 540 + 60 + 540}
    assert cycle_of(found).min_source[cycle_of(found).network.processes.kind == "run"].tolist() == [
        "timetable"
    ]


@st.composite
def plans(draw):
    stations = draw(st.lists(st.sampled_from("ABCDEF"), min_size=2, unique=True))
    minute = draw(st.integers(0, 59))
    calls = []
    for station in sorted(stations, reverse=draw(st.booleans())):
        dwell = draw(st.sampled_from([0, 1, 1, 7]))
        calls.append(f"{station} {minute}/{minute + dwell}" if dwell else f"{station} {minute}")
        minute += dwell + draw(st.integers(1, 25))
    return ", ".join(calls)


@given(st.lists(plans(), min_size=1, max_size=6), st.sampled_from(["", SINGLE_TRACK]))
def test_any_reference_is_feasible_runs_on_time_and_gets_no_longer_journey(train_plans, toml):
    services = [service(f"L{n}", plan, range(8, 12), WEEKDAYS[:1]) for n, plan in enumerate(train_plans)]
    elsewhere = [service("", f"{station} 0, Z 9", [8], WEEKDAYS[:1]) for station in "ABCDEF"]

    for found in prepare("A B C D E F", *services, *elsewhere, toml=toml):
        network = found.model.network
        reference_s = network.events.time_s
        assert violations(network, reference_s) == []
        assert simulate(network, reference_s, np.zeros((4, len(network.processes)))).max() == pytest.approx(0)

        times_s = optimize(network, draw_disturbances(network, 3, 1), step_s=0).times_s
        cycle = Cycle.of(found.model)
        assert conflicts(found.day, replace(found.model, step_s=0), times_s) == []
        assert violations(cycle.model.network, cycle.times_s(times_s)) == []
        shifts = times_s - reference_s
        by_train = pl.DataFrame({"train": network.events.train, "shift": shifts}).group_by("train")
        assert by_train.agg(pl.last("shift") - pl.first("shift"))["shift"].max() <= 1e-4


ON_THE_LINE = service("S", "A 0, a 4, B 10, b 14, bb 17, C 20"), service("X", "A 20, b 29, bb 32, C 35")
ANOTHER_WAY = service("Far", "A 30, p 45, q 60, C 80/81, D 90")


def test_a_timetable_shows_where_a_train_takes_another_route():
    (found,) = prepare("A B C D", timetable=as_timetable(pl.concat([*ON_THE_LINE, ANOTHER_WAY])))

    assert set(process_values(found, "run")) == {"S A:00/A-B", "S A:00/B-C", "X A:20/A-C", "Far C:21/C-D"}
    assert event_values(found, "max_shift_s")["Far C:21/C/dep"] == 0
    assert "line Far" in notice(found, "another_route")


def test_records_give_a_warning_of_another_route():
    (found,) = prepare("A B C D", *ON_THE_LINE, ANOTHER_WAY)

    assert notice(found, "suspect_route").startswith("Far A:30 skips the stations from A to C")


def test_a_slot_keeps_the_crossing_time_from_an_opposing_train_that_stays():
    slot, extra = service("R", "A 0, B 10/13, C 23", range(7, 12)), service("X", "B 13, A 23", [9])
    (problem,) = prepare("A B C", slot, extra, toml=f"together = true\n{SINGLE_TRACK}\ncrossing_s = 100")
    other_days = service("X", "B 13, A 23", [9], WEEKDAYS[5:6])
    timetable = as_timetable(
        pl.concat([slot, service("R", "A 0, B 10/13, C 23", [9], WEEKDAYS[5:6]), other_days])
    )
    toml = f"reference_date = {WEEKDAYS[0]}\n{SINGLE_TRACK}\ncrossing_s = 100"

    for network in problem.model.network, prepare("A B C", timetable=timetable, toml=toml)[0].model.network:
        events = network.events
        at_b = (events.line == "R") & (events.station == "B") & (events.kind == "arrival")
        broken = [violations(network, events.time_s + later_s * at_b, 0) for later_s in (80, 81)]
        assert [len(each) for each in broken] == [0, 1]
