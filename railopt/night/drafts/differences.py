"""What a draft adds, drops and borrows, and what that means for its verdict."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from railopt.maths.model.network import Mask
from railopt.night.advice.verdict import MOST_ASSUMED
from railopt.night.day.trains import Train
from railopt.night.drafts.conflicts import Conflict
from railopt.night.drafts.drafted import first_events
from railopt.night.problem.model import Model

_CONFLICTS_IN_A_REASON = 3


class Differences(NamedTuple):
    """In a day. Stops are those of trains that both timetables have."""

    trains_added: int
    trains_dropped: int
    stops_added: int
    stops_dropped: int
    borrowed_share: float  # of the draft's planned running and dwell time
    lost_trips_share: float  # of the reference's trips
    like_for_like_gain: float


def lacking(model: Model, scope: Mask, is_shared: Mask, shared_trains: set[Train]) -> tuple[int, int]:
    """The trains, and the other trains' stops, that the other timetable lacks."""
    trains = stops = 0
    lacks = scope & model.stops & ~is_shared
    for journey, first in first_events(model).items():
        own = slice(first, first + len(journey.points))
        if journey.train not in shared_trains:
            trains += bool(scope[own].any())
            continue
        # Where a train is cut back or extended, one of a stop's two events stays.
        calls = (np.arange(len(journey.points)) + 1) // 2
        stops += len(set(calls[lacks[own]].tolist()) - set(calls[is_shared[own]].tolist()))
    return trains, stops


def objections_to(conflicts: list[Conflict], differences: Differences) -> Iterator[str]:
    if conflicts:
        rest = len(conflicts) - _CONFLICTS_IN_A_REASON
        yield f"It has {len(conflicts)} conflict(s)."
        yield from (each.description for each in conflicts[:_CONFLICTS_IN_A_REASON])
        yield from [f"The table draft_conflicts has the other {rest}."] * (rest > 0)
    if differences.trains_dropped or differences.stops_dropped or differences.lost_trips_share > 0:
        yield "It drops trains or stops, and no figure counts what that costs their passengers."
    if differences.borrowed_share > MOST_ASSUMED:
        yield "Too much of it has no records of its own."


def account_of(differences: Differences) -> str:
    added, dropped, stops_added, stops_dropped, borrowed, lost, gain = differences
    counts = (
        ("adds", added, "train"),
        ("drops", dropped, "train"),
        ("adds", stops_added, "stop"),
        ("drops", stops_dropped, "stop"),
    )
    changes = ", ".join(f"{verb} {count} {what}(s)" for verb, count, what in counts if count)
    changes = " and ".join(changes.rsplit(", ", 1))
    sentences = [f"In a day it {changes}."] if changes else []
    if borrowed > 0:
        sentences.append(f"Durations are borrowed from like trains for {borrowed:.1%} of its planned time.")
    if lost > 0:
        sentences.append(f"{lost:.1%} of today's trips lose their train or stop.")
    if changes and not np.isnan(gain):
        sentences.append(f"At the stops that both timetables have, the gain is {gain:z.1%}.")
    return " ".join(sentences)
