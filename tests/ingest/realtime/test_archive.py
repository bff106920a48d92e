import bz2
import gzip
import io
import lzma
import shutil
import tarfile
import tomllib
from datetime import date

import polars as pl
import pyarrow as pa
import pytest

from benchmarks import realtime_data as synthetic
from railopt.config.record_source import RecordSource
from railopt.config.timetable_source import TimetableSource
from railopt.errors import InputError
from railopt.ingest.networks.assumptions import Assumptions
from railopt.ingest.realtime import archive
from railopt.ingest.records.read import read_records
from railopt.survey.survey import survey
from railopt.warehouse.records.ingest import ingest
from railopt.warehouse.records.scan import scan_records
from tests.ingest.networks.folders import write_folder
from tests.ingest.realtime.archives import (
    FEED,
    at,
    delays_of,
    messages_of,
    poll,
    read,
    stop,
    synthetic_archive,
    update,
    write_polls,
)
from tests.ingest.timetables.feeds import write_zip

FIRST, SECOND = poll(at("08:12"), update(stop("B", 30, 40))), poll(at("08:30"), update(stop("D", 50)))
BOTH = "A - -, B 30 40, C - -, D 50 -"
# The same trip ids, five minutes later.
RETIMED = FEED | {"stop_times.txt": FEED["stop_times.txt"].replace("8:30:00", "8:35:00")}


def arrives(day, **trip):
    """At 08:36, which is 360 s late by the first feed and 60 s by the second."""
    event = {"time": at("08:36", day)}
    return {at("08:36", day): update(stop("D", event), trip={"start_date": f"202503{day:02}", **trip})}


def night(folder, **keys):
    log = []
    sources, feeds = [RecordSource(path=folder / "polls", **keys)], [TimetableSource(path=folder / "gtfs")]
    ingested = ingest(sources, folder / "warehouse", log.append, feeds)
    return ingested, [line.rpartition(": ")[2] for line in log], scan_records(folder / "warehouse").collect()


def late_at_d(rows):
    arrivals = rows.filter(station="D").sort("service_date")
    return (arrivals["actual_arrival_s"] - arrivals["planned_arrival_s"]).to_list()


@pytest.fixture
def site(tmp_path):
    write_folder(tmp_path / "site/gtfs", FEED)
    (tmp_path / "site/polls").mkdir()
    return tmp_path / "site"


def tar_of(files):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as bundle:
        for name, content in files.items():
            (entry := tarfile.TarInfo(name)).size = len(content)
            bundle.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


@pytest.mark.parametrize(
    "files",
    [
        {
            "a/1.pb.gz": gzip.compress(FIRST),
            "b/2.bz2": bz2.compress(SECOND),
            "README": b"Polls",
            "3.part": b"x",
        },
        {"1.xz": lzma.compress(FIRST), "2.zst": pa.compress(SECOND, "zstd", asbytes=True)},
        {"day.tar.gz": tar_of({"day/1.pb": FIRST, "day/2.pb.gz": gzip.compress(SECOND)})},
        {"day.zip": write_zip(io.BytesIO(), {"1.pb": FIRST, "2.pb": SECOND}).getvalue()},
    ],
    ids=["gzip and bzip2", "xz and zstd", "tar", "zip"],
)
def test_polls_are_detected_and_read_however_they_are_packed(site, files):
    for name, content in files.items():
        (site / "polls" / name).parent.mkdir(exist_ok=True)
        (site / "polls" / name).write_bytes(content)
    ingested, _, rows = night(site)

    assert (delays_of(rows), ingested.rejected_spans.height) == (BOTH, 0)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (SECOND[:-3], "is cut off"),
        (gzip.compress(SECOND)[:-12], "cannot be read or unpacked"),
        (b"", "is empty"),
        (b"<html>Bad gateway</html>", "is cut off, or is not GTFS-Realtime"),
        (poll(0, update(stop("D", 50))), "does not say when it was made"),
        (b"PK\x03\x04torn", "cannot be unpacked"),
    ],
    ids=["cut", "cut gzip", "empty", "error page", "no time", "cut zip"],
)
def test_a_torn_file_costs_that_poll_and_is_read_once_it_is_whole(site, content, cause):
    (site / "polls/1.pb").write_bytes(FIRST)
    (site / "polls/2.pb").write_bytes(content)
    ingested, _, rows = night(site)

    assert delays_of(rows) == "A - -, B 30 40, C - -, D - -"
    assert f"1 of 2 new polls are left out: 2.pb {cause}" in messages_of(ingested)
    assert ingested.rejected_spans["reason"].item().startswith(f"2.pb {cause}")
    assert "left out" not in messages_of(night(site)[0])
    (site / "polls/2.pb").write_bytes(SECOND)
    assert delays_of(night(site)[2]) == BOTH


