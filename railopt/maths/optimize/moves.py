"""Trying one move after another, each by simulating again only the events that it reaches.

A move shifts a range of a chain's anchors alike, so it takes time from one place and gives it to another.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from railopt.maths.model.grid import TOLERANCE_S
from railopt.maths.model.network import NO_EVENT, Floats, Indices, Mask
from railopt.maths.optimize.chains import Nodes
from railopt.maths.optimize.plan import Plan
from railopt.maths.simulate.compiled import compiled
from railopt.maths.simulate.propagate import Simulation

# An arrival counts as late by degrees, this far either side of the threshold, so that luck decides less.
_BLUR_S = 20.0
_BLOCK = 32
_CLIPPINGS = 3
# What a link and a node cost beside the cycles themselves, in the time of one cycle of one link.
_LINK_WORK, _NODE_WORK = 60, 60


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


class Tariff(NamedTuple):
    """What a timetable costs, by the slack of rows: the plan's, then changes, limits and the objective."""

    by_column: Lists
    by_delay: Lists  # per event
    first_change: int
    first_limit: int
    price: Floats  # of a change that is not 0, or of each second by which a later row's slack is below 0
    reward: Floats  # for each second of a limit's slack, above 0 or below
    slot: Indices
    per_step: float  # the share of its price that a change costs more for each step
    most_changes: int  # per slot
    surcharge_s: float  # for each change beyond those
    lower: Floats
    upper: Floats
    whole: bool
    response: float
    punctual_s: float  # above 0, the objective counts this much for a late arrival, in place of its delay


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


class Moves(NamedTuple):
    first: Indices  # node
    last: Indices
    size: Floats
    least_rise_s: Floats  # a guess from below, without the charges for changes
    rise_s: Floats  # filled in where a move was simulated


@compiled
def try_moves(
    moves: Moves,
    needed_s: float,
    only_looks: bool,
    work: int,
    nodes: Nodes,
    tariff: Tariff,
    wiring: Wiring,
    sketch: Sketch,
) -> int:
    """Make each move that saves more than `needed_s`, until the work is used up. Return the work left."""
    for move in range(len(moves.size)):
        if work <= 0:
            break
        start, end = nodes.before[moves.first[move]], nodes.after[moves.last[move]] + 1
        work -= _NODE_WORK * (end - start)
        is_made = False
        if _shift(nodes, moves.first[move], moves.last[move], moves.size[move], tariff, sketch):
            charges_s = _charges_s(tariff, sketch)
            if charges_s + moves.least_rise_s[move] < -needed_s:
                work = _simulate(nodes.column[start:end], work, tariff.response, wiring, sketch)
                moves.rise_s[move] = charges_s + _rise_s(tariff, wiring, sketch) if work > 0 else np.inf
                is_made = moves.rise_s[move] < -needed_s and not only_looks
        _settle(nodes.column[start:end], int(is_made), tariff, sketch)
    return work


@compiled
def _shift(nodes: Nodes, first: int, last: int, size: float, tariff: Tariff, sketch: Sketch) -> bool:
    """Shift the anchors, draw the passing times between them, and say if the plan allows it."""
    shifts, column = sketch.shifts[0], nodes.column
    for node in range(first, last + 1):
        if nodes.is_anchor[node]:
            shift = sketch.shifts[1, column[node]] + size
            if (
                not tariff.lower[column[node]] - TOLERANCE_S
                <= shift
                <= tariff.upper[column[node]] + TOLERANCE_S
            ):
                return False
            _set(column[node], shift, tariff, sketch)
    for clipping in range(_CLIPPINGS + 1):
        for node in range(nodes.before[first], nodes.after[last]):
            if not nodes.is_anchor[node]:
                if clipping:
                    shift = _nearest_allowed(column[node], clipping % 2 == 0, tariff, sketch)
                else:
                    before, after = shifts[column[nodes.before[node]]], shifts[column[nodes.after[node]]]
                    shift = before + nodes.share[node] * (after - before)
                    # The earlier step, as a passing time that is planned late holds the train.
                    shift = np.floor(shift + TOLERANCE_S) if tariff.whole else shift
                shift = min(max(shift, tariff.lower[column[node]]), tariff.upper[column[node]])
                _set(column[node], shift, tariff, sketch)
        is_allowed = True
        for row in sketch.rows[1 : sketch.rows[0] + 1]:
            is_allowed &= row >= tariff.first_change or sketch.slack[0, row] >= -TOLERANCE_S
        if is_allowed:
            return True
    return False


@compiled
def _nearest_allowed(column: int, rather_late: bool, tariff: Tariff, sketch: Sketch) -> float:
    rows, least, most = tariff.by_column, -np.inf, np.inf
    for term in range(rows.first[column], rows.first[column + 1]):
        if rows.item[term] < tariff.first_change:
            room = sketch.slack[0, rows.item[term]] / abs(rows.value[term])
            room = np.floor(room + TOLERANCE_S) if tariff.whole else room
            least, most = (max(least, -room), most) if rows.value[term] > 0 else (least, min(most, room))
    return float(
        sketch.shifts[0, column] + (max(min(0, most), least) if rather_late else min(max(0, least), most))
    )


