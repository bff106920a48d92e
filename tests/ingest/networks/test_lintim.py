from collections import Counter
from math import inf

import numpy as np
import pytest

from railopt.errors import InputError
from railopt.ingest.networks.assumptions import Assumptions
from railopt.ingest.networks.read import network_files, network_format, read_network
from tests.ingest.networks.folders import TIMPASSLIB, assert_same_network, budgets_of, write_folder

# A line of 9.5 minutes in tenths, twice an hour, with passengers.
LINTIM = {
    "Events-periodic.giv": """\
1; "departure"; 1; 7; 30; >; 1
2; "arrival"; 2; 7; 30; >; 1
3; "departure"; 1; 7; 10; >; 2
4; "arrival"; 2; 7; 10; >; 2 # a comment
""",
    "Activities-periodic.giv": """\
1; "drive"; 1; 2; 95; 120; 30
2; "drive"; 3; 4; 95; 120; 10
3; "sync"; 1; 3; 300; 300; 0
""",
    "Timetable-periodic.tim": "#event-id; time\n1; 280\n2; 375\n3; 580\n4; 75\n",
}
LINTIM_ALONE = {"Activities-periodic": ("95; 120; 10", "95; 95; 10")}


def read(folder, files=TIMPASSLIB, assumptions=None, **changes):
    return read_network(write_folder(folder, files, **changes), assumptions or Assumptions())


def by_id(network):
    processes, durations_s = network.processes, network.durations_s(network.events.time_s)
    columns = (processes.kind, processes.min_s, durations_s, processes.max_s)
    return dict(
        zip(processes.id.tolist(), zip(*(column.tolist() for column in columns), strict=True), strict=True)
    )


def test_activities_become_processes(tmp_path):
    network, _ = read(tmp_path, assumptions=Assumptions(supplement=0.1))

    assert by_id(network) == {
        "1": ("run", 1200, 1320, inf),
        "2": ("dwell", 60, 120, 300),
        "3": ("run", 600, 660, inf),
        "4": ("run", 600, 720, 900),
        "5": ("headway", 180, 240, inf),
        "5r": ("headway", 240, 3360, inf),
        "7": ("connection", 120, 480, 720),
        "8": ("turnaround", 480, 1500, inf),
        "9": ("sync", 240, 240, 240),
    }
    assert budgets_of(network) == {"1f1": ([0, 1, 2], 240), "2b1": ([3], 120)}


def test_times_rise_along_a_train_and_arrivals_are_measured(tmp_path):
    network, _ = read(tmp_path, assumptions=Assumptions(disturbance=0.2, max_shift_s=60))

    assert (network.events.time_s / 60).tolist() == [48, 70, 72, 83, 52, 64]
    assert network.events.weight.tolist() == [0, 1, 0, 1, 0, 1]
    assert set(network.events.max_shift_s) == {60}
    assert network.processes.mean_disturbance_s[[1, 3]].tolist() == [0, 120]


def test_each_assumption_and_each_activity_left_out_is_reported(tmp_path):
    messages = {notice.code: notice.message for notice in read(tmp_path)[1]}

    assert "1 of 2 trains" in messages["supplement_assumed"]
    assert "7% of its minimum" in messages["disturbances_assumed"]
    assert messages["free_activities"].startswith("1 changes")
    assert "minutes" in messages["time_unit_assumed"]


def test_a_circle_line_is_one_train_that_closes_in_a_later_cycle(tmp_path):
    network, _ = read(tmp_path, Activities=('"turnaround"', '"wait"'))

    assert set(network.events.train[:4]) == {"1f1"}
    assert network.processes.cycle_offset[network.processes.id == "8"].tolist() == [1]


def test_a_spreadsheet_copy_with_a_plain_header_is_the_same(tmp_path):
    saved = {
        name: text.replace("# ", "").replace("; ", ",").replace('"', "") for name, text in TIMPASSLIB.items()
    }

    assert_same_network(read(tmp_path / "saved", saved)[0], read(tmp_path / "clean")[0])


def test_a_lintim_data_set_is_read_with_its_configuration_names_and_passengers(tmp_path):
    write_folder(tmp_path / "timetabling", LINTIM)
    basis = {
        "Config.cnf": 'include; "../../Global-Config.cnf"\nperiod_length; 60\ntime_units_per_minute; 10\n',
        "Private-Config.cnf": "period_length; 600 # wins\n",
        "Stop.giv": '1; A; "Alpha"; 0; 0\n2; B; "Beta"; 1; 0\n',
    }
    write_folder(tmp_path / "basis", basis)

    for path in (tmp_path, tmp_path / "timetabling"):
        network, notices = read_network(path)
        assert network.period_s == 3600
        assert network.events.station.tolist() == ["Alpha", "Beta"] * 2
        assert network.events.weight.tolist() == [0, 30, 0, 10]
        assert network.processes.passengers[:2].tolist() == [30, 10]
        assert "time_unit_assumed" not in {notice.code for notice in notices}


