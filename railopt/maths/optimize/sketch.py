"""A timetable and its realised times, kept up by simulating only the events that a change reaches."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from railopt.maths.model.network import NO_EVENT, Floats, Indices, Mask
from railopt.maths.optimize.plan import Plan
from railopt.maths.simulate.compiled import compiled
from railopt.maths.simulate.propagate import Simulation

_BLOCK = 32
_LINK_WORK = 60  # what a link costs beside the cycles themselves, in the time of one cycle of one link


class Lists(NamedTuple):
    """A list of items with their values for each owner: those from `first[owner]` to the next's."""

    first: Indices
    item: Indices
    value: Floats

    @classmethod
    def by_column(cls, matrix: csc_array) -> "Lists":
        return cls(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data)

    @classmethod
    def of(cls, owners: int, owner: Indices, item: Indices) -> "Lists":
        by_owner = np.argsort(owner, kind="stable")
        return cls(np.searchsorted(owner[by_owner], np.arange(owners + 1)), item[by_owner], np.empty(0))


class Wiring(NamedTuple):
    """A plan's network, laid out to settle one event in all cycles at once."""

    base_s: Floats
    unit_s: float
    column: Indices
    events_of: Lists  # per column
    order: Indices  # the events, causes first
    rank: Indices
    successors: Lists
    incoming: Lists  # processes, per event
    from_event: Indices
    cycle_offset: Indices
    least_s: Floats  # from one realised time to the other, undisturbed
    responds_above_s: Floats  # from one planned time to the other
    disturbances_s: Floats  # a row of zeros, then one row per disturbed process
    disturbance_row: Indices

    @classmethod
    def of(cls, plan: Plan, simulation: Simulation) -> "Wiring":
        processes, events, links = plan.network.processes, len(plan.base_s), simulation.processes
        last_link = np.full(events, -1)
        np.maximum.at(last_link, processes.to_event[links], np.arange(len(links)))
        order = np.argsort(last_link, kind="stable")
        is_entry = processes.from_event == NO_EVENT
        least_s = np.where(is_entry, 0, processes.min_s - processes.cycle_offset * plan.network.period_s)
        row = np.zeros(len(processes), dtype=np.int64)
        row[links] = simulation.links.column
        used, passing = np.unique(links), processes.passing_delay()
        return cls(
            plan.base_s,
            float(plan.unit_s),
            plan.column,
            Lists.of(len(plan), plan.column[:-1], np.arange(events)),
            order,
            np.argsort(order),
            Lists.of(events, processes.from_event[passing], processes.to_event[passing]),
            Lists.of(events, processes.to_event[used], used),
            processes.from_event,
            processes.cycle_offset,
            least_s,
            least_s + simulation.responds_above_s,
            simulation.by_process_s,
            row,
        )