def test_a_night_reads_only_new_polls_and_goes_on_with_the_runs_under_way(site):
    (site / "polls/1.pb").write_bytes(FIRST)
    assert night(site)[1] == ["1 new polls"]
    ingested, log, _ = night(site)
    assert (log, ingested.files_read) == ([], ())

    (site / "polls/1.pb").unlink()
    (site / "polls/1.pb.gz").write_bytes(gzip.compress(FIRST))
    (site / "polls/2.pb").write_bytes(SECOND)
    ingested, log, rows = night(site)

    assert (log, delays_of(rows), ingested.newest_date) == (["1 new polls"], BOTH, date(2025, 3, 3))


def test_history_outlives_its_polls_and_a_move(site, tmp_path):
    write_polls(site / "polls", arrives(3) | arrives(4))
    night(site)
    (site / "polls" / f"{at('08:36')}.pb").unlink()
    (site / "polls").rename(site / "elsewhere")
    feeds = [TimetableSource(path=site / "gtfs")]
    ingest([RecordSource(path=site / "elsewhere")], site / "warehouse", timetables=feeds)
    assert late_at_d(scan_records(site / "warehouse").collect()) == [360, 360]

    (site / "elsewhere").rename(site / "polls")
    night(site)
    shutil.rmtree(site / "polls")
    moved = site.rename(tmp_path / "moved")
    assert late_at_d(night(moved)[2]) == [360, 360]


