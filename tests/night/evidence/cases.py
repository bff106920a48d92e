"""A train small enough to work out by hand, and a stand-in for its fit."""

from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np

from railopt.maths.model.network import NO_EVENT, Budget, Event, Network, Process
from railopt.night.fit.fitted import Scenarios

# A to B to C. Each run takes at least 600 s, and the second has all 120 s of the supplement.
# The arrival at C weighs three times that at B. The trips are A-B, A-C and B-C.
TRAIN = Network.from_rows(
    3600,
    [
        Event("A", "t", "t", "A", "departure", 0, 0, 0),
        Event("B in", "t", "t", "B", "arrival", 600, 1, 300),
        Event("B out", "t", "t", "B", "departure", 660, 0, 300),
        Event("C", "t", "t", "C", "arrival", 1380, 3, 300),
    ],
    [
        Process("entry", "entry", NO_EVENT, 0),
        Process("AB", "run", 0, 1, min_s=600),
        Process("B", "dwell", 1, 2, min_s=60),
        Process("BC", "run", 2, 3, min_s=600),
    ],
    [Budget("t", np.arange(1, 4))],
)
REFERENCE_S = TRAIN.events.time_s
EARLY_SUPPLEMENT_S = np.array([0.0, 700, 760, 1380])  # 100 s of it move to the first run
EVERYWHERE, AT_B, AT_A = (np.isin(TRAIN.events.station, list(stations)) for stations in ("ABC", "B", "A"))


def on_runs(first_s, second_s=0):
    disturbances_s = np.zeros((len(first_s), 4))
    disturbances_s[:, 1], disturbances_s[:, 3] = first_s, second_s
    return disturbances_s


def recorded(disturbances_s, days=None):
    days = np.arange(len(disturbances_s)) if days is None else np.array(days)
    source_day = np.broadcast_to(days.reshape(len(days), -1), disturbances_s.shape) + 20_000
    return Scenarios(disturbances_s, SimpleNamespace(day=source_day[:, 0]), source_day)


@dataclass(frozen=True)
class KnownFit:
    """Replays each day once, exactly. What its records hide could add `hidden_s` to the first run."""

    by_day: dict
    hidden_s: float = 0
    network: Network = TRAIN
    model = SimpleNamespace(slot_event=np.arange(4), cycles_per_row=1)

    @property
    def replay(self):
        log = SimpleNamespace(days=np.array(list(self.by_day)))
        return SimpleNamespace(log=log, whole_laps=lambda days, least, most: len(days))

    def scenarios(self, cycles, seed, days=None):
        days = list(self.by_day) if days is None else days
        return recorded(on_runs(*np.array([self.by_day[day] for day in days], dtype=float).T), days)

    def draw(self, cycles, seed):
        return self.scenarios(cycles, seed).disturbances_s

    def slowest(self):
        return replace(self, by_day={day: (a + self.hidden_s, b) for day, (a, b) in self.by_day.items()})

    def refitted(self, days, seed, near=None):
        return replace(self, by_day={day: self.by_day[day] for day in days})
