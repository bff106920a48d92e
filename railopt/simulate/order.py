"""The order in which a simulation visits the events, so that each comes after all that it waits for."""

from typing import NamedTuple

import numpy as np

from railopt.errors import InfeasibleError, some
from railopt.model.graph import longest_paths, strong_components
from railopt.model.network import NO_EVENT, Floats, Indices, Network


class Order(NamedTuple):
    """A simulation goes in stages, and each stage makes the same visits.

    Stage `s` visits an event's cycle `s - lag`, so that a link to an earlier cycle still leads forward.
    Visit `v` looks at the links from `first_link[v]` up to `first_link[v + 1]`. An entry is a link from
    its event to itself, read while that event is still on time.
    """

    event: Indices  # per visit
    lag: Indices
    first_link: Indices
    process: Indices  # per link
    from_event: Indices
    cycle_offset: Indices
    stages_back: Indices


def visiting_order(network: Network, disturbances_s: Floats) -> Order:
    processes = network.processes
    links = processes.passing_delay()
    lags = _lags(network, links)
    is_entry = processes.from_event == NO_EVENT
    from_event = np.where(is_entry, processes.to_event, processes.from_event)
    stages_back = processes.cycle_offset + lags[processes.to_event] - lags[from_event]
    stages_back[is_entry] = 0
    same_stage = links[stages_back[links] == 0]
    rings = strong_components(len(lags), from_event[same_stage], processes.to_event[same_stage])
    _refuse_deadlock(network, rings, same_stage, disturbances_s)

    # Delay needs one round per event to get everywhere in a ring. Nearly always a ring is a single event.
    visited = np.array([event for ring in rings for _ in ring for event in ring])
    is_loop = (processes.from_event == processes.to_event) & (stages_back == 0)
    visit, process = _links_by_visit(network, visited, np.flatnonzero((processes.kind != "sync") & ~is_loop))
    first_visit = np.unique(visited, return_index=True)[1]
    known = (stages_back[process] > 0) | (first_visit[from_event[process]] <= visit)
    visit, process = visit[known], process[known]
    return Order(
        event=visited,
        lag=lags[visited],
        first_link=np.searchsorted(visit, np.arange(len(visited) + 1)),
        process=process,
        from_event=from_event[process],
        cycle_offset=processes.cycle_offset[process],
        stages_back=stages_back[process],
    )


def _lags(network: Network, links: Indices) -> Indices:
    processes = network.processes
    lags, circuit = longest_paths(
        np.zeros(len(network.events)),
        processes.from_event[links],
        processes.to_event[links],
        -processes.cycle_offset[links].astype(np.float64),
    )
    if circuit is not None:
        raise InfeasibleError(
            f"processes {some(processes.id[links[circuit]], 12)} form a circuit whose cycle offsets sum to "
            "less than 0, so an event would wait for its own next cycle"
        )
    return lags.astype(np.int64)


def _refuse_deadlock(
    network: Network, rings: list[list[int]], links: Indices, disturbances_s: Floats
) -> None:
    """Events may wait for each other within one cycle only if the way round takes no time."""
    processes = network.processes
    ring_of = np.empty(len(network.events), dtype=np.int64)
    ring_of[[event for ring in rings for event in ring]] = np.repeat(range(len(rings)), list(map(len, rings)))
    links = links[ring_of[processes.from_event[links]] == ring_of[processes.to_event[links]]]
    longest_s = processes.min_s[links] + disturbances_s[:, links].max(axis=0)
    _, circuit = longest_paths(
        np.zeros(len(ring_of)), processes.from_event[links], processes.to_event[links], longest_s
    )
    if circuit is not None:
        raise InfeasibleError(
            f"processes {some(processes.id[links[circuit]], 12)} form a circuit within one cycle that takes "
            "time, so their events would wait for each other for ever; check their cycle offsets"
        )


def _links_by_visit(network: Network, visited: Indices, links: Indices) -> tuple[Indices, Indices]:
    """Pair each visit with every link that ends at its event."""
    to_event = network.processes.to_event[links]
    by_event = np.argsort(to_event, kind="stable")
    first = np.searchsorted(to_event[by_event], np.arange(len(network.events) + 1))
    counts = np.diff(first)[visited]
    visit = np.repeat(np.arange(len(visited)), counts)
    within_visit = np.arange(len(visit)) - (np.cumsum(counts) - counts)[visit]
    return visit, links[by_event[first[visited[visit]] + within_visit]]
