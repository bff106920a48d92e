"""What a looser constraint would save: a minute more in a budget, or a link that need not be kept.

Both are in seconds of the solution's objective. For `punctuality` that is the mean delay, and for
`few_changes` the count of changes is left aside.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from math import inf, nan
from time import perf_counter
from typing import NamedTuple

import numpy as np

from railopt.errors import InputError
from railopt.maths.model.network import Floats, Indices, Network
from railopt.maths.optimize.cbc import OutOfTimeError
from railopt.maths.optimize.cuts import EXACT_S, Search
from railopt.maths.optimize.master import LEAST_VIOLATION_S, Master
from railopt.maths.optimize.optimizer import DEFAULT_GAP
from railopt.maths.optimize.options import Objective
from railopt.maths.optimize.plan import Plan
from railopt.maths.optimize.rows import Inequalities, total
from railopt.maths.optimize.rules import Rules
from railopt.maths.optimize.solve import Solution
from railopt.maths.optimize.surface import CostSurface
from railopt.maths.simulate.propagate import Simulation

_MINUTE_S = 60
_OUT_OF_REACH = -1e7
_ACCURACY = 0.05  # of a saving, where the gap would allow more
_MOST_ROUNDS = 60


@dataclass(frozen=True)
class Savings:
    by_group_s: dict[str, float]  # of the groups that were solved again, largest first
    together_s: float  # NaN if the time ran out first


def budget_values(
    network: Network,
    disturbances_s: Floats,
    solution: Solution,
    *,
    gap: float = DEFAULT_GAP,
    time_limit_s: float = inf,
    only: Sequence[int] | None = None,
    most: int | None = None,
) -> Floats:
    """For each budget, the seconds saved by solving again with 60 s more in it; NaN if it was not solved.

    Trains that repeat each other exactly can only get longer together, so their budgets each get the minute
    and share the saving. Of the budgets in `only`, at most `most` are solved, the dearest by their dual
    price first. That price is arbitrary on a step, but a budget with none is worth nothing.
    """
    deadline, budgets = perf_counter() + time_limit_s, len(network.budgets)
    if solution.option == "more_time" or not budgets:
        return np.zeros(budgets)
    values_s, plan = np.full(budgets, nan), Plan.of(network, solution.step_s)
    wider = tuple(replace(budget, change_s=budget.change_s + _MINUTE_S) for budget in network.budgets)
    floors = Rules.of(replace(network, budgets=wider), solution.step_s).budgets.floor
    wanted = set(range(budgets) if only is None else only)
    groups = [np.array(alike) for alike in _alike_budgets(plan) if wanted.intersection(alike)]
    with suppress(OutOfTimeError):
        easing = _Easing(plan, Simulation(network, disturbances_s), solution, gap, deadline)
        dearest = easing.dearest(groups)
        for position in set(range(len(groups))).difference(dearest):
            values_s[groups[position]] = 0
        for alike in (groups[position] for position in dearest[:most]):
            values_s[alike] = easing.saved_s(alike, floors[alike]) / len(alike)
    return values_s


def constraint_costs(
    network: Network,
    disturbances_s: Floats,
    solution: Solution,
    groups: Mapping[str, Indices],
    *,
    most: int = 5,
    gap: float = DEFAULT_GAP,
    time_limit_s: float = inf,
) -> Savings:
    """The seconds saved if the plan need not keep the minima and maxima of a group of processes.

    The processes still pass delay on. All groups are dropped together, and then each of the `most` that
    have the highest dual price. A group with no price holds nothing back by itself, and is not listed.
    """
    deadline = perf_counter() + time_limit_s
    members = np.concatenate([np.empty(0, dtype=np.int64), *groups.values()])
    if not len(members):
        return Savings({}, 0.0)
    free = replace(network, budgets=()) if solution.option == "more_time" else network
    plan, process = Plan.keeping_apart(free, solution.step_s, members)
    first_row = len(plan.rows) - len(process)
    names, rows = (
        list(groups),
        [first_row + np.flatnonzero(np.isin(process, each)) for each in groups.values()],
    )
    apart, saved_s, together_s = np.arange(first_row, len(plan.rows)), {}, nan
    with suppress(OutOfTimeError):
        easing = _Easing(plan, Simulation(network, disturbances_s), solution, gap, deadline)
        dearest = easing.dearest(rows, partial(_room, plan))
        together_s = easing.saved_s(apart, _OUT_OF_REACH) if easing.dearest([apart]) else 0.0
        for position in dearest[:most]:
            saved_s[names[position]] = easing.saved_s(rows[position], _OUT_OF_REACH)
    # Each figure is only as exact as the gap, and all together cannot save less than one.
    together_s = float(np.max([together_s, *saved_s.values()]))
    return Savings(dict(sorted(saved_s.items(), key=lambda item: -item[1])), together_s)


class _Reading(NamedTuple):
    """The master's optimum, and by how much it understates each delay."""

    value_s: float
    shifts: Floats
    cuts: Inequalities
    understated_s: Floats


