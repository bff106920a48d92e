"""A railML train part: its visits, their times and their minima."""

from dataclasses import dataclass
from typing import NamedTuple
from xml.etree.ElementTree import Element

from railopt.ingest.timetables.calls import DAY_S
from railopt.ingest.timetables.railml_xml import attribute, day_offset, duration_s, in_sequence, time_s

# The working timetable first. Actual, earliest and latest times are no plan.
PLANNED_SCOPES = ("scheduled", "calculated", "published")


class Visit(NamedTuple):
    ocp: str
    planned_arrival_s: int | None
    planned_departure_s: int | None
    stops: bool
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
class Part:
    """`period` is its operatingPeriodRef, which may also hold dates of its own."""

    number: str | None
    line: str | None
    category: str | None
    period: Element | None
    is_cancelled: bool
    visits: list[Visit]


def read_part(element: Element) -> Part:
    points = in_sequence(element.findall("ocpsTT/ocpTT"))
    # One scope for the whole part: published times among working ones would distort its runs.
    timed = {
        times.get("scope")
        for times in element.iter("times")
        if times.get("arrival") or times.get("departure")
    }
    scope = next((scope for scope in PLANNED_SCOPES if scope in timed), None)
    visits = [
        _visit(point, previous, scope) for previous, point in zip([None, *points], points, strict=False)
    ]
    return Part(
        number=element.get("trainNumber"),
        line=element.get("line") or element.get("trainLine"),
        category=element.get("categoryRef"),
        period=element.find("operatingPeriodRef"),
        is_cancelled=is_cancelled(element),
        visits=visits,
    )


def is_cancelled(element: Element) -> bool:
    return element.get("cancellation") in ("true", "1")


def _visit(point: Element, previous: Element | None, scope: str | None) -> Visit:
    times = next((times for times in point.findall("times") if times.get("scope") == scope), None)
    arrival_s, departure_s = _event_s(times, "arrival"), _event_s(times, "departure")
    kind = point.get("ocpType")
    # A point states the minimum for the run that leaves it.
    run_times = None if previous is None else previous.find("sectionTT/runTimes")
    return Visit(
        ocp=point.get("ocpRef", ""),
        planned_arrival_s=arrival_s,
        planned_departure_s=departure_s,
        stops=kind != "pass" if kind else arrival_s is not None or point.find("stopDescription") is not None,
        min_run_s=attribute(run_times, "minimalTime", duration_s),
        min_dwell_s=attribute(point.find("stopDescription/stopTimes"), "minimalTime", duration_s),
    )


def _event_s(times: Element | None, kind: str) -> int | None:
    clock_s = attribute(times, kind, time_s)
    return None if clock_s is None else clock_s + DAY_S * (attribute(times, f"{kind}Day", day_offset) or 0)
