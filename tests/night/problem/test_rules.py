import numpy as np
import pytest

from railopt.errors import InputError
from tests.night.problem.railway import (
    cycle_of,
    event_values,
    notice,
    prepare,
    process_values,
    service,
)

SERVICES = (
    service("IC", "A 0, B 10/12, C 22"),
    service("S", "A 20, B 32/33, C 45"),
    service("IC", "C 35, B 45/47, A 57"),
)


def with_rule(table, *lines, **options):
    return prepare("A B C", *SERVICES, toml="\n".join([f"[[corridors.{table}]]", *lines]), **options)


def totals_s(problem):
    network = cycle_of(problem).network
    return dict(zip((budget.name for budget in network.budgets), network.budget_totals_s(), strict=True))


def test_later_weights_override_earlier_ones_and_fall_on_arrivals():
    forward, _ = with_rule("events", "weight = 0", "[[corridors.events]]", 'stations = "c"', "weight = 2.5")

    weighted = {event: weight for event, weight in event_values(forward, "weight").items() if weight}
    assert weighted == {"IC A:00/C/arr": 2.5, "S A:20/C/arr": 2.5}


def test_an_event_can_be_fixed():
    forward, reverse = with_rule(
        "events", 'stations = ["B"]', 'trains = ["IC"]', 'kind = "departure"', "max_shift_s = 0"
    )

    assert [event for event, shift in event_values(forward, "max_shift_s").items() if not shift] == [
        "IC A:00/B/dep"
    ]
    assert event_values(reverse, "max_shift_s")["IC C:35/B/dep"] == 0


def test_bounds_and_distributions_reach_the_named_processes_only():
    lines = (
        'from_station = "A"',
        'trains = "S A:20"',
        "min_s = 600",
        "max_s = 780",
        'distribution = "weibull(2)"',
    )
    forward, _ = with_rule("processes", *lines)

    processes = cycle_of(forward).network.processes
    (chosen,) = np.flatnonzero(cycle_of(forward).disturbance_given)
    assert processes.id[chosen] == "run S A:20/A-B"
    assert (processes.min_s[chosen], processes.max_s[chosen], processes.distribution[chosen]) == (
        600,
        780,
        "weibull(2)",
    )
    assert processes.mean_disturbance_s[chosen] == pytest.approx(0.07 * 600)
    assert cycle_of(forward).min_source[chosen] == "configured"


def test_a_disturbance_of_zero_is_not_replaced_by_the_assumption():
    forward, _ = with_rule("processes", "mean_disturbance_s = 0")

    assert set(process_values(forward, "run", "mean_disturbance_s").values()) == {0}


def test_budgets_pool_per_direction_and_change_their_total():
    before, _ = prepare("A B C", *SERVICES)
    forward, _ = with_rule("budgets", "pooled = true", "change_s = 60")

    assert totals_s(forward) == {"all (forward)": pytest.approx(sum(totals_s(before).values()) + 60)}


def test_a_pool_over_both_directions_makes_one_problem():
    (both,) = with_rule("budgets", 'trains = ["IC"]', 'direction = "both"', "pooled = true", "total_s = 400")

    assert totals_s(both)["IC (both)"] == 400


def test_a_connection_waits_for_the_feeder():
    forward, _ = with_rule(
        "connections", 'station = "B"', 'from_trains = "S"', 'to_trains = "IC"', "min_s = 120"
    )

    assert process_values(forward, "connection", "planned_s") == {"S A:20/B/arr > IC A:00/B/dep +1": 2400}


@pytest.mark.parametrize(
    ("min_s", "link"), [(600, "IC A:00/C/arr > IC C:35/C/dep"), (1800, "S A:20/C/arr > IC C:35/C/dep +1")]
)
def test_a_turnaround_takes_the_first_departure_that_it_can_make(min_s, link):
    (both,) = with_rule("turnarounds", 'station = "C"', f"min_s = {min_s}")

    assert process_values(both, "turnaround") == {link: min_s}


