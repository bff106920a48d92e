"""The networks with known optima, and larger synthetic ones made from them."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from railopt.ingest.networks.disturbances import read_disturbances
from railopt.ingest.networks.read import read_network
from railopt.maths.model.distributions import draw_disturbances
from railopt.maths.model.network import NO_EVENT, Budget, Event, Events, Floats, Network, Process, Processes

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


def unrolled_day(network: Network, periods: int, extras: float = 0.2, seed: int = 1) -> Network:
    """A synthetic day: the cycle over several periods, with each train tied to its slot's first.

    A share `extras` of the later trains is taken out of its slot and fixed.
    """
    events, processes = network.events, network.processes
    period, event = np.divmod(np.arange(periods * len(events)), len(events))
    trains, train = np.unique(events.train, return_inverse=True)
    is_extra = (np.random.default_rng(seed).random((periods, len(trains))) < extras)[period, train[event]]
    is_extra &= period > 0
    day_events = Events(**{name: values[event] for name, values in vars(events).items()})
    day_events = replace(
        day_events,
        id=np.strings.add(day_events.id, np.char.mod("@%d", period)),
        train=np.strings.add(day_events.train, np.char.mod("@%d", period)),
        time_s=day_events.time_s + period * network.period_s,
        max_shift_s=np.where(is_extra, 0.0, day_events.max_shift_s),
    )
    start, process = np.divmod(np.arange(periods * len(processes)), len(processes))
    end = start + processes.cycle_offset[process]
    kept = (end >= 0) & (end < periods) & (processes.kind[process] != "sync")
    start, end, process = start[kept], end[kept], process[kept]
    own = {name: values[process] for name, values in vars(processes).items()}
    own["id"] = np.strings.add(own["id"], np.char.mod("@%d", start))
    own["from_event"] = np.where(own["kind"] == "entry", NO_EVENT, own["from_event"] + start * len(events))
    own["to_event"], own["cycle_offset"] = own["to_event"] + end * len(events), np.zeros_like(end)
    ties = [
        Process(f"tie{tied}", "sync", event[tied], tied, 0, *[period[tied] * network.period_s] * 2)
        for tied in np.flatnonzero((period > 0) & ~is_extra).tolist()
    ]
    tied = vars(Network.from_rows(1, [], ties).processes)
    budgets = tuple(
        replace(budget, processes=np.flatnonzero(np.isin(process, budget.processes) & (start == 0)))
        for budget in network.budgets
    )
    day_processes = Processes(**{name: np.concatenate([own[name], tied[name]]) for name in own})
    return Network(86_400.0, day_events, day_processes, budgets, whole_shifts=True)