class _Easing:
    """A solved master, whose rows are eased and put back. The cuts hold throughout."""

    def __init__(
        self, plan: Plan, simulation: Simulation, solution: Solution, gap: float, deadline: float
    ) -> None:
        self._plan, self._gap, self._deadline = plan, gap, deadline
        self._start = plan.shifts(solution.times_s)
        surface = CostSurface(plan, Objective.of(simulation, solution.option, solution.aims))
        self._master = Master(surface)
        is_pooled = (plan.rows.term_counts() > 2).any()
        # If branching left the solution short of the gap, its luck would drown a saving.
        self._branches = bool(
            plan.step_s and solution.optimality_gap <= gap and (is_pooled or len(surface.limits))
        )
        self._present_s = self._optimum_s()
        self._present: _Reading | None = None

    def dearest(
        self, groups: Sequence[Indices], room: Callable[[Indices, Indices], Floats] | None = None
    ) -> list[int]:
        """The positions of the groups of rows that may save something, by falling price times room."""
        self._master.solve(0, self._deadline)
        row_prices = self._master.prices()
        priced = [rows[row_prices[rows] > 0] for rows in groups]
        prices = np.array(
            [
                total(row_prices[own], room(own, rows) if room else np.ones(len(own)))
                for own, rows in zip(priced, groups, strict=True)
            ]
        )
        return [
            group
            for group in np.argsort(-prices, kind="stable").tolist()
            if self._branches or prices[group] > 1e-9
        ]

    def saved_s(self, rows: Indices, floors: Floats | float) -> float:
        """Cuts are added until the eased master is as true to the delays as the present one.

        What both understate elsewhere cancels, so a saving far below the gap can still be told.
        """
        master, plan = self._master, self._plan
        present = self._present = self._read(self._present)
        floor = plan.rows.floor.copy()
        floor[rows] = floors
        master.change_floors(replace(plan, rows=plan.rows.with_floor(floor)))
        saved_s = self._present_s - self._optimum_s() if self._branches else self._refined_s(present)
        master.change_floors(plan)
        return max(saved_s, 0.0)

    def _refined_s(self, present: _Reading) -> float:
        master, surface = self._master, self._master.surface
        for _ in range(_MOST_ROUNDS):
            eased = self._read()
            costs = (surface.costs - master.limit_prices @ surface.limits.widened(surface.width))[
                surface.first_delay :
            ]
            further_s = eased.understated_s - present.understated_s
            saved_s, doubt_s = present.value_s - eased.value_s, max(total(costs, further_s), 0.0)
            broken = (further_s > LEAST_VIOLATION_S) & (eased.understated_s > LEAST_VIOLATION_S)
            is_safe = not (broken & surface.protected & (costs == 0)).any()
            if not broken.any() or (is_safe and doubt_s <= max(self._tolerance_s(saved_s), EXACT_S)):
                break
            master.add_cuts(eased.cuts.take(broken))
        return saved_s - doubt_s

    def _tolerance_s(self, saved_s: float) -> float:
        return min(_ACCURACY * saved_s, self._gap * self._present_s)

    def _optimum_s(self) -> float:
        search = Search(self._master, [self._start], self._deadline, is_rough=not self._branches)
        search.run_relaxed(self._gap)
        if self._branches:
            search.run_whole(self._gap)
        if perf_counter() >= self._deadline:
            raise OutOfTimeError
        return search.best.value_s if self._branches else search.bound_s

    def _read(self, earlier: _Reading | None = None) -> _Reading:
        solved = self._master.solve(0, self._deadline)
        if perf_counter() >= self._deadline:
            raise OutOfTimeError
        if solved is None:
            raise InputError("the solution does not belong to this network and these disturbances")
        point, value_s = solved
        shifts = np.round(point[: len(self._plan)], 9)
        if earlier is not None and np.array_equal(shifts, earlier.shifts):
            cuts = earlier.cuts
        else:
            cuts = self._master.surface.cuts_at(shifts)
        return _Reading(value_s, shifts, cuts, -cuts.slack(point))


def _room(plan: Plan, rows: Indices, dropped: Indices) -> Floats:
    """How far each row can give, up to a minute, before one that is not dropped binds in its place.

    A slot often meets several fixed trains in just the same way, and none of those is to blame alone.
    """
    matrix, floor, room = plan.rows.matrix, plan.rows.floor, np.full(len(rows), _MINUTE_S / plan.unit_s)
    for position, row in enumerate(rows.tolist()):
        alike = (matrix @ matrix[[row]].toarray()[0] == 2) & (plan.rows.term_counts() == 2)
        alike[dropped], alike[: len(plan.network.budgets)] = False, False
        room[position] = min(room[position], floor[row] - floor[alike].max(initial=-inf))
    return room


def _alike_budgets(plan: Plan) -> list[list[int]]:
    """Group the budgets that are one and the same constraint once synchronised events move as one."""
    matrix, groups = plan.rows.matrix, defaultdict(list)
    for budget in range(len(plan.network.budgets)):
        terms = slice(matrix.indptr[budget], matrix.indptr[budget + 1])
        key = matrix.indices[terms].tobytes(), matrix.data[terms].tobytes(), round(plan.rows.floor[budget], 6)
        groups[key].append(budget)
    return list(groups.values())
