"""The journeys of a whole timetable along a corridor, and the shifts that a proposal gives each."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from math import floor
from typing import Any, NamedTuple

import polars as pl

from railopt.errors import some
from railopt.export.stored import StoredProposal
from railopt.ingest.schema import Timetable
from railopt.night.day.journeys import split_journeys
from railopt.night.day.reference import corridor_calls
from railopt.night.day.route import Route
from railopt.night.day.trains import Call, Train
from railopt.notices import Notice


@dataclass(frozen=True)
class Journey:
    """One passage along the corridor. `rows` are its calls' rows in the timetable; `dates` None is any day.

    `shifts_s` has one for each event from the first departure to the last arrival, and is None for a
    journey outside the pattern. `slot` names the pattern's train that it runs as.
    """

    train: Train
    rows: tuple[int, ...]
    dates: frozenset[date] | None
    slot: str | None = None
    shifts_s: tuple[int, ...] | None = None

    @property
    def moves(self) -> bool:
        return any(self.shifts_s or ())

    @property
    def events(self) -> list[tuple[str, int]]:
        calls = self.train.calls
        return [(call.station, time_s) for call in calls for time_s in (call.arrival_s, call.departure_s)][
            1:-1
        ]


class _Slot(NamedTuple):
    """A train of the pattern, from one of its departures onwards."""

    train: str
    line: str
    is_whole: bool
    events: list[tuple[str, int]]
    shifts_s: list[int]


def shifted_journeys(
    proposal: StoredProposal, route: Route, timetable: Timetable, labels: Mapping[str, str]
) -> tuple[list[Journey], list[Notice]]:
    """A journey takes a train's shifts, on any day and at any hour, if it has exactly that train's times.

    So does one that runs only a part of its way, if it is of the same line.
    """
    period_s = round(proposal.period_s)
    slots = _slots(proposal.events, period_s)
    journeys, pinned = [], []
    for journey in _journeys(timetable, route, labels):
        station, departure_s = journey.events[0]
        matched = _in_slot(journey, slots[station, departure_s % period_s])
        if _would_move_outside(matched):
            pinned.append(journey.train.name)
            matched = journey
        journeys.append(matched)
    message = (
        f"{proposal.corridor}: these trains have the pattern's times but are left as they are, since they "
        f"run on beyond a station whose time moves: {some(pinned)}."
    )
    return journeys, [Notice("pinned_trains", message)] if pinned else []


def _slots(events: pl.DataFrame, period_s: int) -> dict[tuple[str, int], list[_Slot]]:
    slots = defaultdict(list)
    for train in events.partition_by("train", maintain_order=True):
        times_s = [round(time_s) for time_s in train["reference_s"]]
        own = list(zip(train["station"], times_s, strict=True))
        shifts_s = [floor(shift_s + 0.5) for shift_s in train["shift_s"]]
        for start in range(0, len(own), 2):
            slot = _Slot(train["train"][0], train["line"][0] or "", start == 0, own[start:], shifts_s[start:])
            slots[own[start][0], times_s[start] % period_s].append(slot)
    return slots


def _in_slot(journey: Journey, slots: list[_Slot]) -> Journey:
    events, line = journey.events, journey.train.line
    for slot in sorted(slots, key=lambda slot: (slot.line != line, len(slot.events))):
        later_s = events[0][1] - slot.events[0][1]
        has_its_times = events == [
            (station, time_s + later_s) for station, time_s in slot.events[: len(events)]
        ]
        if has_its_times and (slot.line == line or (slot.is_whole and len(events) == len(slot.events))):
            return replace(journey, slot=slot.train, shifts_s=tuple(slot.shifts_s[: len(events)]))
    return journey


def _would_move_outside(journey: Journey) -> bool:
    first_s, *_, last_s = journey.shifts_s or (0, 0)
    return bool((first_s and journey.train.comes_from_outside) or (last_s and journey.train.goes_on_outside))


def _journeys(timetable: Timetable, route: Route, labels: Mapping[str, str]) -> Iterator[Journey]:
    numbered = replace(timetable, calls=timetable.calls.with_row_index("row"))
    calls = corridor_calls(numbered, labels, route).with_columns(service_date=0)
    dates = {}
    if timetable.calendar is not None:
        own = timetable.calendar.join(calls.select("service").unique(), on="service")
        dates = {
            service: frozenset(days) for service, days in own.group_by("service").agg("service_date").rows()
        }
    for journey in (
        split_journeys(calls, route).group_by("journey", maintain_order=True).all().iter_rows(named=True)
    ):
        days = None if timetable.calendar is None else dates.get(journey["service"][0], frozenset())
        yield Journey(_train(journey), tuple(journey["row"]), days)


def _train(journey: dict[str, Any]) -> Train:
    arrivals_s, departures_s = journey["planned_arrival_s"], journey["planned_departure_s"]
    times_s = zip([departures_s[0], *arrivals_s[1:]], [*departures_s[:-1], arrivals_s[-1]], strict=True)
    calls = zip(journey["station"], times_s, journey["stops"], strict=True)
    return Train(
        name=journey["train"][0],
        line=journey["line"][0] or "",
        direction=journey["direction"][0],
        calls=tuple(Call(station, *times, stops=stops is not False) for station, times, stops in calls),
        comes_from_outside=arrivals_s[0] is not None,
        goes_on_outside=departures_s[-1] is not None,
    )
