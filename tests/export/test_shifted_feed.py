import zipfile
from dataclasses import replace

import polars as pl
import pytest

from railopt.errors import InputError
from railopt.export.write import export
from tests.export.railway import (
    STOPPER,
    feed_files,
    proposals_in,
    rows_in,
    run_on_feed,
    shifted,
    trip,
    validation_errors,
)
from tests.ingest.networks.folders import write_folder
from tests.ingest.timetables.feeds import calls_of, timetable_at

SHIFTS = {"B_arrival": 2, "B_departure": 1}
FREQUENCIES = "trip_id,start_time,end_time,headway_secs,exact_times\n"


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    return run_on_feed(tmp_path_factory.mktemp("line"), feed_files())


@pytest.fixture
def shift(warehouse, tmp_path):
    """Export a feed with more trips in it, and return that export as a timetable, and the notices."""

    def run(*others, files=None, minutes=SHIFTS, corridors=None):
        feed = write_folder(tmp_path / "feed", files or feed_files(*others))
        proposals = corridors or [shifted(proposals_in(warehouse)[0], **minutes)]
        notices = export(proposals, "gtfs", tmp_path / "out.zip", warehouse, feed)
        assert validation_errors(tmp_path / "out.zip") <= validation_errors(feed)
        return timetable_at(tmp_path / "out.zip"), notices

    return run


def messages(notices, code):
    return [notice.message for notice in notices if notice.code == code]


def test_a_stop_that_the_corridor_does_not_list_shares_in_its_runs_change(shift):
    timetable, notices = shift()

    assert calls_of(timetable, "s9") == ["A - 09:00", "H 09:11 09:12", "B 09:23 09:25", "C 09:40 -"]
    assert "12 of the feed's 12 trains" in messages(notices, "shifted_trips")[0]


def test_only_the_times_of_shifted_rows_change(shift, tmp_path):
    files = feed_files(trip("bus", 9, route="bus")) | {"feed_notes.txt": "note\r\nkept as it is\r\n"}
    shift(files=files, minutes={"A_departure": -1})

    rows = [row for row in rows_in(tmp_path / "out.zip", "stop_times.txt") if row["trip_id"] in ("s9", "bus")]
    assert [row["arrival_time"][:5] for row in rows if row["stop_id"] == "A"] == ["08:59", "09:00"]
    assert {row["stop_headsign"] for row in rows} == {"to C, fast"}
    with zipfile.ZipFile(tmp_path / "out.zip") as archive:
        copied = {name: archive.read(name).decode() for name in archive.namelist()}
    assert copied | {"stop_times.txt": ""} == files | {"stop_times.txt": ""}


def test_trips_with_the_patterns_times_move_on_any_day_and_at_any_hour(shift):
    timetable, _ = shift(trip("late", 24, service="end"))

    assert calls_of(timetable, "late")[2] == "B 24:23 24:25"


def test_a_trip_with_other_times_or_a_part_of_the_way_stays(shift):
    slower = trip("slower", 20, (*STOPPER[:3], ("C", 41, 41)))
    timetable, _ = shift(slower, trip("other", 21, STOPPER[2:]))

    assert calls_of(timetable, "slower")[2] == "B 20:21 20:24"
    assert calls_of(timetable, "other")[0] == "B - 21:24"


def test_blank_times_stay_blank(shift):
    timetable, _ = shift(trip("blank", 20, (STOPPER[0], ("H", None, None), *STOPPER[2:])))

    assert calls_of(timetable, "blank")[1:3] == ["H - -", "B 20:23 20:25"]


def test_stops_outside_the_corridor_never_move(shift):
    through = trip("through", 20, (("Z", -9, -9), *STOPPER, ("D", 50, 50)))
    timetable, _ = shift(through)
    assert calls_of(timetable, "through")[::3] == ["Z - 19:51", "B 20:23 20:25"]

    timetable, _ = shift(through, minutes=SHIFTS | {"C_arrival": 1})
    assert calls_of(timetable, "through")[3:] == ["B 20:21 20:24", "C 20:40 20:40", "D 20:50 -"]


