"""Decides which observations each process is estimated from."""

from typing import NamedTuple

import numpy as np

from railopt.maths.model.network import Floats, Indices, Labels, Mask
from railopt.night.fit.chains import Chains
from railopt.night.problem.model import Model

ENOUGH_OBSERVATIONS = 30


class Pool(NamedTuple):
    """Identical processes, which share one distribution, and the like pools that they borrow from."""

    events: Indices
    source: str  # records, borrowed, inferred or assumed
    lenders: list[int]

    @property
    def first(self) -> int:
        return int(self.events[0])


def find_pools(model: Model, chains: Chains, observations: Indices, ends: Indices) -> list[Pool]:
    """Per event, `observations` counts the runs measured at both ends and `ends` those measured there."""
    events = model.network.events
    before = np.arange(len(events)) - ~chains.is_first
    kinds = _numbered(model.direction, chains.kind)
    sections = _numbered(kinds, events.station[before], model.stops[before], events.station, model.stops)
    identical = _numbered(sections, events.line, chains.planned_s)
    members = [np.flatnonzero(identical == number) for number in range(identical.max() + 1)]
    firsts = np.array([member[0] for member in members])
    counts = np.bincount(identical, observations)

    pools = []
    for member, event, count in zip(members, firsts, counts, strict=True):
        near = np.abs(chains.planned_s[firsts] - chains.planned_s[event]) <= chains.allowed_change_s()[event]
        like = near & (kinds[firsts] == kinds[event]) & (counts > 0) & (firsts != event)
        same_section = like & (sections[firsts] == sections[event])
        if count >= ENOUGH_OBSERVATIONS:
            pools.append(Pool(member, "records", []))
        elif ends[member].sum() > 2 * count:
            pools.append(Pool(member, "inferred", []))
        else:
            # Another section says too little to stand in for one that was never observed.
            lenders = (
                same_section if count == 0 or counts[same_section].sum() >= ENOUGH_OBSERVATIONS else like
            )
            source = "borrowed" if lenders.any() else "records" if count else "assumed"
            pools.append(Pool(member, source, np.flatnonzero(lenders).tolist()))
    return pools


def _numbered(*columns: Labels | Indices | Mask | Floats) -> Indices:
    """The same number for events that agree in every column."""
    numbers: dict[tuple[object, ...], int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in zip(*columns, strict=True)])
