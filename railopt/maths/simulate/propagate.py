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
        # A power of two, so that a mask wraps the slots round.
        recent_slots = (int(order.stages_back.max(initial=0)) + 1) * len(self.links.slot_event)
        self.buffer_size = 1 << (recent_slots - 1).bit_length()

    @cached_property
    def reference_delays_s(self) -> Floats:
        return self.delays_s(self.network.events.time_s)

    def run(
        self, times_s: Floats, watched: Indices, response: float = 0, causes: bool = False
    ) -> tuple[Floats, Origins]:
        """The delays of the watched events and their origins, as arrays (watched, cycles).

        The origin of a delay is the event at whose planned time its chain of causes starts. With `causes`,
        an event that is late has `-1 - link` instead, for the last link of that chain.
        """
        delays_s = np.empty((len(watched), self.cycles))
        origins = np.empty(delays_s.shape, dtype=np.int32)
        recent = np.empty(self.buffer_size), np.empty(self.buffer_size, dtype=np.int32)
        supplements_s = self.supplements_s(times_s, response)
        _propagate(self.links, supplements_s, watched, causes, *recent, delays_s, origins)
        return delays_s, origins

    def delays_s(self, times_s: Floats, response: float = 0) -> Floats:
        return self.run(times_s, np.arange(len(self.network.events)), response)[0].T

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
