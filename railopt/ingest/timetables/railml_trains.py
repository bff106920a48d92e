"""Join railML train parts into trains.

An operational train is a row of sections, each of parts that run coupled or on different days. A commercial
train is what a passenger can stay seated in, and may go from one operational train to another.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date, timedelta
from itertools import groupby, pairwise, product
from typing import NamedTuple
from xml.etree.ElementTree import Element

import polars as pl

from railopt.errors import some
from railopt.ingest.schema import DAY_S
from railopt.ingest.timetables.buses import names_a_bus
from railopt.ingest.timetables.railml_calendar import Dates
from railopt.ingest.timetables.railml_parts import TrainPart, Visit
from railopt.ingest.timetables.railml_xml import CODES, ById, in_sequence, inside, is_true, referred
from railopt.notices import Notice

Sections = list[list[str]]  # the ids of the parts in each
Onward = Collection[tuple[str, str]]  # pairs of parts that follow each other in a commercial train


class JoinedTrain(NamedTuple):
    """`dates` is None if it runs every day."""

    name: str
    line: str | None
    parts: list[str]
    visits: list[Visit]
    dates: Dates | None


def sections_of(train: Element, parts: Mapping[str, TrainPart]) -> Sections:
    with inside(train):
        # railML 2.0 lists the parts directly, one after another.
        sequences = [
            in_sequence(sequence.findall("trainPartRef"), "position")
            for sequence in in_sequence(train.findall("trainPartSequence"))
        ] or [[ref] for ref in in_sequence(train.findall("trainPartRef"), "position")]
        sections = [[ref.get("ref", "") for ref in refs] for refs in sequences if refs]
        for section in sections:
            for key in section:
                referred(parts, key, "trainPart")
    return sections


def onward_parts(parts: Mapping[str, TrainPart], trains: ById) -> set[tuple[str, str]]:
    return {
        pair
        for train in trains.values()
        if train.get("type") == "commercial"
        for sections in pairwise(sections_of(train, parts))
        for pair in product(*sections)
    }


def joined_trains(
    parts: Mapping[str, TrainPart], by_tag: Mapping[str, ById], every_date: Dates, notices: list[Notice]
) -> Iterator[JoinedTrain]:
    """A train for each portion of each path that an operational train takes: "1", "1#2" and so on."""
    onward = onward_parts(parts, by_tag["train"])
    continued = {before for before, _ in onward}, {after for _, after in onward}
    groups = {
        ref.get("ref"): group for group in by_tag["trainGroup"].values() for ref in group.iter("trainRef")
    }
    uses: Counter[str] = Counter()
    for train, sections in _running(parts, by_tag, notices):
        name = train.get("trainNumber") or parts[sections[0][0]].number or train.get("id") or ""
        for path, dates in _paths(sections, parts, every_date):
            for portion in _portions(path, onward, *continued):
                uses[name] += 1
                first = parts[next(iter(portion.values()))]
                category = by_tag["category"].get(first.category or "")
                yield JoinedTrain(
                    name=name if uses[name] == 1 else f"{name}#{uses[name]}",
                    line=first.line or _label(groups.get(train.get("id"))) or _label(category),
                    parts=list(portion.values()),
                    visits=_visits(portion, path, parts, onward, by_tag["category"]),
                    dates=dates,
                )


def _running(
    parts: Mapping[str, TrainPart], by_tag: Mapping[str, ById], notices: list[Notice]
) -> Iterator[tuple[Element, Sections]]:
    """Operational trains are what runs on the track; a commercial train counts only for parts in none."""
    trains = sorted(by_tag["train"].values(), key=lambda train: train.get("type") == "commercial")
    listed = [(train, sections_of(train, parts)) for train in trains]
    listed += [(Element("train", id=key, type="commercial"), [[key]]) for key in parts]
    on_road = _buses(parts, by_tag["category"])
    used: set[str] = set()
    cancelled = []
    for train, sections in listed:
        members = [part for section in sections for part in section]
        if train.get("type") == "commercial":
            members = [part for part in members if part not in used]
        used.update(members)
        off = [part for part in members if parts[part].is_cancelled or is_true(train, "cancellation")]
        cancelled += off
        running = set(members).difference(off) - on_road
        left = ([part for part in section if part in running] for section in sections)
        yield from ((train, list(stretch)) for runs, stretch in groupby(left, key=bool) if runs)
    if cancelled:
        notices.append(
            Notice("cancelled_parts", f"Cancelled train parts are left out: {some(cancelled)}.", "note")
        )
    if on_road:
        message = f"Train parts whose category or line is a bus are left out: {some(sorted(on_road))}."
        notices.append(Notice("replacement_buses", message))


def _buses(parts: Mapping[str, TrainPart], categories: ById) -> set[str]:
    labels = [(key, part.line) for key, part in parts.items()]
    for key, part in parts.items():
        if (category := categories.get(part.category or "")) is not None:
            labels += [(key, category.get(name)) for name in (*CODES, "name")]
    frame = pl.DataFrame(labels, {"part": pl.String, "label": pl.String}, orient="row")
    buses = set(frame.filter(names_a_bus(pl.col("label")))["part"])
    # A file of nothing but buses was chosen for them.
    return buses if len(buses) < len(parts) else set()


def _paths(
    sections: Sections, parts: Mapping[str, TrainPart], every_date: Dates
) -> Iterator[tuple[Sections, Dates | None]]:
    """Each different choice of parts that run, with its dates. Where a section does not, the train is cut."""
    days_later = _days_later([parts[section[0]] for section in sections])
    calendars = {parts[part].dates for section in sections for part in section}
    if len(calendars) == 1 and (calendars == {None} or not any(days_later)):
        yield sections, calendars.pop()
        return
    dates_of_path: dict[tuple[tuple[str, ...], ...], set[date]] = defaultdict(set)
    for when in sorted(every_date):
        days = [when + timedelta(later) for later in days_later]
        running = [
            (day, tuple(part for part in section if (dates := parts[part].dates) is None or day in dates))
            for day, section in zip(days, sections, strict=True)
        ]
        for is_running, stretch in groupby(running, key=lambda choice: bool(choice[1])):
            if is_running:
                days_run, path = zip(*stretch, strict=True)
                dates_of_path[path].add(days_run[0])
    for path, days_run_on in sorted(dates_of_path.items(), key=lambda item: -len(item[1])):
        yield [list(section) for section in path], frozenset(days_run_on)


def _days_later(parts: Sequence[TrainPart]) -> list[int]:
    """A section whose clock starts again after midnight has the dates of the next day."""
    days_later, day, latest_s = [], 0, 0
    for part in parts:
        times_s = [visit.time_s for visit in part.visits if visit.time_s is not None] or [latest_s]
        day += latest_s - times_s[0] > DAY_S // 2
        latest_s = times_s[-1]
        days_later.append(day)
    return days_later


def _portions(
    path: Sections, onward: Onward, going_on: set[str], coming_from: set[str]
) -> list[dict[int, str]]:
    """Chain a path's parts, by section. A part goes on as its commercial train does, else in its place."""
    portions = [{0: part} for part in path[0]]
    for number, section in enumerate(path[1:], start=1):
        open_ends = {portion[number - 1]: portion for portion in portions if number - 1 in portion}
        pairs = list(product(open_ends, section))
        stated = [pair for pair in pairs if pair in onward]
        free = [(end, part) for end, part in pairs if end not in going_on and part not in coming_from]
        waiting = list(section)
        for end, part in stated + free or pairs[:1]:
            if end in open_ends and part in waiting:
                open_ends.pop(end)[number] = part
                waiting.remove(part)
        portions += [{number: part} for part in waiting]
    return portions