def test_a_period_that_the_timetable_proves_is_used_and_a_guessed_unit_is_a_warning(tmp_path):
    network, notices = read(tmp_path, LINTIM, **LINTIM_ALONE)

    assert network.period_s == 3600
    assert {notice.code: notice.level for notice in notices[:2]} == {
        "period_inferred": "note",
        "time_unit_assumed": "warning",
    }


@pytest.mark.parametrize(
    "given", [{"time_unit_s": 3}, {"period_s": 1800}, {"period_s": 1800, "time_unit_s": 3}]
)
def test_the_users_period_or_unit_replaces_the_guess(tmp_path, given):
    network, notices = read(tmp_path, LINTIM, Assumptions(**given), **LINTIM_ALONE)

    assert (network.period_s, network.events.time_s[0]) == (1800, 840)
    assert "time_unit_assumed" not in {notice.code for notice in notices}


def test_a_period_that_is_not_proven_is_asked_for(tmp_path):
    with pytest.raises(InputError, match=r"does not prove one. Set --period-s"):
        read(tmp_path, LINTIM)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"Timetable": ("4; 23", "4; 24")},
            r"Activities.csv, line 4: .* takes 12, outside its bounds of 11 to 11",
        ),
        ({"Timetable": ("6; 4\n", "")}, r"Events.csv, line 7: event_id '6' is not in Timetable.csv"),
        ({"Timetable": ("1; 48", "x; 48")}, r"Timetable.csv, line 1: event_id 'x' is not in Events.csv"),
        ({"Timetable": None}, r"has no Timetable.csv"),
        ({"Activities": ('"sync"', '"dance"')}, r"line 10: type is 'dance'"),
        ({"Activities": ("5; 6; 10", "5; 9; 10")}, r"line 5: to_event '9' is not in Events.csv"),
        ({"Config": "period_length; soon"}, r"Config.csv, line 1: period_length is 'soon'"),
        ({"Config": "period_length; 1800"}, r"a period of 1800 does not tell it. Set --time-unit-s"),
    ],
)
def test_a_bad_row_is_named(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, **changes)


@pytest.mark.parametrize("given", [{"time_unit_s": 0}, {"supplement": -0.1}, {"max_shift_s": float("nan")}])
def test_an_assumption_out_of_range_is_refused(given):
    with pytest.raises(InputError, match="must be"):
        Assumptions(**given)


@pytest.mark.parametrize(
    ("folder", "found", "period_s", "events", "kinds"),
    [
        (
            "timpass-schweiz",
            "timpasslib",
            7200,
            2234,
            {"run": 1117, "dwell": 963, "sync": 493, "headway": 2214},
        ),
        ("timpass-toy2", "timpasslib", 3600, 156, {"run": 78, "dwell": 50, "sync": 92}),
        ("lintim-athens", "lintim", 3600, 1388, {"run": 694, "dwell": 592, "sync": 450}),
    ],
)
def test_the_real_networks_load(shared, folder, found, period_s, events, kinds):
    path = shared / "data/timetables" / folder
    network, _ = read_network(path)

    assert (network_format(path), network.period_s, len(network.events)) == (found, period_s, events)
    assert Counter(network.processes.kind.tolist()) == kinds
    assert network.supplements_s(network.events.time_s).min() >= 0


def test_the_swiss_network_agrees_with_an_independent_conversion(shared):
    network, _ = read_network(shared / "data/timetables/timpass-schweiz", Assumptions(supplement=0.12))
    known, _ = read_network(shared / "cases/swiss")
    found, expected = by_id(network), {name.removeprefix("a"): row for name, row in by_id(known).items()}

    assert {name: row[:3] for name, row in found.items()} == {name: row[:3] for name, row in expected.items()}
    # The other conversion drops the upper bounds that 47 drives state above their lower ones.
    assert [row[0] for name, row in found.items() if row != expected[name]] == ["run"] * 47
    assert np.array_equal(network.events.time_s % 7200, known.events.time_s % 7200)
    assert sorted(network.budget_totals_s()) == sorted(known.budget_totals_s())


