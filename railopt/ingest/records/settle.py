"""Make `RECORDS` of parsed rows, by the rules that need a whole service date from every file."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from railopt.files.table import LINE_NUMBER
from railopt.ingest.records.clock import elapsed_times
from railopt.ingest.records.parse import Summary
from railopt.ingest.records.placeholders import find_placeholders, without_times
from railopt.ingest.records.readings import last_readings, with_forecasts_marked, without_forecasts
from railopt.ingest.records.schema import ACTUAL, PLANNED, RUN, VISIT
from railopt.ingest.schema import RECORDS

_PLACE = ("service_date", "origin", LINE_NUMBER)


@dataclass(frozen=True)
class Origin:
    """A file that rows come from. One that is `gone` yields to those that are still there."""

    name: str
    summary: Summary
    gone: bool = False


def settle(rows: pl.DataFrame, origins: Sequence[Origin]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Take `PARSED` rows with `origin`, their file's position in `origins`, where later files win ties.

    Return `RECORDS` with `file`, `line_number` and `extra`, and the rejected rows with their `reason`.
    """
    rows = with_forecasts_marked(_on_one_clock(_up_to_date(rows, origins), origins))
    is_shared = _may_share_a_visit(rows)
    rejected = [rows.clear().select(*_PLACE, reason=pl.lit(""))]
    if is_shared.any():
        # Published archives repeat a call for other causes than polling, such as a replacement train.
        is_native = pl.col("origin").is_in(
            [at for at, each in enumerate(origins) if each.summary.format == "native"]
        )
        shared = without_forecasts(last_readings(rows.filter(is_shared), is_native))
        rejected.append(shared.select(*_PLACE, "reason").drop_nulls())
        shared = _with_reasons(shared.filter(pl.col("reason").is_null()), origins, is_native)
        rejected.append(shared.select(*_PLACE, "reason").drop_nulls())
        rows = pl.concat(
            [rows.filter(~is_shared), _paired(shared.filter(pl.col("reason").is_null()).drop("reason"))]
        )
    rows = without_forecasts(rows)
    coupling = [position for position, origin in enumerate(origins) if origin.summary.lists_coupled_trains]
    if coupling:
        may_couple = pl.col("origin").is_in(coupling)
        single, doubled = _without_coupled(rows.filter(may_couple))
        rows = pl.concat([rows.filter(~may_couple), single])
        rejected.append(doubled.select(*_PLACE, "reason"))
    file = _name_of(pl.col("origin"), origins).alias("file")
    extra = pl.coalesce("^extra$", False).alias("extra")
    records = _passing_at_one_time(rows).select(*RECORDS, file, LINE_NUMBER, extra)
    return records, pl.concat(rejected).with_columns(file).drop("origin")


def _up_to_date(rows: pl.DataFrame, origins: Sequence[Origin]) -> pl.DataFrame:
    """The first reader kept placeholders, and a file that is gone cannot be read again."""
    early = [at for at, origin in enumerate(origins) if origin.gone and origin.summary.reader_version == 1]
    if not early:
        return rows
    parts = rows.partition_by("origin")
    return pl.concat(
        without_times(part, find_placeholders(part)) if part["origin"][0] in early else part for part in parts
    )


def _may_share_a_visit(rows: pl.DataFrame) -> pl.Series:
    """A quick sieve by hash: the slower rules then see only the rows that may need them."""
    hashes = rows.select(VISIT).hash_rows()
    ordered = hashes.sort().to_numpy()
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    return hashes.is_in(pl.Series(repeated).implode())


def _name_of(position: pl.Expr, origins: Sequence[Origin]) -> pl.Expr:
    return pl.lit(pl.Series([origin.name for origin in origins], dtype=pl.String)).gather(position)


def _on_one_clock(rows: pl.DataFrame, origins: Sequence[Origin]) -> pl.DataFrame:
    by_zone: dict[str | None, list[int]] = {}
    for position, origin in enumerate(origins):
        by_zone.setdefault(origin.summary.timezone, []).append(position)
    if len(by_zone) <= 1:
        return elapsed_times(rows, next(iter(by_zone), None))
    return pl.concat(
        elapsed_times(rows.filter(pl.col("origin").is_in(positions)), zone)
        for zone, positions in by_zone.items()
    )


