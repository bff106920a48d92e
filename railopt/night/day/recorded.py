"""The recorded journeys in an area, and the distinct plans that they followed."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from typing import Self

import polars as pl

from railopt.night.day.area import Area, joined
from railopt.night.day.trains import Call, Course, Listing, Train, date_bit, listed_calls
from railopt.notices import Notice

_ARRIVAL, _DEPARTURE = pl.col("planned_arrival_s"), pl.col("planned_departure_s")
_ACTUAL_ARRIVAL, _ACTUAL_DEPARTURE = pl.col("actual_arrival_s"), pl.col("actual_departure_s")
_FIRST = pl.col("journey").ne_missing(pl.col("journey").shift())
_LAST = pl.col("journey").ne_missing(pl.col("journey").shift(-1))
_PLAN = ("way", "line", "arrival_s", "departure_s", "stops", "enters", "leaves")
_DEPARTURES_ONLY = Notice(
    "departures_only", "The records measure no arrival, so each departure's delay stands for it.", "note"
)


@dataclass(frozen=True)
class Way:
    """The stations of recorded journeys, and their courses, whose calls count along those stations."""

    stations: tuple[str, ...]
    courses: tuple[Course, ...]


@dataclass(frozen=True, eq=False)
class Recorded:
    """A year of records comes down to a few hundred plans, and only those are looked at one by one.

    `calls` is RECORDS under the area's labels, with `journey`, `way` and `call`, in running order.
    `journeys` has `journey`, `service_date`, `train` and `plan`, which is a row of `plans`.
    """

    calls: pl.DataFrame
    journeys: pl.DataFrame
    plans: pl.DataFrame
    ways: list[Way]
    whole_ways: set[tuple[str, ...]]
    notices: list[Notice]
    coarseness_s: Mapping[date, int]

    @classmethod
    def of(cls, area: Area, records: pl.DataFrame, coarseness_s: Mapping[date, int]) -> Self:
        calls = records.filter(_ARRIVAL.is_not_null() | _DEPARTURE.is_not_null()).with_columns(
            pl.col("station").replace_strict(area.labels_in(None), return_dtype=pl.String),
            pl.col("line").replace(area.line_names),
            pl.col("stops").fill_null(True),
        )
        unmeasured = calls["actual_arrival_s"].count() == 0 < calls["actual_departure_s"].count()
        calls, ways, whole_ways = _in_journeys(area, calls)
        calls = _with_both_times(calls, unmeasured)
        journeys = (
            calls.with_columns(
                arrival_s=pl.when(_FIRST).then(_DEPARTURE).otherwise(_ARRIVAL),
                departure_s=pl.when(_LAST).then(_ARRIVAL).otherwise(_DEPARTURE),
            )
            .group_by("journey", maintain_order=True)
            .agg(
                pl.first("service_date", "train", "way"),
                pl.col("line").drop_nulls().first().fill_null(""),
                *("arrival_s", "departure_s", "stops"),
                enters=pl.col("enters").first(),
                leaves=pl.col("leaves").last(),
            )
            .with_columns(plan=pl.col("journey").min().over(_PLAN).rank("dense") - 1)
        )
        return cls(
            calls.drop("enters", "leaves"),
            journeys.select("journey", "service_date", "train", "plan"),
            journeys.unique("plan", keep="first", maintain_order=True).select(_PLAN),
            ways,
            whole_ways,
            [_DEPARTURES_ONLY] if unmeasured else [],
            coarseness_s,
        )

    def trains(self, days: Collection[date]) -> Iterator[Train]:
        """The plans of those days, each listed under its train's id of each day."""
        listed = (
            self.journeys.filter(pl.col("service_date").is_in(list(days)))
            .sort("service_date", "train", descending=[True, False])
            .group_by("plan")
            .agg("train", "service_date")
            .sort("plan")
        )
        bits = {day: date_bit(day, min(days)) for day in days}
        for (_, ids, dates), plan in zip(listed.rows(), self.plans[listed["plan"]].rows(), strict=True):
            way, line, *columns, enters, leaves = plan
            calls = tuple(map(Call, self.ways[way].stations, *columns))
            listings = tuple(Listing(0, id_, bits[day]) for id_, day in zip(ids, dates, strict=True))
            train = Train(line, calls, listings, enters, leaves)
            if list(train.times_s) == sorted(train.times_s):
                yield train


