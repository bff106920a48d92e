"""Export stored proposals in one format, and say what a planner must know before using them."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from railopt.errors import InputError, some
from railopt.export.lintim import write_lintim
from railopt.export.network import write_network
from railopt.export.plain_csv import csv_bytes
from railopt.export.shifted_feed import write_shifted_feed
from railopt.export.stored import StoredProposal
from railopt.ingest.timetables.gtfs_stop_times import clock
from railopt.ingest.timetables.read import located
from railopt.notices import Notice

Proposals = Sequence[StoredProposal]


def export(
    proposals: Proposals,
    file_format: str,
    out: Path,
    warehouse: Path,
    feed: Path | None = None,
    corridors: Sequence[str] = (),
) -> list[Notice]:
    """Write to a scratch place beside `out` first, so that a failure leaves what was there."""
    is_folder = file_format in ("network", "lintim")
    _check_destination(proposals, out, is_folder, feed)
    out.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".railopt-", dir=out if out.is_dir() else out.parent) as scratch:
        draft = Path(scratch) / "export"
        notices = []
        if file_format == "gtfs":
            notices = write_shifted_feed(proposals, warehouse, feed, draft)
        else:
            _export_cycle(proposals, file_format, draft, corridors)
        if is_folder:
            out.mkdir(exist_ok=True)
        for file in sorted(draft.iterdir()) if is_folder else [draft]:
            file.replace(out / file.name if is_folder else out)
    notices += _losses(proposals, file_format)
    for proposal in proposals:
        if corridors and (others := [name for name in proposal.corridors if name not in corridors]):
            written = "Their times are needed too." if file_format == "csv" else "So they are written too."
            message = f"{some(others)} were solved with it and have one timetable with it. {written}"
            notices.append(Notice("solved_together", message, "note"))
    return [*dict.fromkeys(notices), *(notice for proposal in proposals for notice in proposal.notices())]


def _losses(proposals: Proposals, file_format: str) -> list[Notice]:
    """What the format cannot hold."""
    notices = []
    if file_format in ("gtfs", "lintim") and any(
        np.mod(each.times_s.round(6), 1).any() for each in proposals
    ):
        notices.append(Notice("rounded", "Fractional times are rounded to whole seconds.", "note"))
    if file_format == "network" and proposals[0].tables["kpis"]["history_runs"].sum():
        message = (
            "The network holds only the means of the fitted disturbances, so solving it gives other figures."
        )
        notices.append(Notice("means_only", message, "note"))
    return notices


def _check_destination(proposals: Proposals, out: Path, is_folder: bool, feed: Path | None) -> None:
    if out.exists() and not (out.is_dir() if is_folder else out.is_file()):
        raise InputError(
            f"{out}: this format is written as a {'folder' if is_folder else 'file'}. Set --out to one."
        )
    inputs = [Path(file).resolve() for proposal in proposals for file in proposal.sources["file"]]
    inputs += [located(feed).resolve()] if feed else []
    if out.resolve() in (file.parent if is_folder else file for file in inputs):
        raise InputError(f"{out}: is an input, which an export never overwrites. Set --out to another place.")


def _export_cycle(proposals: Proposals, file_format: str, draft: Path, corridors: Sequence[str]) -> None:
    if file_format == "csv":
        table = pl.concat(map(_event_rows, proposals))
        draft.write_bytes(
            csv_bytes(table.filter(pl.col("corridor").is_in(corridors)) if corridors else table)
        )
        return
    if len(proposals) > 1:
        names = some(repr(proposal.corridors[0]) for proposal in proposals)
        raise InputError(f"a network holds one corridor. Choose it with --corridor: {names}.")
    (proposal,) = proposals
    if file_format == "network":
        write_network(proposal.network(), proposal.times_s, draft)
    else:
        directions = np.array(proposal.events["direction"].to_list())
        write_lintim(proposal.network(), proposal.times_s, directions, draft)


def _event_rows(proposal: StoredProposal) -> pl.DataFrame:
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
