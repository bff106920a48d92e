"""Export stored proposals in one format, and say what a planner must know before using them."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from railopt.errors import InputError, some
from railopt.export.inputs import change_notices, timetable_sources
from railopt.export.lintim import write_lintim
from railopt.export.network import write_network
from railopt.export.plain_csv import csv_bytes
from railopt.export.shifted_feed import write_shifted_feed
from railopt.export.stored import StoredProposal
from railopt.export.table import timetable_table
from railopt.export.traffic import Traffic
from railopt.ingest.timetables.read import located, read_timetable
from railopt.notices import Notice

Proposals = Sequence[StoredProposal]


def export(
    proposals: Proposals, file_format: str, out: Path, warehouse: Path, feed: Path | None = None
) -> list[Notice]:
    """Write to a scratch place beside `out` first, so that a failure leaves what was there."""
    is_folder = file_format in ("network", "lintim")
    _check_destination(proposals, out, is_folder, feed)
    out.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".railopt-", dir=out if out.is_dir() else out.parent) as scratch:
        draft = Path(scratch) / "export"
        if file_format == "gtfs":
            notices = write_shifted_feed(proposals, warehouse, feed, draft)
        else:
            _export_cycle(proposals, file_format, draft)
            notices = _check_closeness(proposals, warehouse)
        if is_folder:
            out.mkdir(exist_ok=True)
        for file in sorted(draft.iterdir()) if is_folder else [draft]:
            file.replace(out / file.name if is_folder else out)
    notices += _losses(proposals, file_format)
    # The verdicts come last, where a long list of close trains cannot bury them.
    return [*dict.fromkeys(notices), *(caveat for proposal in proposals for caveat in proposal.caveats())]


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


def _export_cycle(proposals: Proposals, file_format: str, draft: Path) -> None:
    if file_format == "csv":
        draft.write_bytes(csv_bytes(timetable_table(proposals)))
        return
    if len(proposals) > 1:
        names = some(repr(proposal.corridor) for proposal in proposals)
        raise InputError(f"a network holds one corridor. Choose it with --corridor: {names}.")
    (proposal,) = proposals
    if file_format == "network":
        write_network(proposal.network(), proposal.times_s, draft)
    else:
        directions = np.array(proposal.events["direction"].to_list())
        write_lintim(proposal.network(), proposal.times_s, directions, draft)


def _check_closeness(proposals: Proposals, warehouse: Path) -> list[Notice]:
    notices: list[Notice] = []
    read_once = cache(read_timetable)
    for proposal in (proposal for proposal in proposals if proposal.has_stations):
        try:
            traffic = Traffic(proposal, list(map(read_once, timetable_sources(proposal))), warehouse)
        except InputError as error:
            notices.append(Notice("not_checked", f"Trains outside the pattern were not checked: {error}"))
        else:
            notices += [*change_notices(proposal), *traffic.warnings()]
    return notices
