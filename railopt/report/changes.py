"""The changes to make, as a table for each train in clock minutes."""

from dataclasses import dataclass, replace
from itertools import groupby
from operator import itemgetter

from railopt.report.line import journeys_of
from railopt.report.results import Direction, StoredRow
from railopt.report.wording import ClockFace, count

_TIMES = ("reference_s", "optimized_s")
_ONE_SIDED = ("added", "dropped")


@dataclass(frozen=True)
class TimeChange:
    reference: str
    proposal: str
    change: str  # earlier, later, added, dropped, or empty


@dataclass(frozen=True)
class StationTimes:
    station: str
    stops: bool
    arrival: TimeChange | None
    departure: TimeChange | None


@dataclass(frozen=True)
class Changes:
    summary: str
    trains: list[tuple[str, list[StationTimes]]]  # those of which a time moves
    unchanged: list[str]


def changes_of(direction: Direction) -> Changes:
    events = direction.tables["timetable"]
    clock = clock_of(direction)
    journeys = (
        _by_train(events) if any(_change(event) in _ONE_SIDED for event in events) else journeys_of(direction)
    )
    changed = [
        (_heading(direction, journey[0]), _calls(journey, clock))
        for journey in journeys
        if any(map(_change, journey))
    ]
    unchanged = {_heading(direction, journey[0]) for journey in journeys} - {train for train, _ in changed}
    moved = sum(bool(_change(event)) for event in events)
    counted = "minutes past the hour" if clock.repeat_s == 3600 else "hours and minutes from midnight"
    summary = (
        f"{moved:,} of {count(len(events), 'planned time')} would move. Times are {counted}, "
        f"and repeat every {direction.period_s / 60:g} minutes."
    )
    return Changes(
        summary
        if moved
        else "No time of the pattern would move."
        if events
        else "Every train here is outside the pattern, and keeps its times.",
        changed,
        sorted(unchanged) if moved else [],
    )


def clock_of(direction: Direction) -> ClockFace:
    events = direction.tables["timetable"]
    times_s = (event[column] for event in events for column in _TIMES)
    return ClockFace.for_times(direction.period_s, (time_s for time_s in times_s if time_s is not None))


def is_rare(direction: Direction, event: StoredRow) -> bool:
    """Whether its train skips cycles, as a two-hourly one does."""
    return bool((event["every_s"] or 0) > direction.period_s)


def _heading(direction: Direction, event: StoredRow) -> str:
    every = f", every {event['every_s'] / 60:g} minutes" if is_rare(direction, event) else ""
    return f"{event['train']}{every}"


def _by_train(events: list[StoredRow]) -> list[list[StoredRow]]:
    """No stored process leads to an event that a draft adds, so its trains are put in order of time."""

    def place(event: StoredRow) -> tuple[str, float, int]:
        time_s = event["reference_s"] if event["optimized_s"] is None else event["optimized_s"]
        return event["train"], time_s, event["position"]

    return [list(own) for _, own in groupby(sorted(events, key=place), key=itemgetter("train"))]


def _change(event: StoredRow) -> str:
    if event["reference_s"] is None or event["optimized_s"] is None:
        return "added" if event["reference_s"] is None else "dropped"
    shift_s = round(event["optimized_s"]) - round(event["reference_s"])
    return "" if shift_s == 0 else "later" if shift_s > 0 else "earlier"


def _calls(events: list[StoredRow], clock: ClockFace) -> list[StationTimes]:
    calls: list[StationTimes] = []
    for event in events:
        before, after = ("" if event[column] is None else clock(event[column]) for column in _TIMES)
        time = TimeChange(before, after, _change(event))
        if event["kind"] == "arrival":
            calls.append(StationTimes(event["station"], event["stops"], time, None))
        elif calls and calls[-1].station == event["station"] and calls[-1].departure is None:
            calls[-1] = replace(calls[-1], departure=time)
        else:
            calls.append(StationTimes(event["station"], event["stops"], None, time))
    return calls