def _in_journeys(area: Area, calls: pl.DataFrame) -> tuple[pl.DataFrame, list[Way], set[tuple[str, ...]]]:
    """Work out each distinct sequence of stations once, and give the result to all trains that have it."""
    times = pl.coalesce(_ARRIVAL, _DEPARTURE), pl.coalesce(_DEPARTURE, _ARRIVAL)
    order = ("service_date", "train", *times, _ARRIVAL.is_not_null(), _DEPARTURE.is_null())
    calls = calls.sort(*order, "station")
    same = [(column == column.shift()).fill_null(False) for column in (*map(pl.col, order[:2]), *order[2:])]
    same_train = same[0] & same[1]
    # Some railways use a train number twice a day.
    starts_anew = ~same_train | (_ARRIVAL.is_null() & _DEPARTURE.shift().is_null())
    calls = calls.with_columns(trip=starts_anew.cum_sum(), tied=pl.all_horizontal(same)).with_columns(
        listed=pl.int_range(pl.len()) - pl.when(starts_anew).then(pl.int_range(pl.len())).forward_fill()
    )
    trips = (
        calls.group_by("trip", maintain_order=True)
        .agg("station", "tied")
        .with_columns(sequence=pl.col("trip").min().over("station", "tied"))
    )
    ways: dict[Way, int] = {}
    whole_ways, rows = set(), []
    for _, stations, tied, sequence in trips.filter(pl.col("trip") == pl.col("sequence")).iter_rows():
        running = _in_running_order(area, stations, tied)
        whole_ways.add(whole := tuple(stations[listed] for listed in running))
        for part, courses in enumerate(joined(area.courses(whole))):
            own = listed_calls(courses)
            renumbered = (each._replace(calls=tuple(map(own.index, each.calls))) for each in courses)
            way = ways.setdefault(Way(tuple(whole[call] for call in own), tuple(renumbered)), len(ways))
            rows += [
                (sequence, running[call], part, way, number, call > 0, call < len(whole) - 1)
                for number, call in enumerate(own)
            ]
    schema: dict[str, pl.DataType] = {
        "sequence": trips["sequence"].dtype,
        **dict.fromkeys(("listed", "part", "way", "call"), pl.Int64()),
        **dict.fromkeys(("enters", "leaves"), pl.Boolean()),
    }
    calls = (
        calls.with_columns(sequence=trips["sequence"].gather(calls["trip"] - 1))
        .join(pl.DataFrame(rows, schema, orient="row"), on=["sequence", "listed"])
        .sort("trip", "part", "call")
        .with_columns(pl.col("way", "call").cast(pl.Int32), journey=(pl.col("call") == 0).cum_sum())
        .drop("trip", "tied", "listed", "sequence", "part")
    )
    return calls, list(ways), whole_ways


def _in_running_order(area: Area, stations: Sequence[str], tied: Sequence[bool]) -> list[int]:
    """Neighbouring stations can share a planned minute; the way that the train comes or goes then decides."""

    def apart(one: int, other: int) -> int:
        paths = (each.route.path(stations[one], stations[other]) for each in area.alignments)
        return min((len(path) for path in paths if path), default=0)

    running: list[int] = []
    for _, tie in groupby(range(len(stations)), key=lambda call: call - sum(tied[: call + 1])):
        calls = list(tie)
        if len(calls) > 1 and running:
            calls.sort(key=lambda call, before=running[-1]: apart(before, call))  # type: ignore[misc]
        elif len(calls) > 1:
            calls.sort(key=lambda call: apart(call, len(stations) - 1), reverse=True)
        running += calls
    return running


def _with_both_times(calls: pl.DataFrame, unmeasured_arrivals: bool) -> pl.DataFrame:
    """Where a source gives one time per stop, let the train arrive and depart at that time."""
    stands_in = ~_FIRST & (_ARRIVAL.is_null() | unmeasured_arrivals) & _ACTUAL_ARRIVAL.is_null()
    arrival_s = pl.coalesce(_ARRIVAL, _DEPARTURE)
    # With departures only, the last one listed does not show that the train goes on.
    goes_on = _DEPARTURE.is_not_null() & _ARRIVAL.is_not_null()
    return calls.with_columns(
        enters=pl.col("enters") | _ARRIVAL.is_not_null(),
        leaves=pl.col("leaves") | goes_on,
        planned_arrival_s=pl.when(~_FIRST).then(arrival_s),
        planned_departure_s=pl.when(~_LAST).then(pl.coalesce(_DEPARTURE, _ARRIVAL)),
        actual_arrival_s=pl.when(stands_in)
        .then(arrival_s + _ACTUAL_DEPARTURE - _DEPARTURE)
        .otherwise(_ACTUAL_ARRIVAL),
        # With arrivals only, the first one is all that shows the delay that a train brings with it.
        actual_departure_s=pl.coalesce(
            _ACTUAL_DEPARTURE, pl.when(_FIRST & _DEPARTURE.is_null()).then(_ACTUAL_ARRIVAL)
        ),
    )
