"""Delay as it spreads through the network, cycle after cycle."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy import uint64  # Compiled code indexes faster with a number that cannot be negative.
from numpy.typing import NDArray

from railopt.maths.model.graph import numbered
from railopt.maths.model.network import NO_EVENT, Floats, Indices, Network
from railopt.maths.model.validate import validate_disturbances, validate_response
from railopt.maths.simulate.compiled import compiled
from railopt.maths.simulate.order import Order, simulation_order

Origins = NDArray[np.int32]

# Rounding errors must not make the events of a ring each other's cause.
_TIE_S = 1e-9
_MOST_LANES = 64


class Links(NamedTuple):
    """The processes in simulation order, laid out for a compiled loop.

    The stages lie one after another. A stage has a slot for each event, and one for the punctual start of
    each entry. Slots are counted from the first of the current stage.
    """

    from_slot: Indices
    to_slot: Indices
    lag: Indices  # the stage less this is the cycle in which the process starts
    column: Indices  # of `disturbances_s`
    disturbances_s: Floats  # (cycles, columns), in the order of use; column 0 is all zeros
    slot_event: Indices  # per slot of one stage
    event_lag: Indices
    stages: int
    stages_back: int  # how far the links reach


class _Lanes(NamedTuple):
    """The stages, cut into stretches that the processor runs side by side, one step after another.

    Where no stage delays the next, as with whole days, each is a lane of one step.
    """

    column: Indices  # per link
    disturbances_s: Floats  # (steps, columns, lanes); minus infinity where a link is outside the sample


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
        self._lanes = (
            _Lanes(self.links.column, self.by_process_s[np.newaxis])
            if self._cycles_are_apart
            else _in_lanes(self.links)
        )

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
        links, lanes, supplements_s = self.links, self._lanes, self.supplements_s(times_s, response)
        steps, _, width = lanes.disturbances_s.shape
        shape = ((links.stages_back + steps) * len(links.slot_event), width)
        found = np.empty(shape), np.empty(shape, dtype=np.int32)
        _propagate(links, lanes, supplements_s, causes, *found)
        if self._cycles_are_apart:
            rows = slice(len(times_s)) if watched is None else watched
            return found[0][rows], found[1][rows]
        _carry_over(links, lanes, supplements_s, causes, *found, np.zeros(shape[0], dtype=np.int32))
        watched = np.arange(len(times_s)) if watched is None else watched
        shape = (len(watched), self.cycles)
        delays_s, origins = np.empty(shape), np.empty(shape, dtype=np.int32)
        _by_cycle(links, steps, watched, *found, delays_s, origins)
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
        stages_back=int(order.stages_back.max(initial=0)),
    )


def _in_lanes(links: Links) -> _Lanes:
    # Each lane keeps a copy of the stages that it reaches back to, so it should be longer than those.
    steps = max(-(-links.stages // _MOST_LANES), 2 * links.stages_back) if links.stages_back else 1
    width, cycles = -(-links.stages // steps), len(links.disturbances_s)
    column = numbered(links.lag, links.column)
    first = np.unique(column, return_index=True)[1]
    by_stage_s = np.full((width * steps, len(first)), -np.inf)
    for lag, start, count in zip(
        *np.unique(links.lag[first], return_index=True, return_counts=True), strict=True
    ):
        stages = np.arange(max(lag, 0), min(cycles + lag, len(by_stage_s)))
        own_s = links.disturbances_s.take(links.column[first[start : start + count]], axis=1)
        by_stage_s[stages, start : start + count] = own_s[stages - lag]
    return _Lanes(column, by_stage_s.reshape(width, steps, -1).transpose(1, 2, 0).copy())


@compiled
def _propagate(
    links: Links, lanes: _Lanes, supplements_s: Floats, causes: bool, delays_s: Floats, origins: Origins
) -> None:
    """Run each lane as if no delay came before it. The arrays are (slots of all steps, lanes)."""
    slots, width = len(links.slot_event), delays_s.shape[1]
    for slot in range(links.stages_back * slots):
        for lane in range(width):
            delays_s[slot, lane], origins[slot, lane] = -np.inf, 0
    for step in range(len(lanes.disturbances_s)):
        now = (links.stages_back + step) * slots
        for slot in range(slots):
            fresh, event = uint64(now + slot), links.slot_event[slot]
            for lane in range(width):
                delays_s[fresh, lane], origins[fresh, lane] = 0.0, event
        for link in range(len(supplements_s)):
            start, end = uint64(now + links.from_slot[link]), uint64(now + links.to_slot[link])
            column, supplement_s = uint64(lanes.column[link]), supplements_s[link]
            for lane in range(width):
                passed_s = delays_s[start, lane] + (lanes.disturbances_s[step, column, lane] - supplement_s)
                known_s, known = delays_s[end, lane], origins[end, lane]
                origin = np.int32(-1 - link) if causes else origins[start, lane]
                origins[end, lane] = origin if passed_s > known_s + causes * _TIE_S else known
                delays_s[end, lane] = passed_s if passed_s > known_s else known_s


@compiled
def _carry_over(
    links: Links,
    lanes: _Lanes,
    supplements_s: Floats,
    causes: bool,
    delays_s: Floats,
    origins: Origins,
    raised_in: Origins,
) -> None:
    """Hand each lane the delays that the one before it ends with, and follow them until they die out."""
    slots, steps = len(links.slot_event), len(lanes.disturbances_s)
    for lane in range(1, delays_s.shape[1]):
        for slot in range(links.stages_back * slots):
            last = uint64(steps * slots + slot)
            delays_s[slot, lane], origins[slot, lane] = delays_s[last, lane - 1], origins[last, lane - 1]
            raised_in[slot] = lane
        step, last_raised = 0, -1
        while step < steps and step <= last_raised + links.stages_back:
            now = (links.stages_back + step) * slots
            for link in range(len(supplements_s)):
                start = uint64(now + links.from_slot[link])
                if raised_in[start] == lane:
                    end, column = uint64(now + links.to_slot[link]), uint64(lanes.column[link])
                    excess_s = lanes.disturbances_s[step, column, lane] - supplements_s[link]
                    passed_s, known_s = delays_s[start, lane] + excess_s, delays_s[end, lane]
                    if passed_s > known_s + causes * _TIE_S:
                        origins[end, lane] = -1 - link if causes else origins[start, lane]
                    if passed_s > known_s:
                        delays_s[end, lane], raised_in[end], last_raised = passed_s, lane, step
            step += 1


@compiled
def _by_cycle(
    links: Links,
    steps: int,
    watched: Indices,
    lane_delays_s: Floats,
    lane_origins: Origins,
    delays_s: Floats,
    origins: Origins,
) -> None:
    for row in range(len(watched)):
        for first in range(min(steps, delays_s.shape[1])):
            lane, step = divmod(first + links.event_lag[watched[row]], steps)
            slot = uint64((links.stages_back + step) * len(links.slot_event) + watched[row])
            for cycle in range(first, delays_s.shape[1], steps):
                delays_s[row, uint64(cycle)] = lane_delays_s[slot, uint64(lane)]
                origins[row, uint64(cycle)] = lane_origins[slot, uint64(lane)]
                lane += 1