class Sketch(NamedTuple):
    """The timetable in hand. Row 0 of the first four has the move being tried, and row 1 is without it."""

    shifts: Floats
    slack: Floats
    changes: Indices  # per slot
    realised_s: Floats  # (2, events, cycles)
    rows: Indices  # those that the move touched; entry 0 counts them
    is_touched: Mask
    events: Indices  # likewise
    is_reached: Mask
    waiting: NDArray[np.uint8]  # per rank, and after those per block of ranks
    scratch_s: Floats

    @classmethod
    def of(cls, shifts: Floats, slack: Floats, changes: Indices, realised_s: Floats) -> "Sketch":
        events, cycles = realised_s.shape
        return cls(
            np.array([shifts, shifts]),
            np.array([slack, slack]),
            np.array([changes, changes]),
            np.array([realised_s, realised_s], order="C"),
            np.zeros(len(slack) + 1, dtype=np.int64),
            np.zeros(len(slack), dtype=np.bool_),
            np.zeros(events + 1, dtype=np.int64),
            np.zeros(events, dtype=np.bool_),
            np.zeros(events + events // _BLOCK + 1, dtype=np.uint8),
            np.empty(cycles),
        )


@compiled
def simulate_again(columns: Indices, work: int, response: float, wiring: Wiring, sketch: Sketch) -> int:
    """Settle the events that moved, and again each one whose causes change. Return the work left."""
    events, events_of, waiting = len(wiring.order), wiring.events_of, sketch.waiting
    for column in columns:
        if sketch.shifts[0, column] != sketch.shifts[1, column]:
            for event in events_of.item[events_of.first[column] : events_of.first[column + 1]]:
                waiting[wiring.rank[event]] = waiting[events + wiring.rank[event] // _BLOCK] = 1
                _wake_successors(event, wiring, waiting)
    is_busy = True
    while is_busy:  # Delay that passes to the next cycle takes another lap.
        is_busy = False
        for block in range(len(waiting) - events):
            if not waiting[events + block]:
                continue
            waiting[events + block], is_busy = 0, True
            for rank in range(block * _BLOCK, min((block + 1) * _BLOCK, events)):
                if waiting[rank]:
                    waiting[rank], event = 0, wiring.order[rank]
                    links = wiring.incoming.first[event + 1] - wiring.incoming.first[event]
                    work -= (links + 1) * (len(sketch.scratch_s) + _LINK_WORK)
                    note(event, sketch.events, sketch.is_reached)
                    if work > 0 and _realise(event, response, wiring, sketch):
                        _wake_successors(event, wiring, waiting)
    return work


@compiled
def _wake_successors(event: int, wiring: Wiring, waiting: NDArray[np.uint8]) -> None:
    successors = wiring.successors
    for position in range(successors.first[event], successors.first[event + 1]):
        rank = wiring.rank[successors.item[position]]
        waiting[rank] = waiting[len(wiring.rank) + rank // _BLOCK] = 1


@compiled
def planned_time_s(event: int, shifts: Floats, wiring: Wiring) -> float:
    return float(wiring.base_s[event] + wiring.unit_s * shifts[wiring.column[event]])


@compiled
def _realise(event: int, response: float, wiring: Wiring, sketch: Sketch) -> bool:
    """Work out the event's realised time in every cycle, and say if any has changed."""
    new_s, cycles, incoming = sketch.scratch_s, len(sketch.scratch_s), wiring.incoming
    planned_s = planned_time_s(event, sketch.shifts[0], wiring)
    for cycle in range(cycles):
        new_s[cycle] = planned_s
    for process in incoming.item[incoming.first[event] : incoming.first[event + 1]]:
        start, offset = wiring.from_event[process], wiring.cycle_offset[process]
        ends_s = new_s[max(offset, 0) : max(cycles + offset, 0)]
        disturbances_s = wiring.disturbances_s[wiring.disturbance_row[process], max(-offset, 0) :]
        if start == NO_EVENT:
            for cycle in range(len(ends_s)):
                ends_s[cycle] = max(ends_s[cycle], planned_s + disturbances_s[cycle])
            continue
        added_s = (
            planned_s - planned_time_s(start, sketch.shifts[0], wiring) - wiring.responds_above_s[process]
        )
        least_s = wiring.least_s[process] + response * max(added_s, 0.0)
        starts_s = sketch.realised_s[0, start, max(-offset, 0) :]
        for cycle in range(len(ends_s)):
            ready_s = starts_s[cycle] + least_s + disturbances_s[cycle]
            ends_s[cycle] = ready_s if ready_s > ends_s[cycle] else ends_s[cycle]
    old_s, changed = sketch.realised_s[0, event], 0
    for cycle in range(cycles):
        changed += abs(new_s[cycle] - old_s[cycle]) > 1e-8
        old_s[cycle] = new_s[cycle]
    return changed > 0


@compiled
def note(item: int, listed: Indices, is_listed: Mask) -> None:
    if not is_listed[item]:
        is_listed[item] = True
        listed[0] += 1
        listed[listed[0]] = item
