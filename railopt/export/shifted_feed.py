"""Apply proposals to the trips of a GTFS feed."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import polars as pl

from railopt.config.timetable_source import TimetableSource
from railopt.errors import InputError, some
from railopt.export.by_pattern import pattern_shifts
from railopt.export.gtfs import write_gtfs
from railopt.export.stored import StoredProposal
from railopt.files.streams import file_sha256
from railopt.ingest.schema import Timetable
from railopt.ingest.timetables.calls import ARRIVAL, DEPARTURE, STARTS_CALL
from railopt.ingest.timetables.gtfs import read_feed
from railopt.ingest.timetables.gtfs_feed import STOP_TIMES, open_feed
from railopt.ingest.timetables.read import located, timetable_files
from railopt.maths.model.network import Floats
from railopt.night.day.planned import IS_TIMED
from railopt.notices import Notice
from railopt.warehouse.records.layout import Layout
from railopt.warehouse.records.manifest import load_manifest
from railopt.warehouse.records.parsed import station_names


def write_shifted_feed(
    proposals: Sequence[StoredProposal], warehouse: Path, feed_path: Path | None, out: Path
) -> list[Notice]:
    proposals = [proposal for proposal in proposals if proposal.has_stations]
    if not proposals:
        raise InputError("a corridor that is given as a network has no GTFS trips. Choose another format.")
    source = _feed_source(max(proposals, key=lambda proposal: proposal.run_id), feed_path)
    feed = open_feed(source.path)
    timetable, visits = read_feed(feed, source.route_types)
    times = pl.concat_list(pl.coalesce(ARRIVAL, DEPARTURE), pl.coalesce(DEPARTURE, ARRIVAL))
    times_s = dict(timetable.calls.filter(IS_TIMED).group_by("train").agg(times.explode()).iter_rows())

    shifts_s: dict[str, Floats] = {}
    owners: dict[str, str] = {}
    notices = list(_solved_apart(proposals))
    for proposal in proposals:
        own = {
            train: own_s
            for train, reference_s, own_s in proposal.moved.select("train", "reference_s", "shift_s").rows()
            if times_s.get(train) == reference_s
        }
        if proposal.day.is_empty() or not _is_unchanged(proposal, source.path):
            own |= _unchecked(proposal, timetable, warehouse, set(own))
            notices.append(_not_checked(proposal, source.path))
        for train, own_s in own.items():
            known_s = shifts_s.setdefault(train, np.zeros(len(own_s)))
            if ((known_s != 0) & (np.array(own_s) != 0) & (known_s != own_s)).any():
                raise _disagreement(owners[train], proposal.name, train)
            shifts_s[train], owners[train] = np.where(known_s != 0, known_s, own_s), proposal.name
    moving = sum(bool(own_s.any()) for own_s in shifts_s.values())
    notices.append(Notice("shifted_trips", f"{moving:,} of the feed's {len(times_s):,} trains move.", "note"))
    return [*write_gtfs(feed, _retimed(visits, shifts_s), out), *notices]


def _feed_source(proposal: StoredProposal, path: Path | None) -> TimetableSource:
    """The feed at `path`, or the run's, with the route types configured for a feed of that name."""
    if path is None:
        files = [Path(file) for file in proposal.sources.filter(format="gtfs")["file"]]
        folders = {file.parent for file in files if file.name.lower() == STOP_TIMES}
        feeds = list({file.parent if file.parent in folders else file for file in files})
        if len(feeds) != 1:
            count = f"{len(feeds)} GTFS feeds" if feeds else "no GTFS feed"
            raise InputError(f"run {proposal.run_id} read {count}. Name the one to shift with --feed.")
        if not (path := feeds[0]).exists():
            raise InputError(f"{path}: the run's feed is no longer there. Name it with --feed.")
    path, configured = located(path), proposal.config.timetables
    named = [source for source in configured if source.path.name in (path.name, path.parent.name)]
    route_types = next((source.route_types for source in (*named, *configured)), None)
    return TimetableSource.model_validate({"path": path, "format": "gtfs", "route_types": route_types})


