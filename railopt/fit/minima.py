"""Minimum running and dwell times, where neither the user nor the timetable states them."""

import numpy as np

from railopt.corridor.types import CorridorModel
from railopt.fit.chains import Chains
from railopt.fit.durations import Durations
from railopt.model.network import Floats, Labels

# The share of trains that beat the minimum. The very shortest dwells are those with nobody to board.
_FASTER_SHARE = {"run": 0.01, "dwell": 0.25}
_K = 0.0
_LEAST_SHARE_OF_PLANNED_RUN = 0.7


def minimum_times(model: CorridorModel, chains: Chains, durations: Durations) -> tuple[Floats, Labels]:
    """Per process, the minimum and its source. No minimum exceeds the reference's duration."""
    min_s, source = model.network.processes.min_s.copy(), model.min_source.astype("U10")
    is_open = (model.min_source == "assumed") & ~model.disturbance_given
    estimated = np.isin(chains.kind, list(_FASTER_SHARE)) & (durations.source != "assumed")
    # Between two measured arrivals a run is known but for the dwell, which was taken at its shortest.
    bridged = (durations.source == "inferred") & (np.roll(durations.source, 2) != "assumed")
    trusted = (chains.kind == "run") & (durations.well_observed | bridged)
    for event in np.flatnonzero(is_open[chains.process] & estimated):
        process, planned_s = chains.process[event], chains.planned_s[event]
        fast = durations.fitted[event].quantile(_FASTER_SHARE[chains.kind[event]])
        shown_s = round(planned_s + fast.value_s + _K * fast.doubt_s)
        floor = (
            (np.ceil(_LEAST_SHARE_OF_PLANNED_RUN * planned_s), "floor")
            if trusted[event]
            else (min_s[process], "assumed")
        )
        min_s[process], source[process] = min((planned_s, "planned"), max((shown_s, "records"), floor))
    return min_s, source
