"""Parts a corridor's network into its directions, where nothing ties them together."""

from dataclasses import replace

import numpy as np

from railopt.maths.model.network import NO_EVENT, Events, Network, Processes
from railopt.night.problem.model import Model


def independent_parts(model: Model) -> list[Model]:
    processes = model.network.processes
    direction = model.direction[processes.to_event]
    linked = (processes.from_event != NO_EVENT) & (model.direction[processes.from_event] != direction)
    pooled = (len(set(direction[budget.processes])) > 1 for budget in model.network.budgets)
    if len(model.directions) == 1 or linked.any() or any(pooled):
        return [model]
    return [_part(model, name) for name in model.directions]


def _part(model: Model, direction: str) -> Model:
    network = model.network
    has_event = model.direction == direction
    has_process = has_event[network.processes.to_event]
    event_at, process_at = np.cumsum(has_event) - 1, np.cumsum(has_process) - 1
    processes = Processes(**{name: column[has_process] for name, column in vars(network.processes).items()})
    part = Network(
        network.period_s,
        Events(**{name: column[has_event] for name, column in vars(network.events).items()}),
        replace(
            processes,
            from_event=np.where(processes.from_event == NO_EVENT, NO_EVENT, event_at[processes.from_event]),
            to_event=event_at[processes.to_event],
        ),
        tuple(
            replace(budget, processes=process_at[budget.processes])
            for budget in network.budgets
            if has_process[budget.processes[0]]
        ),
        tuple(
            replace(limit, events=event_at[limit.events])
            for limit in network.delay_limits
            if has_event[limit.events[0]]
        ),
    )
    return Model(
        part,
        model.direction[has_event],
        model.stops[has_event],
        model.min_source[has_process],
        model.disturbance_given[has_process],
    )
