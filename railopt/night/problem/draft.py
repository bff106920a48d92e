"""A corridor's network while it is being built: the trains' own events and processes, then links."""

from collections.abc import Sequence
from math import inf, nan

import numpy as np

from railopt.config.settings import Settings
from railopt.maths.model.network import NO_EVENT, Budget, Event, Network, Process
from railopt.night.day.trains import Call, Train
from railopt.night.problem.model import Model


class Draft:
    def __init__(self, trains: Sequence[Train], period_s: int, settings: Settings) -> None:
        self.trains = trains
        self.period_s = period_s
        self.settings = settings
        self.events: list[Event] = []
        self._processes: list[Process] = []
        self._budgets: list[Budget] = []
        self._min_sources: list[str] = []
        self._directions: list[str] = []
        self._stops: list[bool] = []
        self._event_at: dict[tuple[str, str, str], int] = {}
        self._link_at: dict[tuple[str, int, int, int], int] = {}
        for train in trains:
            self._add_train(train)

    def event(self, train: Train, station: str, kind: str) -> int:
        return self._event_at[train.name, station, kind]

    def link(
        self, kind: str, start: int, end: int, planned_s: float, min_s: float, max_s: float = inf
    ) -> None:
        """Tie `end`, in the cycle that puts it `planned_s` later, to `start`. Twins merge."""
        offset = round((self.events[start].time_s + planned_s - self.events[end].time_s) / self.period_s)
        twin = self._link_at.get((kind, start, end, offset))
        if twin is not None:
            known = self._processes[twin]
            self._processes[twin] = known._replace(
                min_s=max(known.min_s, min_s), max_s=min(known.max_s, max_s)
            )
            return
        self._link_at[kind, start, end, offset] = len(self._processes)
        name = link_id(kind, self.events[start].id, self.events[end].id, offset)
        self._add_process(Process(name, kind, start, end, offset, min_s, max_s), "configured")

    def model(self) -> Model:
        return Model(
            Network.from_rows(self.period_s, self.events, self._processes, self._budgets),
            direction=np.array(self._directions),
            stops=np.array(self._stops),
            min_source=np.array(self._min_sources),
            disturbance_given=np.zeros(len(self._processes), dtype=np.bool_),
        )

    def _add_train(self, train: Train) -> None:
        origin, *_, destination = train.calls
        departure = self._add_event(train, origin, "departure", fixed=train.comes_from_outside)
        self._add_process(Process(f"entry {train.name}", "entry", NO_EVENT, departure), "assumed")
        first_process = len(self._processes)
        for call in train.calls[1:]:
            arrival = self._add_event(
                train, call, "arrival", fixed=call is destination and train.goes_on_outside
            )
            self._add_run(train, call, departure, arrival)
            if call is not destination:
                departure = self._add_event(train, call, "departure", fixed=False)
                self._add_dwell(train, call, arrival, departure)
        self._budgets.append(Budget(train.name, np.arange(first_process, len(self._processes))))

    def _add_event(self, train: Train, call: Call, kind: str, fixed: bool) -> int:
        self._event_at[train.name, call.station, kind] = len(self.events)
        self._directions.append(train.direction)
        self._stops.append(call.stops)
        self.events.append(
            Event(
                id=f"{train.name}/{call.station}/{kind[:3]}",
                train=train.name,
                line=train.line,
                station=call.station,
                kind=kind,
                time_s=call.arrival_s if kind == "arrival" else call.departure_s,
                weight=float(kind == "arrival" and call.stops),
                max_shift_s=0 if fixed else self.settings.max_shift_s,
            )
        )
        return len(self.events) - 1

    def _add_run(self, train: Train, call: Call, start: int, end: int) -> None:
        planned_s = self.events[end].time_s - self.events[start].time_s
        name = f"run {train.name}/{self.events[start].station}-{call.station}"
        if call.min_run_s is None:
            min_s, source = planned_s / (1 + self.settings.assumed_supplement), "assumed"
        else:
            min_s, source = call.min_run_s, "timetable"
        # The assumed disturbance follows from the minimum, which a rule may still change.
        self._add_process(Process(name, "run", start, end, min_s=min_s, mean_disturbance_s=nan), source)

    def _add_dwell(self, train: Train, call: Call, start: int, end: int) -> None:
        dwell = Process(f"dwell {train.name}/{call.station}", "dwell", start, end)
        if not call.stops and call.arrival_s == call.departure_s:
            self._add_process(dwell._replace(max_s=0), "timetable")
        elif call.min_dwell_s is None:
            self._add_process(dwell._replace(min_s=self.settings.min_dwell_s), "assumed")
        else:
            self._add_process(dwell._replace(min_s=call.min_dwell_s), "timetable")

    def _add_process(self, process: Process, min_source: str) -> None:
        self._processes.append(process)
        self._min_sources.append(min_source)


def link_id(kind: str, from_event: str, to_event: str, cycle_offset: int) -> str:
    return f"{kind} {from_event} > {to_event}" + (f" {cycle_offset:+d}" if cycle_offset else "")
