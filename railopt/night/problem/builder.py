"""A day's network while it is being built: the trains' own events and processes, then what ties them."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from math import inf, nan

import numpy as np

from railopt.config.base import span_s
from railopt.config.settings import Settings
from railopt.maths.model.grid import coarsest_step_s
from railopt.maths.model.network import NO_EVENT, Budget, Event, Network, Process
from railopt.night.day.day import Day
from railopt.night.day.halts import runs_s
from railopt.night.day.trains import DAY_S, Journey, Train, clock
from railopt.night.problem.model import Model, Part, Pattern, link_id


class Builder:
    def __init__(self, day: Day) -> None:
        self.day, area = day, day.area
        self.events: list[Event] = []
        self.first_events: dict[Journey, int] = {}
        self._processes: list[tuple[Process, str, str]] = []  # with its `min_source` and its holder
        self._budgets: list[Budget] = []
        self._pinned = set(self._pinned_slot_events())
        self._names: Counter[str] = Counter()
        firsts = [slot.members[0] for slot in day.slots.slots]
        for journey in dict.fromkeys([*firsts, *day.simulated]):
            self._add_train(journey)
        self.clock = len(self.events)
        self.events.append(Event("clock", "", "", "", "departure", 0, 0, 0))
        self._processes.append((Process("entry clock", "entry", NO_EVENT, self.clock), "assumed", ""))

        # For each point of a train that may move, the event whose shift it takes.
        self._movers: defaultdict[Train, dict[int, int]] = defaultdict(dict)
        for journey, seat in day.slots.seats.items():
            first = self.first_events[seat.slot.members[0]] + seat.offset
            self._movers[journey.train] |= {point: first + n for n, point in enumerate(journey.points)}
        self.simulated = {
            (journey.train, point): first + number
            for journey, first in self.first_events.items()
            for number, point in enumerate(journey.points)
        }
        self._slot_event = list(range(len(self.events)))
        for (train, point), event in self.simulated.items():
            self._slot_event[event] = self._movers[train].get(point, event)
        self._buffers_s: dict[tuple[int, int, str], float] = {}
        self._kept_s: dict[tuple[int, int], float] = {}
        self._links: dict[tuple[str, int, int], int] = {}
        rules = (rule.max_shift_s or 0 for each in area.alignments for rule in each.corridor.events)
        self.reach_s = 2 * max(*(each.settings.max_shift_s for each in area.alignments), *rules, 0)
        at_stops_s = [
            time_s
            for first in firsts
            for point, time_s in zip(first.points, first.times_s, strict=True)
            if first.train.calls[point // 2].stops
        ]
        step_s = area.settings.step_s
        self.step_s = coarsest_step_s(np.array(at_stops_s, np.float64)) if step_s is None else step_s

    def movers(self, train: Train, *points: int) -> list[int]:
        """The events between whose shifts those of these points lie; the clock for a point that stays."""
        own = self._movers.get(train, {})
        around = (
            each
            for point in points
            for each in ([point] if point in own else self._events_around(train, point))
        )
        return list(dict.fromkeys(own.get(point, self.clock) for point in around))

    def _events_around(self, train: Train, point: int) -> tuple[int, int]:
        """The points of the run that a halt lies on; (-1, -1) if the point is on no journey that moves."""
        own = self._movers.get(train, {})
        before = max((each for each in own if each < point), default=0)
        return (before, min(each for each in own if each > point)) if before % 2 else (-1, -1)

    def halt_alike(self, *halts: tuple[Train, int]) -> bool:
        """Whether these points are the same halt of runs that share their changes alike."""
        around = ((train, point, *self._events_around(train, point)) for train, point in halts)
        return len({(point - start, *runs_s(train, start, end)) for train, point, start, end in around}) == 1

    def moves(self, train: Train) -> bool:
        return bool(self._movers.get(train))

    def link(self, kind: str, start: int, end: int, min_s: float, source: str, holder: str = "") -> None:
        """Let `end` wait for `start`. Twins merge."""
        planned_s = self.events[end].time_s - self.events[start].time_s
        if (planned_s, end - start) <= (0, 0):  # It could close a circuit in which all wait for each other.
            self.keep(self._slot_event[start], self._slot_event[end], max(planned_s - min_s, 0), holder)
            return
        ends = self._slot_event[start], self._slot_event[end]
        self._kept_s[ends] = min(self._kept_s.get(ends, inf), max(planned_s - min_s, 0))
        twin = self._links.setdefault((kind, start, end), len(self._processes))
        if twin == len(self._processes):
            name = link_id(kind, self.events[start].id, self.events[end].id, 0)
            self._processes.append((Process(name, kind, start, end, 0, min_s), source, holder))
        elif min_s > self._processes[twin][0].min_s:
            self._processes[twin] = (self._processes[twin][0]._replace(min_s=min_s), source, holder)

    def keep(self, start: int, end: int, buffer_s: float, holder: str = "") -> None:
        """In the plan, `end` may come at most `buffer_s` nearer to `start`. Both stand for their slots."""
        if start != end and buffer_s < self.reach_s:
            key = start, end, holder
            self._buffers_s[key] = min(self._buffers_s.get(key, inf), buffer_s)

    def tie(self, start: int, end: int) -> None:
        """The two move as one."""
        if start != end and self._links.setdefault(("sync", start, end), -1) == -1:
            self._links["sync", start, end] = len(self._processes)
            planned_s = self.events[end].time_s - self.events[start].time_s
            name = link_id("sync", self.events[start].id, self.events[end].id, 0)
            self._processes.append(
                (Process(name, "sync", start, end, 0, planned_s, planned_s), "timetable", "")
            )

    def model(self) -> Model:
        day, events = self.day, self.events
        for event, first in enumerate(self._slot_event):
            self.tie(first, event)
        names: Counter[str] = Counter(process.id for process, _, _ in self._processes)
        for (start, end, holder), buffer_s in self._buffers_s.items():
            if buffer_s < self._kept_s.get((start, end), inf):
                name = _distinct(link_id("sync", events[start].id, events[end].id, 0), names)
                min_s = events[end].time_s - events[start].time_s - buffer_s
                self._processes.append((Process(name, "sync", start, end, 0, min_s), "configured", holder))
        processes, min_source, holders = zip(*self._processes, strict=True)
        network = replace(Network.from_rows(DAY_S, events, processes, self._budgets), whole_shifts=True)
        stops, pinned = np.zeros((2, len(events)), np.bool_)
        for (train, point), event in self.simulated.items():
            stops[event] = train.calls[point // 2].stops
        for journey, first in self.first_events.items():
            for number in range(len(journey.points)) if journey in day.slots.seats else ():
                pinned[first + number] = self._is_pinned(journey, number)
        return Model(
            " + ".join(each.name for each in day.area.alignments),
            network,
            self._parts(),
            stops,
            pinned,
            np.array(min_source),
            np.zeros(len(processes), np.bool_),
            np.array(holders),
            self.step_s,
            self._pattern(),
        )

    def _parts(self) -> tuple[Part, ...]:
        masks = defaultdict(lambda: np.zeros(len(self.events), np.bool_))  # type: ignore[var-annotated]
        for journey, first in self.first_events.items():
            for course in journey.courses:
                start, end = (2 * journey.calls.index(course.calls[at]) for at in (0, -1))
                masks[course.corridor, course.direction][first + start : first + end] = True
        alignments = self.day.area.alignments
        return tuple(
            Part(alignments[at].name, direction, masks[at, direction]) for at, direction in sorted(masks)
        )

    def _pattern(self) -> Pattern:
        slots, size = self.day.slots, len(self.events)
        names, (cycle, every_s) = [""] * size, np.zeros((2, size), np.int64)
        for journey, first in self.first_events.items():
            if seat := slots.seats.get(journey):
                own = slice(first, first + len(journey.points))
                names[own] = [seat.slot.name] * len(journey.points)
                cycle[own] = seat.slot.members[0].start_s // slots.period_s + seat.cycles_later
                every_s[own] = seat.slot.every_s
        hours_s = sum(end_s - start_s for start_s, end_s in map(span_s, self.day.area.settings.hours))
        served = len({journey.start_s // slots.period_s for journey in self.day.simulated})
        cycles = max(min(round(hours_s / slots.period_s), served), 1)
        return Pattern(
            slots.period_s,
            cycles,
            np.array(names),
            np.array(self._slot_event),
            cycle,
            every_s,
            self.first_events,
        )

    def _pinned_slot_events(self) -> Iterator[tuple[object, int]]:
        for journey, seat in self.day.slots.seats.items():
            for is_pinned, number in zip(journey.pinned_ends, (0, len(journey.points) - 1), strict=True):
                if is_pinned:
                    yield seat.slot, seat.offset + number

    def _is_pinned(self, journey: Journey, number: int) -> bool:
        seat = self.day.slots.seats[journey]
        return (seat.slot, seat.offset + number) in self._pinned

    def _add_train(self, journey: Journey) -> None:
        day, train, seat = self.day, journey.train, self.day.slots.seats.get(journey)
        stands_for_slot = seat is not None and seat.slot.members[0] is journey
        name = train.name_on(day.planned_date) if seat is None else seat.slot.name
        name = _distinct(name if stands_for_slot else f"{name} at {clock(journey.start_s)}", self._names)
        first = self.first_events[journey] = len(self.events)
        ids: Counter[str] = Counter()
        for number, point in enumerate(journey.points):
            call, kind = train.calls[point // 2], "departure" if point % 2 else "arrival"
            movable = seat is not None and not self._is_pinned(journey, number)
            self.events.append(
                Event(
                    id=_distinct(f"{name}/{call.station}/{kind[:3]}", ids),
                    train=name,
                    line=train.line,
                    station=call.station,
                    kind=kind,
                    time_s=train.times_s[point],
                    weight=float(kind == "arrival" and call.stops and call.exact),
                    max_shift_s=min(each.max_shift_s for each in self._settings(journey, point)) * movable,
                )
            )
        self._processes.append((Process(f"entry {name}", "entry", NO_EVENT, first), "assumed", ""))
        first_process = len(self._processes)
        for event, (start, end) in enumerate(pairwise(journey.points), start=first):
            process, source = (self._run if start % 2 else self._dwell)(journey, start, end, event)
            self._processes.append((process._replace(id=_distinct(process.id, ids)), source, ""))
        if stands_for_slot:
            self._budgets.append(Budget(name, np.arange(first_process, len(self._processes))))

    def _run(self, journey: Journey, start: int, end: int, event: int) -> tuple[Process, str]:
        calls = journey.train.calls[start // 2 : end // 2 + 1]
        stated_s = [call.min_run_s for call in calls[1:]]
        if None in stated_s:
            supplement = self._settings(journey, start)[0].assumed_supplement
            min_s, source = (calls[-1].arrival_s - calls[0].departure_s) / (1 + supplement), "assumed"
        else:
            halts_s = (
                call.departure_s - call.arrival_s if call.min_dwell_s is None else call.min_dwell_s
                for call in calls[1:-1]
            )
            min_s, source = sum(filter(None, stated_s)) + sum(halts_s), "timetable"
        name = f"run {self.events[event].train}/{calls[0].station}-{calls[-1].station}"
        # The assumed disturbance follows from the minimum, which a rule may still change.
        return Process(name, "run", event, event + 1, min_s=min_s, mean_disturbance_s=nan), source

    def _dwell(self, journey: Journey, start: int, _end: int, event: int) -> tuple[Process, str]:
        call = journey.train.calls[start // 2]
        dwell = Process(f"dwell {self.events[event].train}/{call.station}", "dwell", event, event + 1)
        if not call.stops and call.arrival_s == call.departure_s:
            return dwell._replace(max_s=0), "timetable"
        if self.day.keeps_dwell(journey, start // 2):
            return dwell._replace(min_s=call.departure_s - call.arrival_s), "timetable"
        if call.min_dwell_s is None:
            return dwell._replace(
                min_s=max(each.min_dwell_s for each in self._settings(journey, start))
            ), "assumed"
        return dwell._replace(min_s=call.min_dwell_s), "timetable"

    def _settings(self, journey: Journey, point: int) -> list[Settings]:
        """Of the corridors that the train is on there."""
        alignments = self.day.area.alignments
        return [
            alignments[course.corridor].settings
            for course in journey.courses
            if 2 * course.calls[0] < point <= 2 * course.calls[-1]
        ]


def _distinct(name: str, uses: Counter[str]) -> str:
    uses[name] += 1
    return name if uses[name] == 1 else f"{name} #{uses[name]}"
