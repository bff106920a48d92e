"""The proposed timetable as one table, a row per event."""

from collections.abc import Sequence

import polars as pl

from railopt.export.stored import StoredProposal
from railopt.ingest.timetables.gtfs_stop_times import clock


def timetable_table(proposals: Sequence[StoredProposal], corridors: Sequence[str]) -> pl.DataFrame:
    table = pl.concat(_rows(proposal) for proposal in proposals)
    return table.filter(pl.col("corridor").is_in(corridors)) if corridors else table


def _rows(proposal: StoredProposal) -> pl.DataFrame:
    def time(column: str) -> pl.Expr:
        time_s = pl.col(column).round().cast(pl.Int64)
        return clock(pl.when(time_s < 0).then(time_s % round(proposal.period_s)).otherwise(time_s))

    verdicts = proposal.tables["kpis"].select("corridor", "direction", "recommended")
    return (
        proposal.tables["timetable"]
        .sort("corridor", "direction", "position")
        .join(verdicts, on=["corridor", "direction"], how="left", maintain_order="left")
        .select(
            *("corridor", "direction", "train", "line", "station", "kind", "stops"),
            time("reference_s").alias("reference_time"),
            time("optimized_s").alias("optimized_time"),
            *("reference_s", "optimized_s", "shift_s", "recommended", "run_id"),
            # Shows which of the times a planner has changed, if this comes back as a draft.
            exported_s="optimized_s",
        )
    )
