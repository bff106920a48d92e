"""Trying one move after another: whether the plan allows it, and what it costs.

A move shifts a range of a chain's anchors alike, so it takes time from one place and gives it to another.
"""

from typing import NamedTuple

import numpy as np

from railopt.maths.model.grid import TOLERANCE_S
from railopt.maths.model.network import Floats, Indices
from railopt.maths.optimize.chains import Nodes
from railopt.maths.optimize.sketch import Lists, Sketch, Wiring, note, planned_time_s, simulate_again
from railopt.maths.simulate.compiled import compiled

# An arrival counts as late by degrees, this far either side of the threshold, so that luck decides less.
_BLUR_S = 20.0
_CLIPPINGS = 3
_NODE_WORK = 60  # in the time of one cycle of one link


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
                work = simulate_again(nodes.column[start:end], work, tariff.response, wiring, sketch)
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
        note(rows.item[term], sketch.rows, sketch.is_touched)
        sketch.slack[0, rows.item[term]] += rise * rows.value[term]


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
def _rise_s(tariff: Tariff, wiring: Wiring, sketch: Sketch) -> float:
    """How much more the objective and the limits cost with the move."""
    rows, objective = tariff.by_delay, len(tariff.price) - 1
    for event in sketch.events[1 : sketch.events[0] + 1]:
        if rows.first[event] == rows.first[event + 1]:
            continue
        new_s, old_s = sketch.realised_s[0, event], sketch.realised_s[1, event]
        now_s, then_s = (
            planned_time_s(event, sketch.shifts[0], wiring),
            planned_time_s(event, sketch.shifts[1], wiring),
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
            note(rows.item[term], sketch.rows, sketch.is_touched)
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
