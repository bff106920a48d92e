"""The dates of a railML operating period."""

from collections.abc import Mapping
from datetime import date, timedelta
from xml.etree.ElementTree import Element

from railopt.ingest.timetables.calls import MAX_YEARS
from railopt.ingest.timetables.railml_xml import RailmlError, attribute, bits, day, day_offset

Dates = frozenset[date]
# Stands in where a file tells weekdays from Sundays but names no date.
NOTIONAL_WEEK = [date(2001, 1, number) for number in range(1, 8)]


def operating_dates(period: Element, timetable_periods: Mapping[str, Element]) -> Dates | None:
    """Read the bit mask, else the weekly rules and their exceptions. None if it limits no day."""
    timetable = _timetable_period(period, timetable_periods)
    whole = _span(timetable) or _span(period)
    if not whole:
        has_rules = period.find("operatingDay") is not None
        return frozenset(_by_rules(period, NOTIONAL_WEEK, None)) if has_rules else None
    days = _within(period, whole)
    mask = attribute(period, "bitMask", bits)
    return frozenset(_masked(mask, days, whole) if mask else _by_rules(period, days, timetable))


def narrowed(
    dates: Dates | None, ref: Element, period: Element, timetable_periods: Mapping[str, Element]
) -> Dates | None:
    """The `dates` of a `period`, as a part's reference to it limits and amends them."""
    if len(ref) == 0 and not {"startDate", "endDate", "bitMask"} & set(ref.attrib):
        return dates
    whole = _span(_timetable_period(period, timetable_periods)) or _span(period)
    days = _within(ref, whole) if whole else _span(ref)
    if not days:
        return frozenset() if whole else dates
    if not whole and dates is not None:
        dates = frozenset(_by_rules(period, days, None))
    running = set(days) if dates is None else dates.intersection(days)
    if mask := attribute(ref, "bitMask", bits):
        running = running & _masked(mask, days, whole or days)
    return frozenset(_with_specials(set(running), ref, days))


def _timetable_period(period: Element, timetable_periods: Mapping[str, Element]) -> Element | None:
    only = next(iter(timetable_periods.values())) if len(timetable_periods) == 1 else None
    return timetable_periods.get(period.get("timetablePeriodRef", ""), only)


def _masked(mask: list[bool], days: list[date], whole: list[date]) -> set[date]:
    """A mask should cover the timetable period, but some cover only their own dates."""
    covered = days if len(mask) == len(days) else whole
    return {when for when, runs in zip(covered, mask, strict=False) if runs}.intersection(days)


def _by_rules(period: Element, days: list[date], timetable: Element | None) -> set[date]:
    listed = [] if timetable is None else timetable.iter("holiday")
    holidays = {attribute(holiday, "holidayDate", day) for holiday in listed}
    rules, specials = period.findall("operatingDay"), period.findall("specialService")
    lists_its_days = any(special.get("type") == "include" for special in specials)
    running = {when for rule in rules for when in _within(rule, days) if _runs(rule, when, holidays)}
    if not rules and not lists_its_days:
        running = set(days)
    return _with_specials(running, period, days)


def _with_specials(running: set[date], period: Element, days: list[date]) -> set[date]:
    for special in period.findall("specialService"):
        single = attribute(special, "singleDate", day)
        named = {single} if single else set(_within(special, days))
        running = running | named if special.get("type") == "include" else running - named
    return running


def _runs(rule: Element, when: date, holidays: set[date | None]) -> bool:
    """A rule for days near a holiday overrides the ordinary week; the lowest ranking comes first."""
    deviances = sorted(
        rule.findall("operatingDayDeviance"), key=lambda it: attribute(it, "ranking", int) or 0
    )
    applying = (
        it
        for it in deviances
        if when - timedelta(attribute(it, "holidayOffset", day_offset) or 0) in holidays
    )
    week = attribute(next(applying, rule), "operatingCode", bits) or []
    if len(week) != 7:
        raise RailmlError("operatingCode must have seven digits, for Monday to Sunday")
    return week[when.weekday()]


def _span(element: Element | None) -> list[date]:
    start, end = attribute(element, "startDate", day), attribute(element, "endDate", day)
    if start is None or end is None:
        return []
    return [start + timedelta(days) for days in range(min((end - start).days, 365 * MAX_YEARS) + 1)]


def _within(element: Element, days: list[date]) -> list[date]:
    start, end = (
        attribute(element, "startDate", day) or date.min,
        attribute(element, "endDate", day) or date.max,
    )
    return [when for when in days if start <= when <= end]
