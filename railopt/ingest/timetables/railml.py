"""railML 2 timetables."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, TypeVar
from xml.etree.ElementTree import Element

import polars as pl

from railopt.errors import InputError, some
from railopt.files.streams import Stream
from railopt.ingest.schema import CALENDAR, PLANNED_CALLS, STATION_NAMES, Timetable
from railopt.ingest.timetables.calls import (
    ARRIVAL,
    DAY_S,
    DEPARTURE,
    IS_FIRST,
    planned_calls,
    with_rising_times,
    without_faulty_trains,
)
from railopt.ingest.timetables.limits import MAX_SERVICE_DAYS, check_limit
from railopt.ingest.timetables.railml_calendar import NOTIONAL_WEEK, Dates, operating_dates
from railopt.ingest.timetables.railml_parts import PLANNED_SCOPES, Part, Visit, is_cancelled, read_part
from railopt.ingest.timetables.railml_trains import DatedPart, paths_of
from railopt.ingest.timetables.railml_xml import RailmlError, attribute, day_offset, elements, in_sequence
from railopt.notices import Notice

_TAGS = ("ocp", "timetablePeriod", "operatingPeriod", "category", "trainPart", "train", "trainGroup")
# railML 2.0 does spell it "abbrevation".
_CODES = ("code", "abbrevation", "abbreviation")
_EVERY_DAY = "all"

Found = TypeVar("Found")
ById = dict[str, Element]


class _Train(NamedTuple):
    name: str
    line: str | None
    sections: list[list[str]]  # the ids of the parts in each


def read_railml(path: Path, stream: Stream) -> Timetable:
    notices: list[Notice] = []
    by_tag, parts = _read_elements(stream)
    with _placed(stream.name):
        dated = _dated_parts(parts, by_tag)
        trains = list(_trains(parts, by_tag, notices))
    every_date = frozenset().union(*{part.dates for part in dated.values() if part.dates})
    visits, services = _visits(trains, dated, every_date)
    codes = _station_codes(by_tag["ocp"])
    visits = visits.with_columns(station=pl.col("ocp").replace(codes))
    visits = _between_times(visits, stream.name, notices)
    faults = {"names an ocp that is not in the file": ~pl.col("ocp").is_in(list(codes))} if codes else {}
    visits = with_rising_times(_with_hidden_dwells(visits, stream.name, notices))
    visits = without_faulty_trains(visits, stream.name, faults, notices)
    if every_date and every_date <= set(NOTIONAL_WEEK):
        message = f"{stream.name} names weekdays but no dates, so the first week of 2001 stands in for them."
        notices.append(Notice("notional_dates", message, "note"))
    calendar = _calendar(stream.name, services, every_date) if every_date else None
    names = _station_names(visits, by_tag["ocp"])
    return Timetable(path, "railml", planned_calls(visits), calendar, names, tuple(notices))


def _read_elements(stream: Stream) -> tuple[dict[str, ById], dict[str, Part]]:
    found = elements(stream, _TAGS)
    root = next(found)
    if root.tag.lower() != "railml":
        raise InputError(f"{stream.name}: is not railML, since its outermost element is <{root.tag}>.")
    if not root.get("version", "2").startswith("2"):
        raise InputError(f"{stream.name}: is railML {root.get('version')}. Export it as railML 2.")
    by_tag: dict[str, ById] = {tag: {} for tag in _TAGS}
    parts: dict[str, Part] = {}
    for element in found:
        key = element.get("id", "")
        with _placed(stream.name), _inside(element):
            if key in (parts if element.tag == "trainPart" else by_tag[element.tag]):
                raise RailmlError("its id is used twice")
            if element.tag == "trainPart":
                parts[key] = read_part(element)
            else:
                by_tag[element.tag][key] = element
    if not parts:
        raise InputError(f"{stream.name}: has no trainPart, so it holds no timetable.")
    return by_tag, parts


def _dated_parts(parts: Mapping[str, Part], by_tag: Mapping[str, ById]) -> dict[str, DatedPart]:
    dates_of_period, offsets_s = {}, {}
    for key, period in by_tag["operatingPeriod"].items():
        with _inside(period):
            dates_of_period[key] = operating_dates(period, by_tag["timetablePeriod"])
            offsets_s[key] = DAY_S * (attribute(period, "dayOffset", day_offset) or 0)
    dated = {}
    for key, part in parts.items():
        if part.period is None:
            dated[key] = DatedPart(part.visits, None)
        elif ref := part.period.get("ref"):
            dates = _referred(dates_of_period, ref, "operatingPeriod")
            dated[key] = DatedPart([visit.later(offsets_s[ref]) for visit in part.visits], dates)
        else:
            dated[key] = DatedPart(part.visits, operating_dates(part.period, by_tag["timetablePeriod"]))
    return dated


def _trains(parts: Mapping[str, Part], by_tag: Mapping[str, ById], notices: list[Notice]) -> Iterator[_Train]:
    """Operational trains are what runs on the track; a commercial train counts only for parts in none."""
    groups = {
        ref.get("ref"): group for group in by_tag["trainGroup"].values() for ref in group.iter("trainRef")
    }
    used: set[str] = set()
    cancelled = []
    for key, train in sorted(by_tag["train"].items(), key=lambda item: item[1].get("type") == "commercial"):
        with _inside(train):
            sections = _sections(train, parts)
        if train.get("type") == "commercial":
            sections = _only(sections, {part for section in sections for part in section} - used)
        members = [part for section in sections for part in section]
        used.update(members)
        running = {part for part in members if not (parts[part].is_cancelled or is_cancelled(train))}
        cancelled += [part for part in members if part not in running]
        if sections := _only(sections, running):
            first = parts[sections[0][0]]
            line = (
                first.line or _label(groups.get(key)) or _label(by_tag["category"].get(first.category or ""))
            )
            yield _Train(train.get("trainNumber") or first.number or key, line, sections)
    for key, part in parts.items():
        if key not in used and part.is_cancelled:
            cancelled.append(key)
        elif key not in used:
            yield _Train(
                part.number or key, part.line or _label(by_tag["category"].get(part.category or "")), [[key]]
            )
    if cancelled:
        notices.append(
            Notice("cancelled_parts", f"Cancelled train parts are left out: {some(cancelled)}.", "note")
        )


def _sections(train: Element, parts: Mapping[str, Part]) -> list[list[str]]:
    # railML 2.0 lists the parts directly, one after another.
    sequences = [
        in_sequence(sequence.findall("trainPartRef"), "position")
        for sequence in in_sequence(train.findall("trainPartSequence"))
    ] or [[ref] for ref in in_sequence(train.findall("trainPartRef"), "position")]
    sections = [[ref.get("ref", "") for ref in refs] for refs in sequences if refs]
    for section in sections:
        for key in section:
            _referred(parts, key, "trainPart")
    return sections


def _only(sections: list[list[str]], kept: set[str]) -> list[list[str]]:
    return [left for section in sections if (left := [part for part in section if part in kept])]


def _visits(
    trains: list[_Train], dated: Mapping[str, DatedPart], every_date: Dates
) -> tuple[pl.DataFrame, dict[Dates | None, str]]:
    services: dict[Dates | None, str] = {}
    uses: Counter[str] = Counter()
    rows: list[tuple[object, ...]] = []
    for train in trains:
        for visits, dates in paths_of(
            [[dated[part] for part in parts] for parts in train.sections], every_date
        ):
            uses[train.name] += 1
            name = train.name if uses[train.name] == 1 else f"{train.name}#{uses[train.name]}"
            service = services.setdefault(dates, _EVERY_DAY if dates is None else str(len(services)))
            rows += [(name, train.line, service, *visit) for visit in visits]
    columns = ("train", "line", "service", *Visit._fields)
    schema = {column: PLANNED_CALLS.get(column, pl.String()) for column in columns}
    return pl.DataFrame(rows, schema, orient="row").sort("train", maintain_order=True), services


def _between_times(visits: pl.DataFrame, name: str, notices: list[Notice]) -> pl.DataFrame:
    """Points before a train's first time and after its last tell nothing of the plan."""
    is_timed = ARRIVAL.is_not_null() | DEPARTURE.is_not_null()
    if not visits.select(is_timed.any()).item():
        raise InputError(f"{name}: has no train with times of scope {' or '.join(PLANNED_SCOPES)}.")
    is_between = (is_timed.cum_sum() > 0) & (is_timed.cum_sum(reverse=True) > 0)
    kept = visits.filter((is_between | ~is_timed.any()).over("train"))
    if loose := visits.height - kept.height:
        message = f"{name}: points with no time at either end of a train are left out: {loose:,}."
        notices.append(Notice("untimed_ends", message, "note"))
    return kept


