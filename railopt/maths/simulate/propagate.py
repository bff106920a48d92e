"""Delay as it spreads through the network, cycle after cycle."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy import uint64  # Compiled code indexes faster with a number that cannot be negative.
from numpy.typing import NDArray

from railopt.maths.model.network import NO_EVENT, Floats, Indices, Network
from railopt.maths.model.validate import validate_disturbances, validate_response
from railopt.maths.simulate.compiled import compiled
from railopt.maths.simulate.order import Order, simulation_order

Origins = NDArray[np.int32]

# Rounding errors must not make the events of a ring each other's cause.
_TIE_S = 1e-9


class Links(NamedTuple):
    """The processes in simulation order, laid out for a compiled loop.

    The recent stages lie one after another in a circular buffer. A stage has a slot for each event, and
    one for the punctual start of each entry. Slots are counted from the first of the current stage.
    """

    from_slot: Indices
    to_slot: Indices
    lag: Indices  # the stage less this is the cycle in which the process starts
    column: Indices  # of `disturbances_s`
    disturbances_s: Floats  # (cycles, columns), in the order of use; column 0 is all zeros
    slot_event: Indices  # per slot of one stage
    event_lag: Indices
    stages: int


def simulate(network: Network, times_s: Floats, disturbances_s: Floats, response: float = 0) -> Floats:
    """The delay of every event in every cycle, as an array (cycles, events).

    A run or dwell takes `response * max(0, planned - reference planned)` longer.
    """
    return Simulation(network, disturbances_s).delays_s(times_s, response)


class Simulation:
    """A network and its disturbances, ready to run one timetable after another."""

    def __init__(self, network: Network, disturbances_s: Floats) -> None:
        disturbances_s = np.asarray(disturbances_s, dtype=np.float64)
        validate_disturbances(network, disturbances_s)
        self.network = network
        self.cycles = len(disturbances_s)
        order = simulation_order(network, disturbances_s)
        self.processes = order.processes  # of each link
        self.links = _lay_out(network, order, disturbances_s)
        self._cycles_are_apart = not network.processes.cycle_offset[order.processes].any()
        # A power of two, so that a mask wraps the slots round.
        recent_slots = (int(order.stages_back.max(initial=0)) + 1) * len(self.links.slot_event)
        self.buffer_size = 1 << (recent_slots - 1).bit_length()

    @cached_property
    def reference_delays_s(self) -> Floats:
        return self.delays_s(self.network.events.time_s)

    @cached_property
    def by_process_s(self) -> Floats:
        """The disturbances of `links`, as (columns, cycles)."""
        return np.ascontiguousarray(self.links.disturbances_s.T)

    def run(
        self, times_s: Floats, watched: Indices | None = None, response: float = 0, causes: bool = False
    ) -> tuple[Floats, Origins]:
        """The delays of the watched events, by default all, and their origins, as arrays (watched, cycles).

        The origin of a delay is the event at whose planned time its chain of causes starts. With `causes`,
        an event that is late has `-1 - link` instead, for the last link of that chain.
        """
        supplements_s = self.supplements_s(times_s, response)
        if self._cycles_are_apart:
            shape = (len(self.links.slot_event), self.cycles)
            delays_s, origins = np.zeros(shape), np.empty(shape, dtype=np.int32)
            _propagate_at_once(self.links, supplements_s, self.by_process_s, causes, delays_s, origins)
            rows = slice(len(times_s)) if watched is None else watched
            return delays_s[rows], origins[rows]
        watched = np.arange(len(times_s)) if watched is None else watched
        delays_s = np.empty((len(watched), self.cycles))
        origins = np.empty(delays_s.shape, dtype=np.int32)
        recent = np.empty(self.buffer_size), np.empty(self.buffer_size, dtype=np.int32)
        _propagate(self.links, supplements_s, watched, causes, *recent, delays_s, origins)
        return delays_s, origins

    def delays_s(self, times_s: Floats, response: float = 0) -> Floats:
        return self.run(times_s, None, response)[0].T

    def supplements_s(self, times_s: Floats, response: float = 0) -> Floats:
        """The supplement of each link, less what the response uses up."""
        supplements_s = self.network.supplements_s(times_s)
        if response:
            validate_response(response)
            supplements_s -= response * np.maximum(supplements_s - self.responds_above_s, 0)
        return supplements_s[self.processes]

    @cached_property
    def responds_above_s(self) -> Floats:
        """For each process, the supplement beyond which people take their time."""
        network = self.network
        return np.where(
            network.processes.along_trains(), network.supplements_s(network.events.time_s), np.inf
        )


def _lay_out(network: Network, order: Order, disturbances_s: Floats) -> Links:
    processes, event_count = network.processes, len(network.events)
    from_event, to_event = processes.from_event[order.processes], processes.to_event[order.processes]
    is_entry = from_event == NO_EVENT
    slot_event = np.concatenate([np.arange(event_count), to_event[is_entry]])
    from_event[is_entry] = np.arange(event_count, len(slot_event))
    disturbed = np.take(disturbances_s.any(axis=0), order.processes)
    in_use_s = np.zeros((len(disturbances_s), 1 + disturbed.sum()))
    in_use_s[:, 1:] = disturbances_s.take(order.processes[disturbed], axis=1)
    return Links(
        from_slot=from_event - order.stages_back * len(slot_event),
        to_slot=to_event,
        lag=order.lags[to_event] + processes.cycle_offset[order.processes],
        column=np.where(disturbed, np.cumsum(disturbed), 0),
        disturbances_s=in_use_s,
        slot_event=slot_event,
        event_lag=order.lags,
        stages=len(disturbances_s) + int(order.lags.max()),
    )


@compiled
def _propagate(
    links: Links,
    supplements_s: Floats,
    watched: Indices,
    causes: bool,
    recent_delays_s: Floats,
    recent_origins: Origins,
    delays_s: Floats,
    origins: Origins,
) -> None:
    cycles, slots, mask = len(links.disturbances_s), len(links.slot_event), len(recent_delays_s) - 1
    for stage in range(links.stages):
        now = stage * slots
        for slot in range(slots):
            recent_delays_s[uint64((now + slot) & mask)] = 0.0
            recent_origins[uint64((now + slot) & mask)] = links.slot_event[slot]
        for link in range(len(supplements_s)):
            cycle = stage - links.lag[link]
            if 0 <= cycle < cycles:
                start = uint64((now + links.from_slot[link]) & mask)
                end = uint64((now + links.to_slot[link]) & mask)
                excess_s = links.disturbances_s[cycle, uint64(links.column[link])] - supplements_s[link]
                passed_s, known_s = recent_delays_s[start] + excess_s, recent_delays_s[end]
                if causes:
                    recent_origins[end] = -1 - link if passed_s > known_s + _TIE_S else recent_origins[end]
                else:
                    recent_origins[end] = recent_origins[start if passed_s > known_s else end]
                recent_delays_s[end] = passed_s if passed_s > known_s else known_s
        for row in range(len(watched)):
            cycle = stage - links.event_lag[watched[row]]
            if 0 <= cycle < cycles:
                delays_s[row, cycle] = recent_delays_s[uint64((now + watched[row]) & mask)]
                origins[row, cycle] = recent_origins[uint64((now + watched[row]) & mask)]


@compiled
def _propagate_at_once(
    links: Links,
    supplements_s: Floats,
    disturbances_s: Floats,
    causes: bool,
    delays_s: Floats,
    origins: Origins,
) -> None:
    """Where no cycle delays the next, as with whole days, the processor can take several in one step."""
    for slot in range(len(origins)):
        for cycle in range(origins.shape[1]):
            origins[slot, cycle] = links.slot_event[slot]
    for link in range(len(supplements_s)):
        start, end, supplement_s = links.from_slot[link], links.to_slot[link], supplements_s[link]
        starts_s, ends_s, added_s = delays_s[start], delays_s[end], disturbances_s[links.column[link]]
        start_origins, end_origins = origins[start], origins[end]
        for cycle in range(len(ends_s)):
            passed_s, known_s = starts_s[cycle] + (added_s[cycle] - supplement_s), ends_s[cycle]
            origin, known = np.int32(-1 - link) if causes else start_origins[cycle], end_origins[cycle]
            end_origins[cycle] = origin if passed_s > known_s + causes * _TIE_S else known
            ends_s[cycle] = passed_s if passed_s > known_s else known_s
