"""Passengers' time: from their trips between stops, or from the load on each run and dwell."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple, Self

import numpy as np

from railopt.errors import InputError
from railopt.maths.model.graph import connected_groups, spans
from railopt.maths.model.network import Floats, Indices, Mask, Network


class Demand(NamedTuple):
    """Passengers between two stations, on any line or on one."""

    from_station: str
    to_station: str
    passengers: float
    line: str | None = None


@dataclass(frozen=True, eq=False)
class Trips:
    """A trip leads from a departure at a stop to an arrival at a later stop, along runs and dwells."""

    stops: Mask  # per event
    origin: Indices
    destination: Indices
    offset_s: Floats  # the periods that it crosses
    least_s: Floats  # the sum of its minima
    passengers: Floats
    unserved: tuple[int, ...] = ()  # the rows of the demand that no train serves

    @classmethod
    def of(cls, network: Network, stops: Mask | None = None, demand: Sequence[Demand] | None = None) -> Self:
        """One passenger on every trip, or each row of `demand` in equal parts on the trips that serve it."""
        stops = np.ones(len(network.events), dtype=np.bool_) if stops is None else stops
        origin, destination, offset_s, least_s = _rides(network, stops)
        trips = cls(stops, origin, destination, offset_s, least_s, np.ones(len(origin)))
        return trips if demand is None else trips._carrying(network, demand)

    def shares(self) -> Floats:
        return self.passengers / (float(self.passengers.sum()) or 1.0)

    def share_at(self, ends: Indices) -> Floats:
        """Each event's share of the passengers, by their `origin` or their `destination`."""
        return np.bincount(ends, self.shares(), len(self.stops)).astype(np.float64)

    def planned_s(self, times_s: Floats) -> Floats:
        return times_s[self.destination] + self.offset_s - times_s[self.origin]

    def _take(self, kept: Indices) -> Self:
        fields = ("origin", "destination", "offset_s", "least_s", "passengers")
        return replace(self, **{field: getattr(self, field)[kept] for field in fields})

    def _carrying(self, network: Network, demand: Sequence[Demand]) -> Self:
        names, station = np.unique(network.events.station, return_inverse=True)
        number = {name: position for position, name in enumerate(names.tolist())}
        # Where a train calls twice at a station, people take the shorter ride, which is listed first.
        first_arrival = np.unique(self.origin * len(names) + station[self.destination], return_index=True)[1]
        last_start = np.unique(self.destination * len(names) + station[self.origin], return_index=True)[1]
        trips = self._take(np.intersect1d(first_arrival, last_start))
        pair = station[trips.origin] * len(names) + station[trips.destination]
        by_pair = np.argsort(pair, kind="stable")
        pair = pair[by_pair]
        passengers, unserved = np.zeros(len(pair)), []
        for position, row in enumerate(demand):
            if not 0 <= row.passengers < inf:
                raise InputError(
                    f"the passengers from {row.from_station} to {row.to_station} must be a number, "
                    f"0 or more, not {row.passengers:g}"
                )
            known = row.from_station in number and row.to_station in number
            wanted = number[row.from_station] * len(names) + number[row.to_station] if known else -1
            serving = by_pair[slice(*pair.searchsorted([wanted, wanted + 1]))]
            if row.line is not None:
                serving = serving[network.events.line[trips.origin[serving]] == row.line]
            if len(serving):
                passengers[serving] += row.passengers / len(serving)
            else:
                unserved.append(position)
        trips = replace(trips, passengers=passengers, unserved=tuple(unserved))
        return trips._take(np.flatnonzero(passengers))


def _rides(network: Network, stops: Mask) -> tuple[Indices, Indices, Floats, Floats]:
    """Follow all boardings along their trains at once, a process at a time."""
    events, processes = network.events, network.processes
    links = np.flatnonzero(processes.along_trains())
    links = links[np.argsort(processes.from_event[links], kind="stable")]
    first_link = np.searchsorted(processes.from_event[links], np.arange(len(events) + 1))
    train = connected_groups(len(events), processes.from_event[links], processes.to_event[links])
    events_of_train, alights = np.bincount(train)[train], stops & (events.kind == "arrival")
    origin = at = np.flatnonzero(stops & (events.kind == "departure"))
    sums_s = np.zeros((len(origin), 2))
    link_s = np.column_stack([processes.cycle_offset * network.period_s, processes.min_s])
    found = [(origin[:0], at[:0], sums_s[:0])]
    while len(origin):
        ride, position = spans(first_link[at], first_link[at + 1])
        # Portions that part and join again lead to an event twice, and a ring leads on for ever.
        once = np.unique(origin[ride] * len(events) + processes.to_event[links[position]], return_index=True)[
            1
        ]
        once = once[len(found) < events_of_train[origin[ride[once]]]]
        ride, link = ride[once], links[position[once]]
        origin, at, sums_s = origin[ride], processes.to_event[link], sums_s[ride] + link_s[link]
        found.append((origin[alights[at]], at[alights[at]], sums_s[alights[at]]))
    origin, at, sums_s = (np.concatenate(part) for part in zip(*found, strict=True))
    once = np.sort(np.unique(origin * len(events) + at, return_index=True)[1])
    return origin[once], at[once], sums_s[once, 0], sums_s[once, 1]


@dataclass(frozen=True, eq=False)
class Loads:
    """The share of all trips that rides on each process, and that ends at each event.

    A trip counts from its planned departure, so waiting for a late train is travel time too.
    """

    riding: Floats
    alighting: Floats

    @classmethod
    def of(cls, network: Network, events: Mask | None = None) -> Self:
        """People alight where the load falls. With `events`, only runs and dwells that end there count."""
        processes, event_count = network.processes, len(network.events)
        carries = processes.along_trains()
        if events is not None:
            carries &= events[processes.to_event]
        load = np.where(carries, processes.passengers, 0.0)
        arriving = np.bincount(processes.to_event[carries], load[carries], event_count)
        leaving = np.bincount(processes.from_event[carries], load[carries], event_count)
        alighting = np.maximum(arriving - leaving, 0.0)
        # On a circle line with a constant load nobody alights; a trip is then one round.
        trips = float(alighting.sum() or load.max(initial=0) or 1)
        return cls(load / trips, alighting / trips)

    def planned_s(self, durations_s: Floats) -> float:
        return float((self.riding * durations_s).sum())

    def realised_s(self, durations_s: Floats, mean_delays_s: Floats) -> float:
        return self.planned_s(durations_s) + float((self.alighting * mean_delays_s).sum())
