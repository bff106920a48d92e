"""Random synthetic networks: whatever is exported can be run, by a check that knows only the two feeds."""

from random import Random

import pytest

from benchmarks.feed_check import faults
from benchmarks.whole_feeds import FEEDS, is_sound
from railopt.cli import main
from tests.export.railway import run_job
from tests.ingest.networks.folders import write_folder
from tests.night.day.feeds import Trip, feed_files, run_and_export, trips

WAYS = ("ABhCDE", "ABhCFG")  # a trunk with a halt, and two branches
SINGLE = ({"C", "F"}, {"F", "G"})
ROOMY = "hours = '06:00-11:00'\nassumed_supplement = 0.4\nassumed_disturbance = 0.3"
LAYOUTS = (
    "[[corridors]]\nname = 'one'\nstations = ['A', 'B', 'C', 'D', 'E']\nbranches = [['C', 'F', 'G']]\n",
    "[[corridors]]\nname = 'main'\nstations = ['A', 'B', 'C', 'D', 'E']\n"
    "[[corridors]]\nname = 'branch'\nstations = ['G', 'F', 'C', 'h', 'B']\n",
)


def random_calls(random, stations, start_s):
    calls, time_s = [], start_s
    for place, station in enumerate(stations):
        is_end = place in (0, len(stations) - 1)
        if is_end or station in "CFG" or random.random() < 0.8:
            dwell_s = 0 if is_end else random.choice([0, 60, 60, 180])
            calls.append((station, time_s, time_s + dwell_s))
            time_s += dwell_s + 60
        time_s += 60 * random.randint(4, 9)
    return calls


def random_way(random):
    way = random.choice(WAYS)[:: random.choice([1, -1])]
    first = random.choice([0, 0, 1, 2])
    return way[first : random.randint(first + 3, len(way))]


def later(calls, by_s):
    return [(station, arrival + by_s, departure + by_s) for station, arrival, departure in calls]


def random_trips(random):
    every = [
        Trip(way, "whole", [(station, *[10_800 + 1800 * n + 300 * at] * 2) for at, station in enumerate(way)])
        for n, way in enumerate(WAYS)
    ]
    for line in range(random.randint(4, 6)):
        calls = random_calls(random, random_way(random), 60 * random.randrange(60))
        has_portion, turns = random.random() < 0.3, random.random() < 0.3
        back = random_calls(
            random, [call[0] for call in calls[::-1]], calls[-1][1] + 60 * random.randint(4, 12)
        )
        for hour in range(5, 13, random.choice([1, 1, 2])):
            own, name = later(calls, 3600 * hour), f"L{line}-{hour}"
            own[-1] = later(own[-1:], random.choice([0, 0, 0, 30]))[0]
            if len(own) > 2 and random.random() < 0.15:
                own = [*own[:-2], (own[-2][0], own[-2][1], own[-2][1])]
            every.append(Trip(name, f"L{line}", own, random.choice(["daily", "daily", "week"]), name))
            if has_portion and len(own) > 2 and hour % 2:
                joins = (own[1][0], own[1][1] - 60, own[1][2])
                every.append(
                    Trip(
                        f"{name}p",
                        "portion",
                        [("Z", joins[1] - 600, joins[1] - 600), joins, *own[2:]],
                        every[-1].service,
                    )
                )
            if turns and own[-1][0] == back[0][0]:
                every.append(Trip(f"{name}b", f"L{line}", later(back, 3600 * hour), every[-1].service, name))
    for extra in range(random.randint(2, 6)):
        calls = random_calls(random, random_way(random), 60 * random.randrange(300, 780))
        every.append(Trip(f"extra{extra}", "extra", calls, random.choice(["week", "end"])))
    return every


def neighbours(start, end):
    """On the way of a run, among the stations that both layouts list."""
    way = next((way for way in WAYS if start in way and end in way), None)
    if way is None or "h" in (start, end):
        return end, start
    way = way.replace("h", "")
    step = 1 if way.index(end) > way.index(start) else -1
    return way[way.index(start) + step], way[way.index(end) - step]


@pytest.mark.parametrize("seed", range(12))
def test_every_export_can_be_run(tmp_path, seed):
    feed = random_trips(Random(seed))
    single = "sections = [{ from_station = 'C', to_station = 'G', tracks = 1 }]"
    settings = f"{ROOMY}\nstep_s = {(30, 60, 6)[seed % 3]}"
    result = run_and_export(tmp_path, feed, toml=LAYOUTS[seed % 2] + single, defaults=settings)

    assert result.moved
    assert not result.sql("FROM latest_kpis WHERE reason LIKE '%conflict%'")
    assert result.faults(single_track=SINGLE, neighbours=neighbours) == []
    for name, calls in result.before.items():
        if f"{name}p" in result.before:
            assert result.shifts_s(f"{name}p")[3:] == result.shifts_s(name)[3:]
        if f"{name}b" in result.before:
            today_s = result.before[f"{name}b"][0][2] - calls[-1][1]
            assert result.after[f"{name}b"][0][2] - result.after[name][-1][1] >= min(today_s, 600)
    slots = "SELECT 1 FROM latest_day_timetable GROUP BY option, slot, station, kind"
    assert not result.sql(f"{slots} HAVING count(DISTINCT optimized_s - reference_s) > 1")


def test_the_feed_check_finds_each_kind_of_fault(tmp_path):
    def feed(name, first, opposing="C 45, B 55"):
        files = feed_files(trips("R", first, [8]) + trips("X", "A 14, B 29", [8]) + trips("Y", opposing, [8]))
        return write_folder(tmp_path / name, files)

    reference = feed("reference", "A 10, B 25/29, C 44")
    found = " ".join(faults(reference, feed("worse", "A 10, B 27/35, C 45"), single_track=[{"B", "C"}]))

    assert list(faults(reference, feed("better", "A 10, B 26/29, C 44"), single_track=[{"B", "C"}])) == []
    assert all(words in found for words in ("takes longer", "too little time", "too close", "meets"))


def test_caltrain_from_its_feed_alone(shared, tmp_path):
    source, day = FEEDS["Caltrain"]
    feed, out = shared / "data/timetables" / source, tmp_path / "out.zip"
    defaults = f"reference_date = {day}\nstep_s = 6\ncycles = 60\noptions = ['least_delay']"
    warehouse = run_job(tmp_path, f"[[timetables]]\npath = '{feed}'\n[defaults]\n{defaults}")

    assert main(["export", "--warehouse", str(warehouse), "--out", str(out)]) == 0
    assert is_sound("Caltrain", feed, day, out)
