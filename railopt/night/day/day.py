"""What runs in an area on its planned day, and on the other days that a change would reach."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property

import polars as pl

from railopt.config.corridor import FoundCorridor
from railopt.config.settings import Settings
from railopt.errors import InputError, some, suggestion
from railopt.night.day.area import Area, Elsewhere, joined, naming
from railopt.night.day.days import NoTrainsError, Planning, UsualDays, eligible_days, usual_days
from railopt.night.day.detours import Detours, slow_train_notices
from railopt.night.day.following import headway_notices, recorded_headways_s
from railopt.night.day.links import Link, coupled_links, couplings, promised_links, with_rule_minima
from railopt.night.day.occupation import TrackOccupation
from railopt.night.day.planned import Planned
from railopt.night.day.recorded import Recorded
from railopt.night.day.slots import Slots, Twin, find_slots, seat_followers, twins, within
from railopt.night.day.sources import Sources
from railopt.night.day.tracks import Tracks
from railopt.night.day.trains import Course, Journey, Train, date_bit
from railopt.notices import Notice

# A notice, and the corridor that it is about; None for all.
Noted = tuple[int | None, Notice]


@dataclass(frozen=True, eq=False)
class Day:
    """The journeys that are `simulated` set out on the planned day within the hours, each train once.

    Any other journey moves with a slot if it has a seat, and else stays. So do the `trains` that make none.
    """

    area: Area
    source: str  # timetable or records
    days: UsualDays
    trains: list[Train]
    journeys: list[Journey]
    passers: list[Journey]  # along corridors that do not take their line
    simulated: list[Journey]
    twins: dict[Journey, Twin]
    slots: Slots
    links: list[Link]
    occupation: TrackOccupation
    notices: list[Noted]
    planned_date: int
    usual_dates: int
    tracks: Tracks

    @cached_property
    def _couplings(self) -> set[tuple[Train, int]]:
        return couplings(self.links)

    def keeps_dwell(self, journey: Journey, number: int) -> bool:
        """Where a train reverses, couples, splits, or stands for another reason than passengers."""
        call = journey.train.calls[number]
        is_special = number in journey.reversals or (journey.train, number) in self._couplings
        return is_special or call.keeps_dwell or not call.stops

    @cached_property
    def slot_names(self) -> dict[Train, str]:
        return {journey.train: seat.slot.name for journey, seat in self.slots.seats.items()}


def read_recorded(area: Area, sources: Sources, as_of: date | None) -> Recorded | None:
    if sources.scan_records is None:
        return None
    records = sources.scan_records(list(area.labels_in(None)))
    return Recorded.of(
        area, records.filter(pl.col("service_date") <= (as_of or date.max)).collect(), sources.coarseness_s
    )


def find_day(area: Area, sources: Sources, recorded: Recorded | None, as_of: date | None) -> Day:
    settings, notices = area.settings, list[Noted]()
    if recorded is None or any(each.placement.timetables for each in area.alignments):
        planned = Planned(area, sources)
        detours = Detours(area, planned.trains, planned.positions)
        source, trains, promises = "timetable", planned.trains, planned.promises
        journeys, passers = _journeys(area, trains, detours)
        days = planned_days(journeys, planned.days, settings, as_of or date.today())
        first = min([*planned.days[:1], *days.alike])
        notices += [*((None, notice) for notice in planned.notices), *detours.notices()]
        notices += area.ring_notices({tuple(call.station for call in train.calls) for train in trains})
    else:
        if recorded.journeys.is_empty() and as_of is not None:
            raise InputError(f"no train is recorded between two of its stations on or before {as_of}")
        days = _recorded_days(area, recorded)
        first = days.alike[0]
        source, trains, promises = "records", _regular_trains(recorded, days), []
        journeys, passers = _journeys(area, trains, None)
        notices += area.ring_notices(recorded.whole_ways)

    planned_date, usual = date_bit(days.planned, first), sum(date_bit(day, first) for day in days.alike)
    doubles = twins(journeys)
    simulated = _simulated(journeys, doubles, planned_date, settings)
    slots = find_slots(simulated, settings, each_direction=len(area.alignments) == 1)
    _seat_the_rest(slots, journeys, simulated, doubles, usual)
    names = {journey: seat.slot.name for journey, seat in slots.seats.items()}
    on_track = [*journeys, *passers]
    headways_s = recorded_headways_s(area, recorded)
    notices += [(None, notice) for notice in headway_notices(headways_s)]
    tracks = Tracks(area, on_track, names, headways_s)
    repeated = {journey.train for journey in doubles.keys() - set(simulated)}
    twin_links = [
        Link("twin", first.train, first.points[offset + number], journey.train, point)
        for journey, (first, offset) in doubles.items()
        for number, point in enumerate(journey.points)
    ]
    promised = promised_links(promises, trains, settings.min_dwell_s)
    links = [
        *with_rule_minima(promised, area, names),
        *coupled_links((each for each in trains if each not in repeated), on_track, tracks),
        *twin_links,
    ]
    occupation = TrackOccupation(trains, on_track, tracks, links, planned_date)
    if isinstance(area.alignments[0].corridor, FoundCorridor) and (single := occupation.guess_single_track()):
        message = (
            f"Opposing trains cross beside {len(single)} section(s) and never on them. They may be single "
            f"track, so their crossings stay: {some((f'{each.start} to {each.end}' for each in single), 3)}."
        )
        notices.append((None, Notice("single_track", message, "note")))
    notices += slow_train_notices(simulated, names)
    return Day(
        area,
        source,
        days,
        trains,
        journeys,
        passers,
        simulated,
        doubles,
        slots,
        links,
        occupation,
        notices,
        planned_date,
        usual,
        tracks,
    )


def _journeys(
    area: Area, trains: Sequence[Train], elsewhere: Elsewhere | None
) -> tuple[list[Journey], list[Journey]]:
    @cache
    def courses_of(stations: tuple[str, ...]) -> list[Course]:
        return area.courses(stations, elsewhere)

    journeys, passers, lines = [], [], defaultdict(set)
    for train in sorted(trains, key=lambda train: (train.times_s, train.line, train.calls[0].station)):
        courses = courses_of(tuple(call.station for call in train.calls))
        taken = [course for course in courses if area.takes(course.corridor, train.line)]
        journeys += [Journey(train, each) for each in joined(taken)]
        passers += [Journey(train, (course,)) for course in courses if course not in taken]
        for course in courses:
            lines[course.corridor].add(train.line)
    _check_lines(area, lines)
    return journeys, passers


def _check_lines(area: Area, lines: defaultdict[int, set[str]]) -> None:
    for number, each in enumerate(area.alignments):
        known = sorted(lines[number] - {""})
        for line in (area.line_names.get(line, line) for line in each.corridor.lines):
            if line not in known:
                hint = suggestion(line, known) or f" It has {some(map(repr, known), 8) or 'no named lines'}."
                with naming(area, each.name):
                    raise InputError(f"no train of line {line!r} runs on it.{hint}")


def planned_days(journeys: list[Journey], calendar: list[date], settings: Settings, today: date) -> UsualDays:
    dates = 0
    for journey in journeys:
        dates |= max(journey.train.dates, 0)
    bits = {settings.reference_date or today: 1}
    if dates or not journeys:
        running = [day for day in calendar if date_bit(day, calendar[0]) & dates]
        bits = {day: date_bit(day, calendar[0]) for day in eligible_days(running, settings, today)}
    plans: dict[Planning, int] = defaultdict(int)
    for journey in journeys:
        if within(settings.hours, journey.start_s):
            key = hash((journey.shape, journey.times_s))
            plans[Planning(key, len(journey.calls) - 1, journey.times_s[-1] - journey.start_s)] |= (
                journey.train.dates
            )
    return usual_days(
        {day: [each for each, own in plans.items() if own & bit] for day, bit in bits.items()}, settings
    )


def _recorded_days(area: Area, recorded: Recorded) -> UsualDays:
    settings = area.settings
    lines = defaultdict(set)
    plans = {}
    for plan, (way, line, arrivals_s, departures_s, *_) in enumerate(recorded.plans.iter_rows()):
        corridors = {course.corridor for course in recorded.ways[way].courses}
        for corridor in corridors:
            lines[corridor].add(line)
        if any(area.takes(corridor, line) for corridor in corridors):
            planning = Planning(
                hash((way, *arrivals_s)), len(arrivals_s) - 1, arrivals_s[-1] - departures_s[0]
            )
            plans[plan] = planning if within(settings.hours, departures_s[0]) else None
    _check_lines(area, lines)
    by_day = dict(
        recorded.journeys.filter(pl.col("plan").is_in(list(plans)))
        .group_by("service_date")
        .agg("plan")
        .iter_rows()
    )
    days = eligible_days(by_day, settings, None)
    return usual_days({day: [own for plan in by_day[day] if (own := plans[plan])] for day in days}, settings)


def _regular_trains(recorded: Recorded, days: UsualDays) -> list[Train]:
    """Those of the planned day, and those that other usual days show more than once."""
    planned_date = date_bit(days.planned, days.alike[0])
    return [
        each
        for each in recorded.trains(days.alike)
        if each.dates & planned_date or each.dates.bit_count() > 1
    ]


def _simulated(
    journeys: list[Journey], doubles: dict[Journey, Twin], planned_date: int, settings: Settings
) -> list[Journey]:
    """In the order in which they set out. Of twins that both run that day, only the first."""
    once: dict[Journey, Journey] = {}
    for journey in sorted(journeys, key=lambda each: each in doubles):
        if journey.train.dates & planned_date:
            once.setdefault(_first_listing(journey, doubles), journey)
    chosen = [journey for journey in once.values() if within(settings.hours, journey.start_s)]
    if not chosen:
        raise NoTrainsError(f"no train sets out within {', '.join(settings.hours)}; set `hours`")
    return sorted(chosen, key=lambda journey: journey.times_s)


def _first_listing(journey: Journey, doubles: dict[Journey, Twin]) -> Journey:
    return doubles[journey].journey if journey in doubles else journey


def _seat_the_rest(
    slots: Slots, journeys: list[Journey], simulated: list[Journey], doubles: dict[Journey, Twin], usual: int
) -> None:
    """A twin that is not simulated itself takes the seat of its first listing."""
    chosen = set(simulated)
    seat_followers(slots, (each for each in journeys if each not in chosen and each not in doubles), usual)
    for journey, (first, offset) in doubles.items():
        if journey not in chosen and (seat := slots.seats.get(first)):
            slots.seats[journey] = seat._replace(offset=seat.offset + offset)
