"""The changes to make, as a table for each train in clock minutes."""

from dataclasses import dataclass
from itertools import groupby

from railopt.report.line import trains_of
from railopt.report.results import Direction, Row
from railopt.report.wording import Clock, count


@dataclass(frozen=True)
class Time:
    reference: str
    proposed: str
    change: str  # earlier, later, or empty


@dataclass(frozen=True)
class Call:
    station: str
    stops: bool
    arrival: Time | None
    departure: Time | None


@dataclass(frozen=True)
class Changes:
    summary: str
    trains: dict[str, list[Call]]  # only the calls at which a time moves
    unchanged: list[str]


def changes_of(direction: Direction) -> Changes:
    events = direction.tables["timetable"]
    clock = clock_of(direction)
    trains = {train: _changed_calls(own, clock) for train, own in trains_of(direction).items()}
    moved = sum(bool(_change(event)) for event in events)
    counted = "minutes past the hour" if clock.repeat_s == 3600 else "hours and minutes from midnight"
    summary = (
        f"{moved:,} of {count(len(events), 'planned time')} would move. Times are {counted}, "
        f"and repeat every {direction.period_s / 60:g} minutes."
    )
    return Changes(
        summary if moved else "No planned time would move.",
        {train: calls for train, calls in trains.items() if calls},
        [train for train, calls in trains.items() if moved and not calls],
    )


def clock_of(direction: Direction) -> Clock:
    events = direction.tables["timetable"]
    times_s = (event[column] for event in events for column in ("reference_s", "optimized_s"))
    return Clock.for_times(direction.period_s, times_s)


def _change(event: Row) -> str:
    shift_s = round(event["optimized_s"]) - round(event["reference_s"])
    return "" if shift_s == 0 else "later" if shift_s > 0 else "earlier"


def _changed_calls(events: list[Row], clock: Clock) -> list[Call]:
    calls = []
    for (station, stops), visit in groupby(events, key=lambda event: (event["station"], event["stops"])):
        pending: dict[str, Time] = {}
        for event in visit:
            if event["kind"] in pending:  # A network's train may leave one station twice.
                calls.append(
                    Call(station, stops, pending.pop("arrival", None), pending.pop("departure", None))
                )
            pending[event["kind"]] = Time(
                clock(event["reference_s"]), clock(event["optimized_s"]), _change(event)
            )
        calls.append(Call(station, stops, pending.get("arrival"), pending.get("departure")))
    return [call for call in calls if any(time and time.change for time in (call.arrival, call.departure))]
