"""Decides where an early arrival shows a running time, and where only a driver with time in hand."""

import numpy as np

from railopt.maths.model.network import Floats, Mask, Network
from railopt.night.fit.chains import Chains

_OFTEN, _SELDOM = 0.3, 0.2
_LATE_START_S = 60
_LEAST_STARTS = 30
_CLEARLY_FASTER_S = 5


def unpaced_runs(network: Network, chains: Chains, least_delay_s: Floats, resolution_s: Floats) -> Mask:
    """Per event, whether the recorded durations of the run to it are taken as they stand.

    As a rule an early arrival is only an upper limit, and late trains show what is possible. A run that
    often ends early and seldom late has too few of those. Its records are then the best guide, unless
    drivers on this line are seen to coast and the trains are no earlier than the supplement explains.
    """
    measured = chains.over_slots((~np.isnan(least_delay_s)).sum(axis=0))
    supplements_s = chains.planned_s - network.processes.min_s[chains.process]
    margin_s = supplements_s if _drivers_coast(chains, least_delay_s + resolution_s / 2) else 0
    early = chains.over_slots((least_delay_s + resolution_s <= -margin_s).sum(axis=0))
    late = chains.over_slots((least_delay_s > 0).sum(axis=0))
    unpaced: Mask = (chains.kind == "run") & (early > _OFTEN * measured) & (late < _SELDOM * measured)
    return unpaced


def _drivers_coast(chains: Chains, delay_s: Floats) -> bool:
    """Whether trains that start a run late are clearly faster than those that do not."""
    faster_s = []
    runs = np.flatnonzero(chains.kind == "run")
    runs = runs[np.argsort(chains.slot_event[runs], kind="stable")]
    for event in np.split(runs, np.flatnonzero(np.diff(chains.slot_event[runs])) + 1):
        lost_s = delay_s[:, event] - delay_s[:, event - 1]
        late = delay_s[:, event - 1] > _LATE_START_S
        hurried_s, calm_s = (lost_s[starts & ~np.isnan(lost_s)] for starts in (late, ~late))
        if min(len(hurried_s), len(calm_s)) >= _LEAST_STARTS:
            # Trains that were held up say nothing about the driver.
            slow_s = np.quantile(calm_s, 0.75)
            faster_s.append(np.minimum(calm_s, slow_s).mean() - np.minimum(hurried_s, slow_s).mean())
    return bool(faster_s and np.mean(faster_s) > _CLEARLY_FASTER_S)
