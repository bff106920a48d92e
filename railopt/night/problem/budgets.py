"""Pools the budgets of several trains, or changes their totals."""

from dataclasses import replace

import numpy as np

from railopt.config.rules import BudgetRule
from railopt.errors import InputError
from railopt.maths.model.network import Budget
from railopt.night.problem.model import Model
from railopt.night.problem.selection import StationLabels, select_events


def with_budget_rule(model: Model, labels: StationLabels, rule: BudgetRule) -> Model:
    network = model.network
    chosen = select_events(model, labels, trains=rule.trains, direction=rule.direction)[
        network.processes.to_event
    ]
    matching = [budget for budget in network.budgets if chosen[budget.processes].any()]
    if not matching:
        raise InputError("no train of the pattern matches")
    changed = _pools(model, matching, rule) if rule.pooled else matching
    if rule.total_s is not None or rule.change_s is not None:
        changed = [replace(budget, total_s=rule.total_s, change_s=rule.change_s or 0) for budget in changed]
    kept = [budget for budget in network.budgets if budget not in matching]
    return replace(model, network=replace(network, budgets=(*kept, *changed)))


def _pools(model: Model, budgets: list[Budget], rule: BudgetRule) -> list[Budget]:
    """One pool per direction, unless the rule asks for one over both."""
    members: dict[str, list[Budget]] = {}
    for budget in budgets:
        if budget.total_s is not None:
            raise InputError(f"{budget.name!r} already has a total; set the pool's total instead")
        direction = model.direction[model.network.processes.to_event[budget.processes[0]]]
        members.setdefault("both" if rule.direction == "both" else str(direction), []).append(budget)
    return [
        Budget(
            f"{'+'.join(rule.trains) or 'all'} ({direction})",
            np.unique(np.concatenate([budget.processes for budget in pooled])),
            change_s=sum(budget.change_s for budget in pooled),
        )
        for direction, pooled in members.items()
    ]
