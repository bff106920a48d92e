"""The changes to make, as a table for each train in clock minutes."""

from dataclasses import dataclass, replace

from railopt.report.line import journeys_of
from railopt.report.results import Direction, StoredRow
from railopt.report.wording import ClockFace, count


@dataclass(frozen=True)
class TimeChange:
    reference: str
    proposal: str
    change: str  # earlier, later, or empty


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
    journeys = journeys_of(direction)
    changed = [
        (journey[0]["train"], _calls(journey, clock)) for journey in journeys if any(map(_change, journey))
    ]
    unchanged = {journey[0]["train"] for journey in journeys} - {train for train, _ in changed}
    moved = sum(bool(_change(event)) for event in events)
    counted = "minutes past the hour" if clock.repeat_s == 3600 else "hours and minutes from midnight"
    summary = (
        f"{moved:,} of {count(len(events), 'planned time')} would move. Times are {counted}, "
        f"and repeat every {direction.period_s / 60:g} minutes."
    )
    return Changes(
        summary if moved else "No planned time would move.",
        changed,
        sorted(unchanged) if moved else [],
    )


def clock_of(direction: Direction) -> ClockFace:
    events = direction.tables["timetable"]
    times_s = (event[column] for event in events for column in ("reference_s", "optimized_s"))
    return ClockFace.for_times(direction.period_s, times_s)


def _change(event: StoredRow) -> str:
    shift_s = round(event["optimized_s"]) - round(event["reference_s"])
    return "" if shift_s == 0 else "later" if shift_s > 0 else "earlier"


def _calls(events: list[StoredRow], clock: ClockFace) -> list[StationTimes]:
    calls: list[StationTimes] = []
    for event in events:
        time = TimeChange(clock(event["reference_s"]), clock(event["optimized_s"]), _change(event))
        if event["kind"] == "arrival":
            calls.append(StationTimes(event["station"], event["stops"], time, None))
        elif calls and calls[-1].station == event["station"] and calls[-1].departure is None:
            calls[-1] = replace(calls[-1], departure=time)
        else:
            calls.append(StationTimes(event["station"], event["stops"], None, time))
    return calls
