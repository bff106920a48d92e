"""railML 2 timetables."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

import polars as pl

from railopt.errors import InputError, some
from railopt.files.streams import Stream
from railopt.ingest.schema import CALENDAR, PLACES, PLANNED_CALLS, STATION_NAMES, UNSTATED, Timetable
from railopt.ingest.timetables.calls import (
    ARRIVAL,
    DEPARTURE,
    IS_FIRST,
    MAX_SERVICE_DAYS,
    STARTS_CALL,
    check_limit,
    planned_calls,
    with_rising_times,
    without_faulty_trains,
)
from railopt.ingest.timetables.railml_calendar import NOTIONAL_WEEK, Dates
from railopt.ingest.timetables.railml_links import read_links
from railopt.ingest.timetables.railml_parts import PLANNED_SCOPES, TrainPart, Visit, dated, read_part
from railopt.ingest.timetables.railml_trains import JoinedTrain, joined_trains
from railopt.ingest.timetables.railml_xml import CODES, ById, RailmlError, elements, inside
from railopt.notices import Notice

_TAGS = (
    "ocp",
    "timetablePeriod",
    "operatingPeriod",
    "category",
    "trainPart",
    "train",
    "trainGroup",
    "rostering",
    "patternTrain",
)
_EVERY_DAY = "all"


def read_railml(path: Path, stream: Stream) -> Timetable:
    try:
        return _timetable(path, stream)
    except RailmlError as error:
        raise InputError(f"{stream.name}: {error}.") from None


def _timetable(path: Path, stream: Stream) -> Timetable:
    name = stream.name
    by_tag, parts = _read_elements(stream)
    parts = dated(parts, by_tag["operatingPeriod"], by_tag["timetablePeriod"])
    notices = _clock_notices(name, parts)
    if patterns := by_tag["patternTrain"]:
        message = f"{name}: pattern trains are not read: {some(patterns)}. Export them as single trains."
        notices.append(Notice("pattern_trains", message))
    every_date = frozenset().union(*{part.dates for part in parts.values() if part.dates})
    trains = list(joined_trains(parts, by_tag, every_date, notices))
    visits, services = _visits(trains)
    stations = _stations(by_tag["ocp"])
    visits = _between_times(visits.with_columns(station=pl.col("ocp").replace(stations)), name, notices)
    faults = (
        {"names an ocp that is not in the file": ~pl.col("ocp").is_in(list(stations))} if stations else {}
    )
    visits = with_rising_times(_with_hidden_dwells(visits, name, notices))
    visits = without_faulty_trains(visits, name, faults, notices)
    if every_date and every_date <= set(NOTIONAL_WEEK):
        message = f"{name} names weekdays but no dates, so the first week of 2001 stands in for them."
        notices.append(Notice("notional_dates", message, "note"))
    calendar = _calendar(name, services, every_date) if every_date else None
    sound = set(visits["train"])
    links = read_links(name, [it for it in trains if it.name in sound], parts, by_tag, stations, notices)
    served = _served_ocps(visits, by_tag["ocp"])
    calls = planned_calls(_without_approaches(visits))
    return Timetable(path, "railml", calls, calendar, _names(served), tuple(notices), links, _places(served))


def _read_elements(stream: Stream) -> tuple[dict[str, ById], dict[str, TrainPart]]:
    found = elements(stream, _TAGS)
    root = next(found)
    if root.tag.lower() != "railml":
        raise InputError(f"{stream.name}: is not railML, since its outermost element is <{root.tag}>.")
    if not root.get("version", "2").startswith("2"):
        raise InputError(f"{stream.name}: is railML {root.get('version')}. Export it as railML 2.")
    by_tag: dict[str, ById] = {tag: {} for tag in _TAGS}
    parts: dict[str, TrainPart] = {}
    for element in found:
        key = element.get("id", "")
        with inside(element):
            if key in (parts if element.tag == "trainPart" else by_tag[element.tag]):
                raise RailmlError("its id is used twice")
            if element.tag == "trainPart":
                parts[key] = read_part(element)
            else:
                by_tag[element.tag][key] = element
    if not parts:
        raise InputError(f"{stream.name}: has no trainPart, so it holds no timetable.")
    return by_tag, parts


def _clock_notices(name: str, parts: Mapping[str, TrainPart]) -> list[Notice]:
    offsets_s = sorted({offset_s for part in parts.values() for offset_s in part.offsets_s})
    if len(offsets_s) < 2:
        return []
    message = (
        f"{name}: its times have several UTC offsets ({some(f'{it / 3600:+g} h' for it in offsets_s)}). "
        "Those of each date are put on its commonest."
    )
    return [Notice("utc_offsets", message, "note")]


def _visits(trains: Sequence[JoinedTrain]) -> tuple[pl.DataFrame, dict[Dates | None, str]]:
    services: dict[Dates | None, str] = {}
    rows: list[tuple[object, ...]] = []
    for train in trains:
        service = services.setdefault(train.dates, _EVERY_DAY if train.dates is None else str(len(services)))
        rows += [(train.name, train.line, service, *visit) for visit in train.visits]
    types = {**PLANNED_CALLS, "ocp": pl.String(), "passes": pl.Boolean()}
    schema = {column: types[column] for column in ("train", "line", "service", *Visit._fields)}
    visits = pl.DataFrame(rows, schema, orient="row").sort("train", maintain_order=True)
    return visits.with_columns(exact=UNSTATED["exact"], block=UNSTATED["block"]), services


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
    is_hidden = ~pl.col("passes") & ARRIVAL.is_null() & DEPARTURE.is_not_null() & ~IS_FIRST
    if count := visits.select(is_hidden.sum()).item():
        message = f"{name}: stops with no arrival time are taken to have no planned dwell: {count:,}."
        notices.append(Notice("no_arrival_times", message, "note"))
    return visits.with_columns(pl.col("min_run_s") + pl.col("min_dwell_s").fill_null(0) * is_hidden)


def _without_approaches(visits: pl.DataFrame) -> pl.DataFrame:
    """Of several ocps of one station, the call is where the train stands; passing the others is running."""
    visits = visits.with_columns(call=STARTS_CALL.cum_sum())
    rank = (~pl.col("passes")).cast(pl.Int8) + 2 * ARRIVAL.is_not_null()
    is_best = rank == rank.max().over("call")
    is_kept = is_best & (~pl.col("passes") | (is_best.cum_sum().over("call") == 1))
    run_s = pl.col("min_run_s")
    return (
        visits.with_columns(is_kept=is_kept)
        .with_columns(run=(IS_FIRST | pl.col("is_kept").shift(fill_value=True)).cum_sum())
        .with_columns(min_run_s=pl.when(run_s.is_not_null().all().over("run")).then(run_s.sum().over("run")))
        .filter("is_kept")
        .drop("call")
    )


def _calendar(name: str, services: Mapping[Dates | None, str], every_date: Dates) -> pl.DataFrame:
    dates = {service: sorted(every_date if days is None else days) for days, service in services.items()}
    check_limit(name, sum(map(len, dates.values())), MAX_SERVICE_DAYS, "days of service")
    return pl.DataFrame(
        [(service, when) for service in dates for when in dates[service]], CALENDAR, orient="row"
    )


def _stations(ocps: ById) -> dict[str, str]:
    """Each ocp's station: its topmost parent's code, or its id where it has no code of its own."""
    tops = {}
    for key in ocps:
        chain = [key]
        while (parent := ocps[chain[-1]].get("parentOcpRef")) in ocps and parent != chain[-1]:
            if parent in chain:
                raise RailmlError(f"in ocp {key!r}, parentOcpRef leads round in a circle")
            chain.append(parent)
        tops[key] = chain[-1]
    by_code = defaultdict(list)
    for key in set(tops.values()):
        by_code[next(iter(_codes(ocps[key])), key)].append(key)
    codes = {key: code if len(keys) == 1 else key for code, keys in by_code.items() for key in keys}
    return {key: codes[top] for key, top in tops.items()}


def _codes(ocp: Element) -> list[str]:
    codes = [*map(ocp.get, CODES), *(designator.get("entry") for designator in ocp.iter("designator"))]
    return [code.strip() for code in codes if code and code.strip()]


def _served_ocps(visits: pl.DataFrame, ocps: ById) -> dict[str, list[Element]]:
    """For each station, the ocps that trains visit and their parents; the topmost first."""
    served: dict[str, dict[str, Element]] = defaultdict(dict)
    for key, station in visits.select("ocp", "station").unique().sort("station", "ocp").iter_rows():
        chain = [ocps.get(key, Element("ocp", id=key))]
        while (parent := ocps.get(chain[0].get("parentOcpRef", ""))) not in (None, chain[0]):
            chain.insert(0, parent)
        served[station] |= {ocp.get("id", ""): ocp for ocp in chain}
    return {station: list(found.values()) for station, found in served.items()}


def _names(served: Mapping[str, list[Element]]) -> pl.DataFrame:
    rows = []
    for station, ocps in served.items():
        for ocp in ocps:
            others = (it.get("name") for it in ocp.iter("additionalName"))
            stated = (ocp.get("name"), ocp.get("description"), *others, *_codes(ocp), ocp.get("id"))
            names = [name.strip() for name in stated if name and name.strip()]
            rows += [(station, name) for name in sorted(names, key=lambda name: name == station)]
    return pl.DataFrame(list(dict.fromkeys(rows)), STATION_NAMES, orient="row")


def _places(served: Mapping[str, list[Element]]) -> pl.DataFrame:
    found = {station: next(filter(None, map(_place, ocps)), None) for station, ocps in served.items()}
    return pl.DataFrame(
        [(station, *place) for station, place in found.items() if place], PLACES, orient="row"
    )


def _place(ocp: Element) -> tuple[float, float] | None:
    """Latitude and longitude. A position on a national grid is not converted."""
    point = ocp.find("geoCoord")
    if point is None or not point.get("epsgCode", "4326").endswith(("4326", "4258")):
        return None
    try:
        lat, lon = map(float, point.get("coord", "").split()[:2])
    except ValueError:
        return None
    return (lat, lon) if abs(lat) <= 90 and abs(lon) <= 180 and (lat or lon) else None
