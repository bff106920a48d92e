"""Decides which observations each process is estimated from."""

from typing import NamedTuple

import numpy as np

from railopt.maths.model.network import Floats, Indices, Labels, Mask
from railopt.night.fit.chains import Chains
from railopt.night.problem.model import Model

ENOUGH_OBSERVATIONS = 30
_MOST_LENDERS = 24


class Pool(NamedTuple):
    """Identical processes, which share one distribution, and the like pools that they borrow from."""

    events: Indices
    source: str  # records, borrowed, inferred or assumed
    lenders: list[int]
    observations: int

    @property
    def first(self) -> int:
        return int(self.events[0])


def find_pools(model: Model, chains: Chains, observations: Indices, ends: Indices) -> list[Pool]:
    """Per event, `observations` counts the runs measured at both ends and `ends` those measured there."""
    events = model.network.events
    before = np.arange(len(events)) - ~chains.is_first
    heading = np.where(chains.kind == "run", "", np.roll(events.station, -1))
    kinds = _numbered(chains.kind)
    sections = _numbered(
        kinds, events.station[before], model.stops[before], events.station, model.stops, heading
    )
    identical = _numbered(sections, events.line, chains.planned_s)
    members = np.split(np.argsort(identical, kind="stable"), np.cumsum(np.bincount(identical))[:-1])
    firsts = np.array([member[0] for member in members])
    counts = np.bincount(identical, observations).astype(np.int64)
    allowed_s = chains.allowed_change_s()

    pools = []
    for member, event, count in zip(members, firsts, counts, strict=True):
        if count >= ENOUGH_OBSERVATIONS or ends[member].sum() > 2 * count:
            pools.append(Pool(member, "records" if count >= ENOUGH_OBSERVATIONS else "inferred", [], count))
            continue
        apart_s = np.abs(chains.planned_s[firsts] - chains.planned_s[event])
        like = (
            (apart_s <= allowed_s[event]) & (kinds[firsts] == kinds[event]) & (counts > 0) & (firsts != event)
        )
        same_section = like & (sections[firsts] == sections[event])
        # Another section says too little to stand in for one that was never observed.
        is_enough = count == 0 or counts[same_section].sum() >= ENOUGH_OBSERVATIONS
        lenders = np.flatnonzero(same_section if is_enough else like)
        lenders = lenders[np.lexsort((-counts[lenders], apart_s[lenders], ~same_section[lenders]))][
            :_MOST_LENDERS
        ]
        source = "borrowed" if len(lenders) else "records" if count else "assumed"
        pools.append(Pool(member, source, lenders.tolist(), count))
    return pools


def _numbered(*columns: Labels | Indices | Mask | Floats) -> Indices:
    """The same number for events that agree in every column."""
    numbers: dict[tuple[object, ...], int] = {}
    return np.array(
        [
            numbers.setdefault(key, len(numbers))
            for key in zip(*(each.tolist() for each in columns), strict=True)
        ]
    )
