"""What each run and dwell of a draft would have taken on the recorded days, had nothing held its train.

A train that runs today keeps its own durations, day by day. What is new is borrowed from its like.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from railopt.maths.model.network import Floats, Indices, Mask
from railopt.maths.simulate.propagate import Simulation
from railopt.night.day.day import Day
from railopt.night.day.trains import Journey, Train
from railopt.night.drafts.drafted import Drafted, first_events, same_events
from railopt.night.drafts.pairing import calls_in_common, find_lenders
from railopt.night.fit.chains import Chains
from railopt.night.fit.headways import links_between_trains
from railopt.night.fit.log import Log
from railopt.night.problem.model import Model

# What braking for a stop, or starting from one, adds to a run: where no train shows it, and at most.
_USUAL_HALF_STOP_S, _LONGEST_HALF_STOP_S = 30, 90
_PACES = 0.8, 1.25
_INTERPOLATION_S = 120


def _waits(day: Day, doubt_s: int) -> Iterator[tuple[Train, int]]:
    """The departures before which a train stands while another overtakes it, or clears a single track.

    An interpolated time counts if it is within `doubt_s` of the stop.
    """
    for section in day.occupation.sections.values():
        opposite = day.occupation.opposite(section)
        passages = [(each, each.enters) for each in section.occupations]
        passages += [(each, each.leaves) for each in (opposite.occupations if opposite else ())]
        running = [passage for each, passage in passages if each.dates & day.planned_date]
        for is_timed, by_s in (True, 0), (False, doubt_s):
            times_s = sorted(each.time_s for each in running if each.is_timed == is_timed)
            for train, enters, _, _ in (each for each in section.occupations if each.enters.is_timed):
                arrival_s = train.times_s[enters.before - 1]
                if bisect_left(times_s, enters.time_s + by_s) > bisect_right(times_s, arrival_s - by_s):
                    yield train, enters.before


class _Plan:
    """A model's events, each with the process of its own train that leads to it."""

    def __init__(self, day: Day, model: Model, doubt_s: int = 0) -> None:
        events, processes, chains = model.network.events, model.network.processes, Chains.of(model)
        self.firsts, self.process, self.kind = first_events(model), chains.process, chains.kind
        self.planned_s, self.min_s = chains.planned_s, processes.min_s[chains.process]
        self.station, self.time_s, self.line = events.station.tolist(), events.time_s, events.line.tolist()
        self.is_stated = np.isin(model.min_source[chains.process], ("configured", "timetable"))
        self.stands = (self.kind != "pass") & (np.roll(self.kind, -1) != "pass")
        waits = set(_waits(day, doubt_s))
        self.waits: Mask = np.zeros(len(events), np.bool_)
        for journey, first in self.firsts.items():
            self.waits[first : first + len(journey.points)] = [
                (journey.train, at) in waits for at in journey.points
            ]

    def half_stops(self, runs: Sequence[int]) -> int:
        """How often these runs start from a stop, or brake for one."""
        return sum(bool(self.stands[at]) for run in runs for at in (run - 1, run))

    def key(self, event: int) -> tuple[object, ...]:
        """Equal for processes that are the same thing."""
        if self.kind[event] != "run":
            return self.kind[event], self.station[event]
        return self.station[event - 1], self.station[event], self.stands[event - 1], self.stands[event]


