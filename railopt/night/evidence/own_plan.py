"""Compares the reference's simulated delay with what trains really had under that very plan.

The backtest simulates only runs that were planned like the reference. The options are judged on all runs,
and those of an older plan may have been slower because they had the time.
"""

from math import nan, sqrt
from typing import NamedTuple

import numpy as np

from railopt.night.evidence.backtest import logged_delays_s
from railopt.night.evidence.figures import EventSums, measured
from railopt.night.fit.fitted import Fit
from railopt.night.problem.model import Part

_LEAST_DAYS = 5
_CYCLES, _STREAM = (300, 1500), 24


class OwnPlan(NamedTuple):
    days: int
    observed_s: float
    simulated_s: float
    chance_s: float  # the standard error of the observed mean delay


def own_plans(fit: Fit, disruption_s: float, seed: int) -> dict[Part, OwnPlan]:
    """For each part that has run to the reference on enough days."""
    if fit.replay is None:
        return {}
    network, log = fit.network, fit.replay.log
    drawn_s, runs, _ = fit.scenarios(fit.replay.whole_laps(log.days, *_CYCLES), (seed, _STREAM))
    assert runs is not None
    any_plan = np.ones(len(network.events), np.bool_)
    simulated = EventSums.of(
        logged_delays_s(network, fit.replay.chains, drawn_s, runs, any_plan, disruption_s)
    )
    recorded_s = np.where(log.same_plan & ~log.spare[:, None] & (simulated.times > 0), log.delay_s, nan)
    simulated = simulated.scaled_to(EventSums.of(recorded_s).times)
    found = {}
    for part in fit.model.parts:
        events = measured(network, part.events)
        own_s, weights = recorded_s[:, events], network.events.weight[events]
        totals_s, counts = np.nan_to_num(own_s) @ weights, ~np.isnan(own_s) @ weights
        if (days := int(np.count_nonzero(counts))) >= _LEAST_DAYS:
            observed_s = float(totals_s.sum() / counts.sum())
            chance_s = sqrt(((totals_s - observed_s * counts) ** 2).sum() * days / (days - 1)) / counts.sum()
            found[part] = OwnPlan(days, observed_s, simulated.figures(network, events).mean_delay_s, chance_s)
    return found
