"""A synthetic delay history: the reconstructed timetable, operated under invented disturbances.

It shares no code with railopt's own simulation, so that the fit meets records it had no hand in.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from itertools import pairwise
from random import Random

from railopt.data.lines import (
    EXTRA_RUNNING_S,
    FIRST_DEPARTURE_S,
    LINES,
    OVERTAKINGS,
    USUAL_DWELL_MINUTES,
    Line,
    Stop,
    passing_shares,
)

SEED = 2005
FIRST_DAY = date(2025, 9, 1)
WEEKS = 6
RECORDED_S = (8 * 3600, 12 * 3600)  # trains under way in these hours are recorded, from end to end
SIMULATED_UNTIL_S = 15 * 3600

HEADWAY_S = 180
RUNNING_SUPPLEMENT = 0.0792
RUN_DISTURBANCE = 0.055  # of the minimum running time
TROUBLE_SPOTS = {"Asd": 1.8, "Dvd": 1.5, "Ut": 1.5}  # factors on the runs from and to these stations
DWELL_SUPPLEMENT_S = 15
DWELL_DISTURBANCE_S = 12
ENTRY_DELAY_S = {"intercity": 40, "stopping": 20}
DAY_FACTORS = (0.7, 1.3)
CANCELLED_SHARE = 0.005


@dataclass
class Moment:
    """A train entering (`departure`) or leaving (`arrival`) the track between two adjacent stations."""

    station: str
    kind: str
    track: tuple[str, str]
    stops: bool
    planned_s: float
    needed_s: float  # since the train's previous moment; for its first, the delay that it starts with
    actual_s: float = math.nan


@dataclass
class Train:
    number: int
    line: Line
    moments: list[Moment]
    cancelled: bool

    @property
    def recorded(self) -> bool:
        return self.moments[0].planned_s < RECORDED_S[1] and self.moments[-1].planned_s > RECORDED_S[0]


def operated_days(
    first_day: date = FIRST_DAY, seed: int = SEED, retime: Callable[[Train], None] = lambda _train: None
) -> Iterator[tuple[date, list[Train]]]:
    # Python promises the same stream from `Random.random` in every version; NumPy does not.
    random = Random(seed)
    for day in (first_day + timedelta(days=number) for number in range(7 * WEEKS)):
        if day.weekday() < 5:
            trains = day_of_trains(random)
            for train in trains:
                retime(train)
            _operate([train for train in trains if not train.cancelled])
            yield day, [train for train in trains if train.recorded]


def day_of_trains(random: Random) -> list[Train]:
    calmest, roughest = DAY_FACTORS
    day_factor = calmest + (roughest - calmest) * random.random()
    trains = []
    for line in LINES:
        for southbound in (True, False):
            stops = line.stops(southbound)
            for shift_s in range(0, SIMULATED_UNTIL_S - FIRST_DEPARTURE_S, line.interval_s):
                number = line.number + 10 + 2 * shift_s // 1800 + southbound
                moments = _moments(line, stops, shift_s, random, day_factor)
                trains.append(Train(number, line, moments, random.random() < CANCELLED_SHARE))
    return trains


def _moments(line: Line, stops: list[Stop], shift_s: int, random: Random, day_factor: float) -> list[Moment]:
    def disturbance_s(mean_s: float) -> float:
        return -math.log(1 - random.random()) * mean_s * day_factor

    moments: list[Moment] = []
    for origin, destination in pairwise(stops):
        if moments:
            waiting_s = _min_dwell_s(line, origin) + disturbance_s(DWELL_DISTURBANCE_S)
        else:
            waiting_s = disturbance_s(ENTRY_DELAY_S[line.kind])
        min_s = _min_run_s(line, origin, destination)
        trouble = max(TROUBLE_SPOTS.get(stop.station, 1) for stop in (origin, destination))
        running_s = min_s + disturbance_s(RUN_DISTURBANCE * trouble * min_s)
        moments += _run(origin, destination, shift_s, waiting_s, running_s)
    return moments


def _run(origin: Stop, destination: Stop, shift_s: int, waiting_s: float, running_s: float) -> list[Moment]:
    """The moments from one stop to the next, with the stations passed on the way."""
    start_s, planned_s = origin.departure_s + shift_s, destination.arrival_s - origin.departure_s
    moments = []
    for (here, done), (there, reached) in pairwise(_way(origin.station, destination.station)):
        track, stands = (here, there), here == origin.station
        ends = there == destination.station
        moments += [
            Moment(here, "departure", track, stands, start_s + done * planned_s, waiting_s if stands else 0),
            Moment(
                there, "arrival", track, ends, start_s + reached * planned_s, (reached - done) * running_s
            ),
        ]
    return moments


@cache
def _way(origin: str, destination: str) -> list[tuple[str, float]]:
    return [(origin, 0.0), *passing_shares(origin, destination)]


def _min_run_s(line: Line, origin: Stop, destination: Stop) -> float:
    first, second = sorted((origin.station, destination.station))
    own_s: int = (
        destination.arrival_s - origin.departure_s - EXTRA_RUNNING_S.get((line.number, first, second), 0)
    )
    return own_s / (1 + RUNNING_SUPPLEMENT)


def _min_dwell_s(line: Line, stop: Stop) -> float:
    overtaken = (line.number, stop.station) in OVERTAKINGS
    own_s: int = USUAL_DWELL_MINUTES * 60 if overtaken else stop.departure_s - stop.arrival_s
    return own_s - DWELL_SUPPLEMENT_S


def _operate(trains: list[Train]) -> None:
    """Trains keep their order and the headway on every track, and never leave a stop early."""
    steps = [pair for train in trains for pair in zip([None, *train.moments], train.moments, strict=False)]
    last_s: dict[tuple[tuple[str, str], str], float] = {}
    for previous, moment in sorted(steps, key=lambda step: round(step[1].planned_s, 3)):
        ready_s = (previous.actual_s if previous else moment.planned_s) + moment.needed_s
        allowed_s = moment.planned_s if moment.stops and moment.kind == "departure" else 0
        clear_s = last_s.get((moment.track, moment.kind), 0) + HEADWAY_S
        moment.actual_s = last_s[moment.track, moment.kind] = max(ready_s, allowed_s, clear_s)
