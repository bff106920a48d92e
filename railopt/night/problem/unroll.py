"""Puts a network's trains on a straight time axis, for networks that wrap them at the end of the period."""

import numpy as np

from railopt.maths.model.network import NO_EVENT, Network


def unrolled(network: Network) -> Network:
    """The same network, with each event moved by whole periods so that times increase along its train."""
    events, processes = network.events, network.processes
    same_train = events.train[processes.from_event] == events.train[processes.to_event]
    steps = np.flatnonzero(np.isin(processes.kind, ("run", "dwell")) & same_train)
    onward = dict(zip(processes.from_event[steps].tolist(), steps.tolist(), strict=True))
    origins = sorted(onward.keys() - set(processes.to_event[steps].tolist()))

    later = np.zeros(len(events), dtype=np.int64)
    placed: set[int] = set()
    # A circle line has no origin, so any of its events serves as one.
    for event in (*origins, *onward):
        placed.add(event)
        while event in onward and (following := int(processes.to_event[onward[event]])) not in placed:
            later[following] = later[event] + processes.cycle_offset[onward[event]]
            placed.add(event := following)

    offsets = processes.cycle_offset + later[processes.from_event] - later[processes.to_event]
    return network.with_events(time_s=events.time_s + later * network.period_s).with_processes(
        cycle_offset=np.where(processes.from_event == NO_EVENT, processes.cycle_offset, offsets)
    )
