"""Finds the lasting changes of the plan in a history.

Each train's days are divided into spells of one plan, at a price for every switch, so that works, holidays
and a Friday variant are no change. Switches of several trains within a week are one change.
"""

from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from railopt.maths.model.network import Floats, Indices, Mask
from railopt.night.fit.chains import Chains
from railopt.night.fit.log import Log

# In days of another plan. So a plan lasts if it holds for 10 days, or for 20 if the old one then returns.
_PRICE_OF_A_SWITCH = 9.5
_LEAST_DAYS_IN_FULL, _MOST_PLANS = 5, 12
_ONE_CHANGE_DAYS = 7
_MOST_DAYS_COMPARED = 130


@dataclass(frozen=True, eq=False)
class PlanChange:
    """Arrays are per event. The times of a plan count from the reference's, as in a log."""

    day: int
    old_s: Floats
    new_s: Floats
    changed: Mask  # anywhere along its train
    first_day: Indices  # of its train's new plan
    alike: Mask  # under both plans, its train stops as in the reference and is planned in a similar time
    train: Indices
    train_days: tuple[Mask, Mask]  # (rows, trains)

    @property
    def before(self) -> Mask:
        """The cells of the log in which the train ran to its old plan."""
        return self.train_days[0][:, self.train]

    @property
    def after(self) -> Mask:
        return self.train_days[1][:, self.train]


class _Spell(NamedTuple):
    rows: Indices  # in which the train kept to the plan
    planned_s: Floats
    is_alike: bool
    measured: Mask


def find_changes(chains: Chains, log: Log) -> list[PlanChange]:
    """The oldest first."""
    ends = [*chains.first_events[1:], len(chains.kind)]
    spells = [_spells(chains, log, slice(*span)) for span in zip(chains.first_events, ends, strict=True)]
    switches = sorted(
        (int(log.day[new.rows[0]]), int(log.day[old.rows[-1]]), train, number)
        for train, own in enumerate(spells)
        for number, (old, new) in enumerate(pairwise(own))
    )
    # A train that was not recorded for a while may have switched on any of those days.
    groups: dict[int, dict[int, int]] = {}
    for first_new, last_old, train, number in switches:
        near = (day for day in reversed(groups) if last_old < day + _ONE_CHANGE_DAYS)
        day = next((day for day in near if train not in groups[day]), first_new)
        groups.setdefault(day, {})[train] = number
    return [_change(chains, log, spells, day, switching) for day, switching in groups.items()]


def date_of(day: int) -> date:
    """Of a day as a log counts them."""
    return date(1970, 1, 1) + timedelta(days=int(day))


def _spells(chains: Chains, log: Log, events: slice) -> list[_Spell]:
    rows = np.flatnonzero(log.present[:, events.start] & ~log.spare)
    planned_s, unmeasured = log.planned_s[rows, events], np.isnan(log.logged_s[rows, events])
    if planned_s.any():
        plans_s, counts = np.unique(planned_s, axis=0, return_counts=True)
    else:
        plans_s, counts = planned_s[:1], np.array([len(rows)])
    commonest = np.argsort(-counts, kind="stable")[:_MOST_PLANS]
    plans_s = plans_s[commonest[counts[commonest] >= _LEAST_DAYS_IN_FULL]]
    if not len(plans_s):
        return []
    # A call that the records lack has no planned time either.
    keeps_to = ((planned_s[:, None] == plans_s) | unmeasured[:, None]).all(axis=2)
    plan = _likeliest_plans(keeps_to)
    spells = []
    for own in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(plan)) + 1):
        plan_s, kept = plans_s[plan[own[0]]], own[keeps_to[own, plan[own]]]
        # A run that lacks just the calls that changed does not show when they did.
        if own[0] > 0:
            kept = kept[keeps_to[kept, plan[own[0] - 1]].argmin() :]
        kept = rows[kept]
        usually_comparable = log.comparable[kept, events].mean(axis=0) > 0.5
        durations_s = chains.planned_s[events][1:] + np.diff(plan_s)
        is_alike = usually_comparable[chains.kind[events] == "run"].all() and (durations_s >= 0).all()
        measured = np.count_nonzero(~np.isnan(log.logged_s[kept, events]), axis=0) > 0
        spells.append(_Spell(kept, plan_s, bool(is_alike), measured))
    return spells


def _likeliest_plans(keeps_to: Mask) -> Indices:
    """From (days, plans), the plan of each day that leaves fewest days off plan, switches included."""
    days, plans = keeps_to.shape
    chosen = np.zeros(days, np.int64)
    if plans == 1:
        return chosen
    cost, came_from = np.zeros(plans), np.empty((days, plans), np.int64)
    for day in range(days):
        switched = cost.min() + _PRICE_OF_A_SWITCH
        came_from[day] = np.where(cost <= switched, np.arange(plans), cost.argmin())
        cost = np.minimum(cost, switched) + ~keeps_to[day]
    chosen[-1] = cost.argmin()
    for day in range(days - 1, 0, -1):
        chosen[day - 1] = came_from[day, chosen[day]]
    return chosen


def _change(
    chains: Chains, log: Log, spells: list[list[_Spell]], day: int, switching: dict[int, int]
) -> PlanChange:
    old_s, new_s = np.zeros((2, len(chains.kind)))
    changed, alike = np.zeros((2, len(spells)), np.bool_)
    before, after = np.zeros((2, len(log.day), len(spells)), np.bool_)
    first_day = np.full(len(spells), day)
    for train, own in ((train, own) for train, own in enumerate(spells) if own):
        if train in switching:
            old, new = own[switching[train]], own[switching[train] + 1]
            changed[train], first_day[train] = True, log.day[new.rows[0]]
        else:
            old = new = next((each for each in reversed(own) if log.day[each.rows[0]] < day), own[0])
        events = slice(first := chains.first_events[train], first + len(old.planned_s))
        old_s[events], new_s[events] = old.planned_s, new.planned_s
        before[old.rows, train], after[new.rows, train] = True, True
        # Many records show a skipped stop only by its absence.
        alike[train] = old.is_alike and new.is_alike and (old.measured == new.measured).all()
    earlier, later = (log.day < day) & ~log.spare, (log.day >= day) & ~log.spare
    before &= (earlier & (np.cumsum(earlier[::-1])[::-1] <= _MOST_DAYS_COMPARED))[:, None]
    after &= (later & (np.cumsum(later) <= _MOST_DAYS_COMPARED))[:, None]
    train_of = chains.train
    return PlanChange(
        day, old_s, new_s, changed[train_of], first_day[train_of], alike[train_of], train_of, (before, after)
    )
