"""How much of a part's traffic moves with the slots, and what the records and the plan have no match for."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import polars as pl

from railopt.errors import some
from railopt.night.day.day import Day
from railopt.night.day.slots import within
from railopt.night.day.trains import Course, Journey, clock
from railopt.night.problem.matching import History
from railopt.night.problem.model import Model
from railopt.notices import Notice

_LOW_COVERAGE = 0.75
_LOW_MATCH = 0.5
_OLD_TIMETABLE_DAYS = 30


class FixedTrain(NamedTuple):
    train: str
    line: str
    from_station: str
    to_station: str
    departure_s: int
    days: int


class Unmatched(NamedTuple):
    kind: str  # station, train or recorded_line
    name: str
    journeys: int


@dataclass(frozen=True)
class SlotCoverage:
    """Journeys are counted within the hours, on all the usual days."""

    slots: int
    seen: int
    covered: int
    exact: int
    fixed: list[FixedTrain]

    @property
    def share(self) -> float:
        return self.covered / self.seen


def slot_coverage(day: Day, corridor: int, direction: str) -> SlotCoverage:
    counts: Counter[str] = Counter()
    slots, fixed, simulated = set(), [], set(day.simulated)
    for journey, course in courses_of(day, corridor, direction):
        train, seat = journey.train, day.slots.seats.get(journey)
        days = (train.dates & day.usual_dates).bit_count()
        if (
            not days
            or (journey in day.twins and journey not in simulated)
            or not within(day.area.settings.hours, journey.start_s)
        ):
            continue
        counts["seen"] += days
        if seat is None:
            first, last = train.calls[course.calls[0]], train.calls[course.calls[-1]]
            name = train.name_on(day.planned_date)
            fixed.append(FixedTrain(name, train.line, first.station, last.station, first.departure_s, days))
        else:
            slots.add(seat.slot)
            later_s = seat.cycles_later * day.slots.period_s
            counts["covered"] += days
            counts["exact"] += days * (
                journey.times_s == tuple(each_s + later_s for each_s in seat.slot.members[0].times_s)
            )
    fixed.sort(key=lambda each: (each.departure_s, each))
    return SlotCoverage(len(slots), counts["seen"], counts["covered"], counts["exact"], fixed)


def courses_of(day: Day, corridor: int, direction: str) -> Iterator[tuple[Journey, Course]]:
    return (
        (each, course)
        for each in day.journeys
        for course in each.courses
        if course[:2] == (corridor, direction)
    )


def unmatched(model: Model, history: History, part: int) -> tuple[list[Unmatched], int, int]:
    """With the number of the part's recorded journeys that are near a train, and of all."""
    assert model.pattern is not None
    own = history.parts.filter(part=part).select("way", "call").unique()
    calls, events = history.calls.join(own, on=["way", "call"], how="semi"), model.parts[part].events
    journeys = calls.filter(pl.col("journey").is_first_distinct())
    seen_slots = set(
        model.pattern.slot[journeys.filter(~pl.col("guest"))["host"].unique().to_numpy()].tolist()
    )
    seen_stations = set(calls["station"].unique())
    strays = journeys.filter("guest").group_by(pl.col("line").fill_null("")).len()
    stations, slots = (
        dict.fromkeys(names[events].tolist()) for names in (model.network.events.station, model.pattern.slot)
    )
    rows = [
        *(Unmatched("station", name, 0) for name in stations if name not in seen_stations),
        *(Unmatched("train", name, 0) for name in slots if name and name not in seen_slots),
        *(Unmatched("recorded_line", *row) for row in sorted(strays.iter_rows())),
    ]
    return rows, len(journeys) - int(strays["len"].sum()), len(journeys)


def day_notices(day: Day, today: date) -> Iterator[Notice]:
    settings, days = day.area.settings, day.days
    if day.slots.period_s != settings.period_s:
        yield Notice(
            "longer_period",
            f"No train repeats every {settings.period_s} s, so the cycle is taken as {day.slots.period_s} s. "
            "Set period_s to say so.",
        )
    if twins := sum(bool(journey.train.dates & day.planned_date) for journey in day.twins):
        message = f"{twins} journeys repeat another within a minute, so each pair counts and moves as one."
        yield Notice("listed_twice", message, "note")
    if days.nearest != days.planned:
        yield Notice(
            "timetable_changing",
            f"The pattern is that of {days.alike[0]} to {days.alike[-1]}; {days.nearest} is "
            "planned differently. If that is the timetable to improve, set reference_date to it.",
        )
    is_old = (today - days.alike[-1]).days > _OLD_TIMETABLE_DAYS
    if day.source == "timetable" and settings.reference_date is None and is_old:
        yield Notice("old_timetable", f"The timetable has no full service after {days.alike[-1]}.", "note")


def coverage_notice(day: Day, direction: str, coverage: SlotCoverage) -> Notice:
    trains = "1 train" if coverage.slots == 1 else f"{coverage.slots} trains"
    first, last = day.days.alike[0], day.days.alike[-1]
    when = f"on {first}" if first == last else f"from {first} to {last}"
    message = (
        f"The {direction} pattern has {trains} per {day.slots.period_s / 60:g} minutes, "
        f"and covers {coverage.share:.0%} of the trains {when}."
    )
    if coverage.fixed:
        listed = dict.fromkeys(f"{each.from_station} {clock(each.departure_s)}" for each in coverage.fixed)
        message += f" The others stay as they are, and the pattern keeps clear of them: {some(listed, 3)}."
    if coverage.share < _LOW_COVERAGE:
        return Notice("low_coverage", f"{message} Other hours or another period_s may let more move.")
    return Notice("pattern", message, "note")


def match_notices(direction: str, rows: list[Unmatched], matched: int, recorded: int) -> Iterator[Notice]:
    for kind, hint in ("station", " If their codes differ, add [aliases.stations]."), ("train", ""):
        if names := [row.name for row in rows if row.kind == kind]:
            yield Notice(
                f"unmatched_{kind}", f"The {direction} records lack these {kind}s: {some(names)}.{hint}"
            )
    if matched < _LOW_MATCH * recorded:
        yield Notice(
            "few_matches",
            f"Only {matched} of {recorded} recorded {direction} journeys match a train of the "
            "pattern. If the records are of this timetable, check their timezone and [aliases.lines].",
        )
