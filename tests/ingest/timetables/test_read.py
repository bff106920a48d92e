import pytest

from railopt.config.record_source import RecordSource
from railopt.config.timetable_source import TimetableSource
from railopt.errors import InputError
from railopt.ingest.records.read import read_records
from tests.ingest.networks.folders import NATIVE, write_folder
from tests.ingest.timetables.feeds import FEED, timetable_at, write_zip


@pytest.mark.parametrize(
    ("folder", "route_types", "counts"),
    [
        # format, trains, calls, stations, lines, days of service
        ("gtfs-caltrain-2023", None, ("gtfs", 176, 3498, 30, 6, 247)),
        ("gtfs-trenord-2022", None, ("gtfs", 2464, 31_026, 427, 58, 346_558)),
        ("gtfs-saopaulo-freq", None, ("gtfs", 2324, 36_898, 100, 7, 4505)),
        ("gtfs-sample", [3], ("gtfs", 144, 600, 9, 5, 1876)),
        ("railml22-zurich", None, ("railml", 50, 708, 32, 11, None)),
    ],
)
def test_the_real_timetables_load(shared, folder, route_types, counts):
    timetable = timetable_at(shared / "data/timetables" / folder, route_types=route_types)
    calls, calendar = timetable.calls, timetable.calendar
    trains, stations, lines = (
        calls[column].drop_nulls().n_unique() for column in ("train", "station", "line")
    )

    assert (
        timetable.format,
        trains,
        calls.height,
        stations,
        lines,
        None if calendar is None else calendar.height,
    ) == counts
    assert set(calls["station"]) == set(timetable.station_names["station"])


def test_the_zurich_file_keeps_its_minimum_dwell_times(shared):
    assert timetable_at(shared / "data/timetables/railml22-zurich").calls["min_dwell_s"].count() == 251


def test_the_sample_feed_of_buses_says_how_to_read_it(shared):
    with pytest.raises(InputError, match=r"has no trains.*route_types = \[3\]"):
        timetable_at(shared / "data/timetables/gtfs-sample")


def test_a_path_that_is_no_single_timetable_is_explained(tmp_path):
    feed = write_folder(tmp_path / "feed", FEED)
    archive = write_zip(tmp_path / "feed.zip", FEED)
    elsewhere = write_folder(tmp_path / "other", NATIVE)
    (elsewhere / "cut.zip").write_bytes(archive.read_bytes()[:500])
    two = write_zip(elsewhere / "two.zip", {f"{year}/stop_times.txt": "" for year in (2023, 2024)})

    for path, message in (
        (tmp_path / "fed.zip", "no such file or folder. Did you mean 'feed.zip'"),
        (feed / "stops.txt", "a GTFS feed is a whole folder"),
        (tmp_path, "holds several timetables: feed, feed.zip"),
        (two, "holds several feeds, in 2023, 2024"),
        (elsewhere / "cut.zip", "damaged or cut off"),
        (elsewhere / "events.csv", "is neither a GTFS feed"),
        (write_folder(tmp_path / "native", NATIVE), "is a network, not a timetable"),
    ):
        with pytest.raises(InputError, match=message):
            timetable_at(path)


@pytest.mark.parametrize(
    ("feed_zone", "own_zone", "hour", "warns"),
    [
        ("Europe/Berlin", None, 8, False),
        ("Europe/Berlin", "Europe/Zurich", 8, False),
        ("Europe/Berlin", "UTC", 7, True),
        ("Etc/UTC", None, 7, False),
    ],
)
def test_records_with_no_time_zone_are_put_on_the_feed_s_clock(tmp_path, feed_zone, own_zone, hour, warns):
    feed = write_folder(tmp_path / "feed", FEED, agency=("Europe/Berlin", feed_zone))
    (tmp_path / "records.csv").write_text(
        "service_date,train,station,planned_arrival,actual_arrival,planned_departure,actual_departure\n"
        "2024-03-01,t1,A,,,2024-03-01T07:00:00Z,2024-03-01T07:01:00Z\n"
    )
    source = RecordSource(path=tmp_path / "records.csv", timezone=own_zone)

    records = read_records(source, timetables=[TimetableSource(path=feed)])

    assert records.rows["planned_departure_s"].item() == hour * 3600
    assert any("Europe/Berlin (agency_timezone)" in notice.message for notice in records.notices) == warns
