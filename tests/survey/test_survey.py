import tomllib

import polars as pl
import pytest

from railopt.cli import main
from railopt.night.day.division import main_ways, station_labels
from tests.export.railway import HOURS, feed_files, proposals_in, run_job, trip
from tests.ingest.networks.folders import TIMPASSLIB, write_folder


@pytest.fixture
def inspect(capsys):
    def run(path, *options):
        assert main(["inspect", str(path), *options]) == 0
        return capsys.readouterr().out

    return run


def corridors_of(text):
    return tomllib.loads(text).get("corridors", [])


def test_a_feed_is_described_and_the_output_runs_as_a_configuration(inspect, tmp_path):
    awkward = ("B town", '"B ""town""\n[[x]] \\ \x1b[31m"')
    text = inspect(write_folder(tmp_path / "feed", feed_files(), stops=awkward))

    assert "# dates      2024-03-01 to 2024-03-29, 21 with trains" in text
    assert "# forward: 1 train every 60 min, covering 100% of 108 journeys on 9 days" in text
    assert "\x1b" not in text
    (proposal,) = proposals_in(run_job(tmp_path / "elsewhere", text + "cycles = 20"))
    assert proposal.events["station"].n_unique() == 4


def test_hours_are_widened_where_the_default_ones_have_no_train(inspect, tmp_path):
    (corridor,) = corridors_of(inspect(write_folder(tmp_path, feed_files(hours=range(20, 26)))))

    assert corridor["hours"] == "00:00-30:00"


def test_the_period_at_which_the_trains_repeat_is_proposed(inspect, tmp_path):
    calls = (("A", 30, 30), ("B", 40, 40), ("C", 55, 55))
    every_other_hour = (trip(f"x{hour}", hour, calls, "X") for hour in HOURS[::2])
    (corridor,) = corridors_of(inspect(write_folder(tmp_path, feed_files(*every_other_hour, hours=()))))

    assert corridor["period_s"] == 7200


def test_a_network_keeps_the_options_given_and_runs(inspect, tmp_path):
    text = inspect(write_folder(tmp_path / "net", TIMPASSLIB), "--time-unit-s", "30")

    assert "# period     30 min" in text
    (proposal,) = proposals_in(run_job(tmp_path, text + "cycles = 20"))
    assert (proposal.name, proposal.period_s) == ("net", 1800)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("notes.txt", b"Just words\n", "is no timetable"),
        ("a.png", b"\x89PNG\0\1\2\3x", "is not text"),
        ("gone", None, "no such"),
    ],
)
def test_what_is_no_source_is_refused(tmp_path, capsys, name, content, message):
    if content:
        (tmp_path / name).write_bytes(content)

    assert main(["inspect", str(tmp_path / name)]) == 2
    assert message in capsys.readouterr().err


def test_routes_follow_the_stopping_train_take_in_halts_and_leave_out_what_is_covered_or_rare():
    ways = {"ABCD": 10, "DCBA": 10, "AD": 30, "BC": 50, "CEFE": 8, "AZBCD": 0, "GDCHB": 4, "BXYC": 3}
    calls = pl.DataFrame(
        [(way, station, True, runs) for way, runs in ways.items() for station in way],
        ["trip", "station", "stops", "runs"],
        orient="row",
    )

    assert ["".join(route) for route in main_ways(calls)] == ["ABHCDG", "CEF", "BXYC"]


def test_platforms_share_their_name_but_a_name_that_is_another_stations_id_is_not_used():
    names = pl.DataFrame({"station": ["1", "2", "3", "Ost"], "name": ["Luz", "LUZ", "Ost", "Osten"]})

    assert station_labels(names) == {"1": "Luz", "2": "Luz", "Ost": "Osten"}


@pytest.mark.parametrize(
    ("source", "fact", "corridors"),
    [
        ("timetables/gtfs-caltrain-2023", "176, with 3,498 calls", 1),
        ("timetables/gtfs-saopaulo-freq", "CPTM L13", 7),
        ("timetables/railml22-zurich", "railml", 5),
        ("timetables/lintim-athens", "694 run", 1),
        ("records/digitraffic", "16,410 loaded", 2),
        ("records/istdaten-bern", "no corridor to propose", 0),
        ("records/prorail-meppel-assen", "basic|drp_act", 1),
    ],
)
def test_real_sources_are_surveyed(shared, inspect, source, fact, corridors):
    text = inspect(shared / "data" / source)

    assert fact in text
    assert len(corridors_of(text)) == corridors


def test_the_norwich_records_give_the_corridor_of_their_stops(shared, inspect):
    text = inspect(shared / "data/records/darwin-norwich-london/NRCH_LIVST_OD_a51_2018_10_10.csv")

    assert "2 trains every 60 min" in text
    assert (
        " ".join(corridors_of(text)[0]["stations"])
        == "NRCH DISS STWMRKT IPSWICH MANNGTR CLCHSTR CHLMSFD STFD LIVST"
    )
