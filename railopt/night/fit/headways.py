"""Where the records show one train held by another, and where they show that it was not."""

from typing import NamedTuple

import numpy as np

from railopt.maths.model.network import Floats, Indices, Mask, Network
from railopt.night.fit.chains import Chains

_LINK_KINDS = ("headway", "connection", "turnaround")
# A relief so large that the link passes on no delay under any timetable near the reference.
CUT_S = -7200.0


class Hindrance(NamedTuple):
    held_until_s: Floats  # (rows, events)
    relief_s: Floats  # (rows, links), 0 or less


def links_between_trains(network: Network) -> Indices:
    return np.flatnonzero(np.isin(network.processes.kind, _LINK_KINDS))


def find_hindrance(
    network: Network, chains: Chains, spare: Mask, present: Mask, logged_s: Floats
) -> Hindrance:
    """Follow every link of the network between the recorded runs.

    Only knock-on delay that the simulation will pass on by itself is marked. Delay from a train outside
    the model, or from one that is left out, stays a disturbance of the train that it hit. The link from
    such a train is cut, or its stand-in would add knock-on delay again.
    """
    processes, links = network.processes, links_between_trains(network)
    buffers_s = network.supplements_s(network.events.time_s)
    # An unmeasured departure was no earlier than its arrival allows.
    ready_s = np.roll(logged_s, 1, axis=1) - buffers_s[chains.process]
    known_s = np.where(np.isnan(logged_s) & np.isin(chains.kind, ("dwell", "pass")), ready_s, logged_s)
    ahead, behind = processes.from_event[links], processes.to_event[links]
    clear_s = known_s[:, ahead] - buffers_s[links]
    margin_s = logged_s[:, behind] - clear_s
    is_cut = (margin_s < -processes.min_s[links]) | spare[:, None] | (processes.cycle_offset[links] != 0)
    held_until_s = np.full(logged_s.shape[::-1], -np.inf)
    np.fmax.at(held_until_s, behind, np.where(is_cut, np.nan, clear_s).T)
    held_until_s = np.ascontiguousarray(held_until_s.T)
    relief_s = np.where(is_cut | (present[:, behind] & ~present[:, ahead]), CUT_S, np.fmin(margin_s, 0))
    # A pass has one logged time, so a train held from leaving was held from arriving.
    passes = np.flatnonzero(chains.kind == "pass")
    held_until_s[:, passes - 1] = np.maximum(held_until_s[:, passes - 1], held_until_s[:, passes])
    return Hindrance(held_until_s, relief_s)
