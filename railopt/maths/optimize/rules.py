"""The planning constraints, as rows on the shifts of the events, and the words for each row."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from railopt.maths.model.grid import TOLERANCE_S
from railopt.maths.model.network import NO_EVENT, Floats, Indices, Network
from railopt.maths.optimize.rows import Rows

# A limit this far away never binds, and would only cost the solver its precision.
_UNLIMITED_S = 1e7


@dataclass(frozen=True, eq=False)
class Rules:
    """Column `e` is the shift of event `e` from `base_s`, in steps, or in seconds if the step is 0.

    One more column is the clock, which does not move. So every row but a budget's is a difference of two.
    """

    network: Network
    step_s: float
    base_s: Floats  # the reference, with each movable event at its nearest step
    timing: Rows  # minima, maxima, earliest times and latest times, in this order
    budgets: Rows
    with_minimum: Indices
    with_maximum: Indices
    with_max_shift: Indices

    @classmethod
    def of(cls, network: Network, step_s: float) -> Self:
        events, processes = network.events, network.processes
        base_s = events.time_s
        if step_s:
            base_s = np.where(events.max_shift_s > 0, step_s * np.round(base_s / step_s), base_s)
        timed = np.flatnonzero(processes.from_event != NO_EVENT)
        capped = timed[processes.max_s[timed] - processes.min_s[timed] < _UNLIMITED_S]
        limited = np.flatnonzero(events.max_shift_s < _UNLIMITED_S)
        timing = Rows.stacked(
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


def _minimum_durations(network: Network, base_s: Floats, chosen: Indices) -> Rows:
    """shift(to) - shift(from) >= minimum - duration"""
    processes = network.processes
    floor_s = -network.supplements_s(base_s)[chosen]
    return Rows.differences(processes.to_event[chosen], processes.from_event[chosen], floor_s)


def _maximum_durations(network: Network, base_s: Floats, chosen: Indices) -> Rows:
    """shift(from) - shift(to) >= duration - maximum"""
    processes = network.processes
    floor_s = network.durations_s(base_s)[chosen] - processes.max_s[chosen]
    return Rows.differences(processes.from_event[chosen], processes.to_event[chosen], floor_s)


def _maximum_shifts(network: Network, base_s: Floats, chosen: Indices) -> Rows:
    """-max_shift <= base + shift - reference <= max_shift"""
    clock = np.full(len(chosen), len(base_s))
    ahead_s, max_shift_s = (base_s - network.events.time_s)[chosen], network.events.max_shift_s[chosen]
    return Rows.stacked(
        Rows.differences(chosen, clock, -max_shift_s - ahead_s),
        Rows.differences(clock, chosen, ahead_s - max_shift_s),
    )


def _budgets(network: Network, base_s: Floats) -> Rows:
    """sum(shift(from) - shift(to)) >= sum(supplement) - total"""
    processes = network.processes
    sizes = np.array([len(budget.processes) for budget in network.budgets], dtype=np.int64)
    members = np.concatenate([np.empty(0, np.int64), *(budget.processes for budget in network.budgets)])
    row = np.repeat(np.arange(len(sizes)), sizes)
    timed = processes.from_event[members] != NO_EVENT
    row, members = row[timed], members[timed]
    used_s = np.bincount(row, network.supplements_s(base_s)[members], len(network.budgets))
    return Rows.from_terms(
        used_s - network.budget_totals_s(),
        (row, processes.from_event[members], 1.0),
        (row, processes.to_event[members], -1.0),
    )


def _in_steps(rows: Rows, step_s: float) -> Rows:
    """A sum of whole steps is whole, so its floor rounds up. Rounding errors in the input do not count."""
    if step_s:
        return rows.with_floor(np.ceil((rows.floor - TOLERANCE_S) / step_s))
    return rows.with_floor(np.where(np.abs(rows.floor) <= TOLERANCE_S, 0.0, rows.floor))
