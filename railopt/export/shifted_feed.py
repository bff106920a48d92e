"""Apply proposals to the trips of a GTFS feed."""

from collections.abc import Sequence
from pathlib import Path

from railopt.config.timetable_source import TimetableSource
from railopt.errors import InputError, some
from railopt.export.gtfs import write_gtfs
from railopt.export.inputs import change_notices, source_at, timetable_sources
from railopt.export.journeys import Journey
from railopt.export.retime import retimed_visits
from railopt.export.stored import StoredProposal
from railopt.export.traffic import Traffic
from railopt.ingest.timetables.gtfs import read_feed
from railopt.ingest.timetables.gtfs_feed import open_feed
from railopt.ingest.timetables.read import located, read_timetable
from railopt.notices import Notice


def write_shifted_feed(
    proposals: Sequence[StoredProposal], warehouse: Path, feed_path: Path | None, out: Path
) -> list[Notice]:
    proposals = [proposal for proposal in proposals if proposal.has_stations]
    if not proposals:
        raise InputError("a corridor that is given as a network has no GTFS trips. Choose another format.")
    newest = max(proposals, key=lambda proposal: proposal.run_id)
    source, others = _feed_and_others(newest, feed_path)
    feed = open_feed(source.path)
    timetable, visits = read_feed(feed, source.route_types)
    timetables = [timetable, *map(read_timetable, others)]
    traffic = {proposal.corridor: Traffic(proposal, timetables, warehouse) for proposal in proposals}
    in_feed = {corridor: own.journeys[timetable] for corridor, own in traffic.items()}
    if not any(journey.slot for journeys in in_feed.values() for journey in journeys):
        raise InputError(
            f"{source.path}: no trip has the times of the reference timetable of run {newest.run_id}. "
            "Run the job on this feed first."
        )
    steps_s = {proposal.corridor: max(round(proposal.step_s), 1) for proposal in proposals}
    visits, stuck = retimed_visits(visits, in_feed, steps_s)
    notices = [*write_gtfs(feed, visits, out), *([] if feed_path else change_notices(newest))]
    if stuck:
        message = f"These trips are left as they are, since their times would run backwards: {some(stuck)}."
        notices.append(Notice("stuck_trips", message))
    for corridor, own in traffic.items():
        own.leave_unshifted(timetable, set(stuck))
        notices += [_summary(corridor, own.journeys[timetable]), *own.warnings()]
    return notices


def _feed_and_others(
    proposal: StoredProposal, path: Path | None
) -> tuple[TimetableSource, list[TimetableSource]]:
    """The feed to shift, and the run's other timetables, whose trains may share the tracks."""
    sources = timetable_sources(proposal)
    feeds = [source for source in sources if source.format == "gtfs"]
    if path is not None:
        chosen = source_at(located(path), "gtfs", proposal)
        replaced = (
            feeds if len(feeds) == 1 else [each for each in feeds if each.path.name == chosen.path.name]
        )
        return chosen, [source for source in sources if source not in replaced]
    if len(feeds) != 1:
        count = f"{len(feeds)} GTFS feeds" if feeds else "no GTFS feed"
        raise InputError(f"run {proposal.run_id} read {count}. Name the one to shift with --feed.")
    if not feeds[0].path.exists():
        raise InputError(f"{feeds[0].path}: the run's feed is no longer there. Name it with --feed.")
    return feeds[0], [source for source in sources if source != feeds[0]]


def _summary(corridor: str, journeys: Sequence[Journey]) -> Notice:
    matching = sum(journey.slot is not None for journey in journeys)
    message = (
        f"{corridor}: {matching:,} of its {len(journeys):,} journeys in the feed have the pattern's times, "
        f"and {sum(journey.moves for journey in journeys):,} of those move. The others stay as they are."
    )
    return Notice("shifted_trips", message, "note" if matching else "warning")