def _with_reasons(rows: pl.DataFrame, origins: Sequence[Origin], is_native: pl.Expr) -> pl.DataFrame:
    """Of the rows for one train and station, reject those that another file or an earlier line outdoes."""
    gone = [position for position, origin in enumerate(origins) if origin.gone]
    planned_count, measured_count = (
        pl.sum_horizontal(pl.col(names).is_not_null()) for names in (PLANNED, ACTUAL)
    )
    merits = (
        ~pl.col("origin").is_in(gone),
        # A cancellation is as much news as a measurement, so the later of the two wins.
        pl.when(is_native & pl.col("cancelled")).then(planned_count).otherwise(measured_count),
        planned_count,
        "origin",
        LINE_NUMBER,
    )
    ranked = rows.sort(merits, descending=[True, True, True, True, False])
    winners = [
        pl.when(pl.col(planned).is_not_null()).then(
            pl.when(pl.col(planned).is_not_null()).then("origin").first(ignore_nulls=True).over(VISIT)
        )
        for planned in PLANNED
    ]
    ranked = ranked.with_columns(
        winner=pl.coalesce(pl.when(winner != pl.col("origin")).then(winner) for winner in winners)
    )
    reason = (
        pl.when(pl.col("winner").is_not_null())
        .then("duplicate of a row in " + _name_of(pl.col("winner"), origins))
        .when(~pl.struct("origin", *VISIT, *PLANNED).is_first_distinct())
        .then(pl.lit("duplicate of another row in this file"))
    )
    return ranked.with_columns(reason=reason).drop("winner")


def _paired(rows: pl.DataFrame) -> pl.DataFrame:
    """Join an arrival without a departure to the departure without an arrival that follows it."""
    arrival_s, departure_s = map(pl.col, PLANNED)
    rows = rows.sort(*VISIT, pl.coalesce(PLANNED), arrival_s.is_null())
    is_same_visit = pl.all_horizontal(pl.col(key) == pl.col(key).shift(-1) for key in VISIT)
    rows = rows.with_columns(
        opens=(departure_s.is_null() & arrival_s.is_null().shift(-1) & is_same_visit).fill_null(False)
    )

    def joined(name: str, value: pl.Expr) -> pl.Expr:
        return pl.when("opens").then(value).otherwise(name).alias(name)

    return (
        rows.with_columns(
            *(joined(name, pl.col(name).shift(-1)) for name in (PLANNED[1], ACTUAL[1])),
            joined("stops", pl.col("stops") | pl.col("stops").shift(-1)),
            joined("cancelled", pl.col("cancelled") & pl.col("cancelled").shift(-1)),
        )
        .filter(~pl.col("opens").shift(fill_value=False))
        .drop("opens")
    )


def _passing_at_one_time(rows: pl.DataFrame) -> pl.DataFrame:
    """Where a train passes, arrival equals departure: the departure if that was measured.

    A stop where nobody boards keeps its planned dwell, and both its times.
    """
    if rows["stops"].all():
        return rows
    uses_arrival = pl.col(PLANNED[1]).is_null() | (
        pl.col(ACTUAL[1]).is_null() & pl.col(ACTUAL[0]).is_not_null()
    )
    stands = pl.col("stops") | (pl.col(PLANNED[0]) < pl.col(PLANNED[1]))
    return rows.with_columns(
        pl.when(stands).then(name).when(uses_arrival).then(pair[0]).otherwise(pair[1]).alias(name)
        for pair in (PLANNED, ACTUAL)
        for name in pair
    )


def _without_coupled(rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Keep each shared section for the train with the most stops, then the lowest number.

    Trains are coupled where they have the same line and planned times on two sections or more, or on all
    the sections of one. A single section is not enough: on four tracks, trains leave side by side.
    Return the rows kept, less their shared events, and the rows rejected, with a `reason`.
    """
    rows = rows.sort(*RUN, pl.coalesce("planned_arrival_s", "planned_departure_s"), "planned_departure_s")
    rows = rows.with_row_index("row")
    rows = rows.join(_carriers(rows), on="row", how="left", maintain_order="left")
    carrier = {"arrival": pl.col("carrier").shift(), "departure": pl.col("carrier")}
    rows = rows.with_columns(
        *(
            pl.when(carrier[kind].is_null()).then(f"{side}_{kind}_s")
            for kind in carrier
            for side in ("planned", "actual")
        ),
        reason="runs coupled to train " + pl.coalesce(carrier.values()),
    ).drop("row", "carrier")
    is_doubled = pl.col("planned_arrival_s").is_null() & pl.col("planned_departure_s").is_null()
    return rows.filter(~is_doubled).drop("reason"), rows.filter(is_doubled)


def _carriers(rows: pl.DataFrame) -> pl.DataFrame:
    """For each `row` from which a train leaves coupled, the train that carries it."""
    section = ("service_date", "line", "station", "planned_departure_s", "to_station", "to_arrival_s")
    sections = (
        rows.with_columns(
            to_station=pl.col("station").shift(-1).over(RUN),
            to_arrival_s=pl.col("planned_arrival_s").shift(-1).over(RUN),
            is_run=~pl.col("cancelled") & ~pl.col("cancelled").shift(-1).over(RUN),
            sections=(pl.len() - 1).over(RUN),
        )
        .filter("is_run")
        .drop_nulls(["planned_departure_s", "to_arrival_s"])
        .sort(-pl.col("sections").cast(pl.Int64), pl.col("train").str.len_chars(), "train")
        .with_columns(carrier=pl.col("train").first().over(section))
        .filter(pl.col("carrier") != pl.col("train"))
    )
    shared = pl.len().over(*RUN, "carrier")
    return sections.filter((shared >= 2) | (shared == pl.col("sections"))).select("row", "carrier")
