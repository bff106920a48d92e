"""Periodic event-activity networks of LinTim and TimPassLib, with their timetable as the reference."""

from collections import Counter, defaultdict
from math import inf
from pathlib import Path

import polars as pl

from railopt.errors import InputError
from railopt.files.rows import Rows
from railopt.ingest.networks.assumptions import Assumptions
from railopt.ingest.networks.columns import MAX_LABEL_LENGTH, network_of
from railopt.ingest.networks.lintim_clock import TOLERANCE, Clock, find_clock, slack
from railopt.ingest.networks.lintim_files import (
    ACTIVITY_COLUMNS,
    STOP_COLUMNS,
    Configuration,
    Dialect,
    find,
    read_rows,
)
from railopt.ingest.networks.lintim_frequencies import at_line_frequencies
from railopt.maths.model.network import EVENT_KINDS, Network
from railopt.maths.model.validate import MAX_EVENTS
from railopt.notices import Notice

PROCESS_KIND_OF_ACTIVITY = {
    "drive": "run",
    "wait": "dwell",
    "change": "connection",
    "headway": "headway",
    "turnaround": "turnaround",
    "sync": "sync",
}
# Far more than a network may have processes, since most activities are changes that bind nothing.
MAX_ACTIVITIES = 10_000_000
_IS_RUN = pl.col("kind") == "run"
_IS_TRAINS_OWN = pl.col("kind").is_in(["run", "dwell"])


def read_lintim(folder: Path, dialect: Dialect, assumptions: Assumptions) -> tuple[Network, list[Notice]]:
    events = _events(folder, dialect)
    rows = _activities(folder, dialect, events)
    settings = Configuration(folder, dialect)
    clock = find_clock(folder, settings, rows.frame, events["time"].to_numpy().max(), assumptions)
    notices = [*settings.notices, *clock.notices]
    events, rows = at_line_frequencies(folder, settings, clock, events, rows, notices)
    activities = _with_durations(rows, clock)
    binding = activities.filter(~clock.binds_nothing())
    events = _with_trains(events, binding.filter(_IS_TRAINS_OWN)).with_columns(
        time_s=(pl.col("time") * clock.unit_s).round(6), max_shift_s=pl.lit(float(assumptions.max_shift_s))
    )
    processes = _with_assumptions(_processes(binding, events, clock), assumptions)
    notices += _notices(processes, events, activities.height - binding.height, assumptions)
    return network_of(clock.period_s, events, processes), notices


def _events(folder: Path, dialect: Dialect) -> pl.DataFrame:
    rows = read_rows(folder, dialect.events, dialect.event_columns)
    rows.at_most(MAX_EVENTS, "events")
    too_long = pl.any_horizontal(pl.col(dialect.event_columns).str.len_chars() > MAX_LABEL_LENGTH)
    rows.refuse(too_long, f"a cell is longer than {MAX_LABEL_LENGTH} characters.")
    ids, kind = rows.unique("event_id"), rows.choices("type", EVENT_KINDS)
    timetable = read_rows(folder, dialect.timetable, ("event_id", "time"))
    timetable.positions("event_id", ids, dialect.events)
    row_of_event = rows.positions("event_id", timetable.unique("event_id"), dialect.timetable)
    is_arrival = (kind == "arrival").cast(pl.Float64)
    alighting = is_arrival * (rows.numbers("passengers", 0, least=0) if "passengers" in rows.frame else 0)
    if not is_arrival.sum():
        raise InputError(f"{rows.name}: has no arrival, so there is no delay to measure.")
    return rows.frame.with_columns(
        id=ids,
        kind=kind,
        line=rows.filled("line_id"),
        station=rows.filled("stop_id").replace(_stop_names(folder)),
        time=timetable.numbers("time").gather(row_of_event),
        weight=alighting if alighting.sum() else is_arrival,
    )


def _stop_names(folder: Path) -> dict[str, str]:
    """The long names of LinTim's Stop.giv, if they tell all stops apart."""
    if find(folder, "Stop.giv") is None:
        return {}
    stops = read_rows(folder, "Stop.giv", STOP_COLUMNS)
    names = stops.frame["long_name"].str.head(MAX_LABEL_LENGTH)
    is_usable = names.is_unique().all() and not names.has_nulls()
    return dict(zip(stops.unique("stop_id"), names, strict=True)) if is_usable else {}


def _activities(folder: Path, dialect: Dialect, events: pl.DataFrame) -> Rows:
    rows = read_rows(folder, dialect.activities, ACTIVITY_COLUMNS)
    rows.at_most(MAX_ACTIVITIES, "activities")
    rows.filled("from_event")
    rows.filled("to_event")
    start, end = (rows.positions(end, events["id"], dialect.events) for end in ("from_event", "to_event"))
    passengers = rows.numbers("passengers", empty=0, least=0)
    rows = rows.with_columns(
        id=rows.unique("activity_id"),
        kind=rows.choices("type", list(PROCESS_KIND_OF_ACTIVITY)).replace(PROCESS_KIND_OF_ACTIVITY),
        from_event=start,
        to_event=end,
        lower_bound=rows.numbers("lower_bound"),
        upper_bound=rows.numbers("upper_bound"),
        passengers=passengers if passengers.sum() else pl.lit(1.0),
        difference=events["time"].gather(end) - events["time"].gather(start),
    )
    rows.refuse(_IS_TRAINS_OWN & (pl.col("lower_bound") < 0), "a {type} cannot take less than no time.")
    return rows