def _with_hidden_dwells(visits: pl.DataFrame, name: str, notices: list[Notice]) -> pl.DataFrame:
    """Where a stop has no arrival time, the run to it lasts until the departure, and so takes in the dwell.

    An arrival worked out from the minimum dwell would differ from train to train, and hide the cycle.
    """
    is_hidden = pl.col("stops") & ARRIVAL.is_null() & DEPARTURE.is_not_null() & ~IS_FIRST
    if count := visits.select(is_hidden.sum()).item():
        message = f"{name}: stops with no arrival time are taken to have no planned dwell: {count:,}."
        notices.append(Notice("no_arrival_times", message, "note"))
    return visits.with_columns(pl.col("min_run_s") + pl.col("min_dwell_s").fill_null(0) * is_hidden)


def _calendar(name: str, services: Mapping[Dates | None, str], every_date: Dates) -> pl.DataFrame:
    dates = {service: sorted(every_date if days is None else days) for days, service in services.items()}
    check_limit(name, sum(map(len, dates.values())), MAX_SERVICE_DAYS, "days of service")
    return pl.DataFrame(
        [(service, when) for service in dates for when in dates[service]], CALENDAR, orient="row"
    )


def _station_codes(ocps: ById) -> dict[str, str]:
    """Each ocp's code, or its id where it has none of its own."""
    by_code = defaultdict(list)
    for key, ocp in ocps.items():
        by_code[next(iter(_codes(ocp)), key)].append(key)
    return {key: code if len(keys) == 1 else key for code, keys in by_code.items() for key in keys}


