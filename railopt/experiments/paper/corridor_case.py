"""The paper's section 7, on the southbound trains of the reconstructed corridor."""

from dataclasses import dataclass
from functools import partial
from importlib.resources import as_file, files

import numpy as np
import polars as pl

from railopt.config.file import load_config
from railopt.config.rules import EventRule
from railopt.data.lines import EXTRA_RUNNING_S, OVERTAKINGS, USUAL_DWELL_MINUTES
from railopt.experiments.experiment import Experiment, SolverOptions
from railopt.experiments.paper import published
from railopt.experiments.sensitivity import sensitivity_tables
from railopt.ingest.timetables.read import read_timetable
from railopt.maths.model.distributions import draw_disturbances
from railopt.maths.model.network import Floats, Indices, Network
from railopt.maths.optimize.solve import optimize
from railopt.maths.simulate.evaluate import Evaluation, evaluate
from railopt.night.day.sources import Sources
from railopt.night.problem.cycle import Cycle
from railopt.night.problem.model import Part
from railopt.night.problem.prepare import prepare_corridor

MEASURING_STATIONS = ("Hlm", *(trip.destination for trip in published.TRIPS))
_SEED = 1
# The paper sets no limit on a shift; within half of the half-hour cycle every order is fixed anyway.
_MAX_SHIFT_S = 900
_EVENT_RULES = (
    EventRule(weight=0),
    EventRule(stations=MEASURING_STATIONS, kind="arrival", weight=1),
    # These two lines come from beyond the corridor and go on beyond it.
    EventRule(trains=("3000",), stations=("Asd", "Ut"), max_shift_s=0),
    EventRule(trains=("3500",), stations=("Dvd", "Ehv"), max_shift_s=0),
)


@dataclass(frozen=True, eq=False)
class CorridorCase:
    """As in the paper, `reference` and `optimized` are judged on the disturbances that were optimised."""

    network: Network
    times_s: Floats
    reference: Evaluation
    optimized: Evaluation
    samples: pl.DataFrame
    distributions: pl.DataFrame

    def trip_supplements_s(self, line: str) -> dict[str, float]:
        """The supplement of each trip of a line, by the trip's destination."""
        network, supplements_s = self.network, self.network.supplements_s(self.times_s)
        return {
            network.events.station[end]: float(supplements_s[trip].sum())
            for trip in trips_of(network)
            if network.events.line[end := network.processes.to_event[trip[-1]]] == line
        }


def study_corridor() -> CorridorCase:
    network = southbound_network()
    draw = partial(draw_disturbances, network)
    disturbances_s = draw(published.CYCLES, _SEED)
    options = SolverOptions(step_s=0)
    times_s = optimize(network, disturbances_s, **options).times_s
    parts = (Part("paper", "forward", np.ones(len(network.events), dtype=np.bool_)),)
    experiment = Experiment(network, parts, disturbances_s, draw, published.CYCLES, _SEED, options)
    tables = {name: table.drop("corridor") for name, table in sensitivity_tables(experiment, times_s).items()}
    return CorridorCase(
        network,
        times_s,
        evaluate(network, network.events.time_s, disturbances_s),
        evaluate(network, times_s, disturbances_s),
        tables["sensitivity_samples"],
        tables["sensitivity_distributions"],
    )


def southbound_network() -> Network:
    """The example's timetable under the assumptions of the paper's sections 7.1 and 7.2."""
    with as_file(files("railopt.data")) as folder:
        config = load_config(folder / "railopt.toml")
        sources = Sources(timetables=[read_timetable(source) for source in config.timetables])
    corridor = config.corridors[0].model_copy(update={"events": _EVENT_RULES, "max_shift_s": _MAX_SHIFT_S})
    southbound = prepare_corridor(config, corridor, sources)[0]
    network = Cycle.of(southbound.model).model.network
    network = network.with_processes(min_s=_minima_s(network))
    return network.with_processes(mean_disturbance_s=_mean_disturbances_s(network))


def trips_of(network: Network) -> list[Indices]:
    """The runs and dwells of each trip: from one measuring station to the next, or to the train's end."""
    events, processes = network.events, network.processes
    carrying = np.flatnonzero(processes.along_trains())
    carrying = carrying[np.argsort(processes.to_event[carrying])]
    ends = processes.to_event[carrying]
    starts_trip = (events.weight[ends[:-1]] > 0) | (events.train[ends[:-1]] != events.train[ends[1:]])
    return np.split(carrying, np.flatnonzero(starts_trip) + 1)


def _minima_s(network: Network) -> Floats:
    """Runs have 7.92% of supplement, and line 3500 more. Only overtaken trains have any in their dwells."""
    events, processes = network.events, network.processes
    planned_s, minima_s = network.durations_s(events.time_s), processes.min_s.copy()
    for process in np.concatenate(trips_of(network)):
        start, end = processes.from_event[process], processes.to_event[process]
        line, origin, destination = int(events.line[end]), events.station[start], events.station[end]
        if processes.kind[process] == "run":
            extra_s = EXTRA_RUNNING_S.get((line, origin, destination), 0)
            minima_s[process] = (planned_s[process] - extra_s) / (1 + published.SUPPLEMENT_SHARE)
        else:
            overtaken = (line, origin) in OVERTAKINGS
            minima_s[process] = 60 * USUAL_DWELL_MINUTES if overtaken else planned_s[process]
    return minima_s


def _mean_disturbances_s(network: Network) -> Floats:
    """Each trip has one disturbance, at its start, of 7.92% of its minimum running time."""
    processes = network.processes
    means_s = np.zeros(len(processes))
    for trip in trips_of(network):
        runs = trip[processes.kind[trip] == "run"]
        means_s[runs[0]] = published.SUPPLEMENT_SHARE * processes.min_s[runs].sum()
    return means_s
