"""How much of the traffic the pattern covers, and what it leaves out or finds no match for."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from railopt.config.settings import Settings
from railopt.errors import some
from railopt.night.day.trains import clock
from railopt.night.problem.traffic import Traffic
from railopt.notices import Notice

_LOW_COVERAGE = 0.75
_LOW_MATCH = 0.5
_OLD_TIMETABLE_DAYS = 30
_UNMATCHED = pl.Schema(
    {"kind": pl.String(), "name": pl.String(), "journeys": pl.Int64(), "reason": pl.String()}
)


def coverage_tables(traffic: Traffic, settings: Settings, direction: str) -> dict[str, pl.DataFrame]:
    pattern = traffic.pattern
    journeys = pattern.journeys.filter(direction=direction)
    summary = {
        "source": traffic.source,
        "period_s": pattern.period_s,
        "first_date": pattern.dates[0],
        "last_date": pattern.dates[-1],
        "days": len(pattern.dates),
        "hours": ", ".join(settings.hours),
        "trains_per_cycle": sum(train.direction == direction for train in pattern.trains),
        "trains_seen": len(journeys),
        "trains_covered": journeys["pattern_train"].count(),
        "trains_exact": journeys["same_plan"].sum(),
        "coverage": pattern.coverage(direction),
    }
    tables = {
        "patterns": pl.DataFrame([summary]),
        "left_out_trains": _left_out(journeys),
        "unmatched": _unmatched(traffic, direction),
    }
    return {name: table.with_columns(direction=pl.lit(direction)) for name, table in tables.items()}


def pattern_notices(traffic: Traffic, settings: Settings, today: date) -> Iterator[Notice]:
    """What holds for the corridor as a whole."""
    yield from traffic.notices
    pattern = traffic.pattern
    if pattern.period_s != settings.period_s:
        yield Notice(
            "longer_period",
            f"No train repeats every {settings.period_s} s, so the cycle is taken as {pattern.period_s} s. "
            "Set period_s to say so.",
        )
    if pattern.listed_twice:
        message = f"{pattern.listed_twice} journeys set out within a minute of their twin, and count once."
        yield Notice("listed_twice", message, "note")
    if traffic.nearest_day not in pattern.dates:
        yield Notice(
            "timetable_changing",
            f"The pattern is that of {pattern.dates[0]} to {pattern.dates[-1]}; {traffic.nearest_day} is "
            "planned differently. If that is the timetable to improve, set reference_date to it.",
        )
    is_old = (today - pattern.dates[-1]).days > _OLD_TIMETABLE_DAYS
    if traffic.source == "timetable" and settings.reference_date is None and is_old:
        yield Notice("old_timetable", f"The timetable has no full service after {pattern.dates[-1]}.", "note")


def coverage_notices(traffic: Traffic, direction: str) -> Iterator[Notice]:
    pattern = traffic.pattern
    count = sum(train.direction == direction for train in pattern.trains)
    coverage = pattern.coverage(direction)
    trains = "1 train" if count == 1 else f"{count} trains"
    message = (
        f"The {direction} pattern has {trains} per {pattern.period_s / 60:g} minutes, "
        f"and covers {coverage:.0%} of the trains from {pattern.dates[0]} to {pattern.dates[-1]}."
    )
    left_out = _left_out(pattern.journeys.filter(direction=direction))
    if not left_out.is_empty():
        listed = (
            f"{row['from_station']} {clock(row['departure_s'])}" for row in left_out.iter_rows(named=True)
        )
        message += f" Left out: {some(dict.fromkeys(listed), 3)}."
    if coverage < _LOW_COVERAGE:
        yield Notice(
            "low_coverage", f"{message} The proposal does not allow for those; try other hours or period_s."
        )
    else:
        yield Notice("pattern", message, "note")
    covered = pattern.journeys.filter(direction=direction).drop_nulls("pattern_train")
    if (exact := len(covered.filter("same_plan")) / len(covered)) < _LOW_MATCH:
        yield Notice(
            "loose_pattern",
            f"Only {exact:.0%} of the {direction} trains that the pattern covers have exactly its times. "
            "If peak and off-peak differ, narrow `hours`.",
        )
    if traffic.history is not None:
        yield from _match_notices(traffic, traffic.history.filter(direction=direction), direction)


def _match_notices(traffic: Traffic, history: pl.DataFrame, direction: str) -> Iterator[Notice]:
    missing = _unmatched(traffic, direction).filter(pl.col("kind") != "recorded_line")
    for (kind,), rows in missing.group_by("kind", maintain_order=True):
        hint = " If their codes differ, add [aliases.stations]." if kind == "station" else ""
        yield Notice(
            f"unmatched_{kind}", f"The {direction} records lack these {kind}s: {some(rows['name'])}.{hint}"
        )
    matched = history.unique("journey")["pattern_train"]
    if matched.count() < _LOW_MATCH * len(matched):
        yield Notice(
            "few_matches",
            f"Only {matched.count()} of {len(matched)} recorded {direction} journeys match a train of the "
            "pattern. If the records are of this timetable, check their timezone and [aliases.lines].",
        )


def _left_out(journeys: pl.DataFrame) -> pl.DataFrame:
    return (
        journeys.filter(pl.col("pattern_train").is_null())
        .group_by("line", "from_station", "to_station", departure_s="start_s")
        .agg(pl.col("train").min(), days=pl.col("service_date").n_unique())
        .sort("departure_s", "from_station", "to_station", "line")
    )


def _unmatched(traffic: Traffic, direction: str) -> pl.DataFrame:
    if traffic.history is None:
        return _UNMATCHED.to_frame()
    history = traffic.history.filter(direction=direction)
    trains = [train for train in traffic.pattern.trains if train.direction == direction]
    stations = dict.fromkeys(call.station for train in trains for call in train.calls)
    seen_stations, seen_trains = set(history["station"].unique()), set(history["pattern_train"].unique())
    strays = history.filter(pl.col("pattern_train").is_null()).group_by(pl.col("line").fill_null(""))
    rows = [
        *(
            ("station", name, 0, "no record at this station")
            for name in stations
            if name not in seen_stations
        ),
        *(
            ("train", train.name, 0, "no record of this train")
            for train in trains
            if train.name not in seen_trains
        ),
        *(
            ("recorded_line", line, count, "no free train of the pattern with like stops and times")
            for line, count in sorted(strays.agg(pl.col("journey").n_unique()).iter_rows())
        ),
    ]
    return pl.DataFrame(rows, schema=_UNMATCHED, orient="row")
