"""What the corridor stage hands to the fit."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from railopt.ingest.schema import RECORDS
from railopt.maths.model.network import Labels, Mask, Network

# The records of one corridor, sorted by `journey` and then in running order. A journey is one train's
# passage along the corridor in one direction on one date; `station` is the configured label.
# `pattern_train` is the train of the cycle whose slot the journey takes, or null if it takes none, and
# `cycle` counts periods from midnight: the journey was planned near that train's times + cycle * period.
# `same_plan` says that its stops and planned times are exactly that train's.
HISTORY = pl.Schema(
    {
        "journey": pl.UInt32(),
        "direction": pl.String(),
        **RECORDS,
        "pattern_train": pl.String(),
        "cycle": pl.Int32(),
        "same_plan": pl.Boolean(),
    }
)


@dataclass(frozen=True, eq=False)
class Part:
    """One direction of one corridor, for which results are given. Parts of one problem may overlap."""

    corridor: str
    direction: str  # forward, reverse, or both for a corridor given as a network
    events: Mask


@dataclass(frozen=True, eq=False)
class Model:
    """The network of one direction, or of both where they depend on each other.

    A train's events are consecutive and in running order, joined by runs and dwells with cycle offset 0,
    and an entry leads to its first event. A timed pass is an arrival and a departure joined by a dwell
    of 0 s. A station that a train passes untimed has no events: its run spans that station, and headways
    there hang on the run's two ends, lengthened by the interpolated time to the station.
    """

    network: Network
    direction: Labels  # per event: forward, reverse, or both for a corridor given as a network
    stops: Mask  # per event: false at a timed pass
    min_source: Labels  # per process: configured, timetable or assumed; a fit may replace only the assumed
    disturbance_given: Mask  # per process: the user set its distribution, so a fit leaves it alone
    corridor: str = ""

    @cached_property
    def parts(self) -> tuple[Part, ...]:
        return tuple(Part(self.corridor, way, self.direction == way) for way in self.directions)

    @property
    def directions(self) -> list[str]:
        return list(dict.fromkeys(self.direction.tolist()))
