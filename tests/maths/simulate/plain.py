"""The rules of operation in plain Python, on clock times, with no care for order or speed."""

from itertools import combinations

import numpy as np


def plain_delays_s(network, times_s, disturbances_s, response=0):
    """Push realised times later until every process has had its minimum and its disturbance."""
    processes, cycles = network.processes, len(disturbances_s)
    planned = [[time_s + cycle * network.period_s for time_s in times_s] for cycle in range(cycles)]
    realised = [list(row) for row in planned]
    moved_s, settled = times_s - network.events.time_s, False
    while not settled:
        settled = True
        for cycle, process in np.ndindex(cycles, len(processes)):
            end, end_cycle = processes.to_event[process], cycle + processes.cycle_offset[process]
            if processes.kind[process] == "sync" or not 0 <= end_cycle < cycles:
                continue
            if processes.kind[process] == "entry":
                ready_s = planned[end_cycle][end]
            else:
                ready_s = realised[cycle][processes.from_event[process]] + processes.min_s[process]
            if processes.kind[process] in ("run", "dwell"):
                ready_s += response * max(moved_s[end] - moved_s[processes.from_event[process]], 0)
            if ready_s + disturbances_s[cycle, process] > realised[end_cycle][end] + 1e-9:
                realised[end_cycle][end] = ready_s + disturbances_s[cycle, process]
                settled = False
    return np.array(realised) - np.array(planned)


def plain_mean_delay_s(network, times_s, disturbances_s, response=0):
    weights = network.events.weight
    delays_s = plain_delays_s(network, times_s, disturbances_s, response)
    return np.average(delays_s, axis=1, weights=weights).mean() if weights.any() else 0.0


def plain_felt_s(network, times_s, disturbances_s, response=0):
    """The mean over every departure and later arrival of a train, whose events are listed in order."""
    events, processes = network.events, network.processes
    delays_s = plain_delays_s(network, times_s, disturbances_s, response).mean(axis=0)
    durations_s, along = network.durations_s(times_s), np.isin(processes.kind, ("run", "dwell"))
    into_s = dict(zip(processes.to_event[along], durations_s[along], strict=True))
    return np.mean(
        [
            sum(into_s[event] for event in range(start + 1, end + 1)) + 3 * delays_s[end]
            for start, end in combinations(range(len(events)), 2)
            if events.train[start] == events.train[end]
            and (events.kind[start], events.kind[end]) == ("departure", "arrival")
        ]
    )
