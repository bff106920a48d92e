"""Minimum running and dwell times, where neither the user nor the timetable states them."""

from functools import cache
from math import ceil

import numpy as np

from railopt.maths.model.network import Floats, Indices, Labels
from railopt.night.fit.chains import Chains
from railopt.night.fit.durations import CLEAR_S, Durations
from railopt.night.fit.family import Fitted
from railopt.night.fit.log import Log
from railopt.night.problem.model import Model

# The share of trains that beat the minimum. The very shortest dwells are those with nobody to board.
_FASTER_SHARE = {"run": 0.01, "dwell": 0.25}
# The minimum is raised by this share of the doubt about it.
_CAUTION = 0.5
_LEAST_SHARE_OF_PLANNED_RUN = 0.7
# A long dwell may have a reason that no timetable states: a crew change, a crossing, luggage. So it is cut
# no further than this many trains have really managed.
_LONG_DWELL_S, _LEAST_WITNESSES = 120, 10


def minimum_times(model: Model, chains: Chains, durations: Durations, log: Log) -> tuple[Floats, Labels]:
    """Per process, the minimum and its source. No minimum exceeds the planned or the longest duration."""
    processes = model.network.processes
    min_s, source = processes.min_s.copy(), model.min_source.astype("U10")
    is_open = (model.min_source == "assumed") & ~model.disturbance_given
    estimated = np.isin(chains.kind, list(_FASTER_SHARE)) & (durations.source != "assumed")
    # Between two measured arrivals a run is known but for the dwell, which was taken at its shortest.
    bridged = (durations.source == "inferred") & (np.roll(durations.source, 2) != "assumed")
    trusted = (chains.kind == "run") & (durations.well_observed | bridged)
    quantile = cache(Fitted.quantile)
    for event in np.flatnonzero(is_open[chains.process] & estimated):
        process, planned_s = chains.process[event], chains.planned_s[event]
        fast = quantile(durations.fitted[event], _FASTER_SHARE[chains.kind[event]])
        shown = (
            round(planned_s + fast.value_s + _CAUTION * fast.doubt_s),
            "records" if fast.doubt_s < CLEAR_S else "uncertain",
        )
        floor = (
            (ceil(_LEAST_SHARE_OF_PLANNED_RUN * planned_s), "floor")
            if trusted[event]
            else (min_s[process], "assumed")
        )
        ceilings = (planned_s, "planned"), (processes.max_s[process], "configured")
        min_s[process], source[process] = min(*ceilings, max(shown, floor))
    is_long = is_open[chains.process] & (chains.kind == "dwell") & (chains.planned_s >= _LONG_DWELL_S)
    for pool in np.unique(durations.pool[is_long]):
        events = np.flatnonzero(durations.pool == pool)
        planned_s, own = chains.planned_s[events[0]], chains.process[events[is_long[events]]]
        managed_s = np.minimum(planned_s - _managed_saving_s(log, events), processes.max_s[own])
        source[own[managed_s > min_s[own]]] = "records" if managed_s.max() < planned_s else "planned"
        min_s[own] = np.maximum(min_s[own], managed_s)
    return min_s, source


def _managed_saving_s(log: Log, departures: Indices) -> float:
    """How much of the planned dwell enough trains did without."""
    saved_s = (log.logged_s[:, departures - 1] - log.logged_s[:, departures])[log.comparable[:, departures]]
    saved_s = np.sort(saved_s[saved_s > 0])
    return float(saved_s[-_LEAST_WITNESSES]) if len(saved_s) >= _LEAST_WITNESSES else 0.0