def _is_unchanged(proposal: StoredProposal, feed: Path) -> bool:
    read = set(proposal.sources.filter(format="gtfs")["sha256"])
    files = timetable_files(feed)
    return all(
        file_sha256(file) in read for file in files if file.suffix.lower() == ".txt" or len(files) == 1
    )


def _unchecked(
    proposal: StoredProposal, timetable: Timetable, warehouse: Path, checked: set[str]
) -> dict[str, list[float]]:
    """A train that the run held fixed stays so."""
    layout = Layout(warehouse)
    stations = station_names(layout, (file.parsed for file in load_manifest(layout).files))
    found = dict(pattern_shifts(proposal, timetable, stations))
    if not found and not checked:
        raise InputError(
            f"{timetable.path}: no trip has the times of the reference timetable of run {proposal.run_id}. "
            "Run the job on this feed first."
        )
    fixed = set(proposal.day.filter(pl.col("slot").is_null())["train"])
    return {
        train: shifts_s for train, shifts_s in found.items() if train not in checked and train not in fixed
    }


def _not_checked(proposal: StoredProposal, feed: Path) -> Notice:
    if proposal.day.is_empty():
        cause = f"run {proposal.run_id} did not allow for the trains outside its pattern"
    else:
        cause = f"{feed} is not the feed that run {proposal.run_id} read"
    message = (
        f"{proposal.name}: {cause}. Trips that have the times of its reference are shifted, but are "
        "not checked against the others. Run the job on this feed for times that are."
    )
    return Notice("timetable_changed", message)


def _solved_apart(proposals: Sequence[StoredProposal]) -> Iterator[Notice]:
    """Problems that have a train in common were each solved as if the other did not change."""
    days = pl.concat(proposal.day.select("train", "position", "problem") for proposal in proposals)
    shared = days.filter(pl.col("problem").n_unique().over("train", "position") > 1)
    if len(proposals) > 1 and (names := shared["problem"].unique().sort().to_list()):
        message = (
            f"{some(map(repr, names))} share trains but were solved apart, so their times are not "
            "checked against each other. Export one of them, with --corridor."
        )
        yield Notice("solved_apart", message)


def _disagreement(one: str, other: str, train: str) -> InputError:
    return InputError(
        f"the corridors {one!r} and {other!r} give train {train} different times. "
        "Export one of them, with --corridor."
    )


def _retimed(visits: pl.DataFrame, shifts_s: dict[str, Floats]) -> pl.DataFrame:
    """Visits in a row to one station are one call, which arrives with the first and leaves with the last."""
    moving = {
        train: np.floor(own_s + 0.5).astype(np.int32) for train, own_s in shifts_s.items() if own_s.any()
    }
    every_s = np.concatenate([np.zeros(0, np.int32), *moving.values()])
    calls = pl.DataFrame(
        {
            "train": pl.Series(
                [train for train, own_s in moving.items() for _ in own_s[::2]], dtype=pl.String
            ),
            "arrives_s": every_s[::2],
            "leaves_s": every_s[1::2],
        }
    ).with_columns(call=pl.int_range(1, pl.len() + 1).over("train"))
    visits = visits.with_columns(visit=STARTS_CALL.cum_sum()).with_columns(
        call=pl.when(ARRIVAL.is_not_null()).then("visit").rank("dense").over("train").cast(pl.Int64)
    )
    arrives_s, leaves_s = (pl.col(name).fill_null(0) for name in ("arrives_s", "leaves_s"))
    earliest_s, latest_s = ARRIVAL.min().over("visit") + arrives_s, DEPARTURE.max().over("visit") + leaves_s
    return visits.join(calls, on=["train", "call"], how="left", maintain_order="left").with_columns(
        (ARRIVAL + arrives_s).clip(earliest_s, latest_s),
        pl.when(pl.col("visit").is_last_distinct())
        .then(DEPARTURE + leaves_s)
        .otherwise((DEPARTURE + arrives_s).clip(earliest_s, latest_s)),
        is_shifted=(arrives_s != 0) | (leaves_s != 0),
    )
