"""The rules of operation in plain Python, on clock times, with no care for order or speed."""

import numpy as np


def plain_delays_s(network, times_s, disturbances_s):
    """Push realised times later until every process has had its minimum and its disturbance."""
    processes, cycles = network.processes, len(disturbances_s)
    planned = [[time_s + cycle * network.period_s for time_s in times_s] for cycle in range(cycles)]
    realised = [list(row) for row in planned]
    settled = False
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
            if ready_s + disturbances_s[cycle, process] > realised[end_cycle][end] + 1e-9:
                realised[end_cycle][end] = ready_s + disturbances_s[cycle, process]
                settled = False
    return np.array(realised) - np.array(planned)


def plain_mean_delay_s(network, times_s, disturbances_s):
    weights = network.events.weight
    delays_s = plain_delays_s(network, times_s, disturbances_s)
    return np.average(delays_s, axis=1, weights=weights).mean() if weights.any() else 0.0
