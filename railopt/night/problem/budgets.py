"""Pools the budgets of several trains, or changes their totals."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from railopt.config.rules import BudgetRule
from railopt.errors import InputError
from railopt.maths.model.network import Budget
from railopt.night.problem.model import Model
from railopt.night.problem.selection import Scope


class Budgets:
    """A later rule overrides an earlier one: it takes the trains that it names out of their pool."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._own = list(model.network.budgets)
        self._pool_of: dict[int, Budget] = {}  # a pool has its processes only at the end

    def apply(self, scope: Scope, rule: BudgetRule) -> None:
        ends = self._model.network.processes.to_event
        chosen = scope.events(trains=rule.trains, direction=rule.direction)[ends]
        matching = [number for number, budget in enumerate(self._own) if chosen[budget.processes].any()]
        if not matching:
            raise InputError("no train of the pattern matches")
        states_total = rule.total_s is not None or rule.change_s is not None
        stated = Budget("", ends[:0], rule.total_s, rule.change_s or 0)
        if not rule.pooled:
            self._change(matching, stated)
            return
        members = defaultdict(list)
        for number in matching:
            own = self._own[number].processes
            direction = scope.direction[ends[own[chosen[own]][0]]]
            members["both" if rule.direction == "both" else str(direction)].append(number)
        for direction, pooled in members.items():
            earlier = dict.fromkeys(self._pool_of.get(number, self._own[number]) for number in pooled)
            if not states_total and (
                fixed := next((each for each in earlier if each.total_s is not None), None)
            ):
                raise InputError(f"{fixed.name!r} already has a total; set the pool's total too")
            pool = (
                stated if states_total else replace(stated, change_s=sum(each.change_s for each in earlier))
            )
            name = f"{'+'.join(rule.trains) or 'all'} ({direction})"
            self._pool_of |= dict.fromkeys(pooled, replace(pool, name=name))

    def model(self) -> Model:
        members = defaultdict(list)
        for number, pool in self._pool_of.items():
            members[pool].append(self._own[number].processes)
        alone = [budget for number, budget in enumerate(self._own) if number not in self._pool_of]
        pools: dict[str, Budget] = {}
        for pool, processes in members.items():
            name = f"{pool.name} #{len(pools) + 1}" if pool.name in pools else pool.name
            pools[name] = replace(pool, name=name, processes=np.unique(np.concatenate(processes)))
        budgets = (*alone, *pools.values(), *self._of_short_workings(alone))
        return replace(self._model, network=replace(self._model.network, budgets=budgets))

    def _change(self, matching: list[int], stated: Budget) -> None:
        """A rule that names all the trains of a pool sets the pool's total."""
        broken_up = {pool for number, pool in self._pool_of.items() if number not in matching}
        changed = {
            pool: replace(stated, name=pool.name) for pool in self._pool_of.values() if pool not in broken_up
        }
        for number in matching:
            if (pool := self._pool_of.pop(number, None)) in changed:
                self._pool_of[number] = changed[pool]
            else:
                self._own[number] = replace(
                    self._own[number], total_s=stated.total_s, change_s=stated.change_s
                )

    def _of_short_workings(self, alone: list[Budget]) -> list[Budget]:
        """A train that runs only part of its slot's way gets no longer either, unless the slot may."""
        model, processes = self._model, self._model.network.processes
        if model.pattern is None:
            return []
        carrying = np.flatnonzero(np.isin(processes.kind, ("run", "dwell")))
        leaving = dict(zip(processes.from_event[carrying].tolist(), carrying.tolist(), strict=True))
        allowed = {budget.name: budget for budget in alone if budget.total_s is None}
        budgets: dict[tuple[int, int], Budget] = {}
        for journey, first in model.pattern.first_events.items():
            whole, size = allowed.get(str(model.pattern.slot[first])), len(journey.points) - 1
            if whole is not None and size < len(whole.processes):
                name, own = str(model.network.events.train[first]), leaving[first] + np.arange(size)
                budgets.setdefault(
                    (model.slot_event[first], size), Budget(name, own, None, max(whole.change_s, 0))
                )
        return list(budgets.values())