def _codes(ocp: Element) -> list[str]:
    codes = [*map(ocp.get, _CODES), *(designator.get("entry") for designator in ocp.iter("designator"))]
    return [code.strip() for code in codes if code and code.strip()]


def _station_names(visits: pl.DataFrame, ocps: ById) -> pl.DataFrame:
    rows = []
    for key, station in visits.select("ocp", "station").unique().sort("station").iter_rows():
        ocp = ocps.get(key, Element("ocp"))
        spoken = [
            ocp.get("name"),
            ocp.get("description"),
            *(it.get("name") for it in ocp.iter("additionalName")),
        ]
        names = [name.strip() for name in (*spoken, *_codes(ocp), key) if name and name.strip()]
        rows += [(station, name) for name in sorted(dict.fromkeys(names), key=lambda name: name == station)]
    return pl.DataFrame(rows, STATION_NAMES, orient="row")


def _label(element: Element | None) -> str | None:
    keys = (*_CODES, "name", "description", "id")
    return None if element is None else next(filter(None, map(element.get, keys)), None)


def _referred(known: Mapping[str, Found], key: str, tag: str) -> Found:
    if key not in known:
        raise RailmlError(f"the {tag} {key!r} is referred to, but is not in the file")
    return known[key]


@contextmanager
def _inside(element: Element) -> Iterator[None]:
    try:
        yield
    except RailmlError as error:
        raise RailmlError(f"in {element.tag} {element.get('id')!r}, {error}") from None


@contextmanager
def _placed(name: str) -> Iterator[None]:
    try:
        yield
    except RailmlError as error:
        raise InputError(f"{name}: {error}.") from None
