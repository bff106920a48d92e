"""Folds a day onto one cycle: the slots alone, as if each ran in every cycle.

This is the paper's view, and that of the tables `timetable` and `processes`. It knows nothing of the trains
outside the slots. Every timetable of the day is feasible in it.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from railopt.maths.model.network import NO_EVENT, Floats, Indices, Process
from railopt.night.problem.model import Model, link_id

_OWN_KINDS = ("entry", "run", "dwell")


@dataclass(frozen=True, eq=False)
class Cycle:
    model: Model
    events: Indices  # of the day, for each of its own
    instances: list[Indices]  # for each process, those of the day that it stands for
    budgets: list[int]  # of the day, for each of its own
    day: Model

    @classmethod
    def of(cls, day: Model) -> Self:
        network, pattern, processes = day.network, day.pattern, day.network.processes
        if pattern is None:
            instances = list(np.arange(len(processes))[:, None])
            return cls(day, np.arange(len(network.events)), instances, list(range(len(network.budgets))), day)
        starts = np.where(processes.from_event == NO_EVENT, processes.to_event, processes.from_event)
        is_own, in_slots = (
            np.isin(processes.kind, _OWN_KINDS),
            day.in_slot[starts] & day.in_slot[processes.to_event],
        )
        firsts = is_own & day.in_cycle[processes.to_event]
        alike: defaultdict[tuple[str, int, int, int], list[int]] = defaultdict(list)
        keys = zip(
            processes.kind.tolist(),
            day.slot_event[starts].tolist(),
            day.slot_event[processes.to_event].tolist(),
            np.where(
                processes.kind == "sync", 0, pattern.cycle[processes.to_event] - pattern.cycle[starts]
            ).tolist(),
            strict=True,
        )
        for process, key in enumerate(keys):
            if in_slots[process] and (key[0] != "sync" or key[1] != key[2]):
                alike[key].append(process)

        limits = tuple(
            replace(limit, events=np.unique(day.slot_event[limit.events[day.in_slot[limit.events]]]))
            for limit in network.delay_limits
            if day.in_slot[limit.events].any()
        )
        model = replace(day, network=replace(network, delay_limits=limits), pattern=None).only(
            day.in_cycle, firsts
        )
        events = np.flatnonzero(day.in_cycle)
        times_s = network.events.time_s[events] - pattern.cycle[events] * pattern.period_s
        folded = replace(model.network.with_events(time_s=times_s), period_s=float(pattern.period_s))
        own = [np.array(members) for members in alike.values() if is_own[members[0]]]
        links = _Links(day, replace(model, network=folded))
        # At the edges of the hours, trains follow each other that otherwise have others between them.
        trains = np.bincount(day.slot_event)
        usual = {
            key: members
            for key, members in alike.items()
            if key[0] != "headway" or 3 * len(members) >= min(trains[key[1]], trains[key[2]])
        }
        others = [
            members for (kind, *_), members in usual.items() if kind not in _OWN_KINDS and links.add(members)
        ]
        budgets = [number for number, budget in enumerate(network.budgets) if firsts[budget.processes].any()]
        return cls(links.model(), events, [*own, *map(np.array, others)], budgets, day)

    def times_s(self, day_times_s: Floats) -> Floats:
        return self.model.network.events.time_s + (day_times_s - self.day.network.events.time_s)[self.events]

    def disturbances_s(self, days_s: Floats) -> Floats:
        """Cut rows of days into their cycles. Where a slot has no train in a cycle, its nearest stands in."""
        pattern, processes = self.day.pattern, self.day.network.processes
        if pattern is None:
            return days_s
        cycle = pattern.cycle[
            np.where(processes.from_event == NO_EVENT, processes.to_event, processes.from_event)
        ]
        busiest = Counter(cycle[(processes.kind == "entry") & self.day.in_slot[processes.to_event]].tolist())
        cycles = np.resize(
            sorted(each for each, _ in busiest.most_common(pattern.cycles_per_day)), pattern.cycles_per_day
        )
        columns = np.array(
            [own[np.abs(cycle[own] - cycles[:, None]).argmin(axis=1)] for own in self.instances]
        ).T
        return days_s[:, columns].reshape(-1, len(self.instances))


class _Links:
    """The links between slots. Each allows the cycle what the tightest of its instances allows the day."""

    def __init__(self, day: Model, cycle: Model) -> None:
        self._day, self._cycle = day, cycle
        self._event_at = np.cumsum(day.in_cycle) - 1
        self._planned_s = day.network.durations_s(day.network.events.time_s)
        self._rows: list[Process] = []
        self._firsts: list[int] = []

    def add(self, members: list[int]) -> bool:
        processes, network = self._day.network.processes, self._cycle.network
        start, end = (
            int(self._event_at[event])
            for event in self._day.slot_event[
                [processes.from_event[members[0]], processes.to_event[members[0]]]
            ]
        )
        first, planned_s = members[0], self._planned_s[members]
        kind, apart_s = str(processes.kind[first]), network.events.time_s[end] - network.events.time_s[start]
        buffer_s, room_s = (
            (planned_s - processes.min_s[members]).min(),
            (processes.max_s[members] - planned_s).min(),
        )
        # A sync binds the plan only, so it may point to whichever cycle makes its minimum positive.
        offset = (
            -((apart_s - buffer_s) // network.period_s)
            if kind == "sync"
            else round((planned_s[0] - apart_s) / network.period_s)
        )
        folded_s = apart_s + offset * network.period_s
        min_s = (
            folded_s - buffer_s
            if kind == "sync"
            else min(processes.min_s[members].max(), folded_s - buffer_s)
        )
        if min_s < 0:
            return False
        name = link_id(kind, network.events.id[start], network.events.id[end], int(offset))
        disturbance = processes.mean_disturbance_s[first], processes.distribution[first]
        self._rows.append(
            Process(name, kind, start, end, int(offset), min_s, folded_s + room_s, *disturbance)
        )
        self._firsts.append(first)
        return True

    def model(self) -> Model:
        day, cycle = self._day, self._cycle
        model = cycle.with_processes_added(self._rows, "", day.holder[self._firsts].tolist())
        return replace(
            model,
            min_source=np.concatenate([cycle.min_source, day.min_source[self._firsts]]),
            disturbance_given=np.concatenate([cycle.disturbance_given, day.disturbance_given[self._firsts]]),
        )
