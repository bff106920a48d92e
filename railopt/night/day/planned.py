"""The trains of the timetables that come near an area, on all their dates."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

import polars as pl

from railopt.errors import some
from railopt.ingest.schema import Timetable
from railopt.night.day.area import Area
from railopt.night.day.links import Promise
from railopt.night.day.positions import Positions
from railopt.night.day.sources import Sources
from railopt.night.day.trains import EVERY_DATE, Call, Listing, Train, date_bit
from railopt.notices import Notice

_ARRIVAL, _DEPARTURE = pl.col("planned_arrival_s"), pl.col("planned_departure_s")
IS_TIMED = pl.coalesce(_ARRIVAL, _DEPARTURE).is_not_null()


class Planned:
    """Operators on one line may publish a timetable each, so all that have its stations are read."""

    def __init__(self, area: Area, sources: Sources) -> None:
        self.trains: list[Train] = []
        self.promises: list[Promise] = []
        self.positions: Positions = {}
        self.notices: list[Notice] = []
        dated = [each.calendar["service_date"] for each in sources.timetables if each.calendar is not None]
        self.days: list[date] = pl.concat(dated).unique().sort().to_list() if dated else []
        self._area, self._taken = area, set(area.labels.values())
        for source, timetable in enumerate(sources.timetables):
            if labels := area.labels_in(source):
                self._read(source, timetable, labels, sources.positions[source])

    def _read(self, source: int, timetable: Timetable, labels: dict[str, str], positions: Positions) -> None:
        named = {station: f"{station} (unlisted)" for station in self._taken} | labels
        dates = _dates_of_services(timetable, self.days)
        calls = timetable.calls.filter(IS_TIMED)
        near = _trains_near(calls, labels)
        in_blocks = _block_promises(source, calls, dates, near)
        wanted = near | {str(train) for each in in_blocks for train in (each.from_train, each.to_train)}
        calls = calls.filter(pl.col("train").is_in(list(wanted))).with_columns(
            pl.col("station").replace(named), pl.col("line").fill_null("").replace(self._area.line_names)
        )
        self.trains += _trains(source, calls, dates, timetable.outside_links)
        links = timetable.links.with_columns(
            pl.col("from_station", "to_station").replace(named),
            pl.col("from_line", "to_line").replace(self._area.line_names),
        )
        self.promises += [*(Promise(source, **row) for row in links.iter_rows(named=True)), *in_blocks]
        self.positions |= {named.get(station, station): place for station, place in positions.items()}
        self.notices += _blank_stop_notices(timetable, labels)


def _dates_of_services(timetable: Timetable, days: list[date]) -> dict[str, int] | None:
    if timetable.calendar is None:
        return None
    bits = {day: date_bit(day, days[0]) for day in days}
    services = timetable.calendar.unique().group_by("service").agg(pl.col("service_date").sort())
    alike = services.group_by("service_date").agg("service")
    return {
        service: dates
        for own, names in alike.iter_rows()
        for dates in [sum(map(bits.__getitem__, own))]
        for service in names
    }


def _trains_near(calls: pl.DataFrame, labels: dict[str, str]) -> set[str]:
    """Those that call at a listed station, or at a halt between two."""
    listed = pl.col("station").is_in(list(labels))
    between = (listed.cum_sum() > 0) & (listed.cum_sum(reverse=True) > 0)
    on_line = calls.filter(between.over("train"))["station"].unique()
    return set(calls.filter(pl.col("station").is_in(on_line.implode()))["train"])


def _trains(
    source: int, calls: pl.DataFrame, dates: dict[str, int] | None, outside_links: pl.DataFrame
) -> Iterator[Train]:
    meetings = defaultdict(list)
    for id_, _, kind, planned_s, slack_s in outside_links.iter_rows():
        meetings[id_].append((kind == "departure", planned_s, slack_s))
    fields = ("station", "arrival_s", "departure_s", *Call._fields[3:])
    plans = (
        calls.with_columns(
            arrival_s=pl.coalesce(_ARRIVAL, _DEPARTURE), departure_s=pl.coalesce(_DEPARTURE, _ARRIVAL)
        )
        .group_by("train")
        .agg(
            pl.first("line", "service"),
            *fields,
            enters=_ARRIVAL.first().is_not_null(),
            leaves=_DEPARTURE.last().is_not_null(),
        )
        .sort("train")
        .group_by("line", "enters", "leaves", *fields, maintain_order=True)
        .agg("train", "service")
    )
    for line, enters, leaves, *columns, ids, services in plans.iter_rows():
        listings = tuple(
            Listing(source, id_, EVERY_DATE if dates is None else dates.get(service, 0))
            for id_, service in zip(ids, services, strict=True)
        )
        own = tuple(map(Call, *columns))
        slacks_s = tuple(
            (2 * number + departs, slack_s)
            for id_ in ids
            for departs, planned_s, slack_s in meetings.get(id_, ())
            for number, call in enumerate(own)
            if call[1 + departs] == planned_s
        )
        train = Train(line, own, listings, enters, leaves, slacks_s)
        if train.dates:
            yield train


def _block_promises(
    source: int, calls: pl.DataFrame, dates: dict[str, int] | None, near: set[str]
) -> list[Promise]:
    """A vehicle's next train is, on each date, the next of its block that runs then."""
    blocks = (
        calls.drop_nulls("block")
        .group_by("train")
        .agg(pl.first("block", "service"), start_s=_DEPARTURE.min())
        .sort("start_s", "train")
        .group_by("block", maintain_order=True)
        .agg("train", "service")
    )
    promises = []
    for _, ids, services in blocks.iter_rows():
        runs = [EVERY_DATE if dates is None else dates.get(service, 0) for service in services]
        for place, before in enumerate(ids):
            left = runs[place]
            for after, own in zip(ids[place + 1 :], runs[place + 1 :], strict=True):
                if not left:
                    break
                if left & own and not near.isdisjoint((before, after)):
                    promises.append(Promise(source, "block", before, after))
                left &= ~own
    return promises


def _blank_stop_notices(timetable: Timetable, labels: dict[str, str]) -> Iterator[Notice]:
    blank = timetable.calls.filter(pl.col("stops") & ~IS_TIMED, pl.col("station").is_in(list(labels)))
    if not blank.is_empty():
        stations = some(dict.fromkeys(labels[station] for station in blank["station"]))
        message = (
            f"{timetable.path.name} gives no time for {len(blank):,} stops at {stations}. Their times are "
            "interpolated for headways, but are neither measured nor proposed."
        )
        yield Notice("blank_times", message, "note")
