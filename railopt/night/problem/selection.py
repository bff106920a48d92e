"""Finds the events that a planner's rule speaks of. A name that nothing has is an error."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np

from railopt.errors import InputError, some, suggestion
from railopt.maths.model.network import Mask
from railopt.night.day.route import Route
from railopt.night.day.stations import folded
from railopt.night.problem.model import Model


class StationLabels:
    """Maps every name of a corridor's stations to the label that the corridor uses."""

    def __init__(self, names_by_label: Mapping[str, Sequence[str]], route: Route | None = None) -> None:
        self._names_by_label, self._route = names_by_label, route
        self._by_name = {folded(name): label for label, names in names_by_label.items() for name in names}
        self._by_name.update({folded(label): label for label in names_by_label})

    def get(self, name: str) -> str | None:
        return name if name in self._names_by_label else self._by_name.get(folded(name))

    def __getitem__(self, name: str) -> str:
        label = self.get(name)
        if label is None:
            known = (each for label, names in self._names_by_label.items() for each in (label, *names))
            raise InputError(f"{name!r} is not a station of the corridor.{suggestion(name, known)}")
        return label

    def along(self, route: Route) -> "StationLabels":
        return StationLabels(self._names_by_label, route)

    def stretch(self, start: str, end: str) -> tuple[str, ...]:
        """The labels from one station to the other; only those two where the way between is unknown."""
        ends = self[start], self[end]
        return self._route.path(*ends) if self._route and self._route.direction(*ends) else ends


def select_events(
    model: Model,
    labels: StationLabels,
    stations: Sequence[str | None] = (),
    trains: Sequence[str] = (),
    direction: str | None = None,
    kind: str | None = None,
) -> Mask:
    """The events that meet every criterion given."""
    events = model.network.events
    chosen = np.ones(len(events), dtype=np.bool_)
    if named := [labels[station] for station in stations if station is not None]:
        chosen &= np.isin(events.station, named)
    if trains:
        check_trains(trains, events.train.tolist(), events.line.tolist())
        chosen &= np.isin(events.train, trains) | np.isin(events.line, trains)
    if direction not in (None, "both"):
        chosen &= model.direction == direction
    if kind is not None:
        chosen &= events.kind == kind
    return chosen


def check_trains(names: Sequence[str], trains: Sequence[str], lines: Sequence[str]) -> None:
    known = [name for name in dict.fromkeys((*lines, *trains)) if name]
    for name in names:
        if name not in known:
            hint = suggestion(name, known) or f" It has {some(map(repr, known), 8)}."
            raise InputError(f"the pattern has no train or line {name!r}.{hint}")


@contextmanager
def naming_rule(table: str, position: int) -> Iterator[None]:
    """Say which rule an error is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{table}[{position + 1}]: {error}") from None