def _visits(
    portion: dict[int, str], path: Sections, parts: Mapping[str, TrainPart], onward: Onward, categories: ById
) -> list[Visit]:
    days_later = _days_later([parts[section[0]] for section in path])
    visits: list[Visit] = []
    for number, key in portion.items():
        part = parts[key]
        own = _coupled(part.visits, parts[path[number][0]].visits)
        own = [visit.later(DAY_S * days_later[number]) for visit in own]
        if not _carries_passengers(categories.get(part.category or "")):
            own = [visit._replace(stops=False) for visit in own]
        for end, boundary in ((0, number), (-1, number + 1)):
            if (
                own
                and 0 < boundary < len(path)
                and _is_remade(path[boundary - 1], path[boundary], parts, onward)
            ):
                own[end] = own[end]._replace(keeps_dwell=True)
        if visits and own and visits[-1].ocp == own[0].ocp:
            own[0] = _merged(visits.pop(), own[0])
        visits += own
    return visits


def _carries_passengers(category: Element | None) -> bool:
    return category is None or not (category.get("trainUsage") == "goods" or is_true(category, "deadrun"))


def _is_remade(before: list[str], after: list[str], parts: Mapping[str, TrainPart], onward: Onward) -> bool:
    formations = [[parts[part].formation for part in section] for section in (before, after)]
    staying = sum(pair in onward for pair in product(before, after))
    return formations[0] != formations[1] or 0 < staying < len(before)


def _coupled(visits: list[Visit], leading: list[Visit]) -> list[Visit]:
    """Coupled parts have the times of the first, but each may arrive before and leave after on its own."""
    if visits is leading or [visit.ocp for visit in visits] != [visit.ocp for visit in leading]:
        return visits
    last = len(visits) - 1
    return [
        visit._replace(
            planned_arrival_s=(lead if place > 0 else visit).planned_arrival_s,
            planned_departure_s=(lead if place < last else visit).planned_departure_s,
        )
        for place, (visit, lead) in enumerate(zip(visits, leading, strict=True))
    ]


def _merged(arriving: Visit, leaving: Visit) -> Visit:
    arrival_s = arriving.planned_arrival_s
    return arriving._replace(
        planned_arrival_s=leaving.planned_arrival_s if arrival_s is None else arrival_s,
        planned_departure_s=arriving.planned_departure_s if leaving.time_s is None else leaving.time_s,
        stops=arriving.stops or leaving.stops,
        passes=arriving.passes and leaving.passes,
        keeps_dwell=arriving.keeps_dwell or leaving.keeps_dwell,
        min_dwell_s=leaving.min_dwell_s or arriving.min_dwell_s,
    )


def _label(element: Element | None) -> str | None:
    keys = (*CODES, "name", "description", "id")
    return None if element is None else next(filter(None, map(element.get, keys)), None)