def test_a_slightly_short_turnaround_is_kept_with_a_warning():
    (both,) = with_rule("turnarounds", 'station = "C"', "min_s = 900")

    assert process_values(both, "turnaround") == {"IC A:00/C/arr > IC C:35/C/dep": 780}
    assert "780 s against 900 s" in notice(both, "tight_turnaround")


def test_a_load_covers_the_stretch_in_its_direction_and_stays_aboard():
    whole_line = 'from_station = "A"', 'to_station = "C"', "passengers = 100"
    forward, reverse = with_rule(
        "processes", *whole_line, "[[corridors.processes]]", 'from_station = "A"', "passengers = 300"
    )

    assert list(process_values(forward, "run", "passengers").values()) == [300, 100, 300, 100]
    assert set(process_values(forward, "dwell", "passengers").values()) == {100}
    assert set(process_values(reverse, "run", "passengers").values()) == {1}


def test_a_load_on_one_run_leaves_the_next_run_as_it_is():
    forward, _ = with_rule("processes", 'from_station = "A"', "passengers = 300")

    assert list(process_values(forward, "run", "passengers").values()) == [300, 1, 300, 1]
    assert set(process_values(forward, "headway", "passengers").values()) == set(
        process_values(with_rule("events", "weight = 1")[0], "headway", "passengers").values()
    )


def test_a_station_is_protected_in_each_direction():
    forward, reverse = with_rule("protected", 'station = "B"', "limit_s = 45")

    for found, arrivals in ((forward, ["IC A:00/B/arr", "S A:20/B/arr"]), (reverse, ["IC C:35/B/arr"])):
        (limit,) = cycle_of(found).network.delay_limits
        assert (cycle_of(found).network.events.id[limit.events].tolist(), limit.limit_s) == (arrivals, 45)


def test_a_table_of_minimum_times_prefers_the_row_for_the_line(tmp_path):
    (tmp_path / "minima.csv").write_text(
        "From_Station;To_Station;Line;min_s\nA;B;S;700,5\nA;B;;550\nB;;;45\nY;Z;;60\n"
    )
    forward, _ = prepare("A B C", *SERVICES, toml='minimum_times = "minima.csv"', folder=tmp_path)

    runs = process_values(forward, "run")
    assert (runs["IC A:00/A-B"], runs["S A:20/A-B"]) == (550, 700.5)
    assert set(process_values(forward, "dwell").values()) == {45}
    assert "lines 5" in notice(forward, "minimum_times_unused")


def test_contradicting_minimum_times_are_refused(tmp_path):
    (tmp_path / "minima.csv").write_text("from_station,to_station,min_s\nA,B,500\nA,B,510\n")

    with pytest.raises(InputError, match=r"minima\.csv, line 3: an earlier line gives another min_s"):
        prepare("A B C", *SERVICES, toml='minimum_times = "minima.csv"', folder=tmp_path)


@pytest.mark.parametrize(
    ("table", "lines", "message"),
    [
        ("events", ['trains = "ICE"', "weight = 2"], "no train or line 'ICE'. Did you mean 'IC'"),
        ("events", ['stations = "Q"', "weight = 2"], "'Q' is not a station of the corridor"),
        (
            "processes",
            ['from_station = "A"', 'to_station = "C"', "max_s = 9"],
            "no run of the pattern matches",
        ),
        ("processes", ['kind = "dwell"', 'distribution = "uniform"'], "needs a mean_disturbance_s"),
        (
            "budgets",
            ['trains = "S"', 'direction = "reverse"', "change_s = 60"],
            "no train of the pattern matches",
        ),
        ("events", ['stations = ["A", "B"]', 'trains = "S"', "weight = 2"], "such an event at 'A'"),
        ("turnarounds", ['station = "B"', "min_s = 60"], "no arrival and departure at 'B'"),
        ("protected", ['station = "A"', 'direction = "forward"'], "no train of the pattern arrives"),
    ],
)
def test_a_rule_that_matches_nothing_is_an_error(table, lines, message):
    with pytest.raises(InputError, match=rf"corridor 'test': {table}\[1\]: .*{message}"):
        with_rule(table, *lines)


