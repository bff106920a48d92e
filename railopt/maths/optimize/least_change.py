"""Among equally good timetables, the one whose events move least in total."""

from contextlib import suppress
from itertools import pairwise
from time import perf_counter
from typing import TypeGuard

import numpy as np

from railopt.maths.model.graph import connected_groups
from railopt.maths.model.grid import TOLERANCE_S
from railopt.maths.model.network import Floats, Indices
from railopt.maths.optimize.cbc import LinearProgram, OutOfTimeError
from railopt.maths.optimize.cuts import EXACT_S, Search
from railopt.maths.optimize.master import LEAST_VIOLATION_S
from railopt.maths.optimize.plan import Plan
from railopt.maths.optimize.rows import Inequalities, tightest
from railopt.maths.optimize.surface import CostSurface

_MOST_ROUNDS = 50
_SAME_MOVE_S = 0.01


def without_needless_moves(surface: CostSurface, shifts: Floats, deadline: float) -> Floats:
    """Move events back towards the reference as far as no watched delay rises, in any cycle.

    A watched event and the origins of its delays move as one group. Where a move back makes a new origin,
    a row keeps the two far enough apart from then on.
    """
    plan, watched, response = surface.plan, surface.watched.event, surface.objective.response
    if not _moved_s(plan, shifts):
        return shifts
    column = plan.column[watched]
    delays_s, origins = surface.simulation.run(plan.times_s(shifts), watched, response)
    row, cycle = np.nonzero(np.diff(origins, axis=1, prepend=-1))
    group = connected_groups(len(plan), column[row], plan.column[origins[row, cycle]])
    program = _group_program(surface, shifts, group)
    with suppress(OutOfTimeError):
        for _ in range(_MOST_ROUNDS):
            if perf_counter() >= deadline:
                break
            moves = program.solve_whole(group.max() + 1 if plan.step_s else 0, deadline)
            if moves is None:
                break
            moved = shifts + moves[group]
            new_delays_s, origins = surface.simulation.run(plan.times_s(moved), watched, response)
            row, cycle = np.nonzero(new_delays_s > delays_s + TOLERANCE_S)
            if not len(row):
                return moved
            late, origin = group[column[row]], group[plan.column[origins[row, cycle]]]
            rises_s = new_delays_s[row, cycle] - delays_s[row, cycle]
            back = np.ceil((rises_s - TOLERANCE_S) / plan.step_s) if plan.step_s else rises_s
            program.add_rows(
                Inequalities.differences(*tightest(late, origin, moves[late] - moves[origin] + back))
            )
    return shifts


def nearest_optimum(search: Search, shifts: Floats) -> Floats:
    """Also try trading one event's delay for another's. Only an exact optimum can tell such ties apart."""
    surface, plan, master = search.surface, search.surface.plan, search.master.program
    if not _moved_s(plan, shifts):
        return shifts
    scale = 1 / (np.abs(surface.costs[len(plan) :]).max(initial=0) or 1)
    no_worse = Inequalities.at_most(
        scale * surface.costs, scale * (search.best.value_s - surface.base_cost_s)
    )
    rows = Inequalities.stacked(
        plan.rows,
        surface.limits,
        surface.added_rows(),
        search.master.cuts,
        no_worse,
        _movement(plan, len(surface.costs)),
    )
    program = _minimising_movement(plan, master.lower, master.upper, rows)
    with suppress(OutOfTimeError):
        for _ in range(_MOST_ROUNDS):
            point = None if perf_counter() >= search.deadline else program.solve(search.deadline)
            if not _moves_less(point, shifts, plan):
                break
            if _refuted(surface, program, point):
                continue
            point = program.solve_whole(len(plan) if plan.step_s else 0, search.deadline)
            if not _moves_less(point, shifts, plan):
                break
            if not _refuted(surface, program, point):
                scored = surface.judge(point[: len(plan)])
                return (
                    shifts
                    if scored.excess_s or scored.value_s > search.best.value_s + EXACT_S
                    else scored.shifts
                )
    return shifts


def _moves_less(point: Floats | None, shifts: Floats, plan: Plan) -> TypeGuard[Floats]:
    return point is not None and _moved_s(plan, point[: len(plan)]) < _moved_s(plan, shifts) - _SAME_MOVE_S


def _refuted(surface: CostSurface, program: LinearProgram, point: Floats) -> bool:
    """Add the cuts that show `point` to understate its delays, and say if there are any."""
    cuts = surface.cuts_at(point[: len(surface.plan)])
    violated = cuts.slack(point) < -LEAST_VIOLATION_S
    program.add_rows(cuts.take(violated))
    return bool(violated.any())


def _moved_s(plan: Plan, shifts: Floats) -> float:
    return float(np.abs(plan.times_s(shifts) - plan.network.events.time_s).sum())


def _group_program(surface: CostSurface, shifts: Floats, group: Indices) -> LinearProgram:
    """The columns are each group's move away from `shifts`, and then each plan column's movement."""
    plan, groups = surface.plan, group.max() + 1
    lower, upper = np.full(groups, -np.inf), np.full(groups, np.inf)
    np.maximum.at(lower, group, np.minimum(plan.lower - shifts, 0))
    np.minimum.at(upper, group, np.maximum(plan.upper - shifts, 0))
    allowed = plan.rows.with_floor(np.minimum(-plan.rows.slack(shifts), 0))
    travel = Inequalities.at_most(surface.shift_costs / (np.abs(surface.shift_costs).max() or 1), 0)
    in_limits = Inequalities(
        surface.limits.widened(surface.width)[:, : len(plan)], np.zeros(len(surface.limits))
    )
    no_more_added = Inequalities(-surface.added.matrix, np.minimum(surface.added.slack(shifts), 0))
    movement = _movement(plan, len(plan))
    movement = movement.with_floor(-movement.slack(np.concatenate([shifts, np.zeros(len(plan))])))
    rows = Inequalities.stacked(allowed, travel, in_limits, no_more_added, movement)
    rows = rows.merged(np.concatenate([group, groups + np.arange(len(plan))]))
    return _minimising_movement(plan, lower, upper, rows.take(rows.term_counts() > 0))


def _movement(plan: Plan, first_column: int) -> Inequalities:
    """movement >= the summed distance of a column's events from the reference, at whole shifts.

    The reference lies within half a step of shift 0, so four chords describe that distance.
    """
    reference = (plan.network.events.time_s - plan.base_s) / plan.unit_s
    column = np.arange(len(plan))
    distances = [
        (shift, np.bincount(plan.column[:-1], np.abs(shift - reference), len(plan))) for shift in range(-2, 3)
    ]
    chords, last_slope = [], np.full(len(plan), -np.inf)
    for (shift, distance), (_, next_distance) in pairwise(distances):
        slope = np.subtract(next_distance, distance, dtype=np.float64)
        chord = Inequalities.from_terms(
            distance - slope * shift, (column, first_column + column, 1.0), (column, column, -slope)
        )
        chords.append(chord.take(slope > last_slope + TOLERANCE_S))
        last_slope = slope
    return Inequalities.stacked(*chords)


def _minimising_movement(plan: Plan, lower: Floats, upper: Floats, rows: Inequalities) -> LinearProgram:
    return LinearProgram(
        np.concatenate([lower, np.zeros(len(plan))]),
        np.concatenate([upper, np.full(len(plan), np.inf)]),
        np.concatenate([np.zeros(len(lower)), np.ones(len(plan))]),
        rows,
    )
