"""A railML train part: its visits, their times and minima, and its dates."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple
from xml.etree.ElementTree import Element

from railopt.ingest.schema import DAY_S
from railopt.ingest.timetables.railml_calendar import Dates, narrowed, operating_dates
from railopt.ingest.timetables.railml_xml import (
    ById,
    attribute,
    day_offset,
    duration_s,
    in_sequence,
    inside,
    is_true,
    referred,
    time_s,
    utc_offset_s,
)

# The working timetable first. Actual, earliest and latest times are no plan.
PLANNED_SCOPES = ("scheduled", "calculated", "published")
# The activities at a stop, and the operations of a connection, that change the train itself.
_REMAKES_TRAIN = frozenset(
    {"collect", "drop", "split", "join", "shunting", "reverse", "runAround"}
    | {"engineAttach", "engineDetach", "engineChange"}
)


class Visit(NamedTuple):
    """`stops` is whether it is public. A train that neither stops nor passes makes an operational stop."""

    ocp: str
    planned_arrival_s: int | None
    planned_departure_s: int | None
    stops: bool
    passes: bool
    keeps_dwell: bool
    min_run_s: float | None
    min_dwell_s: float | None

    @property
    def time_s(self) -> int | None:
        return self.planned_arrival_s if self.planned_departure_s is None else self.planned_departure_s

    def later(self, by_s: int) -> "Visit":
        if not by_s:
            return self
        arrival_s, departure_s = self.planned_arrival_s, self.planned_departure_s
        return self._replace(
            planned_arrival_s=None if arrival_s is None else arrival_s + by_s,
            planned_departure_s=None if departure_s is None else departure_s + by_s,
        )


@dataclass(frozen=True)
class TrainPart:
    """`period` is its operatingPeriodRef, from which `dated` sets `dates`; None there is every day.

    `offsets_s` counts the UTC offsets that its times state. The visits are on the clock of the first.
    `connections` come with the ocp at which they stand.
    """

    number: str | None
    line: str | None
    category: str | None
    period: Element | None
    is_cancelled: bool
    formation: tuple[str | None, bool]
    visits: list[Visit]
    connections: list[tuple[str, Element]]
    offsets_s: Counter[int]
    dates: Dates | None = None


def read_part(element: Element) -> TrainPart:
    points = in_sequence(element.findall("ocpsTT/ocpTT"))
    # One scope for the whole part: published times among working ones would distort its runs.
    timed = {
        times.get("scope")
        for times in element.iter("times")
        if times.get("arrival") or times.get("departure")
    }
    scope = next((scope for scope in PLANNED_SCOPES if scope in timed), None)
    offsets_s: Counter[int] = Counter()
    visits = [
        _visit(point, previous, scope, offsets_s)
        for previous, point in zip([None, *points], points, strict=False)
    ]
    formation = element.find("formationTT")
    return TrainPart(
        number=element.get("trainNumber"),
        line=element.get("line") or element.get("trainLine"),
        category=element.get("categoryRef"),
        period=_period(element),
        is_cancelled=is_true(element, "cancellation"),
        formation=(
            None if formation is None else formation.get("formationRef"),
            is_true(formation, "orientationReversed"),
        ),
        visits=visits,
        connections=[(point.get("ocpRef", ""), it) for point in points for it in point.iter("connection")],
        offsets_s=offsets_s,
    )


def _period(part: Element) -> Element | None:
    """A part with no operating period may still name the timetable period in which it runs daily."""
    period, ref = part.find("operatingPeriodRef"), part.get("timetablePeriodRef")
    return Element("operatingPeriod", timetablePeriodRef=ref) if period is None and ref else period


def _visit(point: Element, previous: Element | None, scope: str | None, offsets_s: Counter[int]) -> Visit:
    times = next((times for times in point.findall("times") if times.get("scope") == scope), None)
    arrival_s, departure_s = _event_s(times, "arrival", offsets_s), _event_s(times, "departure", offsets_s)
    kind, description = point.get("ocpType"), point.find("stopDescription")
    if kind:
        passes = kind == "pass"
    elif description is not None:
        passes = is_true(description, "guaranteedPass")
    else:
        # With no word on it, a part sets out from a stand.
        passes = arrival_s is None and previous is not None
    is_public = description is None or description.get("commercial", "").strip() not in ("false", "0")
    work = {it.get("type") for it in point.iter("stopActivity")}
    work |= {it.get("connOperation") for it in point.iter("connection")}
    # A point states the minimum for the run that leaves it.
    run_times = None if previous is None else previous.find("sectionTT/runTimes")
    return Visit(
        ocp=point.get("ocpRef", ""),
        planned_arrival_s=arrival_s,
        planned_departure_s=departure_s,
        stops=is_public and not passes,
        passes=passes,
        keeps_dwell=is_true(point, "trainReverse") or not _REMAKES_TRAIN.isdisjoint(work),
        min_run_s=attribute(run_times, "minimalTime", duration_s),
        min_dwell_s=attribute(point.find("stopDescription/stopTimes"), "minimalTime", duration_s),
    )


def _event_s(times: Element | None, kind: str, offsets_s: Counter[int]) -> int | None:
    clock_s = attribute(times, kind, time_s)
    if clock_s is None:
        return None
    if (offset_s := attribute(times, kind, utc_offset_s)) is not None:
        offsets_s[offset_s] += 1
        clock_s += next(iter(offsets_s)) - offset_s
    return clock_s + DAY_S * (attribute(times, f"{kind}Day", day_offset) or 0)


def dated(parts: Mapping[str, TrainPart], periods: ById, timetable_periods: ById) -> dict[str, TrainPart]:
    """Give each part its dates, and put the parts that share a date on one clock."""
    dates_of_period, days_later = {}, {}
    for key, period in periods.items():
        with inside(period):
            dates_of_period[key] = operating_dates(period, timetable_periods)
            days_later[key] = attribute(period, "dayOffset", day_offset) or 0
    found = dict(parts)
    for key, part in parts.items():
        if (own := part.period) is None:
            continue
        with inside(Element("trainPart", id=key)):
            if ref := own.get("ref"):
                dates = referred(dates_of_period, ref, "operatingPeriod")
                dates = narrowed(dates, own, periods[ref], timetable_periods)
                found[key] = replace(_later(part, DAY_S * days_later[ref]), dates=dates)
            else:
                found[key] = replace(part, dates=operating_dates(own, timetable_periods))
    return _on_one_clock(found)


def _on_one_clock(parts: dict[str, TrainPart]) -> dict[str, TrainPart]:
    """Use the commonest UTC offset of a part's first date, so that summer and winter each keep their own."""
    counts: dict[Dates | None, Counter[int]] = defaultdict(Counter)
    for part in parts.values():
        counts[part.dates].update(part.offsets_s)
    if len(set().union(*counts.values())) < 2:
        return parts
    clocks_s = {}
    for dates in filter(counts.get, counts):
        first = min(dates) if dates else None
        beside = (count for days, count in counts.items() if not (days and first) or first in days)
        clocks_s[dates] = sum(beside, Counter()).most_common(1)[0][0]
    return {
        key: _later(part, clocks_s[part.dates] - next(iter(part.offsets_s))) if part.offsets_s else part
        for key, part in parts.items()
    }


def _later(part: TrainPart, by_s: int) -> TrainPart:
    return replace(part, visits=[visit.later(by_s) for visit in part.visits])
