import pytest

from railopt.report.delays import delay_chart, tradeoff_chart
from railopt.report.diagram import time_distance_diagram
from railopt.report.line import ends, line_of
from railopt.report.options import options_chart
from railopt.report.sections import distribution_chart, supplement_chart
from tests.report.railway import direction_of, problem_of, results, with_options


def drawn(chart, tables, *options):
    direction = direction_of(tables)
    figure = chart(direction, line_of(direction), *options)
    return figure, {trace["name"]: list(zip(trace["x"], trace["y"], strict=True)) for trace in figure.traces}


def with_route(tables, previous):
    tables["corridor_stations"] = [
        {
            "station": station,
            "position": place,
            "previous_stations": list(before),
            "running_time_s": 600 * steps,
        }
        for place, (station, before, steps) in enumerate(previous)
    ]
    return tables


def test_the_diagram_shows_a_train_that_crosses_the_end_of_the_cycle_at_both_ends():
    _, traces = drawn(time_distance_diagram, results(["A", "B", "C"]))
    assert {(3000, 0), (3660, 1), (-600, 0), (60, 1), (600, 2)} <= set(traces["Proposal"])
    assert {(1200, 0), (1800, 1), (2400, 2)} <= set(traces["Reference"])


@pytest.mark.parametrize(
    ("route", "branches", "name"),
    [
        ([("A", "", 0), ("J", "A", 1), ("B", "J", 2), ("C", "J", 2)], ["AJB", "JC"], "A → B, C"),
        ([("C", "", 0), ("B", "", 0), ("J", "BC", 1), ("A", "J", 2)], ["BJA", "CJ"], "C, B → A"),
        ([("A", "C", 0), ("B", "A", 1), ("C", "B", 2)], ["ABC", "CA"], "A → B and round the loop"),
        ([("A", "", 0), ("J", "AC", 1), ("C", "J", 2)], ["AJC", "CJ"], "A → J and round the loop"),
    ],
)
def test_a_branch_is_laid_out_with_its_junction(route, branches, name):
    direction = direction_of(with_route(results(["A", "B"]), route))
    assert ["".join(stretch) for stretch in line_of(direction).branches] == branches
    assert ends(direction) == name


def test_a_run_through_an_untimed_junction_is_drawn_on_both_branches():
    route = [("A", "", 0), ("J", "A", 1), ("B", "J", 2), ("C", "J", 2)]
    figure, traces = drawn(time_distance_diagram, with_route(results(["A", "C"]), route))
    assert figure.yaxis["ticktext"] == ["A", "J", "B", "J", "C"]
    assert traces["Reference"][1:6] == [(1200, 0), (1500, 1), (None, None), (1500, 3.8), (1800, 4.8)]


def test_a_train_round_a_ring_ends_on_the_section_that_closes_it():
    ring = [("A", "C", 0), ("B", "A", 1), ("C", "B", 2)]
    tables = with_route(results(["A", "B", "C", "end"]), ring)
    for event in tables["timetable"]:
        event["station"] = event["station"].replace("end", "A")
    figure, traces = drawn(time_distance_diagram, tables)
    assert figure.yaxis["ticktext"] == ["A", "B", "C", "C", "A"]
    assert {(1200, 0), (2400, 3), (2400, 4.8), (3000, 5.5)} <= set(traces["Reference"])


def test_a_measured_station_off_the_line_is_still_charted():
    figure, _ = drawn(delay_chart, with_route(results(["X", "A", "B"]), [("A", "", 0), ("B", "A", 1)]))
    assert figure.xaxis["ticktext"] == ["A", "B", "X"]


def test_each_option_is_marked_at_its_cautious_trip_time_and_delay():
    options = problem_of(with_options(results(["A", "B"]), cautious_gain=0.05)).options
    assert {mark["name"]: (mark["x"][0], mark["y"][0]) for mark in options_chart(options).traces} == {
        "today": (0, 0),
        "least_delay": (-8, -12),
        "passengers": (-8, -5),
    }


def test_supplement_stands_beside_the_mean_disturbance_of_each_section():
    figure, traces = drawn(supplement_chart, results(["A", "B", "C"]), "run")
    assert figure.xaxis["ticktext"] == ["A → B", "B → C"]
    assert traces == {
        "Reference": [(0, 60), (1, 60)],
        "Proposal": [(0, 120), (1, 0)],
        "Mean disturbance": [(0, 35), (1, 35)],
    }


def test_stations_that_get_worse_are_marked():
    _, traces = drawn(delay_chart, results(["A", "B", "C"]))
    assert traces["Gets worse"][:-1] == [(2, 112)]
    assert traces["Observed"][:-1] == [(0, 95), (1, 95), (2, 95)]
    assert traces["Proposal, simulated"][:-1] == [(0, 70), (1, 70), (2, 112)]


def test_a_borrowed_distribution_looks_different_from_a_measured_one():
    tables = results(["A", "B"])
    tables["disturbances"][0] |= {"source": "borrowed", "median_s": 7}
    _, traces = drawn(distribution_chart, tables)
    assert [y for _, y in traces["Median, borrowed, inferred or assumed"]] == [7]
    assert [y for _, y in traces["Up to the 99th"]] == [90, 200, None] * 2


def test_the_tradeoff_leaves_out_budgets_that_no_timetable_fits():
    curve, present = tradeoff_chart(direction_of(results(["A", "B"]))).traces
    assert (curve["x"], curve["y"], present["x"]) == ([10, 20], [80, 50], [10])


def test_a_large_network_is_cut_to_what_can_be_read_and_says_so():
    tables = results([f"S{number}" for number in range(100)]) | {"corridor_stations": []}
    supplements, _ = drawn(supplement_chart, tables, "run")
    assert "Of 99 places, these are the 56" in supplements.caption
    delays, traces = drawn(delay_chart, tables)
    assert "Of 100 stations, these are 56" in delays.caption
    assert delays.xaxis["ticktext"][traces["Gets worse"][0][0]] == "S99"
    assert "along the route of S0:20" in drawn(time_distance_diagram, tables)[0].caption


def test_a_network_with_shuffled_events_and_wrapped_times_is_followed_along_its_processes():
    tidy = results(["A", "B", "C"]) | {"corridor_stations": []}
    wrapped = results(["A", "B", "C"]) | {"corridor_stations": []}
    for event in wrapped["timetable"][5:]:
        event["reference_s"] -= 3600
        event["optimized_s"] -= 3600
    wrapped["processes"][3]["cycle_offset"] = 1
    wrapped["timetable"].reverse()
    assert drawn(time_distance_diagram, wrapped)[1] == drawn(time_distance_diagram, tidy)[1]