def test_a_trip_that_would_start_before_midnight_stays(shift):
    timetable, _ = shift(trip("first", 0), minutes={"A_departure": -1})

    assert calls_of(timetable, "first")[0] == "A - 00:00"


def test_a_frequency_based_trip_is_spelt_out_so_that_only_its_matching_runs_move(shift, tmp_path):
    frequencies = f"{FREQUENCIES}f,20:00:00,21:15:00,1800,1\nstill,22:10:00,23:00:00,1800,1\n"
    timetable, _ = shift(files=feed_files(trip("f", 5), trip("still", 5)) | {"frequencies.txt": frequencies})

    at_b = [calls_of(timetable, train)[2] for train in ("f", "f@20:30:00", "f@21:00:00", "still@22:40:00")]
    assert at_b == ["B 20:23 20:25", "B 20:51 20:54", "B 21:23 21:25", "B 23:01 23:04"]
    assert [row["trip_id"] for row in rows_in(tmp_path / "out.zip", "frequencies.txt")] == ["still"]


def test_overlapping_corridors_must_agree(shift, warehouse):
    one = shifted(proposals_in(warehouse)[0], **SHIFTS)
    twin = one.config.corridors[0].model_copy(update={"name": "twin"})
    tables = {name: table.with_columns(corridor=pl.lit("twin")) for name, table in one.tables.items()}
    other = replace(
        one, corridors=("twin",), tables=tables, config=one.config.model_copy(update={"corridors": (twin,)})
    )

    assert calls_of(shift(corridors=[one, other])[0], "s9")[2] == "B 09:23 09:25"
    with pytest.raises(InputError, match=r"'line' and 'twin' give train s\d+ different times.*--corridor"):
        shift(corridors=[one, shifted(other, B_arrival=1)])


def test_a_feed_that_changed_since_the_run_is_shifted_only_where_it_still_matches(tmp_path):
    warehouse = run_on_feed(tmp_path, feed_files())
    proposals, out = [shifted(proposals_in(warehouse)[0], **SHIFTS)], tmp_path / "out.zip"

    write_folder(tmp_path / "feed", feed_files(), stop_times=("s9,09:40:00,09:40:00", "s9,09:45:00,09:45:00"))
    assert messages(export(proposals, "gtfs", out, warehouse), "timetable_changed")
    assert [calls_of(timetable_at(out), train)[2] for train in ("s8", "s9")] == [
        "B 08:23 08:25",
        "B 09:21 09:24",
    ]

    earlier = out.read_bytes()
    write_folder(tmp_path / "feed", feed_files(), stop_times=(":40:00", ":45:00"))
    with pytest.raises(InputError, match="no trip has the times of the reference timetable of run 1"):
        export(proposals, "gtfs", out, warehouse)
    assert out.read_bytes() == earlier

    (tmp_path / "feed").rename(tmp_path / "moved")
    with pytest.raises(InputError, match=r"no longer there. Name it with --feed"):
        export(proposals, "gtfs", out, warehouse)


def test_a_changed_feed_keeps_the_checked_times_and_shifts_new_trips_by_the_pattern(tmp_path):
    warehouse = run_on_feed(tmp_path, feed_files(trip("short", 5, STOPPER[:3])))
    proposals, out = proposals_in(warehouse), tmp_path / "out.zip"
    assert not messages(export(proposals, "gtfs", out, warehouse), "timetable_changed")
    checked = calls_of(timetable_at(out), "s9")
    assert checked != calls_of(timetable_at(tmp_path / "feed"), "s9")

    newer = write_folder(tmp_path / "newer", feed_files(trip("new", 9, service="end")))
    assert messages(export(proposals, "gtfs", out, warehouse, newer), "timetable_changed")
    assert calls_of(timetable_at(out), "s9") == calls_of(timetable_at(out), "new") == checked
