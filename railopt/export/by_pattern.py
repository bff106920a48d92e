"""Shifts for trains that no run has checked: those with exactly the times of a train of the cycle.

They serve a feed that is newer than the run, or a run that did not store its trains.
"""

from collections.abc import Iterator

import polars as pl

from railopt.config.corridor import Corridor
from railopt.export.stored import StoredProposal
from railopt.ingest.schema import Timetable
from railopt.night.day.area import Alignment, Area, joined
from railopt.night.day.detours import Detours
from railopt.night.day.halts import shifts_of_points
from railopt.night.day.planned import Planned
from railopt.night.day.sources import Sources
from railopt.night.day.trains import Journey


def pattern_shifts(
    proposal: StoredProposal, timetable: Timetable, record_stations: pl.DataFrame
) -> Iterator[tuple[str, list[float]]]:
    """A train stays if the shifts would reach beyond the corridor, or make its times run backwards."""
    config, sources, period_s = (
        proposal.config,
        Sources([timetable], record_stations),
        round(proposal.period_s),
    )
    names = proposal.tables["patterns"]["corridor"].unique(maintain_order=True)
    area = Area.of(config, [Alignment.of(config, _corridor(proposal, name), sources) for name in names])
    slots = {
        _plan(
            events["station"].to_list(), events["reference_s"].round().cast(pl.Int64).to_list(), period_s
        ): events["shift_s"].to_list()
        for events in proposal.events.partition_by("train", maintain_order=True)
    }
    planned = Planned(area, sources)
    detours = Detours(area, planned.trains, planned.positions)
    for train in planned.trains:
        of_events: dict[int, float] = {}
        for courses in joined(area.courses(tuple(call.station for call in train.calls), detours)):
            journey = Journey(train, courses)
            stations = [train.calls[point // 2].station for point in journey.points]
            shifts_s = slots.get(_plan(stations, list(journey.times_s), period_s))
            if shifts_s and not any(
                pinned and shifts_s[end] for pinned, end in zip(journey.pinned_ends, (0, -1), strict=True)
            ):
                of_events |= dict(zip(journey.points, shifts_s, strict=True))
        shifts_s = shifts_of_points(train, of_events, proposal.step_s)
        times_s = [0, *(time_s + shift_s for time_s, shift_s in zip(train.times_s, shifts_s, strict=True))]
        if of_events and times_s == sorted(times_s):
            yield from ((listing.id, shifts_s) for listing in train.listings)


def _plan(stations: list[str], times_s: list[int], period_s: int) -> tuple[object, ...]:
    return *stations, *(time_s - times_s[0] // period_s * period_s for time_s in times_s)


def _corridor(proposal: StoredProposal, name: str) -> Corridor:
    """As configured, or as the run divided the network."""
    if configured := next((each for each in proposal.config.corridors if each.name == name), None):
        return configured
    rows = proposal.tables["corridor_stations"].filter(corridor=name).sort("direction", "position")
    rows = rows.filter(direction=rows["direction"][0])
    stations = rows["station"].to_list() + rows["station"][:1].to_list() * bool(
        len(rows["previous_stations"][0])
    )
    return Corridor(
        name=name, stations=tuple(stations if rows["direction"][0] == "forward" else stations[::-1])
    )
