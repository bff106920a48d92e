"""Where the records show one train held by another, and where they show that it was not."""

from typing import NamedTuple

import numpy as np

from railopt.maths.model.network import Floats, Indices, Mask, Network
from railopt.night.fit.chains import Chains

_LINK_KINDS = ("headway", "connection", "turnaround")
_CYCLES_PER_DAY = 1 << 20  # more than any day has, so that a day and a cycle make one sortable key
# A relief so large that the link passes on no delay under any timetable near the reference.
_CUT_S = -7200.0


class Hindrance(NamedTuple):
    held_until_s: Floats  # (rows, events)
    relief_s: Floats  # (rows, links), 0 or less, in the row of the train ahead


def links_between_trains(network: Network) -> Indices:
    return np.flatnonzero(np.isin(network.processes.kind, _LINK_KINDS))


def find_hindrance(
    network: Network,
    chains: Chains,
    day: Indices,
    cycle: Indices,
    in_cycle: Mask,
    present: Mask,
    logged_s: Floats,
) -> Hindrance:
    """Follow every link of the network between the recorded runs.

    Only knock-on delay that the simulation will pass on by itself is marked. Delay from a train outside
    the model, or from one that is left out, stays a disturbance of the train that it hit. The link from
    such a train is cut, or its stand-in would add knock-on delay again. So are the links between days.
    """
    processes, links = network.processes, links_between_trains(network)
    buffers_s = network.supplements_s(network.events.time_s)
    # An unmeasured departure was no earlier than its arrival allows.
    ready_s = np.roll(logged_s, 1, axis=1) - buffers_s[chains.process]
    known_s = np.where(np.isnan(logged_s) & np.isin(chains.kind, ("dwell", "pass")), ready_s, logged_s)
    held_until_s = np.full(logged_s.shape, -np.inf)
    relief_s = np.full((len(day), len(links)), _CUT_S)
    rows = np.flatnonzero(in_cycle)
    keys = day[rows] * _CYCLES_PER_DAY + cycle[rows]
    pairs = {
        offset: np.intersect1d(keys + offset, keys, assume_unique=True, return_indices=True)[1:]
        for offset in np.unique(processes.cycle_offset[links])
    }
    for column, link in enumerate(links):
        ahead, behind = (rows[chosen] for chosen in pairs[processes.cycle_offset[link]])
        event = processes.to_event[link]
        clear_s = known_s[ahead, processes.from_event[link]] - buffers_s[link]
        margin_s = logged_s[behind, event] - clear_s
        overtook = margin_s < -processes.min_s[link]
        held_until_s[behind, event] = np.fmax(
            held_until_s[behind, event], np.where(overtook, np.nan, clear_s)
        )
        behind_unknown = present[behind, event] & ~present[ahead, processes.from_event[link]]
        relief_s[ahead, column] = np.where(overtook | behind_unknown, _CUT_S, np.fmin(margin_s, 0))
    # A pass has one logged time, so a train held from leaving was held from arriving.
    passes = np.flatnonzero(chains.kind == "pass")
    held_until_s[:, passes - 1] = np.maximum(held_until_s[:, passes - 1], held_until_s[:, passes])
    return Hindrance(held_until_s, relief_s)
