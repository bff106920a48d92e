"""Compares two GTFS feeds by their own files. It shares no code with railopt."""

import csv
import io
import zipfile
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path

Calls = dict[str, list[tuple[str, int, int]]]  # per trip: stop, arrival and departure

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_NEAR_S = 1800


def rows_in(feed: Path, name: str) -> list[dict[str, str]]:
    file = feed / name if feed.is_dir() else zipfile.Path(feed, name)
    text = file.read_bytes().decode("utf-8-sig") if file.exists() else ""
    return list(csv.DictReader(io.StringIO(text)))


def calls_in(feed: Path) -> Calls:
    def seconds(time: str) -> int:
        return sum(int(part) * unit for part, unit in zip(time.split(":"), (3600, 60, 1), strict=True))

    calls = defaultdict(list)
    for row in sorted(rows_in(feed, "stop_times.txt"), key=lambda row: int(row["stop_sequence"])):
        if row["arrival_time"].strip():
            calls[row["trip_id"]].append(
                (row["stop_id"], seconds(row["arrival_time"]), seconds(row["departure_time"]))
            )
    return dict(calls)


def dates_in(feed: Path) -> dict[str, set[date]]:
    """For each trip."""
    dates = defaultdict(set)
    for row in rows_in(feed, "calendar.txt"):
        first, last = (date.fromisoformat(row[key]) for key in ("start_date", "end_date"))
        days = (first + timedelta(number) for number in range((last - first).days + 1))
        dates[row["service_id"]] = {day for day in days if row[_WEEKDAYS[day.weekday()]] == "1"}
    for row in rows_in(feed, "calendar_dates.txt"):
        own = dates[row["service_id"]]
        (own.add if row["exception_type"] == "1" else own.discard)(date.fromisoformat(row["date"]))
    return {row["trip_id"]: dates[row["service_id"]] for row in rows_in(feed, "trips.txt")}


def faults(
    reference: Path,
    proposal: Path,
    single_track: Collection[set[str]] = (),
    neighbours: Callable[[str, str], tuple[str, str]] = lambda start, end: (end, start),
) -> Iterator[str]:
    """What is worse than before, with headways of 180 s and crossings of 60 s.

    `neighbours` gives the first and the last station on the way of a run; by default it passes none.
    """
    before, after, dates = calls_in(reference), calls_in(proposal), dates_in(reference)
    ends, on_single = defaultdict(list), defaultdict(list)
    for trip, calls in before.items():
        if after[trip][-1][1] - after[trip][0][2] > calls[-1][1] - calls[0][2]:
            yield f"{trip} takes longer"
        for (start, end), (new_start, new_end) in zip(pairwise(calls), pairwise(after[trip]), strict=True):
            is_too_quick = new_end[1] - new_start[2] < 0.7 * (end[1] - start[2])
            if is_too_quick or new_end[2] - new_end[1] < min(end[2] - end[1], 30):
                yield f"{trip} has too little time to or at {end[0]}"
            first, last = neighbours(start[0], end[0])
            ends["leaving", start[0], first].append((start[2], new_start[2], trip))
            ends["reaching", last, end[0]].append((end[1], new_end[1], trip))
            if {start[0], end[0]} in single_track:
                on_single[start[0], end[0]].append(((start[2], end[1]), (new_start[2], new_end[1]), trip))
    for place, passages in ends.items():
        passages.sort()
        for number, (old_s, new_s, one) in enumerate(passages):
            for later_old_s, later_new_s, other in passages[number + 1 :]:
                if later_old_s - old_s > _NEAR_S:
                    break
                is_closer = later_new_s - new_s < min(later_old_s - old_s, 180) and old_s < later_old_s
                if is_closer and not dates[one].isdisjoint(dates[other]):
                    yield f"{other} is too close to {one}, {' '.join(place)}"
    for (origin, destination), runs in on_single.items():
        for old, new, one in runs:
            for later_old, later_new, other in on_single.get((destination, origin), ()):
                today_s = later_old[0] - old[1]
                if later_new[0] - new[1] < min(today_s, 60) and today_s >= 0 and dates[one] & dates[other]:
                    yield f"{other} meets {one} between {origin} and {destination}"
