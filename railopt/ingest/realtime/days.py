"""One service date of an archive, as a table of running records."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from railopt.errors import some
from railopt.files.table import LINE_NUMBER
from railopt.ingest.realtime.readings import CANCELLED, OF_THE_RUN, PROPAGATED, SKIPPED, STATED
from railopt.ingest.realtime.schedules import UNKNOWN
from railopt.ingest.records.parse import Summary
from railopt.ingest.records.schema import KINDS, PARSED, READER_VERSION, SPANS, TIMES, spans_of
from railopt.ingest.schema import STATION_NAMES
from railopt.notices import Notice

FORMAT = "gtfs-rt"
_UNMEASURED = "its run has only forecasts"
_COARSENESS_S = (5, 10, 15, 30, 60, 120)
# Every feed has a few stray trips, and every archive a few gaps.
_ALARMING_SHARE = 0.1
_ALARMING_STALE_SHARE = 0.5


class PolledTable:
    """Has the methods of a `TableParser`. A row is a visit of a run, or a run or poll that is left out."""

    def __init__(
        self,
        reasons: pl.Series,
        rows: pl.DataFrame | None = None,
        names: pl.DataFrame | None = None,
        notices: tuple[Notice, ...] = (),
        coarseness_s: int = 1,
    ) -> None:
        self._rows = PARSED.to_frame().with_columns(timezone=None) if rows is None else rows
        self._names = STATION_NAMES.to_frame() if names is None else names
        self._reasons, self._notices, self._coarseness_s = reasons, notices, coarseness_s

    def batches(self) -> Iterator[pl.DataFrame]:
        if self._rows.height:
            rows = self._rows.with_columns(pl.int_range(1, pl.len() + 1).alias(LINE_NUMBER))
            yield rows.select(PARSED.names()).cast(PARSED)

    def rejected(self) -> pl.DataFrame:
        numbered = self._reasons.sort().to_frame("reason").with_row_index(LINE_NUMBER, self._rows.height + 1)
        return spans_of(numbered.cast({LINE_NUMBER: pl.Int64})).cast(SPANS)

    def station_names(self) -> pl.DataFrame:
        return self._names.filter(pl.col("station").is_in(self._rows["station"].unique().implode()))

    def summary(self) -> Summary:
        day, zone = (
            self._rows.select("service_date", "timezone").row(0) if self._rows.height else (None, None)
        )
        rows_read = self._rows.height + len(self._reasons)
        return Summary(
            FORMAT, zone, False, rows_read, day, day, self._notices, READER_VERSION, self._coarseness_s
        )


def polled_day(
    day: date,
    visits: pl.DataFrame | None,
    readings: pl.DataFrame | None,
    unmatched: pl.DataFrame,
    names: pl.DataFrame | None,
    max_lead_s: int,
) -> PolledTable:
    left_out = unmatched.drop_nulls("reason")
    if visits is None or readings is None:
        return PolledTable(left_out["reason"], notices=tuple(_unknown_trips(left_out, 0)))
    events = _judged(readings, max_lead_s)
    runs = _runs(visits, readings, events)
    kept = runs.filter((pl.col("measured") > 0) | pl.col("is_cancelled"))
    trips = pl.concat([runs["train"], runs["train"].str.replace("@.*", "")]).implode()
    left_out = left_out.filter((pl.col("reason") != UNKNOWN) | ~pl.col("name").is_in(trips))
    events = events.filter(pl.col("plan").is_in(runs["plan"].implode()))
    rows = _rows(day, visits.join(kept.select("plan", "is_cancelled"), on="plan"), events)
    notices = [*_unknown_trips(left_out, runs.height), *_doubts(runs), *_staleness(events, max_lead_s)]
    coarseness_s = _coarseness_s(events)
    if coarseness_s > 1:
        message = f"A last prediction at most {max_lead_s} s before an event stands for its measurement."
        notices.append(Notice("predicted_times", message, "note"))
    reasons = left_out["reason"].extend_constant(_UNMEASURED, runs.height - kept.height)
    return PolledTable(reasons, rows, names, tuple(notices), coarseness_s)


def _judged(readings: pl.DataFrame, max_lead_s: int) -> pl.DataFrame:
    """The reading that counts for each event: what is stated, unless that is stale and was superseded."""
    says = pl.col("says")
    is_measured = says.is_in([STATED, PROPAGATED]) & (pl.col("lead_s") <= max_lead_s)
    is_final = (says == SKIPPED) | ((says == STATED) & is_measured)
    return (
        readings.filter(pl.col("event") != OF_THE_RUN)
        .sort("plan", "event", ~is_final, -pl.col("polled_s"))
        .unique(["plan", "event"], keep="first", maintain_order=True)
        .with_columns(is_measured=is_measured)
    )


def _runs(visits: pl.DataFrame, readings: pl.DataFrame, events: pl.DataFrame) -> pl.DataFrame:
    """A row per train. Of its plans in several feeds, the undoubted one with the most measured counts."""
    status = readings.filter(event=OF_THE_RUN).select("plan", is_cancelled=pl.col("says") == CANCELLED)
    measured = events.group_by("plan").agg(measured=pl.col("is_measured").sum())
    return (
        visits.filter(visit=0)
        .select("plan", "train", "is_doubtful")
        .join(status, on="plan", maintain_order="left")
        .join(measured, on="plan", how="left", maintain_order="left")
        .with_columns(pl.col("measured").fill_null(0))
        .sort(pl.col("measured") * ~pl.col("is_doubtful"), "measured", descending=True, maintain_order=True)
        .unique("train", keep="first", maintain_order=True)
    )


def _rows(day: date, visits: pl.DataFrame, events: pl.DataFrame) -> pl.DataFrame:
    for number, kind in enumerate(KINDS):
        of_kind = events.filter(pl.col("event") % 2 == number).select(
            "plan",
            pl.when("is_measured").then("delay_s").alias(kind),
            pl.col("says").alias(f"{kind}_says"),
            visit=pl.col("event") // 2,
        )
        visits = visits.join(of_kind, on=["plan", "visit"], how="left")
    is_first, is_last = pl.col("visit") == 0, pl.col("visit") == pl.col("count") - 1
    # Some feeds tell only of departures. Their delay then stands for the arrival's.
    lacks_arrivals = ~(pl.col("arrival_says").eq_missing(STATED).any()) & pl.col("arrival_says").is_null()
    lacks_end = is_last & pl.col("arrival_says").is_null()
    cancelled = pl.col("is_cancelled") | pl.col("arrival_says").eq_missing(SKIPPED)
    delays_s = {
        "arrival": pl.when(lacks_arrivals | lacks_end).then("departure").otherwise("arrival"),
        "departure": pl.col("departure"),
    }
    times_s = {}
    for kind, is_end in zip(KINDS, (is_first, is_last), strict=True):
        times_s[f"planned_{kind}_s"] = planned_s = pl.when(~is_end).then(f"planned_{kind}_s")
        times_s[f"actual_{kind}_s"] = pl.when(pl.col("exact") & ~cancelled).then(planned_s + delays_s[kind])
    # GTFS counts from noon less 12 hours, which is midnight at noon's offset from UTC.
    offset_min = (pl.lit(day).dt.epoch("s") - pl.col("zero_s")) // 60
    return (
        visits.drop_nulls("planned_arrival_s")
        .sort("train", "visit")
        .with_columns(**times_s, **{f"{time}_basis": offset_min for time in TIMES})
        .with_columns(service_date=pl.lit(day), cancelled=cancelled)
    )


def _coarseness_s(events: pl.DataFrame) -> int:
    """The width of an interval whose mean error is that of the predictions, or 1 if there are none.

    A prediction misses what the delay does during its lead, and the runs show how fast delay changes.
    """
    measured = events.filter("is_measured")
    leads_s = measured["lead_s"].clip(0).to_numpy()
    if not len(leads_s) or leads_s.mean() < 1:
        return 1
    steps = measured.select(
        pl.col("plan").diff(),
        change_s=pl.col("delay_s").diff(),
        time_s=(pl.col("polled_s") + pl.col("lead_s")).diff(),
    )
    change_s, time_s = steps.filter(plan=0).select(pl.col("change_s", "time_s").abs().sum()).row(0)
    # With no run to go by, the width is the interval between polls.
    error_s = leads_s.mean() * (change_s / time_s if time_s else 1 / 2)
    return min(_COARSENESS_S, key=lambda width_s: abs(width_s - 4 * error_s))


def _unknown_trips(left_out: pl.DataFrame, known: int) -> Iterator[Notice]:
    unknown = left_out.filter(reason=UNKNOWN)["name"].sort()
    if len(unknown) > _ALARMING_SHARE * (len(unknown) + known):
        yield Notice(
            "unknown_trips",
            f"{len(unknown):,} of {len(unknown) + known:,} trips are in no GTFS feed for that date, such as "
            f"{some(map(repr, unknown[:3]))}. Put the feed of that date in the folder of the polls.",
        )


def _doubts(runs: pl.DataFrame) -> Iterator[Notice]:
    if count := runs["is_doubtful"].sum():
        is_common = count > _ALARMING_SHARE * runs.height
        yield Notice(
            "other_feed" if is_common else "stray_plans",
            f"{count:,} of {runs.height:,} runs have another feed_version, other stops or other planned "
            "times than the GTFS feed, so their delays may be wrong or missing. Put the feed of that date "
            "in the folder of the polls.",
            "warning" if is_common else "note",
        )


def _staleness(events: pl.DataFrame, max_lead_s: int) -> Iterator[Notice]:
    polled_s = pl.col("polled_s")
    past = events.filter(pl.col("says") != SKIPPED, polled_s + pl.col("lead_s") <= polled_s.max())
    if (stale := (~past["is_measured"]).sum()) > _ALARMING_STALE_SHARE * past.height:
        yield Notice(
            "stale_predictions",
            f"{stale:,} of {past.height:,} events were last predicted over {max_lead_s} s ahead, or as "
            "uncertain, and are not measured. Poll more often, or raise `max_lead_s`.",
        )