def with_rules(toml, *services):
    return prepare("A B C", *(services or SERVICES), toml=toml)


def test_a_later_rule_frees_what_an_earlier_one_fixed_but_not_the_corridors_ends():
    rules = 'events = [{ max_shift_s = 0 }, { trains = "In", max_shift_s = 120 }]'
    (found,) = prepare("B C", service("In", "A 0, B 9/10, C 20"), service("R", "B 30, C 40"), toml=rules)

    assert list(event_values(found, "max_shift_s").values()) == [0, 120, 0, 0]


def test_no_rule_moves_a_train_outside_the_slots():
    (found,) = with_rules(
        'events = [{ stations = "B", max_shift_s = 60 }]', SERVICES[0], service("P", "A 30, B 40", [8])
    )

    events = found.model.network.events
    assert set(events.max_shift_s[events.line == "P"]) == {0}


def test_a_later_limit_for_a_station_replaces_the_earlier_in_its_direction():
    found = with_rules(
        'protected = [{ station = "B" }, { station = "B", direction = "reverse", limit_s = 600 }]'
    )

    assert [[limit.limit_s for limit in each.model.network.delay_limits] for each in found] == [[None], [600]]


def test_a_later_turnaround_replaces_the_earlier_pairing():
    (both,) = with_rules('turnarounds = [{ station = "C", min_s = 600 }, { station = "C", min_s = 1800 }]')

    assert process_values(both, "turnaround") == {"S A:20/C/arr > IC C:35/C/dep +1": 1800}


def test_a_later_connection_sets_the_minimum():
    rule = '{{ station = "B", from_trains = "S", to_trains = "IC", min_s = {} }}'
    forward, _ = with_rules(f"connections = [{rule.format(300)}, {rule.format(120)}]")

    assert list(process_values(forward, "connection").values()) == [120]


def test_a_later_bound_overrides_one_that_it_contradicts():
    run = 'from_station = "A", to_station = "B", trains = "IC"'
    capped, _ = with_rules(f"processes = [{{ {run}, min_s = 590 }}, {{ {run}, max_s = 570 }}]")
    raised, _ = with_rules(f"processes = [{{ {run}, max_s = 570 }}, {{ {run}, min_s = 590 }}]")

    bounds = [
        [process_values(each, "run", bound)["IC A:00/A-B"] for bound in ("min_s", "max_s")]
        for each in (capped, raised)
    ]
    assert bounds == [[570, 570], [590, np.inf]]


@pytest.mark.parametrize(
    ("rules", "more_s"),
    [
        ("{ change_s = 60 }, { trains = 'S', change_s = 30 }", {"IC A:00": 60, "S A:20": 30}),
        ("{ pooled = true }, { trains = 'S', change_s = 30 }", {"all (forward)": 0, "S A:20": 30}),
        ("{ pooled = true }, { change_s = 30 }", {"all (forward)": 30}),
        ("{ change_s = 30 }, { pooled = true }", {"all (forward)": 60}),
        ("{ total_s = 5 }, { pooled = true, change_s = 10 }", {"all (forward)": 10}),
    ],
)
def test_a_later_budget_rule_overrides_for_the_trains_that_it_names(rules, more_s):
    forward, _ = with_rules(f"budgets = [{rules}]")

    assert {each.name: each.change_s for each in forward.model.network.budgets} == more_s
    assert all(each.total_s is None for each in forward.model.network.budgets)


def test_a_headway_rule_holds_where_a_train_passes_untimed():
    services = service("S", "A 0, B 15/16, C 31"), service("X", "A 7, C 36")
    (found,) = with_rules("processes = [{ kind = 'headway', min_s = 300 }]", *services)

    # The express passes halfway, at 21:30 and so 330 s after S has left, and needs 870 s more to C.
    assert process_values(found, "headway")["S A:00/B/dep > X A:07/C/arr"] == 300 + 870
    assert process_values(found, "headway")["S A:00/A/dep > X A:07/A/dep"] == 300


