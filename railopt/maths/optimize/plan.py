"""The timetables that the planning constraints allow, in as few columns and rows as possible."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from railopt.maths.model.graph import numbered
from railopt.maths.model.grid import TOLERANCE_S
from railopt.maths.model.network import Floats, Indices, Network
from railopt.maths.optimize.rows import Inequalities, tightest
from railopt.maths.optimize.rules import Rules, refuse_conflicts
from railopt.maths.simulate.order import strong_components

NO_ROW = -1


@dataclass(frozen=True, eq=False)
class Plan:
    """Events that can only move together, such as the ends of a sync or of a fixed dwell, share a column.

    A timetable is an array of `shifts`, one per column, in units of the step, or in seconds if that is 0.
    """

    network: Network
    step_s: float
    base_s: Floats
    column: Indices  # per event, and last the clock's
    lower: Floats
    upper: Floats
    rows: Inequalities  # the budgets come first

    @classmethod
    def of(cls, network: Network, step_s: float) -> Self:
        return cls.keeping_apart(network, step_s, np.empty(0, dtype=np.int64))[0]

    @classmethod
    def keeping_apart(cls, network: Network, step_s: float, processes: Indices) -> tuple[Self, Indices]:
        """A plan whose last rows are the limits of `processes`, to be eased later; and each row's process."""
        rules = Rules.of(network, step_s)
        refuse_conflicts(rules)
        has_terms = rules.timing.term_counts() > 0
        _, event, sign = rules.timing.terms()
        later, earlier, floor = event[sign > 0], event[sign < 0], rules.timing.floor[has_terms]
        process = np.concatenate(
            [rules.with_minimum, rules.with_maximum, np.full(2 * len(rules.with_max_shift), -1)]
        )
        process = process[has_terms]
        apart = np.isin(process, processes)
        tight = (floor >= 0) & ~apart
        column = strong_components(len(rules.base_s) + 1, earlier[tight], later[tight])
        joined = tightest(column[later[~apart]], column[earlier[~apart]], floor[~apart])
        lower, upper = _bounds(*joined, column)
        later, earlier, floor, process = (
            np.concatenate(pair)
            for pair in zip(
                (*joined, np.full(len(joined[0]), -1)),
                (column[later[apart]], column[earlier[apart]], floor[apart], process[apart]),
                strict=True,
            )
        )
        binds = (lower[later] - upper[earlier] < floor) & (later != earlier)
        rows = Inequalities.stacked(
            rules.budgets.merged(column), Inequalities.differences(later[binds], earlier[binds], floor[binds])
        )
        return cls(network, step_s, rules.base_s, column, lower, upper, rows), process[binds & (process >= 0)]

    def __len__(self) -> int:
        return len(self.lower)

    @property
    def unit_s(self) -> float:
        return self.step_s or 1.0

    def times_s(self, shifts: Floats) -> Floats:
        return self.base_s + self.unit_s * shifts[self.column[:-1]]

    def shifts(self, times_s: Floats) -> Floats:
        """The inverse of `times_s`."""
        shifts = np.zeros(len(self))
        shifts[self.column[:-1]] = (times_s - self.base_s) / self.unit_s
        return np.round(shifts) if self.step_s else shifts

    def without_budgets(self) -> Self:
        rows = self.rows.take(np.arange(len(self.rows)) >= len(self.network.budgets))
        return replace(self, network=replace(self.network, budgets=()), rows=rows)

    def changes(self, later: Indices, earlier: Indices) -> tuple[Inequalities, Indices]:
        """Rows whose slack is how much further apart two events are than in the reference, in steps.

        Also each pair's row. Pairs that change alike share one, and those that never change have `NO_ROW`.
        """
        ahead = np.append(self.base_s - self.network.events.time_s, 0) / self.unit_s
        pairs = np.column_stack(
            [self.column[later], self.column[earlier], np.round(ahead[earlier] - ahead[later], 9)]
        )
        can_change = (pairs[:, 0] != pairs[:, 1]) | (pairs[:, 2] != 0)
        number = numbered(numbered(pairs[can_change, 0], pairs[can_change, 1]), pairs[can_change, 2])
        distinct = pairs[can_change][np.unique(number, return_index=True)[1]]
        row = np.full(len(pairs), NO_ROW)
        row[can_change] = number
        ends = distinct[:, :2].astype(np.int64)
        return Inequalities.differences(ends[:, 0], ends[:, 1], distinct[:, 2]), row

    def split(self, rows: Inequalities) -> tuple[Inequalities, tuple[Indices, Indices, Floats]]:
        """Part rows on the events' shifts and delays into rows on the columns, and the terms of delay."""
        reference_s = self.network.events.time_s
        row, event, value = rows.terms()
        on_shift = event < len(reference_s)
        on_columns = Inequalities.from_terms(
            -rows.slack(np.concatenate([self.base_s - reference_s, np.zeros(len(reference_s))])),
            (row[on_shift], self.column[event[on_shift]], self.unit_s * value[on_shift]),
        )
        return on_columns, (row[~on_shift], event[~on_shift] - len(reference_s), value[~on_shift])

    def allows(self, shifts: Floats) -> bool:
        """Whether the rows and bounds hold; the shifts need not be whole."""
        slacks = (shifts - self.lower, self.upper - shifts, self.rows.slack(shifts))
        return all((slack >= -TOLERANCE_S).all() for slack in slacks)


def _bounds(later: Indices, earlier: Indices, floor: Floats, column: Indices) -> tuple[Floats, Floats]:
    """A difference with the clock is a bound."""
    clock = column[-1]
    lower, upper = np.full(column.max() + 1, -np.inf), np.full(column.max() + 1, np.inf)
    lower[later[earlier == clock]] = floor[earlier == clock]
    upper[earlier[later == clock]] = -floor[later == clock]
    lower[clock] = upper[clock] = 0
    return lower, upper
