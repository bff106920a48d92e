"""Histories written by hand, for copies of the train in `cases` that never meet."""

from dataclasses import dataclass, replace
from math import nan
from types import SimpleNamespace

import numpy as np

from railopt.maths.model.network import NO_EVENT, Events, Network, Processes
from railopt.night.fit.chains import Chains
from railopt.night.fit.fitted import Scenarios
from railopt.night.fit.log import Log
from railopt.night.problem.model import Model, Part
from tests.night.evidence.cases import TRAIN

# Planned times at A, B (in and out) and C, from the reference's. With `-` the train is not recorded.
PLANS = {"a": (0, 0, 0, 0), "b": (0, 100, 100, 0), "c": (0, 0, 0, 60), "-": (0, 0, 0, 0)}


def model_of(trains):
    events, processes = (
        {name: np.tile(column, trains) for name, column in vars(table).items()}
        for table in (TRAIN.events, TRAIN.processes)
    )
    own = np.arange(4 * trains)
    events["time_s"] = events["time_s"] + own // 4 * 3600
    processes |= {"from_event": np.where(own % 4, own - 1, NO_EVENT), "to_event": own}
    network, all_ = Network(86_400, Events(**events), Processes(**processes)), own >= 0
    parts = (Part("line", "forward", all_),)
    return Model(
        "line", network, parts, all_, ~all_, np.full(len(own), "configured"), ~all_, np.full(len(own), "")
    )


def chains_of(log):
    return Chains.of(model_of(log.logged_s.shape[1] // 4))


def log_of(delays_s, planned_s=0, **columns):
    """A day to a row, in seconds. `columns` replace those of the log."""
    delays_s = np.array(delays_s, float)
    planned_s, all_ = np.zeros(delays_s.shape) + planned_s, np.ones(delays_s.shape, bool)
    logged_s, chains = planned_s + delays_s, Chains.of(model_of(delays_s.shape[1] // 4))
    log = Log(
        day=np.arange(len(delays_s)),
        spare=np.zeros(len(delays_s), bool),
        present=chains.anywhere_along(~np.isnan(delays_s)),
        same_plan=~chains.anywhere_along(planned_s != 0),
        planned_s=planned_s,
        floor_s=planned_s,
        logged_s=logged_s,
        resolution_s=1.0 * all_,
        earliest_s=logged_s - 0.5,
        comparable=all_,
        held_until_s=-np.inf * all_,
        relief_s=delays_s[:, :0],
    )
    return replace(log, **{name: np.array(column) for name, column in columns.items()})


def log_to_plans(*trains, delays_s=0, plans=(), **columns):
    """A string for each train, with a letter for each day."""
    plans, days = PLANS | dict(plans), list(zip(*trains, strict=True))
    planned_s = np.array([[time_s for plan in day for time_s in plans[plan]] for day in days])
    absent = np.repeat(np.array(days) == "-", 4, axis=1)
    return log_of(np.where(absent, nan, delays_s), planned_s, **columns)


@dataclass(frozen=True)
class LoggedFit:
    """Replays each day once. Trains lose on the first run what the log shows at B, times `factor`."""

    log: Log
    model: Model
    factor: float = 1
    exclusions: tuple = ()

    @classmethod
    def of(cls, log, **more):
        return cls(log, model_of(log.logged_s.shape[1] // 4), **more)

    @property
    def network(self):
        return self.model.network

    @property
    def replay(self):
        return SimpleNamespace(
            log=self.log, chains=chains_of(self.log), whole_laps=lambda days, *_: len(days)
        )

    def scenarios(self, cycles, seed, days=None):
        log = self.log.rows(~self.log.spare & np.isin(self.log.day, self.log.day if days is None else days))
        on_first_run = np.arange(log.logged_s.shape[1]) % 4 == 1
        return Scenarios(self.factor * np.nan_to_num(log.logged_s) * on_first_run, log)

    def refitted(self, days, seed, near=None):
        return replace(self, log=self.log.on_days(days))
