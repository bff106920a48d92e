"""Finds the trains that repeat from cycle to cycle in a timetable that is only nearly cyclic."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from railopt.config.base import span_s
from railopt.config.settings import Settings
from railopt.errors import InputError
from railopt.night.day.days import days_with_one_timetable
from railopt.night.day.matching import Resemblance, take_slots
from railopt.night.day.plans import Plans, distinct_plans
from railopt.night.day.route import DIRECTIONS
from railopt.night.day.trains import Train, clock

DAY_S = 86_400
# A slot belongs to the pattern if a train takes it, give or take the tolerance, in most cycles. A
# train in every other cycle stays out. The exact share keeps a dense irregular service from passing.
_TOLERANCE_S = 180
_LEAST_SHARE_TAKEN = 0.6
_LEAST_SHARE_EXACT = 0.25
_SAME_TRAIN_S = 60


@dataclass(frozen=True, eq=False)
class Pattern:
    """`journeys` has one row for each that was looked at; `pattern_train` is null for those left out."""

    period_s: int
    trains: list[Train]
    dates: list[date]
    journeys: pl.DataFrame
    listed_twice: int

    def coverage(self, direction: str) -> float:
        covered = self.journeys.filter(direction=direction)["pattern_train"].is_not_null()
        return int(covered.sum()) / len(covered)


def find_pattern(journeys: pl.DataFrame, settings: Settings, candidates: list[date]) -> Pattern:
    """Find the cycle on the candidate days, nearest first.

    Where nothing repeats in the configured period, try twice that, and then a day.
    """
    start_s = pl.col("planned_departure_s").first().over("journey")
    in_hours = pl.any_horizontal(
        start_s.is_between(*span_s(hours), closed="left") for hours in settings.hours
    )
    looked_at = journeys.filter(pl.col("service_date").is_in(candidates)).filter(in_hours)
    if looked_at.is_empty():
        raise InputError(f"no train sets out within {', '.join(settings.hours)}; set `hours`")
    for period_s in sorted({settings.period_s, min(2 * settings.period_s, DAY_S), DAY_S}):
        plans = distinct_plans(looked_at, period_s)
        dates = days_with_one_timetable(plans.journeys, candidates)
        listed = plans.journeys.filter(pl.col("service_date").is_in(dates))
        plans = replace(plans, journeys=_each_train_once(listed, plans))
        resemblance = Resemblance(plans)
        trains = _named(
            [train for way in DIRECTIONS for train in _repeating_trains(plans, resemblance, way, settings)],
            period_s,
        )
        if trains:
            slots = take_slots(plans.journeys, resemblance, trains, _TOLERANCE_S)
            return Pattern(period_s, trains, sorted(dates), slots, len(listed) - len(slots))
    raise InputError(
        "no train repeats, not even from day to day; set `reference_date` to take one day's plan"
    )


def _each_train_once(journeys: pl.DataFrame, plans: Plans) -> pl.DataFrame:
    """Feeds with overlapping calendars list one train twice, in versions less than a minute apart."""
    served = [" ".join(call.station for call in train.calls) for train in plans.trains]
    same_service = "service_date", "line", pl.lit(pl.Series(served)).gather(pl.col("plan"))
    behind_s = pl.col("start_s").diff().over(*same_service, order_by=("start_s", "journey"))
    return journeys.filter(behind_s.is_null() | (behind_s >= _SAME_TRAIN_S))


def _repeating_trains(
    plans: Plans, resemblance: Resemblance, direction: str, settings: Settings
) -> list[Train]:
    """Go through the paths, commonest first; each that fills a slot takes its journeys out of the running."""
    journeys = plans.journeys.filter(direction=direction)
    service = journeys.group_by("service_date").agg(first_s=pl.min("start_s"), last_s=pl.max("start_s"))
    service_spans = list(service.select("first_s", "last_s").iter_rows())
    # With a daily period, a day without this direction's trains is a missed chance too.
    all_days = plans.journeys["service_date"].n_unique()
    trains = []
    for path in _paths_by_frequency(journeys, plans):
        exact = journeys.filter(path=path).unique(["service_date", "cycle"], maintain_order=True)
        if exact.is_empty():
            continue
        train = plans.trains[exact["plan"].mode().sort()[0]]
        chances = max(_chances(train, service_spans, plans.period_s, settings), all_days)
        repeats = exact["cycle"].n_unique() > 1 or _holds_one_cycle(settings, plans.period_s)
        if not repeats or len(exact) < _LEAST_SHARE_EXACT * chances or not _runs_forward_in_time(train):
            continue
        takers = take_slots(journeys, resemblance, [train], _TOLERANCE_S).drop_nulls("pattern_train")
        if len(takers) >= _LEAST_SHARE_TAKEN * chances:
            trains.append(train)
            journeys = journeys.join(takers, on="journey", how="anti", maintain_order="left")
    return trains


def _paths_by_frequency(journeys: pl.DataFrame, plans: Plans) -> list[int]:
    counts = Counter(journeys["path"])
    trains = {path: plans.trains[plan] for path, plan in journeys.select("path", "plan").iter_rows()}
    return sorted(counts, key=lambda path: (-counts[path], -len(trains[path].calls), path))


def _chances(train: Train, service_spans: list[tuple[int, int]], period_s: int, settings: Settings) -> int:
    """How often the train could have run: within the hours, and between each day's first and last train."""
    hours = [span_s(hours) for hours in settings.hours]
    return sum(
        first_s - _TOLERANCE_S <= start_s <= last_s + _TOLERANCE_S
        and any(opens_s <= start_s < closes_s for opens_s, closes_s in hours)
        for first_s, last_s in service_spans
        for start_s in range(train.calls[0].departure_s, last_s + period_s, period_s)
    )


def _holds_one_cycle(settings: Settings, period_s: int) -> bool:
    return sum(end_s - start_s for start_s, end_s in map(span_s, settings.hours)) < 2 * period_s


def _runs_forward_in_time(train: Train) -> bool:
    times_s = [time_s for call in train.calls for time_s in (call.arrival_s, call.departure_s)]
    return times_s == sorted(times_s)


def _named(trains: list[Train], period_s: int) -> list[Train]:
    """Name each by line, first station and minute, as in "800 Hlm:13", which holds from night to night."""
    named = []
    uses: Counter[str] = Counter()
    for train in sorted(trains, key=lambda train: (train.direction, train.calls[0].departure_s, train.line)):
        first = train.calls[0]
        time = clock(first.departure_s // 60 * 60)
        name = f"{train.line} {first.station}{time[2:] if period_s <= 3600 else ' ' + time}".strip()
        uses[name] += 1
        named.append(replace(train, name=name if uses[name] == 1 else f"{name} ({uses[name]})"))
    return named