def test_a_crash_between_the_readings_and_the_list_of_polls_loses_nothing(site, monkeypatch):
    write_polls(site / "polls", arrives(3))
    with monkeypatch.context() as patch:
        patch.setattr(archive.Archive, "_save_batch", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            night(site)

    assert late_at_d(night(site)[2]) == [360]


def test_polls_that_were_read_keep_their_feed_when_it_is_replaced(site):
    write_polls(site / "polls", arrives(3))
    night(site)
    write_folder(site / "gtfs", RETIMED)
    write_polls(site / "polls", arrives(4))

    assert late_at_d(night(site)[2]) == [360, 60]


def test_the_replaced_feed_still_serves_the_dates_that_the_new_one_lacks(site):
    write_polls(site / "polls", arrives(3))
    night(site)
    write_folder(site / "gtfs", RETIMED, calendar=("20250301", "20250305"))
    write_polls(site / "polls", arrives(4) | arrives(5))

    assert late_at_d(night(site)[2]) == [360, 360, 60]


def test_feeds_among_the_polls_each_hold_from_the_date_in_their_name(site):
    write_zip(site / "polls/gtfs-2025-03-01.zip", FEED)
    write_zip(site / "polls/gtfs-2025-03-05.zip", RETIMED)
    write_polls(site / "polls", arrives(4) | arrives(5))

    assert late_at_d(night(site)[2]) == [360, 60]


def test_an_unpacked_feed_may_share_its_folder_with_the_polls(site):
    write_polls(write_folder(site / "polls", FEED), arrives(3))
    records = read_records(RecordSource(path=site / "polls"))

    assert (late_at_d(records.rows), records.rejected_rows.height) == ([360], 0)


def test_polls_that_came_before_their_feed_are_read_again_when_it_comes(site):
    both = {"time": at("08:36", 4), "delay": 60}
    retimed = {at("08:36", 4): update(stop("D", both), trip={"start_date": "20250304"})}
    write_polls(site / "polls", arrives(3) | retimed | arrives(5, trip_id="new"))
    ingested, _, rows = night(site)
    assert late_at_d(rows) == [360, 360]
    assert "other planned times" in messages_of(ingested)
    assert "in no GTFS feed for that date" in messages_of(ingested)

    extra = "new,8:00:00,8:00:00,A1,1,1\nnew,8:34:00,8:34:00,D,2,1\n"
    changes = {
        "trips": FEED["trips.txt"] + "re,week,new,0\n",
        "stop_times": RETIMED["stop_times.txt"] + extra,
    }
    write_folder(site / "gtfs", FEED, **changes)
    ingested, _, rows = night(site)

    assert late_at_d(rows) == [360, 60, 120]
    assert [notice for notice in ingested.notices if notice.level == "warning"] == []


def test_a_poll_that_names_its_feed_s_version_is_read_with_that_feed(site):
    for name, files in ("old", FEED), ("new", RETIMED):
        write_zip(site / f"{name}.zip", files | {"feed_info.txt": f"feed_version\n{name}\n"})
    for day, version in (3, "old"), (4, "new"):
        ((time_s, arrival),) = arrives(day).items()
        (site / f"polls/{day}.pb").write_bytes(poll(time_s, arrival, feed_version=version))
    feeds = [TimetableSource(path=site / f"{name}.zip") for name in ("old", "new")]

    assert late_at_d(read_records(RecordSource(path=site / "polls"), timetables=feeds).rows) == [360, 60]


def test_polls_with_no_feed_no_time_zone_or_no_trip_updates_are_refused(site):
    with pytest.raises(InputError, match="holds no GTFS-Realtime poll with trip updates"):
        read(site, {"08:00": []})
    with pytest.raises(InputError, match=r"can only be read with their GTFS feed. Add \[\[timetables\]\]"):
        read_records(RecordSource(path=write_polls(site / "polls", arrives(3))))
    with pytest.raises(InputError, match=r"not tables\. Remove keep"):
        night(site, keep={"line": "RE1"})
    (site / "gtfs/agency.txt").unlink()
    with pytest.raises(InputError, match="states no agency_timezone"):
        night(site)
    assert late_at_d(night(site, timezone="Europe/Berlin")[2]) == [360]


def test_inspect_finds_the_feed_beside_the_polls_or_asks_for_it(site):
    write_polls(site / "polls", arrives(3))
    found = survey(site / "polls", Assumptions()).text
    shutil.rmtree(site / "gtfs")
    asked = survey(site / "polls", Assumptions()).text

    assert tomllib.loads(found)["timetables"] == [{"path": str(site / "gtfs")}]
    assert "4 calls of which 1 are measured" in found
    assert tomllib.loads(asked)["records"] == [{"path": str(site / "polls")}]
    assert "2025-03-03 07:36:00 UTC" in asked


@pytest.mark.parametrize(("style", "coarseness_s"), [("ahead", {5}), ("whole", set()), ("next", {5})])
def test_a_synthetic_archive_has_the_mean_delay_of_its_runs(tmp_path, monkeypatch, style, coarseness_s):
    monkeypatch.setattr(archive, "_READINGS_AT_ONCE", 150)
    runs = synthetic_archive(tmp_path, style, 2, synthetic.planned_times(range(82_800, 90_000, 300), stops=6))
    true_s = pl.Series([int(delay_s) for run in runs for delay_s in (run.actual_s - run.planned_s)[2::2]])

    ingested, _, rows = night(tmp_path)
    delays_s = (rows["actual_arrival_s"] - rows["planned_arrival_s"]).drop_nulls()

    assert len(delays_s) == len(true_s)
    assert delays_s.mean() == pytest.approx(true_s.mean(), rel=0 if style == "whole" else 0.03)
    assert set(ingested.coarseness_s.values()) == coarseness_s
