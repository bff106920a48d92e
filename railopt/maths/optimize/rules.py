"""The planning constraints, as rows on the shifts of the events, and why no timetable meets them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from railopt.errors import InfeasibleError, some
from railopt.maths.model.grid import TOLERANCE_S
from railopt.maths.model.network import NO_EVENT, Floats, Indices, Network
from railopt.maths.optimize.cbc import LinearProgram
from railopt.maths.optimize.rows import Inequalities

# A limit this far away never binds, and would only cost the solver its precision.
_UNLIMITED_S = 1e7
_MOST_NAMED = 20
_TOLERANCE = 1e-8


@dataclass(frozen=True, eq=False)
class Rules:
    """Column `e` is the shift of event `e` from `base_s`, in steps, or in seconds if the step is 0.

    One more column is the clock, which does not move. So every row but a budget's is a difference of two.
    """

    network: Network
    step_s: float
    base_s: Floats  # the reference, with each movable event at its nearest step
    timing: Inequalities  # minima, maxima, earliest times and latest times, in this order
    budgets: Inequalities
    with_minimum: Indices
    with_maximum: Indices
    with_max_shift: Indices

    @classmethod
    def of(cls, network: Network, step_s: float) -> Self:
        events, processes = network.events, network.processes
        base_s = events.time_s
        if step_s:
            origins_s = network.step_origins_s()
            nearest_s = origins_s + step_s * np.round((base_s - origins_s) / step_s)
            base_s = np.where(events.max_shift_s > 0, nearest_s, base_s)
        timed = np.flatnonzero(processes.from_event != NO_EVENT)
        capped = timed[processes.max_s[timed] - processes.min_s[timed] < _UNLIMITED_S]
        limited = np.flatnonzero(events.max_shift_s < _UNLIMITED_S)
        timing = Inequalities.stacked(
            _minimum_durations(network, base_s, timed),
            _maximum_durations(network, base_s, capped),
            _maximum_shifts(network, base_s, limited),
        )
        budgets = _budgets(network, base_s)
        return cls(
            network,
            step_s,
            base_s,
            _in_steps(timing, step_s),
            _in_steps(budgets, step_s),
            timed,
            capped,
            limited,
        )

    def describe(self, row: int) -> str:
        """Name a row of `budgets` followed by `timing`, as the user stated it."""
        network, events, processes = self.network, self.network.events, self.network.processes
        if row < len(self.budgets):
            total_s = network.budget_totals_s()[row]
            return f"budget {network.budgets[row].name} (at most {total_s:g} s of supplement)"
        row -= len(self.budgets)
        for members, word, limits_s in (
            (self.with_minimum, "at least", processes.min_s),
            (self.with_maximum, "at most", processes.max_s),
        ):
            if row < len(members):
                process = members[row]
                return f"{processes.label(process)} ({word} {limits_s[process]:g} s)"
            row -= len(members)
        event = self.with_max_shift[row % len(self.with_max_shift)]
        leeway = f"within {events.max_shift_s[event]:g} s of" if events.max_shift_s[event] else "fixed at"
        return f"event {events.id[event]} ({leeway} {events.time_s[event]:g} s)"


def _minimum_durations(network: Network, base_s: Floats, chosen: Indices) -> Inequalities:
    """shift(to) - shift(from) >= minimum - duration"""
    processes = network.processes
    floor_s = -network.supplements_s(base_s)[chosen]
    return Inequalities.differences(processes.to_event[chosen], processes.from_event[chosen], floor_s)


def _maximum_durations(network: Network, base_s: Floats, chosen: Indices) -> Inequalities:
    """shift(from) - shift(to) >= duration - maximum"""
    processes = network.processes
    floor_s = network.durations_s(base_s)[chosen] - processes.max_s[chosen]
    return Inequalities.differences(processes.from_event[chosen], processes.to_event[chosen], floor_s)


def _maximum_shifts(network: Network, base_s: Floats, chosen: Indices) -> Inequalities:
    """-max_shift <= base + shift - reference <= max_shift"""
    clock = np.full(len(chosen), len(base_s))
    ahead_s, max_shift_s = (base_s - network.events.time_s)[chosen], network.events.max_shift_s[chosen]
    return Inequalities.stacked(
        Inequalities.differences(chosen, clock, -max_shift_s - ahead_s),
        Inequalities.differences(clock, chosen, ahead_s - max_shift_s),
    )


def _budgets(network: Network, base_s: Floats) -> Inequalities:
    """sum(shift(from) - shift(to)) >= sum(supplement) - total"""
    processes = network.processes
    sizes = np.array([len(budget.processes) for budget in network.budgets], dtype=np.int64)
    members = np.concatenate([np.empty(0, np.int64), *(budget.processes for budget in network.budgets)])
    row = np.repeat(np.arange(len(sizes)), sizes)
    timed = processes.from_event[members] != NO_EVENT
    row, members = row[timed], members[timed]
    used_s = np.bincount(row, network.supplements_s(base_s)[members], len(network.budgets))
    return Inequalities.from_terms(
        used_s - network.budget_totals_s(),
        (row, processes.from_event[members], 1.0),
        (row, processes.to_event[members], -1.0),
    )


def _in_steps(rows: Inequalities, step_s: float) -> Inequalities:
    """A sum of whole steps is whole, so its floor rounds up. Rounding errors in the input do not count."""
    if step_s:
        return rows.with_floor(np.ceil((rows.floor - TOLERANCE_S) / step_s))
    return rows.with_floor(np.where(np.abs(rows.floor) <= TOLERANCE_S, 0.0, rows.floor))


def refuse_conflicts(rules: Rules) -> None:
    """Raise an `InfeasibleError` that names a smallest set of planning constraints that cannot all hold."""
    if _conflict(rules) is None:
        return
    if (names := _conflict(Rules.of(rules.network, step_s=0))) is not None:
        raise InfeasibleError(f"no timetable meets all of these: {names}")
    raise InfeasibleError(
        f"no timetable on a step of {rules.step_s:g} s meets all of these: {_conflict(rules)}; "
        "try a finer step"
    )


def unreachable(network: Network, step_s: float, names: Sequence[str]) -> InfeasibleError:
    """The error for what only the search can find: delay limits, or budgets in whole steps, out of reach."""
    on_step = f" on a step of {step_s:g} s" if step_s else ""
    if names:
        return InfeasibleError(
            f"no timetable{on_step} within the budgets and the allowed shifts meets "
            + some(names, _MOST_NAMED)
        )
    # A budget over one chain of processes is a difference of two times, which `refuse_conflicts` settles.
    term_counts = Rules.of(network, step_s).budgets.term_counts()
    pooled = [budget.name for budget, count in zip(network.budgets, term_counts, strict=True) if count > 2]
    return InfeasibleError(
        f"no timetable{on_step} meets the budgets {some(pooled, _MOST_NAMED)} together; try a finer step"
    )


def _conflict(rules: Rules) -> str | None:
    """Ease all rows by one amount, as little as possible. The rows that then have a price are in conflict."""
    rows = Inequalities.stacked(rules.budgets, rules.timing)
    if (rows.floor <= 0).all():
        return None
    clock = len(rules.base_s)
    easing = clock + 1
    lower, upper, costs = np.full(easing + 1, -np.inf), np.full(easing + 1, np.inf), np.zeros(easing + 1)
    lower[clock] = upper[clock] = lower[easing] = 0
    costs[easing] = 1
    eased = Inequalities.from_terms(rows.floor, rows.terms(), (np.arange(len(rows)), easing, 1.0))
    program = LinearProgram(lower, upper, costs, eased)
    point = program.solve()
    if point is not None and point[easing] <= _TOLERANCE:
        return None
    return some(map(rules.describe, np.flatnonzero(program.prices() > _TOLERANCE).tolist()), _MOST_NAMED)
