"""LinTim's FREQUENCY_AS_ATTRIBUTE: a line is listed once, and repeats evenly within the period."""

from pathlib import Path

import polars as pl

from railopt.errors import InputError, some
from railopt.files.rows import Rows
from railopt.files.table import LINE_NUMBER
from railopt.ingest.networks.lintim_clock import TOLERANCE, Clock, slack
from railopt.ingest.networks.lintim_files import LINE_CONCEPT, Configuration, find, read_rows
from railopt.maths.model.validate import MAX_EVENTS
from railopt.notices import Notice

_MAX_PAIRS = 50_000_000
_SPELL_OUT = "Generate the network with `ean_model_frequency; FREQUENCY_AS_MULTIPLICITY`."


def at_line_frequencies(
    folder: Path,
    settings: Configuration,
    clock: Clock,
    events: pl.DataFrame,
    rows: Rows,
    notices: list[Notice],
) -> tuple[pl.DataFrame, Rows]:
    """Repeat events and activities as their lines do. The second run of event 7 is "7.2"."""
    frequency = _frequencies(folder, settings, events, rows, notices)
    if frequency is None:
        return events, rows
    if frequency.sum() > MAX_EVENTS:
        raise InputError(f"{folder}: at its lines' frequencies, it has more than {MAX_EVENTS:,} events.")
    model = settings.word("ean_model_headway")
    if model not in (None, "SIMPLE", "NO_HEADWAYS") and "headway" in rows.frame["kind"]:
        raise InputError(
            f"{folder}: headways of the model {model} between frequencies are not read. {_SPELL_OUT}"
        )
    run, count = pl.col("run"), pl.col("frequency")
    events = (
        events.with_row_index("listed")
        .with_columns(frequency=frequency, run=pl.int_ranges(frequency))
        .explode("run")
        .with_row_index("event")
        .with_columns(
            pl.col("listed", "event").cast(pl.Int64),
            id=_numbered(run),
            repetition=(run + 1).cast(pl.String),
            time=pl.col("time") + (run * clock.period_s // count) / clock.unit_s,
            weight=pl.col("weight") / (1 if events["weight"].is_in([0.0, 1.0]).all() else count),
        )
    )
    activities = pl.concat([_repeated(rows, events, clock, notices), _syncs(events)], how="diagonal_relaxed")
    message = f"Lines repeat at their frequencies in {LINE_CONCEPT}, and their runs stay evenly spaced."
    notices.append(Notice("line_frequencies", message, "note"))
    return events, Rows(rows.name, activities)


def _frequencies(
    folder: Path, settings: Configuration, events: pl.DataFrame, rows: Rows, notices: list[Notice]
) -> pl.Series | None:
    """How often each event happens, or None if every one is listed."""
    model = settings.word("ean_model_frequency")
    if model == "FREQUENCY_AS_MULTIPLICITY" or (events["repetition"].fill_null("1") != "1").any():
        return None
    if find(folder, LINE_CONCEPT) is None:
        if model:
            message = f"{folder}: has no {LINE_CONCEPT} to give frequencies, so each line runs once a period."
            notices.append(Notice("line_frequencies", message))
        return None
    try:
        concept = read_rows(folder, LINE_CONCEPT, ("line_id", "edge_order", "edge_id", "frequency"))
        lines = concept.frame.select("line_id", frequency=concept.integers("frequency", least=0))
        lines = lines.drop_nulls().unique("line_id", keep="first")
        if unlisted := set(events["line"]).difference(lines["line_id"]):
            raise InputError(f"{concept.name}: gives no frequency for line {some(sorted(unlisted))}.")
    except InputError:
        if model:
            raise
        return None
    frequency = events["line"].replace_strict(lines["line_id"], lines["frequency"]).clip(1)
    if (frequency == 1).all():
        return None
    if model is None and "sync" not in rows.frame["kind"]:
        message = (
            f"{concept.name}: gives lines a frequency above 1, but each is read as running once a period. "
            "If they repeat, set `ean_model_frequency; FREQUENCY_AS_ATTRIBUTE` in Config.cnf."
        )
        notices.append(Notice("line_frequencies", message))
    return frequency if model else None


def _repeated(rows: Rows, events: pl.DataFrame, clock: Clock, notices: list[Notice]) -> pl.DataFrame:
    """A train's own activities go with each of its runs. The others join every two runs that keep them."""
    pairs = rows.frame
    for end in ("from", "to"):
        copies = events.select(
            pl.col("listed").alias(f"{end}_event"),
            pl.col("event", "run", "time", "frequency").name.suffix(f"_{end}"),
        )
        pairs = pairs.join(copies, on=f"{end}_event", maintain_order="left_right")
        pairs = pairs.filter(~clock.binds_nothing() | (pl.col(f"run_{end}") == 0))
        if end == "from" and pairs.height * events["frequency"].to_numpy().max() > _MAX_PAIRS:
            raise InputError(f"{rows.name}: at its lines' frequencies, it has too many activities.")
    is_own = pl.col("kind").is_in(["run", "dwell"])
    pairs = pairs.filter(~is_own | (pl.col("run_from") == pl.col("run_to"))).with_columns(
        from_event="event_from", to_event="event_to", difference=pl.col("time_to") - pl.col("time_from")
    )
    holds = pl.col("lower_bound") + slack(pairs, clock.period) <= pl.col("upper_bound") + TOLERANCE
    pairs = pairs.with_columns(holds=holds)
    # An activity that no pair keeps stays, to be refused like any other that the timetable breaks.
    is_kept = pl.col("holds") | ~pl.col("holds").any().over("id")
    if close := pairs.filter(~is_kept, kind="headway").height:
        message = (
            f"{rows.name}: at their frequencies, {close:,} pairs of runs break a headway, which is dropped."
        )
        notices.append(Notice("broken_headways", message))
    shares = 1 if (rows.frame["passengers"] == 1).all() else pl.len().over("id")
    return (
        pairs.filter(is_kept)
        .with_columns(
            id=_numbered(pl.int_range(pl.len()).over("id")), passengers=pl.col("passengers") / shares
        )
        .select(rows.frame.columns)
    )


def _syncs(events: pl.DataFrame) -> pl.DataFrame:
    apart = pl.col("time").diff()
    return events.select(
        LINE_NUMBER,
        id="sync-" + pl.col("id"),
        type=pl.lit("sync"),
        kind=pl.lit("sync"),
        from_event=pl.col("event") - 1,
        to_event="event",
        lower_bound=apart,
        upper_bound=apart,
        difference=apart,
        passengers=1.0,
    ).filter(events["run"] > 0)


def _numbered(repeat: pl.Expr) -> pl.Expr:
    return pl.when(repeat == 0).then("id").otherwise(pl.format("{}.{}", "id", repeat + 1))
