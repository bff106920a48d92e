import pytest

from railopt.ingest.schema import LINKS, OUTSIDE_LINKS
from tests.ingest.networks.folders import write_folder
from tests.ingest.timetables.feeds import FEED, kept_dwells_of, links_of, messages_of, timetable_at

ENDS = "from_stop_id,to_stop_id,from_route_id,to_route_id,from_trip_id,to_trip_id"
HEADER = f"{ENDS},transfer_type,min_transfer_time"
# A synthetic junction A, with a bus stop A3. Each trip is: route, service, from, at, to, at.
TRIPS = {
    "in1": "re week B 7:40 A1 8:00",
    "in2": "re week C 7:45 A2 8:02",
    "out1": "rb week A2 8:05 C 8:20",
    "out2": "rb week A2 8:25 C 8:40",
    "out3": "rb sunday A1 8:06 D 8:20",
    "bus1": "bus week A3 8:07 D 8:30",
    "bus2": "bus sunday A3 8:03 D 8:30",
    "bus3": "bus week D 7:30 A3 7:58",
}


def read(folder, *transfers, **more):
    trips, times = ["route_id,service_id,trip_id"], [FEED["stop_times.txt"].splitlines()[0]]
    for trip, text in TRIPS.items():
        route, service, start, leaves, end, arrives = text.split()
        trips.append(f"{route},{service},{trip}")
        times += [f"{trip},{leaves},{leaves},{start},1,,", f"{trip},{arrives},{arrives},{end},2,,"]
    files = FEED | {
        "trips.txt": "\n".join(trips),
        "stop_times.txt": "\n".join(times),
        "stops.txt": FEED["stops.txt"] + "A3,,Ahaus forecourt,52.0,7.0,0,A\n",
        "routes.txt": FEED["routes.txt"] + "rb,R,RB2,,2\n",
        "calendar.txt": FEED["calendar.txt"] + "sunday,0,0,0,0,0,0,1,20240301,20240305\n",
        "transfers.txt": "\n".join([HEADER, *transfers]),
    }
    return timetable_at(write_folder(folder, files | {f"{name}.txt": text for name, text in more.items()}))


@pytest.mark.parametrize(
    ("transfer", "links"),
    [
        (",,,,in1,out1,4,", ["through in1 out1"]),
        ("A1,A2,re,rb,in1,out1,5,", ["turnaround in1/A out1/A"]),
        ("A,A,re,rb,,,1,", ["timed RE1/A RB2/A"]),
        ("A1,A2,,,in1,out1,2,240", ["minimum in1/A out1/A 240"]),
        ("A1,A2,,,,,2,180", ["minimum A A 180"]),
        ("A,A,,,,,0,", []),
        ("A,A,,,,,,", []),
        ("A,A,,,,,3,", []),
    ],
)
def test_a_transfer_becomes_a_link_between_stations_lines_and_trains(tmp_path, transfer, links):
    timetable = read(tmp_path, transfer)

    assert (links_of(timetable), timetable.links.schema) == (links, LINKS)
    assert "left out" not in messages_of(timetable)


def test_a_train_waits_only_for_those_at_the_platform_that_the_transfer_names(tmp_path):
    assert links_of(read(tmp_path, "A1,A2,,,,,1,")) == ["timed in1/A out1/A"]


def test_each_run_of_a_frequency_based_trip_links_to_the_next_departure(tmp_path):
    runs = "trip_id,start_time,end_time,headway_secs\nin1,7:40,8:41,3600\nout1,8:05,9:06,3600\n"

    assert links_of(read(tmp_path, ",,,,in1,out1,4,", frequencies=runs)) == [
        "through in1@07:40:00/A out1@08:05:00/A",
        "through in1@08:40:00/A out1@09:05:00/A",
    ]


@pytest.mark.parametrize(
    ("transfer", "limits"),
    [
        ("A1,A3,,,in1,bus1,2,300", [("in1", "A", "arrival", 8 * 3600, 120)]),
        ("A1,A3,,,,,1,", [("in1", "A", "arrival", 8 * 3600, 420)]),
        ("A,A,bus,,,out1,1,60", [("out1", "A", "departure", 8 * 3600 + 300, 360)]),
    ],
)
def test_a_promised_change_with_a_bus_of_the_same_day_limits_the_train(tmp_path, transfer, limits):
    timetable = read(tmp_path, transfer)

    assert (links_of(timetable), timetable.outside_links.rows()) == ([], limits)
    assert timetable.outside_links.schema == OUTSIDE_LINKS
    assert "bus1" not in timetable.calls["train"]


def test_transfers_that_bind_no_train_are_counted(tmp_path):
    rows = (
        ",,,,in1,out1,4,",
        ",,,,bus3,bus1,4,",
        "A1,A3,,,,,2,60",
        "A,A,,,gone,out1,1,",
        "X,A,,,,,1,",
        "A,A,,,,,4,",
    )
    timetable = read(tmp_path, *rows)

    assert (links_of(timetable), timetable.outside_links.height) == (["through in1 out1"], 0)
    assert "left out: 5, the first on line 3" in messages_of(timetable)
    assert "line 5: links two trips, but names an id that is not in the feed. Rows like it: 1" in messages_of(
        timetable
    )


def test_an_unreadable_transfer_costs_the_transfers_and_not_the_feed(tmp_path):
    timetable = read(tmp_path, "A,A,,,,,2,soon")

    assert "line 2: min_transfer_time is 'soon'" in messages_of(timetable)
    assert timetable.calls["train"].n_unique() == 5


@pytest.mark.parametrize(
    ("pairs", "kept"),
    [
        (["in1,out1"], []),
        (["in1,out1", "in1,out3"], []),
        (["in1,out1", "in2,out1"], ["in1/A", "in2/A", "out1/A"]),
        (["in1,out1", "in1,out2"], ["in1/A", "out1/A", "out2/A"]),
    ],
    ids=["one train", "other days", "couples", "splits"],
)
def test_trains_that_couple_or_split_on_one_day_keep_their_dwell(tmp_path, pairs, kept):
    assert kept_dwells_of(read(tmp_path, *(f",,,,{pair},4," for pair in pairs))) == kept
