"""The formats that hold one cycle: CSV, the native network and LinTim."""

import csv
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from railopt.cli import main
from railopt.export.lintim import write_lintim
from railopt.export.network import write_network
from railopt.export.write import export
from railopt.ingest.networks.read import read_network
from railopt.maths.model.verify import violations
from tests.export.railway import (
    CORRIDOR,
    HOURS,
    feed_files,
    proposals_in,
    run_job,
    run_on_feed,
    shifted,
    trip,
)
from tests.ingest.networks.folders import NATIVE, TIMPASSLIB, assert_same_network, write_folder

BACK = (("C", 5, 5), ("B", 25, 27), ("A", 65, 65))
RULES = 'protected = [{ station = "C" }]\nbudgets = [{ pooled = true, change_s = 60 }]'


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    back = (trip(f"r{hour}", hour, BACK) for hour in HOURS)
    return run_on_feed(tmp_path_factory.mktemp("line"), feed_files(*back), CORRIDOR + RULES)


def run_export(warehouse, out, *options):
    return main(["export", "--warehouse", str(warehouse), "--out", str(out), *options])


def test_csv_has_a_row_per_event_and_the_verdict_is_said(warehouse, tmp_path, capsys):
    assert run_export(warehouse, tmp_path / "new/t.csv", "--run", "1") == 0

    rows = list(csv.DictReader((tmp_path / "new/t.csv").read_text().splitlines()))
    assert [row["reference_time"] for row in rows[4:]] == ["00:05:00", "00:25:00", "00:27:00", "01:05:00"]
    assert [float(row["optimized_s"]) for row in rows] == proposals_in(warehouse)[0].times_s.tolist()
    assert {row["recommended"] for row in rows} == {"false"}
    assert "warning: line reverse: not recommended. Disturbances are assumed" in capsys.readouterr().err


def test_the_native_network_has_the_proposal_as_a_feasible_reference(warehouse, tmp_path):
    assert run_export(warehouse, tmp_path, "--format", "network") == 0

    network, notices = read_network(tmp_path)
    assert network.events.time_s.tolist() == proposals_in(warehouse)[0].times_s.tolist()
    assert (violations(network, network.events.time_s), notices) == ([], [])
    assert [limit.name for limit in network.delay_limits] == ["C"]
    stored_s = proposals_in(warehouse)[0].tables["budgets"]["total_s"].to_list()
    assert network.budget_totals_s().tolist() == pytest.approx(stored_s)


def test_a_written_network_reads_back_the_same_and_runs_no_formula(tmp_path):
    files = NATIVE | {"budgets.csv": "budget,total_s\nall,75.5\n"}
    network, _ = read_network(write_folder(tmp_path / "in", files, events=("Chur", '"=1+1, ""Chur"""')))
    network = network.with_processes(distribution=np.full(5, "weibull(1.5)"), passengers=np.arange(5.0))

    write_network(network, network.events.time_s, tmp_path / "out")

    assert_same_network(read_network(tmp_path / "out")[0], network)
    assert "'=1+1" in (tmp_path / "out/events.csv").read_text(encoding="utf-8")


def test_lintim_reads_back_with_the_proposed_times_and_the_station_names(warehouse, tmp_path):
    (proposal,) = proposals_in(warehouse)
    assert run_export(warehouse, tmp_path, "--format", "lintim") == 0

    network, _ = read_network(tmp_path)
    assert (network.events.time_s % 3600).tolist() == (proposal.times_s % 3600).tolist()
    assert network.events.station.tolist() == list("ABBCCBBA")
    assert network.events.train.tolist() == ["1f1"] * 4 + ["1b1"] * 4


def test_a_lintim_network_keeps_its_ids_and_two_sided_headways(tmp_path):
    network, _ = read_network(write_folder(tmp_path / "in", TIMPASSLIB))
    times_s = network.events.time_s + np.array([0, 30, 0, 0, 0, 0])

    write_lintim(network, times_s, np.full(6, "both"), tmp_path / "out")

    again, _ = read_network(tmp_path / "out")
    assert again.events.time_s.tolist() == times_s.tolist()
    assert again.events.train.tolist() == network.events.train.tolist()
    assert again.processes.id.tolist() == network.processes.id.tolist()
    assert '5; "headway"; 1; 5; 6; 112; 0' in (tmp_path / "out/Activities-periodic.giv").read_text()


def test_fractional_times_are_rounded_for_lintim_with_a_note(warehouse, tmp_path):
    notices = export([shifted(proposals_in(warehouse)[0], B_arrival=0.51)], "lintim", tmp_path, warehouse)

    assert read_network(tmp_path)[0].events.time_s[1] == 21 * 60 + 31
    assert "rounded" in {notice.code for notice in notices}


def test_a_result_that_later_runs_did_not_renew_is_marked(warehouse):
    (proposal,) = proposals_in(warehouse)
    old = replace(
        proposal, tables={"kpis": proposal.tables["kpis"].with_columns(stale=True, recommended=True)}
    )

    assert [notice.code for notice in old.notices()] == ["stale", "stale"]


def test_the_aim_does_not_pass_for_the_advice(warehouse):
    (proposal,) = proposals_in(warehouse)
    kpis = proposal.tables["kpis"].head(1).with_columns(recommended=True)

    def said(**columns):
        changed = kpis.with_columns(**{name: pl.lit(value) for name, value in columns.items()})
        return [notice.message for notice in replace(proposal, tables={"kpis": changed}).notices()]

    assert said(advice="passengers") == [
        "line forward: this is the aim, least_delay. The advice is passengers: --option advised."
    ]
    assert said(advice="least_delay") == said(advice="passengers", option="punctuality") == []


def test_corridors_given_as_networks_are_exported_one_at_a_time(tmp_path, capsys):
    write_folder(tmp_path / "in", TIMPASSLIB)
    blocks = (f'[[corridors]]\nname = "{name}"\nnetwork = "in"\ncycles = 20\n' for name in "ab")
    warehouse = run_job(tmp_path, "".join(blocks))

    assert run_export(warehouse, tmp_path / "out", "--format", "lintim", "--corridor", "b") == 0
    assert read_network(tmp_path / "out")[0].events.id.tolist() == list("123456")
    for out, options, message in (
        ("out", ["--format", "lintim"], "Choose it with --corridor: 'a', 'b'"),
        ("in", ["--format", "lintim", "--corridor", "a"], "is an input"),
        ("out.zip", [], "has no GTFS trips"),
        ("out", [], "is written as a file"),
        ("t.csv", ["--corridor", "c"], "no timetable for the corridor 'c'"),
        ("t.csv", ["--run", "2"], "run 2 has no proposed timetable"),
        ("t.csv", ["--feed", "in"], "--feed goes with --format gtfs"),
    ):
        assert run_export(warehouse, tmp_path / out, *options) == 2
        assert message in capsys.readouterr().err