class Carried:
    """`min_s` is per process of the draft, and `borrowed` per event, for the process that leads to it."""

    def __init__(
        self, drafted: Drafted, day: Day, reference: Model, disturbances_s: Floats, log: Log | None = None
    ) -> None:
        self._own, self._today = own, today = (
            _Plan(drafted.day, drafted.model, _INTERPOLATION_S),
            _Plan(day, reference),
        )
        network = drafted.model.network
        self.min_s, self.borrowed = network.processes.min_s.copy(), np.zeros(len(network.events), np.bool_)
        self._always_s = network.processes.mean_disturbance_s.copy()
        self._usual_s = own.planned_s.copy()  # beyond which a train is given more time than it is used to
        self._shares: list[tuple[int, int, float]] = []  # of a process of the reference in one of the draft
        lost_s = disturbances_s.mean(axis=0)[today.process]
        slot = reference.slot_event
        self._mean_s = today.min_s + np.bincount(slot, lost_s)[slot] / np.bincount(slot)[slot]
        self._journey = {
            first + n: each for each, first in today.firsts.items() for n in range(len(each.points))
        }
        self._alike = defaultdict(list)
        for event in self._journey:
            self._alike[today.key(event)].append(event)

        new = [journey for journey in own.firsts if journey not in drafted.hosts]
        likes = drafted.hosts | find_lenders(new, list(today.firsts))
        for journey, first in own.firsts.items():
            self._carry_train(journey, likes.get(journey))
            self.borrowed[first : first + len(journey.points)] |= journey not in drafted.hosts
        self._leads_s: dict[int, Floats] = {}
        self._carry_links(drafted, reference, likes, log)
        rows, columns, shares = np.array(self._shares).reshape(-1, 3).T
        size = len(reference.min_source), len(self.min_s)
        self._matrix = csr_array((shares, (rows.astype(np.int64), columns.astype(np.int64))), shape=size)
        # The response counts from a network's own times.
        usual_s = np.cumsum(np.where(own.kind == "entry", 0, self._usual_s))
        self._network = network.with_processes(min_s=self.min_s).with_events(time_s=usual_s)

    def simulation(self, disturbances_s: Floats) -> Simulation:
        """From the reference's disturbances."""
        own, taken_s = self._own, disturbances_s @ self._matrix + self._always_s
        delays_s = Simulation(self._network, taken_s).delays_s(own.time_s) if self._leads_s else taken_s
        # No simulated train is early, but a real one is, and then holds one planned too close for less long.
        for link, leads_s in self._leads_s.items():
            event = self._network.processes.from_event[link]
            run = event - (own.kind[event] == "pass")
            needed_s = self.min_s[own.process[run]] + taken_s[:, own.process[run]]
            spare_s = (own.planned_s[run] - needed_s - delays_s[:, run - 1]) * (delays_s[:, event] <= 0)
            taken_s[:, link] -= np.clip(spare_s, 0, np.resize(leads_s, len(taken_s)))
        return Simulation(self._network, taken_s)

    def _carry_train(self, journey: Journey, host: Journey | None) -> None:
        own, today, first = self._own, self._today, self._own.firsts[journey]
        common = calls_in_common(journey, host) if host else {}
        # For each call that both have, the events at which they leave it, or would.
        leaving = {first + 2 * call: today.firsts[host] + 2 * other for call, other in common.items() if host}
        for (start, their_start), (end, their_end) in pairwise(leaving.items()):
            self._carry_runs(range(start + 1, end, 2), range(their_start + 1, their_end, 2))
        for event in range(first, first + len(journey.points)):
            if own.kind[event] == "run" and not min(leaving, default=event) < event < max(
                leaving, default=event
            ):
                self._borrow_run(event)
            elif own.kind[event] in ("entry", "dwell"):
                same = leaving.get(event)
                is_there = same is not None and self._journey.get(same) is host
                self._carry_stop(event, same if is_there else None, host)

    def _carry_runs(self, runs: Sequence[int], theirs: Sequence[int]) -> None:
        """Between two stations that both trains have. Other stops change the runs by a constant."""
        own, today = self._own, self._today
        more = own.half_stops(runs) - today.half_stops(theirs)
        shares, longer_s = own.planned_s[runs] + 1e-9, float(more * _USUAL_HALF_STOP_S)
        if len(runs) > 1 or more:
            host = self._journey[theirs[0]]
            likes = [self._like(run) for run in runs]
            if None not in likes:
                shares = np.array(
                    [self._mean_s[at] * self._pace(host, self._journey[at]) for at in likes if at]
                )
                shown_s = shares.sum() - self._mean_s[theirs].sum()
                longer_s = float(np.median((0, shown_s, more * _LONGEST_HALF_STOP_S)))
        stops, their_stops = (
            [plan.station[at] for at in (events[0] - 1, *events) if plan.stands[at]]
            for plan, events in ((own, runs), (today, theirs))
        )
        for run, share in zip(runs, (shares / shares.sum()).tolist(), strict=True):
            self._take(run, theirs, share, longer_s)
            self.borrowed[run] |= stops != their_stops

    def _borrow_run(self, run: int) -> None:
        """Where its train does not go today. With no train at all there, it is assumed."""
        self.borrowed[run] = True
        if (like := self._like(run)) is not None:
            self._take(run, [like])
            return
        ends = self._own.station[run - 1], self._own.station[run]
        for journey, first in self._today.firsts.items():
            stations = [station for station, _ in journey.shape]
            if ends[0] in stations and ends[1] in stations[(start := stations.index(ends[0])) + 1 :]:
                end = stations.index(ends[1], start + 1)
                self._carry_runs([run], range(first + 2 * start + 1, first + 2 * end, 2))
                return

    def _carry_stop(self, event: int, same: int | None, host: Journey | None) -> None:
        own, today = self._own, self._today
        if same is not None and today.kind[same] == own.kind[event]:
            # Records do not show how short a stop can be in which a train has always waited for another.
            is_unknown = today.waits[same] and not today.is_stated[same]
            if own.waits[event] or not is_unknown:
                self._take(event, [same])
                return
        self.borrowed[event] = True
        like = self._like(event, lambda at: not today.waits[at])
        if like is None and host is not None:
            events = range(today.firsts[host], today.firsts[host] + len(host.points))
            others = [at for at in events if today.kind[at] == own.kind[event] and not today.waits[at]]
            like = min(others, key=lambda at: abs(today.planned_s[at] - own.planned_s[event]), default=None)
        if like is not None:
            self._take(event, [like])

    def _like(self, event: int, is_fit: Callable[[int], bool] = lambda _: True) -> int | None:
        """The same process of another train: of its line, with a stop as long, and near in time."""
        own, today = self._own, self._today

        def distance(at: int) -> tuple[bool, float, float]:
            longer_s = abs(today.planned_s[at] - own.planned_s[event]) * (own.kind[event] == "dwell")
            return today.line[at] != own.line[event], longer_s, abs(today.time_s[at] - own.time_s[event])

        return min(filter(is_fit, self._alike.get(own.key(event), ())), key=distance, default=None)

    def _pace(self, journey: Journey, other: Journey) -> float:
        """How much longer one train takes than another, over the runs that they make alike."""
        today = self._today
        own_s, their_s = (
            {today.key(at): self._mean_s[at] for at in range(first + 1, first + len(each.points), 2)}
            for each in (journey, other)
            for first in [today.firsts[each]]
        )
        both_s = np.array([(own_s[key], their_s[key]) for key in own_s if key in their_s]).reshape(-1, 2)
        return float(np.clip(both_s[:, 0].sum() / both_s[:, 1].sum(), *_PACES)) if both_s.any() else 1.0

    def _take(self, event: int, theirs: Sequence[int], share: float = 1, longer_s: float = 0) -> None:
        today, process = self._today, self._own.process[event]
        self._shares += [(today.process[at], process, share) for at in theirs]
        self.min_s[process] = share * max(sum(today.min_s[at] for at in theirs) + longer_s, 0)
        self._usual_s[event] = share * (sum(today.planned_s[at] for at in theirs) + longer_s)
        self._always_s[process] = 0

    def _carry_links(
        self, drafted: Drafted, reference: Model, likes: dict[Journey, Journey], log: Log | None
    ) -> None:
        """A train so late that the next was let by is let by in the draft too, whichever is next there."""
        own, today = drafted.model.network.processes, reference.network.processes
        same, leaving = {}, dict[tuple[str, int], int]()
        for link in links_between_trains(reference.network).tolist():
            same[today.kind[link], today.from_event[link], today.to_event[link]] = link
            leaving.setdefault((today.kind[link], today.from_event[link]), link)
        like_event: Indices = np.full(len(self.borrowed), -1)
        for journey, first in self._own.firsts.items():
            for event, other in same_events(journey, likes[journey]) if journey in likes else ():
                like_event[first + event] = self._today.firsts[likes[journey]] + other
        for link in links_between_trains(drafted.model.network).tolist():
            kind, start, end = own.kind[link], own.from_event[link], own.to_event[link]
            was = drafted.same_event[[start, end]]
            known = same.get((kind, *was))
            if known is not None:
                self.min_s[link] = today.min_s[known]
            elif was.min() >= 0 and (today_s := np.diff(self._today.time_s[was])[0]) >= 0:
                self.min_s[link] = min(self.min_s[link], today_s)  # What is tight today may stay so.
            if (like := leaving.get((kind, like_event[start])) if known is None else known) is not None:
                self._shares.append((like, link, 1))
                self._always_s[link] = 0
            is_too_close = self._own.time_s[end] - self._own.time_s[start] < self.min_s[link]
            if log and is_too_close and like_event[start] >= 0 and self._own.kind[start] in ("run", "pass"):
                leads_s = log.planned_s[:, like_event[start]] - log.logged_s[:, like_event[start]]
                if (leads_s > 0).any():
                    self._leads_s[link] = leads_s[leads_s > 0]
