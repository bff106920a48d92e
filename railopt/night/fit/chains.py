"""The trains of a day as chains of events, each reached by one entry, run or dwell."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from railopt.maths.model.network import Floats, Indices, Labels, Mask
from railopt.night.problem.model import Model

_OWN_KINDS = ("entry", "run", "dwell")


@dataclass(frozen=True, eq=False)
class Chains:
    """Per event, the process of its own train that leads to it."""

    process: Indices
    kind: Labels  # entry, run, dwell, or pass for the dwell of a train that does not stop
    planned_s: Floats  # the duration in the reference timetable
    slot_event: Indices

    @classmethod
    def of(cls, model: Model) -> Self:
        network = model.network
        own = np.flatnonzero(np.isin(network.processes.kind, _OWN_KINDS))
        process = own[np.argsort(network.processes.to_event[own])]
        kind = network.processes.kind[process]
        planned_s = network.durations_s(network.events.time_s)[process]
        is_pass = (kind == "dwell") & ~model.stops & (planned_s == 0)
        return cls(process, np.where(is_pass, "pass", kind), planned_s, model.slot_event)

    @cached_property
    def is_first(self) -> Mask:
        is_first: Mask = self.kind == "entry"
        return is_first

    @cached_property
    def first_events(self) -> Indices:
        return np.flatnonzero(self.is_first)

    @cached_property
    def train(self) -> Indices:
        return np.cumsum(self.is_first) - 1

    def over_slots(self, counts: Indices) -> Indices:
        """For each event, the sum over the same event of all trains of its slot."""
        return np.bincount(self.slot_event, counts, len(counts)).astype(np.int64)[self.slot_event]

    def anywhere_along(self, cells: Mask) -> Mask:
        """For each cell of (rows, events), whether any cell of its row and train is set."""
        anywhere: Mask = np.logical_or.reduceat(cells, self.first_events, axis=1)[:, self.train]
        return anywhere

    def allowed_change_s(self) -> Floats:
        """How far another plan's duration may differ before it is another process, not another supplement."""
        return np.where(self.kind == "run", 60 + self.planned_s / 4, 30)
