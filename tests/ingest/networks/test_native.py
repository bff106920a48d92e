import subprocess
import sys
from math import inf

import pytest

from railopt.errors import InputError
from railopt.ingest.networks.read import network_files, read_network
from railopt.maths.model.network import NO_EVENT
from railopt.maths.model.validate import MAX_EVENTS
from tests.ingest.networks.folders import NATIVE, assert_same_network, budgets_of, write_folder


def read(folder, files=NATIVE, **changes):
    return read_network(write_folder(folder, files, **changes))[0]


def test_every_column_is_read(tmp_path):
    network = read(tmp_path)
    events, processes = network.events, network.processes

    assert network.period_s == 1800
    assert events.station.tolist() == ["NA", "Zürich", "Zürich", "Chur"]
    assert events.time_s.tolist() == [0, 600, 660, 1920]
    assert events.weight.tolist() == [0, 1, 0, 2.5]
    assert events.max_shift_s.tolist() == [0, 120, 120, 120]
    assert processes.from_event.tolist() == [NO_EVENT, 0, 1, 2, 3]
    assert processes.cycle_offset.tolist() == [0, 0, 0, 0, 2]
    assert processes.max_s.tolist() == [inf, inf, 120, inf, inf]
    assert processes.mean_disturbance_s.tolist() == [30, 40.5, 0, 60, 0]
    assert budgets_of(network) == {"T1": ([1, 2, 3], 210), "all": ([1], 60)}


def test_a_listed_budget_takes_its_total_and_the_others_keep_the_reference(tmp_path):
    network = read(tmp_path, NATIVE | {"budgets.csv": "budget,total_s\nall,45\n"})

    assert budgets_of(network) == {"T1": ([1, 2, 3], 210), "all": ([1], 45)}
    assert len(network_files(tmp_path)) == 4


def test_distributions_and_passengers_are_optional_columns(tmp_path):
    header = NATIVE["processes.csv"].splitlines()[0]
    rows = "ab,run,a,b,0,540,,40,,weibull(1.5),300\ncd,run,c,d,0,1140,,,,empirical(0 20 70),\n"
    processes = read(tmp_path, processes=f"{header},distribution,passengers\n{rows}").processes

    assert processes.distribution.tolist() == ["weibull(1.5)", "empirical(0 20 70)"]
    assert processes.mean_disturbance_s.tolist() == [40, 30]
    assert processes.passengers.tolist() == [300, 1]


def test_protected_stations_limit_their_arrivals_or_the_listed_events(tmp_path):
    toml = """period_s = 1800
protected = [{ station = "Zürich" }, { station = "Chur", events = ["c", "d"], limit_s = 50 }]"""
    limits = read(tmp_path, network=toml).delay_limits

    assert [(limit.name, limit.events.tolist(), limit.limit_s) for limit in limits] == [
        ("Zürich", [1], None),
        ("Chur", [2, 3], 50),
    ]


def test_a_network_saved_by_a_european_spreadsheet_is_the_same(tmp_path):
    saved = write_folder(tmp_path / "saved", NATIVE)
    for name in ("events.csv", "processes.csv"):
        text = (
            NATIVE[name].replace(",", ";").replace(".5", ",5").replace("kind", "Kind").replace(";run", ";Run")
        )
        (saved / name).write_bytes(f"My network\n\n{text};;\n".replace("\n", "\r\n").encode("cp1252"))

    assert_same_network(read_network(saved)[0], read(tmp_path / "clean"))


@pytest.mark.parametrize("times", [("600.000", "1.920"), ("600", "1.925")])
def test_three_decimals_are_read_where_they_cannot_be_thousands(tmp_path, times):
    events = NATIVE["events.csv"].replace(",0,0,0", ",0.25,0,0" if "." in times[0] else ",0,0,0")
    network = read(tmp_path, events=events.replace("600", times[0]).replace("1920", times[1]))

    assert network.events.time_s[[1, 3]].tolist() == [600, float(times[1])]


