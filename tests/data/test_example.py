import gzip
from collections import defaultdict
from importlib.resources import files
from itertools import combinations, pairwise
from random import Random

import pytest

from railopt.data.generate import gtfs_files, records_text
from railopt.data.history import day_of_trains
from railopt.data.lines import LINES, OVERTAKINGS

EXAMPLE = files("railopt.data")


@pytest.fixture(scope="module")
def passages():
    """For each track, the trains on it as (entering, leaving) moments, in order of entering."""
    by_track = defaultdict(list)
    for train in day_of_trains(Random(0)):
        for entering, leaving in zip(train.moments[::2], train.moments[1::2], strict=True):
            by_track[entering.track].append((entering, leaving))
    return [sorted(trains, key=lambda pair: pair[0].planned_s) for trains in by_track.values()]


def test_the_files_are_what_the_script_writes():
    assert {file.name: file.read_text() for file in (EXAMPLE / "gtfs").iterdir()} == gtfs_files()
    stored = gzip.decompress((EXAMPLE / "records.csv.gz").read_bytes()).decode()
    assert stored.splitlines() == records_text().splitlines()


def test_trains_keep_three_minutes_and_their_order_on_every_track(passages):
    assert len(passages) == 2 * 38
    for trains in passages:
        for ahead, behind in pairwise(trains):
            assert behind[0].planned_s - ahead[0].planned_s >= 180
            assert behind[1].planned_s - ahead[1].planned_s >= 180


def test_trains_are_overtaken_at_the_papers_three_stations_only():
    visits = defaultdict(list)
    for train in day_of_trains(Random(0)):
        for arrival, departure in zip(train.moments[1::2], train.moments[2::2], strict=False):
            visits[arrival.track].append((arrival.planned_s, departure.planned_s, train.line.number))
    overtaken = [
        {(first[2], station) for first, second in combinations(sorted(trains), 2) if second[1] < first[1]}
        for (_, station), trains in visits.items()
    ]
    assert set().union(*overtaken) == OVERTAKINGS == {(7300, "Ac"), (6000, "Gdm"), (6000, "Ht")}
    assert sum(map(len, overtaken)) == 2 * 3


@pytest.mark.parametrize(
    ("line", "origin", "destination", "table_1_minutes"),
    [
        (0, "Hlm", "Asd", 1.03),
        (0, "Asd", "Dvd", 0.81),
        (0, "Dvd", "Ut", 1.25),
        (0, "Ut", "Ht", 2.05),
        (0, "Ht", "Ehv", 1.32),
        (0, "Ehv", "Rm", 2.27),
        (0, "Rm", "Std", 1.10),
        (0, "Std", "Mt", 1.10),
        (1, "Std", "Hrl", 1.32),
    ],
)
def test_running_times_give_the_papers_mean_disturbances(line, origin, destination, table_1_minutes):
    stops = LINES[line].stops(southbound=True)
    stations = [stop.station for stop in stops]
    trip = stops[stations.index(origin) : stations.index(destination) + 1]
    planned_minutes = sum(after.arrival_s - before.departure_s for before, after in pairwise(trip)) / 60
    assert planned_minutes / 1.0792 * 0.0792 == pytest.approx(table_1_minutes, abs=0.006)
