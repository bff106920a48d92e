import polars as pl
import pytest

from railopt.errors import InputError
from railopt.ingest.timetables.buses import replacement_buses
from tests.ingest.networks.folders import write_folder
from tests.ingest.timetables.feeds import FEED, messages_of, timetable_at

NAMES = ("trip_headsign", "trip_short_name", "route_short_name", "route_long_name")
STOP = ("stop_name", "platform_code", "stop_code")


def is_bus(stops=("A", "B", "C"), beside=(), **names):
    """A stop is "name" or "name|platform code". `beside` are the stops of a second trip."""
    trips = pl.DataFrame(
        [{"train": "t", **names}, {"train": "u"}], dict.fromkeys(("train", *NAMES), pl.String)
    )
    listed = [
        {"stop_id": stop, **dict(zip(STOP, stop.split("|"), strict=False))} for stop in {*stops, *beside}
    ]
    visits = [("t", stop) for stop in stops] + [("u", stop) for stop in beside]
    return "t" in replacement_buses(
        trips,
        pl.DataFrame(listed, dict.fromkeys(("stop_id", *STOP), pl.String)),
        pl.DataFrame(visits, ["train", "stop_id"], orient="row"),
    )


@pytest.mark.parametrize(
    "trip",
    [
        {"trip_headsign": "Replacement bus to C"},
        {"trip_headsign": "Schienenersatzverkehr nach C"},
        {"trip_headsign": "C (SEV)"},
        {"trip_headsign": "C - autobus sostitutivo"},
        {"trip_headsign": "Car de substitution"},
        {"trip_headsign": "Bus naar C"},
        {"trip_short_name": "BUS 4711"},
        {"trip_short_name": "ZKA123"},
        {"route_short_name": "RE1 SEV"},
        {"route_long_name": "S3 Ersatzverkehr"},
        {"route_long_name": "Buss for tog"},
        {"stops": ("A|Bus", "B|Bus 2", "C|1", "D|2")},
        {"stops": ("A bus stop", "B, Busbahnhof", "C gare routière", "D")},
        {"stops": ("A (SEV)", "B")},
        {"stops": ("StopPoint:OCECar TER-1", "StopPoint:OCECar TER-2")},
    ],
    ids=str,
)
def test_a_bus_is_known_by_its_names_or_stops(trip):
    assert is_bus(**trip)


@pytest.mark.parametrize(
    "trip",
    [
        {"trip_headsign": "Central Bus Station"},
        {"trip_headsign": "Bus Station"},
        {"trip_headsign": "Busto Arsizio"},
        {"trip_headsign": "ÚSTÍ NAD LABEM"},
        {"trip_headsign": "C, change for replacement bus to D"},
        {"trip_headsign": "C, weiter mit Ersatzverkehr"},
        {"trip_headsign": "SEV", "stops": ("A", "Sevenoaks||SEV")},
        {"route_long_name": "Airport - Bus Station"},
        {"route_short_name": "Business"},
        {"route_short_name": "Rail Bus"},
        {"route_short_name": "ORP-SEV"},
        {"stops": ("A", "B Bus Station")},
        {"stops": ("A", "B|Bus", "C")},
        {"stops": ("A Bus Station", "B Bus Station"), "beside": ("A Bus Station", "C", "D")},
    ],
    ids=str,
)
def test_a_train_is_no_bus_for_meeting_or_naming_one(trip):
    assert not is_bus(**trip)


def test_buses_are_left_out_with_a_warning_and_read_on_request(tmp_path):
    trips = "route_id,service_id,trip_id,trip_short_name\nre,week,t1,101\nre,week,t2,Bus 102\n"
    timetable = timetable_at(write_folder(tmp_path, FEED, trips=trips))

    assert set(timetable.calls["train"]) == {"t1"}
    assert "replacement buses, and are not read as trains: t2" in messages_of(timetable)
    assert set(timetable_at(tmp_path, route_types=[106, 714]).calls["train"]) == {"t1", "t2"}
    with pytest.raises(InputError, match="2 trips on rail routes are replacement buses"):
        timetable_at(write_folder(tmp_path, FEED, trips=trips.replace("101", "SEV")))
