"""Finds the events and processes that a corridor's rule speaks of. A name that nothing has is an error."""

from collections.abc import Sequence

import numpy as np

from railopt.config.rules import ProcessRule
from railopt.maths.model.network import Mask, Network
from railopt.night.day.route import Route
from railopt.night.day.stations import StationLabels
from railopt.night.day.tracks import check_trains
from railopt.night.problem.model import Model


class Scope:
    """One corridor's share of a model. Rules change no event's place, so it serves for all of them."""

    def __init__(
        self, model: Model, corridor: str, labels: StationLabels, route: Route | None = None
    ) -> None:
        self.labels, self._route = labels, route
        self._events, self._stops = model.network.events, model.stops
        self._slot = self._events.train if model.pattern is None else model.pattern.slot
        self.parts = [part for part in model.parts if part.corridor == corridor]
        self.direction = np.full(len(self._events), "", "U7")  # empty off the corridor
        for part in self.parts:
            self.direction[part.events] = part.direction
        self.inside: Mask = self.direction != ""
        self.trains = [*self._events.line[self.inside].tolist(), *self._slot[self.inside].tolist()]

    def events(
        self,
        stations: Sequence[str | None] = (),
        trains: Sequence[str] = (),
        direction: str | None = None,
        kind: str | None = None,
    ) -> Mask:
        """Those that meet every criterion given."""
        chosen = self._anywhere(stations, trains) & self.inside
        if direction not in (None, "both"):
            chosen &= self.direction == direction
        if kind is not None:
            chosen &= self._events.kind == kind
        return chosen

    def processes(self, network: Network, rule: ProcessRule) -> Mask:
        processes = network.processes
        starts, ends = (
            np.where(processes.kind == "entry", processes.to_event, processes.from_event),
            processes.to_event,
        )
        chosen: Mask = self.events((), rule.trains, rule.direction)[starts] & self.inside[ends]
        if (
            rule.kind == "run"
            and rule.from_station
            and rule.to_station
            and {rule.min_s, rule.max_s} == {None}
        ):
            return chosen & self._within(rule.from_station, rule.to_station, network)
        if rule.kind == "dwell":
            # A train may come onto the corridor, or leave it, during the stop.
            own = self.events((), rule.trains, rule.direction)
            stands = self._stops[ends] | (self._events.time_s[ends] > self._events.time_s[starts])
            is_named = bool(rule.from_station or rule.to_station)
            chosen = (own[starts] | own[ends]) & (stands if is_named else self._stops[ends])
        if rule.kind == "headway":
            # One that hangs on another station's event includes running time, and has its minimum already.
            station = self._events.station
            chosen &= (station[starts] == station[ends]) & (self.direction[starts] == self.direction[ends])
        at_stations = self._anywhere([rule.from_station])[starts] & self._anywhere([rule.to_station])[ends]
        chosen &= at_stations & (processes.kind == rule.kind)
        return chosen

    def _anywhere(self, stations: Sequence[str | None], trains: Sequence[str] = ()) -> Mask:
        chosen = np.ones(len(self._events), dtype=np.bool_)
        if named := [self.labels[station] for station in stations if station is not None]:
            chosen &= np.isin(self._events.station, named)
        if trains:
            check_trains(trains, self.trains)
            chosen &= np.isin(self._slot, trains) | np.isin(self._events.line, trains)
        return chosen

    def _within(self, start: str, end: str, network: Network) -> Mask:
        ends = self.labels[start], self.labels[end]
        path = (self._route.path(*ends) if self._route else ()) or ends
        place = np.full(len(self._events), -1)
        for number, station in enumerate(path):
            place[self._events.station == station] = number
        first, last = place[network.processes.from_event], place[network.processes.to_event]
        within: Mask = (network.processes.kind == "run") & (first >= 0) & (first < last)
        return within
