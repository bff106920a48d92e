"""A made-up line with express and stopping trains, and the disturbances that truly act on it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from math import gamma
from typing import Literal, NamedTuple

import numpy as np

from railopt.maths.model.network import Floats, Mask

PERIOD_S = 3600
HEADWAY_S = 180
ARRIVAL, DEPARTURE = 0, 1

Shape = tuple[int, ...]


# Each draws values with mean 1.
FAMILIES: dict[str, Callable[[np.random.Generator, Shape], Floats]] = {
    "exponential": lambda rng, shape: rng.exponential(size=shape),
    "mostly zero": lambda rng, shape: rng.exponential(4, shape) * (rng.random(shape) < 0.25),
    "Weibull": lambda rng, shape: rng.weibull(1.7, shape) / gamma(1 + 1 / 1.7),
    "heavy-tailed": lambda rng, shape: rng.pareto(3, shape) * 2,
    "bad days": lambda rng, shape: rng.exponential(size=shape),
}
_BAD_DAY_SHARE, _BAD_DAY_FACTOR, _GOOD_DAY_FACTOR = 0.15, 2.2, 0.8


class Durations(NamedTuple):
    """What each process takes if nothing holds the train, as arrays (days, cycles, trains, stations).

    At the first station there is no run, and the dwell is the delay that the train enters with.
    """

    run_s: Floats
    dwell_s: Floats


@dataclass(frozen=True, eq=False)
class Railway:
    """Arrays are (trains, stations); a run belongs to the station where it ends."""

    family: str
    lines: tuple[str, ...]
    stops: Mask
    minima: Durations
    mean_disturbances: Durations
    reference_s: Floats  # (trains, stations, arrival and departure)
    step_s: int
    # Whether arrivals and passes can be early: never, by as much as the run allows, or by up to a minute.
    early_running: Literal["never", "free", "paced"]
    only_in: Mapping[int, tuple[int, ...]] = field(default_factory=dict)  # the cycles of a peak extra
    junction: int | None = None  # after this station, the stopping trains are on a branch of their own

    def running(self, cycles: int) -> Mask:
        """An array (cycles, trains)."""
        trains = range(len(self.lines))
        return np.array(
            [[cycle in self.only_in.get(train, (cycle,)) for train in trains] for cycle in range(cycles)]
        )

    @property
    def on_branch(self) -> Mask:
        beyond = np.arange(self.stops.shape[1]) > (np.inf if self.junction is None else self.junction)
        return np.outer(np.array(self.lines) == "stopping", beyond)

    def draw(self, days: int, cycles: int, rng: np.random.Generator) -> Durations:
        shape = (days, cycles, *self.stops.shape)
        day_factor = np.ones((days, 1, 1, 1))
        if self.family == "bad days":
            day_factor = np.where(
                rng.random(day_factor.shape) < _BAD_DAY_SHARE, _BAD_DAY_FACTOR, _GOOD_DAY_FACTOR
            )
        return Durations(
            *(
                min_s + mean_s * day_factor * FAMILIES[self.family](rng, shape)
                for min_s, mean_s in zip(self.minima, self.mean_disturbances, strict=True)
            )
        )


def random_railway(seed: int) -> Railway:
    """Two express and two stopping trains an hour, with supplements in proportion to running time.

    Any 30 consecutive seeds cover every combination of family, step and early running. Entry delays, dwell
    disturbances and overtaking come at random.
    """
    rng = np.random.default_rng(seed)
    stations, step_s = int(rng.integers(6, 10)), (60, 6)[seed % 2]
    express_stops = np.ones(stations, dtype=np.bool_)
    express_stops[rng.choice(np.arange(1, stations - 1), stations // 2 - 1, replace=False)] = False
    stops = np.array([express_stops, np.ones(stations, dtype=np.bool_)])

    flat_out_s = np.append(0, rng.uniform(360, 840, stations - 1))
    braking_s = 25 * (stops.astype(int) + np.roll(stops, 1, axis=1)) * (flat_out_s > 0)
    inner = np.arange(stations) % (stations - 1) > 0
    minima = Durations(np.rint(flat_out_s * [[0.96], [1]] + braking_s), np.where(stops & inner, 60.0, 0.0))
    mean_dwell_s = rng.choice([0, 1]) * rng.uniform(5, 20, stations) * (stops & inner)
    mean_dwell_s[:, 0] = rng.choice([0, 30, 60])
    means = Durations(minima.run_s * rng.choice([0.02, 0.04, 0.08, 0.16], stations), mean_dwell_s)

    pair_s = _plan_pair(minima, stops, step_s, rng)
    later_s = PERIOD_S // 2 + rng.choice([0, 60])
    return Railway(
        family=list(FAMILIES)[seed % len(FAMILIES)],
        lines=("express", "stopping") * 2,
        stops=np.tile(stops, (2, 1)),
        minima=Durations(*(np.tile(each, (2, 1)) for each in minima)),
        mean_disturbances=Durations(*(np.tile(each, (2, 1)) for each in means)),
        reference_s=np.concatenate([pair_s, pair_s + later_s]),
        step_s=step_s,
        early_running=("never", "free", "paced")[seed % 3],
    )


def _plan_pair(minima: Durations, stops: Mask, step_s: int, rng: np.random.Generator) -> Floats:
    """A stopping train and an express that closes up on it, and may overtake it where it does not stop."""
    runs_s = (
        np.maximum(np.rint(minima.run_s * rng.uniform(1.07, 1.13) / step_s), np.ceil(minima.run_s / step_s))
        * step_s
    )
    times_s = np.stack([runs_s, minima.dwell_s], axis=2).reshape(2, -1).cumsum(axis=1)
    express_s, stopping_s = times_s
    gap_s = HEADWAY_S + 60 * rng.integers(0, 3)
    overtaken = (
        2 * rng.choice(np.flatnonzero(~stops[0])) + DEPARTURE if rng.random() < 0.5 else len(express_s)
    )
    express_s += (stopping_s - express_s)[:overtaken].max() + gap_s
    stopping_s[overtaken:] += (express_s - stopping_s)[overtaken:].max(initial=0) + gap_s
    planned_s: Floats = times_s.reshape(2, -1, 2) + 300
    return planned_s
