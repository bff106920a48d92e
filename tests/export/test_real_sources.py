"""The whole job on real timetables, from the configuration to the exported feed."""

import json

import polars as pl
import pytest

from railopt.cli import main
from railopt.ingest.networks.read import read_network
from tests.export.railway import feed_files, proposals_in, run_job, validation_errors
from tests.ingest.networks.folders import write_folder
from tests.ingest.timetables.feeds import timetable_at

# Each lists only some of the stations, so that the others are interpolated.
CALTRAIN = """stations = ["san_francisco", "Millbrae", "Hillsdale", "Redwood City", "Palo Alto", "sj_diridon"]
step_s = 30"""
SARONNO = """stations = [
    "MILANO CADORNA", "MILANO DOMODOSSOLA", "MILANO BOVISA FNM", "NOVATE MILANESE", "GARBAGNATE MILANESE",
    "SARONNO SUD", "SARONNO",
]
sections = [{ from_station = "MILANO BOVISA FNM", to_station = "SARONNO", tracks = 4 }]"""
SAO_PAULO = """stations = ["Aeroporto Guarulhos", "Guarulhos Cecap", "Eng. Goulart"]
step_s = 6
processes = [{ to_station = "Guarulhos Cecap", mean_disturbance_s = 90 }]"""
ZURICH = """stations = ["ZHDB", "Zürich HB M", "ZSTH", "Stettbach"]
period_s = 1800
headway_s = 90"""


def run_on(path, folder, corridor):
    source = f"[[timetables]]\npath = {json.dumps(str(path))}\n"
    return run_job(folder, f'{source}[[corridors]]\nname = "real"\ncycles = 50\n{corridor}\n')


def cycle_of(proposal, column):
    times_s = pl.col(column) % proposal.period_s
    return sorted(proposal.events.select("direction", "line", "station", "kind", times_s).rows())


@pytest.mark.parametrize(
    ("source", "corridor", "lines"),
    [
        ("gtfs-caltrain-2023/ct.zip", CALTRAIN, {"L1", "L5"}),
        ("gtfs-trenord-2022", SARONNO, {"S1", "S3", "S4", "S9", "R17", "R22", "XP1"}),
        ("gtfs-saopaulo-freq/spo_gtfs.zip", SAO_PAULO, {"CPTM L13"}),
    ],
    ids=["caltrain", "trenord", "sao-paulo"],
)
def test_an_exported_feed_is_valid_and_reads_back_as_the_proposal(shared, tmp_path, source, corridor, lines):
    feed, out = shared / "data/timetables" / source, tmp_path / "proposal.zip"
    warehouse = run_on(feed, tmp_path / "first", corridor)
    (proposal,) = proposals_in(warehouse)
    assert lines <= set(proposal.events["line"])
    assert proposal.events["shift_s"].abs().sum() > 0

    assert main(["export", "--warehouse", str(warehouse), "--out", str(out)]) == 0

    assert validation_errors(out) <= validation_errors(feed)
    assert timetable_at(out).calls.height == timetable_at(feed).calls.height
    (again,) = proposals_in(run_on(out, tmp_path / "second", f"{corridor}\noptions = 'least_delay'"))
    assert cycle_of(again, "reference_s") == cycle_of(proposal, "optimized_s")


def test_the_validator_finds_the_fault_that_a_wrong_export_would_have(tmp_path):
    feed = write_folder(tmp_path, feed_files(), stop_times=("s9,09:21:00", "s9,09:01:00"))

    assert "stop_time_with_arrival_before_previous_departure_time" in validation_errors(feed)


def test_the_job_on_railml_uses_its_minimum_dwells(shared, tmp_path):
    warehouse = run_on(shared / "data/timetables/railml22-zurich", tmp_path, ZURICH)

    assert (
        main(["export", "--warehouse", str(warehouse), "--format", "network", "--out", str(tmp_path / "n")])
        == 0
    )

    processes = read_network(tmp_path / "n")[0].processes
    assert set(proposals_in(warehouse)[0].events["direction"]) == {"forward", "reverse"}
    # The file gives one train at Stadelhofen 66 s of dwell, and a minimum of 64 s.
    assert 64 in processes.min_s[processes.kind == "dwell"]


@pytest.mark.parametrize(("folder", "events"), [("timpass-schweiz", 2234), ("lintim-athens", 1388)])
def test_solve_improves_the_real_networks_with_no_option_set(shared, tmp_path, folder, events):
    assert (
        main(["solve", str(shared / "data/timetables" / folder), "--out", str(tmp_path), "--cycles", "30"])
        == 0
    )

    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["optimized_mean_delay_s"] < 0.98 * summary["reference_mean_delay_s"]
    assert pl.read_csv(tmp_path / "timetable.csv").height == events