def test_a_column_that_is_not_read_is_reported(tmp_path):
    _, notices = read_network(write_folder(tmp_path, NATIVE, processes=("budget\n", "budget,pasengers\n")))

    assert [notice.message.rpartition(": ")[2] for notice in notices] == ["pasengers."]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"events": ("600,1", "ten,1")}, r"events.csv, line 3: time_s is 'ten'"),
        ({"events": ("600,1", ",1")}, r"line 3: time_s has no value"),
        ({"events": ("600,1", "1e300,1")}, r"line 3: time_s is 1e300, which is too large"),
        ({"events": ("600,1", "600,-1")}, r"line 3: weight is -1, but must be 0 or more"),
        ({"events": ("c,T1", "b,T1")}, r"line 4: event_id 'b' is used on an earlier line"),
        ({"events": ("Chur,arrival", "Chur,{pass}")}, r"line 5: kind is '\{pass\}', not one of arrival"),
        ({"events": ("Chur", "C" * 201)}, r"line 5: station is longer than 200"),
        ({"events": ("weight", "wieght")}, r"no column 'weight'. Did you mean 'wieght'"),
        ({"events": NATIVE["events.csv"].splitlines()[0]}, r"no event has a weight above 0"),
        ({"events": ("1920", "1.920")}, r"line 5: time_s is 1.920, in which the point may mark thousands"),
        ({"processes": NATIVE["processes.csv"].splitlines()[0]}, r"has no processes"),
        ({"events": None}, r"events.csv: no such file"),
        ({"processes": ("run,c,d", "run,c,dd")}, r"line 5: to_event 'dd' is not in events.csv. Did you mean"),
        ({"processes": ("run,c,d", "run,,d")}, r"line 5: from_event is empty"),
        ({"processes": ("entry,,a", "entry,d,a")}, r"line 2: an entry has no from_event"),
        ({"processes": ("a,2,600", "a,0.5,600")}, r"line 6: cycle_offset is 0.5, but must be a whole number"),
        ({"processes": ("30,120", "130,120")}, r"line 4: .* process 'bc' has min_s 130 above max_s 120"),
        ({"processes": ("0,540", "0,-540")}, r"line 3: min_s is -540, but a run"),
        ({"network": "period = 1800"}, r"unknown key 'period'. Did you mean 'period_s'"),
        ({"network": 'period_s = "1800"'}, r"must be a number of seconds"),
        ({"network": "period_s = 0"}, r"needs a period above 0"),
        (
            {"network": 'period_s = 1\n[[protected]]\nstation = "Chr"'},
            r"arrives at 'Chr'. Did you mean 'Chur'",
        ),
    ],
)
def test_a_bad_cell_is_named_with_its_place_and_cause(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, **changes)


def test_a_total_for_a_budget_that_no_process_has_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"budgets.csv, line 2: budget 'al' is not in processes.csv"):
        read(tmp_path, NATIVE | {"budgets.csv": "budget,total_s\nal,45\n"})


def test_too_many_events_are_refused(tmp_path):
    header = NATIVE["events.csv"].splitlines(keepends=True)[0]
    with pytest.raises(InputError, match=f"the limit is {MAX_EVENTS:,}"):
        read(tmp_path, events=header + "a,T,L,S,arrival,0,1,0\n" * (MAX_EVENTS + 1))


def test_a_wrong_path_says_what_a_network_is(tmp_path):
    folder = write_folder(tmp_path / "small", NATIVE)
    for path, message in (
        (tmp_path / "smal", "no such folder. Did you mean 'small'"),
        (folder / "events.csv", "a network is a whole folder"),
        (tmp_path, "is not a network"),
    ):
        with pytest.raises(InputError, match=message):
            read_network(path)


def test_reading_a_network_imports_no_slow_library():
    code = (
        "import sys, railopt.ingest.networks.read, railopt.ingest.networks.disturbances;"
        "print({'pydantic', 'duckdb', 'scipy', 'prefect', 'pyarrow'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
