"""Which corridors are planned together: those that share a train, on the same days and hours."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from itertools import combinations

import polars as pl

from railopt.config.base import span_s
from railopt.config.settings import Settings
from railopt.night.day.area import Alignment
from railopt.night.day.sources import Sources
from railopt.notices import Notice

_DAY, _RECENT = pl.col("service_date"), timedelta(days=28)
# These say what is true of a corridor's own track. Of the others, a problem can have only one value.
_LOCAL = {
    "headway_s",
    "min_dwell_s",
    "max_shift_s",
    "minimum_times",
    "assumed_supplement",
    "assumed_disturbance",
}


def grouped(alignments: Sequence[Alignment], sources: Sources, as_of: date | None) -> list[list[Alignment]]:
    """In the configuration's order. Corridors with the same stations are variants, and stay apart."""
    groups = {each: [each] for each in alignments}
    candidates = [(one, other) for one, other in combinations(alignments, 2) if _may_join(one, other)]
    compared = {each for pair in candidates for each in pair}
    newest = _newest_days([each for each in compared if not each.placement.timetables], sources, as_of)
    trains = {each: _trains(each, sources, newest) for each in compared}
    for one, other in candidates:
        ours, theirs = groups[one], groups[other]
        if (
            ours is not theirs
            and _share(one, other, trains)
            and all(_may_join(a, b) for a in ours for b in theirs)
        ):
            groups |= dict.fromkeys(theirs, ours)
            ours += theirs
    distinct = {id(group): sorted(group, key=alignments.index) for group in groups.values()}
    return list(distinct.values())


def differing_settings(alignments: Sequence[Alignment]) -> Iterable[tuple[int, Notice]]:
    first = alignments[0]
    for number, each in enumerate(alignments):
        keys = Settings.model_fields.keys() - _LOCAL - {"days", "hours"}
        if differing := sorted(
            key for key in keys if getattr(each.settings, key) != getattr(first.settings, key)
        ):
            message = (
                f"It shares trains with {first.name!r} and is solved with it, so that corridor's "
                f"{', '.join(differing)} hold here too. Set alone = true to solve it by itself."
            )
            yield number, Notice("shared_settings", message)


def _may_join(one: Alignment, other: Alignment) -> bool:
    when = (
        (
            set(each.settings.days),
            set(map(span_s, each.settings.hours)),
            each.settings.reference_date,
            bool(each.placement.timetables),
        )
        for each in (one, other)
    )
    is_alone = one.corridor.alone or other.corridor.alone
    return not is_alone and next(when) == next(when) and one.ids.keys() != other.ids.keys()


def _newest_days(alignments: Sequence[Alignment], sources: Sources, as_of: date | None) -> dict[str, date]:
    """Of each station's records. It takes a pass over them all, so one serves every corridor."""
    if not alignments or sources.scan_records is None:
        return {}
    records = sources.scan_records(sorted({id_ for each in alignments for id_ in each.placement.records}))
    newest = records.filter(_DAY.le(as_of or date.max)).group_by("station").agg(_DAY.max())
    return dict(newest.collect(engine="streaming").iter_rows())


def _trains(
    alignment: Alignment, sources: Sources, newest: Mapping[str, date]
) -> dict[tuple[object, str], tuple[int, int]]:
    """Each that calls at two of its stations, by timetable or date and id, with its first and last time."""
    placement, lines = alignment.placement, alignment.corridor.lines
    calls = [
        sources.timetables[source]
        .calls.lazy()
        .filter(pl.col("station").is_in(list(labels)))
        .with_columns(key=source)
        for source, labels in placement.timetables.items()
    ]
    if not calls and sources.scan_records is not None:
        last = max(filter(None, map(newest.get, placement.records)), default=date.min + _RECENT)
        records = sources.scan_records(list(placement.records))
        calls = [records.filter(_DAY.is_between(last - _RECENT, last, "right")).with_columns(key=_DAY)]
    time_s = pl.coalesce("planned_arrival_s", "planned_departure_s")
    return {
        (key, train): (first_s, last_s)
        for each in calls
        for key, train, first_s, last_s in each.filter(pl.col("line").is_in(lines) if lines else True)
        .group_by("key", "train")
        .agg(first_s=time_s.min(), last_s=time_s.max(), stations=pl.col("station").n_unique())
        .filter(pl.col("stations") > 1, pl.col("first_s").is_not_null())
        .drop("stations")
        .collect()
        .iter_rows()
    }


def _share(
    one: Alignment, other: Alignment, trains: dict[Alignment, dict[tuple[object, str], tuple[int, int]]]
) -> bool:
    """Two corridors with no station in common share no train that is on both at once: that is its number."""
    ours, theirs = trains[one], trains[other]
    common = ours.keys() & theirs.keys()
    if not one.ids.keys().isdisjoint(other.ids):
        return bool(common)
    in_turn = sum(ours[key][1] < theirs[key][0] or theirs[key][1] < ours[key][0] for key in common)
    return 2 * in_turn > len(common)
