"""Whether a timetable can be run. It compares new times with the reference's, train by train.

It reads the day as it was found, and none of the constraints that were built from it: so a rule that the
network lacks shows here. What the reference already falls short of may stay so, but not get worse.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from railopt.maths.model.network import Floats
from railopt.night.day.day import Day
from railopt.night.day.halts import LEAST_SHARE_OF_A_RUN
from railopt.night.day.occupation import Occupation, Passage
from railopt.night.day.trains import Journey, Train, clock
from railopt.night.problem.model import Model
from railopt.night.problem.shifts import TrainShifts, moving_journeys, train_shifts

_TOLERANCE_S = 1e-3


def conflicts(day: Day | None, model: Model, times_s: Floats, *, may_take_longer: bool = False) -> list[str]:
    """A sentence for each. `model` has the final minimum times. A network with no day has no other trains."""
    return (
        [] if day is None else Check(day, model, train_shifts(day, model, times_s)).conflicts(may_take_longer)
    )


class _Moment(NamedTuple):
    before_s: float
    after_s: float
    occupation: Occupation
    passage: Passage


class Check:
    def __init__(self, day: Day, model: Model, shifts: TrainShifts) -> None:
        self._day, self._model, self._shifts = day, model, shifts
        self._furthest_s = 2 * max((max(map(abs, own)) for own in shifts.values()), default=0)

    def conflicts(self, may_take_longer: bool = False) -> list[str]:
        found = [*self._on_the_track(), *self._between_trains(), *self._along_trains()]
        found += () if may_take_longer else self._longer_journeys()
        return [sentence[0].upper() + sentence[1:] for sentence in dict.fromkeys(found)]

    def _on_the_track(self) -> Iterator[str]:
        sections = self._day.occupation.sections
        for (start, end, track), section in sections.items():
            entering, leaving = (self._moments(section.occupations, enters) for enters in (True, False))
            for moments, place in (entering, f"leaving {start}"), (leaving, f"reaching {end}"):
                for number, first in enumerate(moments):
                    for second in self._near(first, moments, number + 1, first.passage.headway_s):
                        if self._is_comparable(first, second):
                            yield from self._too_close(first, second, first.passage.headway_s, place)
            if section.crossing_s is not None and (other_way := sections.get((end, start, track))):
                opposing = self._moments(other_way.occupations, enters=True)
                starts_s = [each.before_s for each in opposing]
                for first in leaving:
                    later = int(np.searchsorted(starts_s, first.before_s))
                    for second in self._near(first, opposing, later, section.crossing_s):
                        place = f"on the single track from {start} to {end}"
                        yield from self._too_close(first, second, section.crossing_s, place, keeps_ties=True)

    def _moments(self, occupations: Sequence[Occupation], enters: bool) -> list[_Moment]:
        moments = []
        for each in occupations:
            passage, shifts_s = each.enters if enters else each.leaves, self._shifts.get(each.train)
            shift_s = 0.0 if shifts_s is None else shifts_s[passage.before]
            if shifts_s is not None and not passage.is_timed:
                start_s, end_s = each.train.times_s[passage.before], each.train.times_s[passage.after]
                share = (passage.time_s - start_s) % 86_400 / max(end_s - start_s, 1)
                shift_s += share * (shifts_s[passage.after] - shift_s)
            moments.append(_Moment(passage.time_s, passage.time_s + shift_s, each, passage))
        return sorted(moments, key=lambda moment: moment.before_s)

    def _near(self, first: _Moment, moments: list[_Moment], start: int, least_s: float) -> Iterator[_Moment]:
        for second in (moments[number] for number in range(start, len(moments))):
            if second.before_s - first.before_s > least_s + self._furthest_s:
                return
            one, other = first.occupation, second.occupation
            if one.train is not other.train and one.dates & other.dates:
                yield second

    def _is_comparable(self, first: _Moment, second: _Moment) -> bool:
        """Two estimates between the same stations say less than the times at those stations."""
        if first.passage.is_timed and second.passage.is_timed:
            return True
        ends = {
            tuple(
                each.occupation.train.calls[point // 2].station
                for point in (each.passage.before, each.passage.after)
            )
            for each in (first, second)
        }
        pair, occupation = frozenset((first.occupation.train, second.occupation.train)), self._day.occupation
        return len(ends) == 2 and pair not in occupation.coupled and pair not in occupation.side_by_side

    def _too_close(
        self, first: _Moment, second: _Moment, least_s: float, place: str, keeps_ties: bool = False
    ) -> Iterator[str]:
        today_s, gap_s = second.before_s - first.before_s, second.after_s - first.after_s
        if gap_s < min(least_s, today_s) - _TOLERANCE_S and (today_s or keeps_ties):
            one, other = (self._name(each.occupation.train) for each in (first, second))
            nearness = f"is only {gap_s:z.0f} s behind" if gap_s > -0.5 else "gets ahead of"
            figures = f"{today_s:g} s today, {least_s:g} s needed"
            yield f"{other} {nearness} {one}, {place} at {clock(first.after_s)} ({figures})."

    def _between_trains(self) -> Iterator[str]:
        for link in self._day.links:
            change_s = self._shift_s(link.to_train, link.to_point) - self._shift_s(
                link.from_train, link.from_point
            )
            if abs(change_s) <= _TOLERANCE_S:
                continue
            one, other, takes_s = (
                self._name(link.from_train),
                self._name(link.to_train),
                link.planned_s + change_s,
            )
            if link.is_tie:
                yield f"{one} and {other} are one, but move {abs(change_s):.0f} s apart at {link.station}."
            elif takes_s < link.min_s - _TOLERANCE_S:
                what = "stop" if link.kind == "through" else link.kind
                figures = f"gets {takes_s:z.0f} s, and needs {link.min_s:g} s"
                yield f"The {what} from {one} to {other} at {link.station} {figures}."
            elif link.kind == "through" and change_s > 0:
                yield f"{one} stands {change_s:.0f} s longer at {link.station}, where it goes on as {other}."

    def _along_trains(self) -> Iterator[str]:
        least_s, processes = self._least_durations_s(), self._model.network.processes
        is_freed = set(
            processes.to_event[
                (processes.kind == "dwell") & (self._model.min_source == "configured")
            ].tolist()
        )
        for journey, first in moving_journeys(self._day, self._model).items():
            train = journey.train
            for event, (start, end) in (
                enumerate(pairwise(journey.points), start=first + 1) if train in self._shifts else ()
            ):
                own_s = (
                    0 if journey in self._day.twins and not self._is_simulated(journey) else least_s[event]
                )
                if start % 2 == 0 and self._day.keeps_dwell(journey, start // 2) and event not in is_freed:
                    own_s = np.inf
                yield from self._too_short(train, start, end, own_s)
                for point in range(start, end) if end > start + 1 else ():
                    share = LEAST_SHARE_OF_A_RUN if point % 2 else 1
                    yield from self._too_short(
                        train, point, point + 1, share * (train.times_s[point + 1] - train.times_s[point])
                    )
        for train, shifts_s in self._shifts.items():
            if train.times_s[0] + shifts_s[0] < min(train.times_s[0], 0):
                yield f"{self._name(train)} would set out before its day begins."
            for point in range(len(shifts_s) - 1) if self._day.source == "timetable" else ():
                yield from self._too_short(train, point, point + 1, 0)
            for point, slack_s in train.slack_s:
                if (-1) ** point * shifts_s[point] > slack_s + _TOLERANCE_S:
                    station = train.calls[point // 2].station
                    yield f"{self._name(train)} loses its connection with a bus at {station}."

    def _least_durations_s(self) -> Floats:
        """Into each event: the least that any train of its slot needs there."""
        model, processes = self._model, self._model.network.processes
        own = np.flatnonzero((processes.kind == "run") | (processes.kind == "dwell"))
        least_s = np.full(len(model.stops), np.inf)
        np.minimum.at(least_s, model.slot_event[processes.to_event[own]], processes.min_s[own])
        return least_s[model.slot_event]

    def _is_simulated(self, journey: Journey) -> bool:
        return self._model.pattern is not None and journey in self._model.pattern.first_events

    def _too_short(self, train: Train, start: int, end: int, least_s: float) -> Iterator[str]:
        today_s = train.times_s[end] - train.times_s[start]
        takes_s, least_s = (
            today_s + self._shift_s(train, end) - self._shift_s(train, start),
            min(least_s, today_s),
        )
        if takes_s < least_s - _TOLERANCE_S:
            first, last = train.calls[start // 2].station, train.calls[end // 2].station
            where = f"from {first} to {last}" if start % 2 else f"at {first}"
            yield f"{self._name(train)} gets {takes_s:z.0f} s {where}, and needs {least_s:.0f} s."

    def _longer_journeys(self) -> Iterator[str]:
        """A planner may grant a slot more time, or let it share with others."""
        model, ends = self._model, self._model.network.processes.to_event
        is_granted = np.zeros(len(model.stops), np.bool_)
        for budget in model.network.budgets:
            is_pool = len(set(model.network.events.train[ends[budget.processes]].tolist())) > 1
            is_granted[ends[budget.processes]] |= is_pool or budget.total_s is not None or budget.change_s > 0
        for journey, first in moving_journeys(self._day, model).items():
            longer_s = self._shift_s(journey.train, journey.points[-1]) - self._shift_s(
                journey.train, journey.points[0]
            )
            if longer_s > _TOLERANCE_S and not is_granted[model.slot_event[first + 1]]:
                yield f"{self._name(journey.train)} takes {longer_s:.0f} s longer."

    def _shift_s(self, train: Train, point: int) -> float:
        return self._shifts[train][point] if train in self._shifts else 0.0

    def _name(self, train: Train) -> str:
        return f"train {train.name_on(self._day.planned_date)}"
