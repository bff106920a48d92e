"""Gives each recorded journey to a train of the planned day, by stations, line and time."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from railopt.maths.model.network import Floats, Indices, Labels
from railopt.night.day.area import Area
from railopt.night.day.recorded import Recorded
from railopt.night.day.trains import Journey
from railopt.night.problem.model import Model

# Old timetables still show how a train runs, so the history is matched generously.
_TOLERANCE_S = 600
# Between two trains that are equally near in time, the one with the journey's stops wins.
_COST_OF_ANOTHER_STOP_S = 60
# A guest goes to a train of its line, then to one with most of its calls, then to the nearest in time.
_COST_OF_A_GUEST, _COST_OF_OTHER_CALLS = 1e9, 1e8

_Shape = tuple[tuple[str, bool], ...]


@dataclass(frozen=True, eq=False)
class History:
    """The recorded journeys of a problem.

    `calls` is that of `Recorded`, less `train`. `host` is the first event of the train that the journey
    is most like, or null. It is a `guest` there if it was planned far from that train, and `same_plan` says
    that it was planned exactly so; of two with one host on one day, the lower `cost` takes its place.
    `parts` says for a `way`, `call` and `kind` of event which `part` of the model it is in.
    """

    calls: pl.DataFrame
    parts: pl.DataFrame
    coarseness_s: Mapping[date, int]

    @classmethod
    def of(cls, recorded: Recorded, area: Area, model: Model) -> Self:
        assert model.pattern is not None
        number = {(part.corridor, part.direction): at for at, part in enumerate(model.parts)}
        rows = [
            (way, point // 2, "departure" if point % 2 else "arrival", part)
            for way, each in enumerate(recorded.ways)
            for course in each.courses
            if (part := number.get((area.alignments[course.corridor].name, course.direction))) is not None
            for point in range(2 * course.calls[0] + 1, 2 * course.calls[-1] + 1)
        ]
        schema = {"way": pl.Int32, "call": pl.Int32, "kind": pl.String, "part": pl.Int32}
        parts = pl.DataFrame(rows, schema, orient="row")
        is_inside = pl.col("way").is_in(parts["way"].unique().implode())
        hosts = _hosts(
            recorded, recorded.plans.with_row_index("plan").filter(is_inside), model.pattern.first_events
        )
        journeys = recorded.journeys.select("journey", "plan").join(hosts, on="plan").drop("plan")
        return cls(
            recorded.calls.drop("train")
            .filter(is_inside)
            .join(journeys, on="journey", maintain_order="left"),
            parts,
            recorded.coarseness_s,
        )


class _Trains(NamedTuple):
    """Those of one shape."""

    shape: _Shape
    places: dict[tuple[str, int, int], int]
    times_s: Floats  # (trains, events)
    lines: Labels
    first_events: Indices


def _hosts(recorded: Recorded, plans: pl.DataFrame, first_events: dict[Journey, int]) -> pl.DataFrame:
    by_shape = defaultdict(list)
    for journey in first_events:
        by_shape[journey.shape].append(journey)
    calling = defaultdict(list)
    hosts: list[_Trains] = []
    for shape, own in by_shape.items():
        for station in {station for station, _ in shape}:
            calling[station].append(len(hosts))
        times_s, lines = (
            np.array([each.times_s for each in own], np.float64),
            np.array([each.train.line for each in own]),
        )
        hosts.append(
            _Trains(shape, _places(shape), times_s, lines, np.array([first_events[each] for each in own]))
        )
    known_lines = list({journey.train.line for journey in first_events})

    found = [pl.DataFrame(schema={"plan": pl.UInt32, "host": pl.Int64, "cost": pl.Float64})]
    for way, stops, numbers, *columns in (
        plans.group_by("way", "stops").agg("plan", "arrival_s", "departure_s", "line").iter_rows()
    ):
        shape = tuple(zip(recorded.ways[way].stations, stops, strict=True))
        times_s = np.stack(columns[:2], axis=-1).reshape(len(numbers), -1)[:, 1:-1].astype(np.float64)
        guests = _Trains(shape, _places(shape), times_s, np.array(columns[2]), np.array(numbers))
        best, host = np.full(len(numbers), np.inf), np.full(len(numbers), -1)
        shared = Counter(each for station in {station for station, _ in shape} for each in calling[station])
        for trains in (hosts[each] for each in sorted(shared) if shared[each] >= 2):
            for costs in _costs(guests, trains, known_lines):
                is_better = costs.min(axis=1) < best
                best, host = (
                    np.minimum(costs.min(axis=1), best),
                    np.where(is_better, trains.first_events[costs.argmin(axis=1)], host),
                )
        found.append(pl.DataFrame({"plan": numbers, "host": host, "cost": best}, found[0].schema))
    return pl.concat(found).with_columns(
        pl.col("host").replace(-1, None),
        guest=pl.col("cost") >= _COST_OF_A_GUEST,
        same_plan=pl.col("cost") < 1e-3,
    )


def _costs(guests: _Trains, trains: _Trains, known_lines: Sequence[str]) -> Iterator[Floats]:
    """An array (guests, trains), unless the two shapes do not go the same way."""
    pairs = [(at, trains.places[place]) for place, at in guests.places.items() if place in trains.places]
    own, theirs = np.array(pairs, np.int64).reshape(-1, 2).T
    if len({(at + 1) // 2 for at in own}) < 2 or (np.diff(theirs) <= 0).any():
        return
    off_s = np.abs(guests.times_s[:, None, own] - trains.times_s[None, :, theirs]).mean(axis=-1)
    stops, their_stops = ({station for station, stops in each.shape if stops} for each in (guests, trains))
    other_stops = len(stops ^ their_stops)
    same_line = guests.lines[:, None] == trains.lines
    other_line = np.isin(guests.lines, known_lines)[:, None] & ~same_line
    similar = np.where(other_line, other_stops == 0, 2 * other_stops <= len(their_stops))
    is_near = (off_s <= _TOLERANCE_S) & (similar | (same_line & (trains.lines != "")))
    alike = sum(guests.shape[(at + 1) // 2] == trains.shape[(other + 1) // 2] for at, other in pairs)
    unshared = 1 - alike / len(trains.places)
    as_guest = _COST_OF_A_GUEST * (2 - same_line) + _COST_OF_OTHER_CALLS * unshared + off_s
    yield np.where(
        is_near,
        off_s + _COST_OF_ANOTHER_STOP_S * other_stops + 1e-4 * other_line,
        as_guest if unshared <= 0.5 and alike >= 2 else np.inf,
    )


def _places(shape: _Shape) -> dict[tuple[str, int, int], int]:
    """The position of each event, by its station, its kind and how often that has come before."""
    seen: Counter[tuple[str, int]] = Counter()
    places = {}
    for position in range(2 * len(shape) - 2):
        event = shape[(position + 1) // 2][0], position % 2
        places[*event, seen[event]] = position
        seen[event] += 1
    return places