@compiled
def _set(column: int, shift: float, tariff: Tariff, sketch: Sketch) -> None:
    rows, rise = tariff.by_column, shift - sketch.shifts[0, column]
    sketch.shifts[0, column] = shift
    for term in range(rows.first[column], rows.first[column + 1]):
        _note(rows.item[term], sketch.rows, sketch.is_touched)
        sketch.slack[0, rows.item[term]] += rise * rows.value[term]


@compiled
def _note(item: int, listed: Indices, is_listed: Mask) -> None:
    if not is_listed[item]:
        is_listed[item] = True
        listed[0] += 1
        listed[listed[0]] = item


@compiled
def _charges_s(tariff: Tariff, sketch: Sketch) -> float:
    charges_s = 0.0
    for row in sketch.rows[1 : sketch.rows[0] + 1]:
        if tariff.first_change <= row < tariff.first_limit:
            more = int(abs(sketch.slack[0, row]) > TOLERANCE_S) - int(abs(sketch.slack[1, row]) > TOLERANCE_S)
            larger = abs(sketch.slack[0, row]) - abs(sketch.slack[1, row])
            charges_s += (more + tariff.per_step * larger) * tariff.price[row]
            slot = tariff.slot[row]
            if slot >= 0:
                before = max(sketch.changes[0, slot], tariff.most_changes)
                sketch.changes[0, slot] += more
                charges_s += tariff.surcharge_s * (max(sketch.changes[0, slot], tariff.most_changes) - before)
    return charges_s


@compiled
def _simulate(columns: Indices, work: int, response: float, wiring: Wiring, sketch: Sketch) -> int:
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
                    _note(event, sketch.events, sketch.is_reached)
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
def _planned_s(event: int, shifts: Floats, wiring: Wiring) -> float:
    return float(wiring.base_s[event] + wiring.unit_s * shifts[wiring.column[event]])


@compiled
def _realise(event: int, response: float, wiring: Wiring, sketch: Sketch) -> bool:
    """Work out the event's realised time in every cycle, and say if any has changed."""
    new_s, cycles, incoming = sketch.scratch_s, len(sketch.scratch_s), wiring.incoming
    planned_s = _planned_s(event, sketch.shifts[0], wiring)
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
        added_s = planned_s - _planned_s(start, sketch.shifts[0], wiring) - wiring.responds_above_s[process]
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
def _rise_s(tariff: Tariff, wiring: Wiring, sketch: Sketch) -> float:
    """How much more the objective and the limits cost with the move."""
    rows, objective = tariff.by_delay, len(tariff.price) - 1
    for event in sketch.events[1 : sketch.events[0] + 1]:
        if rows.first[event] == rows.first[event + 1]:
            continue
        new_s, old_s = sketch.realised_s[0, event], sketch.realised_s[1, event]
        now_s, then_s = (
            _planned_s(event, sketch.shifts[0], wiring),
            _planned_s(event, sketch.shifts[1], wiring),
        )
        later_s = lateness_s = 0.0
        for cycle in range(len(new_s)):
            later_s += new_s[cycle] - old_s[cycle]
        for cycle in range(len(new_s) if tariff.punctual_s else 0):
            lateness_s += min(max(new_s[cycle] - now_s - tariff.punctual_s, -_BLUR_S), _BLUR_S) - min(
                max(old_s[cycle] - then_s - tariff.punctual_s, -_BLUR_S), _BLUR_S
            )
        for term in range(rows.first[event], rows.first[event + 1]):
            rise_s = later_s / len(new_s) - (now_s - then_s)
            if tariff.punctual_s and rows.item[term] == objective:
                rise_s = lateness_s / len(new_s) * tariff.punctual_s / (2 * _BLUR_S)
            _note(rows.item[term], sketch.rows, sketch.is_touched)
            sketch.slack[0, rows.item[term]] += rise_s * rows.value[term]
    rise_s = 0.0
    for row in sketch.rows[1 : sketch.rows[0] + 1]:
        if row >= tariff.first_limit:
            rise_s += tariff.price[row] * (min(sketch.slack[1, row], 0.0) - min(sketch.slack[0, row], 0.0))
            rise_s += tariff.reward[row] * (sketch.slack[1, row] - sketch.slack[0, row])
    return rise_s


@compiled
def _settle(columns: Indices, into: int, tariff: Tariff, sketch: Sketch) -> None:
    """Keep the move by copying it into row 1, or take it back by copying into row 0."""
    for column in columns:
        sketch.shifts[into, column] = sketch.shifts[1 - into, column]
    for row in sketch.rows[1 : sketch.rows[0] + 1]:
        sketch.slack[into, row], sketch.is_touched[row] = sketch.slack[1 - into, row], False
        if tariff.slot[row] >= 0:
            sketch.changes[into, tariff.slot[row]] = sketch.changes[1 - into, tariff.slot[row]]
    for event in sketch.events[1 : sketch.events[0] + 1]:
        kept_s, other_s, sketch.is_reached[event] = (
            sketch.realised_s[1 - into, event],
            sketch.realised_s[into, event],
            False,
        )
        for cycle in range(len(kept_s)):
            other_s[cycle] = kept_s[cycle]
    sketch.rows[0] = sketch.events[0] = 0


def blurred_lateness_s(delays_s: Floats, punctual_s: float) -> Floats:
    """What the objective counts for each event, given its delays (cycles, events)."""
    late = np.clip((delays_s - punctual_s) / (2 * _BLUR_S) + 0.5, 0, 1)
    return np.asarray(punctual_s * late.mean(axis=0))