def test_an_include_is_read_at_its_place_and_from_its_own_folder(tmp_path):
    write_folder(tmp_path / "common", {"Units.cnf": "time_units_per_minute; 10\nperiod_length; 900\n"})
    write_folder(tmp_path, {"Global.cnf": 'time_units_per_minute; 1\ninclude; "common/Units.cnf"\n'})
    config = 'include; "..\\Global.cnf"\nperiod_length; 600\ninclude_if_exists; "State-Config.cnf"\n'

    network, notices = read(tmp_path / "net", LINTIM | {"Config.cnf": config})

    assert network.period_s == 3600
    assert [notice.code for notice in notices if "clude" in notice.code or "unit" in notice.code] == []
    assert tmp_path / "common/Units.cnf" in network_files(tmp_path / "net")


def test_a_missing_include_is_a_warning_and_a_circle_of_them_an_error(tmp_path):
    files = LINTIM | {"Config.cnf": 'include; "Global.cnf"\nperiod_length; 600\n'}

    assert "line 1: includes 'Global.cnf', which is not there" in read(tmp_path, files)[1][0].message
    with pytest.raises(InputError, match=r"Global.cnf, line 1: the includes go round in a circle"):
        read(tmp_path, files | {"Global.cnf": "include; Config.cnf"})


# Line 1 leaves at :00 and :30, line 2 at :10, :30 and :50.
LISTED_ONCE = {
    "Config.cnf": """\
period_length; 60
ean_model_frequency; FREQUENCY_AS_ATTRIBUTE
ean_model_headway; SIMPLE
""",
    "Line-Concept.lin": "1; 1; 1; 2\n2; 1; 1; 3\n3; 1; 1; 0\n",
    "Events-periodic.giv": """\
1; departure; 1; 1; 0
2; arrival; 2; 1; 60
3; departure; 1; 2; 0
4; arrival; 2; 2; 60
""",
    "Activities-periodic.giv": """\
1; drive; 1; 2; 5; 9; 60
2; drive; 3; 4; 10; 12; 60
3; headway; 1; 3; 3; 57; 0
4; change; 2; 3; 2; 5; 0
5; change; 4; 1; 2; 61; 0
""",
    "Timetable-periodic.tim": "1; 0\n2; 7\n3; 10\n4; 21\n",
}


def test_lines_that_are_listed_once_repeat_at_their_frequency(tmp_path):
    network, notices = read(tmp_path, LISTED_ONCE)
    events, processes = network.events, by_id(network)

    assert dict(zip(events.id.tolist(), (events.time_s / 60).tolist(), strict=True)) == {
        "1": 0,
        "1.2": 30,
        "2": 7,
        "2.2": 37,
        "3": 10,
        "3.2": 30,
        "3.3": 50,
        "4": 21,
        "4.2": 41,
        "4.3": 61,
    }
    assert events.weight[events.kind == "arrival"].tolist() == [30, 30, 20, 20, 20]
    assert len(set(events.train)) == 5
    # Of six pairs of departures, the two at :30 break the headway. Only :07 to :10 is a change in time.
    assert Counter(kind for kind, *_ in processes.values()) == {
        "run": 5,
        "headway": 10,
        "connection": 1,
        "sync": 6,
    }
    assert processes["sync-4.3"] == ("sync", 1200, 1200, 1200)
    assert "1 pairs of runs break a headway" in " ".join(notice.message for notice in notices)


@pytest.mark.parametrize(
    ("changes", "warns"),
    [
        ({"Config": ("ATTRIBUTE", "MULTIPLICITY")}, False),
        ({"Config": "period_length; 60"}, True),
        ({"Line-Concept": None}, True),
    ],
)
def test_lines_run_once_where_no_frequency_applies_with_a_warning_if_that_is_in_doubt(
    tmp_path, changes, warns
):
    network, notices = read(tmp_path, LISTED_ONCE, **changes)

    assert (len(network.events), "line_frequencies" in {notice.code for notice in notices}) == (4, warns)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Config": ("SIMPLE", "LCM_REPRESENTATION")}, "headways of the model LCM_REPRESENTATION"),
        ({"Line-Concept": ("1; 3", "1; 999999")}, "frequencies, it has more than"),
        ({"Line-Concept": ("2; 1; 1; 3", "9; 1; 1; 3")}, "gives no frequency for line 2"),
        ({"Activities-periodic": ("5; 9", "5; 6")}, "line 1: the timetable breaks this drive"),
    ],
)
def test_frequencies_that_cannot_be_followed_are_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, LISTED_ONCE, **changes)