def test_a_headway_rule_for_one_station_and_direction_leaves_the_others():
    chosen = "from_station = 'B', direction = 'forward', trains = 'IC'"
    forward, reverse = with_rules(f"processes = [{{ kind = 'headway', {chosen}, min_s = 240 }}]")

    longer = [name for name, min_s in process_values(forward, "headway").items() if min_s != 180]
    assert sorted(longer) == ["IC A:00/B/arr > S A:20/B/arr", "IC A:00/B/dep > S A:20/B/dep"]
    assert set(process_values(reverse, "headway").values()) == {180}


def test_a_rule_frees_the_stop_of_a_train_that_reverses():
    turning = service("Y", "A 0, B 10/11, C 20/26, B 35")
    (kept,) = with_rules("processes = [{ kind = 'run', max_s = 900 }]", turning)
    (freed,) = with_rules("processes = [{ kind = 'dwell', from_station = 'C', min_s = 240 }]", turning)

    assert [process_values(each, "dwell")["Y A:00/C"] for each in (kept, freed)] == [360, 240]


def bounds_after(*rules, kind="run", name="IC A:00/A-B"):
    listed = ", ".join(f"{{ kind = '{kind}', from_station = 'A', {rule} }}" for rule in rules)
    forward, _ = with_rules(f"processes = [{listed}]")
    return [process_values(forward, kind, bound)[name] for bound in ("min_s", "max_s")]


def test_a_bound_that_contradicts_none_leaves_the_other():
    assert bounds_after("max_s = 590", "min_s = 590") == [590, 590]
    assert bounds_after("min_s = 500", "max_s = 700") == [500, 700]
    assert bounds_after("min_s = 590", "min_s = 500, max_s = 570") == [500, 570]
    assert bounds_after("max_s = 500", "min_s = 550, max_s = 700") == [550, 700]


def test_a_maximum_lowers_neither_an_assumed_minimum_nor_a_headway():
    assert bounds_after("max_s = 500") == [pytest.approx(600 / 1.07, abs=1), 500]
    assert bounds_after("max_s = 100", kind="headway", name="IC A:00/A/dep > S A:20/A/dep") == [180, 100]


def test_a_rule_marks_only_what_it_sets_as_the_planners():
    def marked(rule):
        model = cycle_of(with_rules(f"processes = [{{ from_station = 'A', trains = 'IC', {rule} }}]")[0])
        runs = model.network.processes.kind == "run"
        return (model.min_source[runs] == "configured").sum(), model.disturbance_given.sum()

    assert [marked(rule) for rule in ("min_s = 500", "max_s = 700", "mean_disturbance_s = 9")] == [
        (1, 0),
        (0, 0),
        (0, 1),
    ]


def test_a_load_changes_the_stops_at_either_end_of_its_run_and_no_other():
    line = service("R", "A 0, B 10/11, C 20/21, D 30/31, E 40")
    rules = "{ kind = 'dwell', passengers = 7 }, { from_station = 'B', passengers = 0.5 }"
    (found,) = prepare("A B C D E", line, toml=f"processes = [{rules}]")

    assert list(process_values(found, "dwell", "passengers").values()) == [0.5, 0.5, 7]


def test_a_weight_falls_on_departures_only_if_the_rule_says_so_and_never_on_a_pass():
    rules = "events = [{ weight = 0 }, { stations = 'B', kind = 'departure', weight = 2 }]"
    (found,) = with_rules(rules, SERVICES[0], service("X", "A 30, B* 38/38, C 46"))

    assert [event for event, weight in event_values(found, "weight").items() if weight] == ["IC A:00/B/dep"]


def test_a_corridors_end_moves_once_a_rule_has_named_it():
    rules = "events = [{ stations = 'B', max_shift_s = 0.5 }, { max_shift_s = 120 }]"
    (found,) = prepare("B C", service("In", "A 0, B 9/10, C 20"), toml=rules)

    assert set(event_values(found, "max_shift_s").values()) == {120}
