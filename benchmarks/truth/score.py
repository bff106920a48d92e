"""Gives railopt the records of a railway, and scores its proposal under the truth."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import polars as pl

from benchmarks.truth.operate import CYCLES, DAYTIME, Logging, operate, records, station_names
from benchmarks.truth.railway import ARRIVAL, DEPARTURE, PERIOD_S, Durations, Railway
from railopt.config.corridor import Corridor
from railopt.config.file import Config
from railopt.maths.model.network import Floats, Indices, Network
from railopt.maths.optimize.solve import optimize
from railopt.night.advice.propose import Proposal, propose
from railopt.night.day.sources import Sources
from railopt.night.problem.cycle import Cycle
from railopt.night.problem.model import Model
from railopt.night.problem.prepare import Problem, prepare_corridor
from railopt.warehouse.results.advice_tables import advice_tables

_DISRUPTION_S = 900
_SCORING_DAYS = 1000
_OPTIMUM_DAYS = 300
RECORDS_STREAM, _SCORING_SEED, _OPTIMUM_SEED = 1000, 1, 2


class Score(NamedTuple):
    """A proposal under the truth, and what railopt said of it."""

    reference_delay_s: float
    possible_gain: float
    exact_gain: float  # of the paper's optimum for the fit, before it is drawn as a planner would
    true_gain: float
    undisrupted_gain: float  # the true gain without the runs that the reference has over 15 minutes late
    below_minimum_s: float  # the most by which a planned run or dwell undercuts its true minimum
    gain: float
    gain_low: float
    gain_high: float
    gain_on_all_delay: float
    recommended: bool

    @property
    def share_won(self) -> float:
        """At most 1: the optimum is that of the model, which trains that run early can beat."""
        return min(self.exact_gain / self.possible_gain, 1.0)

    @property
    def share_won_as_drawn(self) -> float:
        return min(self.true_gain / self.possible_gain, 1.0)

    @property
    def overstatement(self) -> float:
        """Like for like: the reported gain leaves out major disruptions."""
        return self.gain - self.undisrupted_gain


def problem_of(railway: Railway, recorded: pl.DataFrame, **settings: Any) -> Problem:
    """What railopt makes of the records when told nothing but the stations and `settings`."""
    corridor = Corridor(name="truth", stations=tuple(station_names(railway)), **settings)
    return prepare_corridor(Config(corridors=(corridor,)), corridor, Sources.in_memory(recorded))[0]


@dataclass(frozen=True, eq=False)
class Truth:
    railway: Railway
    seed: int

    def trial(self, days: int, logging: Logging, states_minima: bool = False) -> Score:
        recorded = records(self.railway, days, logging, RECORDS_STREAM + self.seed)
        rounding = "down" if logging == "down" else "nearest"
        # These trains use up no added time. benchmarks.truth.advice scores the other options and responses.
        settings: dict[str, Any] = {"time_rounding": rounding, "options": "least_delay", "response": 0}
        if states_minima:
            settings["processes"] = list(self.minima())
        return self.score(propose(problem_of(self.railway, recorded, **settings)))

    def minima(self) -> Iterator[dict[str, Any]]:
        railway, names = self.railway, station_names(self.railway)
        for train, station in np.ndindex(2, len(names) - 1):
            rule = {"from_station": names[station], "trains": railway.lines[train]}
            yield rule | {"to_station": names[station + 1], "min_s": railway.minima.run_s[train, station + 1]}
            if dwell_s := railway.minima.dwell_s[train, station]:
                yield rule | {"kind": "dwell", "min_s": dwell_s}

    def score(self, proposal: Proposal) -> Score:
        cycle = Cycle.of(proposal.fit.model)
        kpis = advice_tables(proposal, cycle)["kpis"].row(0, named=True)
        exact = optimize(proposal.fit.network, proposal.disturbances_s, step_s=self.railway.step_s, gap=1e-3)
        planned_s, exact_s = (
            self.timetable_s(cycle.model.network, cycle.times_s(each.times_s))
            for each in (proposal.aim, exact)
        )
        return Score(
            float(self._reference_delays_s[:, :, self.railway.stops[:, 1:]].mean()),
            self.gain(self.optimum_s),
            self.gain(exact_s),
            self.gain(planned_s),
            self.gain(planned_s, disruptions=False),
            self._below_minimum_s(planned_s),
            *(kpis[name] for name in ("gain", "gain_low", "gain_high", "gain_on_all_delay", "recommended")),
        )

    def gain(self, planned_s: Floats, disruptions: bool = True) -> float:
        before_s, after_s = self._reference_delays_s, self._delays_s(planned_s)
        counted = self.railway.stops[:, 1:] & (
            disruptions | (before_s.max(axis=-1, keepdims=True) <= _DISRUPTION_S)
        )
        return float(1 - (after_s * counted).sum() / (before_s * counted).sum())

    def at_its_optimum(self) -> Self:
        """The railway after adopting its best timetable, until no further move is worth much."""
        better = replace(self, railway=replace(self.railway, reference_s=self.optimum_s))
        return better.at_its_optimum() if self.gain(self.optimum_s) > 0.002 else self

    @cached_property
    def optimum_s(self) -> Floats:
        """The best timetable under railopt's own constraints, given the true minima and disturbances."""
        model, disturbances_s = self.known
        solution = optimize(model.network, disturbances_s, step_s=self.railway.step_s)
        return self.timetable_s(model.network, solution.times_s)

    @cached_property
    def known(self) -> tuple[Model, Floats]:
        """The cycle with the true minima, and true disturbances for it."""
        model = Cycle.of(problem_of(self.railway, records(self.railway, 5, "seconds", 0)).model).model
        network = model.network
        durations = self.railway.draw(_OPTIMUM_DAYS, CYCLES, np.random.default_rng(_OPTIMUM_SEED))
        own = np.flatnonzero(np.isin(network.processes.kind, ("entry", "run", "dwell")))
        train, station, kind = (index[network.processes.to_event[own]] for index in self._places(network))
        min_s = network.processes.min_s.copy()
        min_s[own] = np.stack(self.railway.minima, axis=-1)[train, station, kind]
        disturbances_s = np.zeros((_OPTIMUM_DAYS * CYCLES, len(min_s)))
        taken_s = np.stack(durations, axis=-1)[:, :, train, station, kind]
        disturbances_s[:, own] = taken_s.reshape(-1, len(own)) - min_s[own]
        return replace(model, network=network.with_processes(min_s=min_s)), disturbances_s

    @cached_property
    def scoring_durations(self) -> Durations:
        return self.railway.draw(_SCORING_DAYS, CYCLES, np.random.default_rng(_SCORING_SEED))

    @cached_property
    def _reference_delays_s(self) -> Floats:
        return self._delays_s(self.railway.reference_s)

    def _delays_s(self, planned_s: Floats) -> Floats:
        """Of arrivals and passes in the daytime, with early as 0."""
        rng = np.random.default_rng(_SCORING_SEED)
        delays_s = operate(self.railway, planned_s, self.scoring_durations, rng)
        return np.maximum(delays_s[:, DAYTIME, :, 1:, ARRIVAL], 0)

    def _below_minimum_s(self, planned_s: Floats) -> float:
        durations_s = np.diff(planned_s.reshape(len(planned_s), -1))[:, 1:-1]
        minima_s = np.stack(self.railway.minima, axis=-1).reshape(len(planned_s), -1)[:, 2:-1]
        return float((minima_s - durations_s).max(initial=0))

    def _places(self, network: Network) -> tuple[Indices, Indices, Indices]:
        """The railway's train, station and kind of each of the network's events."""
        events = network.events
        station = np.array([int(name.removeprefix("S")) for name in events.station])
        kind = np.where(events.kind == "arrival", ARRIVAL, DEPARTURE)
        same_time = (self.railway.reference_s[:, station, kind] - events.time_s) % PERIOD_S == 0
        return same_time.argmax(axis=0), station, kind

    def timetable_s(self, network: Network, times_s: Floats) -> Floats:
        planned_s = self.railway.reference_s.copy()
        planned_s[self._places(network)] += times_s - network.events.time_s
        planned_s[:, 0, ARRIVAL], planned_s[:, -1, DEPARTURE] = (
            planned_s[:, 0, DEPARTURE],
            planned_s[:, -1, ARRIVAL],
        )
        return planned_s
