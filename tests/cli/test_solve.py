import json
import subprocess
import sys

import numpy as np
import pytest

from railopt.cli import main
from railopt.export.network import write_network
from tests.maths.model.networks import one_train

NETWORK = one_train().with_processes(mean_disturbance_s=np.array([120.0, 20]))


@pytest.fixture
def solve(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "late.csv").write_text("cycle,process_id,disturbance_s\n0,r0,300\n1,r1,0\n")

    def run(*options, network=NETWORK):
        write_network(network, network.events.time_s, tmp_path / "network")
        return main(["solve", "network", "--out", "out", *options])

    return run


@pytest.fixture
def summary(tmp_path):
    return lambda: json.loads((tmp_path / "out" / "summary.json").read_text())


def test_solve_writes_the_timetable_and_its_summary(solve, summary, tmp_path, capfd):
    assert solve("--disturbances", "late.csv") == 0

    assert (tmp_path / "out" / "timetable.csv").read_text().splitlines() == [
        "event_id,reference_s,optimized_s",
        "e0,0,0",
        "e1,600,660",
        "e2,1200,1200",
    ]
    assert summary()["reference_mean_delay_s"] == 105
    assert summary()["optimized_mean_delay_s"] == pytest.approx(summary()["lower_bound_s"]) == 90
    assert summary()["solve_s"] > 0
    printed = capfd.readouterr()
    assert printed.out.splitlines()[2].split() == ["mean", "delay", "105.0", "s", "90.0", "s"]
    assert "1 of 3 events move, on a 60 s step. Proven optimal." in printed.out
    assert printed.err == ""


def test_the_figures_allow_for_the_response_and_an_option_brings_its_own(solve, summary, capfd):
    """The minute that it gains makes the first run 6 s slower, which shows in the late cycle."""
    assert solve("--disturbances", "late.csv", "--response", "0.1") == 0
    assert (summary()["response"], summary()["optimized_mean_delay_s"]) == pytest.approx((0.1, 93))
    assert solve("--disturbances", "late.csv", "--option", "more_time") == 0
    assert (summary()["option"], summary()["response"]) == ("more_time", 0.35)
    assert solve("--response", "2") == 2
    assert "the response is a share, from 0 to 1, not 2" in capfd.readouterr().err


def test_the_seed_decides_the_draw(solve, summary):
    def reference_s(seed):
        solve("--cycles", "40", "--seed", seed, "--step-s", "0")
        return summary()["reference_mean_delay_s"]

    assert reference_s("1") == reference_s("1") != reference_s("2")
    assert (summary()["cycles"], summary()["step_s"]) == (40, 0)


def test_a_protected_station_is_no_later_than_its_limit(solve, summary):
    solve()
    free_s = summary()["optimized_mean_delay_s"]
    assert solve("--protect", "e2") == 0
    assert summary()["optimized_mean_delay_s"] == summary()["reference_mean_delay_s"] > free_s
    assert solve("--protect", "e2=1000") == 0
    assert summary()["optimized_mean_delay_s"] == free_s


def test_travel_time_enters_the_objective(solve, summary):
    solve("--travel-time-weight", "10")
    assert summary()["optimized_planned_travel_s"] < summary()["reference_planned_travel_s"]
    assert summary()["objective_s"] > summary()["optimized_mean_delay_s"]


def test_the_time_limit_is_a_warning_and_not_a_failure(solve, summary, capsys):
    assert solve("--time-limit-s", "0") == 0
    assert [notice["code"] for notice in summary()["notices"]] == ["time_limit"]
    assert capsys.readouterr().err.startswith("warning: the solve reached its time limit")


def test_punctuality_with_no_measured_arrival_is_null(solve, summary):
    assert solve(network=NETWORK.with_events(weight=np.array([1.0, 0, 0]))) == 0
    assert summary()["optimized_punctuality"] is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--disturbances", "late.csv", "--seed", "1"], "cannot go with --disturbances"),
        (["--disturbances", "absent.csv"], "absent.csv"),
        (["--cycles", "0"], "at least one cycle"),
        (["--cycles", "1000000000000"], "more than the limit"),
        (["--seed", "-1"], "--seed must be 0 or more"),
        (["--step-s", "-60"], "the step must be"),
        (["--gap", "nan"], "the gap must be"),
        (["--protect", "e22"], "Did you mean 'e2'"),
        (["--protect", "e2=soon"], "must be a number of seconds"),
        (["--protect", "e2=0"], "protected station e2"),
        (["--out", "late.csv"], "is not a folder"),
    ],
)
def test_unusable_input_gets_one_message_and_status_2(solve, tmp_path, capsys, options, message):
    assert solve(*options) == 2
    printed = capsys.readouterr()
    assert message in printed.err
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert not (tmp_path / "out").exists()


def test_solve_loads_none_of_the_slow_libraries(solve):
    solve()
    program = (
        "import sys; from railopt.cli import main; main(['solve', 'network', '--out', 'out']);"
        "print(sorted({'prefect', 'pydantic', 'duckdb', 'scipy.linalg'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).splitlines()[-1] == "[]"
