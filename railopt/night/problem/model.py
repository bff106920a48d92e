"""What the problem stage hands to the fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from railopt.maths.model.network import NO_EVENT, Events, Indices, Labels, Mask, Network, Process, Processes
from railopt.night.day.trains import Journey


@dataclass(frozen=True, eq=False)
class Part:
    """One direction of one corridor, for which results are given. Parts of one problem may overlap."""

    corridor: str
    direction: str  # forward, reverse, or both for a corridor given as a network
    events: Mask


@dataclass(frozen=True, eq=False)
class Pattern:
    """How the events of a day repeat each other."""

    period_s: int
    cycles_per_day: int
    slot: Labels  # empty outside the slots
    slot_event: Indices  # the same event of the slot's first train; outside the slots, the event itself
    cycle: Indices  # in which its slot's train sets out, counted from midnight
    every_s: Indices
    first_events: dict[Journey, int]


@dataclass(frozen=True, eq=False)
class Model:
    """The network of a planned day, or, with no `pattern`, a cyclic one as it was given.

    In a day, a train's events are consecutive and in running order, joined by runs and dwells, and an entry
    leads to its first. A timed pass is an arrival and a departure joined by a dwell of 0 s. A station that a
    train passes untimed has no events: headways there hang on the two ends of its run. The last event is the
    clock, which never moves; syncs with it keep the slots clear of trains that are not simulated.
    """

    name: str
    network: Network
    parts: tuple[Part, ...]
    stops: Mask  # per event: false at a pass, and where nobody boards or alights
    pinned: Mask  # per event: fixed since the train comes from or goes on beyond the corridors
    min_source: Labels  # per process: configured, timetable or assumed; a fit may replace only the assumed
    disturbance_given: Mask  # per process: the user set its distribution, so a fit leaves it alone
    holder: Labels  # per process: the fixed train or the link that it stands for, if any
    step_s: float | None = None
    pattern: Pattern | None = None

    @cached_property
    def slot_event(self) -> Indices:
        return np.arange(len(self.network.events)) if self.pattern is None else self.pattern.slot_event

    @cached_property
    def in_slot(self) -> Mask:
        return np.ones_like(self.stops) if self.pattern is None else self.pattern.slot != ""

    @cached_property
    def in_cycle(self) -> Mask:
        """The events that stand for their slots."""
        is_first: Mask = self.slot_event == np.arange(len(self.stops))
        return self.in_slot & is_first

    @property
    def cycles_per_row(self) -> int:
        """How many cycles one row of disturbances holds."""
        return 1 if self.pattern is None else self.pattern.cycles_per_day

    def with_processes_added(self, rows: Sequence[Process], min_source: str, holders: Sequence[str]) -> Self:
        added = Network.from_rows(self.network.period_s, [], rows).processes
        columns = {
            name: np.concatenate([column, getattr(added, name)])
            for name, column in vars(self.network.processes).items()
        }
        return replace(
            self,
            network=self.network.with_processes(**columns),
            min_source=np.concatenate([self.min_source, [min_source] * len(rows)]),
            disturbance_given=np.concatenate([self.disturbance_given, np.zeros(len(rows), np.bool_)]),
            holder=np.concatenate([self.holder, holders]),
        )

    def only(self, events: Mask, processes: Mask) -> Self:
        """With just these. No process, budget, limit or slot that stays may lose an event."""
        network, pattern = self.network, self.pattern
        event_at, process_at = np.cumsum(events) - 1, np.cumsum(processes) - 1
        kept = Processes(**{name: column[processes] for name, column in vars(network.processes).items()})
        starts = np.where(kept.from_event == NO_EVENT, NO_EVENT, event_at[kept.from_event])
        budgets = (
            replace(each, processes=each.processes[processes[each.processes]]) for each in network.budgets
        )
        network = replace(
            network,
            events=Events(**{name: column[events] for name, column in vars(network.events).items()}),
            processes=replace(kept, from_event=starts, to_event=event_at[kept.to_event]),
            budgets=tuple(
                replace(each, processes=process_at[each.processes]) for each in budgets if len(each.processes)
            ),
            delay_limits=tuple(
                replace(limit, events=event_at[limit.events])
                for limit in network.delay_limits
                if events[limit.events[0]]
            ),
        )
        if pattern is not None:
            pattern = replace(
                pattern,
                slot=pattern.slot[events],
                slot_event=event_at[pattern.slot_event[events]],
                cycle=pattern.cycle[events],
                every_s=pattern.every_s[events],
                first_events={
                    each: int(event_at[at]) for each, at in pattern.first_events.items() if events[at]
                },
            )
        parts = (replace(part, events=part.events[events]) for part in self.parts)
        return replace(
            self,
            network=network,
            parts=tuple(part for part in parts if part.events.any()),
            stops=self.stops[events],
            pinned=self.pinned[events],
            min_source=self.min_source[processes],
            disturbance_given=self.disturbance_given[processes],
            holder=self.holder[processes],
            pattern=pattern,
        )


def link_id(kind: str, from_event: str, to_event: str, cycle_offset: int) -> str:
    return f"{kind} {from_event} > {to_event}" + (f" {cycle_offset:+d}" if cycle_offset else "")
