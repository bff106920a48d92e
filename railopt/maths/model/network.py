"""Events, the processes between them, and the budgets of supplement."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from railopt.errors import InputError, suggestion

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
Labels = NDArray[np.str_]

EVENT_KINDS = ("arrival", "departure")
PROCESS_KINDS = ("run", "dwell", "headway", "connection", "turnaround", "sync", "entry")
NO_EVENT = -1


class Event(NamedTuple):
    """One event, for building a network row by row."""

    id: str
    train: str
    line: str
    station: str
    kind: str
    time_s: float
    weight: float
    max_shift_s: float


class Process(NamedTuple):
    """One process, for building a network row by row. Events go by their position."""

    id: str
    kind: str
    from_event: int
    to_event: int
    cycle_offset: int = 0
    min_s: float = 0.0
    max_s: float = inf
    mean_disturbance_s: float = 0.0
    distribution: str = "exponential"
    passengers: float = 1.0


@dataclass(frozen=True, eq=False)
class Events:
    """The fields of `Event`, an array each."""

    id: Labels
    train: Labels
    line: Labels
    station: Labels
    kind: Labels
    time_s: Floats
    weight: Floats
    max_shift_s: Floats

    def __len__(self) -> int:
        return len(self.id)


@dataclass(frozen=True, eq=False)
class Processes:
    """The fields of `Process`, an array each. An entry's `from_event` is `NO_EVENT`."""

    id: Labels
    kind: Labels
    from_event: Indices
    to_event: Indices
    cycle_offset: Indices
    min_s: Floats
    max_s: Floats
    mean_disturbance_s: Floats
    distribution: Labels
    passengers: Floats

    def __len__(self) -> int:
        return len(self.id)

    def label(self, process: int) -> str:
        """The kind and the id for a message, unless the id says the kind already."""
        kind, name = str(self.kind[process]), str(self.id[process])
        return name if name.startswith(f"{kind} ") else f"{kind} {name}"

    def passing_delay(self) -> Indices:
        """The processes that pass delay from one event to another: all but entries and syncs."""
        return np.flatnonzero((self.from_event != NO_EVENT) & (self.kind != "sync"))

    def along_trains(self) -> Mask:
        """The runs and dwells."""
        return np.isin(self.kind, ("run", "dwell"))


@dataclass(frozen=True, eq=False)
class Budget:
    """Processes whose supplements sum to at most `total_s` plus `change_s`. None is the reference's total."""

    name: str
    processes: Indices
    total_s: float | None = None
    change_s: float = 0.0


@dataclass(frozen=True, eq=False)
class DelayLimit:
    """A protected station: the plain mean delay of `events` stays within `limit_s`, or the reference's."""

    name: str
    events: Indices
    limit_s: float | None = None


@dataclass(frozen=True, eq=False)
class Network:
    """A cyclic reference timetable and everything that binds a change to it.

    A whole day is a network too: each cycle is one day, and no process leads to the next.
    """

    period_s: float
    events: Events
    processes: Processes
    budgets: tuple[Budget, ...] = ()
    delay_limits: tuple[DelayLimit, ...] = ()
    whole_shifts: bool = False  # shifts are whole steps, so times may lie off the step

    @classmethod
    def from_rows(
        cls,
        period_s: float,
        events: Sequence[Event],
        processes: Sequence[Process],
        budgets: Sequence[Budget] = (),
        delay_limits: Sequence[DelayLimit] = (),
    ) -> Self:
        return cls(
            float(period_s),
            Events(**_columns(Event.__annotations__, events)),
            Processes(**_columns(Process.__annotations__, processes)),
            tuple(budgets),
            tuple(delay_limits),
        )

    def with_events(self, **columns: NDArray[Any]) -> Self:
        return replace(self, events=replace(self.events, **columns))

    def with_processes(self, **columns: NDArray[Any]) -> Self:
        return replace(self, processes=replace(self.processes, **columns))

    def durations_s(self, times_s: Floats) -> Floats:
        """The planned duration of each process; an entry has none and counts as its minimum."""
        processes = self.processes
        ends_s = times_s[processes.to_event] + processes.cycle_offset * self.period_s
        is_entry = processes.from_event == NO_EVENT
        return np.where(is_entry, processes.min_s, ends_s - times_s[processes.from_event])

    def supplements_s(self, times_s: Floats) -> Floats:
        return self.durations_s(times_s) - self.processes.min_s

    def step_origins_s(self) -> Floats:
        """The time from which each event's steps are counted."""
        return self.events.time_s if self.whole_shifts else np.zeros(len(self.events))

    def budget_totals_s(self) -> Floats:
        reference_s = self.supplements_s(self.events.time_s)
        return np.array(
            [
                budget.change_s
                + (reference_s[budget.processes].sum() if budget.total_s is None else budget.total_s)
                for budget in self.budgets
            ],
            dtype=np.float64,
        )

    def delay_limits_s(self, reference_delays_s: Floats) -> Floats:
        """The limit of each protected station, given each event's mean delay under the reference."""
        return np.array(
            [
                reference_delays_s[limit.events].mean() if limit.limit_s is None else limit.limit_s
                for limit in self.delay_limits
            ],
            dtype=np.float64,
        )

    def arrivals_at(self, station: str) -> Indices:
        """What protecting a station watches: its measured arrivals, or all of them if none is measured."""
        events = self.events
        is_arrival = events.kind == "arrival"
        is_there = is_arrival & (events.station == station)
        if not is_there.any():
            others = dict.fromkeys(events.station[is_arrival].tolist())
            raise InputError(f"no train arrives at {station!r}.{suggestion(station, others)}")
        is_measured = is_there & (events.weight > 0)
        return np.flatnonzero(is_measured if is_measured.any() else is_there)

    def weight_shares(self) -> Floats:
        """Each event's share in the mean delay; all 0 if nothing is measured."""
        return self.events.weight / (float(self.events.weight.sum()) or 1.0)


def _columns(types: dict[str, type], rows: Sequence[tuple[object, ...]]) -> dict[str, NDArray[Any]]:
    dtypes: dict[type, type] = {str: np.str_, int: np.int64, float: np.float64}
    return {
        name: np.array([row[position] for row in rows], dtype=dtypes[field_type])
        for position, (name, field_type) in enumerate(types.items())
    }
