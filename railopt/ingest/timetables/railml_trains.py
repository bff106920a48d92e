"""Join railML train parts into the trains that run on the track."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import groupby
from typing import NamedTuple

from railopt.ingest.timetables.calls import DAY_S
from railopt.ingest.timetables.railml_calendar import Dates
from railopt.ingest.timetables.railml_parts import Visit


class DatedPart(NamedTuple):
    """`dates` is None if it runs every day."""

    visits: list[Visit]
    dates: Dates | None


def paths_of(sections: Sequence[Sequence[DatedPart]], every_date: Dates) -> Iterator[DatedPart]:
    """Yield each different path that a train takes, with the dates on which it takes it.

    The parts of one section run coupled or on different days, so on any date the first that runs stands
    for all. Where a section does not run, the train is cut there.
    """
    days_later = _days_later(sections)
    calendars = {part.dates for parts in sections for part in parts}
    if len(calendars) == 1 and (calendars == {None} or not any(days_later)):
        yield DatedPart(_joined([parts[0] for parts in sections]), calendars.pop())
        return
    dates_of_choice: dict[tuple[tuple[int, int], ...], set[date]] = defaultdict(set)
    for when in sorted(every_date):
        running = [
            (section, _first_running(parts, when + timedelta(days_later[section])))
            for section, parts in enumerate(sections)
        ]
        for is_running, stretch in groupby(running, key=lambda choice: choice[1] >= 0):
            if is_running:
                choice = tuple(stretch)
                dates_of_choice[choice].add(when + timedelta(days_later[choice[0][0]]))
    for choice, dates in sorted(dates_of_choice.items(), key=lambda item: -len(item[1])):
        yield DatedPart(_joined([sections[section][part] for section, part in choice]), frozenset(dates))


def _first_running(parts: Sequence[DatedPart], when: date) -> int:
    return next((index for index, part in enumerate(parts) if part.dates is None or when in part.dates), -1)


def _days_later(sections: Sequence[Sequence[DatedPart]]) -> list[int]:
    """A section whose clock starts again after midnight has the dates of the next day."""
    days_later, day, latest_s = [], 0, 0
    for parts in sections:
        times_s = [visit.time_s for visit in parts[0].visits if visit.time_s is not None] or [latest_s]
        day += latest_s - times_s[0] > DAY_S // 2
        latest_s = times_s[-1]
        days_later.append(day)
    return days_later


def _joined(parts: Sequence[DatedPart]) -> list[Visit]:
    visits: list[Visit] = []
    for part in parts:
        if visits and part.visits and visits[-1].ocp == part.visits[0].ocp:
            visits[-1:] = [_merged(visits[-1], part.visits[0]), *part.visits[1:]]
        else:
            visits += part.visits
    return visits


def _merged(arriving: Visit, leaving: Visit) -> Visit:
    arrival_s = arriving.planned_arrival_s
    return arriving._replace(
        planned_arrival_s=leaving.planned_arrival_s if arrival_s is None else arrival_s,
        planned_departure_s=arriving.planned_departure_s if leaving.time_s is None else leaving.time_s,
        stops=arriving.stops or leaving.stops,
        min_dwell_s=leaving.min_dwell_s or arriving.min_dwell_s,
    )