def _with_durations(rows: Rows, clock: Clock) -> pl.DataFrame:
    rows = rows.with_columns(
        duration=pl.col("lower_bound") + slack(rows.frame, clock.period),
        spans_period=clock.is_spanned(),
    )
    rows.refuse(
        pl.col("duration") > pl.col("upper_bound") + TOLERANCE,
        f"the timetable breaks this {{type}}: with a period of {clock.period:g} time units it takes "
        "{duration:g}, outside its bounds of {lower_bound:g} to {upper_bound:g}.",
    )
    return rows.frame


def _with_trains(events: pl.DataFrame, runs_and_dwells: pl.DataFrame) -> pl.DataFrame:
    """Follow runs and dwells from each train's first event, so that its times rise past the period's end."""
    following = defaultdict(list)
    for start, end, duration in runs_and_dwells.select("from_event", "to_event", "duration").iter_rows():
        following[start].append((end, duration))
    direction = pl.col("direction").replace_strict({">": "f", "<": "b"}, default="-")
    names = events.select(pl.concat_str("line", direction, pl.col("repetition").fill_null("1"))).to_series()
    times = events["time"].to_list()
    trains: list[str | None] = [None] * events.height
    uses: Counter[str] = Counter()
    reached = set(runs_and_dwells["to_event"])
    # A circle line has no first event, and starts at whichever of its events comes first in the file.
    for first in sorted(range(events.height), key=reached.__contains__):
        if trains[first] is not None:
            continue
        name = names[first]
        uses[name] += 1
        trains[first], pending = (name if uses[name] == 1 else f"{name}.{uses[name]}"), [first]
        for event in pending:
            for end, duration in following[event]:
                if trains[end] is None:
                    trains[end], times[end] = trains[first], times[event] + duration
                    pending.append(end)
    return events.with_columns(train=pl.Series(trains), time=pl.Series(times))


def _processes(activities: pl.DataFrame, events: pl.DataFrame, clock: Clock) -> pl.DataFrame:
    """A headway's upper bound is the headway in the other order, which delay crosses too."""
    is_headway = pl.col("kind") == "headway"
    other_order = activities.filter(is_headway & ~pl.col("spans_period")).with_columns(
        id=pl.col("id") + "r",
        from_event="to_event",
        to_event="from_event",
        lower_bound=clock.period - pl.col("upper_bound"),
        duration=clock.period - pl.col("duration"),
    )
    processes = pl.concat([activities, other_order])
    start, end = processes["from_event"], processes["to_event"]
    difference = events["time"].gather(end) - events["time"].gather(start)
    upper_bound = pl.when(is_headway | pl.col("spans_period")).then(inf).otherwise("upper_bound")
    return processes.with_columns(
        cycle_offset=((pl.col("duration") - difference) / clock.period).round().cast(pl.Int64),
        min_s=(pl.col("lower_bound") * clock.unit_s).round(6),
        max_s=(upper_bound * clock.unit_s).round(6),
        train=events["train"].gather(start),
    )


def _with_assumptions(processes: pl.DataFrame, assumptions: Assumptions) -> pl.DataFrame:
    """A train whose runs all take their lower bound is taken to have its supplement inside them."""
    has_supplement = _IS_RUN & (pl.col("duration") > pl.col("lower_bound") + TOLERANCE)
    processes = processes.with_columns(is_assumed=_IS_RUN & ~has_supplement.any().over("train"))
    is_assumed, min_s = pl.col("is_assumed"), pl.col("min_s")
    bare_s = pl.min_horizontal((min_s / (1 + assumptions.supplement)).round(), min_s)
    return processes.with_columns(
        min_s=pl.when(is_assumed).then(bare_s).otherwise(min_s),
        max_s=pl.when(is_assumed & (pl.col("max_s") == min_s)).then(inf).otherwise("max_s"),
    ).with_columns(
        mean_disturbance_s=pl.when(_IS_RUN).then(min_s * assumptions.disturbance).otherwise(0.0),
        distribution=pl.lit("exponential"),
        budget=pl.when(_IS_TRAINS_OWN).then(pl.concat_list("train")),
    )


def _notices(
    processes: pl.DataFrame, events: pl.DataFrame, free: int, assumptions: Assumptions
) -> list[Notice]:
    message = (
        "The network states no disturbances. Where none are given, each run's are assumed to be "
        f"exponential, with a mean of {assumptions.disturbance * 100:g}% of its minimum time."
    )
    notices = [Notice("disturbances_assumed", message)]
    if trains := processes.filter("is_assumed")["train"].n_unique():
        message = (
            f"{trains:,} of {events['train'].n_unique():,} trains run exactly at their lower bounds, which "
            f"are assumed to hold a supplement of {assumptions.supplement * 100:g}%. Their new running times "
            "may lie outside the bounds in the files."
        )
        notices.append(Notice("supplement_assumed", message))
    if free:
        message = f"{free:,} changes or syncs span the whole period, so they bind nothing and are left out."
        notices.append(Notice("free_activities", message, "note"))
    if not events["weight"].is_in([0.0, 1.0]).all():
        notices.append(Notice("passenger_weights", "Arrivals are weighted by their passengers.", "note"))
    return notices
