"""What the coordinates of stations show: distances, and one name that fits two places."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from math import cos, hypot, radians

from railopt.ingest.schema import Timetable
from railopt.notices import Notice

Positions = dict[str, tuple[float, float]]

_KM_PER_DEGREE = 111.2
# The platforms of the largest stations lie well within this.
SAME_STATION_KM = 2


def positions_of(timetable: Timetable) -> Positions:
    return {station: (lat, lon) for station, lat, lon in timetable.places.drop_nulls().iter_rows()}


def length_km(stations: Sequence[str], positions: Positions) -> float | None:
    """Of the straight lines from each station to the next, if all have a position."""
    if not all(station in positions for station in stations):
        return None
    return sum(
        _KM_PER_DEGREE * hypot(end[0] - start[0], (end[1] - start[1]) * cos(radians(start[0])))
        for start, end in pairwise(positions[station] for station in stations)
    )


def far_apart(
    labels: Mapping[str, str], stations: Sequence[str], positions: Positions
) -> Iterator[tuple[str, Notice]]:
    """The ids that share a label with a station which lies nearer to its neighbours in the list."""
    ids = defaultdict(list)
    for station, label in labels.items():
        if station in positions:
            ids[label].append(station)

    def apart_km(one: str, other: str) -> float:
        return length_km((one, other), positions) or 0.0

    for label, namesakes in list(ids.items()):
        place = stations.index(label)
        beside = [ids[other] for other in stations[max(place - 1, 0) : place + 2] if other != label]
        meant = min(
            namesakes, key=lambda one: sum(min(apart_km(one, each) for each in own) for own in beside if own)
        )
        for stranger in namesakes:
            if (km := apart_km(meant, stranger)) > SAME_STATION_KM:
                message = (
                    f"{label!r} names two stations, {km:.0f} km apart. {meant!r} is taken, as it lies nearer "
                    f"to the corridor, and {stranger!r} is not. List the station's id to say which is meant."
                )
                yield stranger, Notice("ambiguous_station", message)
