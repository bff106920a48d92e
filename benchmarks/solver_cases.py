"""The networks with known optima, and larger synthetic ones made from them."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from railopt.ingest.networks.disturbances import read_disturbances
from railopt.ingest.networks.read import read_network
from railopt.maths.model.distributions import draw_disturbances
from railopt.maths.model.network import Budget, Event, Floats, Network, Process

CASES = Path(__file__).resolve().parents[2] / "shared" / "cases"
_CONNECTIONS_PER_BORDER = 20
_CHANGE_S, _WAIT_S = 180, 300


def load_case(name: str, cycles_times: int = 1, copies: int = 1) -> tuple[Network, Floats]:
    """A case with its own disturbances, or a larger one with disturbances drawn anew."""
    network, _ = read_network(CASES / name)
    disturbances_s = read_disturbances(CASES / name / "disturbances.parquet", network)
    if cycles_times == copies == 1:
        return network, disturbances_s
    if copies > 1:
        network = _joined_copies(network, copies)
    return network, draw_disturbances(network, cycles_times * len(disturbances_s), seed=1)


def _joined_copies(network: Network, copies: int) -> Network:
    """Copies in a ring, with connections from each to the next, so that the problem does not fall apart.

    The time depends on how many there are: copies with none solve far sooner, and with many far later.
    """
    own_events = [Event(*row) for row in zip(*vars(network.events).values(), strict=True)]
    own_processes = [Process(*row) for row in zip(*vars(network.processes).values(), strict=True)]
    events: list[Event] = []
    processes: list[Process] = []
    budgets: list[Budget] = []
    for copy in range(copies):
        first_event, first_process = len(events), len(processes)
        events += [event._replace(id=f"{event.id}.{copy}") for event in own_events]
        processes += [
            process._replace(
                id=f"{process.id}.{copy}",
                from_event=first_event + process.from_event,
                to_event=first_event + process.to_event,
            )
            for process in own_processes
        ]
        budgets += [
            replace(budget, name=f"{budget.name}.{copy}", processes=first_process + budget.processes)
            for budget in network.budgets
        ]
        processes += _connections(network, copy, (copy + 1) % copies)
    return Network.from_rows(network.period_s, events, processes, budgets)


def _connections(network: Network, from_copy: int, to_copy: int) -> list[Process]:
    events, random = network.events, np.random.default_rng(from_copy)
    fits = (events.time_s - events.time_s[:, np.newaxis] == _WAIT_S) & (events.kind == "departure")
    pairs = np.argwhere(fits & (events.kind == "arrival")[:, np.newaxis])
    return [
        Process(
            f"change{from_copy}.{number}",
            "connection",
            from_copy * len(events) + arrival,
            to_copy * len(events) + departure,
            min_s=_CHANGE_S,
        )
        for number, (arrival, departure) in enumerate(
            random.choice(pairs, _CONNECTIONS_PER_BORDER, replace=False)
        )
    ]
