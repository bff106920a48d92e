"""A tiny network for the sensitivity study and the trade-off curve."""

from functools import partial

import numpy as np

from railopt.experiments.experiment import Experiment
from railopt.maths.model.distributions import draw_disturbances
from railopt.maths.model.network import Budget, Event, Network, Process
from railopt.night.problem.model import Part


def two_trains():
    """A train each way over three equal runs, with all of its 180 s of supplement on the last.

    The runs of the second have disturbances of 30 s, half those of the first.
    """
    events, processes, budgets = [], [], []
    for train, stations, mean_s in (("out", "ABCD", 60), ("back", "DCBA", 30)):
        budgets.append(Budget(train, len(processes) + np.arange(3)))
        events.append(Event(f"{train} start", train, train, stations[0], "departure", 0, 0, 0))
        for station, time_s in zip(stations[1:], (600, 1200, 1980), strict=True):
            name, end = f"{train} {station}", len(events)
            events.append(Event(name, train, train, station, "arrival", time_s, 1, 600))
            processes.append(Process(name, "run", end - 1, end, min_s=600, mean_disturbance_s=mean_s))
    return Network.from_rows(3600, events, processes, budgets)


def experiment_on(network):
    draw = partial(draw_disturbances, network)
    out = network.events.train == "out"
    parts = Part("line", "forward", out), Part("line", "reverse", ~out)
    return Experiment(network, parts, draw(1000, 1), draw, 1000, 1, {"step_s": 0})
